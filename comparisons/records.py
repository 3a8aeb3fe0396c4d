"""What a comparison records: its runs, and the strategies and problems that they belong to."""

import math
from typing import Any

import numpy as np
from attrs import Factory, evolve, field, frozen

from swarmkit.arrays import Floats
from swarmkit.errors import InputError, did_you_mean, short_repr
from swarmkit.validation import check_float

MAX_STRATEGIES = 50
MAX_PROBLEMS = 1_000
MAX_RUNS = 1_000_000
LONGEST_LABEL = 100
_JOINERS = dict.fromkeys((0x200C, 0x200D))  # unseen, but part of Persian words and of emoji


@frozen(eq=False)
class RunRecord:
    """The end of one run. A run that crashed, or in which every evaluation failed, has the value NaN."""

    problem: str
    strategy: str
    run: int
    seed: int | None = None
    value: float = math.nan
    violation: float = 0.0
    evaluations: int | None = None
    seconds: float | None = None
    error: str | None = None
    """Why the run has no value."""
    x: Floats = field(factory=lambda: np.empty(0), repr=False)
    curve: Floats = field(factory=lambda: np.empty(0), repr=False)
    """The best feasible value at each of the problem's marks; NaN while there is none."""
    details: dict[str, Any] | None = field(default=None, repr=False)
    """`describe(x)`, for a problem that verifies its solutions."""
    front: Floats = field(factory=lambda: np.empty((0, 0)), repr=False)
    """With several objectives, the feasible values that none dominates. `value` is then their hypervolume."""
    designs: Floats = field(factory=lambda: np.empty((0, 0)), repr=False)
    """The design of each point of `front`, as a row; empty if they are too many to store."""

    @property
    def crashed(self) -> bool:
        return (math.isnan(self.value) and not len(self.front)) or math.isnan(self.violation)

    @property
    def feasible(self) -> bool:
        return not self.crashed and self.violation == 0


@frozen(kw_only=True)
class StrategyRecord:
    """A strategy as a result folder describes it."""

    name: str | None = None
    """What `get_strategy` takes, if there is such a name."""
    title: str = ""
    source: str = ""
    stored: dict[str, Any] | None = None
    """The class and its parameters, as a checkpoint describes them."""
    code: str | None = None
    """A digest of the source, for a user's own class or function."""
    polish: bool = False
    own_loop: bool = False
    """Is it a rival that calls the objective itself, rather than a `Strategy`?"""
    resolved: dict[str, str] = Factory(dict)
    """By problem, the other strategy that this one chose, as `auto` does."""
    resolved_parameters: dict[str, dict[str, Any]] = Factory(dict)
    """By problem, the parameters that were run, where they are not those given."""

    @property
    def parameters(self) -> dict[str, Any]:
        """As they were given, in a checkpoint's encoding."""
        return (self.stored or {}).get("parameters") or {}

    @property
    def is_plugin(self) -> bool:
        return self.stored is not None and not (self.stored["module"] or "").startswith("swarmkit.")


@frozen(kw_only=True)
class ProblemRecord:
    """A problem and its budget, as a result folder describes them."""

    name: str | None = None
    """What `get_problem` takes, if there is such a name."""
    title: str = ""
    kind: str = ""
    options: dict[str, Any] = Factory(dict)
    code: str | None = None
    dim: int | None = None
    space: str = ""
    """A digest of the variables and their bounds."""
    data_source: str = ""
    best_known: float | None = None
    unit: str = "evaluations"
    budget: int | None = None
    marks: tuple[int, ...] = ()
    """The evaluations or iterations at which each run's curve is taken."""
    objectives: tuple[str, ...] = ()
    """Their names, if there are several."""
    corners: tuple[tuple[float, ...], ...] = ()
    """The ideal and the nadir point of the true front, if the problem knows them."""


@frozen(kw_only=True)
class ExperimentSetup:
    """All that is known of a set of runs besides their results. Strategies and problems go by label."""

    kind: str
    """`compare`, `reproduce`, `quick`, or `csv` for the runs of other tools."""
    seed: int | None
    strategies: dict[str, StrategyRecord]
    problems: dict[str, ProblemRecord]
    runs: int | None = None
    """The most runs that were asked for."""
    versions: list[dict[str, str]] = Factory(list)
    """Each set of software that has added runs."""
    reference: str | None = None
    """The strategy that the user wants all others tested against."""
    by_hypervolume: bool = False
    """Is a run's value the hypervolume of several objectives, so that higher is better?"""

    def with_reference(self, label: str | None) -> "ExperimentSetup":
        """The setup with this reference: a label in any letter case, or a name. `None` changes nothing."""
        if label is None:
            return self
        wanted = checked_label(label)
        found = [one for one in self.strategies if one == wanted] or [
            one
            for one, record in self.strategies.items()
            if wanted.lower() in (one.lower(), (record.name or "").lower())
        ]
        found = found or [one for one in self.strategies if one.lower().endswith(f":{wanted.lower()}")]
        if len(found) != 1:
            raise InputError(
                f"the reference must be the label of one strategy, not {short_repr(label)}"
                f"{did_you_mean(wanted, self.strategies)}: choose from {', '.join(self.strategies)}"
            )
        return evolve(self, reference=found[0])


def checked_label(label: object) -> str:
    """The label with single spaces, if it is printable text of a fair length."""
    text = " ".join(label.split()) if isinstance(label, str) else ""
    if not text or len(text) > LONGEST_LABEL or not text.translate(_JOINERS).isprintable():
        raise InputError(
            f"a label must be 1 to {LONGEST_LABEL} printable characters, not {short_repr(label)}"
        )
    return text


def checked_seconds(seconds: object) -> float | None:
    """A run's time, if it is known. The limit keeps a sum of times finite."""
    return None if seconds is None else check_float("seconds", seconds, 0, 1e12)


def check_size(strategies: int, problems: int, runs: int) -> None:
    """Raise an `InputError` if one of these counts is past its limit."""
    for count, most, what in (
        (strategies, MAX_STRATEGIES, "strategies"),
        (problems, MAX_PROBLEMS, "problems"),
        (runs, MAX_RUNS, "runs"),
    ):
        if count > most:
            raise InputError(f"a comparison may have {most:,} {what} at most, not {count:,}: split it up")


def all_have_several_objectives(problems: dict[str, ProblemRecord]) -> bool:
    """Are the runs to be ranked by hypervolume? A mix of both kinds of problem raises an `InputError`."""
    kinds = {bool(record.objectives): label for label, record in problems.items()}
    if len(kinds) > 1:
        raise InputError(
            f"{kinds[True]} has several objectives and {kinds[False]} has one, so their results cannot share "
            "a table: compare each kind in a folder of its own"
        )
    return True in kinds


def checked_corners(corners: list[list[Any]], objectives: int) -> tuple[tuple[float, ...], ...]:
    """The ideal and the nadir point, as finite numbers that span a box."""
    points = tuple(tuple(check_float("an ideal or nadir value", one) for one in point) for point in corners)
    if [len(point) for point in points] != [objectives] * 2 or not np.less(points[0], points[1]).all():
        raise InputError(
            f"ideal and nadir must each have {objectives} values, and each of ideal's must be lower"
        )
    return points
