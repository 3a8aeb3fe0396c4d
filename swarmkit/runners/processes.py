"""Worker processes that leave Ctrl-C to their parent, and do not outlive it."""

import os
import signal
import threading
import time
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import psutil


def new_worker(environment: dict[str, str] | None = None) -> Any:
    """An executor of one process, so that a worker that dies takes no other's work with it."""
    from loky import ProcessPoolExecutor

    return ProcessPoolExecutor(1, initializer=_follow_parent, initargs=(os.getpid(),), env=environment)


def is_alive(process: "psutil.Process") -> bool:
    import psutil

    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


def _follow_parent(parent: int) -> None:
    import psutil

    def watch(process: psutil.Process) -> None:
        try:
            while is_alive(process):
                time.sleep(0.5)
        finally:
            os._exit(1)

    # A handler rather than SIG_IGN, which the programs that an objective starts would inherit.
    signal.signal(signal.SIGINT, lambda *_: None)
    threading.Thread(target=watch, args=(psutil.Process(parent),), daemon=True).start()
