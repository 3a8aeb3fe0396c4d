"""The real matrices in a MATLAB file of versions 5 to 7, those in a structure's fields included.

SciPy's `loadmat` is not used, since one damaged byte in a file can make it crash the interpreter.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from swarmkit.arrays import Floats
from swarmkit.errors import InputError
from swarmkit.textfiles import MEGABYTE, read_bytes

LARGEST_FILE = MEGABYTE  # packed or unpacked; the official files have 9 kB

_MATRIX, _COMPRESSED = 14, 15
_NUMBER_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_STRUCTURE_CLASS, _NUMERIC_CLASSES, _COMPLEX_FLAG = 2, range(6, 16), 0x800

_Element = tuple[int, bytes]  # its type, and its content


def read_matrices(path: Path) -> dict[str, Floats]:
    """The matrices by name, a field as `structure.field`. Variables of other kinds are left out."""
    data = read_bytes(path, LARGEST_FILE)
    order = {b"\0\1IM": "<", b"\1\0MI": ">"}.get(data[124:128])
    if order is None:
        raise InputError(f"{path} is not a MATLAB file of versions 5 to 7")
    try:
        return {
            name: matrix
            for kind, content in _unpacked(data[128:], order, path)
            if kind == _MATRIX
            for name, matrix in _matrices(content, order)
        }
    except InputError:
        raise
    except (ValueError, KeyError, struct.error, zlib.error):
        raise InputError(f"{path} is damaged or cut short") from None


def _elements(data: bytes, order: str) -> Iterator[_Element]:
    at = 0
    while at < len(data):
        kind, size = struct.unpack_from(order + "II", data, at)
        if kind >> 16:  # up to four bytes share the eight of the tag
            kind, size, start, end = kind & 0xFFFF, kind >> 16, at + 4, at + 8
        else:
            start, end = at + 8, at + 8 + size + (0 if kind == _COMPRESSED else -size % 8)
        if start + size > min(end, len(data)):
            raise ValueError("an element runs past its end")
        yield kind, data[start : start + size]
        at = end


def _unpacked(data: bytes, order: str, path: Path) -> Iterator[_Element]:
    room = LARGEST_FILE
    for kind, content in _elements(data, order):
        if kind != _COMPRESSED:
            yield kind, content
            continue
        stream = zlib.decompressobj()
        unpacked = stream.decompress(content, room + 1)
        if (room := room - len(unpacked)) < 0:
            raise InputError(f"{path} unpacks to more than the limit of {LARGEST_FILE / MEGABYTE:g} MB")
        if not stream.eof:
            raise ValueError("the checksum is missing")
        yield from _elements(unpacked, order)


def _matrices(content: bytes, order: str, field: str | None = None) -> Iterator[tuple[str, Floats]]:
    if not content:  # an empty field
        return
    elements = _elements(content, order)
    (_, flags), (_, sizes), (_, own_name) = islice(elements, 3)
    (flag_bits,) = struct.unpack_from(order + "I", flags)
    kind, name = flag_bits & 0xFF, field or own_name.decode("latin-1")
    if kind in _NUMERIC_CLASSES and not flag_bits & _COMPLEX_FLAG and len(sizes) == 8:
        [(stored_as, numbers)] = elements
        flat = np.frombuffer(numbers, order + _NUMBER_TYPES[stored_as])
        with np.errstate(invalid="ignore"):
            yield name, flat.astype(float).reshape(struct.unpack(order + "II", sizes), order="F")
    elif (
        kind == _STRUCTURE_CLASS and field is None and math.prod(struct.unpack_from(order + "II", sizes)) == 1
    ):
        (_, name_size), (_, names) = islice(elements, 2)
        (width,) = struct.unpack(order + "I", name_size)
        for at, (_, member) in zip(range(0, len(names), width), elements, strict=False):
            member_name = names[at : at + width].partition(b"\0")[0].decode("latin-1")
            yield from _matrices(member, order, f"{name[:63]}.{member_name}")
