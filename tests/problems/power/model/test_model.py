import numpy as np
import pytest
from grids import (
    EXAMPLES,
    LINK,
    inside,
    middle,
    pypower_case,
    random_points,
    run_pypower,
    saved,
    three_buses,
    warnings_of,
)
from pypower.totcost import totcost

import swarmkit as sk
from swarmkit.problems.power import OptimalPowerFlow, solve_opf, verify_opf
from swarmkit.problems.power.io.mfile import written


def solved(case, objective="cost"):
    return solve_opf(case, objective, seed=0, max_evaluations=800)


def at_middle(case):
    problem = OptimalPowerFlow(case)
    details = problem.describe(middle(problem))
    assert problem.evaluate(middle(problem)).values[0] == pytest.approx(details["cost"], rel=1e-10)
    return details


@pytest.mark.parametrize(
    ("name", "optimum"),
    [("case9", 5296.69), ("case30", 576.89), ("case30pwl", 5835.07)],
)
def test_matpowers_optima_are_reached(name, optimum):
    solution = solved(name)
    assert solution.feasible
    assert solution.value == pytest.approx(optimum, abs=0.006)


def test_buses_may_have_any_numbers_in_any_order():
    case, numbers = pypower_case(), np.array([0, 400, 7, 1000001, 12, 3, 90, 1, 55, 8])
    for table, columns in (("bus", 1), ("gen", 1), ("branch", 2)):
        case[table][:, :columns] = numbers[case[table][:, :columns].astype(int)]
    case["bus"] = case["bus"][[4, 8, 0, 2, 7, 1, 3, 6, 5]]
    found, usual = at_middle(case), at_middle("case9")
    assert dict(zip(found["buses"], found["vm"], strict=True)) == pytest.approx(
        dict(zip(numbers[1:], usual["vm"], strict=True))
    )
    assert found["generator_buses"] == [400, 7, 1000001]


def test_what_is_out_of_service_keeps_its_row_and_changes_nothing():
    case = pypower_case()
    case["bus"] = np.vstack([[20, 4, 50, 10, 0, 0, 1, 1, 0, 345, 1, 1.1, 0.9], case["bus"]])
    case["gen"], case["gencost"] = case["gen"][[1, 0, 1, 1, 2]], case["gencost"][[2, 0, 0, 1, 2]]
    case["gen"][0, 0], case["gen"][2, 7] = 20, 0
    case["branch"] = case["branch"][[2, 2, *range(9)]]
    case["branch"][0, 10], case["branch"][1, 1] = 0, 20
    found, usual = at_middle(case), at_middle("case9")
    assert found["cost"] == pytest.approx(usual["cost"])
    assert found["pg"] == pytest.approx([0, usual["pg"][0], 0, *usual["pg"][1:]])
    assert found["vm"] == pytest.approx([None, *usual["vm"]])
    assert found["loading"] == pytest.approx([None, None, *usual["loading"]])


@pytest.mark.parametrize("endless", [False, True])
def test_units_that_share_a_bus_each_keep_their_limits(endless):
    case = pypower_case()
    case["gen"], case["gencost"] = case["gen"][[0, 0, 1, 1, 2]], case["gencost"][[0, 0, 1, 1, 2]]
    case["gen"][:4, [4, 3, 9, 8]] = [[-1, 2, 5, 20], [-90, 90, 5, 230], [3, 4, 0, 30], [-80, 80, 10, 270]]
    if endless:
        case["gen"][[1, 3], 3:5] = np.inf, -np.inf
    solution = solved(case)
    assert solution.feasible
    pg, qg = (100 * np.array(solution.details[key]) for key in ("pg", "qg"))
    for output, low, high in ((pg, 9, 8), (qg, 4, 3)):
        assert (case["gen"][:, low] - 1e-4 <= output).all() and (output <= case["gen"][:, high] + 1e-4).all()
    merged = pypower_case()
    merged["gen"][:, 1], merged["gen"][:, 5] = np.add.reduceat(pg, [0, 2, 4]), solution.details["vm"][:3]
    result = run_pypower(merged)
    assert result["bus"][:, 7] == pytest.approx(solution.details["vm"])
    assert result["gen"][:, 2] == pytest.approx(np.add.reduceat(qg, [0, 2, 4]))


@pytest.mark.parametrize("shift", [10, -10])
def test_a_phase_shifter_gives_pypowers_flows(shift):
    case, flows = pypower_case(), []
    case["branch"][4, 9] = shift
    problem = OptimalPowerFlow(case, lambda flow: flows.append(flow) or 0)
    problem.evaluate(inside(problem).starts[0])
    result = run_pypower(case)["branch"]
    assert flows[0].s_from_mva == pytest.approx(result[:, 13] + 1j * result[:, 14])
    assert flows[0].s_to_mva == pytest.approx(result[:, 15] + 1j * result[:, 16])
    assert flows[0].loss_mw == pytest.approx(flows[0].pg_mw.sum() - 315)


