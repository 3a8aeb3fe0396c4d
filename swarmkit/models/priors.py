"""What is believed of the hyperparameters before any data.

The parameters form one vector: the kernel's logarithms, the warp's two, and the logarithm of each input's
scale. Their prior is normal, and weak.
"""

from typing import NamedTuple

import numpy as np

from swarmkit.arrays import Floats

from .gaussian_process import GaussianProcess, Hyperparameters
from .kernel import Kernel


class KernelPrior(NamedTuple):
    """The means and the standard deviations of the kernel's logarithms."""

    means: Kernel
    deviations: Kernel


EXACT = KernelPrior(
    Kernel(
        constant=0, linear=0, quadratic=-1.2, bowl=0, smooth=-1, rough=-1.2, noise=-20, far_noise=-9, length=0
    ),
    Kernel(constant=2, linear=3, quadratic=3, bowl=3, smooth=4, rough=4, noise=3, far_noise=4, length=1),
)
NOISY = KernelPrior(
    EXACT.means._replace(constant=2, noise=-3, far_noise=-12, length=0.5),
    EXACT.deviations._replace(constant=0.5, far_noise=3, length=0.7),
)
"""With noise, the value at the centre is no guide to the constant, and a short length would mimic noise."""
PROBABLY_EXACT = KernelPrior(
    NOISY.means._replace(noise=-12, far_noise=-25), NOISY.deviations._replace(noise=7, far_noise=2)
)
"""For predictions anywhere, from results that were not said to scatter, but may."""
RUGGED = KernelPrior(
    NOISY.means._replace(linear=-6, quadratic=-6, bowl=-6, smooth=-4, rough=0, length=0),
    NOISY.deviations._replace(linear=1, quadratic=1, bowl=1, smooth=1, rough=1, noise=1, length=0.4),
)
"""Hardly more than the Matérn term. On real tables of experiments, a trend leads a search to the corners."""
BOWL_TIE = 2.0
"""Holds the bowl's variance near the quadratic's. A model of the bowl alone is too sure of its metric."""
KERNEL_LOW, KERNEL_HIGH = -32, 12
"""The bounds of the kernel's logarithms."""
WARP_PRIOR, WARP_DEVIATIONS = np.array([1.0, -1.0]), np.array([0.7, 1.5])
"""For the warp's `power` and `log_offset`, as are the bounds below."""
WARP_LOW, WARP_HIGH = np.array([0.02, -8]), np.array([2.0, 3])
SCALE_DEVIATION = 0.7
"""Of the logarithm of an input's scale, whose prior mean is 0."""
MAX_SCALED = 300
"""Of more inputs, no scales are fitted: a step costs the cube of their number."""

KERNEL, WARP, SCALES = slice(0, 9), slice(9, 11), slice(11, None)
"""The parts of the vector of parameters."""


class Prior:
    """A normal distribution of the parameters. `scales` is the number of inputs whose scale is fitted."""

    def __init__(self, kernel: KernelPrior, scales: int) -> None:
        self.scales = scales = scales if scales <= MAX_SCALED else 0
        means, deviations = kernel
        self.mean = np.concatenate((means, WARP_PRIOR, np.zeros(scales)))
        spreads = np.concatenate((deviations, WARP_DEVIATIONS, np.full(scales, SCALE_DEVIATION)))
        tie = np.zeros(len(self.mean))
        tie[[Kernel._fields.index("quadratic"), Kernel._fields.index("bowl")]] = 1, -1
        self.precision = np.diag(spreads**-2) + BOWL_TIE * np.outer(tie, tie)

    def offsets(self, parameters: Hyperparameters) -> Floats:
        """The vector of parameters, less its mean."""
        scales = np.log(parameters.metric.diagonal()[: self.scales])
        offsets: Floats = np.concatenate((parameters.kernel, parameters.warp, scales)) - self.mean
        return offsets

    def cost(self, model: GaussianProcess) -> float:
        """Minus the logarithm of the posterior density of the model's hyperparameters, up to a constant."""
        offsets = self.offsets(model.hyperparameters)
        return float(0.5 * offsets @ self.precision @ offsets) - model.log_likelihood()


def moved(parameters: Hyperparameters, step: Floats) -> Hyperparameters:
    """The parameters after a step of their vector, within their bounds."""
    scales = step[SCALES]
    return Hyperparameters(
        np.clip(parameters.kernel + step[KERNEL], KERNEL_LOW, KERNEL_HIGH),
        np.clip(parameters.warp + step[WARP], WARP_LOW, WARP_HIGH),
        parameters.metric * np.exp(scales - scales.mean()) if len(scales) else parameters.metric,
    )
