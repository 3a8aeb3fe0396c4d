"""The runs that are still to be made, and how they are grouped into bundles.

A cell is one strategy on one problem, and a bundle is some runs of one cell.
"""

import math
from collections import deque
from collections.abc import Iterable

from attrs import define, evolve

from ..experiment.fingerprint import is_ours
from ..experiment.planning import Experiment
from ..records import ExperimentSetup, RunRecord
from ..rivals.rival import Rival
from .worker import RunBundle

BUNDLE_SECONDS = 5.0
"""Runs that are stepped side by side end together, so this is about the most work that a kill can cost."""
MAX_SIDE_BY_SIDE = 16
MAX_VARIABLES_SIDE_BY_SIDE = 2_000


@define
class _PendingCell:
    bundle: RunBundle
    waiting: deque[int]
    unfinished: int
    seconds: float | None = None
    """What its last run took."""


class RunScheduler:
    """First one run of every cell, which shows what it costs; then the rest, in bundles of a few seconds.

    Bundles depend on the clock, so only our own problems get them: they are tested to give a row the same
    bits in any batch, which a user's matrix product need not.
    """

    def __init__(self, experiment: Experiment, setup: ExperimentSetup, stored: Iterable[RunRecord]) -> None:
        assert setup.seed is not None and experiment.setup.runs is not None
        done = {(run.problem, run.strategy, run.run): run for run in stored if not run.crashed}
        seconds = {(run.problem, run.strategy): run.seconds for run in done.values()}
        self._cells: dict[tuple[str, str], _PendingCell] = {}
        self.total = experiment.setup.runs * len(experiment.problems) * len(experiment.strategies)
        for problem_label, problem in experiment.problems.items():
            for strategy_label, strategy in experiment.strategies.items():
                key = problem_label, strategy_label
                numbers = [one for one in range(1, experiment.setup.runs + 1) if (*key, one) not in done]
                bundle = RunBundle(
                    problem_label=problem_label,
                    strategy_label=strategy_label,
                    problem=problem,
                    strategy=strategy,
                    record=setup.problems[problem_label],
                    polish=setup.strategies[strategy_label].polish,
                    master_seed=setup.seed,
                    numbers=(),
                )
                if numbers:
                    self._cells[key] = _PendingCell(bundle, deque(numbers), len(numbers), seconds.get(key))
        self.unfinished = sum(cell.unfinished for cell in self._cells.values())
        self._untimed = deque(cell for cell in self._cells.values() if cell.seconds is None)
        self._queue = deque(self._cells.values())
        self._again: deque[RunBundle] = deque()

    def next_bundle(self, workers: int) -> RunBundle | None:
        """The next work for one of so many workers, or `None` if all of it is handed out."""
        if self._again:
            return self._again.popleft()
        if self._untimed:
            return self._take(self._untimed.popleft(), 1)
        while self._queue and not self._queue[0].waiting:
            self._queue.popleft()
        if not self._queue:
            return None
        cell = self._queue[0]
        most = min(self._widest_bundle(cell), math.ceil(self.unfinished / workers))
        bundles = math.ceil(len(cell.waiting) / most)
        return self._take(cell, math.ceil(len(cell.waiting) / bundles))

    def split(self, bundle: RunBundle) -> None:
        """Make a bundle's runs again, each on its own."""
        self._again += bundle.one_by_one()

    def finish(self, runs: list[RunRecord]) -> None:
        """Count the runs of one bundle as ended."""
        cell = self._cells[runs[0].problem, runs[0].strategy]
        cell.unfinished -= len(runs)
        self.unfinished -= len(runs)
        if not runs[0].crashed:
            cell.seconds = runs[0].seconds

    def seconds_left(self) -> float | None:
        """For one worker. A cell that has no finished run counts as an average one."""
        timed = [cell.seconds for cell in self._cells.values() if cell.seconds is not None]
        if not timed:
            return None
        usual = sum(timed) / len(timed)
        return sum(cell.unfinished * (cell.seconds or usual) for cell in self._cells.values())

    @staticmethod
    def _widest_bundle(cell: _PendingCell) -> int:
        bundle = cell.bundle
        has_own_loop = bundle.polish or isinstance(bundle.strategy, Rival)
        if not cell.seconds or has_own_loop or not (is_ours(bundle.problem) and is_ours(bundle.strategy)):
            return 1
        by_memory = MAX_VARIABLES_SIDE_BY_SIDE // (bundle.record.dim or 1)
        return max(1, min(int(BUNDLE_SECONDS / cell.seconds), by_memory, MAX_SIDE_BY_SIDE))

    @staticmethod
    def _take(cell: _PendingCell, count: int) -> RunBundle:
        return evolve(cell.bundle, numbers=tuple(cell.waiting.popleft() for _ in range(count)))
