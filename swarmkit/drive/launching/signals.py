"""Signals that end a drive, and those that may have cut a program short."""

import contextlib
import math
import signal
import statistics
import threading
from collections import deque
from collections.abc import Iterator

from .folders import ProgramEnd

_STOP_SIGNALS = [one for one in signal.Signals if one.name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")]
_SECONDS_OF_A_LONG_RUN = 10
_SHARE_OF_AN_EARLY_END = 0.8
_REMEMBERED = 25  # the latest runs, whose median is the usual time


class SignalWatch:
    """A signal only sets a flag, so that it cannot fall between a program's end and its tell."""

    def __init__(self) -> None:
        self.is_interrupted = False
        self._seconds: deque[float] = deque(maxlen=_REMEMBERED)

    @contextlib.contextmanager
    def installed(self) -> Iterator[None]:
        """Handle the signals. A second Ctrl-C raises `KeyboardInterrupt`."""

        def note(number: int, frame: object) -> None:
            if self.is_interrupted and number == signal.SIGINT:
                raise KeyboardInterrupt
            self.is_interrupted = True

        earlier = {}
        if threading.current_thread() is threading.main_thread():
            heeded = (one for one in _STOP_SIGNALS if signal.getsignal(one) != signal.SIG_IGN)  # as by nohup
            earlier = {one: signal.signal(one, note) for one in heeded}
        try:
            yield
        finally:
            for one, handler in earlier.items():
                signal.signal(one, handler)

    def may_be_cut_short(self, end: ProgramEnd) -> bool:
        """A program that catches SIGTERM may print the number that it has so far, and exit with 0.

        A quick one is suspected only if it ends sooner than usual.
        """
        if not end.catches_sigterm:
            return False
        usual = statistics.median(self._seconds) if self._seconds else math.inf
        self._seconds.append(end.seconds)
        return end.seconds < _SHARE_OF_AN_EARLY_END * usual or end.seconds >= _SECONDS_OF_A_LONG_RUN
