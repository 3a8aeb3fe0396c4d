"""Going on with an existing run, if a call asks for that very run."""

import contextlib
import logging
import os
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from swarmkit.checkpoint.strategy import StrategyLike
from swarmkit.errors import InputError, short_repr
from swarmkit.io.text import PathLike
from swarmkit.machine.interface import AskTell, settings_of
from swarmkit.machine.settings import BUDGETS, Settings
from swarmkit.space.space import SpaceLike, conditions_of
from swarmkit.study.storage.database import AlreadyThere, Database

from .study import Study, file_of

_LOG = logging.getLogger("swarmkit")


def resume_study(path: PathLike, space: SpaceLike, strategy: StrategyLike, **options: Any) -> Study:
    """Create the study, or go on with it if it has these settings."""
    if not os.path.lexists(Database(path).path):
        with contextlib.suppress(AlreadyThere):
            return Study.create(path, space, strategy, **options)
    study = Study.open(path, strategy)
    resume(study, file_of(study).name, space, {name: one for name, one in options.items() if one is not None})
    return study


def resume(run: AskTell, name: str, space: SpaceLike, options: Mapping[str, Any]) -> None:
    """Extend the run to any larger budget among the `options`, and refuse any other difference.

    What has been revised stays as the run has it, so that the call which began the run still goes on.
    """
    stored = settings_of(run)
    budgets = {budget: getattr(stored, budget) for budget in BUDGETS}
    wanted = Settings.checked(space, run.strategy, **{**budgets, **options})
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
    if larger:
        run.extend(**larger)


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
