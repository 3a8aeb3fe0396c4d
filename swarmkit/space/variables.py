"""The kinds of variable, and their values as the numbers that a row of `x` holds."""

import functools
import math
from collections.abc import Iterable
from numbers import Number
from typing import Any, TypeAlias, TypeGuard

import numpy as np
from attrs import field, frozen

from swarmkit.errors import InputError, short_repr
from swarmkit.validation import LARGEST_INTEGER, check_bool, check_float, check_int

from .steps import STEP_TOLERANCE, Steps


def _check_range(low: float, high: float, log: bool) -> None:
    if low > high:
        raise InputError(f"the low bound {low:g} is above the high bound {high:g}")
    if check_bool("log", log) and low <= 0:
        raise InputError(f"a log-scaled variable needs a low bound above 0, not {low:g}")


def _check_step(low: float, high: float, step: float) -> None:
    if step <= 0:
        raise InputError(f"the step must be above 0, not {step:g}")
    if low < high and step > (high - low) * (1 + STEP_TOLERANCE):
        raise InputError(f"the step {step:g} is larger than the range from {low:g} to {high:g}")


@frozen(init=False)
class Real:
    """A real number in a range.

    Args:
        low: The least value.
        high: The greatest value.
        log: Search on a log scale, so that each decade gets as much room as any other.
        step: Ask only for `low`, `low + step`, `low + 2 * step` and so on, up to `high`. A result for a
            value between two steps can still be added.

    Raises:
        InputError: If a bound is not finite, the bounds are in the wrong order, a log scale does not start
            above 0, or the step does not fit the range.

    Examples:
        >>> import swarmkit as sk
        >>> optimizer = sk.Optimizer({"salt": sk.Real(0.1, 0.4, step=0.1)}, "lshade", max_evaluations=500)
        >>> {params["salt"] for params in optimizer.ask().params} <= {0.1, 0.2, 0.3, 0.4}
        True
    """

    low: float
    high: float
    log: bool
    step: float | None

    def __init__(self, low: float, high: float, log: bool = False, *, step: float | None = None) -> None:
        low, high = check_float("the low bound", low), check_float("the high bound", high)
        _check_range(low, high, log)
        if not math.isfinite(high - low):
            raise InputError(f"the range from {low:g} to {high:g} is too wide for floating point")
        if step is not None:
            _check_step(low, high, step := check_float("the step", step))
            if step < 1e-13 * max(-low, high) or not math.isfinite(high - low + max(-low, high) + step):
                raise InputError(f"floating point cannot count from {low:g} to {high:g} in steps of {step:g}")
        self.__attrs_init__(low, high, bool(log), step)


@frozen(init=False)
class Integer:
    """A whole number in a range.

    Args:
        low: The least value.
        high: The greatest value.
        log: Search on a log scale, so that 1 to 10 gets about as much room as 100 to 1,000.
        step: Ask only for `low`, `low + step`, `low + 2 * step` and so on, up to `high`. A result for a
            whole number between two steps can still be added.

    Raises:
        InputError: If a bound or the step is not a whole number, the bounds are in the wrong order, a log
            scale does not start above 0, or the step does not fit the range.

    Examples:
        >>> import swarmkit as sk
        >>> optimizer = sk.Optimizer({"rpm": sk.Integer(100, 1000, step=50)}, max_evaluations=20)
        >>> optimizer.ask(1).params[0]["rpm"] % 50
        0
    """

    low: int
    high: int
    log: bool
    step: int

    def __init__(self, low: int, high: int, log: bool = False, *, step: int = 1) -> None:
        limit = LARGEST_INTEGER // 4  # the halves on either side of a value must be exact too
        low = check_int("the low bound", low, -limit, limit)
        high = check_int("the high bound", high, -limit, limit)
        _check_range(low, high, log)
        _check_step(low, high, step := check_int("the step", step, 1, limit))
        self.__attrs_init__(low, high, bool(log), step)


def _options(given: Iterable[Any]) -> tuple[Any, ...]:
    # A set has no fixed order, so one seed would give different runs.
    if isinstance(given, str | bytes | set | frozenset) or not isinstance(given, Iterable):
        raise InputError(f"a choice takes a list of options, not {short_repr(given)}")
    options = tuple(one.item() if isinstance(one, np.generic) else one for one in given)
    if not options:
        raise InputError("a choice needs at least one option")
    seen = set()
    for option in options:
        storable = option is None or isinstance(option, str | int | float)
        if not storable or (isinstance(option, float) and not math.isfinite(option)):
            raise InputError(
                f"an option must be text, a finite number, a boolean or None, not {short_repr(option)}: "
                "list names, and look the objects up in your objective"
            )
        if (isinstance(option, bool), option) in seen:
            raise InputError(f"the option {short_repr(option)} is listed twice")
        seen.add((isinstance(option, bool), option))
    return options


