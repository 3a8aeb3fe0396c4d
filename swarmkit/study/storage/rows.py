"""The rows of a study file, each with a checksum that SQLite does not keep."""

import json
import math
import zlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from swarmkit.arrays import Floats
from swarmkit.core.population import FAILED, LARGEST
from swarmkit.errors import short_repr
from swarmkit.machine.record import packing
from swarmkit.machine.record.table import (
    NO_DETAILS,
    PENDING,
    Details,
    Results,
    TrialTable,
    design_bytes,
    is_partial,
    state_name,
)
from swarmkit.machine.scoring import as_told
from swarmkit.machine.settings import Settings

from .schema import Damaged


class TrialRow(NamedTuple):
    """The first ten columns are those of version 1, and the first nineteen those of version 2."""

    id: int
    iteration: int
    x: bytes
    state: str
    value: float | None
    violation: float | None
    notes: str | None
    asked_at: float
    told_at: float | None
    holder: str | None
    """The `drive` that has it, if one does."""
    origin: int = 0
    number: int = -1
    loss: float | None = None
    """The value to minimise."""
    objectives: bytes | None = None
    """All the values to minimise, if there are several."""
    constraints: bytes | None = None
    pieces: bytes | None = None
    corrections: str | None = None
    params: str | None = None
    design: int = 0
    """A hash of `x`, to look a design up by."""
    flags: int = 0
    outputs: str | None = None
    curves: bytes | None = None

    def told(self, settings: Settings, results: Results, place: int, now: float) -> "TrialRow":
        key, details = results.keys.item(place), results.details_at(place)
        values, violation = as_told(settings, results, place)
        heads, curves = packing.pack_outputs(details.outputs or {})
        is_pending = math.isnan(key.real)
        return self._replace(
            # One that has a value counts as complete here, since the ranking looks that state up.
            state=state_name(key, self.flags, not values and is_partial(settings.goal, details)),
            value=values[0] if values else None,
            violation=violation if values else (details.violation or None),
            notes=json.dumps(details.notes) if details.notes else None,
            told_at=None if is_pending else self.told_at or now,
            holder=self.holder if is_pending else None,
            loss=key.imag if values else None,
            objectives=None if results.objectives is None else to_blob(results.objectives[place]),
            constraints=None if details.constraints is None else to_blob(details.constraints),
            pieces=None if details.pieces is None else to_blob(details.pieces),
            corrections=packing.corrections_to_text(details.corrections),
            params=json.dumps(details.params) if details.params else None,
            outputs=None if details.outputs is None else json.dumps(heads),
            curves=to_blob(curves) or None,
        )

    def flagged(self, flag: int) -> "TrialRow":
        return self._replace(flags=self.flags | flag, state=state_name(self.key, self.flags | flag, False))

    @property
    def key(self) -> complex:
        if self.loss is None:
            return PENDING if self.told_at is None else FAILED
        return complex(min(self.violation or 0.0, LARGEST), self.loss)

    @property
    def details(self) -> Details:
        violation = (self.violation or 0.0) if self.loss is None else 0.0
        texts = self.notes or self.corrections or self.params or self.outputs
        if not (texts or self.constraints or self.pieces or violation):
            return NO_DETAILS
        constraints, pieces = (
            np.frombuffer(blob, "<f8") if blob else None for blob in (self.constraints, self.pieces)
        )
        notes, params = (dict(json.loads(text)) if text else None for text in (self.notes, self.params))
        curves = np.frombuffer(self.curves or b"", "<f8")
        outputs = packing.unpack_outputs(dict(json.loads(self.outputs)), curves) if self.outputs else None
        corrections = packing.corrections_from_text(self.corrections)
        return Details(constraints, pieces, violation, notes, corrections, params, outputs)


def as_table(settings: Settings, rows: Sequence[TrialRow]) -> TrialTable:
    """Rows as the state machine reads them."""
    try:
        objectives = None
        if settings.several:
            none = to_blob(np.full(len(settings.objectives), math.inf))
            objectives = from_blobs([row.objectives or none for row in rows], len(settings.objectives))
        details = [row.details for row in rows]
        x = from_blobs([row.x for row in rows], len(settings.space))
    except (ArithmeticError, LookupError, RecursionError, TypeError, ValueError):
        raise Damaged(f"a trial from {rows[0].id} on cannot be read") from None
    keys = np.array([row.key for row in rows], dtype=complex)
    results = Results(keys, objectives, details if any(one is not NO_DETAILS for one in details) else None)
    labels = [(row.id, row.origin, row.flags, row.number, row.iteration) for row in rows]
    ids, origins, flags, numbers, iterations = np.array(labels, dtype=np.int64).reshape(-1, 5).T
    times = [(row.asked_at, row.told_at) for row in rows]
    return TrialTable(ids, x, origins, flags, numbers, iterations, results, times)


def to_blob(numbers: Floats) -> bytes:
    return numbers.astype("<f8", copy=False).tobytes()


def from_blobs(blobs: Sequence[bytes], width: int) -> Floats:
    return np.frombuffer(b"".join(blobs), "<f8").reshape(len(blobs), width).astype(float)


def design_hash(row: Floats) -> int:
    return zlib.crc32(design_bytes(row))


def checksum(cells: Sequence[Any]) -> int:
    return zlib.crc32(b",".join([b"None" if cell is None else _cell_bytes(cell) for cell in cells]) + b",")


def _cell_bytes(cell: Any) -> bytes:
    if isinstance(cell, bytes):  # marked, since one flipped bit turns SQLite's text into a blob
        return b"blob" + cell
    return (
        (cell + 0.0).hex() if isinstance(cell, float) else str(cell)
    ).encode()  # SQLite stores -0.0 as 0.0


def sealed(cells: Sequence[Any]) -> tuple[Any, ...]:
    """The cells of a row, and their checksum after them."""
    return *cells, checksum(cells)


def verified(row: Sequence[Any], what: str) -> Sequence[Any]:
    """The cells of a stored row, without the checksum that they match."""
    if checksum(row[:-1]) != row[-1]:
        raise Damaged(f"{what} {short_repr(row[0])} does not match its checksum")
    return row[:-1]
