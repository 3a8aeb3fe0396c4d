"""Placed units, prohibited zones, ramp limits and costs of Q."""

import itertools

import numpy as np
import pytest
from grids import assert_engines_agree, meshed_feeder, pypower_case, random_points, run_pypower, with_toml

import swarmkit as sk
from swarmkit.problems.power import OptimalPowerFlow, solve_opf, verify_opf


def test_placed_units_stand_at_different_buses_and_never_at_the_slacks(tmp_path):
    text = "[[new_generator]]\nbuses = [1, 9, 4, 7, 5]\ncount = 3\np_mw_limits = [0.1, 0.1]"
    seen = set()

    def record(flow):
        seen.add(tuple(sorted(flow.generator_buses[1:].tolist())))
        return 0

    problem = OptimalPowerFlow(with_toml(tmp_path, meshed_feeder(), text), record)
    problem.evaluate(list(itertools.product(range(4), repeat=3)))
    assert seen == set(itertools.combinations([4, 5, 7, 9], 3))


def test_the_search_finds_the_best_pair_of_buses_and_their_sizes(tmp_path):
    def least_loss(buses):
        text = "".join(f"[[new_generator]]\nbus = {bus}\np_mw_limits = [0, 2]\n" for bus in buses)
        problem = OptimalPowerFlow(with_toml(tmp_path, meshed_feeder(), text), "loss")
        return sk.minimize(problem, strategy="local", max_evaluations=40, seed=0).fun

    losses = {buses: least_loss(buses) for buses in itertools.combinations(range(2, 11), 2)}
    text = "[[new_generator]]\nbuses = 'any'\ncount = 2\np_mw_limits = [0, 2]"
    solution = solve_opf(with_toml(tmp_path, meshed_feeder(), text), "loss", seed=0)
    assert tuple(sorted(site["bus"] for site in solution.details["sites"])) == min(losses, key=losses.get)
    assert solution.value == pytest.approx(min(losses.values()), rel=1e-5)


def test_placed_units_act_as_in_pypower(tmp_path):
    text = """new_generator = [{buses = "any", p_mw_limits = [0, 2], power_factor_limits = [0.8, 1]}]
    shunt = [{buses = [5, 8], mvar_limits = [0, 0.9], step_mvar = 0.3}, {bus = 8, mvar_limits = [0, 1]}]"""
    problem = OptimalPowerFlow(with_toml(tmp_path, meshed_feeder(), text), "loss")
    names = ["pg_new1", "shunt_8", "shunt_new1", "tanphi_new1", "site_new1", "site_shunt_new1"]
    assert list(problem.space) == names and problem.bounds[3] == pytest.approx([0, 0.75])
    x, case = [0.1, 0.01, 2, 0.5, 2, 1], meshed_feeder()
    case["bus"][3, 2:4] -= 1, 0.5
    case["bus"][7, 5] = 0.7
    details = problem.describe(x)
    assert details["vm"] == pytest.approx(run_pypower(case)["bus"][:, 7], abs=1e-9)
    assert details["sites"] == [
        {"kind": "generator", "bus": 4, "p_mw": pytest.approx(1), "q_mvar": pytest.approx(0.5)},
        {"kind": "shunt", "bus": 8, "p_mw": 0, "q_mvar": pytest.approx(0.6)},
    ]
    assert problem.evaluate(x).values[0] == pytest.approx(details["loss_mw"], rel=1e-9)


def test_a_placed_generator_that_gives_nothing_leaves_vd_as_it_was(tmp_path):
    before = solve_opf(meshed_feeder(), "vd").details
    text = "new_generator = [{buses = [5], p_mw_limits = [0, 2], q_mvar_limits = [-1, 1]}]"
    after = OptimalPowerFlow(with_toml(tmp_path, meshed_feeder(), text), "vd").describe([0, 0])
    assert (after["vd"], after["lindex"]) == pytest.approx((before["vd"], before["lindex"]), rel=1e-9)


