"""The composite functions' centres and matrices, read from their authors' MATLAB files."""

import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from swarmkit.arrays import Floats
from swarmkit.errors import InputError, shown

from .recipes import DIM, PARTS, Recipe

_WAY_OUT = (
    "unpack 2006-IEEE-TEC-CLPSO.zip from github.com/P-N-Suganthan/CODES and name its folder of .mat files"
)


def official_instance(recipe: Recipe, data: object) -> tuple[Floats, Floats]:
    """The ten centres and the ten matrices in the folder `data`."""
    if not isinstance(data, str | os.PathLike):
        raise InputError(f"data must be the path of a folder, not {shown(data)}")
    folder = Path(data).expanduser()
    path = folder / f"{recipe.instance}_data.mat"
    centres = np.array(_read(path)["o"][:PARTS, :DIM])
    centres[-1] = 0
    if recipe.conditions is None:
        return centres, np.tile(np.eye(DIM), (PARTS, 1, 1))
    stored = _read(folder / f"{recipe.instance}_M_D10.mat")["M"]
    return centres, np.array([stored[f"M{part + 1}"] for part in range(PARTS)])


def _read(path: Path) -> Any:
    from scipy.io import loadmat

    try:
        with warnings.catch_warnings(action="error"):
            return loadmat(path, simplify_cells=True)
    except Exception as error:
        raise InputError(f"{path} cannot be read ({error}): {_WAY_OUT}") from None
