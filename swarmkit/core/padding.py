"""Rows of unequal lengths as one table, which `NaN` fills up, and back."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from swarmkit.arrays import Floats


def stack_padded(tables: Sequence[Any], counts: Sequence[int] | None = None) -> Floats:
    """Tables, rows or `None` one below the other. `counts` has their numbers of rows, by default 1 each."""
    counts = counts or [1] * len(tables)
    width = max((table.shape[-1] for table in tables if table is not None), default=0)
    stacked, start = np.full((sum(counts), width), np.nan), 0
    for table, count in zip(tables, counts, strict=True) if width else ():
        if table is not None:
            stacked[start : start + count, : table.shape[-1]] = table
        start += count
    return stacked


def trimmed(row: Floats) -> Floats | None:
    """A copy without the `NaN` at its end, or `None` if nothing is left."""
    length = len(row)
    while length and math.isnan(row[length - 1]):
        length -= 1
    return row[:length].copy() if length else None