def test_a_generator_at_a_given_bus_still_holds_its_voltage_and_a_warning_says_so(tmp_path):
    text = "new_generator = [{bus = 5, p_mw_limits = [0, 2], q_mvar_limits = [-1, 1]}]"
    path = with_toml(tmp_path, meshed_feeder(), text)
    problem = OptimalPowerFlow(path, "vd")
    assert (
        list(problem.space) == ["pg_5", "vg_5"] and "buses = [5]" in problem.describe([0, 1])["warnings"][0]
    )
    assert not OptimalPowerFlow(path, "loss").describe([0, 1])["warnings"]


def test_a_ramp_limit_narrows_p_and_leaves_the_valve_points(tmp_path):
    plain, ramped = (
        OptimalPowerFlow(
            with_toml(tmp_path, "case9", f"generator = [{{bus = 2, valve_point = [200, 0.042]{more}}}]")
        )
        for more in ("", ", ramp_mw_limits = [120, 400]")
    )
    assert ramped.bounds[0].tolist() == [1.2, 3] and ramped.data_source != plain.data_source
    assert ramped.evaluate([1.6, 0.85, 1, 1, 1]).values == plain.evaluate([1.6, 0.85, 1, 1, 1]).values
    assert ramped.describe([1.1, 0.85, 1, 1, 1])["broken"][0]["limit"] == "P of generator 2"


def test_the_best_dispatch_around_prohibited_zones_is_found(tmp_path):
    """The unrestricted optimum has both generators, of which the first is the slack, inside their zones."""

    def solved(first, second, budget):
        text = f"generator = [{{bus = 1, {first}}}, {{bus = 2, {second}}}]"
        return solve_opf(with_toml(tmp_path, "case9", text), seed=0, max_evaluations=budget)

    sides = itertools.product(([10, 70], [100, 250]), ([10, 120], [160, 300]))
    least = min(solved(f"p_mw_limits = {a}", f"p_mw_limits = {b}", 200).value for a, b in sides)
    solution = solved("prohibited_mw = [70, 100]", "prohibited_mw = [[140, 160], [120, 150]]", 3000)
    assert solution.feasible and solution.value == pytest.approx(least, rel=1e-7)
    (zone,) = verify_opf(tmp_path / "study.toml", {"pg": [1.3, 1.35], "vm": [1.05] * 3}).details["broken"]
    assert zone["limit"].endswith("120 to 160 MW of generator 2") and zone["value"] == pytest.approx(10)


@pytest.mark.parametrize(("name", "optimum"), [("case9Q", 5301.10), ("case30Q", 623.01)])
def test_costs_of_q_count(name, optimum):
    solution, case = solve_opf(name, seed=0, max_evaluations=800), pypower_case(name)
    outputs = np.r_[solution.details["pg"], solution.details["qg"]] * 100
    assert solution.value == pytest.approx(sum(map(np.polyval, case["gencost"][:, 4:], outputs)), rel=1e-12)
    assert solution.feasible and solution.value == pytest.approx(optimum, abs=0.006)


def test_generators_on_one_bus_share_its_q_by_their_costs(tmp_path):
    text = """generator = [{q_cost = [5, 0, 0]}, {bus = 1, q_cost = [0.1, 0, 0]}]
    new_generator = [
        {bus = 1, p_mw_limits = [0, 0], q_mvar_limits = [-99, 99], q_cost = [0.3, 0, 0]},
        {bus = 1, p_mw_limits = [0, 0], q_mvar_limits = [-40, -40], q_cost = [1, 0]},
    ]"""
    path = with_toml(tmp_path, "case9", text)
    solution = solve_opf(path, seed=0, max_evaluations=600)
    qg = solution.details["qg"]
    assert abs(qg[3]) > 0.01 and qg[0] == pytest.approx(3 * qg[3], rel=1e-3)
    assert verify_opf(path, solution).value == pytest.approx(solution.value, rel=1e-10)
    assert_engines_agree(path, "cost", random_points(OptimalPowerFlow(path), 4))
