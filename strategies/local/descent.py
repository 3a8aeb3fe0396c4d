"""A descent in the real variables, by sequential quadratic programming.

Without constraints it is the BFGS method, which also copes well with kinks that it is not told of (Lewis and
Overton 2013).
"""

import numpy as np
from attrs import evolve, frozen

from swarmkit.arrays import Bools, Floats, Ints
from swarmkit.core.observations import Observations
from swarmkit.core.steady import SteadySearch

from . import settings
from .curvature import first_hessian, updated_hessian
from .differences import FIRST_COARSE, SCHEMES, difference_points, linear_model, spare_difference_points
from .line_search import Direction, LineSearch, direction_from
from .model import Layout, LinearModel
from .request import Request


@frozen(eq=False)
class Descent:
    """It waits for its first point, for the points of a gradient, or for the trials of a line search."""

    moving: Ints
    """The variables that it moves."""
    breadth: int
    """How many lengths a batch of the line search tries."""
    request: Request | None
    """`None` once the descent has ended."""
    hessian: Floats | None = None
    """The estimate of the Lagrangian's curvature; `None` until a step has shown some."""
    point: Observations | None = None
    """Where it stands; `None` until its first result has come."""
    best: Observations | None = None
    """The best result of all that it has asked for."""
    line: LineSearch | None = None
    """The search from `point`. While a gradient is taken, it is the one that led there."""
    trial: Observations | None = None
    """The trial that the line search has accepted so far."""
    last_move: Floats | None = None
    """The step to `point`, while a gradient is taken there."""
    scheme: int = 0
    """Its place in `SCHEMES`."""
    steps: int = 0
    longest_step: float = 0.0
    decrease: float = 0.0
    """The gain in merit of its recent steps, with the older ones fading."""
    evaluations: int = 0

    @property
    def searching_line(self) -> bool:
        return self.line is not None and len(self.line.wanted_lengths) > 0


def start_descent(x: Floats, search: SteadySearch, hessian: Floats | None = None) -> Descent:
    """A descent from `x`. It evaluates that point itself, since an earlier result may lack the constraints.

    Args:
        x: The start. If it was tried, a point a hair away takes its place.
        search: The run.
        hessian: The curvature that an earlier descent found nearby.
    """
    moving, start = np.isinf(search.levels).nonzero()[0], search.snap(x[None])
    if len(moving) > settings.MAX_VARIABLES:
        moving = np.sort(search.rng.choice(moving, settings.MAX_VARIABLES, replace=False))
    if not search.untried(start)[0]:
        inward = np.where(start - search.low < search.high - start, 1, -1) * search.width
        start[:, moving] += 1e-11 * inward[:, moving] * search.rng.random(len(moving))
    if hessian is not None and len(moving) == settings.MAX_VARIABLES:  # it may be that of other variables
        hessian = None
    request = Request.for_untried(search.snap(start), search)
    breadth = 1 + sum(len(moving) > size for size in settings.WIDER_ABOVE)
    return _advanced(Descent(moving, breadth, request, hessian), search)


def hand_out(descent: Descent, most: int, first_number: int) -> tuple[Floats, Descent]:
    """Up to `most` of the points that the descent needs, as the proposals from `first_number` on."""
    assert descent.request is not None
    points, request = descent.request.hand_out(most, first_number)
    return points, evolve(descent, request=request, evaluations=descent.evaluations + len(points))


def with_spares(descent: Descent, most: int, search: SteadySearch) -> Descent:
    """The descent with up to `most` more points to hand out, so that it need not wait for the slowest."""
    request, line, point = descent.request, descent.line, descent.point
    if request is None or point is None:
        return descent
    count = min(most, 3 * request.enough + settings.MAX_SPARES - len(request.points))
    if count < 1:
        return descent
    if line is not None and descent.searching_line:
        if line.corrections:
            return descent
        line = line.with_spares(count, search.rng)
        points = _moved(descent, line.wanted_moves[-count:], search)
    elif SCHEMES[descent.scheme].central:
        return descent
    else:
        points = spare_difference_points(point.x[0], descent.moving, SCHEMES[descent.scheme], count, search)
    if not search.untried(points).all():  # such as several steps that end in one corner
        return descent
    return evolve(descent, request=request.with_spares(points), line=line)


