"""Noise that is a function of a run's seed and a candidate's id, so that it needs no state."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from swarmkit.arrays import Floats

_GOLDEN_STEP = np.uint64(0x9E3779B97F4A7C15)


def uniform_noise(seeds: ArrayLike, ids: ArrayLike) -> Floats:
    """A number in [0, 1) for each pair: output number `id` of a SplitMix64 stream that the seed picks."""
    start = _scrambled(_words(seeds) + _GOLDEN_STEP)
    bits = _scrambled(start + (_words(ids) + np.uint64(1)) * _GOLDEN_STEP)
    shares: Floats = (bits >> np.uint64(11)).astype(float) * 2.0**-53
    return shares


def _words(numbers: ArrayLike) -> NDArray[np.uint64]:
    return np.atleast_1d(numbers).astype(np.uint64)  # arrays wrap around in silence, and scalars warn


def _scrambled(words: NDArray[np.uint64]) -> NDArray[np.uint64]:
    words = (words ^ (words >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    words = (words ^ (words >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return words ^ (words >> np.uint64(31))
