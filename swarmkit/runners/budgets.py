"""The budgets that `minimize` works out itself: polish's share, and the evaluations that fit in a time."""

import math
import time

import attrs
import numpy as np

from swarmkit.arrays import Floats
from swarmkit.machine.interface import AskTell, open_run
from swarmkit.machine.settings import Settings
from swarmkit.runners.parallel.pool import JobEnd, Pool
from swarmkit.space.encoding import Encoding
from swarmkit.space.space import Space
from swarmkit.study.study import Study, file_of

from .chunks import Chunk, ChunkResult

MAX_POLISHED_VARIABLES = 1000  # the solver's matrices are dense
SEARCH_SHARE_OF_TIME = 0.8  # polish gets the rest
PROVISIONAL_BUDGET = 1000  # of a run by time, until its pace is known
_MIN_GRADIENTS, _GRADIENTS_WITHOUT_A_BUDGET = 50, 500  # that polish has room for
_PLANS = 50  # how often a run by time revises its budget
_LOOP_SECONDS, _STUDY_SECONDS = 2e-5, 3e-3
"""About what the loop itself takes for a candidate, in memory and with a study."""
_MIN_PLANNED, _MAX_PLANNED = 10, 10**12
_BY_TIME = "planned_by_time"


def polish_share(space: Space, total: int | None, refines: bool = False) -> int:
    """The evaluations to keep for polish, out of `total`. Without a total, the most that it may take.

    A strategy that `refines` its best result by itself gives up less.
    """
    reals = int(np.isinf(Encoding(space).levels).sum())
    if not 0 < reals <= MAX_POLISHED_VARIABLES:
        return 0
    if total is None:
        return _GRADIENTS_WITHOUT_A_BUDGET * (reals + 1)
    share = min(total // (10 if refines else 2), max(total // 5, _MIN_GRADIENTS * (reals + 1)))
    return share if share >= reals + 3 else 0  # less is too little for one step


class Pilot:
    """Times the first evaluations, so that a run with only `max_seconds` can be given a budget to plan by.

    They become the run's starting points, so none is wasted.
    """

    def __init__(self, pool: Pool[Chunk, ChunkResult], settings: Settings, deadline: float) -> None:
        self._width, self._deadline = max(pool.width, 1), deadline
        rng = np.random.default_rng([settings.seed, 1])  # apart from the strategy's own numbers
        encoding, given = settings.encoding, settings.x0
        rows = given if len(given) else encoding.decode(encoding.sample(rng, 2 * self._width))
        if settings.candidates is not None and not len(given):  # no row of a list is evaluated twice
            rows = np.unique(rows, axis=0)
        self.ends: list[JobEnd[Chunk, ChunkResult]] = []
        self.count = 0
        """The candidates that were submitted. Only the end of the time leaves any of them out of `ends`."""
        began = time.monotonic()
        self._run_wave(pool, rows)
        # The first calls pay for imports and compilers, so time a second wave if that is cheap.
        if time.monotonic() - began < (deadline - began) / 4 and not self._has_raised():
            self._run_wave(pool, rows)
        self.x0: Floats = given if len(given) else rows[: self.count]

    def _run_wave(self, pool: Pool[Chunk, ChunkResult], rows: Floats) -> None:
        for id in range(len(rows))[self.count :][: self._width]:
            pool.submit(Chunk(rows[id : id + 1], with_constraints=True, ids=[id], began=time.monotonic()))
            self.count += 1
        while len(pool):
            self.ends += pool.wait(0.5)
            if time.monotonic() >= self._deadline:
                pool.withdraw()

    def _has_raised(self) -> bool:
        return any(end.error or (end.result and end.result.error) for end in self.ends)

    def budget(self, in_study: bool) -> int:
        """The evaluations that should fit in the time that is left."""
        times = [end.result.seconds for end in self.ends[-self._width :] if end.result]
        each = float(np.mean(times)) / self._width if times else math.inf
        each += _STUDY_SECONDS if in_study else _LOOP_SECONDS
        fitting = (self._deadline - time.monotonic()) / each
        return len(self.x0) + int(min(max(fitting, _MIN_PLANNED), _MAX_PLANNED))


class TimePlan:
    """Keeps a run's budget at what the present pace allows, so that a strategy's schedule ends on time."""

    def __init__(self, optimizer: AskTell, deadline: float) -> None:
        self._optimizer, self._deadline = optimizer, deadline
        self._began, self._spent = time.monotonic(), optimizer.evaluations
        self._interval = (deadline - self._began) / _PLANS
        self._next = self._began + self._interval
        mark_planned_by_time(optimizer)

    def revise(self, width: int) -> None:
        """Call it before each ask of up to `width` candidates. This budget may shrink, unlike a user's."""
        now = time.monotonic()
        with open_run(self._optimizer) as run:
            runs_out = run.progress.proposed + width > (run.store.settings.max_evaluations or 0)
        if runs_out or now >= self._next:
            self._next = now + self._interval
            with open_run(self._optimizer, write=True) as run:
                progress, store = run.progress, run.store
                pace = (progress.evaluations - self._spent) / max(now - self._began, self._interval, 1e-3)
                if pace or runs_out:
                    fitting = progress.evaluations + int(min(pace * (self._deadline - now), _MAX_PLANNED))
                    total = max(fitting, progress.proposed + 2 * width)
                    store.save_settings(attrs.evolve(store.settings, max_evaluations=total))


def mark_planned_by_time(optimizer: AskTell, is_so: bool = True) -> None:
    """Note whether the run's budget is provisional, and follows the time that it is given."""
    if isinstance(optimizer, Study):
        file_of(optimizer).set_attribute(_BY_TIME, is_so)
    else:
        with open_run(optimizer) as run:
            run.store.cache[_BY_TIME] = is_so


def is_planned_by_time(optimizer: AskTell) -> bool:
    """Was the run's budget worked out from `max_seconds`, and not given by the user?"""
    if isinstance(optimizer, Study):
        return bool(file_of(optimizer).attribute(_BY_TIME))
    with open_run(optimizer) as run:
        return bool(run.store.cache.get(_BY_TIME))


def fix_budget(optimizer: AskTell, total: int) -> None:
    """Replace a budget that was worked out from `max_seconds` with one that the user gives."""
    with open_run(optimizer, write=True) as run:
        total = max(total, run.progress.handed_out)
        run.store.save_settings(attrs.evolve(run.store.settings, max_evaluations=total))
        mark_planned_by_time(optimizer, False)
