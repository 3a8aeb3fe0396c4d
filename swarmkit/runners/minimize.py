"""The loop, run for you."""

from __future__ import annotations  # so that `help` shows the short names of types

import contextlib
import inspect
import math
import os
import time
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeAlias

from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from swarmkit.checkpoint.strategy import StrategyLike
from swarmkit.core.fit import FitLike
from swarmkit.core.problem import Problem
from swarmkit.errors import InputError, did_you_mean, short_repr
from swarmkit.machine.interface import settings_of
from swarmkit.machine.options import ObjectivesLike
from swarmkit.machine.settings import Settings
from swarmkit.optimizer import Optimizer
from swarmkit.runners.parallel.opening import WorkersLike, open_pool, worker_count
from swarmkit.space.points import PointsLike
from swarmkit.space.space import SpaceLike
from swarmkit.study.study import Study
from swarmkit.validation import check_bool, check_float, check_option, check_seconds

from .budgets import SEARCH_SHARE_OF_TIME, Pilot, TimePlan
from .chunks import ChunkEvaluator
from .claims import Claims
from .constraints import checked_constraints
from .dispatch import Ending
from .loop import Loop, LoopOptions
from .objective import UserObjective, check_takes_one_argument
from .progress import ProgressBar
from .request import RunRequest
from .result import MinimizeResult

ConstraintLike: TypeAlias = (
    Callable[..., object] | NonlinearConstraint | LinearConstraint | Bounds | Mapping[str, object]
)

SCIPY_WORDS = {"maxiter": "max_iterations", "maxfev": "max_evaluations", "bounds": "space", "rng": "seed"}


