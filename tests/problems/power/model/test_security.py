import numpy as np
import pytest
from grids import assert_engines_agree, command, pypower_case, random_points, run_pypower, with_toml

from swarmkit.problems.power import OptimalPowerFlow, solve_opf, verify_opf
from swarmkit.problems.power.opf import formulation

EVERY_OUTAGE = "[security]\noutages = 'branches'\n"


def worst_excess(case, details, row):
    """Of the ratings and the voltage limits, by a flow that knows nothing of ours."""
    case = {key: one.copy() if isinstance(one, np.ndarray) else one for key, one in case.items()}
    case["gen"][:, 1] = np.array(details["pg"]) * case["baseMVA"]
    case["gen"][:, 5] = np.array(details["vm"])[case["gen"][:, 0].astype(int) - 1]
    case["branch"][row, 10] = 0
    result = run_pypower(case)
    branch, bus = result["branch"], result["bus"]
    mva = np.maximum(np.hypot(branch[:, 13], branch[:, 14]), np.hypot(branch[:, 15], branch[:, 16]))
    return max(
        (mva - branch[:, 5]).max() / 100, (bus[:, 7] - bus[:, 11]).max(), (bus[:, 12] - bus[:, 7]).max()
    )


def test_a_secure_answer_keeps_its_limits_in_every_outage_and_the_cheapest_does_not(tmp_path):
    case = pypower_case()
    case["branch"][[2, 4, 5, 7], 5], case["bus"][:, 2:4] = 103, 0.75 * case["bus"][:, 2:4]
    path = with_toml(tmp_path, case, EVERY_OUTAGE)
    secure, cheapest = (solve_opf(one, seed=0, max_evaluations=600) for one in (path, case))
    ring = [1, 2, 4, 5, 7, 8]
    assert [outage["row"] - 1 for outage in secure.details["outages"]] == ring
    assert secure.feasible and max(worst_excess(case, secure.details, row) for row in ring) < 1e-6
    assert max(worst_excess(case, cheapest.details, row) for row in ring) > 1e-3
    assert cheapest.value < secure.value == secure.details["cost"]
    broken = [limit["limit"] for limit in verify_opf(path, cheapest).details["broken"]]
    assert "flow at the from end of branch 8-9 after the loss of 7-8" in broken


def test_a_pair_of_buses_stands_for_each_of_its_circuits(tmp_path):
    problem = OptimalPowerFlow(
        with_toml(tmp_path, "case24_ieee_rts", "security.outages = [[21, 15], [18, 21, 2]]")
    )
    outages = problem.describe(problem.bounds.mean(axis=1))["outages"]
    assert [one["branch"] for one in outages] == ["15-21", "15-21#2", "18-21#2"]


def test_an_outage_without_a_flow_is_named(tmp_path):
    case = pypower_case()
    case["bus"][8, 2:4] = 300, 100
    result = command(
        with_toml(tmp_path, case, EVERY_OUTAGE), "--evaluations", 50, "--plot", tmp_path / "a.png"
    )
    assert result.exit_code == 1 and "no power flow after the loss of 9-4" in result.stdout


def test_among_open_switches_an_outage_that_leaves_an_island_is_not_secure(tmp_path):
    path = with_toml(
        tmp_path, "case6ww", "switching.branches = [[2, 4], [4, 5]]\nsecurity.outages = [[1, 4]]"
    )
    for engine in ("fast", "pypower"):
        problem = OptimalPowerFlow(path, engine=engine)
        X = [[0.7, 0.7, *closed] for closed in ((1, 1), (1, 0), (0, 0))]
        assert np.isfinite(problem.evaluate(X).values).tolist() == [True, True, False]


def test_many_outages_give_few_constraints_and_the_same_results_in_any_chunks(tmp_path, monkeypatch):
    path = with_toml(tmp_path, "case14", EVERY_OUTAGE)
    problem, plain = OptimalPowerFlow(path), OptimalPowerFlow("case14")
    X = random_points(problem, 5, 0.2)
    whole = problem.evaluate_with_constraints(X)
    assert whole.constraints.shape[1] == 6 * plain.evaluate_with_constraints(X).constraints.shape[1]
    assert np.array_equal(whole.values, plain.evaluate(X).values)
    assert (whole.violations > plain.evaluate(X).violations).all()
    assert_engines_agree(path, "cost", X[:2])
    monkeypatch.setattr(formulation, "MAX_FLOWS_AT_ONCE", 40)
    chunked = problem.evaluate_with_constraints(X)
    assert np.array_equal(chunked.constraints, whole.constraints)
    assert chunked.violations == pytest.approx(whole.violations, rel=1e-14)
