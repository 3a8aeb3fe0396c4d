"""A sine and a cosine in vector instructions. NumPy calls the C library for each number in turn."""

import math

import numpy as np

from swarmkit.arrays import Floats

from ..compiling import compiled

# π/2 in three pieces. The first two have 33 bits, so their products with a count below 2^20 are exact.
_HEAD, _MIDDLE, _TAIL = 1.5707963267341256, 6.077100506303966e-11, 2.0222662487959506e-21
_LARGEST_ANGLE = 1e6
_SINE_SERIES = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(8, 0, -1))
_COSINE_SERIES = tuple((-1) ** k / math.factorial(2 * k) for k in range(8, 0, -1))


def advanced_sine(angles: Floats, quarter_turns: int) -> Floats:
    """The sine for 0 quarter turns and the cosine for 1, to about two units in the last place."""
    out = np.empty(angles.shape)
    _fill(angles.ravel(), quarter_turns, out.ravel())
    return out


@compiled
def _fill(angles: Floats, quarter_turns: int, out: Floats) -> None:
    too_large = 0
    for at in range(len(angles)):
        quarters = np.rint(angles[at] * (2 / math.pi))
        rest = angles[at] - quarters * _HEAD - quarters * _MIDDLE - quarters * _TAIL
        square, odd, even = rest * rest, 0.0, 0.0
        for k in range(len(_SINE_SERIES)):
            odd, even = (odd + _SINE_SERIES[k]) * square, (even + _COSINE_SERIES[k]) * square
        quadrant = quarters + quarter_turns
        quadrant -= 4 * np.floor(quadrant / 4)
        value = 1 + even if abs(quadrant - 2) == 1 else rest + rest * odd
        out[at] = -value if quadrant >= 2 else value
        too_large += abs(angles[at]) > _LARGEST_ANGLE
    if too_large:
        for at in range(len(angles)):
            if abs(angles[at]) > _LARGEST_ANGLE:
                out[at] = math.cos(angles[at]) if quarter_turns else math.sin(angles[at])
