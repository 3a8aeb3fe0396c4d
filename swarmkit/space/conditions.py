"""The conditions under which variables exist."""

import graphlib
from collections.abc import Mapping
from typing import NamedTuple

from swarmkit.errors import InputError, did_you_mean, short_repr

from .formulas import Scope, bind, names_in
from .syntax import MAX_SIZE, Node, parse
from .variables import Choice, Variable

MAX_CONDITIONS = 1000


class Condition(NamedTuple):
    """A variable exists where `statement` is true. `parents` are the variables that it names."""

    text: str
    statement: Node
    parents: list[str]


def read_conditions(
    variables: Mapping[str, Variable], when: Mapping[str, str | None], former: Mapping[str, Choice]
) -> dict[str, Condition]:
    """The condition of each variable in `when`. It comes after those of its parents.

    Raises:
        InputError: If a name is unknown, a condition cannot be read, or conditions form a circle.
    """
    if len(when) > MAX_CONDITIONS:
        raise InputError(f"there are more conditions than the limit of {MAX_CONDITIONS:,}")
    conditions, size = {}, 0
    for name, text in when.items():
        if name not in variables:
            hint = did_you_mean(str(name), variables)
            raise InputError(f"when names {short_repr(name)}, which is not a variable{hint}")
        try:
            if not isinstance(text, str):
                raise InputError("it must be a text, such as \"kernel == 'poly'\"")
            statement = bind(parse(text, variables), Scope(variables, when, former))
        except InputError as error:
            raise InputError(f"the condition {short_repr(text)} of {short_repr(name)}: {error}") from None
        conditions[name] = Condition(text, statement, names_in(statement))
        size += sum(1 for _ in statement.walk())
        if size > MAX_SIZE:
            raise InputError(f"the conditions have more terms than the limit of {MAX_SIZE:,}")
    graph = {name: conditions[name].parents for name in variables if name in conditions}
    try:
        order = list(graphlib.TopologicalSorter(graph).static_order())
    except graphlib.CycleError as error:
        circle = " needs ".join(map(short_repr, reversed(error.args[1])))
        raise InputError(f"a variable cannot depend on itself, but in the conditions {circle}") from None
    return {name: conditions[name] for name in order if name in conditions}
