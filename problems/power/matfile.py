"""A case in a MATLAB `.mat` file, as one structure or as separate variables."""

import struct
import zlib
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from swarmkit.errors import InputError
from swarmkit.textfiles import MEGABYTE, read_bytes

from ..functions.matfile import _COMPRESSED, _MATRIX, _STRUCTURE_CLASS, _elements, _matrices


def read(path: Path, limit: int) -> dict[str, Any]:
    """The case's fields. One that is not a real matrix is `True`, so that it can be refused by name."""
    data = read_bytes(path, limit)
    order = {b"\0\1IM": "<", b"\1\0MI": ">"}.get(data[124:128])
    if order is None:
        raise InputError(f"{path} is not a MATLAB file of versions 5 to 7: save it with the option -v7")
    try:
        groups: dict[str, dict[str, Any]] = {}
        for content in _variables(data[128:], order, path, limit):
            for owner, name, value in _fields(content, order):
                groups.setdefault(owner, {})[name] = value
    except InputError:
        raise
    except (ValueError, KeyError, struct.error, zlib.error):
        raise InputError(f"{path} is damaged or cut short") from None
    cases = [owner for owner, fields in groups.items() if "bus" in fields]
    if len(cases) > 1 and "mpc" not in cases:
        raise InputError(f"{path} holds {len(cases)} cases: call the one to solve mpc")
    return groups["mpc" if "mpc" in cases else cases[0]] if cases else {}


def _variables(data: bytes, order: str, path: Path, limit: int) -> Iterator[bytes]:
    room = limit
    for kind, content in _elements(data, order):
        if kind == _COMPRESSED:
            stream = zlib.decompressobj()
            unpacked = stream.decompress(content, room + 1)
            if (room := room - len(unpacked)) < 0:
                raise InputError(f"{path} unpacks to more than the limit of {limit / MEGABYTE:g} MB")
            if not stream.eof:
                raise ValueError("the checksum is missing")
            kind, content = next(_elements(unpacked, order), (0, b""))
        if kind == _MATRIX and content:
            yield content


def _fields(content: bytes, order: str) -> Iterator[tuple[str, str, Any]]:
    elements = _elements(content, order)
    (_, flags), _, (_, own_name) = islice(elements, 3)
    name = own_name.decode("latin-1")
    if struct.unpack_from(order + "I", flags)[0] & 0xFF != _STRUCTURE_CLASS:
        yield "", name, _value(content, order)
        return
    (_, name_size), (_, names) = islice(elements, 2)
    (width,) = struct.unpack(order + "I", name_size)
    for at, (_, member) in zip(range(0, len(names), width), elements, strict=False):
        if member:
            yield name, names[at : at + width].partition(b"\0")[0].decode("latin-1"), _value(member, order)


def _value(content: bytes, order: str) -> Any:
    return next((matrix for _, matrix in _matrices(content, order, "field")), True)
