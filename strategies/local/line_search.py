"""The search along an SQP step: several lengths at once, each corrected back onto the constraints.

A gradient costs an evaluation for each variable, and a trial only one, so trials are spent freely. The
second-order correction (Fletcher 1982) is repeated until the trial is strictly feasible, so that a run which
is cut short has a feasible result near its last point.
"""

import numpy as np
from attrs import evolve, field, frozen

from swarmkit.arrays import Floats, Ints

from . import settings
from .curvature import slope_ratio, updated_hessian
from .model import LinearModel
from .subproblem import best_step, restoring_step


@frozen(eq=False)
class Direction:
    """The full step from a point, and the merit function that judges trials along it."""

    model: LinearModel
    hessian: Floats
    move: Floats
    multipliers: Floats | None
    """`None` if the constraints are out of reach. The step then only lessens the infeasibility."""
    weight: float
    """The merit is the objective plus this times the infeasibility."""
    start: float = field(init=False)
    """The merit before the step."""
    predicted_gain: float = field(init=False)
    """How far the merit falls over the full step, by the linear model."""

    @start.default
    def _start(self) -> float:
        return float(self.merit(self.model.values))

    @predicted_gain.default
    def _predicted_gain(self) -> float:
        ends = np.array((self.model.values, self.model.values))
        ends[:, 0] = 0  # it may be so large that it would round the gain away
        ends[1] += self.model.slopes @ self.move
        before, after = self.merit(ends)
        return float(before - after)

    @property
    def noise(self) -> float:
        """The standard deviation of the merit's error."""
        if self.multipliers is None:
            return 0.0
        return float(np.linalg.norm(self.multipliers * self.model.noise))

    @property
    def min_gain(self) -> float:
        """The least gain that rounding and noise do not hide."""
        return max(settings.MIN_GAIN * abs(self.start), settings.NOISE_GAIN * self.noise)

    def merit(self, values: Floats) -> Floats:
        """The merit of each row of values; `inf` for a failure."""
        merits = 0.0 if self.multipliers is None else self.model.objective(values)
        if len(self.model.layout.constraints):
            merits = merits + self.weight * self.model.infeasibility(values)
        return np.where(np.isnan(merits), np.inf, merits)

    def is_measurable(self, length: float) -> bool:
        """Would a step of this length gain more than rounding and noise can hide?"""
        gain, step = length * self.predicted_gain, length * np.abs(self.move).max()
        return bool(gain > self.min_gain and step > settings.MIN_STEP)

    def next_hessian(self, model: LinearModel, move: Floats, first: bool) -> Floats | None:
        """The curvature once `move` has led to `model`. `first` says that this step knew none."""
        if self.multipliers is None:
            return None if first else self.hessian
        ratio = 1.0 if model.layout.has_constraints_or_kinks else slope_ratio(self.model, model, move)
        change = self.multipliers @ (ratio * model.slopes - self.model.slopes)
        if first and abs(move @ change) < settings.MIN_CURVATURE * (move @ self.hessian @ move):
            return None  # as with a linear objective, until a constraint binds
        return updated_hessian(self.hessian, move, change, first=first) / ratio

    def corrected_step(self, length: float, values: Floats) -> Floats | None:
        """The step of this length, for a model that is shifted to these values."""
        model, radius = self.model, length * float(np.abs(self.move).max())
        if self.multipliers is None:
            return restoring_step(model, values, radius)
        step = best_step(model, values, self.hessian / length, 1.5 * radius)
        return None if step is None else step.move


def direction_from(model: LinearModel, hessian: Floats) -> Direction | None:
    """The SQP step, or else a restoring one. `None` if there is neither."""
    radius = settings.MAX_STEP
    step = best_step(model, model.values, hessian, radius)
    if step is None:  # without constraints, the solver itself has failed, and there is nothing to restore
        move = restoring_step(model, model.values, radius) if len(model.layout.constraints) else None
        return None if move is None else Direction(model, hessian, move, None, 1.0)
    # The penalty is exact if its weight is above the multipliers' norm.
    forces = (step.multipliers * model.steepness)[model.layout.constraint_columns]
    needed = max(2 * float(np.linalg.norm(forces)), settings.MIN_WEIGHT * model.objective_steepness) or 1.0
    return Direction(model, hessian, step.move, step.multipliers, needed)


