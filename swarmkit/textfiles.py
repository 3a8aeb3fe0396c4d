"""The one place where users' text files are read and decoded."""

import codecs
import os
import re
import sys
import tomllib
from pathlib import Path
from typing import Any, TypeAlias

from .errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]

MEGABYTE = 2**20
DEEPEST_NESTING = 64

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_bytes(path: PathLike, limit: int) -> bytes:
    """A file's content, or standard input's for `-`. More than `limit` bytes are refused unread."""
    try:
        if os.fspath(path) == "-":
            data = sys.stdin.buffer.read(limit + 1)
        else:
            with Path(path).open("rb") as file:
                data = file.read(limit + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from None
    if len(data) > limit:
        raise InputError(f"{path} is larger than the limit of {limit / MEGABYTE:g} MB")
    return data


def decode(data: bytes, name: object, encoding: str | None = None) -> str:
    """Text with `\\n` line ends, from UTF-8, UTF-16, UTF-32, a given encoding or else Windows-1252."""
    encoding = encoding or _encoding_of(data)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(f"there is no text encoding called {encoding!r}") from None
    except UnicodeError:
        raise InputError(f"{name} is not {encoding} text: save it as UTF-8") from None
    text = text.rstrip("\0\x1a")
    if "\0" in text:
        raise InputError(f"{name} is not a text file: save it as plain text in UTF-8")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def _encoding_of(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    if head.count(0) * 4 > len(head):
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    for encoding in ("utf-8", "cp1252"):
        try:
            data.decode(encoding)
        except UnicodeError:
            continue
        return encoding
    return "latin-1"


def read_text(path: PathLike, limit: int = 64 * MEGABYTE, encoding: str | None = None) -> str:
    return decode(read_bytes(path, limit), path, encoding)


_STRINGS_AND_COMMENTS = re.compile(r'"(?:[^"\\\n]|\\.)*+"?|\'[^\'\n]*+\'?|#[^\n]*+')
_LONG_DOTTED_KEY = re.compile(
    rf"""(?:\.[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+){{{DEEPEST_NESTING}}}"""
)


def check_nesting(text: str, name: object) -> None:
    """Refuse JSON or TOML whose brackets are deep enough to exhaust a recursive parser."""
    depth = 0
    for bracket in re.finditer(r"[\[\]{}]", _STRINGS_AND_COMMENTS.sub("", text)):
        depth += 1 if bracket[0] in "[{" else -1
        if depth > DEEPEST_NESTING:
            raise InputError(f"{name} is nested deeper than the limit of {DEEPEST_NESTING} levels")


def read_toml(path: PathLike, limit: int = 4 * MEGABYTE) -> dict[str, Any]:
    text = read_text(path, limit)
    check_nesting(text, path)
    # tomllib takes quadratic time over the parts of a dotted key.
    if _LONG_DOTTED_KEY.search(text):
        raise InputError(f"{path} is nested deeper than the limit of {DEEPEST_NESTING} levels")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None
