"""Checks of single arguments, as functions and as attrs fields."""

import math
import numbers
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import attrs
import numpy as np

from swarmkit.errors import InputError, did_you_mean, short_repr

LARGEST_INTEGER = 2**53  # past it, floats and other languages' JSON readers lose digits


def check_int(name: str, value: object, least: int = 0, most: int = LARGEST_INTEGER) -> int:
    """`value` as an int. A float such as `1e4` counts, since budgets are often written so."""
    whole = isinstance(value, numbers.Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole:
        raise InputError(f"{name} must be a whole number, not {short_repr(value)}")
    number = int(value)  # type: ignore[call-overload]
    if not least <= number <= most:
        rule = f"at least {least}" if number < least else f"at most {most}"
        raise InputError(f"{name} must be {rule}, not {short_repr(number)}")
    return int(number)


def check_float(name: str, value: object, least: float = -math.inf, most: float = math.inf) -> float:
    """`value` as a finite float."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{name} must be a number, not {short_repr(value)}")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise InputError(f"{name} must be finite, not {short_repr(number)}")
    if not least <= number <= most:
        rule = f"at least {least:g}" if number < least else f"at most {most:g}"
        raise InputError(f"{name} must be {rule}, not {number:g}")
    return number


def check_bool(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be true or false, not {short_repr(value)}")
    return bool(value)


def check_option(name: str, value: object, options: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in options:
        raise InputError(f"{name} must be one of {', '.join(map(repr, options))}, not {short_repr(value)}")
    return value


def check_keys(keys: Iterable[Any], known: Sequence[str], what: str) -> None:
    for key in keys:
        if key not in known:
            hint = did_you_mean(str(key), known)
            raise InputError(f"{what} has no key {short_repr(key)}{hint}: it takes {', '.join(known)}")


def int_field(
    default: int | None, least: int, most: int = 1_000_000, derive: Callable[[Any], int] | None = None
) -> Any:
    """An attrs field for a count. It takes `None` only if that is its default.

    `derive` gives the count that `None` stands for, from the object's other fields: see `derived_values`.
    """

    def convert(value: object, field: "attrs.Attribute[Any]") -> int | None:
        return None if value is None and default is None else check_int(field.name, value, least, most)

    converter = attrs.Converter(convert, takes_field=True)
    return attrs.field(default=default, converter=converter, metadata={"derive": derive})


def derived_values(thing: Any) -> dict[str, int]:
    """By name, the counts that an object's fields stand for where they were left at `None`."""
    return {
        field.name: derive(thing)
        for field in (attrs.fields(type(thing)) if attrs.has(type(thing)) else ())
        if (derive := field.metadata.get("derive")) and getattr(thing, field.name) is None
    }


def float_field(default: float, least: float = -math.inf, most: float = math.inf) -> Any:
    def convert(value: object, field: "attrs.Attribute[Any]") -> float:
        return check_float(field.name, value, least, most)

    return attrs.field(default=default, converter=attrs.Converter(convert, takes_field=True))


def option_field(*options: str) -> Any:
    """An attrs field for one of several words. The first is the default."""
    return attrs.field(
        default=options[0], validator=lambda _, field, value: check_option(field.name, value, options)
    )


def as_number(result: Any, what: str = "a value") -> float:
    """One result as a float. `None` is `NaN`, and an array of one element is that element."""
    if type(result) is float:
        return result
    if result is None or result is np.ma.masked or type(result).__name__ == "NAType":  # pandas.NA
        return math.nan
    if is_labelled(result):
        result = result.to_numpy()
    if not isinstance(result, np.generic) and hasattr(result, "item") and math.prod(result.shape) == 1:
        return as_number(result.item(), what)  # an array of NumPy, JAX or PyTorch
    if isinstance(result, list | tuple) and len(result) == 1:
        return as_number(result[0], what)
    if not isinstance(result, str | bytes | complex | np.complexfloating | np.ndarray):
        try:
            return float(result)
        except OverflowError:
            return math.inf if result > 0 else -math.inf
        except (TypeError, ValueError, RuntimeError):
            pass
    raise InputError(
        f"{what} must be one real number, or None or NaN for a failure, not {short_repr(result)}"
    )


def is_labelled(given: object) -> bool:
    """Is it a series or a data frame, as pandas has them? Looping over a frame gives its labels."""
    return hasattr(given, "to_numpy") and hasattr(given, "to_dict")


def check_seconds(name: str, seconds: float | None) -> float | None:
    """A limit of time above 0, or `None` for no limit."""
    if seconds is not None and check_float(name, seconds) <= 0:
        raise InputError(f"{name} must be above 0 seconds, not {seconds:g}: leave it out for no limit")
    return None if seconds is None else float(seconds)
