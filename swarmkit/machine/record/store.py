"""Where a run is kept: the one interface behind `Optimizer`, in memory, and `Study`, in SQLite."""

import math
from abc import ABC, abstractmethod
from typing import Any

import attrs

from swarmkit.arrays import Floats, Ints
from swarmkit.checkpoint.codec import decode, encode
from swarmkit.checkpoint.envelope import require
from swarmkit.core.results import Record
from swarmkit.machine.engines.rounds import RoundEngine
from swarmkit.machine.engines.steady import SteadyEngine
from swarmkit.machine.settings import Settings

from .table import Ids, Results, TrialTable

NO_BEST = (math.inf, math.inf, -1)  # a failure, whose id is at least 0, does not rank ahead of it

Engine = RoundEngine | SteadyEngine


@attrs.define
class Progress:
    """A run's counters. They are small, so that a study can store them with every call."""

    trials: int = 0
    """The next id."""
    proposed: int = 0
    """Candidates that the search has made. Those that are not handed out yet wait in the store's queue."""
    handed_out: int = 0
    """Those of them that `ask` has returned."""
    evaluations: int = 0
    """Results of those handed out. Added results and polish's do not count."""
    added: int = 0
    cancelled: int = 0
    """A cancelled trial is taken out of all the counts above but `trials`."""
    enqueued: int = 0
    """How many at the head of the queue are the user's own designs, such as starting points."""
    overtaken: int = 0
    """How many of those were put ahead of the strategy's latest proposals, which keep their numbers."""
    numbered_from: int = 0
    """Trials with a lower id are no proposals of the strategy's present state."""
    iteration: int = 0
    """Iterations that have ended."""
    iteration_end: int = 0
    """The evaluations that were spent when the last one ended."""
    iteration_size: int = 1
    """In the asynchronous mode, the results that make an iteration."""
    round_start: int = 0
    """The present round's trials have this id or a later one."""
    round_iteration: int = 0
    """The iteration that they count for."""
    round_cancelled: int = 0
    """How many of them are cancelled, if the strategy works by rounds."""
    best: tuple[float, float, int] = NO_BEST
    """The violation, the value to minimise, and the id."""
    last_gain: int = 0
    """The evaluations that were spent when `patience` began to count."""
    corrections: int = 0
    """How many results were replaced."""
    edits: int = 0
    """How often the past has changed: by a correction, a completion, a cancellation or a revision."""
    stale: bool = False
    """Must the strategy begin again from the record, since the past has changed?"""
    overdue: bool = False
    """Was a round's last result told while the strategy was absent, so that it has yet to take its step?"""
    activity: str = ""
    """What a steady strategy last said that it was doing."""
    constraint_names: tuple[str, ...] = ()
    """The names of the constraints' columns, in the order in which they were first told."""
    constraint_count: int = 0
    """The most constraints that a result has had, with names or without."""
    output_names: tuple[str, ...] = ()
    """The named outputs other than objectives, in the order in which they were first told."""
    residual_count: int = 0
    """How many residuals a result has, if they are told."""
    curve_length: int = 0
    """The most numbers that one result has had in its curves."""
    groups: tuple[int, ...] = ()
    """The groups of the kinks that were told last."""
    polish_evaluations: int = 0
    """Results of polish's trials."""
    polish_round: tuple[int, ...] = ()
    """The first id of polish's last round, and the one past its end."""
    polish_origin: tuple[int, ...] = ()
    """The search's evaluations, the other trials and the corrections when polish began."""

    @property
    def best_id(self) -> int:
        """The id of the best result, or -1 while no evaluation has succeeded."""
        return self.best[2]

    @property
    def present_iteration(self) -> int:
        """The iteration that a result from outside the search counts for; 0 before the first ask."""
        return self.iteration + 1 if self.handed_out else 0

    @property
    def moment(self) -> tuple[int, ...]:
        """It changes whenever a result does, so that it can be the key of a cache."""
        return self.added, self.evaluations, self.polish_evaluations, self.edits

    @property
    def waiting(self) -> int:
        """The length of the queue."""
        return self.proposed - self.handed_out

    @property
    def has_only_enqueued(self) -> bool:
        """Is no round under way, and is nothing waiting but the user's own designs?"""
        return self.waiting == self.enqueued and self.handed_out == self.evaluations == self.iteration_end

    def update(self, counters: dict[str, Any]) -> None:
        for name, value in counters.items():
            setattr(self, name, value)

    def to_data(self) -> dict[str, Any]:
        """The counters that differ from their defaults."""
        values = ((field, getattr(self, field.name)) for field in attrs.fields(Progress))
        return {field.name: encode(value) for field, value in values if value != field.default}

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> "Progress":
        progress, blank = cls(**{name: decode(value, cls) for name, value in data.items()}), cls()
        for name in data:
            value = getattr(progress, name)
            if type(getattr(blank, name)) is int and isinstance(value, float) and value.is_integer():
                setattr(progress, name, value := int(value))  # as another language's JSON may write it
            require(
                type(value) is type(getattr(blank, name)) and (type(value) is not int or value >= 0), name
            )
        require(progress.evaluations <= progress.handed_out <= progress.proposed, "count of asks")
        require(progress.handed_out <= progress.trials, "count of asks")
        require(progress.enqueued <= progress.waiting, "count of asks")
        require(all(type(one) is str for one in progress.output_names + progress.constraint_names), "names")
        require(list(map(type, progress.best)) == [float, float, int], "best result")
        return progress