def test_types_base_voltages_and_integer_arrays_change_nothing():
    case = pypower_case()
    case["bus"][1, 1], case["bus"][4, 1], case["bus"][:, 9], case["branch"][:, 5] = 1, 2, 0, 0
    case["gen"] = case["gen"].astype(int)
    found = at_middle(case)
    assert found["vm"] == pytest.approx(at_middle("case9")["vm"])
    assert found["feasible"] and found["loading"] == [None] * 9


def test_a_slack_bus_without_a_generator_hands_its_role_on():
    case = pypower_case()
    case["bus"][[0, 4], 1] = 2, 3
    assert solved(case).value == pytest.approx(5296.69, abs=0.006)


def test_limits_on_flows_and_angles_bind():
    case = pypower_case()
    case["branch"][6, 5], case["branch"][3, 11:13] = 110, (-2, 2)
    details = solved(case).details
    assert details["feasible"]
    assert details["loading"][6] == pytest.approx(1)
    assert details["va_deg"][2] - details["va_deg"][5] == pytest.approx(2, abs=1e-4)
    assert "angle across branch 3-6" in [limit["limit"] for limit in details["binding"]]


def test_costs_of_any_degree_and_shape_are_pypowers():
    case = pypower_case()
    case["gencost"] = np.array(
        [
            [2, 0, 0, 5, 1e-7, 1e-4, 0.1, 5, 9, 0, 0, 0],
            [1, 0, 0, 4, 0, 10, 50, 900, 120, 1000, 300, 4000],
            [2, 0, 0, 1, 7, *[0] * 7],
        ]
    )
    details = at_middle(case)
    assert details["cost"] == pytest.approx(totcost(case["gencost"], 100 * np.array(details["pg"])).sum())


def test_a_dispatchable_load_keeps_its_power_factor():
    case = pypower_case()
    case["gen"], case["gencost"] = case["gen"][[0, 1, 2, 2]], case["gencost"][[0, 1, 2, 2]]
    case["gen"][3, [0, 3, 4, 8, 9]], case["gencost"][3, 4:] = (5, 0, -20, 0, -60), (0, 27, 0)
    details = solved(case).details
    assert details["feasible"] and -0.59 < details["pg"][3] < -0.01
    assert details["qg"][3] == pytest.approx(details["pg"][3] / 3, abs=1e-6)


def test_a_link_joins_two_islands_that_each_have_a_slack(tmp_path):
    case = pypower_case()
    case["branch"][[1, 4], 10], case["bus"][2, 1] = 0, 3
    saved(tmp_path, "split.m", written("split", [], case))
    details = solved(saved(tmp_path, "joined.toml", 'case = "split.m"' + LINK)).details
    assert details["feasible"]
    assert 0 < details["pg"][2] + details["p_i"] - 0.9 < 0.03


def test_each_objective_is_best_at_its_own_measure():
    keys = {"cost": "cost", "vd": "vd", "lindex": "lindex", "loss": "loss_mw"}
    found = {name: solved("case30", name) for name in keys}
    for name, key in keys.items():
        assert (
            found[name].value == found[name].details[key] == min(one.details[key] for one in found.values())
        )
    mixed = solved("case30", {"cost": 1, "vd": 200})
    assert mixed.value == pytest.approx(mixed.details["cost"] + 200 * mixed.details["vd"])
    assert mixed.value < min(one.details["cost"] + 200 * one.details["vd"] for one in found.values())
    assert OptimalPowerFlow("case30", "Cost + 2e2 vd").verify(mixed.x).values[0] == mixed.value


def test_an_objective_of_the_users_own_is_minimised():
    solution = solved("case9", lambda flow: (flow.pg_mw[2] - 123) ** 2 + (flow.vm[4] - 1.02) ** 2)
    assert solution.details["pg"][2] == pytest.approx(1.23, abs=1e-4)


@pytest.mark.parametrize("objective", ["cots", "cost +", "cost - vd", "", {"vd": -1}, {}, 3, "0*cost"])
def test_a_bad_objective_is_refused(objective):
    with pytest.raises(sk.InputError):
        OptimalPowerFlow("case9", objective)


def test_stepped_controls_end_on_their_steps():
    details = solved(EXAMPLES / "stepped.toml").details
    assert details["feasible"]
    positions = [(tap - 0.9) / 0.0125 for tap in details["taps"].values()] + [details["shunts_mvar"]["8"] / 5]
    assert positions == pytest.approx(np.round(positions))
    assert details["shunts_mvar"]["8"] > 0


def test_a_dispatchable_load_leaves_its_bus_a_load_bus():
    case = three_buses()
    fixed = OptimalPowerFlow(case).describe([0.7, 1, 1])
    case["bus"][2, 2:4] = 0
    case["gen"] = np.vstack([case["gen"], [3, -150, -40, 0, -40, 1, 100, 1, 0, -150]])
    case["gencost"] = case["gencost"][[0, 1, 1]]
    served = OptimalPowerFlow(case).describe([0.7, -1.5, 1, 1])
    assert fixed["vd"] > 0.01 and fixed["lindex"] > 0.05
    assert (served["vd"], served["lindex"]) == pytest.approx((fixed["vd"], fixed["lindex"]))


