"""Worker processes that leave Ctrl-C to their parent, and do not outlive it."""

import os
import signal
import threading
import time


def follow_parent(parent: int) -> None:
    """Call it first in a new worker, with the id of the process that started it."""
    import psutil

    def watch(process: psutil.Process) -> None:
        try:
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        finally:
            os._exit(1)

    # A handler rather than SIG_IGN, which the programs that an objective starts would inherit.
    signal.signal(signal.SIGINT, lambda *_: None)
    threading.Thread(target=watch, args=(psutil.Process(parent),), daemon=True).start()
