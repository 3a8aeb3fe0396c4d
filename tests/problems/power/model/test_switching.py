import itertools

import numpy as np
import pytest
from grids import (
    RADIAL,
    assert_engines_agree,
    inside,
    meshed_feeder,
    pypower_case,
    random_points,
    run_pypower,
    with_toml,
)
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

import swarmkit as sk
from swarmkit.problems.power import OptimalPowerFlow, solve_opf, verify_opf


def islands(case, opened):
    ends = np.delete(case["branch"][:, :2].astype(int) - 1, list(opened), axis=0)
    return connected_components(coo_array((np.ones(len(ends)), ends.T), shape=[len(case["bus"])] * 2))[1]


def open_rows(problem, X):
    """For each candidate, counted from 0."""
    network, controls = inside(problem).network, inside(problem).controls
    closed = controls.setpoints(controls.decode(np.array(X, dtype=float))).closed
    return [tuple(network.branch_rows[network.breakers.branches[row == 0]].tolist()) for row in closed]


def every_candidate(problem):
    return list(itertools.product(*(range(int(high) + 1) for high in problem.bounds[:, 1])))


def trees(case):
    return {rows for rows in itertools.combinations(range(12), 3) if not islands(case, rows).any()}


def loss_with(case, opened):
    branch = case["branch"].copy()
    branch[:, 10] = ~np.isin(np.arange(len(branch)), opened)
    return run_pypower(case | {"branch": branch})["branch"][:, [13, 15]].sum()


def test_the_candidates_of_a_radial_search_are_exactly_the_spanning_trees(tmp_path):
    problem = OptimalPowerFlow(with_toml(tmp_path, meshed_feeder(), RADIAL), "loss")
    assert list(problem.space) == ["loop_1", "loop_2", "loop_3"]
    X, controls = np.array(every_candidate(problem), dtype=float), inside(problem).controls
    assert set(open_rows(problem, X)) == trees(meshed_feeder())
    assert open_rows(problem, [controls.encode(one) for one in controls.decode(X)]) == open_rows(problem, X)
    assert open_rows(problem, inside(problem).starts[:1]) == [(9, 10, 11)]


@pytest.mark.parametrize("radial", ["true", "false"])
def test_no_candidate_cuts_off_a_bus_among_more_than_64_loops(radial, tmp_path):
    problem = OptimalPowerFlow(with_toml(tmp_path, "case118", RADIAL.replace("true", radial)))
    X, case = random_points(problem, 30), pypower_case("case118")
    X[0], X[1], X[2] = -1e9, 1e9, np.nan
    for opened in open_rows(problem, X):
        assert not islands(case, opened).any() and (len(opened) == 186 - 117 or radial == "false")


def test_the_search_finds_the_best_tree(tmp_path):
    case = meshed_feeder()
    losses = {rows: loss_with(case, rows) for rows in trees(case)}
    best = min(losses, key=losses.get)
    solution = solve_opf(with_toml(tmp_path, case, RADIAL), "loss", seed=0)
    assert best != (9, 10, 11) and solution.details["open_branches"] == [row + 1 for row in best]
    assert solution.value == pytest.approx(losses[best], rel=1e-8)


def test_only_the_listed_branches_switch(tmp_path):
    text = "[switching]\nbranches = [[8, 5], [4, 5], [7, 8], [1, 2]]\nradial = true"
    problem = OptimalPowerFlow(with_toml(tmp_path, meshed_feeder(), text), "loss")
    assert set(open_rows(problem, every_candidate(problem))) == {(3,), (6,), (9,)}
    assert problem.describe([0])["open_branches"][1:] == [11, 12]


def test_each_bus_hangs_on_one_of_several_substations(tmp_path):
    case = meshed_feeder()
    case["bus"][7, [1, 11, 12]], case["gen"] = (3, 1, 1), case["gen"][[0, 0]]
    case["gen"][1, 0] = 8
    problem = OptimalPowerFlow(with_toml(tmp_path, case, RADIAL), "loss")
    for opened in open_rows(problem, random_points(problem, 50)):
        island = islands(case, opened)
        assert len(opened) == 4 and island.max() == 1 and island[0] != island[7]


