import numpy as np
import pytest
from grids import EXAMPLES, pypower_case, three_buses

from swarmkit.problems.power import OptimalPowerFlow, solve_opf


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


def test_a_bus_that_was_added_to_a_solved_case_starts_at_its_neighbours_voltage():
    case = three_buses()
    case["bus"][:, 7:9] = [[1.02, 170], [1.01, 168], [0.98, 165]]
    case["bus"] = np.vstack([case["bus"], [4, 1, 10, 2, 0, 0, 1, 1, 0, 230, 1, 1.05, 0.9]])
    case["branch"] = np.vstack([case["branch"], [3, 4, 0.005, 0.1, 0, 0, 0, 0, 0, 0, 1, -360, 360]])
    assert OptimalPowerFlow(case).describe([0.7, 1.03, 1.03])["feasible"]
