"""What a loop shows of itself: a bar, and a word when rounds leave workers idle."""

import time
from typing import Self

from tqdm import tqdm

from swarmkit.machine.interface import AskTell, open_run, settings_of
from swarmkit.machine.listed import budget_of
from swarmkit.machine.run import Run
from swarmkit.machine.scoring import as_told

_SECONDS_BETWEEN_DRAWS = 0.1
# In seconds. Idle workers are not worth a word in a shorter run, or with quicker evaluations.
_MIN_WATCH, _MIN_EVALUATION = 5.0, 0.05


class ProgressBar:
    """A bar on standard error. With `wanted=None` it appears only on a terminal, after a second."""

    def __init__(self, optimizer: AskTell, wanted: bool | None) -> None:
        self._optimizer, self._next_draw = optimizer, 0.0
        spent, total = self._counts()
        self._bar = tqdm(
            total=total,
            initial=spent,
            unit="it" if settings_of(optimizer).max_evaluations is None else "eval",
            disable=None if wanted is None else not wanted,
            delay=0 if wanted else 1,
            leave=bool(wanted),
        )

    def _counts(self) -> tuple[int, int | None]:
        with open_run(self._optimizer) as run:
            settings, progress = run.store.settings, run.progress
            if settings.max_evaluations is None:
                return progress.iteration, settings.max_iterations
            polish = progress.polish_evaluations
            return progress.evaluations + polish, (budget_of(run.store) or 0) + polish

    def refresh(self) -> None:
        if not self._bar.disable and time.monotonic() >= self._next_draw:
            self._next_draw = time.monotonic() + _SECONDS_BETWEEN_DRAWS
            spent, self._bar.total = self._counts()
            self._bar.set_postfix_str(self._best(), refresh=False)
            self._bar.update(spent - self._bar.n)

    def _best(self) -> str:
        with open_run(self._optimizer) as run:
            settings, id = run.store.settings, run.progress.best_id
            if id < 0 or settings.several or settings.noisy:
                return ""
            values, violation = as_told(settings, run.store.read([id]).results, 0)
        return f"violation {violation:.3g}" if violation else f"best {values[0]:.6g}"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._next_draw = 0.0
        try:
            self.refresh()
        finally:
            self._bar.close()


class IdleWatch:
    """Notices, once, that workers wait for the end of a round.

    Args:
        way_out: How the user would make the run asynchronous.
    """

    def __init__(self, way_out: str) -> None:
        self._way_out, self._has_spoken = way_out, False
        self._since, self._busy, self._evaluations = 0.0, 0.0, 0

    def note(self, seconds: float, evaluations: int = 1) -> None:
        """Count the time that a worker has spent. The clock starts then, once the workers are up."""
        self._since = self._since or time.monotonic() - seconds
        self._busy += seconds
        self._evaluations += evaluations

    def remark(self, run: Run, workers: int) -> str | None:
        """What to tell the user, if anything, once all of a round is handed out."""
        settings, progress = run.store.settings, run.progress
        if self._has_spoken or settings.asynchronous or run.has_handed_out_all():
            return None
        # A steady strategy's round is its iteration.
        round_size = progress.iteration_size if settings.steady else progress.trials - progress.round_start
        elapsed = time.monotonic() - self._since
        is_measured = self._since and elapsed > _MIN_WATCH and self._evaluations >= 2 * workers
        if round_size < workers:
            finding = f"a round of {round_size} leaves {workers - round_size} of the {workers} workers idle"
        elif is_measured and self._evaluations * _MIN_EVALUATION < self._busy < workers * elapsed / 2:
            share = self._busy / (workers * elapsed)
            finding = f"the workers are idle for {1 - share:.0%} of the time, while a round waits for its end"
        else:
            return None
        self._has_spoken = True
        return f"{finding}: {self._way_out} would keep them all busy"
