"""Candidates as `ask` hands them out."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from swarmkit.arrays import Floats
from swarmkit.space.space import Space


class Batch:
    """Candidates that are out. They are copies: writing into them has no effect on the run.

    Slice or index it to get a smaller batch, such as `batch[:3]`, to tell on its own. Looping over it gives
    a batch for each candidate.
    """

    __slots__ = ("_foreign", "_ids", "_listed_ids", "_params", "_space", "x")

    x: Floats
    """One candidate in each row. A choice appears as its position in the list of options."""

    def __init__(
        self, space: Space, ids: Sequence[int], x: Floats, foreign: Mapping[int, dict[str, Any]] | None = None
    ) -> None:
        self.x = x
        self._space = space
        self._ids = ids
        self._foreign = foreign  # by id, the designs that a revision has left without a row
        self._listed_ids: list[int] | None = None
        self._params: list[dict[str, Any]] | None = None

    @property
    def ids(self) -> list[int]:
        """The candidates' numbers, counted from 0 in the order in which trials were asked or added."""
        if self._listed_ids is None:
            self._listed_ids = list(self._ids)
        return self._listed_ids

    @property
    def params(self) -> list[dict[str, Any]]:
        """For each candidate, its values by name."""
        if self._params is None:
            foreign = getattr(self, "_foreign", None) or {}  # an older release's pickle has none
            self._params = [
                dict(foreign[id]) if id in foreign else self._space.params(row)
                for id, row in zip(self._ids, self.x, strict=True)
            ]
        return self._params

    def __len__(self) -> int:
        return len(self._ids)

    def __getitem__(self, which: Any) -> "Batch":
        places = np.atleast_1d(np.arange(len(self))[which])
        ids = [self._ids[place] for place in places]
        return Batch(self._space, ids, self.x[places], getattr(self, "_foreign", None))

    def __iter__(self) -> Iterator["Batch"]:
        return (self[place] for place in range(len(self)))

    def __repr__(self) -> str:
        return f"<Batch of {len(self)} candidates in {len(self._space)} dimensions>"


def ids_of(batch: Batch) -> Sequence[int]:
    """The ids without a copy: a `range` if the batch is as `ask` returned it."""
    return batch._ids
