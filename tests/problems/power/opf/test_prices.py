import numpy as np
import pytest
from grids import EXAMPLES, MESH7, fields_of, pypower_case, with_toml
from pypower.api import ppoption, runopf

from swarmkit.problems.power import OptimalPowerFlow, solve_opf


@pytest.mark.parametrize("name", ["case9", "case30", "case39"])
def test_prices_are_pypowers(name):
    theirs = runopf(pypower_case(name), ppoption(VERBOSE=0, OUT_ALL=0, PDIPM_COMPTOL=1e-8))
    solution = solve_opf(name, seed=0, max_evaluations=1500)
    assert theirs["success"] and solution.details["prices"] == pytest.approx(theirs["bus"][:, 13], rel=1e-3)
    assert OptimalPowerFlow(name).describe(solution.x)["prices"] == solution.details["prices"]
    assert "price per MWh" in str(solution)


@pytest.mark.parametrize(
    ("case", "text", "row"),
    [
        (pypower_case("case30pwl"), "", 7),
        (pypower_case(), "branch = [{from = 8, to = 9, rating_mva = 120}]\nsecurity.outages = [[7, 8]]", 1),
        (fields_of(MESH7), "", 6),
        (fields_of(EXAMPLES / "feeder.m"), "", 2),
    ],
    ids=["kinks", "an outage", "a DC grid", "no controls"],
)
def test_a_price_is_the_cost_of_more_load(case, text, row, tmp_path):
    def solved(extra):
        load = f"bus = [{{bus = {case['bus'][row, 0]:.0f}, load_mw = {case['bus'][row, 2] + extra}}}]\n"
        return solve_opf(with_toml(tmp_path, case, load + text), seed=0, max_evaluations=500)

    less, stated, more = map(solved, (-0.01, 0, 0.01))
    assert stated.details["prices"][row] == pytest.approx((more.value - less.value) / 0.02, rel=1e-3)


def test_there_are_no_prices_where_they_would_mean_nothing():
    unfinished = OptimalPowerFlow("case9").describe([1.63, 0.85, 1, 1, 1])
    assert unfinished["feasible"] and unfinished["prices"] is None
    for case, objective in (("case9", "loss"), (EXAMPLES / "stepped.toml", "cost")):
        assert solve_opf(case, objective, seed=0, max_evaluations=300).details["prices"] is None


def test_a_bus_that_is_left_out_has_no_price():
    case = pypower_case()
    case["bus"] = np.vstack([[10, 4, 0, 0, 0, 0, 1, 1, 0, 345, 1, 1.1, 0.9], case["bus"]])
    assert solve_opf(case, seed=0, max_evaluations=300).details["prices"][:2] == [
        None,
        pytest.approx(24.756, 1e-4),
    ]
