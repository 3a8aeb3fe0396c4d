"""The covariance of two values: a quadratic trend, a smooth term, and a rough term for what those miss.

The trend gives the last digits near an optimum, as the models of Powell's NEWUOA (2006) do. The smooth term
is a squared exponential, and the rough one Matérn 5/2 (Rasmussen and Williams 2006, section 4.2).

Points are relative to the model's centre, and in its metric. The kernel depends on two points only through
their inner product and their squared norms, so two partial derivatives give every gradient that is needed.
"""

from typing import NamedTuple

import numpy as np

from swarmkit.arrays import Floats

SMOOTH_DECAY = 0.1
"""With this factor in its exponent, the smooth term is exp(-r² / 2l²) for the rough term's length l."""


class Kernel(NamedTuple):
    """The variance of each term, and the length over which the smooth and the rough term vary."""

    constant: float
    linear: float
    quadratic: float
    bowl: float
    """Of a curvature that is equal in all directions."""
    smooth: float
    rough: float
    noise: float
    far_noise: float
    """Of noise that grows with the distance from the centre, so that far points need not fit exactly."""
    length: float

    @property
    def beyond_trend(self) -> float:
        """About the variance that a quadratic leaves of the other terms, within a distance of 1."""
        length = max(self.length, 1)
        return self.rough / length**4 + self.smooth / (6 * length**6)

    def prior_variance(self, norms: Floats) -> Floats:
        """The variance, without noise, at points with these squared norms."""
        trend = self.constant + (self.linear + (self.quadratic + self.bowl) * norms) * norms
        return trend + self.smooth + self.rough

    def noise_variance(self, norms: Floats) -> Floats:
        """The variance of the noise at points with these squared norms."""
        return self.noise + self.far_noise * norms**2


class Covariance:
    """The kernel between each row of `left` and each of `right`, as `matrix`, and its parts."""

    def __init__(self, kernel: Kernel, left: Floats, right: Floats, right_norms: Floats) -> None:
        self.kernel, self.products = kernel, left @ right.T
        self.left_norms, self.right_norms = (left * left).sum(axis=1)[:, None], right_norms
        squares = np.abs(self.left_norms + right_norms - 2 * self.products) * (5 / kernel.length**2)
        np.minimum(squares, 1600, out=squares)  # numbers near underflow are very slow
        distances = np.sqrt(squares)
        decay = kernel.rough * np.exp(-distances)
        self._squares, self._rough_slope = squares, (1 + distances) * decay
        self.rough = self._rough_slope + squares * decay / 3
        self.smooth = kernel.smooth * np.exp(-SMOOTH_DECAY * squares)
        self.matrix: Floats = (kernel.linear + kernel.quadratic * self.products) * self.products
        self.matrix += kernel.bowl * self.left_norms * right_norms + kernel.constant
        self.matrix += self.rough
        self.matrix += self.smooth

    def partials(self) -> tuple[Floats, Floats]:
        """The derivatives of `matrix` by the inner product, and by the left point's squared norm."""
        kernel = self.kernel
        falling = self._falling() * (5 / kernel.length**2)
        by_product = kernel.linear + 2 * kernel.quadratic * self.products + 2 * falling
        return by_product, kernel.bowl * self.right_norms - falling

    def by_log_length(self) -> Floats:
        """The derivative of `matrix` by the logarithm of the length."""
        derivative: Floats = 2 * self._squares * self._falling()
        return derivative

    def _falling(self) -> Floats:
        """Minus the derivative by the scaled squared distance."""
        falling: Floats = self._rough_slope / 6 + SMOOTH_DECAY * self.smooth
        return falling
