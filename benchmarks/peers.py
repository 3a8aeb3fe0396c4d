"""Other libraries' optimizers as rivals: functions `solve(objective, bounds, max_evaluations, seed)`.

Each has its default settings, works in the unit cube, and starts again whenever it stops. Unlike `scipy:NAME`
it begins at the centre of the box or at a given start, which helps it when evaluations are few.
"""

import warnings

import numpy as np

import swarmkit as sk
from swarmkit.comparisons.rivals.objective import CountedObjective
from swarmkit.comparisons.rivals.rival import find_rival

FIRST_STEP = 0.2


def run(solve, problem, budget, seed, /, **parameters):
    """One run outside a comparison. The result has the best design `x`, and a `curve()` by evaluation."""
    objective = CountedObjective(problem, range(1, budget + 1), seed)
    with warnings.catch_warnings(action="ignore"):
        find_rival(solve, parameters).run(objective)
    return objective


def one_at_a_time(objective, bounds, max_evaluations, seed, start=None):
    """`auto`, told each result before it is asked again, as most peers are."""
    options = {"x0": None if start is None else [start], "seed": objective.seed, "asynchronous": True}
    optimizer = sk.Optimizer(bounds, max_evaluations=max_evaluations, **options)
    while not optimizer.done:
        batch = optimizer.ask(1)
        optimizer.tell(batch, objective.evaluate(batch.x))
    return optimizer


def in_unit_cube(function, bounds):
    low, high = bounds.T
    return lambda shares: function(low + np.asarray(shares) * (high - low))


def starts(bounds, seed, first=None):
    """Points of the unit cube: the first start or else the centre, and then random ones for the restarts."""
    rng, (low, high) = np.random.default_rng(seed), bounds.T
    yield np.full(len(low), 0.5) if first is None else (first - low) / (high - low)
    while True:
        yield rng.uniform(0.1, 0.9, len(low))


def cobyqa(objective, bounds, max_evaluations, seed, start=None, radius=FIRST_STEP):
    from scipy.optimize import minimize

    value, cube = in_unit_cube(objective, bounds), [(0, 1)] * len(bounds)
    options = {"initial_tr_radius": radius, "final_tr_radius": 1e-9}  # the last allows errors of 1e-8
    for point in starts(bounds, seed, start):
        minimize(value, point, method="COBYQA", bounds=cube, options=options)


def pycma(objective, bounds, max_evaluations, seed):
    """Each restart has twice the population (IPOP)."""
    import cma

    points, values = starts(bounds, seed), in_unit_cube(objective, bounds)
    options = {"bounds": [0, 1], "seed": seed, "verbose": -9}
    cma.fmin2(
        None, lambda: next(points), FIRST_STEP, options, restarts=9, parallel_objective=lambda X: [*values(X)]
    )


def lq_pycma(objective, bounds, max_evaluations, seed):
    """pycma with its linear-quadratic surrogate."""
    import cma

    options = {"bounds": [0, 1], "seed": seed, "verbose": -9}
    for point in starts(bounds, seed):
        cma.fmin_lq_surr2(in_unit_cube(objective, bounds), point, FIRST_STEP, options)


def ngopt(objective, bounds, max_evaluations, seed):
    import nevergrad as ng

    cube, value = ng.p.Array(shape=(len(bounds),), lower=0, upper=1), in_unit_cube(objective, bounds)
    cube.random_state = np.random.RandomState(seed)
    optimizer = ng.optimizers.NGOpt(cube, budget=max_evaluations)
    for _ in range(max_evaluations):
        candidate = optimizer.ask()
        optimizer.tell(candidate, value(candidate.value))


def tpe(objective, bounds, max_evaluations, seed):
    import optuna

    def value(trial):
        return objective([trial.suggest_float(f"x{place}", *ends) for place, ends in enumerate(bounds)])

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed)).optimize(value, max_evaluations)


def finite_residuals(objective, bounds):
    return in_unit_cube(
        lambda x: np.clip(np.nan_to_num(objective.evaluate(x).residuals[0]), -1e50, 1e50), bounds
    )


def dfols(objective, bounds, max_evaluations, seed, start=None, has_noise=False):
    import dfols

    cube = np.zeros(len(bounds)), np.ones(len(bounds))
    options = {"rhobeg": 0.1, "maxfun": 10**6, "objfun_has_noise": has_noise, "do_logging": False}
    for point in starts(bounds, seed, start):
        dfols.solve(finite_residuals(objective, bounds), point, bounds=cube, **options)


def least_squares(objective, bounds, max_evaluations, seed, start=None, spacing=None):
    from scipy.optimize import least_squares

    for point in starts(bounds, seed, start):
        least_squares(finite_residuals(objective, bounds), point, bounds=(0, 1), diff_step=spacing)
