"""Coordinates as the inputs of a model: numbers scaled to the unit cube, and a column for each option."""

from typing import Protocol

import numpy as np

from swarmkit.arrays import Bools, Floats, Ints

MAX_OPTION_COLUMNS = 24
"""A choice with more options shares so many columns among them, which bounds the size of a model."""
ALL_OPTION_COLUMNS, MIN_OPTION_COLUMNS = 240, 4
"""Many choices get fewer columns each, down to the second number, so as to have the first number in all."""
OPTION_SCALE = 0.35
"""Puts two options about as far apart as two random values of a numeric variable."""
MAX_OUTSIDE = 30
"""A result that lies so many times a variable's range outside it would swamp a model, and teach nothing."""


class Box(Protocol):
    """What `Search` and `Encoding` both say about the coordinates."""

    @property
    def low(self) -> Floats: ...
    @property
    def width(self) -> Floats: ...
    @property
    def levels(self) -> Floats: ...
    @property
    def categorical(self) -> Bools: ...


class Features:
    """Maps coordinates to a model's inputs. The numeric variables come first, and fixed ones are left out.

    Any two options of a choice are equally far apart (if there are very many, about equally), so their order
    means nothing.

    Args:
        box: A `Search` or an `Encoding`.
        known: Coordinates of results. A variable that is fixed now, but varies in them, gets a last column.
    """

    def __init__(self, box: Box, known: Floats | None = None) -> None:
        free = box.levels > 1
        self.numeric: Ints = np.flatnonzero(free & ~box.categorical)
        """The variables behind the first columns."""
        self.choices: Ints = np.flatnonzero(free & box.categorical)
        """The variables behind the other columns."""
        self.low, self.width = box.low[self.numeric], box.width[self.numeric]
        options = box.levels[self.choices].astype(int)
        columns = MAX_OPTION_COLUMNS
        while columns > MIN_OPTION_COLUMNS and np.minimum(options, columns).sum() > ALL_OPTION_COLUMNS:
            columns -= 1
        self._codes = [_option_codes(count, columns) for count in options.tolist()]
        self._middle, self._half_width = box.low + box.width / 2, box.width / 2
        spans = np.zeros(len(free)) if known is None else self._beyond(known).max(axis=0, initial=0)
        fixed = ~free & ~box.categorical
        self._held, self._unseen = np.flatnonzero(fixed & (spans > 0)), fixed & (spans == 0)
        self._held_spans = spans[self._held]
        self.size: int = len(self.numeric) + len(self._held) + sum(codes.shape[1] for codes in self._codes)
        """The number of columns."""

    def __call__(self, X: Floats) -> Floats:
        """The inputs for points in coordinates, one in each row."""
        numbers = (X[:, self.numeric] - self.low) / self.width
        options = [
            codes[np.clip(np.floor(X[:, one] + 0.5).astype(int), 0, len(codes) - 1)]
            for one, codes in zip(self.choices, self._codes, strict=True)
        ]
        if len(self._held):
            options.append((X - self._middle)[:, self._held] / self._held_spans)
        return np.hstack((numbers, *options)) if options else numbers

    def is_lossy(self, X: Floats) -> Bools:
        """Does each point give another value to a fixed variable that has no column?"""
        return np.asarray((self._beyond(X)[:, self._unseen] > 0).any(axis=1))

    def _beyond(self, X: Floats) -> Floats:
        return np.abs(X - self._middle) - self._half_width


def is_within_reach(X: Floats, box: Box) -> Bools:
    """Can a model learn from each of these points, which may lie outside the box?"""
    near = np.abs(X - box.low) / (MAX_OUTSIDE + 1) <= box.width
    return np.asarray((near | (box.levels == 1) & np.isfinite(X)).all(axis=1))


def _option_codes(options: int, columns: int) -> Floats:
    """The inputs of a choice: a row for each option, and at most so many columns."""
    if options <= columns:
        return OPTION_SCALE * np.eye(options)
    # Random directions are nearly orthogonal. The seed is fixed, since these are constants.
    codes = np.random.default_rng(0).standard_normal((options, columns))
    unit_codes: Floats = codes / np.linalg.norm(codes, axis=1, keepdims=True)
    return OPTION_SCALE * unit_codes
