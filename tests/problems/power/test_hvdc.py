import json
import pickle
import subprocess
import sys

import numpy as np
import pytest
from grids import BEST_KNOWN, ROOT, inside, random_points

import swarmkit as sk
from swarmkit.plugins.registry import problem_suites
from swarmkit.problems.power import solve_opf, verify_opf

COLUMNS = [
    column
    for column in json.loads((ROOT / "comparisons/duman2018/data" / "opf_solutions.json").read_text())
    if column["algorithm"] in {"msa-ac", "msa", "tlbo", "fa", "ssa", "da", "mvo"}
]
GENERATOR_BUSES = {"hvdc9": range(1, 4), "hvdc39": range(30, 40)}


def name_of(point):
    return f"{point['system']}-{point['objective']}"


def candidate(problem, point):
    buses = GENERATOR_BUSES[point["system"]]
    values = point | {f"pg_{bus}": pg for bus, pg in zip(buses, point["pg"], strict=True)}
    values |= {f"vg_{bus}": point["vm"][bus - 1] for bus in buses}
    values |= {f"tap_{label}": tap for label, tap in point["taps"].items()}
    return np.array([values[name] for name in problem.space], dtype=float)


def link_controls(column):
    """The controls that give a column's printed powers, which carry more digits than its angles."""
    v_dr, i_d = column["p_r"] / column["i_d"], column["i_d"]
    controls = {"v_dr": v_dr}
    for angle, v_d, x_c, q in (
        ("alpha_deg", v_dr, 0.0265, "q_r"),
        ("gamma_deg", v_dr - 0.001 * i_d, 0.0299, "q_i"),
    ):
        cosine = (v_d + 3 * x_c * i_d / np.pi) / np.hypot(v_d, column[q] / i_d)
        controls[angle] = np.degrees(np.arccos(min(cosine, 1)))
    return controls


@pytest.mark.parametrize("point", BEST_KNOWN, ids=name_of)
def test_the_best_known_solutions_replay(point):
    problem = sk.get_problem(name_of(point))
    x = candidate(problem, point)
    for evaluation in (problem.evaluate(x), problem.verify(x)):
        assert evaluation.values[0] == pytest.approx(problem.best_known, rel=1e-9)
        assert evaluation.violations[0] == 0
    details = json.loads(json.dumps(problem.describe(x), allow_nan=False))
    for key, expected in point.items():
        assert details[key] == (
            expected if isinstance(expected, str) else pytest.approx(expected, abs=1e-7)
        ), key
    assert verify_opf(point["system"], point).feasible


def test_the_papers_columns_replay_but_for_two_misprints():
    misprinted, problems = [], {system: sk.get_problem(f"{system}-lindex") for system in GENERATOR_BUSES}
    for column in COLUMNS:
        problem = problems[column["system"]]
        flows = inside(problem).solve(candidate(problem, column | link_controls(column))[None])[2]
        found = {name: flows.measure(name)[0] for name in ("cost", "vd", "lindex", "loss")}
        rounding = {
            "cost": 0.05 if column["system"] == "hvdc9" else 0.5,
            "vd": 1e-3,
            "lindex": 2e-4,
            "loss": 0.02,
        }
        printed = column | {"loss": column["loss_mw"]}
        close = [
            abs(found[key] - printed[key]) <= most
            for key, most in rounding.items()
            if printed[key] is not None
        ]
        if not all(close) or np.nanmax(abs(flows.vm[0] - np.array(column["vm"], dtype=float))) > 4e-4:
            misprinted.append((column["table"], column["algorithm"]))
    assert len(COLUMNS) == 42
    assert misprinted == [(11, "tlbo"), (14, "tlbo")]


@pytest.mark.parametrize("name", problem_suites()["hvdc"])
def test_default_runs_reach_the_best_known_values(name):
    solution = solve_opf(*name.split("-"), seed=0, max_evaluations=3000 if "39" in name else 1500)
    assert solution.feasible
    assert solution.value == pytest.approx(sk.get_problem(name).best_known, rel=1e-4)


@pytest.mark.parametrize("engine", ["fast", "pypower"])
def test_a_used_problem_survives_pickling(engine):
    problem = sk.get_problem("hvdc9-lindex", engine=engine)
    X = random_points(problem, 3)
    values = problem.evaluate(X).values
    assert np.array_equal(pickle.loads(pickle.dumps(problem)).evaluate(X).values, values)


def test_the_catalogue_and_the_command_load_nothing_heavy():
    code = (
        "import sys, swarmkit.problems.power.catalogue, swarmkit.problems.power.command;"
        "print([name for name in ('numba', 'scipy', 'pypower', 'matplotlib') if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