def take_in(descent: Descent, results: Observations, search: SteadySearch) -> tuple[Bools, Descent]:
    """A mask of its own among the results, and the descent once it has seen them."""
    if descent.request is None:
        return np.zeros(len(results), dtype=bool), descent
    own, request = descent.request.take_in(results, search)
    if descent.point is None and request.complete and request.results is None:  # its start was lost
        return own, start_descent(request.points[0], search, descent.hessian)
    return own, _advanced(evolve(descent, request=request), search)


def ended(descent: Descent) -> Descent:
    """The descent without what only a running one needs."""
    return evolve(descent, request=None, line=None, trial=None, last_move=None)


def _advanced(descent: Descent, search: SteadySearch) -> Descent:
    """Go on until there is something to wait for."""
    while descent.request is not None and descent.request.complete:
        request, point, best = descent.request, descent.point, descent.best
        if request.results is not None and (best is None or request.results.best.beats(best)[0]):
            best = request.results.best
            descent = evolve(descent, best=best)
        # A descent that could follow only the violation begins anew where the simulator first works.
        if point is None or best is None or np.isfinite(best.values[0]) > np.isfinite(point.values[0]):
            descent = _begun(descent, search)
        elif descent.searching_line:
            descent = _after_trials(descent, request, search)
        else:
            descent = _after_gradient(descent, request, point, search)
    return descent


def _begun(descent: Descent, search: SteadySearch) -> Descent:
    """Stand on the best result and take a gradient there, or end if there is nothing to follow."""
    point = descent.best
    if point is None or not len(descent.moving) or np.isnan(Layout.at(point).values(point)).any():
        return ended(descent)
    hessian = descent.hessian if descent.point is None else None
    return _taking_gradient(evolve(descent, point=point, line=None, trial=None, hessian=hessian), search)


def _taking_gradient(descent: Descent, search: SteadySearch) -> Descent:
    assert descent.point is not None
    points = difference_points(descent.point.x[0], descent.moving, SCHEMES[descent.scheme], search)
    return evolve(descent, request=Request.for_untried(points, search))


def _values(request: Request, layout: Layout) -> Floats:
    """The values at the request's points. One that was not evaluated counts as a failure."""
    values = np.full((len(request.points), layout.columns), np.nan)
    if request.results is not None:
        values[request.answered] = layout.values(request.results)
    return values


def _after_gradient(descent: Descent, request: Request, point: Observations, search: SteadySearch) -> Descent:
    """Learn the curvature from the change of the gradient, and search along the next direction."""
    line, hessian = descent.line, descent.hessian
    previous = None if line is None else line.direction.model
    layout = Layout.at(point) if previous is None else previous.layout
    model = linear_model(
        point.x[0],
        descent.moving,
        SCHEMES[descent.scheme],
        layout,
        values=layout.values(point)[0],
        points=request.points,
        values_at_points=_values(request, layout),
        previous=previous,
        search=search,
    )

    if line is not None and line.direction.multipliers is not None and descent.last_move is not None:
        change = line.direction.multipliers @ (model.slopes - line.direction.model.slopes)
        hessian = updated_hessian(line.direction.hessian, descent.last_move, change, first=hessian is None)
    descent = evolve(descent, hessian=hessian, last_move=None)
    direction = _direction_within_rules(descent, model, search)
    if direction is None or not direction.is_measurable(1):
        return _stalled(descent, model, search)
    return _trying(descent, LineSearch.along(direction, descent.breadth), None, search)


