import itertools
import runpy

import numpy as np
from running import ROOT, python

import swarmkit as sk

EXAMPLE = ROOT / "examples/simulator.py"


def test_the_heat_sink_is_as_light_as_the_best_of_a_far_larger_grid(tmp_path):
    done = python(EXAMPLE, cwd=tmp_path)
    assert " g, feasible" in done.stdout, done.stderr

    example = runpy.run_path(str(EXAMPLE))
    axes = example["METALS"], range(4, 41), np.linspace(0.01, 0.08, 50), np.geomspace(4e-4, 4e-3, 4)
    designs = (dict(zip(example["SPACE"], point, strict=True)) for point in itertools.product(*axes))
    results = filter(None, map(example["simulate"], designs))
    lightest = min(result.values[0] for result in results if not result.violations[0])
    assert sk.Study.open(tmp_path / "heat_sink.db").best.value < 1.005 * lightest
