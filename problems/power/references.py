"""An objective of the user's that a command or an experiment file names as `FILE.py:FUNCTION`."""

import os
from collections.abc import Callable
from typing import Any

from swarmkit.errors import InputError, SwarmkitError
from swarmkit.plugins.loading import format_exception, is_reference, load_reference


def with_functions(objective: Any) -> Any:
    """The objective or the list of several, with each function loaded that it names."""
    if isinstance(objective, list):
        return list(map(_loaded, objective))
    if not isinstance(objective, str) or not is_reference(objective):
        return objective
    path, _, name = objective.rpartition(":")
    is_one = name.isidentifier() and os.path.isfile(path)  # noqa: PTH113 (never raises)
    return list(map(_loaded, [objective] if is_one else objective.split(",")))  # a path may hold commas


def _loaded(part: Any) -> Any:
    return _guarded(part.strip()) if isinstance(part, str) and is_reference(part.strip()) else part


def _guarded(reference: str) -> Callable[[Any], Any]:
    """The user's function, whose exceptions become one message."""
    function = load_reference(reference)
    if not callable(function):
        raise InputError(f"{reference} must be a function that takes the solved flow")

    def guarded(flow: Any) -> Any:
        try:
            return function(flow)
        except Exception as error:
            raise SwarmkitError(f"the objective {reference} failed: {format_exception(error)}") from error

    guarded.__name__ = reference.rpartition(":")[2]
    return guarded
