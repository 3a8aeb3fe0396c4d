"""Whether a call that names an existing run asks for that very run."""

import logging
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from swarmkit.errors import InputError, short_repr
from swarmkit.machine.settings import BUDGETS, Settings
from swarmkit.space.space import conditions_of

_LOG = logging.getLogger("swarmkit")


def larger_budgets(
    name: str, stored: Settings, wanted: Settings, options: Mapping[str, Any]
) -> dict[str, int]:
    """The budgets that the call raises. Any other difference in the `options` that it gives is refused.

    What has been revised stays as the run has it, so that the call which began the run still goes on.
    """
    revised = {what for revision in stored.revisions for what, _, _ in revision.changes}
    revised |= {f"a space whose {name} is" for name in stored.space if f"variable {name}" in revised}
    if "objectives" in revised:
        revised.add("maximize")
    larger = {}
    for setting, has, given in _differences(stored, wanted, options):
        if setting in BUDGETS and has is not None and given > has:
            larger[setting] = given
        elif setting in revised or (revised and setting == "x0"):
            _LOG.warning("%s has been revised, and goes on with %s %s", name, setting, short_repr(has, 200))
        else:
            raise InputError(
                f"{name} was made with {setting} {short_repr(has, 200)}, not {short_repr(given, 200)}: "
                "give the same to go on with it, or name another file to start anew"
            )
    return larger


def _differences(
    stored: Settings, wanted: Settings, options: Mapping[str, Any]
) -> Iterator[tuple[str, Any, Any]]:
    # Columns and values come in the order of their names, which the equality of dicts ignores.
    pairs: dict[str, tuple[Any, Any]] = {"a space of the variables": (list(stored.space), list(wanted.space))}
    pairs |= {f"a space whose {name} is": (one, wanted.space.get(name)) for name, one in stored.space.items()}
    pairs["maximize"] = stored.maximize, wanted.maximize
    pairs["objectives"] = list(stored.objectives.items()), list(wanted.objectives.items())
    if "when" in options or conditions_of(wanted.space):
        conditions = conditions_of(stored.space), conditions_of(wanted.space)
        pairs |= {f"when {name}": (conditions[0].get(name), conditions[1].get(name)) for name in stored.space}
    for option in sorted(options.keys() - {"history", "when"}, key=lambda one: (one in BUDGETS, one)):
        pairs.setdefault(option, (getattr(stored, option), getattr(wanted, option)))
    for setting, pair in pairs.items():
        has, given = (one.tolist() if isinstance(one, np.ndarray) else one for one in pair)
        if has != given:
            yield setting, has, given