@frozen(eq=False)
class LineSearch:
    """The trials so far, and those that are wanted next."""

    direction: Direction
    breadth: int
    """How many lengths a batch tries."""
    wanted_lengths: Floats
    """The next trials, as multiples of the full step. There are none once the search is over."""
    wanted_moves: Floats
    lengths: Floats
    """The lengths of the trials so far."""
    merits: Floats
    corrections: int = 0
    batches: int = 0
    brackets: int = 0
    """How many sets of lengths it has tried since one was first accepted."""

    @classmethod
    def along(cls, direction: Direction) -> "LineSearch":
        """A search that wants its first trials."""
        none, breadth = np.empty(0), 1 + sum(len(direction.move) > size for size in settings.WIDER_ABOVE)
        lengths = np.array(settings.LENGTHS[:breadth], dtype=float)
        return cls(direction, breadth, none, none, none, none)._wanting(lengths)

    @property
    def ratios(self) -> Floats:
        """For each trial, its actual gain divided by its predicted gain."""
        return (self.direction.start - self.merits) / (self.lengths * self.direction.predicted_gain)

    @property
    def accepted(self) -> int | None:
        """The place of the best trial so far, if one has gained enough."""
        ratios = self.ratios
        gains = np.where(ratios > settings.ARMIJO, ratios * self.lengths, 0)
        return int(gains.argmax()) if gains.any() else None

    def with_spares(self, count: int, rng: np.random.Generator) -> "LineSearch":
        """The search with more wanted trials, of lengths around the present ones."""
        lengths = (
            self.wanted_lengths[0] * settings.SPARE_LENGTH * rng.lognormal(0, settings.SPARE_SPREAD, count)
        )
        moves = np.concatenate((self.wanted_moves, self._wanting(lengths).wanted_moves))
        return evolve(self, wanted_lengths=np.concatenate((self.wanted_lengths, lengths)), wanted_moves=moves)

    def advanced(self, places: Ints, moves: Floats, values: Floats) -> "LineSearch":
        """The search once these of the wanted trials are known, with their real moves and their values."""
        search = evolve(
            self,
            wanted_lengths=self.wanted_lengths[places],
            lengths=np.concatenate((self.lengths, self.wanted_lengths[places])),
            merits=np.concatenate((self.merits, self.direction.merit(values))),
            batches=self.batches + 1,
        )
        if search.batches >= settings.MAX_BATCHES:
            return search._wanting(np.empty(0))
        if correcting := search._correcting(moves, values):
            return correcting
        search = evolve(search, brackets=search.brackets + (search.accepted is not None))
        return search._wanting(search._next_lengths())

    def _wanting(self, lengths: Floats) -> "LineSearch":
        direction, model = self.direction, self.direction.model
        moves = lengths[:, None] * direction.move
        if model.layout.has_constraints_or_kinks:  # a longer step must follow them
            for row in (lengths > 1).nonzero()[0]:
                move = direction.corrected_step(lengths[row], model.values)
                moves[row] = direction.move if move is None else move
        return evolve(self, wanted_lengths=lengths, wanted_moves=moves, corrections=0)

    def _correcting(self, moves: Floats, values: Floats) -> "LineSearch | None":
        """Correct all the latest trials once, and then the best of them until it is feasible."""
        direction, model = self.direction, self.direction.model
        if not model.layout.has_constraints_or_kinks or self.corrections == settings.MAX_CORRECTIONS:
            return None
        columns, merits = model.layout.constraint_columns, self.merits[-len(moves) :]
        excess = np.maximum(values[:, columns], 0)
        to_correct = excess.any(axis=1)
        if self.corrections:
            to_correct &= (merits == self.merits.min()) & (direction.multipliers is not None)
        elif len(model.layout.groups):
            to_correct = np.ones(len(moves), dtype=bool)
        lengths, corrected = [], []
        for row in (to_correct & np.isfinite(merits)).nonzero()[0]:
            shifted = values[row] - model.slopes @ moves[row]
            move = None
            if self.corrections:  # overshoot by what is left of the error, which shrinks each time
                error = np.max(excess[row] / (model.steepness[columns] + 1e-300))
                cautious = shifted.copy()
                cautious[columns] += 0.3 * self.corrections * error * model.steepness[columns]
                move = direction.corrected_step(self.wanted_lengths[row], cautious)
            move = direction.corrected_step(self.wanted_lengths[row], shifted) if move is None else move
            if move is not None:
                lengths.append(self.wanted_lengths[row])
                corrected.append(move)
        if not lengths:
            return None
        count = self.corrections + 1
        return evolve(
            self, corrections=count, wanted_lengths=np.array(lengths), wanted_moves=np.array(corrected)
        )

    def _next_lengths(self) -> Floats:
        """The lengths of the next batch; none if the accepted trial will do."""
        accepted, ratios, lengths = self.accepted, self.ratios, self.lengths
        length = float(lengths.min() if accepted is None else lengths[accepted])
        ratio = float(ratios[lengths == length].max())
        to_vertex = 0.5 / (1 - ratio) if ratio < 1 else np.inf  # of the parabola through this trial
        if accepted is None:  # backtrack
            length *= min(max(to_vertex, 0.1), 0.5) if np.isfinite(ratio) else 0.25
            count = self.breadth if self.direction.is_measurable(length) else 0
            return length * 0.3 ** np.arange(count, dtype=float)
        is_far_too_short = length == lengths.max() and to_vertex > settings.EXTRAPOLATION
        if is_far_too_short and self.direction.multipliers is not None:
            return length * min(to_vertex, 4) * 2.5 ** np.arange((self.breadth + 1) // 2, dtype=float)
        if ratio > settings.GOLDSTEIN and length < 1 and self.brackets < settings.MAX_BRACKETS:
            # The next gradient must be taken beyond the kink, or the curvature never learns of it.
            return np.sqrt(length * np.sort(lengths[lengths > length])[:1])
        return np.empty(0)
