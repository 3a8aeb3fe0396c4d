"""A search space: variables by name."""

import math
from collections.abc import Iterable, Iterator, Mapping
from types import MappingProxyType
from typing import Any, Protocol, TypeAlias

import attrs
import numpy as np

from swarmkit.arrays import Bools, Floats
from swarmkit.errors import InputError, did_you_mean, short_repr

from .conditions import Condition, read_conditions
from .designs import Designs
from .formulas import Scope
from .variables import Choice, Integer, Real, Variable, position_of, to_value

MAX_VARIABLES = 100_000


class Bounded(Protocol):
    """SciPy's `Bounds`."""

    lb: Any
    ub: Any


SpaceLike: TypeAlias = (
    Mapping[str, Variable | Iterable[float]] | Iterable[Variable | Iterable[float]] | Bounded
)
_KINDS: dict[str, type[Variable]] = {"real": Real, "integer": Integer, "choice": Choice}


class Space(Mapping[str, Variable]):
    """A read-only mapping from name to variable.

    A candidate has three forms: *coordinates*, which strategies move; a *row* of `x`, which holds the
    values as numbers; and *params*, the values by name. For plain real variables the first two are the same.

    Args:
        space: A dict from name to a `(low, high)` pair, `Real`, `Integer` or `Choice`; a list of those,
            which are then called `x0`, `x1` and so on; or a `scipy.optimize.Bounds`.

    Raises:
        InputError: If there is no variable, there are more than 100,000, or one is not acceptable.

    Examples:
        >>> import swarmkit as sk
        >>> space = sk.Space({"heat": (20, 80), "layers": sk.Integer(1, 9)})
        >>> space.params([42.5, 3])
        {'heat': 42.5, 'layers': 3}
    """

    # The pickles of older releases have neither of these.
    _conditions: Mapping[str, Condition] = MappingProxyType({})
    _former: Mapping[str, Choice] = MappingProxyType({})

    def __init__(self, space: SpaceLike) -> None:
        if isinstance(space, Space):
            self._conditions, self._former = dict(space._conditions), dict(space._former)
        self._named: bool = space._named if isinstance(space, Space) else isinstance(space, Mapping)
        entries = list(space.items()) if isinstance(space, Mapping) else _numbered(space)
        if not entries:
            raise InputError("the space has no variables: give a (low, high) pair for each")
        if len(entries) > MAX_VARIABLES:
            raise InputError(f"the space has {len(entries)} variables, and the limit is {MAX_VARIABLES}")
        self._variables = {name: _variable(name, given) for name, given in entries}
        self._all_real = all(isinstance(variable, Real) for variable in self.values())

    def __getitem__(self, name: str) -> Variable:
        return self._variables[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._variables)

    def __len__(self) -> int:
        return len(self._variables)

    def __repr__(self) -> str:
        return f"Space({self._variables if self._named else list(self._variables.values())})"

    @property
    def bounds(self) -> Floats:
        """The least and greatest number of each column of `x`, as a `d × 2` array."""
        limits = [
            (0, len(v.options) - 1) if isinstance(v, Choice) else (v.low, v.high) for v in self.values()
        ]
        return np.array(limits, dtype=float)

    def params(self, row: Iterable[float]) -> dict[str, Any]:
        """The values of one row of `x`, by name.

        Args:
            row: A number for each variable. That of a choice is its option's position.

        Returns:
            A dict in which an integer's value is an `int`, and a choice's is the option itself. A variable
            whose condition does not hold is `None`.
        """
        numbers = np.asarray(row, dtype=float)
        pairs = zip(self._variables.items(), numbers.tolist(), strict=True)
        params = {name: to_value(variable, number) for (name, variable), number in pairs}
        if self._conditions:
            params |= {
                name: None for name, is_off in designs_of(self, numbers[None]).inactive.items() if is_off
            }
        return params


def with_conditions(space: Space, when: Mapping[str, str | None] | None) -> Space:
    """The space in which each variable that `when` names exists only under its condition; `None` lifts one.

    Raises:
        InputError: If a name is unknown, a condition cannot be read, or conditions form a circle.
    """
    if when is None:
        return space
    if not isinstance(when, Mapping):
        example = """{"dose": "additive != 'none'"}"""
        raise InputError(f"when takes a condition for each name, such as {example}, not {short_repr(when)}")
    conditional = Space(space)
    texts = {**conditions_of(space), **when}
    kept = {name: text for name, text in texts.items() if text is not None or name not in space}
    conditional._conditions = read_conditions(space, kept, space._former)
    return conditional


def conditions_of(space: Space) -> dict[str, str]:
    """The text of each condition, by the name of its variable."""
    return {name: condition.text for name, condition in space._conditions.items()}


def scope_of(space: Space) -> Scope:
    """What a rule may name."""
    return Scope(space, space._conditions, space._former)


def designs_of(space: Space, rows: Floats) -> Designs:
    """Rows of `x`, ready for formulas to be evaluated on them."""
    return Designs(dict(zip(space, np.moveaxis(rows, -1, 0), strict=True)), space._conditions)


def active(space: Space, rows: Floats) -> Bools:
    """Does each variable exist in each row of `x`?"""
    exists = np.ones(rows.shape, dtype=bool)
    if space._conditions:
        inactive = designs_of(space, rows).inactive
        for column, name in enumerate(space):
            if name in inactive:
                exists[..., column] = ~inactive[name]
    return exists


def reset_inactive(space: Space, rows: Floats) -> Floats:
    """The rows with each inactive variable at its low bound, so that equal designs have equal rows."""
    return np.where(active(space, rows), rows, space.bounds[:, 0]) if space._conditions else rows


