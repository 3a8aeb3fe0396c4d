"""The function that `scipy.optimize.minimize` calls."""

import inspect
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult, OptimizeWarning

from swarmkit.arrays import Floats
from swarmkit.errors import InputError, did_you_mean, short_repr
from swarmkit.runners.minimize import SCIPY_WORDS, minimize
from swarmkit.space.space import Space, is_named
from swarmkit.space.variables import Choice, nearest_step

_EVALUATIONS_PER_VARIABLE = 2000
_STOPPED = 99  # the status that SciPy's own methods give when the callback stops them


def swarmkit_method(
    fun: Callable[..., Any],
    x0: Floats,
    args: tuple[Any, ...] = (),
    *,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., Any] | None = None,
    disp: bool = False,
    **options: Any,
) -> OptimizeResult:
    """Pass this as `method=` to `scipy.optimize.minimize`, which calls it.

    Args:
        fun: The objective, called as `fun(x, *args)`.
        x0: A starting point, which is evaluated first.
        args: Further arguments of `fun`.
        bounds: Finite limits, as pairs or a `Bounds`. A `swarmkit.Real` or `swarmkit.Integer` in place of a
            pair gives that variable steps or a log scale.
        constraints: SciPy's constraint objects and dicts. `fun` is not called where a constraint with
            `keep_feasible` is broken.
        callback: Called after each iteration, in either of SciPy's forms.
        disp: Show a progress bar.
        **options: `maxfev`, `maxiter`, and the keywords of `swarmkit.minimize`, such as `strategy`, `seed`,
            `workers` and `asynchronous`. The default budget is 2000 evaluations for each variable. An unknown
            option gets a warning, as from SciPy's own methods.

    Returns:
        The result of `swarmkit.minimize`, with the summed violation also as `maxcv`.

    Raises:
        InputError: There are no finite bounds, or an argument is not acceptable.

    Examples:
        >>> from scipy.optimize import minimize, rosen
        >>> from swarmkit.adapters.scipy import swarmkit_method
        >>> options = {"strategy": "lshade", "seed": 1}
        >>> minimize(rosen, [0, 0], method=swarmkit_method, bounds=[(-2, 2)] * 2, options=options).x.round(2)
        array([1., 1.])
    """
    if unused := [name for name in ("jac", "hess", "hessp", "tol") if options.pop(name, None) is not None]:
        _warn(f"{', '.join(unused)} will not be used: the strategies spend their budget on values alone")
    for theirs, ours in SCIPY_WORDS.items():
        if (given := options.pop(theirs, None)) is not None:
            if options.get(ours) is not None:
                raise InputError(f"{theirs} and {ours} are the same option: give one of them")
            options[ours] = given
    _drop_unknown(options)
    if all(options.get(budget) is None for budget in ("max_iterations", "max_evaluations", "max_seconds")):
        options["max_evaluations"] = _EVALUATIONS_PER_VARIABLE * len(x0)
    if disp:
        options.setdefault("progress", True)

    space = _space(bounds, len(x0))
    start = _nearest_start(space, x0)
    result = minimize(
        _with_arguments(fun, args),
        space,
        x0=start,
        constraints=constraints,
        callback=_in_scipys_form(callback) if callable(callback) else callback,
        **options,
    )
    if result.status == 1:
        result.update(success=False, status=_STOPPED)
    result.update(x=start if result.x is None else result.x, maxcv=result.violation)
    return result


def _with_arguments(fun: Callable[..., Any], args: tuple[Any, ...]) -> Callable[[Any], Any]:
    """A closure travels to workers whole, so they need not import this module and SciPy."""
    return lambda x: fun(np.asarray(x, dtype=float), *args)  # with whole numbers in the space, x is a list


def _drop_unknown(options: dict[str, Any]) -> None:
    known = inspect.signature(minimize).parameters.keys() - {"objective", "space", "options"}
    if unknown := [name for name in options if name not in known]:
        hints = (name + did_you_mean(name, [*known, *SCIPY_WORDS]) for name in unknown)
        _warn(f"Unknown solver options: {', '.join(hints)}", depth=1)
        for name in unknown:
            del options[name]


def _nearest_start(space: Space, x0: Floats) -> Floats:
    start = np.clip(x0, *space.bounds.T)
    if (np.abs(start - x0) > 0).any():
        _warn("x0 is outside the bounds, and was moved onto them", depth=1)
    return np.array([nearest_step(*pair) for pair in zip(space.values(), start.tolist(), strict=True)])


def _warn(message: str, depth: int = 0) -> None:
    warnings.warn(message, OptimizeWarning, stacklevel=4 + depth)  # past SciPy's minimize, at its caller


def _space(bounds: Any, dim: int) -> Space:
    if bounds is None:
        raise InputError(
            "the strategies search a box: give bounds=, a finite (low, high) pair for each variable"
        )
    space = Space(bounds)
    if is_named(space) or any(isinstance(variable, Choice) for variable in space.values()):
        raise InputError(
            f"bounds must be pairs or a Bounds, not {short_repr(bounds)}: for that, use swarmkit.minimize"
        )
    if len(space) == 1:  # SciPy repeats a single pair
        return Space(list(space.values()) * dim)
    if len(space) != dim:
        raise InputError(f"x0 has {dim} values, but bounds has {len(space)} pairs")
    return space


def _in_scipys_form(callback: Callable[..., Any]) -> Callable[[Any], None]:
    """As in SciPy, the name of its parameter says what it gets, and only `StopIteration` stops the run."""
    try:
        takes_result = set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except ValueError:  # some built-in functions have no signature
        takes_result = False

    def call(result: Any) -> None:
        if result.x is None:
            return
        if takes_result:
            callback(intermediate_result=result)
        else:
            callback(result.x)

    return call
