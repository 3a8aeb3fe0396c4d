"""Cases, candidates and a command runner that the power tests share."""

import importlib
import json
from pathlib import Path

import numpy as np
from click.testing import CliRunner
from pypower.api import ppoption, runpf

from swarmkit.cli import root
from swarmkit.problems.power import OptimalPowerFlow
from swarmkit.problems.power.io.mfile import parse, written

ROOT = Path(__file__).parents[1]
EXAMPLES = ROOT / "examples" / "opf"
FIXTURES = ROOT / "tests" / "fixtures" / "grids"
MESH7 = EXAMPLES / "mesh7.m"
DC_CASES = FIXTURES / "dcline6.m", FIXTURES / "vsc_link6.m", MESH7
WSCC9 = (ROOT / "problems" / "power" / "data" / "wscc9.m").read_text()
BEST_KNOWN = json.loads((ROOT / "tests" / "problems" / "power" / "best_known.json").read_text())
RADIAL = "[switching]\nbranches = 'all'\nradial = true\n"
LINK = """
[[link]]
rectifier_bus = 4
inverter_bus = 5
x_cr = 0.03
x_ci = 0.03
r_dc = 0.001
i_d_limits = [0.1, 1.0]
v_d_limits = [1.0, 1.5]
p_d_limits = [0.1, 1.5]
q_d_limits = [0.0, 0.75]
t_limits = [0.85, 1.15]
alpha_deg_limits = [7, 20]
gamma_deg_limits = [10, 20]
"""


def pypower_case(name="case9"):
    case = getattr(importlib.import_module(f"pypower.{name}"), name)()
    return {key: one.astype(float) if isinstance(one, np.ndarray) else one for key, one in case.items()}


def run_pypower(case):
    result, converged = runpf(case, ppoption(VERBOSE=0, OUT_ALL=0, PF_TOL=1e-10))
    assert converged
    return result


def random_points(problem, count, reach=1.0):
    """Uniform in the box, which `reach` shrinks towards the case's own operating point."""
    points = np.random.default_rng(0).uniform(*problem.bounds.T, (count, len(problem.space)))
    return reach * points + (1 - reach) * inside(problem).starts[0]


def inside(problem):
    return problem._formulation


def middle(problem):
    return problem.bounds.mean(axis=1)


def saved(folder, name, text):
    (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return folder / name


def command(*words):
    return CliRunner().invoke(root, ["opf", *map(str, words)], catch_exceptions=False)


def three_buses():
    """A cheap generator, a dear one, and a load. MATPOWER's optimum is 1717.280."""
    bus = np.tile([0, 1, 0, 0, 0, 0, 1, 1, 0, 230, 1, 1.05, 0.95], (3, 1))
    bus[:, :4] = [[1, 3, 0, 0], [2, 2, 20, 5], [3, 1, 150, 40]]
    gen = np.array([[bus, pg, 0, 150, -150, 1, 100, 1, 250, 0] for bus, pg in ((1, 100), (2, 70))], float)
    branch = np.array(
        [[*ends, 0.01, 0.1, 0, 0, 0, 0, 0, 0, 1, -360, 360] for ends in ((1, 2), (1, 3), (2, 3))]
    )
    gencost = np.array([[2, 0, 0, 2, 10, 0], [2, 0, 0, 2, 30, 0]], float)
    return {"version": "2", "baseMVA": 100, "bus": bus, "gen": gen, "branch": branch, "gencost": gencost}


def fields_of(path):
    return parse(path.read_text(), path)


def assert_engines_agree(case, objective, X):
    fast, reference = (OptimalPowerFlow(case, objective, engine) for engine in ("fast", "pypower"))
    ours, theirs = fast.evaluate_with_constraints(X), reference.evaluate_with_constraints(X)
    assert np.isfinite(theirs.values).mean() >= 0.5
    for part in ("values", "violations", "constraints"):
        np.testing.assert_allclose(getattr(ours, part), getattr(theirs, part), rtol=1e-12, atol=1e-8)
    plain = fast.evaluate(X)
    assert np.array_equal(plain.values, ours.values) and np.array_equal(plain.violations, ours.violations)


def warnings_of(case):
    problem = OptimalPowerFlow(case)
    return problem.describe(middle(problem))["warnings"]


def meshed_feeder():
    """Ten buses in a tree, and three open ties. The numbers are invented."""
    rng = np.random.default_rng(5)
    bus = np.tile([0, 1, 0, 0, 0, 0, 1, 1, 0, 11, 1, 1.1, 0.9], (10, 1))
    bus[:, 0], bus[0, [1, 11, 12]] = range(1, 11), (3, 1, 1)
    bus[1:, 2:4] = rng.uniform(0.1, 0.6, (9, 1)).round(2) * [1, 0.5]
    ends = [(1, 2), (2, 3), (3, 4), (4, 5), (2, 6), (6, 7), (7, 8), (3, 9), (9, 10), (5, 8), (5, 10), (6, 9)]
    branch = np.tile([0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, -360, 360.0], (12, 1))
    branch[:, :2], branch[:, 2:4], branch[9:, 10] = ends, rng.uniform(0.02, 0.09, (12, 2)).round(3), 0
    gen = np.array([[1, 0, 0, 10, -10, 1, 10, 1, 10, 0, *[0] * 11]], float)
    return {"version": "2", "baseMVA": 10, "bus": bus, "gen": gen, "branch": branch}


def with_toml(folder, case, text):
    """A TOML file that adds to a case, which is a name, a path or a dict."""
    if isinstance(case, dict):
        case = saved(folder, "base.m", written("base", [], case))
    return saved(folder, "study.toml", f"case = '{case}'\n{text}")
