"""f24-f29 as problems: ten basic functions, each around a centre of its own, blended into one."""

import os

import numpy as np

from swarmkit.arrays import Floats

from .classical import Benchmark
from .instances import own_instance
from .official import official_instance
from .recipes import DIM, GRIEWANK, PARTS, RECIPES, Recipe


class Composite(Benchmark):
    """A composite function. `data_source` says whose centres and matrices it has."""

    def __init__(self, name: str, data: str | os.PathLike[str] | None = None) -> None:
        recipe = RECIPES[name]
        if data is None:
            centres, matrices = own_instance(recipe)
            self.data_source = (
                "The centres and matrices are swarmkit's own fixed instances, not the authors' official data."
            )
        else:
            centres, matrices = official_instance(recipe, data)
            self.data_source = (
                "The centres and matrices are the official data, read from the authors' .mat files."
            )
        super().__init__(name, _Blend(recipe, centres, matrices), [(-5, 5)] * DIM, centres[0], 0)


class _Blend:
    """The formula of a composite, with its data laid out as the kernel wants it."""

    def __init__(self, recipe: Recipe, centres: Floats, matrices: Floats) -> None:
        self.centres = np.array(centres, order="C")
        self.widths = np.array(recipe.widths)
        self.kinds = np.array(recipe.kinds, dtype=np.int64)
        self.local_centres = np.ascontiguousarray(np.repeat(centres.T, DIM, axis=1))
        self.local_matrices = np.ascontiguousarray(
            np.hstack(list(matrices)) / np.repeat(recipe.stretches, DIM)
        )
        griewank = 1 / (2 * np.pi * np.sqrt(np.arange(1, DIM + 1)))
        self.frequencies = np.where(self.kinds[:, None] == GRIEWANK, griewank, 1.0).ravel()
        self.scales: Floats | None = None

    def __call__(self, X: Floats) -> Floats:
        from .kernel import blend  # Numba loads at the first evaluation, not when the problem is made

        if self.scales is None:  # each part is 2000 at the box's corner, as if its centre were the origin
            self.scales = 2000 / self._parts(np.full((1, DIM), 5.0), np.zeros_like(self.local_centres))[0]
        X = X if X.flags.writeable else X.copy()  # Numba would compile again for a read-only array
        values = np.empty(len(X))
        blend(X, self.centres, self.widths, self.scales, self._parts(X, self.local_centres), values)
        return values

    def _parts(self, X: Floats, local_centres: Floats) -> Floats:
        from .kernel import part_values

        parts = np.empty((len(X), PARTS))
        part_values(X, local_centres, self.local_matrices, self.frequencies, self.kinds, parts)
        return parts