def is_number(option: object) -> TypeGuard[float]:
    """Is an option a number? A boolean is none."""
    return isinstance(option, int | float) and not isinstance(option, bool)


@frozen(init=False, getstate_setstate=False)
class Choice:
    """One of several options. In a row of `x` it is the option's position in the list.

    Args:
        options: A list of texts, finite numbers, booleans or `None`.
        ordered: Are neighbouring options alike? Numbers are then ordered by their value, and other options
            as they are listed. By default, a choice is ordered if all of its options are numbers.

    Raises:
        InputError: If the list is empty, or an option is listed twice or is of another type.

    Examples:
        >>> import swarmkit as sk
        >>> sk.Space({"metal": sk.Choice(["steel", "copper"])}).params([1])
        {'metal': 'copper'}
        >>> sk.Choice([1, 2, 5, 10]).ordered
        True
    """

    options: tuple[Any, ...]
    # Not compared, so that the program which made a study before choices had an order still resumes it.
    ordered: bool = field(eq=False)

    def __init__(self, options: Iterable[Any], *, ordered: bool | None = None) -> None:
        options = _options(options)
        ordered = all(map(is_number, options)) if ordered is None else check_bool("ordered", ordered)
        self.__attrs_init__(options, ordered)

    @functools.cached_property
    def _positions(self) -> dict[tuple[bool, Any], int]:
        return {(isinstance(option, bool), option): place for place, option in enumerate(self.options)}

    def __repr__(self) -> str:
        is_default = self.ordered == all(map(is_number, self.options))
        return f"Choice(options={self.options!r}{'' if is_default else f', ordered={self.ordered}'})"

    def __getstate__(self) -> dict[str, Any]:
        return {"options": self.options, "ordered": self.ordered}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__attrs_init__(state["options"], state.get("ordered", False))  # older pickles have no order


Variable: TypeAlias = Real | Integer | Choice


def to_value(variable: Variable, number: float) -> Any:
    """The value behind a number in a row of `x`."""
    if isinstance(variable, Choice):
        return variable.options[int(number)]
    return int(number) if isinstance(variable, Integer) else number


def nearest_step(variable: Variable, number: float) -> float:
    """The number of a candidate that is nearest to this one, which must be within the bounds."""
    if isinstance(variable, Choice) or variable.step is None:
        return number
    return _nearest_step(variable.low, variable.high, variable.step, number)


@functools.lru_cache(maxsize=4096, typed=True)  # the rows of a file repeat a few steps
def _nearest_step(low: float, high: float, step: float, number: float) -> float:
    return _steps_of(low, high, step).round(np.array([number])).item()


@functools.lru_cache(maxsize=1024, typed=True)
def _steps_of(low: float, high: float, step: float) -> Steps:
    return Steps([(low, high, step)])


def to_number(variable: Variable, value: object) -> float:
    """A value as a row of `x` holds it. It may lie between two steps.

    Raises:
        InputError: If the variable cannot take the value.
    """
    if isinstance(variable, Real):
        if variable.step is not None:  # 0.1 + 0.2 is the step 0.3, even if that is the high bound
            number = check_float("the value", value)
            nearest = nearest_step(variable, min(max(number, variable.low), variable.high))
            value = nearest if abs(nearest - number) <= STEP_TOLERANCE * variable.step else number
        return check_float("the value", value, variable.low, variable.high)
    if isinstance(variable, Integer):
        return check_int("the value", value, variable.low, variable.high)
    if (position := position_of(variable, value)) is None:
        raise InputError(
            f"the value must be one of {short_repr(list(variable.options))}, not {short_repr(value)}"
        )
    return position


def position_of(choice: Choice, value: object) -> int | None:
    """The place of a value among the options, if it is one of them."""
    value = value.item() if isinstance(value, np.generic) else value
    if not isinstance(value, str | Number | None):  # such as an array
        return None
    return choice._positions.get((isinstance(value, bool), value))


def positions_by_rank(choice: Choice) -> list[int]:
    """The positions of the options, in the order in which a strategy sees them."""
    positions = list(range(len(choice.options)))
    if choice.ordered and all(map(is_number, choice.options)):
        positions.sort(key=choice.options.__getitem__)
    return positions