def test_a_feeder_that_only_an_open_tie_reaches_is_supplied(tmp_path):
    case = meshed_feeder()
    case["branch"][8, 10] = 0
    assert solve_opf(with_toml(tmp_path, case, RADIAL), "loss", max_evaluations=1).details["vm"][9] > 0.9


def test_opening_a_line_can_relieve_a_meshed_grid(tmp_path):
    case = pypower_case("case6ww")
    case["branch"][3, 5] = 3  # a weak line, which holds the others back
    plain = solve_opf(case, seed=0, max_evaluations=600)
    switched = solve_opf(
        with_toml(tmp_path, case, "[switching]\nbranches = 'all'"), seed=0, max_evaluations=3000
    )
    assert 4 in switched.details["open_branches"] and switched.feasible
    assert switched.value < plain.value or not plain.feasible


def test_an_open_branch_has_no_limit_of_its_angle_and_no_iron_loss(tmp_path):
    case = meshed_feeder()
    case["branch"][9:, 11:13], case["branch_g"] = (5, 6), np.r_[np.zeros(9), np.ones(3)][:, None]
    path = with_toml(tmp_path, case, RADIAL)
    problem = OptimalPowerFlow(path, "loss")
    start = inside(problem).starts[:1]
    assert problem.evaluate(start).violations[0] == problem.verify(start).violations[0] == 0
    assert problem.verify(start).values[0] == pytest.approx(loss_with(meshed_feeder(), (9, 10, 11)))
    assert_engines_agree(path, "loss + vd + lindex", random_points(problem, 6))


def test_a_setting_that_collapses_has_no_flow_in_either_engine(tmp_path):
    case = meshed_feeder()
    case["bus"][:, 2:4] *= 4
    fast, reference = (
        OptimalPowerFlow(with_toml(tmp_path, case, RADIAL), "loss", e) for e in ("fast", "pypower")
    )
    X = random_points(fast, 40)
    values = fast.evaluate(X).values
    assert 5 < np.isinf(values).sum() < 35 and values == pytest.approx(reference.evaluate(X).values)


def test_verify_notices_a_closed_loop_and_a_bus_that_is_cut_off(tmp_path):
    path = with_toml(tmp_path, meshed_feeder(), RADIAL)
    assert verify_opf(path, {"open_branches": [10, 11, 12]}, "loss").feasible
    (loop,) = verify_opf(path, {"open_branches": [10, 11]}, "loss").details["broken"]
    assert (loop["limit"], loop["value"]) == ("closed loops", 1)
    assert not verify_opf(path, {"open_branches": [9, 11, 12]}, "loss").details["converged"]
    with pytest.raises(sk.InputError, match="row 13, which is not a switch"):
        verify_opf(path, {"open_branches": [13]}, "loss")


def test_a_phase_shifter_and_a_series_capacitor_act_as_in_pypower(tmp_path):
    text = """branch = [
        {from = 5, to = 4, shift_deg_limits = [-2, 8], compensation_limits = [0, 0.6]},
        {from = 6, to = 7, shift_deg_limits = [-4, 4], shift_step_deg = 2},
    ]
    tap = [{from = 4, to = 5, limits = [0.9, 1.1]}]"""
    problem = OptimalPowerFlow(with_toml(tmp_path, "case9", text))
    assert list(problem.space)[5:] == ["tap_4-5", "shift_4-5", "shift_6-7", "compensation_4-5"]
    assert problem.bounds[6].tolist() == [-8, 2]  # as seen from the case's own from end
    x, case = [1.63, 0.85, 1, 1, 1, 1.04, -5, 3, 0.4], pypower_case()
    case["gen"][:, 5], case["branch"][1, [3, 8, 9]], case["branch"][4, 9] = 1, (0.092 * 0.6, 1.04, -5), 2
    slack = run_pypower(case)["gen"][0, 1]
    assert problem.describe(x)["pg"][0] * 100 == pytest.approx(slack, abs=1e-7)
    assert problem.evaluate(x).values == pytest.approx(problem.verify(x).values, rel=1e-10)
