"""Pickles that earlier releases made. Each generator's is stored with what that release went on to do."""

import copy
import pickle
import subprocess
import sys

import pytest
from running import ROOT

import swarmkit as sk

PICKLES = ROOT / "tests" / "fixtures" / "pickles-v1"
GENERATORS = pickle.loads((PICKLES / "generators.pickle").read_bytes())


def evaluated(point):
    gain = point["teeth"] - (point["x"] - 3) ** 2 + (point["metal"] == "tin")
    return point | {"gain": gain, "load": point["teeth"] * point["x"]}


@pytest.mark.parametrize("name", GENERATORS)
def test_a_generator_goes_on_as_it_would_have(name):
    case = GENERATORS[name]
    generator = pickle.loads(case["pickle"])
    assert generator.best == case["best"]
    generator = pickle.loads(pickle.dumps(generator))
    generator.ingest(map(evaluated, case["out"]))
    later = []
    while not generator.done:
        points = generator.suggest()
        later += [point["x"] for point in points]
        generator.ingest(map(evaluated, points))
    assert later == pytest.approx(case["later"])
    assert generator.best == pytest.approx(case["last_best"])


@pytest.mark.parametrize("name", GENERATORS)
def test_a_generator_takes_spare_rounded_and_foreign_points(name):
    generator = pickle.loads(GENERATORS[name]["pickle"])
    points = [point | {"x": round(point["x"], 1)} for point in generator.suggest(12)]
    foreign = evaluated({"x": 1.999, "teeth": 20, "metal": "tin"})
    generator.ingest([*map(evaluated, points), foreign])
    assert generator.best == foreign


def test_values_load_with_their_new_fields():
    old = pickle.loads((PICKLES / "values.pickle").read_bytes())
    for values in (old, copy.deepcopy(old), pickle.loads(pickle.dumps(old))):
        result, best, evaluation = values["result"], values["best"], values["evaluation"]
        variables = {"x": sk.Real(1, 9, log=True), "n": sk.Integer(1, 4), "c": sk.Choice(["a", "b"])}
        assert dict(values["space"]) == variables
        assert best == result.optimizer.best
        assert (result.nfev, result.fun) == (30, best.params["x"] + best.params["n"])
        assert values["record"] == result.optimizer.history[-1]
        assert (evaluation.violations.tolist(), evaluation.notes) == ([0.25], None)
        again = sk.Optimizer(values["space"], "random", max_evaluations=9, seed=1).ask(2)
        assert values["batch"].params == again.params


def test_a_pickle_loads_before_swarmkit_is_imported():
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer))"
    real = b"\x80\x02cswarmkit.variables\nReal\n)\x81}(Vlow\nK\x01Vhigh\nK\x02Vlog\n\x89ub."
    done = subprocess.run([sys.executable, "-c", code], input=real, capture_output=True, check=True)
    assert done.stdout.decode().strip() == repr(sk.Real(1, 2))


def test_values_of_the_second_release_load_with_their_new_fields():
    values = pickle.loads((PICKLES.with_name("pickles-v2") / "values.pickle").read_bytes())
    optimizer, trial = values["result"].optimizer, values["trials"][0]
    assert (values["best"], values["best"].chance_feasible) == (optimizer.best, None)
    assert (trial.value, trial.outputs, trial.corrections[0].outputs) == (50, {}, {})
    again = sk.Optimizer(values["space"], "random", max_evaluations=9, seed=1)
    assert values["batch"][1].params == again.ask(2)[1].params
    again.tell([0], values["evaluation"])
    assert again.best.outputs == {"value": 1, "constraints.sag": 0.25}
