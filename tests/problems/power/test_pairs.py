"""Each option of a grid beside each other one: on every kind of grid, for every objective, in every use."""

import itertools
import json
import random
import tomllib

import numpy as np
import pytest
from grids import FIXTURES, LINK, MESH7, assert_engines_agree, command, fields_of, random_points, with_toml

import swarmkit as sk
from swarmkit.comparisons import compare
from swarmkit.comparisons.api import document_of
from swarmkit.comparisons.experiment.toml_writer import pairs_text
from swarmkit.documents.latex import latex
from swarmkit.problems.power import verify_opf

GOAL = """
def goal(flow):
    return flow.cost + flow.is_closed.sum() + flow.generator_buses.sum(), {"least V": 0.95 - flow.vm.min()}
"""
UNIT = "new_generator = [{{p_mw_limits = [0, 9], cost = [20, 0], {}}}]".format
# All three grids have the triangles 1-2-3 and 4-5-6, with generators at 1, 2 and 4.
OPTIONS = {
    "sites": {
        "power factor": UNIT("buses = 'any', count = 2, power_factor_limits = [0.9, 1]"),
        "Q": UNIT("buses = [2, 3, 5], q_mvar_limits = [-3, 3], valve_point = [2, 1]"),
    },
    "shunts": {"placed": "shunt = [{buses = 'any', count = 2, mvar_limits = [0, 6], step_mvar = 2}]"},
    "switching": {
        "meshed": "switching = {branches = [[2, 3], [5, 6]]}",
        "radial": "switching = {branches = 'all', radial = true}",
    },
    "security": {"outages": "security = {outages = [[2, 3], [4, 6]]}"},
    "shifter": {"stepped": "branch = [{from = 3, to = 2, shift_deg_limits = [-2, 3], shift_step_deg = 1}]"},
    "capacitor": {"series": "branch = [{from = 2, to = 3, compensation_limits = [0, 0.4]}]"},
    "tap": {"tap": "tap = [{from = 2, to = 3, limits = [0.97, 1.03]}]"},
    "generator": {
        "zone": "generator = [{bus = 2, prohibited_mw = [[30, 40]]}, {bus = 1, prohibited_mw = [[90, 99]]}]",
        "valve": "generator = [{bus = 2, valve_point = [9, 0.1], ramp_mw_limits = [20, 70]}]",
    },
    "cost of Q": {"priced": "generator = [{bus = 2, q_cost = [0.01, 0, 0]}]"},
    "link": {"link": LINK},
}
FACTORS = {name: [None, *levels] for name, levels in OPTIONS.items()} | {
    "grid": ["AC", "dcline", "VSC"],
    "objective": ["cost", "loss + lindex", "goal.py:goal", "goal.py:goal,vd"],
    "use": ["opf", "compare", "study"],
}


def pairs_of(case):
    return set(itertools.combinations([(name, level) for name, level in case.items() if level], 2))


def random_case(rng):
    """Outages of a radial network are refused, which `test_combined.py` checks."""
    case = {name: rng.choice(levels) for name, levels in FACTORS.items()}
    return case | {"security": None} if case["switching"] == "radial" else case


def covering_cases():
    """A few cases in which each pair of levels meets, chosen greedily."""
    rng, chosen = random.Random(0), []
    cases = [(case := random_case(rng), pairs_of(case)) for _ in range(400)]
    missing = set().union(*(pairs for _, pairs in cases))
    while missing:
        case, pairs = max(cases, key=lambda one: len(one[1] & missing))
        chosen.append(case)
        missing -= pairs
    return chosen


CASES = covering_cases()


def test_the_cases_cover_every_pair_but_the_refused_one():
    levels = [(name, level) for name, own in FACTORS.items() for level in own if level]
    every = {(one, other) for one, other in itertools.combinations(levels, 2) if one[0] != other[0]}
    assert every.difference(*map(pairs_of, CASES)) == {(("switching", "radial"), ("security", "outages"))}


def file_of(case, folder):
    tables = {"bus": [{"voltage_limits": [0.85, 1.15]}], "branch": [{"rating_mva": 400}]}
    for name in filter(case.get, OPTIONS):
        for table, entries in tomllib.loads(OPTIONS[name][case[name]]).items():
            tables[table] = tables.get(table, []) + entries if isinstance(entries, list) else entries
    base = MESH7 if case["grid"] == "VSC" else FIXTURES / "dcline6.m"
    if case["grid"] == "AC":
        base = {key: table for key, table in fields_of(base).items() if "dcline" not in key}
    (folder / "goal.py").write_text(GOAL)
    return with_toml(folder, base, "\n".join(pairs_text({key: one}) for key, one in tables.items()))


def through_opf(path, problem, objective):
    words = "--objective", objective, "--json"
    budget = 3 if problem.multi_objective else 300
    found = json.loads(
        command(path, *words, "--evaluations", budget, "--seed", 0, "--save-case", "solved.m").stdout
    )
    again = json.loads(command(path, *words, "--verify", "solved.m").stdout)
    key = "values" if problem.multi_objective else "value"
    assert again[key] == pytest.approx(found[key], rel=1e-7)
    assert again["violation"] == pytest.approx(found["violation"], abs=1e-6)
    assert verify_opf(path, found).details["vm"] == pytest.approx(found["details"]["vm"], abs=1e-8)
    return found["x"], found[key]


def through_compare(path, problem, objective):
    entry = {"name": "opf", "options": {"case": str(path), "objective": objective}}
    strategies = "nsga2" if problem.multi_objective else "lshade,scipy:COBYLA"
    result = compare(strategies, [entry], evaluations=60, runs=1, workers=1)
    assert [(run.error, run.evaluations) for run in result.runs] == [(None, 60)] * len(result.runs)
    assert ("Best solutions of opf" in latex(document_of(result._analysis))) != problem.multi_objective
    run = result.runs[0]
    if not problem.multi_objective:
        return run.x, run.value
    return (run.designs[0], run.front[0]) if run.feasible else None


def through_a_study(path, problem, objective):
    goal = {"objectives": dict.fromkeys(problem.objectives, "min")} if problem.multi_objective else {}
    sk.Study.create("study.db", problem.space, max_evaluations=12, seed=0, **goal)
    while not (study := sk.Study.open("study.db")).done:
        batch = study.ask()
        study.tell(batch, results := problem.evaluate_with_constraints(batch.x))
    return batch.x[0], results.values[0]


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES, ids=lambda case: "-".join(filter(None, case.values())))
def test_an_answer_has_the_value_that_pypower_finds(case, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = file_of(case, tmp_path)
    problem = sk.get_problem("opf", case=path, objective=case["objective"])
    assert_engines_agree(path, "0.001*cost + vd + lindex + 0.1*loss", random_points(problem, 2, 0.3))
    use = {"opf": through_opf, "compare": through_compare, "study": through_a_study}[case["use"]]
    if answer := use(path, problem, case["objective"]):
        np.testing.assert_allclose(problem.verify(answer[0]).values[0], answer[1], rtol=1e-7)
