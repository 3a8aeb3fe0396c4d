"""The one place where users' text files are read and decoded."""

import codecs
import contextlib
import os
import re
import sys
import tomllib
import unicodedata
import warnings
from pathlib import Path
from typing import Any, BinaryIO, TypeAlias

from swarmkit.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]

MEGABYTE = 2**20
DEEPEST_NESTING = 64

_BYTES_AT_A_TIME = 2**16

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0\xa1\xb1"  # .xls, and any Office file with a password
_WINDOWS_1252 = {
    0xDC00 + code: bytes([code]).decode("cp1252", "ignore") or chr(code) for code in range(128, 256)
}
_NOT_WESTERN = re.compile(
    r"[¡-ÿ]{4,}"  # Cyrillic, Greek, Chinese, Korean
    r"|(?<![A-Za-zÀ-ÿ])[À-ÖØ-öø-ÿ]{2,3}(?![A-Za-z])"  # their short words
    r"|(?<=[A-Za-z]{2})[£¥¹³¿¾](?=[a-zÀ-ÿ])"  # Polish and its neighbours
    r"|[\x80-\x9f]|(?:[‚ƒˆ‰‹Œ].){2}"  # Japanese
)
_CODE_FENCE = re.compile(r"^```\w*+[ \t]*+$", re.MULTILINE)


def file_name(path: PathLike) -> str:
    """What a message calls the file."""
    return "standard input" if str(path) == "-" else str(path)


def read_bytes(path: PathLike, limit: int) -> bytes:
    """A file's content, or standard input's for `-`. More than `limit` bytes are refused unread."""
    try:
        if os.fspath(path) == "-":
            data = _read_past(sys.stdin.buffer, limit)
        else:
            with Path(path).open("rb") as file:
                data = _read_past(file, limit)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        if isinstance(error, PermissionError):  # as Windows reports a file that another program holds
            reason = f"{reason}. If it is open in Excel or another program, save and close it there"
        raise InputError(f"cannot read {path}: {reason}") from None
    if len(data) > limit:
        raise InputError(f"{path} is larger than the limit of {limit / MEGABYTE:g} MB")
    return data


def _read_past(file: BinaryIO, limit: int) -> bytes:
    """To the end, or until it is past the limit. One `read(limit)` would reserve that much for any file."""
    parts, size = [], 0
    while size <= limit and (part := file.read(_BYTES_AT_A_TIME)):
        parts.append(part)
        size += len(part)
        if len(part) < _BYTES_AT_A_TIME:  # a terminal would wait for a second end of input
            break
    return b"".join(parts)


def decode(data: bytes, name: object, encoding: str | None = None) -> str:
    """Text with `\\n` line ends, from UTF-8, UTF-16, UTF-32, a given encoding or else Windows-1252."""
    if data.startswith(_COMPOUND_FILE):
        if "EncryptedPackage".encode("utf-16-le") in data:
            raise InputError(f"{name} is encrypted with a password: save a copy without one, or as CSV")
        raise InputError(f"{name} is in an old Office format, such as .xls: save it as CSV or .xlsx")
    if data.startswith(b"PK\x03\x04"):
        raise InputError(f"{name} is a workbook, a document or an archive: save it as CSV or plain text")
    encoding = encoding or _marked_encoding(data)
    try:
        text = data.decode(encoding) if encoding else _unmarked_text(data)
    except LookupError:
        raise InputError(f"there is no text encoding called {encoding!r}") from None
    except UnicodeError:
        raise InputError(f"{name} is not {encoding} text: save it as UTF-8") from None
    text = text.rstrip("\0\x1a")
    if "\0" in text:
        raise InputError(f"{name} is not a text file: save it as plain text in UTF-8")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    if head.count(0) * 4 > len(head):
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return None


