"""An asynchronous run, of which each process has an optimizer of its own.

Nothing is replayed, since a model-based strategy takes milliseconds for a candidate. A process asks only for
its own trials, and adopts all others: as pending while they run, and with their results once they end.
"""

from typing import Any

import numpy as np
from optuna.trial import FrozenTrial, TrialState

from swarmkit.arrays import Floats
from swarmkit.core.strategy import Strategy
from swarmkit.machine.mirror import adopt, move
from swarmkit.optimizer import Optimizer
from swarmkit.space.coordinates import Coordinates
from swarmkit.space.space import Space, active, reset_inactive, with_conditions

from .parameters import as_variable
from .trials import POINT_KEY, StudyReader

_MAX_REPEATS = 30  # of the candidates for one trial; after them, no other design seems to be left


class AsynchronousRun:
    """An optimizer that mirrors the study. Trials from before the run began are added, and cost no budget."""

    def __init__(self, record: dict[str, Any], strategy: Strategy, reader: StudyReader, seed: int) -> None:
        self.number: int = record["trial"]
        self._reader, self._budget = reader, record["evaluations"]
        self._names = list(reader.distributions)
        self.when = reader.conditions.texts(reader.distributions)
        self._space = with_conditions(Space(map(as_variable, reader.distributions.values())), self.when)
        self._optimizer = Optimizer(
            self._space,
            strategy,
            max_evaluations=self._budget,
            seed=seed,
            asynchronous=True,
            objectives=len(reader.signs),
        )
        self._box = Coordinates(Space(list(self._space.values())))
        self._bounds = self._space.bounds.T
        self._rng = np.random.default_rng([seed, 1])
        self._out: dict[int, tuple[int, Floats]] = {}  # the id and the row of each running trial, by number
        self._spent = self._read = 0

    def has_room_for(self, trial: FrozenTrial) -> bool:
        """Take in the other trials, and say whether the budget reaches to this one."""
        earlier = []
        for other in self._reader.finished[self._read :]:
            if other.number in self._out:
                self._tell(other)
            elif (row := self._row_of(other)) is not None:
                if other.number >= self.number and self._adopt(other, row):
                    self._tell(other)
                else:
                    earlier.append((row, self._reader.evaluation(other)))
        self._read = len(self._reader.finished)
        if earlier:
            self._optimizer.add(*map(list, zip(*earlier, strict=True)))
        for other in self._reader.unfinished:
            has_candidate = other.state == TrialState.RUNNING and POINT_KEY in other.system_attrs
            if has_candidate and other.number not in self._out and (row := self._row_of(other)) is not None:
                self._adopt(other, row)
        in_time = trial.number < self.number + self._budget
        return trial.number in self._out or (in_time and self._spent < self._budget)

    def propose(self, trial: FrozenTrial, rng: np.random.Generator) -> dict[str, float]:
        """The parameters' numbers for a trial. A retry keeps those of the trial that failed."""
        if trial.number not in self._out:
            self._out[trial.number] = self._ask()
            self._spent += 1
        row = self._out[trial.number][1]
        if self.when:  # the trial may ask for a parameter that seemed inactive
            row = np.where(active(self._space, row), row, self._anywhere())
        point = dict(zip(self._names, row.tolist(), strict=True))
        self._reader.mark(trial, POINT_KEY, point)
        return point

    def _ask(self) -> tuple[int, Floats]:
        """A candidate that is new in a parameter which it uses, even where no condition could be inferred."""
        batch = self._optimizer.ask(1)
        for _ in range(_MAX_REPEATS):
            params = dict(zip(self._names, batch.x[0].tolist(), strict=True))
            if (earlier := self._reader.conditions.same_trial(params)) is None:
                break
            self._optimizer.extend(max_evaluations=(self._optimizer.max_evaluations or 0) + 1)
            self._optimizer.tell(batch, self._reader.evaluation(earlier))
            batch = self._optimizer.ask(1)
        return batch.ids[0], batch.x[0]

    def _anywhere(self) -> Floats:
        return self._box.decode(self._rng.uniform(self._box.low, self._box.high))

    def _adopt(self, trial: FrozenTrial, row: Floats) -> bool:
        if self._spent == self._budget:
            return False
        self._out[trial.number] = adopt(self._optimizer, row[None])[0], row
        self._spent += 1
        return True

    def _tell(self, trial: FrozenTrial) -> None:
        id, proposed = self._out.pop(trial.number)
        row = self._position(trial, proposed)
        if row is None:  # its result belongs to no point of this space
            self._optimizer.tell([id], [None])
            return
        if not np.allclose(row, proposed, rtol=1e-14, atol=0):
            move(self._optimizer, id, row)
        self._optimizer.tell([id], self._reader.evaluation(trial))

    def _row_of(self, trial: FrozenTrial) -> Floats | None:
        """The row of a trial that this process did not propose; `None` if it says nothing of this space."""
        point = trial.system_attrs.get(POINT_KEY) or {}
        known = point.keys() | trial.params.keys()
        if known.isdisjoint(self._names) or (trial.state == TrialState.FAIL and not known >= {*self._names}):
            return None
        proposed = [
            point.get(name, number) for name, number in zip(self._names, self._anywhere(), strict=True)
        ]
        return self._position(trial, np.clip(proposed, *self._bounds))

    def _position(self, trial: FrozenTrial, proposed: Floats) -> Floats | None:
        """The trial's parameters, and `proposed` for those that it lacks; `None` if that is out of range."""
        row = proposed.copy()
        for column, name in enumerate(self._names):
            if name in trial.params:
                row[column] = trial.distributions[name].to_internal_repr(trial.params[name])
        low, high = self._bounds
        return reset_inactive(self._space, row) if ((low <= row) & (row <= high)).all() else None
