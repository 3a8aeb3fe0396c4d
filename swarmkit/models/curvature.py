"""A metric that follows the model's Hessian, so that a narrow valley at any angle comes to look round.

The trend's prior favours a Hessian near the present metric. So, as in a quasi-Newton method, the metric keeps
the curvature that earlier results showed, after those have left the model. A full metric that is fitted by
its likelihood overfits.
"""

import numpy as np
from attrs import evolve

from .gaussian_process import GaussianProcess, Hyperparameters
from .kernel import SMOOTH_DECAY

MAX_AXIS = 1e4
"""No axis of the metric is more than this many times longer, or shorter, than the typical one."""


def follow_curvature(model: GaussianProcess, size: int, rate: float) -> Hyperparameters:
    """The model's hyperparameters, with the metric moved towards the Hessian at the centre.

    Args:
        model: A model of one output.
        size: So many of the first inputs are numbers. The metric of the others stays.
        rate: How much of the way to move, from 0 to 1.
    """
    kernel, Z, weights = model.kernel, model.inputs[:, :size], model.weights[:, 0]
    # Half the Hessian of the mean. The Matérn term's share is left out: it follows every ripple.
    decay = 5 * SMOOTH_DECAY / kernel.length**2
    smooth = decay * kernel.smooth * np.exp(-np.minimum(decay * model.norms, 100)) * weights
    hessian = Z.T * (kernel.quadratic * weights + 2 * decay * smooth) @ Z
    hessian += (kernel.bowl * weights @ model.norms - smooth.sum()) * np.eye(size)
    curvatures, axes = np.linalg.eigh(hessian)
    # A curvature far below the prior's deviation is not known to be so small.
    logs = 0.25 * np.log(curvatures**2 + 0.01 * kernel.quadratic * model.variances[0])
    change = axes * np.exp(rate * np.clip(logs - logs.mean(), -1, 1)) @ axes.T

    metric = model.hyperparameters.metric.copy()
    left, lengths, right = np.linalg.svd(metric[:size, :size] @ change)
    logs = np.log(lengths)
    logs = np.clip(logs - logs.mean(), -np.log(MAX_AXIS), np.log(MAX_AXIS))
    metric[:size, :size] = left * np.exp(logs - logs.mean()) @ right
    return evolve(model.hyperparameters, metric=metric)