def _direction_within_rules(descent: Descent, model: LinearModel, search: SteadySearch) -> Direction | None:
    """Where the run's rules push a step back, make it again behind the plane across that push."""
    assert descent.point is not None
    hessian = first_hessian(model) if descent.hessian is None else descent.hessian
    while (direction := direction_from(model, hessian, settings.MAX_STEP)) and len(
        model.cuts
    ) < settings.MAX_CUTS:
        allowed = _moves_to(descent, _moved(descent, direction.move[None], search), search)[0]
        push = direction.move - allowed
        if not (length := np.linalg.norm(push)) > 1e-6 * np.linalg.norm(direction.move) + 1e-12:
            break
        cut = np.append(push, max(push @ allowed, 0)) / length
        model = evolve(model, cuts=np.vstack((model.cuts, cut)))
    return direction


def _moved(descent: Descent, moves: Floats, search: SteadySearch) -> Floats:
    """The allowed points that these moves lead to. A move is in shares of the moving variables' ranges."""
    assert descent.point is not None
    points = descent.point.x.repeat(len(moves), axis=0)
    points[:, descent.moving] += moves * search.width[descent.moving]
    return search.snap(points)


def _moves_to(descent: Descent, points: Floats, search: SteadySearch) -> Floats:
    """The moves that lead to these points."""
    assert descent.point is not None
    return (points - descent.point.x)[:, descent.moving] / search.width[descent.moving]


def _trying(descent: Descent, line: LineSearch, trial: Observations | None, search: SteadySearch) -> Descent:
    request = Request.for_untried(_moved(descent, line.wanted_moves, search), search)
    return evolve(descent, request=request, line=line, trial=trial)


def _after_trials(descent: Descent, request: Request, search: SteadySearch) -> Descent:
    """Ask for more trials, or step to the accepted one, or stall if there is none."""
    assert descent.line is not None
    direction, trial, earlier = descent.line.direction, descent.trial, len(descent.line.lengths)
    places = request.settled_rows()
    moves = _moves_to(descent, request.points[places], search)
    line = descent.line.advanced(places, moves, _values(request, direction.model.layout)[places])
    accepted = line.accepted
    if request.results is not None and accepted is not None and accepted >= earlier:
        trial = request.results[request.answered == places[accepted - earlier]]
    if len(line.wanted_lengths):
        return _trying(descent, line, trial, search)
    if accepted is None or trial is None:
        return _stalled(evolve(descent, line=line), direction.model, search)

    move = _moves_to(descent, trial.x, search)[0]
    length, gain = float(np.abs(move).max()), direction.start - line.merits[accepted]
    descent = evolve(
        descent,
        point=trial,
        line=line,
        trial=None,
        steps=descent.steps + 1,
        longest_step=max(descent.longest_step, length),
        decrease=float(settings.DECREASE_DECAY * descent.decrease + gain),
    )
    if gain <= settings.MIN_GAIN * abs(direction.start) or length < 0.03 * SCHEMES[descent.scheme].spacing:
        return _stalled(descent, direction.model, search)
    return _taking_gradient(evolve(descent, last_move=move), search)


def _stalled(descent: Descent, model: LinearModel, search: SteadySearch) -> Descent:
    """Try again with other differences. The coarsest are only for results that seem rounded or rough."""
    scheme = descent.scheme + 1
    never_moved = descent.longest_step < 100 * max(SCHEMES[descent.scheme].spacing, SCHEMES[0].spacing)
    if never_moved:
        scheme = max(scheme, FIRST_COARSE)
    mostly_flat = 2 * np.count_nonzero(model.slopes[0]) < len(descent.moving)
    rounded = never_moved or mostly_flat or descent.scheme > FIRST_COARSE
    if scheme == len(SCHEMES) or (scheme > FIRST_COARSE and not rounded):
        return ended(descent)
    hessian = None if never_moved else descent.hessian
    return _taking_gradient(evolve(descent, scheme=scheme, hessian=hessian), search)
