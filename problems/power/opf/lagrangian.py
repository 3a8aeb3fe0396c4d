"""The Lagrange multipliers at a local optimum. They say, to first order, what a change would be worth."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from swarmkit.arrays import Floats, Ints
from swarmkit.core.evaluation import Evaluation

from ..model.controls import Controls

SPACING = 1e-5  # of the central differences, as a share of a control's range
ACTIVE = 1e-4  # a limit or a kink that is nearer than this may have a multiplier
_SUM_WEIGHT = 1e3  # of the equations that make the weights of a kink's pieces sum to 1


class Lagrangian(NamedTuple):
    """Its slope by any quantity of the case is that of the optimal value, once the controls have adapted."""

    constraints: Ints
    multipliers: Floats
    piece_weights: Floats
    slope: float
    """The norm of the objective's gradient, with each control's range as its unit."""
    residual: float
    """The same for the Lagrangian's gradient. It is near 0 at an optimum."""

    def penalised(self, results: Evaluation) -> Floats:
        """The values plus the constraints times their multipliers; infinite where there is no flow."""
        assert results.constraints is not None
        levels = np.nan_to_num(results.constraints[:, self.constraints], posinf=0)
        return np.asarray(results.values + levels @ self.multipliers)

    def smoothed(self, results: Evaluation) -> Floats:
        """As `penalised`, with each kink replaced by the mixture of its pieces that is stationary."""
        pieces, largest = _pieces(results)
        return np.asarray(self.penalised(results) - largest.sum(axis=1) + pieces @ self.piece_weights)


def _pieces(results: Evaluation) -> tuple[Floats, Floats]:
    """The kinks' pieces, and the largest of each group."""
    assert results.kinks is not None
    pieces, groups = results.kinks
    largest = np.full((groups.max(initial=-1) + 1, len(pieces)), -np.inf)
    np.maximum.at(largest, groups, pieces.T)
    return pieces, largest.T


def lagrangian_at(
    design: Floats, controls: Controls, evaluate: Callable[[Floats], Evaluation]
) -> Lagrangian | None:
    """By non-negative least squares on the optimality conditions of the continuous controls.

    `evaluate` must give constraints and kinks. Returns `None` if a design nearby has no flow.
    """
    columns = controls.continuous
    low, high = controls.bounds[columns].T
    steps = np.zeros((len(columns), len(design)))
    steps[np.arange(len(columns)), columns] = SPACING * (high - low)
    results = evaluate(np.vstack([design, design + steps, design - steps]))
    if results.constraints is None or results.kinks is None or not np.isfinite(results.values).all():
        return None

    def slopes(table: Floats) -> Floats:
        ahead, behind = np.split(table[1:], 2)
        return np.asarray((ahead - behind) / (2 * SPACING))

    (pieces, largest), groups = _pieces(results), results.kinks.groups
    size = float(np.linalg.norm(slopes(results.values))) or 1.0
    share = (design[columns] - low) / (high - low)
    gaps = np.r_[-results.constraints[0], share, 1 - share, (largest[0, groups] - pieces[0]) / size]
    identity = np.eye(len(columns))
    normals = np.hstack([slopes(results.constraints), -identity, identity, slopes(pieces) / size])
    first_piece = len(gaps) - len(groups)
    sums = np.zeros((largest.shape[1], len(gaps)))
    sums[groups, first_piece + np.arange(len(groups))] = _SUM_WEIGHT

    # The rows ask for a gradient of 0, for no multiplier where there is a gap, and for the sums.
    active = np.flatnonzero(gaps < ACTIVE)
    matrix = np.vstack([normals[:, active], np.diag(gaps[active]), sums[:, active]])
    gradient = slopes(results.values - largest.sum(axis=1)) / size
    wanted = np.r_[-gradient, np.zeros(len(active)), np.full(len(sums), _SUM_WEIGHT)]
    if not np.isfinite(matrix).all():
        return None
    found, residual = np.zeros(len(gaps)), float(np.linalg.norm(wanted))
    if len(active):
        try:
            found[active], residual = nnls(matrix, wanted, maxiter=30 * len(active))
        except RuntimeError:
            return None
    constraints = np.flatnonzero(found[: results.constraints.shape[1]])
    return Lagrangian(constraints, size * found[constraints], found[first_piece:], size, size * residual)
