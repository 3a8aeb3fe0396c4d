import csv
import json

import numpy as np
import pytest
from grids import EXAMPLES, MESH7, command, saved, three_buses

import swarmkit as sk
from swarmkit.problems.power import OptimalPowerFlow, solve_opf, verify_opf
from swarmkit.problems.power.opf.front import compromise, spread_out


def test_the_compromise_has_the_largest_sum_of_memberships():
    assert compromise(np.array([[100, 0.9], [104, 0.4], [105, 0.35], [110, 0.1]])) == 1


def test_the_points_that_are_kept_have_the_ends_and_leave_no_wide_gap():
    first = np.linspace(0, 1, 2000) ** 4  # crowded at one end
    kept = np.sort(first[spread_out(np.column_stack([first, 1 - first]), 20)])
    assert (len(kept), kept[0], kept[-1]) == (20, 0, 1) and np.diff(kept).max() < 0.07


def test_a_front_ends_at_the_optimum_of_one_objective():
    front = solve_opf(three_buses(), "cost,loss", max_evaluations=600, seed=0).front
    assert len(front) >= 10 and front[0].value == pytest.approx(1717.280, rel=1e-4)


def test_without_controls_the_front_is_the_one_flow(tmp_path):
    result = command(
        EXAMPLES / "feeder.m", "--objective", "cost,loss", "--save-front", tmp_path / "front.csv"
    )
    assert result.exit_code == 0 and "a single point" in result.stdout
    (row,) = csv.DictReader((tmp_path / "front.csv").read_text().splitlines())
    assert float(row["cost"]) == pytest.approx(30.6893, abs=1e-4) and row["compromise"] == "true"


def test_the_command_gives_a_checked_front_in_each_form(tmp_path):
    files = (
        "--save-front",
        tmp_path / "front.csv",
        "--save-case",
        tmp_path / "case.m",
        "--plot",
        tmp_path / "f.svg",
    )
    result = command(MESH7, "--objective", "cost,loss", "--evaluations", 1500, "--seed", 0, "--json", *files)
    report = json.loads(result.stdout)
    values = np.array([point["values"] for point in report["front"]])
    assert (
        result.exit_code == 0 and len(values) >= 10 and values[0, 0] == pytest.approx(7114.136169, rel=1e-4)
    )
    assert (np.diff(values[:, 0]) > 0).all() and (np.diff(values[:, 1]) < 0).all()
    for point in report["front"]:
        assert point["details"]["feasible"] and point["values"] == [
            point["details"][key] for key in ("cost", "loss_mw")
        ]
    (marked,) = (point for point in report["front"] if point["compromise"])
    assert marked["values"] == report["values"] == values[compromise(values)].tolist()
    assert OptimalPowerFlow(MESH7, "cost,loss").verify(marked["x"]).values[0].tolist() == marked["values"]
    assert verify_opf(MESH7, tmp_path / "case.m", "cost,loss").values == pytest.approx(marked["values"])

    rows = list(csv.DictReader((tmp_path / "front.csv").read_text().splitlines()))
    assert [[float(row["cost"]), float(row["loss"])] for row in rows] == values.tolist()
    assert [float(row["pg_2"]) for row in rows if row["compromise"] == "true"] == [marked["x"][0]]
    assert all(
        part in (tmp_path / "f.svg").read_text() for part in ("compromise", "DC voltage", "converter 3")
    )


def test_objectives_may_be_sums_and_functions():
    def top_voltage(flow):
        return flow.vm.max()

    objectives = ["cost + 10*vd", {"emission": 1}, top_voltage]
    solution = solve_opf(
        EXAMPLES / "emissions.toml", objectives, strategy="nsga2", max_evaluations=1500, seed=0
    )
    assert solution.front and "cost + 10*vd, emission, top_voltage" in str(solution)
    for point in solution.front:
        details = point.details
        assert point.values == pytest.approx(
            [details["cost"] + 10 * details["vd"], details["emission"], max(details["vm"])]
        )


def test_without_a_feasible_point_the_front_is_empty(tmp_path):
    case = saved(tmp_path, "short.toml", 'case = "case9"\n[[generator]]\np_mw_limits = [10, 100]')
    result = command(case, "--objective", "cost,vd", "--strategy", "nsga2", "--evaluations", 200, "--json")
    assert result.exit_code == 1 and "P of generator" in result.stderr
    assert json.loads(result.stdout)["front"] == []


def test_each_objective_has_its_own_kinks():
    problem, x = OptimalPowerFlow(three_buses(), "lindex,cost,vd"), [0.7, 1, 1]
    found = problem.evaluate_with_constraints(x)
    pieces, groups = found.kinks
    assert [pieces[0, groups == k].max() for k in (0, 2)] == pytest.approx(found.values[0, [0, 2]])


@pytest.mark.parametrize("objective", ["cost,cost", "cost,", [], ["cost", 3]])
def test_a_bad_list_of_objectives_is_refused(objective):
    with pytest.raises(sk.InputError):
        OptimalPowerFlow("case9", objective)
