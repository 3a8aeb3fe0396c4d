"""How a loop gets candidates without taking those that somebody else is evaluating."""

import contextlib
import functools
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

from swarmkit.core.batch import Batch
from swarmkit.optimizer import Optimizer
from swarmkit.study.storage.file import USER
from swarmkit.study.study import Study, file_of

from .presence import has_left, present

_SECONDS_BETWEEN_LOOKS = 0.5


class Claims:
    """Asks for candidates in a loop's name. Those of loops that have ended come first.

    Args:
        optimizer: The run.
        reclaim: Candidates that others have held for so many seconds are taken over too.
        takes_unmarked: Take over those with no holder. Releases up to 0.2 stored none for `minimize`.
    """

    def __init__(
        self, optimizer: Optimizer | Study, reclaim: float | None = None, takes_unmarked: bool = False
    ) -> None:
        self._optimizer, self._reclaim, self._takes_unmarked = optimizer, reclaim, takes_unmarked
        self.holder = ""
        self.expects_results = False
        """Does another loop hold candidates, or will some be reclaimed, so that waiting makes sense?"""
        self._next_look = 0.0

    @contextlib.contextmanager
    def held(self, shared: Iterable[Path] = ()) -> Iterator[None]:
        """Keep others from taking over our candidates. `shared` is as for `present`."""
        with contextlib.ExitStack() as stack:
            if isinstance(self._optimizer, Study):
                with contextlib.suppress(OSError):  # a finished study may lie where nothing can be written
                    self.holder = stack.enter_context(present(self._optimizer.path, shared))
            yield

    def take(self, count: int | None, is_idle: bool) -> Batch:
        """As `ask`. A loop that `is_idle` always looks at what others hold."""
        optimizer = self._optimizer
        if not isinstance(optimizer, Study):
            if not self._next_look:  # in memory, what is out at the start was left by an interrupted call
                self._next_look = time.monotonic()
                if len(left := optimizer.pending):
                    return left
            return optimizer.ask(count)
        if self._reclaim is None and not is_idle and time.monotonic() < self._next_look:
            return file_of(optimizer).claim(count, None, self.holder)

        @functools.cache
        def is_gone(holder: str | None) -> bool:
            if holder is None or holder == USER:
                return holder is None and self._takes_unmarked
            gone = has_left(optimizer.path, holder)
            self.expects_results |= not gone
            return gone

        self.expects_results = self._reclaim is not None
        try:
            return file_of(optimizer).claim(count, self._reclaim, self.holder, is_gone)
        finally:
            if not is_gone.cache_info().currsize:  # the look reads every pending trial, and found only ours
                self._next_look = time.monotonic() + _SECONDS_BETWEEN_LOOKS
