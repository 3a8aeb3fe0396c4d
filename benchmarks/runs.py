"""Single runs, spread over the cores, for the benchmarks of quality."""

from loky import ProcessPoolExecutor

import swarmkit as sk

LEAST_ERROR = 1e-8


def error(problem, strategy, evaluations, seed):
    result = sk.minimize(problem, strategy=strategy, max_evaluations=evaluations, seed=seed, progress=False)
    return max(result.fun - problem.best_known, LEAST_ERROR)


def pool():
    return ProcessPoolExecutor(env={"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"})