def test_a_generator_without_a_range_of_q_holds_no_voltage():
    case = three_buses()
    case["gen"][0, 3:5] = 12
    solution = solved(case)
    assert list(OptimalPowerFlow(case).space) == ["pg_1", "vg_2"]
    assert solution.feasible and solution.details["qg"][0] == pytest.approx(0.12)


def test_a_case_need_not_mark_a_slack_bus():
    case = three_buses()
    case["bus"][0, 1] = 2
    assert solved(case).value == pytest.approx(1717.280, abs=1e-3)


def test_a_second_reference_bus_whose_angle_is_not_held_is_named():
    case = three_buses()
    case["bus"][2, 1] = 3
    assert "angle of bus 3 is not held" in warnings_of(case)[0]


@pytest.mark.parametrize(("ends", "shift"), [((3, 4), 150), ((4, 3), 150), ((3, 4), -90)])
def test_the_starting_angles_follow_a_large_phase_shift(ends, shift):
    case = three_buses()
    case["bus"] = np.vstack([case["bus"], [4, 1, 10, 2, 0, 0, 1, 1, 0, 20, 1, 1.05, 0.9]])
    case["branch"] = np.vstack([case["branch"], [*ends, 0.005, 0.1, 0, 0, 0, 0, 1, shift, 1, -360, 360]])
    solution = solved(case)
    assert solution.feasible and solution.value == pytest.approx(1819.590, abs=1e-3)


def test_a_single_bus_is_an_economic_dispatch():
    case = three_buses()
    case["bus"], case["branch"], case["gen"][:, 0] = case["bus"][2:], np.zeros((0, 13)), 3
    assert solved(case).value == pytest.approx(1500)


def test_a_case_may_consist_of_reference_buses_alone():
    case = three_buses()
    case["bus"], case["branch"] = case["bus"][:2], case["branch"][:1]
    case["bus"][1, [1, 8]] = 3, -1
    current = (1.02 - np.exp(-1j * np.radians(1))) / (0.01 + 0.1j)
    assert OptimalPowerFlow(case).describe([1.02, 1])["pg"][0] == pytest.approx(1.02 * current.real)


def test_a_new_generator_gives_a_feeder_something_to_size(tmp_path):
    with pytest.raises(sk.InputError, match=r"nothing to optimise.*new_generator"):
        OptimalPowerFlow(EXAMPLES / "feeder.m")
    text = (
        f"case = '{EXAMPLES / 'feeder.m'}'\n[[new_generator]]\nbus = 3\np_mw_limits = [0, 2]\ncost = [7, 0]"
    )
    case = saved(tmp_path, "sized.toml", text)
    solution = solved(case, "loss")
    grid, added = 100 * np.array(solution.details["pg"])
    # By hand, without the losses' own effect: 1.2 (1.5 − P) + 1.5 (0.6 − P) = 0.
    assert solution.feasible and added == pytest.approx(1.0, abs=0.01)
    assert solution.details["cost"] == pytest.approx(20 * grid + 7 * added)
    solution.save_case(tmp_path / "sized.m")
    assert verify_opf(case, tmp_path / "sized.m", "loss").value == pytest.approx(solution.value)


def test_emissions_and_valve_points_follow_their_formulas(tmp_path):
    text = """case = "case9"
    generator = [
        {emission = [1e-5, -1e-3, 0.2]},
        {bus = 2, emission_exp = [3e-4, 0.02], valve_point = [50, 0.063]},
    ]"""
    case = saved(tmp_path, "case.toml", text)
    problem = OptimalPowerFlow(case, ["cost", "emission"])
    details, plain = problem.describe(middle(problem)), at_middle("case9")
    mw = 100 * np.array(details["pg"])
    cost = plain["cost"] + abs(50 * np.sin(0.063 * (10 - mw[1])))
    emission = (1e-5 * mw**2 - 1e-3 * mw + 0.2).sum() + 3e-4 * np.exp(0.02 * mw[1])
    assert (details["cost"], details["emission"]) == pytest.approx((cost, emission))
    assert problem.evaluate(middle(problem)).values[0] == pytest.approx([cost, emission])
    with pytest.raises(sk.InputError, match="has no emissions"):
        OptimalPowerFlow("case9", "emission")


def test_the_objective_is_smooth_but_for_its_kinks():
    problem = OptimalPowerFlow(EXAMPLES / "emissions.toml", "cost + 100*vd + 50*lindex")
    X = np.linspace(*random_points(problem, 2), 400)
    found = problem.evaluate_with_constraints(X)
    pieces, groups = found.kinks
    smooth = found.values - sum(pieces[:, groups == group].max(axis=1) for group in np.unique(groups))
    assert abs(np.diff(smooth, 3)).max() < 1e-3 * abs(np.diff(found.values, 3)).max()
