"""A descent in the real variables, by sequential quadratic programming.

Without constraints it is the BFGS method, which also copes well with kinks that it is not told of (Lewis and
Overton 2013). It first probes the noise, and then takes gradients and line searches in turn. When it stalls,
it probes again and goes on with central differences. It ends at the second stall, unless a far shorter probe
shows that a kink was taken for noise.
"""

import logging

import numpy as np
from attrs import evolve, frozen

from swarmkit.arrays import Bools, Floats, Ints
from swarmkit.core.observations import Observations
from swarmkit.core.steady import SteadySearch
from swarmkit.core.strategy import encoding_of

from . import settings
from .curvature import first_hessian
from .differences import Stencil, best_spacings, fitted_slopes
from .frame import Frame
from .line_search import LineSearch
from .model import LinearModel
from .noise import Noise, measured_noise, probe_points, spare_probe_points
from .request import Request

logger = logging.getLogger(__name__)

FINE, USUAL = 0, 1
"""Places in `settings.PROBE_SPANS`."""


@frozen(eq=False)
class Descent:
    """It waits for the points of a probe or of a gradient, or for the trials of a line search."""

    moving: Ints
    """The variables that it moves."""
    request: Request | None
    """`None` once the descent has ended."""
    hessian: Floats | None = None
    """The estimate of the Lagrangian's curvature; `None` until a step has shown some."""
    shape: Floats | None = None
    """What stands for `hessian` until then, up to a factor. `None` is the identity."""
    noise: Noise | None = None
    probe: int | None = USUAL
    """The place of its probe's span in `settings.PROBE_SPANS`; `None` if it is not probing."""
    finer: Noise | None = None
    """What the shorter probes before this one have found."""
    last_probe: int = USUAL
    """The place in `settings.PROBE_SPANS` of the probe that measured `noise`."""
    frame: Frame | None = None
    """The present iterate; `None` until its first results have come."""
    best: Observations | None = None
    """The best result of all that it has asked for."""
    stencil: Stencil | None = None
    model: LinearModel | None = None
    """From the latest gradient."""
    line: LineSearch | None = None
    """The search from `frame`. While a gradient is taken, it is the one that led there."""
    trial: Observations | None = None
    """The trial that the line search has accepted so far."""
    last_move: Floats | None = None
    """The step to `frame`, while a gradient is taken there."""
    steps: int = 0
    stalls: int = 0
    """How often a step has gained no more than rounding and noise."""
    gains: tuple[float, ...] = ()
    """What its latest steps have gained in merit, in the objective's own units."""
    evaluations: int = 0

    @classmethod
    def start(
        cls, x: Floats, search: SteadySearch, nearby: "Descent | None" = None, shape: Floats | None = None
    ) -> "Descent":
        """A descent from `x`. It evaluates that point itself, since an earlier result may lack constraints.

        Args:
            x: The start. If it was tried, a point very near it takes its place.
            search: The run.
            nearby: An earlier descent, whose curvature and noise it takes over.
            shape: A guess of the Hessian by all variables, up to a factor.
        """
        moving = (np.isinf(search.levels) & ~encoding_of(search).fixed).nonzero()[0]
        x = search.snap(x[None])[0]
        if len(moving) > settings.MAX_VARIABLES:
            moving = np.sort(search.rng.choice(moving, settings.MAX_VARIABLES, replace=False))
        if is_tried := not search.untried(x)[0]:
            shift = np.maximum(settings.MIN_SPACING * search.width, 100 * np.spacing(np.abs(x)))
            inward = np.where(x - search.low < search.high - x, shift, -shift)
            x[moving] += inward[moving] * search.rng.random(len(moving))
            x = search.snap(x[None])[0]
        shape = None if shape is None else shape[np.ix_(moving, moving)]
        descent = cls(moving, Request.for_untried(x[None], search), shape=shape, probe=None)
        if nearby is not None and np.array_equal(nearby.moving, moving):
            descent = evolve(
                descent, hessian=nearby.hessian, noise=nearby.noise, last_probe=nearby.last_probe
            )
        elif is_tried:  # the simulator is known to work here, so the probe need not wait
            points = probe_points(x, moving, settings.PROBE_SPANS[USUAL], search)
            descent = evolve(descent, request=Request.for_untried(points, search), probe=USUAL)
        return descent._advanced(search)

    @property
    def searching_line(self) -> bool:
        return self.line is not None and len(self.line.wanted_lengths) > 0

    @property
    def deviation(self) -> float:
        """The noise of the objective at the iterate, in the objective's own units."""
        if self.frame is None or self.noise is None:
            return 0.0
        return float(self.noise.at(self.frame.values)[0] * self.frame.layout.units[0])

    def suits(self, search: SteadySearch) -> bool:
        """Does the present ask fix no variable at another value than the descent has for it?"""
        if self.request is None or not encoding_of(search).has_fixed:
            return True
        x = self.request.points[0] if self.frame is None else self.frame.x
        distances = np.abs(encoding_of(search).fixed_coordinates - x)
        return not (distances > settings.MIN_SPACING * search.width).any()

    def hand_out(self, most: int, first_number: int) -> tuple[Floats, "Descent"]:
        """Up to `most` of the points that it needs, as the proposals from `first_number` on."""
        assert self.request is not None
        points, request = self.request.hand_out(most, first_number)
        return points, evolve(self, request=request, evaluations=self.evaluations + len(points))

    def with_spares(self, most: int, search: SteadySearch) -> "Descent":
        """The descent with up to `most` more points to hand out, so that it need not wait for the slowest."""
        request, line, frame = self.request, self.line, self.frame
        if request is None:
            return self
        count = min(most, settings.SPARE_FACTOR * request.enough + settings.MAX_SPARES - len(request.points))
        if count < 1 or not len(self.moving):
            return self
        if self.probe is not None:
            points = spare_probe_points(request.points, count, search)
        elif frame is None or self.stencil is None:
            return self
        elif line is not None and self.searching_line:
            if line.corrections:
                return self
            line = line.with_spares(count, search.rng)
            points = frame.moved(line.wanted_moves[-count:], search)
            request = evolve(
                request, enough=max(request.enough, min(settings.MIN_TRIALS, len(request.points) + count))
            )
        else:
            points = self.stencil.spare_points(frame.x, self.moving, count, search)
        if not search.untried(points).all():  # such as several steps that end in one corner
            return self
        return evolve(self, request=request.with_spares(points), line=line)

    def take_in(self, results: Observations, search: SteadySearch) -> tuple[Bools, "Descent"]:
        """A mask of its own among the results, and the descent once it has seen them."""
        if self.request is None:
            return np.zeros(len(results), dtype=bool), self
        own, request = self.request.take_in(results, search)
        if not self.suits(search):
            return own, evolve(self, request=request)
        if self.frame is None and request.complete and request.results is None:  # its start was lost
            return own, Descent.start(request.points[0], search)
        return own, evolve(self, request=request)._advanced(search)

    def ended(self) -> "Descent":
        """The descent without what only a running one needs."""
        return evolve(self, request=None, shape=None, model=None, line=None, trial=None, last_move=None)

    def _advanced(self, search: SteadySearch) -> "Descent":
        """Go on until there is something to wait for."""
        state = self
        while (request := state.request) is not None and request.complete:
            frame, best = state.frame, state.best
            if request.results is not None and (best is None or request.results.best.beats(best)[0]):
                best = request.results.best
                state = evolve(state, best=best)
            # A descent that could follow only the violation begins anew where the simulator first works.
            if frame is None or best is None or np.isfinite(best.values[0]) > frame.layout.has_value:
                state = state._begun(request, search)
            elif state.probe is not None:
                state = state._after_probe(request, frame, state.probe, search)
            elif state.searching_line:
                state = state._after_trials(request, frame, search)
            else:
                state = state._after_gradient(request, frame, search)
        return state

    def _begun(self, request: Request, search: SteadySearch) -> "Descent":
        """Make the best result the iterate, or end if there is nothing to follow."""
        if self.best is None or request.results is None or not len(self.moving):
            return self.ended()
        frame = Frame.at(self.best, request.results, self.moving)
        if np.isnan(frame.values).any():
            return self.ended()
        if self.frame is None and self.probe is not None:
            return evolve(self, frame=frame)
        if self.frame is None and self.noise is not None and len(self.noise.sizes) == len(frame.values):
            return evolve(self, frame=frame)._taking_gradient(frame, search)
        fresh = Descent(self.moving, None, frame=frame, best=self.best, evaluations=self.evaluations)
        return fresh._probing(frame, USUAL, None, search)

    def _probing(self, frame: Frame, probe: int, finer: Noise | None, search: SteadySearch) -> "Descent":
        points = probe_points(frame.x, self.moving, settings.PROBE_SPANS[probe], search)
        return evolve(self, request=Request.for_untried(points, search), probe=probe, finer=finer)

    def _after_probe(self, request: Request, frame: Frame, probe: int, search: SteadySearch) -> "Descent":
        """Take a gradient, or probe a longer line if most results along this one were equal."""
        moves, values = frame.known(request, search)
        if moves.any(axis=1).all():
            moves, values = np.vstack((moves, np.zeros(len(self.moving)))), np.vstack((values, frame.values))
        noise = measured_noise(moves, values, np.abs(frame.values), self.finer)
        is_resolved = noise.is_resolved(frame.layout)
        if self.stalls > 1 and self.model is not None:
            if not is_resolved or not (noise.deviations < self.model.noise / settings.FINER).any():
                return self.ended()
        elif not is_resolved and probe + 1 < len(settings.PROBE_SPANS):
            return self._probing(frame, probe + 1, noise, search)
        if np.isnan(noise.deviations).all():  # a plateau
            return self.ended()
        state = evolve(
            self, noise=noise, probe=None, finer=None, last_probe=FINE if noise.is_exact else probe
        )
        logger.debug("a probe finds that the value has noise of %.2g", state.deviation)
        return state._taking_gradient(frame, search)

    def _taking_gradient(self, frame: Frame, search: SteadySearch) -> "Descent":
        assert self.noise is not None
        direction = None if self.line is None else self.line.direction
        spacings = best_spacings(frame, self.noise, self.model, direction, self.hessian)
        stencil = (self.stencil or Stencil.first(frame, search)).rescaled(spacings, central=self.stalls > 0)
        request = Request.for_untried(stencil.points(frame.x, self.moving, search), search)
        return evolve(self, request=request, stencil=stencil)

    def _after_gradient(self, request: Request, frame: Frame, search: SteadySearch) -> "Descent":
        """Learn the curvature from the change of the gradient, and search along the next direction."""
        assert self.stencil is not None and self.noise is not None
        stencil, previous, hessian = self.stencil, self.model, self.hessian
        steps, values = frame.known(request, search)
        deltas = values - frame.values
        slopes = fitted_slopes(steps, deltas, stencil.central, None if previous is None else previous.slopes)
        unchanged = steps.any(axis=0) & ~steps[deltas.any(axis=1)].any(axis=0)
        slopes[:, unchanged] = 0
        unchanged &= stencil.spacings < settings.MAX_SPACING
        if previous is not None:  # an unchanged result may be chance, so it must come twice
            unchanged &= ~previous.slopes.any(axis=0)
        model = frame.model(slopes, self.noise.at(frame.values), previous, search)

        if self.line is not None and self.last_move is not None:
            hessian = self.line.direction.next_hessian(model, self.last_move, first=hessian is None)
        state = evolve(self, hessian=hessian, last_move=None, model=model, stencil=stencil.widened(unchanged))
        direction = frame.direction(
            model, first_hessian(model, self.shape) if hessian is None else hessian, search
        )
        if direction is not None and direction.is_measurable(1):
            return state._trying(frame, LineSearch.along(direction), None, search)
        return state._taking_gradient(frame, search) if unchanged.any() else state._stalled(frame, search)

    def _trying(
        self, frame: Frame, line: LineSearch, trial: Observations | None, search: SteadySearch
    ) -> "Descent":
        request = Request.for_untried(frame.moved(line.wanted_moves, search), search)
        return evolve(self, request=request, line=line, trial=trial)

    def _after_trials(self, request: Request, frame: Frame, search: SteadySearch) -> "Descent":
        """Ask for more trials, or step to the accepted one, or stall if there is none."""
        assert self.line is not None
        direction, trial, earlier = self.line.direction, self.trial, len(self.line.lengths)
        rows = request.settled_rows()
        moves = frame.moves_to(request.points[rows], search)
        line = self.line.advanced(rows, moves, frame.values_at(request)[rows])
        accepted = line.accepted
        if request.results is not None and accepted is not None and accepted >= earlier:
            trial = request.results[request.answered == rows[accepted - earlier]]
        if len(line.wanted_lengths):
            return self._trying(frame, line, trial, search)
        if accepted is None or trial is None:
            return evolve(self, line=line)._stalled(frame, search)

        move, gain = frame.moves_to(trial.x, search)[0], float(direction.start - line.merits[accepted])
        logger.debug("a step of %.2g leads to the value %.10g", np.abs(move).max(), trial.values[0])
        frame = frame.moved_to(trial)
        gains = (*self.gains, gain * float(frame.layout.units[0]))[-settings.STAGNATION_WINDOW :]
        state = evolve(self, frame=frame, line=line, trial=None, steps=self.steps + 1, gains=gains)
        if gain <= direction.min_gain:
            return state._stalled(frame, search)
        return evolve(state, last_move=move)._taking_gradient(frame, search)

    def _stalled(self, frame: Frame, search: SteadySearch) -> "Descent":
        """Probe again. The second time, probe finely, since a kink nearby may have looked like noise."""
        state = evolve(self, stalls=self.stalls + 1)
        logger.debug("the descent stalls")
        if not self.stalls:
            return state._probing(frame, self.last_probe, None, search)
        return state.ended() if self.last_probe == FINE else state._probing(frame, FINE, None, search)
