"""Time for a whole OPF evaluation, beside a bare flow of lightsim2grid.

Both start flat and stop at a mismatch of 1e-10, on the same candidates. The peer runs the quicker of its two
KLU solvers; only `ac_pf` is timed, with its computation of branch flows turned off.
"""

import importlib
import os
import re
import subprocess
import sys
import tempfile
import time

import numpy as np
from lightsim2grid.algorithm import AlgorithmType
from lightsim2grid.network import init_from_matpower
from tabulate import tabulate

import swarmkit as sk
from swarmkit.problems.power.opf.formulation import Formulation

CANDIDATES, REPEATS = 240, 15


def flat_case(name):
    case = getattr(importlib.import_module(f"pypower.{name}"), name)()
    case["bus"][:, 7:9] = 1, 0
    return case


def candidates(problem):
    """Up to a tenth of each range away from the case's own operating point, so that every flow converges."""
    low, high = problem.bounds.T
    moves = np.random.default_rng(0).uniform(-0.1, 0.1, (CANDIDATES, len(low)))
    return np.clip(problem.starts[0] + moves * (high - low), low, high)


def ours(problem, X, batch):
    started = time.process_time()
    for first in range(0, len(X), batch):
        problem.evaluate(X[first : first + batch])
    return (time.process_time() - started) / len(X)


def theirs(grid, flows):
    network, seconds = flows.network, 0.0
    for pg, vm, voltage in zip(flows.pg, flows.vm, flows.state.voltage, strict=True):
        for unit, bus in enumerate(network.gen_bus):
            grid.change_p_gen(unit, pg[unit] * network.base_mva)
            grid.change_v_gen(unit, vm[bus])
        start = np.ones(len(vm), dtype=complex)
        started = time.process_time()
        found = grid.ac_pf(start, 15, network.tolerance)
        seconds += time.process_time() - started
        grid.unset_changes()  # so that it keeps its matrices and their symbolic factorisation
        assert abs(found - voltage).max() < 1e-8, "the two flows differ"
    return seconds / len(flows.vm)


def peer_grid(case, algorithm):
    grid = init_from_matpower(case)
    grid.change_algorithm(algorithm)
    grid.deactivate_result_computation()
    return grid


def beside_lightsim2grid():
    rows = []
    for name in ("case39", "case118"):
        case = flat_case(name)
        problem = Formulation(case)
        X = candidates(problem)
        flows = problem.solve(X)[2]
        grids = [peer_grid(case, algorithm) for algorithm in (AlgorithmType.NR_KLU, AlgorithmType.NRSing_KLU)]
        for batch in (240, 30):
            turns = [(ours(problem, X, batch), min(theirs(g, flows) for g in grids)) for _ in range(REPEATS)]
            ratio = np.median([peer / own for own, peer in turns])
            rows.append((name, batch, *1e6 * np.median(turns, axis=0), ratio))
    print(
        tabulate(
            rows, ["case", "batch", "our µs", "lightsim2grid's µs", "times faster"], "github", floatfmt=".1f"
        )
    )


def beside_pypower():
    fast, reference = (Formulation("hvdc39", engine=engine) for engine in ("fast", "pypower"))
    X = candidates(fast)
    assert np.allclose(fast.evaluate(X[:10]).values, reference.evaluate(X[:10]).values, rtol=1e-9)
    turns = [(ours(fast, X, 240), ours(reference, X[:10], 10)) for _ in range(REPEATS)]
    row = "hvdc39", 240, *1e6 * np.median(turns, axis=0), np.median([peer / own for own, peer in turns])
    print(
        tabulate([row], ["case", "batch", "our µs", "PYPOWER's µs", "times faster"], "github", floatfmt=".1f")
    )


def compile_afresh():
    """Prints the time of the first evaluation, and counts the x86 or ARM floating-point instructions."""
    from swarmkit.problems.power.powerflow import elimination, kernel, newton

    problem, started = sk.get_problem("hvdc9-lindex"), time.process_time()
    problem.evaluate(problem.bounds.mean(axis=1))
    print(f"The first evaluation, which compiles, takes {time.process_time() - started:.1f} s.\n")
    rows = []
    for function in (elimination.eliminate, newton._linearise, kernel.evaluate):
        (code,) = function.inspect_asm().values()
        vector = len(re.findall(r"(?:add|sub|mul|div|sqrt)pd\b|f(?:add|sub|mul|div|sqrt)(?:\.2d|\s+v)", code))
        scalar = len(re.findall(r"(?:add|sub|mul|div|sqrt)sd\b|f(?:add|sub|mul|div|sqrt)\s+d", code))
        rows.append((function.__name__, vector, scalar))
    print(tabulate(rows, ["function, with all that it calls", "vector instructions", "scalar"], "github"))


if __name__ == "__main__":
    if sys.argv[1:] == ["--compile"]:
        compile_afresh()
    else:
        beside_lightsim2grid()
        print()
        beside_pypower()
        print(flush=True)
        with tempfile.TemporaryDirectory() as cache:
            subprocess.run(
                [sys.executable, __file__, "--compile"],
                env=os.environ | {"NUMBA_CACHE_DIR": cache},
                check=True,
            )
