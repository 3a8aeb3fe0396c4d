"""A strategy's state as strict-JSON data and back, exactly, with no pickle and no import."""

import base64
import dataclasses
import sys
import weakref
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from swarmkit.core.observations import Observations, arrays_of, drop_residuals, observed
from swarmkit.core.population import Population, keyed, rank_keys
from swarmkit.errors import InputError, StrategyError

# Classes that were encoded in this process. It finds those defined inside a function again.
_encoded_classes: "weakref.WeakValueDictionary[tuple[str, str], type]" = weakref.WeakValueDictionary()
_SCALARS = frozenset({type(None), bool, int, float, str})


class OutdatedState(InputError):
    """A stored value has a class that is gone, or that now has other fields."""


def field_names(kind: type) -> list[str] | None:
    """The fields of an attrs class, a dataclass or a named tuple; `None` for any other class."""
    if attrs.has(kind):
        return [field.name for field in attrs.fields(kind)]
    if dataclasses.is_dataclass(kind):
        return [field.name for field in dataclasses.fields(kind)]
    return list(kind._fields) if issubclass(kind, tuple) and hasattr(kind, "_fields") else None


def encode_array(array: Any) -> dict[str, Any]:
    if array.dtype.kind not in "biufc":
        raise StrategyError(f"a checkpoint holds arrays of numbers only, not of {array.dtype}")
    # The order in memory decides how sums round, so it is part of the value.
    order = "F" if array.flags.f_contiguous and not array.flags.c_contiguous else "C"
    data = base64.b64encode(array.tobytes(order)).decode()
    return {"dtype": array.dtype.str, "shape": list(array.shape), "order": order, "data": data}


def decode_array(data: dict[str, Any]) -> Any:
    flat = np.frombuffer(base64.b64decode(data["data"], validate=True), dtype=np.dtype(data["dtype"]))
    return flat.reshape([int(size) for size in data["shape"]], order=data["order"]).copy(order="K")


def encode(value: Any) -> Any:
    """Numbers other than small integers are tagged, so that no JSON library can change them."""
    if isinstance(value, np.generic) and not isinstance(value, str):
        return {"scalar": encode_array(np.asarray(value))}
    if value is None or isinstance(value, str | bool):
        return value
    if isinstance(value, int):
        return value if abs(value) < 2**53 else {"int": str(value)}
    if isinstance(value, float):
        return {"float": repr(value)}
    if isinstance(value, np.ndarray):
        return {"array": encode_array(value)}
    if isinstance(value, Population):
        tag = "observations" if isinstance(value, Observations) else "population"
        return {tag: [encode_array(array) for array in arrays_of(value)]}
    kind = type(value)
    if (names := field_names(kind)) is not None:
        _encoded_classes[kind.__module__, kind.__qualname__] = kind
        fields = {name: encode(getattr(value, name)) for name in names}
        return {"record": [kind.__module__, kind.__qualname__, fields]}
    if kind in (list, tuple):
        return {kind.__name__: [encode(one) for one in value]}
    if kind is dict:
        return {"dict": [[encode(key), encode(one)] for key, one in value.items()]}
    raise StrategyError(
        f"a checkpoint cannot hold a {kind.__name__}: build the state from populations, arrays, numbers, "
        "text, tuples, lists, dicts and attrs classes"
    )


def decode(data: Any, owner: type) -> Any:
    """The value that `encode` was given. `owner` is the strategy's class, near which records are defined."""
    if not isinstance(data, dict):
        return data
    ((tag, content),) = data.items()
    decoders: dict[str, Callable[[], Any]] = {
        "int": lambda: int(content),
        "float": lambda: float(content),
        "scalar": lambda: decode_array(content)[()],
        "array": lambda: decode_array(content),
        "population": lambda: keyed(*map(decode_array, content)),
        "observations": lambda: observed(*map(decode_array, content)),
        "list": lambda: [decode(one, owner) for one in content],
        "tuple": lambda: tuple(decode(one, owner) for one in content),
        "dict": lambda: {decode(key, owner): decode(one, owner) for key, one in content},
        "record": lambda: _decode_record(owner, *content),
    }
    return decoders[tag]()


def _decode_record(owner: type, module: str, name: str, fields: dict[str, Any]) -> Any:
    kind = _loaded_record_class(owner, module, name)
    names = field_names(kind) or []
    if set(names) != set(fields):
        raise OutdatedState(
            f"{name} was stored with the fields {sorted(fields)}, but now has {sorted(names)}"
        )
    values = [decode(fields[one], owner) for one in names]
    if issubclass(kind, tuple):
        return tuple.__new__(kind, values)
    record: Any = object.__new__(kind)  # with no call of __init__, so that a file cannot make code run
    for one, value in zip(names, values, strict=True):
        object.__setattr__(record, one, value)
    return record


def _loaded_record_class(owner: type, module: str, name: str) -> type:
    """Look beside the strategy first, since a user's file has another module name each time it changes."""
    found: list[Any] = []
    for home in (*(base.__module__ for base in owner.__mro__), module):
        place: Any = sys.modules.get(home)
        for part in name.split("."):
            place = getattr(place, "__dict__", {}).get(part)
        found.append(place)
    found.append(_encoded_classes.get((module, name)))
    records = [kind for kind in found if isinstance(kind, type) and field_names(kind) is not None]
    if not records:
        raise OutdatedState(f"the class {name} is not defined: define or import it beside the strategy")
    return next((kind for kind in records if kind.__module__ == module), records[0])


def freeze(state: Any) -> None:
    """Make a state's arrays read-only. A step that wrote into them would spoil checkpoints in silence."""
    kind = type(state)
    if kind is np.ndarray:
        state.setflags(write=False)
    elif kind is Population:
        state.x.setflags(write=False)
        rank_keys(state).setflags(write=False)
    elif kind is Observations:
        drop_residuals(state)
        for array in arrays_of(state):
            array.setflags(write=False)
    elif fields := getattr(state, "__attrs_attrs__", None):
        for field in fields:
            if type(part := getattr(state, field.name)) not in _SCALARS:
                freeze(part)
    elif isinstance(state, tuple | list | dict):
        for part in state.values() if isinstance(state, dict) else state:
            freeze(part)