def minimize(
    objective: Callable[..., object] | Problem,
    space: SpaceLike | None = None,
    strategy: StrategyLike = "auto",
    *,
    max_evaluations: int | None = None,
    max_iterations: int | None = None,
    max_seconds: float | None = None,
    target: float | None = None,
    seed: int | None = None,
    maximize: bool = False,
    objectives: ObjectivesLike = None,
    x0: PointsLike | None = None,
    constraints: ConstraintLike | Iterable[ConstraintLike] | None = (),
    require: str | Iterable[str] = (),
    limits: str | Iterable[str] = (),
    fit: FitLike = None,
    when: Mapping[str, str] | None = None,
    candidates: PointsLike | None = None,
    patience: int | None = None,
    equality_tolerance: float = 1e-4,
    penalty: float | None = None,
    noisy: bool = False,
    polish: bool = False,
    vectorized: bool = False,
    workers: WorkersLike = 1,
    asynchronous: bool = False,
    timeout: float | None = None,
    on_error: str = "raise",
    study: str | os.PathLike[str] | Study | Optimizer | None = None,
    history: bool = True,
    callback: Callable[[MinimizeResult], object] | None = None,
    progress: bool | None = None,
    **options: object,
) -> MinimizeResult:
    """Minimise a function or a problem. Give at least one budget; the first to run out ends the run.

    With the same seed, the result does not depend on `workers`, unless `asynchronous`, `max_seconds`,
    `target` or `patience` lets the clock decide which evaluations are made.

    Args:
        objective: A `Problem`, or a function that returns a number, `None` or `NaN` for a failure, a dict of
            outputs by name, or an `Evaluation`. It gets a dict if the space has names, and else an array (a
            list, if some variable is an integer or a choice). With several objectives it returns a value for
            each, as a sequence or among its outputs.
        space: As for `Optimizer`. A problem has its own.
        strategy: A name, or a `Strategy`.
        max_evaluations: A budget of evaluations.
        max_iterations: A budget of iterations.
        max_seconds: A budget of time for this call. No evaluation begins after it, and those under way are
            finished.
        target: Stop once a feasible result is this good.
        seed: A whole number from 0. Without one, a seed is drawn and shown in the result.
        maximize: Look for the greatest value.
        objectives: Several objectives, as `{"mass": "min", "gain": "max"}` or as their number. A problem
            names its own.
        x0: One or more starting points, each a row of `x` or a dict by name.
        constraints: Functions with `g(x) <= 0`, or SciPy's constraint objects and dicts.
        require: Rules that every candidate keeps, such as `["a + b + c == 1", "x * y <= 32"]`.
        limits: What the objective's outputs must keep, such as `["haze <= 3", "5 <= ph <= 7"]`.
        fit: Measurements by output, as a dict or a `Fit`. The value is then the sum of squared differences
            between them and the objective's outputs.
        when: Conditions under which variables exist, such as `{"dose": "additive != 'none'"}`. Otherwise
            the objective gets `None` for that variable.
        candidates: A table of the only designs to evaluate, as for `x0` or as a dict of columns.
        patience: Stop after so many results in a row without a gain.
        equality_tolerance: How far a SciPy equality constraint may be missed.
        penalty: Let the strategy rank by `value + penalty * violation**2`, rather than feasible first.
        noisy: The results scatter. `fun` is then an estimate, and `error` its standard error.
        polish: Keep part of the budget to refine the best point with a local solver.
        vectorized: The function, and constraints that are plain functions, take one candidate in each row.
        workers: A number of processes, -1 for all cores, an executor or a Dask client.
        asynchronous: Give a worker its next candidate as soon as it is free, without waiting for a round.
        timeout: The seconds after which one evaluation is ended, and fails. The objective then runs in
            another process, even with one worker.
        on_error: "raise" lets an exception in the objective through, with the work so far as its
            `partial_result`. "fail" counts it as a failed evaluation.
        study: A file that keeps every result, so that the same call goes on where it stopped; or a `Study`
            or an `Optimizer` to go on with. A study's candidates that a plain `ask` has handed out are left
            to whoever asked for them.
        history: Keep every trial in memory. Without it, memory does not grow.
        callback: Gets the result so far after each iteration. Return true or raise `StopIteration` to stop.
        progress: Show a bar. By default, only on a terminal.
        **options: Any other name is refused, with a hint at the right one.

    Returns:
        `x`, `params`, `fun`, `outputs`, `violation` and `feasible` of the best point; `success`, `status`,
        `message`, `nfev`, `nit` and `seed`; and the `optimizer` or study. With several objectives, the first
        four have an entry for each point of the front. Polish adds `polished` and `polish_nfev`.

    Raises:
        InputError: If an argument, or what the objective returns, is not acceptable.
        SwarmkitError: If the study's file or the Dask scheduler is lost. What was told is kept.

    Examples:
        >>> import swarmkit as sk
        >>> result = sk.minimize(lambda x: (x[0] - 2) ** 2, [(-5, 5)], max_evaluations=500, target=1e-6)
        >>> result.message, round(result.params["x0"], 2)
        ('The target is reached', 2.0)
    """
    arguments = dict(locals())
    began = time.monotonic()
    _check_call(objective, callback, options)
    tolerant = check_option("on_error", on_error, ("raise", "fail")) == "fail"
    seconds, timeout = check_seconds("max_seconds", max_seconds), check_seconds("timeout", timeout)
    workers = workers if hasattr(workers, "submit") else worker_count(workers, otherwise=", or an executor")
    request = RunRequest(arguments)
    if not isinstance(objective, Problem):
        check_takes_one_argument(objective, request.space)
    extra_constraints = checked_constraints(constraints, len(request.space))
    tolerance = check_float("equality_tolerance", equality_tolerance, 0)
    vectorized = check_bool("vectorized", vectorized)
    if vectorized or any(one.from_scipy for one in extra_constraints):
        request.check_order_of_variables()

    optimizer = None if request.needs_pilot else request.open()
    settings = request.provisional_settings() if optimizer is None else settings_of(optimizer)
    own_space = request.own_space if settings.revisions else settings.space
    source = UserObjective(objective, own_space, settings.goal, vectorized, extra_constraints, tolerance)
    work = ChunkEvaluator(source, settings.seed, tolerant, _target_range(settings))
    deadline = began + (seconds or math.inf)
    search_deadline = (
        began + SEARCH_SHARE_OF_TIME * seconds if seconds and request.polish_budget else deadline
    )
    with open_pool(work, workers, timeout=timeout) as pool:
        pilot = None
        if optimizer is None:
            pilot = Pilot(pool, settings, search_deadline)
            optimizer = request.open(
                max_evaluations=pilot.budget(study is not None), x0=pilot.x0, seed=work.seed
            )
        claims = Claims(optimizer, takes_unmarked=True)
        loop = Loop(optimizer, pool, claims, LoopOptions(source.batched, timeout is not None, callback))
        try:
            with claims.held(), ProgressBar(optimizer, progress) as bar:
                if pilot:
                    loop.take_over(pilot)
                plan = TimePlan(optimizer, search_deadline) if request.is_by_time else None
                loop.dispatch(bar, search_deadline, plan)
                if polish and loop.ending in (Ending.NOT_YET, Ending.TIME):
                    loop.polish(bar, deadline, request.polish_budget)
        except BaseException as error:
            _attach_work(error, loop)
            raise
    return loop.result()


def _check_call(objective: object, callback: object, options: dict[str, Any]) -> None:
    for name in options:
        known = inspect.signature(minimize).parameters
        hint = f" (use {SCIPY_WORDS[name]})" if name in SCIPY_WORDS else did_you_mean(name, known)
        raise InputError(
            f"minimize has no option {short_repr(name)}{hint}; "
            'a strategy\'s parameters go in get_strategy("name", parameter=...)'
        )
    if not callable(objective) and not isinstance(objective, Problem):
        raise InputError(
            f"the objective must be a function or a problem, as from get_problem, not {short_repr(objective)}"
        )
    if callback is not None and not callable(callback):
        raise InputError(f"callback must be a function, not {short_repr(callback)}")


def _target_range(settings: Settings) -> tuple[float, float] | None:
    if (target := settings.target) is None:
        return None
    return (target, math.inf) if settings.maximize else (-math.inf, target)


def _attach_work(error: BaseException, loop: Loop) -> None:
    with contextlib.suppress(Exception):  # nothing here may hide the user's own exception
        result = loop.result()
        error.partial_result = result  # type: ignore[attr-defined]
        if result.nfev:
            error.add_note(
                f"swarmkit kept {result.nfev} evaluations: see this exception's partial_result, "
                "and go on with minimize(objective, study=error.partial_result.optimizer)."
            )