class StrategyAbsent(Exception):
    """The store was opened without its strategy. Results can be read and told, but no round follows."""


class Store(ABC):
    """It keeps what it is given and looks it up. Every rule is `Run`'s."""

    settings: Settings
    progress: Progress
    cache: dict[str, Any]
    """For what is costly to derive. It may be lost at any time."""
    has_strategy = True
    """If not, `engine` raises `StrategyAbsent`."""

    @property
    def keeps_all(self) -> bool:
        """Does it keep every trial? If not, it keeps those that the run still needs."""
        return True

    def remembered(self, ids: list[int]) -> list[int]:
        """Those of these trials that it is sure to keep, whenever it last dropped old ones."""
        return ids

    def now(self) -> float | None:
        """The time, if the store keeps times."""
        return None

    # The strategies' states

    @abstractmethod
    def engine(self, name: str) -> Engine | None:
        """The engine called "search" or "polish", if there is one yet. May raise `StrategyAbsent`."""

    @abstractmethod
    def save_engine(self, name: str, engine: Engine) -> None:
        """Call it after each change. If it raises `StrategyError`, the engine is as it was last saved."""

    @abstractmethod
    def drop_engines(self) -> None:
        """Forget the strategies' states."""

    @abstractmethod
    def save_settings(self, settings: Settings) -> None:
        """Take other settings. If the trials must change with them, call `rewrite` next."""

    # Candidates that are not handed out yet

    @abstractmethod
    def set_queue(self, rows: Floats) -> None:
        """Keep the latest candidates. The last `progress.waiting` of them are the queue."""

    @abstractmethod
    def queued(self, count: int | None = None) -> Floats:
        """The queue, or so many of its first rows. The caller must not write into them."""

    # Trials

    @abstractmethod
    def append(
        self, ids: range, rows: Floats, origin: int, iteration: int, number: int | None = None, skip: int = 0
    ) -> None:
        """New pending trials. If they are numbered, it is from `number` on, but the first `skip` get none."""

    @abstractmethod
    def write(self, ids: Ids, results: Results, iteration: int | None = None) -> None:
        """Set the results of trials, and their iteration if one is given."""

    @abstractmethod
    def flag(self, ids: Ids, flag: int) -> None:
        """Mark trials as `OUTSIDE` or `CANCELLED`."""

    @abstractmethod
    def rewrite(self, table: TrialTable) -> None:
        """Replace the designs, flags and results of all trials."""

    @abstractmethod
    def read(self, ids: Ids) -> TrialTable:
        """Those of the trials that it keeps, in the order given."""

    @abstractmethod
    def pending(self, latest: int | None = None) -> list[int]:
        """The ids of the pending trials in order, or of so many of the latest."""

    @abstractmethod
    def failed(self) -> list[int]:
        """The ids of the failed trials, in order."""

    @abstractmethod
    def outside(self, latest: int) -> list[int]:
        """The ids of so many of the latest results outside the space, in order."""

    @abstractmethod
    def leading(self, count: int) -> list[int]:
        """The ids of the best complete trials, best first, and the earlier on a tie."""

    @abstractmethod
    def feasible(self) -> tuple[Ints, Floats]:
        """The ids of all feasible trials, and a row of values to minimise for each."""

    @abstractmethod
    def find(self, rows: Floats) -> list[list[int]]:
        """For each row, the ids of the trials with that design."""

    # Results that a steady strategy has not seen

    @abstractmethod
    def post(self, ids: Ids) -> None:
        """Add ids to the inbox."""

    @abstractmethod
    def inbox(self) -> list[int]:
        """The ids that were posted, in that order."""

    @abstractmethod
    def clear_inbox(self) -> None: ...

    # The best result at the end of each iteration, as it was known then

    @abstractmethod
    def add_record(self, record: Record) -> None:
        """Keep the next record, or replace the last."""

    @abstractmethod
    def records(self) -> list[Record]: ...
