"""Runs one program and records how it ended, so that its work counts even if `drive` is killed meanwhile.

It is run as a script, with the standard library alone: `supervisor.py FOLDER PARENT PROGRAM ARGUMENT...`
PARENT is the id of the process to end with, or 0 to outlive it. It starts once for each candidate, so it
imports little: `subprocess` and `threading` would double its time.
"""

import _thread
import os
import sys
import time

PID_FILE = ".swarmkit-pid"
EXIT_FILE = ".swarmkit-exit"
_PR_SET_CHILD_SUBREAPER = 36
_SIGKILL, _SIGPIPE, _SIGXFSZ = 9, 13, 25
_NO_ERROR_DIALOGS, _EXTENDED_LIMITS, _KILL_ON_JOB_CLOSE, _BREAKAWAY_OK = 0x8003, 9, 0x2000, 0x800


def _record(name: str, text: object) -> None:
    # Without pathlib, whose import would be a third of this script's time.
    with open(name + ".part", "w", encoding="utf-8", errors="replace") as file:  # noqa: PTH123
        file.write(str(text))
    os.replace(name + ".part", name)  # noqa: PTH105


def _adopt_orphans() -> None:
    """Keep processes that detach themselves among our descendants, where a time-out finds them."""
    if sys.platform == "linux":
        try:
            import ctypes
        except ImportError:
            return
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)


def _follow(parent: int) -> None:
    if sys.platform == "win32":
        import _winapi

        _winapi.WaitForSingleObject(_winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent), _winapi.INFINITE)
        os._exit(1)  # which closes the job, and so ends the program
    else:
        while os.getppid() == parent:
            time.sleep(0.5)
        os.killpg(0, _SIGKILL)


if sys.platform == "win32":

    def _call(command: tuple[str, ...]) -> int:
        """Run the program in a job object, so that all that it starts ends if we are killed."""
        import ctypes
        import msvcrt
        import shutil
        import subprocess

        msvcrt.SetErrorMode(_NO_ERROR_DIALOGS)  # nobody is there to close them
        kernel = ctypes.WinDLL("kernel32")
        kernel.CreateJobObjectW.restype = ctypes.c_void_p
        job = ctypes.c_void_p(kernel.CreateJobObjectW(None, None))
        # JOBOBJECT_EXTENDED_LIMIT_INFORMATION, whose fifth word holds the flags.
        limits = (ctypes.c_uint32 * (36 if sys.maxsize > 2**32 else 28))()

        def set_flags(flags: int) -> None:
            limits[4] = flags
            kernel.SetInformationJobObject(job, _EXTENDED_LIMITS, limits, ctypes.sizeof(limits))

        set_flags(_KILL_ON_JOB_CLOSE | _BREAKAWAY_OK)
        kernel.AssignProcessToJobObject(job, ctypes.c_void_p(-1))  # this process
        words = [shutil.which(command[0]) or command[0], *command[1:]]
        is_batch = words[0].lower().endswith((".bat", ".cmd"))
        code = subprocess.call(_batch_line(words) if is_batch else words)
        set_flags(_BREAKAWAY_OK)  # as elsewhere, a finished program may leave a server running
        return code

else:

    def _call(command: tuple[str, ...]) -> int:
        # Python ignores these two signals, and the program must not inherit that.
        child = os.posix_spawnp(command[0], command, os.environ, setsigdef=(_SIGPIPE, _SIGXFSZ))
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])


def _batch_line(words: list[str]) -> str:
    """The command line for a batch file, which splits its arguments at `=`, `,` and `;` too."""
    if any(set(word) & set('"\r\n') for word in words) or "".join(words).count("%") > 1:
        raise OSError(0, 'a batch file cannot be given ", a line break, or more than one %')
    quoted = (word if word and not set(word) & set(" \t=,;&|<>^()") else f'"{word}"' for word in words[1:])
    shell = os.environ.get("COMSPEC", "cmd.exe")
    return f'"{shell}" /d /v:off /s /c ""{words[0]}" {" ".join(quoted)}"'


def main(folder: str, parent: str, *command: str) -> None:
    os.chdir(folder)
    _record(PID_FILE, os.getpid())
    _adopt_orphans()
    if int(parent):
        _thread.start_new_thread(_follow, (int(parent),))
    try:
        _record(EXIT_FILE, _call(command))
    except OSError as error:
        _record(EXIT_FILE, f"{command[0]} could not be run: {error.strerror}")


if __name__ == "__main__":
    main(*sys.argv[1:])
