import itertools

import numpy as np
import pytest
from grids import EXAMPLES, command, meshed_feeder, pypower_case, three_buses, with_toml

from swarmkit.problems.power import OptimalPowerFlow, solve_opf, verify_opf
from swarmkit.problems.power.opf import solving
from swarmkit.problems.power.opf.formulation import Formulation
from swarmkit.problems.power.opf.search import default_budget


def test_a_smooth_case_leaves_most_of_the_budget_unspent():
    solution = solve_opf("case9", seed=0)
    assert solution.value == pytest.approx(5296.69, abs=0.006) and solution.evaluations < 3000


def test_the_best_of_several_local_optima_is_found():
    """Bukhsh and others (2013) made this case, which also has optima from 3398 to 4265."""
    case = pypower_case()
    case["bus"][:, 2:4] *= 0.6
    case["gen"][:, 4] = -5
    assert solve_opf(case, seed=0, max_evaluations=1500).value == pytest.approx(3087.84, abs=0.006)


@pytest.mark.parametrize("budget", [1, 2, 3, 5, 40])
@pytest.mark.parametrize("case", ["case9", EXAMPLES / "stepped.toml"])
def test_any_budget_is_kept(case, budget):
    assert 1 <= solve_opf(case, max_evaluations=budget, seed=0).evaluations <= budget


def test_a_case_that_the_local_solver_leaves_infeasible_gets_a_global_search_under_the_same_seed():
    case = three_buses()
    case["gen"][:, 8] = 80
    first = solve_opf(case, max_evaluations=3500, seed=3)
    assert not first.feasible and first.evaluations > 3000 and first.seed == 3


def test_a_search_over_sites_that_the_budget_ends_still_refines_the_sizes(tmp_path):
    path = with_toml(
        tmp_path, meshed_feeder(), "new_generator = [{buses = 'any', count = 3, p_mw_limits = [0, 2]}]"
    )
    solution = solve_opf(path, "loss", max_evaluations=200, seed=0)
    assert not {round(site["p_mw"], 6) for site in solution.details["sites"]} & {
        0,
        0.3,
        1.2,
    }  # a move's sizes


def test_the_default_budget_grows_with_the_placed_units(tmp_path):
    text = "new_generator = [{{buses = 'any', count = {}, p_mw_limits = [0, 2]}}]".format
    cases = (Formulation(with_toml(tmp_path, "case30", text(count))) for count in (1, 20))
    assert [default_budget(case, True) for case in cases] == [300_000, 2_000_000]


def test_a_bus_that_was_added_to_a_solved_case_starts_at_its_neighbours_voltage():
    case = three_buses()
    case["bus"][:, 7:9] = [[1.02, 170], [1.01, 168], [0.98, 165]]
    case["bus"] = np.vstack([case["bus"], [4, 1, 10, 2, 0, 0, 1, 1, 0, 230, 1, 1.05, 0.9]])
    case["branch"] = np.vstack([case["branch"], [3, 4, 0.005, 0.1, 0, 0, 0, 0, 0, 0, 1, -360, 360]])
    assert OptimalPowerFlow(case).describe([0.7, 1.03, 1.03])["feasible"]


@pytest.mark.parametrize("seconds", [1e-9, 0.2])
@pytest.mark.parametrize(("case", "strategy"), [("case30", "de"), ("dispatch40", "auto")])
def test_a_time_limit_ends_the_search_with_its_best_point(case, strategy, seconds):
    solution = solve_opf(case, strategy=strategy, max_evaluations=10**9, max_seconds=seconds, seed=0)
    assert solution.details["converged"] and solution.evaluations < 10**7


@pytest.mark.parametrize(
    ("case", "objective"), [("case9", "cost"), ("dispatch13", "cost"), ("case9", "cost,loss")]
)
def test_after_ctrl_c_the_best_point_is_checked_printed_and_saved(case, objective, tmp_path, monkeypatch):
    calls, evaluate = itertools.count(), Formulation.evaluate_designs

    def interrupted_once(*arguments, **options):
        if next(calls) == 12:
            raise KeyboardInterrupt
        return evaluate(*arguments, **options)

    monkeypatch.setattr(Formulation, "evaluate_designs", interrupted_once)
    result = command(case, "--objective", objective, "--seed", 0, "--save-case", tmp_path / "best.m")
    assert (
        result.exit_code == 130 and "checked by PYPOWER" in result.stdout and "Interrupted" in result.stderr
    )
    assert verify_opf(case, tmp_path / "best.m").feasible


def test_a_large_smooth_case_is_pointed_to_another_tool_before_any_flow(monkeypatch, caplog):
    solve_opf("case300", max_evaluations=1)
    assert not caplog.text
    monkeypatch.setattr(solving, "MAX_COMFORTABLE_SIZE", 10_000)
    monkeypatch.setattr(solving, "OpfSearch", None)
    with pytest.raises(TypeError):
        solve_opf("case300")
    assert "runopf suits it better" in caplog.text


def test_verbose_says_which_search_runs():
    assert "neighbourhoods are searched" in command("dispatch13", "--evaluations", 50, "--verbose").stderr