def subspace(space: Space, names: Iterable[str]) -> Space:
    """These variables, and those on which their conditions depend."""
    needed = set(names)
    for name, condition in reversed(list(space._conditions.items())):
        if name in needed:
            needed.update(condition.parents)
    part = Space({name: variable for name, variable in space.items() if name in needed})
    part._conditions = {name: one for name, one in space._conditions.items() if name in needed}
    return part


def revised_space(space: Space, changes: Mapping[str, Any]) -> Space:
    """The space with other bounds or options for the variables that `changes` names.

    Raises:
        InputError: If a name is unknown, a variable changes its kind, or a condition no longer fits.
    """
    if not isinstance(changes, Mapping):
        raise InputError(f"name the variables that change, in a dict, not {short_repr(changes)}")
    variables = dict(space)
    for name, given in changes.items():
        if name not in space:
            raise InputError(f"{short_repr(name)} is not a variable{did_you_mean(str(name), space)}")
        variables[name] = _revised_variable(name, space[name], given)
    revised = Space(variables if space._named else list(variables.values()))
    former = {}
    for name, new in variables.items():
        known = space._former.get(name, space[name])
        if isinstance(new, Choice) and isinstance(known, Choice) and new is not known:
            gained = [option for option in new.options if position_of(known, option) is None]
            if len(known.options) + len(gained) > len(new.options):
                former[name] = Choice([*known.options, *gained], ordered=new.ordered and not gained)
    revised._former = former  # rules and conditions may still name the options that have gone
    return with_conditions(revised, conditions_of(space))


def _revised_variable(name: str, old: Variable, given: Any) -> Variable:
    """A bare pair changes only the bounds: the kind, the step and the scale stay."""
    new = _variable(name, given)
    if isinstance(old, Choice) != isinstance(new, Choice):
        wanted = "Choice" if isinstance(old, Choice) else "range"
        raise InputError(f"variable {short_repr(name)} must stay a {wanted}, not become {short_repr(given)}")
    if isinstance(old, Choice) or isinstance(new, Choice) or new is given:
        return new
    try:
        fields: dict[str, Any] = attrs.asdict(old) | {"low": new.low, "high": new.high}
        return type(old)(**fields)
    except InputError as error:
        raise InputError(f"variable {short_repr(name)}: {error}") from None


def is_named(space: Space) -> bool:
    """Did the user name the variables?"""
    return space._named


def objective_argument(space: Space, row: Floats) -> Any:
    """What an objective is called with: a dict if the space has names, else an array or a mixed list."""
    if space._named:
        return space.params(row)
    return row.copy() if space._all_real else list(space.params(row).values())


def space_to_data(space: Space) -> dict[str, Any]:
    """The space as a checkpoint stores it."""
    kinds = {kind: word for word, kind in _KINDS.items()}
    variables = [{"name": name, "type": kinds[type(one)], **_fields(one)} for name, one in space.items()]
    when = {"when": conditions_of(space)} if space._conditions else {}
    former = {"former": {name: _fields(one) for name, one in space._former.items()}} if space._former else {}
    return {"named": space._named, "variables": variables, **when, **former}


def _fields(variable: Variable) -> dict[str, Any]:
    """A step, an order and an integer's log scale are left out unless they are set, as in older formats."""
    if isinstance(variable, Choice):
        return {"options": list(variable.options)} | ({"ordered": True} if variable.ordered else {})
    unset = {"step": None} if isinstance(variable, Real) else {"step": 1, "log": False}
    return dict(field for field in attrs.asdict(variable).items() if field not in unset.items())


def space_from_data(data: Mapping[str, Any]) -> Space:
    """The space that `space_to_data` was given."""
    variables = {}
    for entry in map(dict, data["variables"]):
        name, kind = entry.pop("name"), entry.pop("type")
        if kind == "choice":
            entry.setdefault("ordered", False)
        variables[name] = _KINDS[kind](**entry)
    space = Space(variables if data["named"] else list(variables.values()))
    space._former = {name: Choice(**{"ordered": False} | one) for name, one in data.get("former", {}).items()}
    return with_conditions(space, data.get("when"))


def is_sequence(value: object) -> bool:
    """Does it hold items in a fixed order? Text does not count."""
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping | set | frozenset)


def _numbered(space: Any) -> list[tuple[str, Any]]:
    if hasattr(space, "lb") and hasattr(space, "ub"):  # scipy.optimize.Bounds, without importing SciPy
        space = np.column_stack(np.broadcast_arrays(np.atleast_1d(space.lb), space.ub)).tolist()
    if not is_sequence(space):
        raise InputError(
            f"the space must give every variable's bounds, as (low, high) pairs or a dict, "
            f"not {short_repr(space)}"
        )
    return [(f"x{column}", given) for column, given in enumerate(space)]


def _variable(name: object, given: Any) -> Variable:
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"a variable's name must be text that is not blank, not {short_repr(name)}")
    if isinstance(given, Real | Integer | Choice):
        return given
    pair = list(given) if is_sequence(given) else []
    if pair and all(isinstance(one, str) and any(map(str.isalpha, one)) for one in pair):
        raise InputError(
            f"variable {short_repr(name)}: write its options as swarmkit.Choice({short_repr(pair)})"
        )
    if len(pair) != 2:
        raise InputError(
            f"variable {short_repr(name)} needs a (low, high) pair, Real, Integer or Choice, "
            f"not {short_repr(given)}"
        )
    low, high = pair
    try:
        return Real(-math.inf if low is None else low, math.inf if high is None else high)
    except InputError as error:
        raise InputError(f"variable {short_repr(name)}: {error}") from None
