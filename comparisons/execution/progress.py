"""An experiment's progress on standard error: a bar on a terminal, and else a line now and then."""

import sys
import time

from tqdm import tqdm

from ..records import RunRecord
from .scheduler import RunScheduler

_SECONDS_BETWEEN_LINES = 30
_SECONDS_BETWEEN_ESTIMATES = 0.5
_MAX_CRASHES_SHOWN = 5


class ComparisonProgress:
    """With `wanted=None` it speaks only on a terminal."""

    def __init__(self, schedule: RunScheduler, wanted: bool | None) -> None:
        terminal = sys.stderr is not None and sys.stderr.isatty()
        self._speaks = terminal if wanted is None else wanted
        self._schedule = schedule
        self._said: set[str] = set()
        self._crashed: set[tuple[str, str]] = set()
        self._last = time.monotonic()
        stored = schedule.total - schedule.unfinished
        if stored:
            self.say(f"{stored:,} of {schedule.total:,} runs are stored already.")
        self._bar = tqdm(
            total=schedule.total,
            initial=stored,
            disable=not (self._speaks and terminal and schedule.unfinished),
            bar_format="{percentage:3.0f}%|{bar}| {n_fmt}/{total_fmt} runs, {elapsed}{postfix}",
        )

    def say(self, message: str) -> None:
        """Say something, once."""
        if self._speaks and message not in self._said:
            self._said.add(message)
            tqdm.write(message, file=sys.stderr)

    def advance(self, runs: list[RunRecord], workers: int) -> None:
        """Count these runs as ended, and tell of the first few crashes."""
        for run in runs:
            cell = run.problem, run.strategy
            if run.crashed and cell not in self._crashed and len(self._crashed) < _MAX_CRASHES_SHOWN:
                self._crashed.add(cell)
                self.say(f"Run {run.run} of {run.strategy} on {run.problem} crashed: {run.error}")
        waited = time.monotonic() - self._last
        if waited > (_SECONDS_BETWEEN_LINES if self._bar.disable else _SECONDS_BETWEEN_ESTIMATES):
            self._last += waited
            self._show_time_left(workers)
        self._bar.update(len(runs))

    def _show_time_left(self, workers: int) -> None:
        schedule, seconds = self._schedule, self._schedule.seconds_left()
        left = "" if seconds is None else f"about {tqdm.format_interval(seconds / workers)} left"
        if self._bar.disable:
            done = f"{schedule.total - schedule.unfinished:,} of {schedule.total:,} runs"
            self.say(f"{done}, {left}" if left else done)
        else:
            self._bar.set_postfix_str(left, refresh=False)

    def close(self) -> None:
        if not self._bar.disable:
            self._bar.set_postfix_str("", refresh=False)
        self._bar.close()
