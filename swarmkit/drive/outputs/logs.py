"""The end of a program's output as text, and the line in it that says what went wrong."""

import codecs
import os
import re
import shutil
from pathlib import Path

from swarmkit.drive.inputs.program import ERROR_FILE, OUTPUT_FILE
from swarmkit.errors import InputError
from swarmkit.io.tables import printable
from swarmkit.io.text import MEGABYTE, decode

MAX_TAIL_BYTES = 16 * MEGABYTE
LITTLE_ROOM = 100 * MEGABYTE

_COLOUR = re.compile(r"\x1b\[[\d;]*+[A-Za-z]")
_ERROR_WORDS = re.compile(
    r"error\b|exception\b|\b(fatal|severe|abort|panic|cannot|can't|could ?n[o']t|unable|no such"
    r"|not found|denied|no space|segmentation|diverge|fail(ed|ure))",
    re.IGNORECASE,
)
_NO_ERROR = re.compile(
    r"\b(0|no) (\w+ )?(errors?|fail)|\bwarning\b|(error|fail\w+)\s*[=:]\s*[-+.\deE]+\s*$", re.IGNORECASE
)


def tail(path: Path, size: int = MAX_TAIL_BYTES) -> str:
    """The end of a file as plain text, whatever else it holds. It begins with a whole line."""
    with path.open("rb") as file:
        mark = file.read(2)
        start = max(file.seek(0, os.SEEK_END) - size, 0)
        file.seek(start)
        data = file.read(size)
    if mark in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
        data = (mark + data if start else data).decode("utf-16", errors="replace").encode()
    data = data.removeprefix(codecs.BOM_UTF8).replace(b"\0", b"")
    # The line end in front keeps stray bytes from being taken for a byte-order mark.
    text = _COLOUR.sub("", decode(b"\n" + data, path)[1:]).rstrip()
    return text.partition("\n")[2] if start else text


def last_lines(path: Path, count: int) -> list[str]:
    """The last lines of a log that are not empty, fit to show."""
    try:
        lines = tail(path, 1 << 16).splitlines()
    except (OSError, InputError):
        return []
    return [printable(line[:300].expandtabs()) for line in lines if line.strip()][-count:]


def error_line(folder: Path, or_last: bool) -> str | None:
    """The line that says what went wrong. `or_last` falls back on the last line of standard error."""
    errors = last_lines(folder / ERROR_FILE, 200)
    if any(line.startswith("Traceback (most recent") for line in errors):
        return next((line for line in reversed(errors) if re.match(r"[\w.]+(:|$)", line)), errors[-1])
    for line in (*errors, *last_lines(folder / OUTPUT_FILE, 200)):  # later errors follow from the first
        if _ERROR_WORDS.search(line) and not _NO_ERROR.search(line):
            return line.strip()
    return errors[-1] if errors and or_last else None


def describe_folder(folder: Path) -> list[str]:
    """Lines that show where a program ran, and the end of its output."""
    lines = [f"Its folder is {folder}"]
    if folder.is_dir() and (free := shutil.disk_usage(folder).free) < LITTLE_ROOM:
        lines.append(f"The disk of {folder.parent} is nearly full: {free / MEGABYTE:.1f} MB are free.")
    for file in (OUTPUT_FILE, ERROR_FILE):
        if words := last_lines(folder / file, 10):
            lines += [f"The end of {file}:", *(f"    {line}" for line in words)]
    return lines
