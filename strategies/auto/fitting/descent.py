"""One trust-region descent on the model of the residuals."""

import logging

import numpy as np
from attrs import evolve, field, frozen

from swarmkit.arrays import Bools, Floats, Ints
from swarmkit.core.observations import Observations, trial_ids
from swarmkit.core.steady import SteadySearch, trial_index
from swarmkit.models.taylor import TaylorKernel

from ...outstanding import Outstanding
from ...stagnation import stagnation
from . import settings
from .geometry import informative_points
from .neighbourhood import Neighbourhood, is_reachable, movable
from .subproblem import best_steps

logger = logging.getLogger(__name__)

_CONVERGED = "it has converged"
_NO_STEP = np.zeros(3)
"""A step's note is its length, the value that it should beat, and its predicted decrease."""


@frozen(eq=False)
class FitDescent:
    """It probes each variable, and then takes trust-region steps.

    Where a step would gain less than better slopes, it evaluates a *geometry point* to improve the model.
    """

    centre: Observations
    probes: Ints
    """The variables that are still to be probed."""
    hyperparameters: Floats
    failures: Floats
    """The points that failed since the centre last moved."""
    outstanding: Outstanding = field(factory=Outstanding)
    radius: float = settings.FIRST_RADIUS
    poor_steps: int = 0
    is_after_geometry: bool = False
    """Was the last proposal a geometry point?"""
    awaited_step: int = -1
    """The number of the last step. No other is taken until its result, or a later one, has come."""
    noise: float = 0.0
    """The standard deviation of the value at the centre, as the model finds it."""
    is_modelled: bool = False
    """Has it fitted a model yet? Before that, it awaits its probes."""
    gains: tuple[float, ...] = ()
    """How far each of the latest results since then has lowered the centre's violation, or else its value."""
    stop_reason: str = ""
    """Why it has ended; "" while it goes on."""

    @classmethod
    def around(cls, start: Observations, known: Floats, search: SteadySearch) -> "FitDescent":
        """A descent that probes only the directions in which no `known` point is near."""
        free = movable(search)
        is_alike = is_reachable(known, start.x[0], search)
        offsets = (known[is_alike] - start.x[0])[:, free] / search.width[free]
        lengths = np.linalg.norm(offsets, axis=1)
        near = (lengths > 0) & (lengths <= settings.FIRST_RADIUS)
        _, strengths, directions = np.linalg.svd(offsets[near] / lengths[near, None], full_matrices=False)
        covered = (directions[strengths > 0.1] ** 2).sum(axis=0)
        probes = np.flatnonzero(free)[np.sort(np.argsort(covered)[: len(covered) - round(covered.sum())])]
        return cls(start, probes, TaylorKernel.prior(len(covered)).hyperparameters, np.empty((0, search.dim)))

    def propose(self, most: int, ids: Ints, x: Floats, search: SteadySearch) -> tuple[Floats, "FitDescent"]:
        """Up to `most` points. `ids` and `x` are those of the results that the model may learn from."""
        if len(self.probes):
            return self._probing(most, search)
        size = int(movable(search).sum())
        count = min(most, size + 2 - len(self.outstanding))
        if count < 1 or (len(self.outstanding) and not self.is_modelled):
            return x[:0], self
        if not len(trial_index(search).recall(trial_ids(self.centre))):
            return x[:0], evolve(self, stop_reason="the record no longer keeps its best result")
        try:
            with np.errstate(all="ignore"):
                return self._stepping(
                    count, Neighbourhood(self.centre, ids, x, TaylorKernel(self.hyperparameters), search)
                )
        except np.linalg.LinAlgError:
            return x[:0], evolve(self, stop_reason="its model is singular")

    def _probing(self, most: int, search: SteadySearch) -> tuple[Floats, "FitDescent"]:
        """Each probe goes towards the middle, and at least to the next level."""
        variables, origin = self.probes[:most], self.centre.x[0]
        lengths = np.maximum(settings.PROBE, 1 / search.levels) * search.width
        moves = np.diag(np.where(origin < search.low + search.width / 2, lengths, -lengths))[variables]
        points = search.snap(origin + moves)
        points = points[search.untried(points)]
        outstanding = self.outstanding.with_proposals(search.proposed, np.tile(_NO_STEP, (len(points), 1)))
        return points, evolve(self, probes=self.probes[most:], outstanding=outstanding)

    def _stepping(self, count: int, near: Neighbourhood) -> tuple[Floats, "FitDescent"]:
        search, scale = near.search, near.unit * near.unit
        steps = best_steps(near, self.radius, self.failures)
        steps = steps[search.untried(steps)][:1]
        geometry, geometry_gain = informative_points(near, self.radius, count)
        offsets = near.offsets(steps)
        decrease = float(near.decrease(offsets).max(initial=0))
        floor = max(settings.TOLERANCE * near.value, settings.NOISE_SHARE * near.value_noise)
        is_converged = near.is_feasible and max(decrease, geometry_gain) <= floor and near.is_resolved
        pays = decrease > floor and (decrease > geometry_gain or self.is_after_geometry)
        takes_step = (pays or not near.is_feasible) and self.awaited_step not in self.outstanding.numbers
        if not takes_step or (self.poor_steps >= settings.MAX_POOR_STEPS and count == 1):
            steps = steps[:0]
        points = np.concatenate((steps, geometry))[:count]
        notes = np.tile(_NO_STEP, (len(points), 1))
        if len(steps):
            notes[0] = np.linalg.norm(offsets), near.value * scale, decrease * scale
        logger.debug(
            "value %.6g, radius %.2g: a step would gain %.2g, and a geometry point %.2g",
            *(self.centre.values[0], self.radius, decrease * scale, geometry_gain * scale),
        )
        descent = evolve(
            self,
            hyperparameters=near.model.kernel.hyperparameters,
            noise=near.value_noise * scale,
            is_modelled=True,
        )
        if (is_converged and not search.noisy) or not len(points):
            return points[:0], evolve(descent, stop_reason="" if len(self.outstanding) else _CONVERGED)
        return points, evolve(
            descent,
            outstanding=self.outstanding.with_proposals(search.proposed, notes),
            poor_steps=self.poor_steps if len(steps) else 0,
            is_after_geometry=not len(steps),
            awaited_step=search.proposed if len(steps) else self.awaited_step,
        )

    def update(
        self, results: Observations, best: Observations, search: SteadySearch
    ) -> tuple[Bools, "FitDescent"]:
        """A mask of its own among the results, and the descent once it has seen them and the run's `best`."""
        own, notes, outstanding = self.outstanding.take_in(results, search)
        is_overtaken = (results.proposals[own] > self.awaited_step).any()
        descent = evolve(
            self, outstanding=outstanding, awaited_step=-1 if is_overtaken else self.awaited_step
        )
        for row, note in zip(np.flatnonzero(own), notes, strict=True):
            descent = descent._after(results[row], *note.tolist())
        return own, descent._judged(best, search)

    def _after(self, result: Observations, length: float, expected: float, decrease: float) -> "FitDescent":
        centre, value = self.centre, float(result.values[0])
        has_value, is_feasible = np.isfinite(value), not (result.violations[0] or centre.violations[0])
        # With noise, the centre's value is a lucky one, so a step need only beat the model's value there.
        is_better = has_value and (
            result.beats(centre)[0] or (is_feasible and value < expected and length > 0)
        )
        failures = self.failures
        if is_better:
            centre, failures = result, failures[:0]
        elif not has_value or (result.violations[0] and not (result.constraints > 0).any()):
            failures = np.concatenate((failures, result.x))[-len(centre.x[0]) :]
        descent = evolve(self, centre=centre, failures=failures, gains=self._gains_after(centre))
        if not length:
            return descent
        ratio = (expected - value) / decrease if is_feasible and decrease > 0 else float(is_better)
        if ratio > settings.POOR_RATIO:
            reach = length * (settings.GROWTH if ratio > settings.GOOD_RATIO else 1)
            radius = min(max(self.radius * settings.SHRINKAGE, reach), settings.MAX_RADIUS)
            return evolve(descent, radius=radius, poor_steps=0)
        if is_feasible and value - expected + decrease < settings.NOISE_ALLOWANCE * self.noise:
            return evolve(descent, poor_steps=self.poor_steps + 1)
        radius = max(min(self.radius, length) * settings.SHRINKAGE, self.radius / 10)
        return evolve(descent, radius=radius, poor_steps=self.poor_steps + 1)

    def _gains_after(self, centre: Observations) -> tuple[float, ...]:
        """`gains`, with that of a move to this centre. They begin anew at the first feasible one."""
        old = self.centre
        if not self.is_modelled or (old.violations[0] and not centre.violations[0]):
            return ()
        gain = old.violations - centre.violations if old.violations[0] else old.values - centre.values
        return (*self.gains, float(gain[0]))

    def _judged(self, best: Observations, search: SteadySearch) -> "FitDescent":
        """The descent with its `stop_reason`, if it has one now."""
        if self.radius < settings.MIN_RADIUS:
            return evolve(self, stop_reason=_CONVERGED)
        value, violation = float(self.centre.values[0]), float(self.centre.violations[0])
        lowest = float(best.values[0])
        patience = settings.NOISY_PATIENCE if search.noisy else settings.PATIENCE
        if violation > best.violations[0] or value > (1 + 1e-6) * lowest + 3 * self.noise:
            patience = settings.TRAILING_PATIENCE
        window = patience * int(movable(search).sum() + 2)
        min_gain = 0.0 if violation else max(settings.TOLERANCE * value, settings.NOISE_SHARE * self.noise)
        reason = stagnation(self.gains, window, violation or value - lowest, min_gain)
        return evolve(self, gains=self.gains[-window:], stop_reason=reason)
