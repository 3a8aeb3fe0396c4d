"""One run of the program on this machine."""

import contextlib
import itertools
import multiprocessing.connection
import os
import re
import signal
import subprocess
import sys
import time
from collections.abc import Collection
from pathlib import Path

import psutil

from swarmkit.drive.inputs.program import ERROR_FILE, OUTPUT_FILE, Launch
from swarmkit.drive.launching import supervisor
from swarmkit.runners.parallel.worker import descendants, is_alive, kill_all

from .folders import ProgramEnd, reraise_full_disk

_GRACE_SECONDS = 2
_MIN_SLEEP = 0.005
_FIRST_LOOK, _MAX_BETWEEN_LOOKS = 0.05, 5


class Attempt:
    """A supervised program: one that we started, or one that an earlier `drive` left behind."""

    def __init__(self, folder: Path, started: float, child: "subprocess.Popen[bytes] | None" = None) -> None:
        self.folder = folder
        self._started = started
        self._child = child
        self._catches_sigterm, self._next_look = False, _FIRST_LOOK

    @classmethod
    def start(cls, folder: Path, launch: Launch, outlives_us: bool, unset: Collection[str] = ()) -> "Attempt":
        """Run the program in a folder that has its files. It does not inherit the variables in `unset`."""
        environment = {name: text for name, text in os.environ.items() if name not in unset}
        parent = "0" if outlives_us else str(os.getpid())
        with (
            reraise_full_disk(folder),
            (folder / launch.stdin).open("rb") as stdin,
            (folder / OUTPUT_FILE).open("wb") as stdout,
            (folder / ERROR_FILE).open("wb") as stderr,
        ):
            child = subprocess.Popen(
                [sys.executable, "-I", "-S", supervisor.__file__, str(folder), parent, *launch.command],
                stdin=stdin,
                stdout=stdout,
                stderr=stderr,
                env=environment | {"SWARMKIT_ID": str(launch.id), "PWD": str(folder)},
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
        return cls(folder, time.monotonic(), child)

    def poll(self, timeout: float | None) -> ProgramEnd | None:
        """How the program has ended, if it has. One that has run for `timeout` seconds is ended now."""
        if not self.is_running():
            end = ProgramEnd.recorded(self.folder, self.seconds)
            if end.was_signalled and self._child:
                _kill_group(self._child.pid)  # the signal may have hit the supervisor alone
            return end._replace(catches_sigterm=self._catches_sigterm)
        if self._child and not self._catches_sigterm and self.seconds >= self._next_look:
            self._catches_sigterm = _has_sigterm_handler(self._child.pid)
            self._next_look = self.seconds + min(self.seconds / 4, _MAX_BETWEEN_LOOKS)
        if timeout is None or self.seconds < timeout:
            return None
        self.stop()
        return ProgramEnd(self.folder, timeout, f"the program timed out after {timeout:g} s", timed_out=True)

    def wait(self, seconds: float) -> None:
        """Sleep until the program ends, but no longer than so many seconds."""
        try:  # where the system can tell us, there is no need to look again and again
            handle = os.pidfd_open(self._child.pid)  # type: ignore[union-attr]
        except (AttributeError, OSError):
            time.sleep(min(seconds, max(self.seconds / 50, _MIN_SLEEP)))
            return
        try:
            multiprocessing.connection.wait([handle], seconds)
        finally:
            os.close(handle)

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    def is_running(self) -> bool:
        return self._child.poll() is None if self._child else self._supervisor() is not None

    def _supervisor(self) -> psutil.Process | None:
        with contextlib.suppress(psutil.Error, OSError, ValueError):
            if self._child:
                return psutil.Process(self._child.pid) if self._child.poll() is None else None
            process = psutil.Process(int((self.folder / supervisor.PID_FILE).read_text()))
            if str(self.folder) in process.cmdline():  # else the id has passed to another process
                return process
        return None

    def stop(self) -> None:
        """End the program and all that it started."""
        if (root := self._supervisor()) is None:
            return
        family = descendants(root)
        # The supervisor goes first, or a program that ends politely would be recorded as finished.
        kill_all([root])
        for process in family:
            with contextlib.suppress(psutil.Error):
                process.terminate()
        deadline = time.monotonic() + _GRACE_SECONDS
        while any(map(is_alive, family)) and time.monotonic() < deadline:
            time.sleep(0.01)
        kill_all([*family, *itertools.chain.from_iterable(map(descendants, family))])
        _kill_group(root.pid)
        if self._child:
            self._child.wait()


def _has_sigterm_handler(pid: int | str) -> bool:
    """Does the process, or one below it, catch SIGTERM? Only Linux tells."""
    with contextlib.suppress(OSError):
        task = Path(f"/proc/{pid}/task/{pid}")
        caught = re.search(rb"SigCgt:\s*(\w+)", (task / "status").read_bytes())
        if caught and int(caught[1], 16) >> (signal.SIGTERM - 1) & 1:
            return True
        return any(map(_has_sigterm_handler, (task / "children").read_text().split()))
    return False


def _kill_group(leader: int) -> None:
    if sys.platform != "win32":
        with contextlib.suppress(OSError):
            os.killpg(leader, signal.SIGKILL)
