"""Whether a call that names an existing run asks for that very run."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from swarmkit.errors import InputError, short_repr
from swarmkit.machine.settings import BUDGETS, Settings


def larger_budgets(
    name: str, stored: Settings, wanted: Settings, options: Mapping[str, Any]
) -> dict[str, int]:
    """The budgets that the call raises. Any other difference in the `options` that it gives is refused."""
    larger = {}
    for setting, has, given in _differences(stored, wanted, options):
        if setting not in BUDGETS or has is None or given < has:
            raise InputError(
                f"{name} was made with {setting} {short_repr(has, 200)}, not {short_repr(given, 200)}: "
                "give the same to go on with it, or name another file to start anew"
            )
        larger[setting] = given
    return larger


def _differences(
    stored: Settings, wanted: Settings, options: Mapping[str, Any]
) -> Iterator[tuple[str, Any, Any]]:
    # Columns and values come in the order of their names, which the equality of dicts ignores.
    pairs: dict[str, tuple[Any, Any]] = {"a space of the variables": (list(stored.space), list(wanted.space))}
    pairs |= {f"a space whose {name} is": (one, wanted.space.get(name)) for name, one in stored.space.items()}
    pairs["maximize"] = stored.maximize, wanted.maximize
    pairs["objectives"] = list(stored.objectives.items()), list(wanted.objectives.items())
    for option in sorted(options.keys() - {"history"}, key=lambda one: (one in BUDGETS, one)):
        pairs.setdefault(option, (getattr(stored, option), getattr(wanted, option)))
    for setting, pair in pairs.items():
        has, given = (one.tolist() if isinstance(one, np.ndarray) else one for one in pair)
        if has != given:
            yield setting, has, given
