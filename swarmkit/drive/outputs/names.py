"""The names that a study's goal looks for in a program's output."""

from swarmkit.core.goal import FIXED_NAMES, RESIDUALS, Goal
from swarmkit.core.readings import spelt


def value_sources(goal: Goal) -> list[str]:
    """The outputs from which the goal's values come."""
    return list(goal.objectives if goal.fit is None else goal.fit.measured)


def curve_names(goal: Goal) -> set[str]:
    """The outputs that must be curves."""
    measured = {} if goal.fit is None else goal.fit.measured
    return {RESIDUALS, *(name for name, numbers in measured.items() if numbers.ndim)} - set(goal.objectives)


def is_free(name: str, goal: Goal) -> bool:
    """May a side result have this name as an output? Not if the name means something to the goal."""
    taken = {*FIXED_NAMES, *goal.objectives, *goal.names}
    return bool(name.strip()) and spelt(name, taken) not in taken
