import json
import runpy

import pytest
from grids import EXAMPLES, RADIAL, command, meshed_feeder, saved, with_toml

import swarmkit as sk
from swarmkit.problems.power import OptimalPowerFlow, solve_opf


@pytest.mark.parametrize(
    ("form", "name"),
    [
        (lambda value, g: sk.Evaluation(value, constraints={"cap": g}), "cap"),
        (lambda value, g: {"value": value, "constraints": {"cap": g}}, "cap"),
        (lambda value, g: (value, [g]), "limit 1 of capped"),
    ],
)
def test_an_objective_may_return_limits_of_its_own(form, name):
    def capped(flow):
        return form(flow.cost, flow.pg_mw[1] - 100)

    solution = solve_opf("case9", capped, strategy="local", max_evaluations=300, seed=0)
    assert solution.feasible and solution.details["pg"][1] == pytest.approx(1, abs=1e-7)
    assert name in [limit["limit"] for limit in solution.details["binding"]]
    problem, x = OptimalPowerFlow("case9", capped), [1.03, 0.85, 1, 1, 1]
    assert [problem.evaluate(x).violations[0], problem.verify(x).violations[0]] == pytest.approx([3, 3])


def test_a_limit_that_is_not_a_number_is_not_kept():
    problem = OptimalPowerFlow("case9", lambda flow: (flow.cost, {"cap": float("nan")}))
    assert problem.evaluate([1.63, 0.85, 1, 1, 1]).violations[0] > 0
    assert not problem.describe([1.63, 0.85, 1, 1, 1])["feasible"]


def test_an_objective_of_your_own_steers_sites_and_switches(tmp_path):
    def far_from_bus_7(flow):
        return sk.Evaluation(abs(flow.generator_buses[1] - 7), constraints={"open": flow.is_closed[2] - 0.5})

    text = "new_generator = [{buses = 'any', p_mw_limits = [0, 1]}]\n" + RADIAL
    details = solve_opf(
        with_toml(tmp_path, meshed_feeder(), text), far_from_bus_7, max_evaluations=600, seed=0
    ).details
    assert details["sites"][0]["bus"] == 7 and 3 in details["open_branches"]


def test_the_command_takes_a_function_alone_in_a_front_and_to_verify(tmp_path):
    goal = f"{saved(tmp_path, 'goal.py', 'def spread(flow): return flow.vm.max() - flow.vm.min()')}:spread"
    words = "--evaluations", 100, "--seed", 0, "--json"
    solved = command("case9", "--objective", goal, *words).stdout
    report = json.loads(solved)
    assert report["value"] == pytest.approx(max(report["details"]["vm"]) - min(report["details"]["vm"]))
    checked = command("case9", "--objective", goal, "--verify", saved(tmp_path, "s.json", solved), "--json")
    assert json.loads(checked.stdout)["value"] == pytest.approx(report["value"])
    front = command("case9", "--objective", f"cost,{goal}", "--strategy", "nsga2", *words)
    assert json.loads(front.stdout)["details"]["objective"] == "cost, spread"


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("def g(flow): return 1", "defines no 'f'"),
        ("f = 3", "must be a function"),
        ("def f(flow): return flow.price", "no attribute 'price' (goal.py, line 1)"),
        ("def f(flow): return {'cost': 1}", 'give "value"'),
        ("def f(flow): return 1, {str(flow.cost): 0}", "always return the same limits"),
    ],
)
def test_a_faulty_function_gets_one_message(source, message, tmp_path):
    result = command("case9", "--objective", f"{saved(tmp_path, 'goal.py', source)}:f", "--evaluations", 50)
    assert result.exit_code and message in result.stderr


def test_a_file_is_run_only_from_the_command_line(tmp_path):
    with pytest.raises(sk.InputError, match="cannot minimise"):
        OptimalPowerFlow("case9", f"{saved(tmp_path, 'goal.py', 'raise SystemExit')}:f")


def test_the_example_of_wind_and_solar_is_held_by_its_own_limit():
    goal = f"{EXAMPLES / 'wind_and_solar.py'}:expected_cost"
    words = "--objective", goal, "--evaluations", 6000, "--seed", 0, "--json"
    report = json.loads(command(EXAMPLES / "wind_and_solar.toml", *words).stdout)
    assert report["feasible"] and report["details"]["cost"] < report["value"] < 576.89  # without the plants
    assert "expected shortfall" in [limit["limit"] for limit in report["details"]["binding"]]


def test_the_example_of_a_battery_saves_money_and_the_evening_voltage():
    found = runpy.run_path(str(EXAMPLES / "battery_day.py"), run_name="__main__")
    idle, best = found["idle"], found["best"]
    assert idle.violations[0] > 0 and best.feasible and best.fun < 0.98 * idle.values[0]
    assert best.x[5] < 0 < best.x[17]