def _unmarked_text(data: bytes) -> str:
    text = data.decode(errors="surrogateescape")
    valid = data.decode(errors="ignore")
    strays = len(text) - len(valid)
    # A byte or two from another editor must not garble the rest of a file in UTF-8.
    if strays > len(valid) - len(valid.encode("ascii", errors="ignore")):
        text = data.decode("ascii", errors="surrogateescape")
    return text.translate(_WINDOWS_1252) if strays else text


def is_guessed(data: bytes) -> bool:
    """Does `decode` take it for Windows-1252, since it is in no Unicode encoding?"""
    if data.isascii() or _marked_encoding(data):
        return False
    return "\ufffd" in data.decode(errors="replace").replace("\ufffd", "", data.count("\ufffd".encode()))


def code_page_doubt(data: bytes, text: str, name: object) -> str | None:
    """What to say if `data` was taken for Windows-1252, but `text` from it reads as no Western language."""
    if not is_guessed(data) or not (garbled := _NOT_WESTERN.search(text)):
        return None
    return (
        f"{name} is not in UTF-8, and in Windows-1252 it reads {garbled[0][:20]!r}. Its encoding "
        "seems to be another, such as Windows-1251 for Cyrillic"
    )


def read_text(path: PathLike, limit: int = 64 * MEGABYTE, encoding: str | None = None) -> str:
    """A file's content as `decode` gives it. More than `limit` bytes are refused unread."""
    return decode(read_bytes(path, limit), path, encoding)


def fold_case(text: str) -> str:
    """Text as it is compared: letter case, spacing and the way accents are stored make no difference."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def unfenced(text: str) -> str:
    """Text without the fences that come along when it is copied from Markdown."""
    return _CODE_FENCE.sub("", text)


_STRINGS_AND_COMMENTS = re.compile(r'"(?:[^"\\\n]|\\.)*+"?|\'[^\'\n]*+\'?|#[^\n]*+')
_STRINGS_OR_NO_BREAK_SPACE = re.compile(f"({_STRINGS_AND_COMMENTS.pattern})|\u00a0")
_LONG_DOTTED_KEY = re.compile(
    rf"""(?:\.[^\S\n]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[^\S\n]*+){{{DEEPEST_NESTING}}}"""
)


def check_nesting(text: str, name: object) -> None:
    """Refuse JSON or TOML whose brackets are deep enough to exhaust a recursive parser."""
    depth = 0
    for bracket in re.finditer(r"[\[\]{}]", _STRINGS_AND_COMMENTS.sub("", text)):
        depth += 1 if bracket[0] in "[{" else -1
        if depth > DEEPEST_NESTING:
            raise InputError(f"{name} is nested deeper than the limit of {DEEPEST_NESTING} levels")


def read_toml(path: PathLike, limit: int = 4 * MEGABYTE) -> dict[str, Any]:
    """A TOML file's table. One that is not in Unicode is read as Windows-1252, with a `UnicodeWarning`."""
    text = decode(data := read_bytes(path, limit), path)
    check_nesting(text, path)
    content = _STRINGS_AND_COMMENTS.sub(lambda match: "" if match[0].startswith("#") else match[0], text)
    if doubt := code_page_doubt(data, content, path):
        raise InputError(f"{doubt}: save it as UTF-8")
    if is_guessed(data) and not content.isascii():
        warnings.warn(
            f"{path} is not in UTF-8, so it was read as Windows-1252: if a name looks wrong, "
            "save it as UTF-8",
            UnicodeWarning,
            stacklevel=2,
        )
    # tomllib takes quadratic time over the parts of a dotted key.
    if _LONG_DOTTED_KEY.search(text):
        raise InputError(f"{path} is nested deeper than the limit of {DEEPEST_NESTING} levels")
    with contextlib.suppress(ValueError, RecursionError):
        return tomllib.loads(text)
    # Perhaps it was copied from a web page, with fences or no-break spaces.
    text = _STRINGS_OR_NO_BREAK_SPACE.sub(lambda match: match[1] or " ", unfenced(text))
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None
