"""Expected improvement and the chance of feasibility, in logarithms against underflow (Ament et al. 2023)."""

import math

import numpy as np
import scipy

from swarmkit.arrays import Floats


def log_expected_improvement(mean: Floats, deviation: Floats, best: float) -> Floats:
    """The logarithm of how far below `best` a normal prediction is expected to fall (Jones et al. 1998)."""
    z = np.clip((best - mean) / deviation, -1e6, 1e12)
    log_density = -0.5 * z**2 - 0.5 * math.log(2 * math.pi)
    above, below = np.maximum(z, 0), np.minimum(z, 0)
    direct = np.log(np.exp(log_density) + above * scipy.special.ndtr(above) + 1e-300)
    tail = log_density + np.log1p(below * math.sqrt(math.pi / 2) * scipy.special.erfcx(-below / math.sqrt(2)))
    return np.asarray(np.log(deviation) + np.where(z > 0, direct, tail))


def log_feasibility(mean: Floats, deviation: Floats) -> Floats:
    """The logarithm of the chance that every column is at most 0, for each row (Gardner et al. 2014)."""
    return np.asarray(scipy.special.log_ndtr(np.clip(-mean / deviation, -1e6, 1e6)).sum(axis=1))
