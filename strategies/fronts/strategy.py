"""The steady strategy for several objectives, which shares out the evaluations among its parts."""

import logging

import numpy as np
from attrs import evolve, field, frozen

from swarmkit.arrays import Floats, Ints
from swarmkit.core.observations import Observations
from swarmkit.core.steady import SteadySearch, SteadyStrategy
from swarmkit.core.strategy import encoding_of
from swarmkit.models.posterior import Fits
from swarmkit.models.threads import one_thread

from ..local.strategy import with_finding
from ..outstanding import Outstanding
from ..surrogate.design import first_untried, random_untried, with_untried_options
from . import settings, variation
from .archive import Archive, archived, compressed
from .credit import Credit, draw
from .descents import FrontDescent, Scalarisation, step_cost
from .modelling import can_model, modelled_children
from .schedule import Schedule

logger = logging.getLogger(__name__)

SOURCES = VARIATION, MODELS = range(2)


@frozen(eq=False)
class FrontState:
    """All that the strategy remembers. Its size is bounded."""

    sources: Credit
    """What variation and the models have each gained. The next three are the same for variation's choices."""
    groups: Credit
    operators: Credit
    variables: Credit
    outstanding: Outstanding = field(factory=Outstanding)
    """Each proposal's note is its source, group of parents, operator and variable, with -1 for none."""
    archive: Archive | None = None
    results: int = 0
    """How many results it has taken in."""
    fits: Fits = field(factory=Fits)
    fitted_at: int = 0
    """The count of results when the models' hyperparameters were last improved."""
    descent: FrontDescent | None = None
    end_descents: int = 0
    """How many descents have set out for an end."""
    descent_rate: float = 0.0
    """The most that a recent descent gained for each evaluation."""
    has_kinks: bool = False
    """Has a result come with the pieces of kinks?"""
    finding: str = ""
    """What the latest descent found out about an inexact simulator."""
    exhausted: bool = False
    """Has every design been tried?"""


@frozen
class FrontSearch(SteadyStrategy):
    """Evolution, models and local descents, each used as far as it advances the front."""

    multi_objective = True
    uses_constraints = True

    def initial_state(self, search: SteadySearch) -> FrontState:
        """No result, and no credit."""
        size = Schedule.of(search, search.evaluations).sample_size(search.dim)
        logger.info("the search for a front begins with a sample of %d points", size)
        return FrontState(
            Credit.fresh(len(SOURCES)),
            Credit.fresh(len(variation.GROUPS)),
            Credit.fresh(len(variation.OPERATORS)),
            Credit.fresh(search.dim),
        )

    def round_size(self, state: FrontState, search: SteadySearch) -> int:
        """During a descent, rounds have few other candidates, since a descent needs many rounds."""
        schedule = Schedule.of(search, state.results)
        if state.descent is not None:
            return state.descent.refinement.waiting + max(min(schedule.round_size, step_cost(search)) // 4, 1)
        return max(schedule.sample_size(search.dim) - state.results, schedule.round_size)

    def activity(self, state: FrontState) -> str:
        """What the latest candidates were for."""
        if state.archive is None:
            return "initial design"
        if state.archive.least_violation:
            return "looking for a feasible point"
        words = "advancing the front" if state.descent is None else "refining a point of the front"
        return with_finding(words, state.finding)

    def update(self, state: FrontState, results: Observations, search: SteadySearch) -> FrontState:
        """Give credit for the results, keep those that matter, and begin or end a descent."""
        schedule, results = Schedule.of(search, state.results + len(results)), compressed(results)
        _log_phases(evolve(schedule, results=state.results), schedule)
        with one_thread():
            needless, descent = np.zeros(len(results), dtype=bool), None
            if state.descent is not None:
                needless, descent = state.descent.update(results, search)
            state = evolve(
                _credited(state, results, search),
                archive=archived(state.archive, results[~needless], schedule.population),
                descent=descent,
                results=schedule.results,
                has_kinks=state.has_kinks or bool(len(results.groups)),
            )
            return _with_next_descent(state, schedule, search)

    def propose(self, state: FrontState, count: int, search: SteadySearch) -> tuple[Floats, FrontState]:
        """Each source in turn adds its candidates. Designs repeat only once none is left."""
        chosen = np.empty((0, search.dim))
        with one_thread():
            for source in (_from_descent, _from_sample, _from_models, _from_variation, _from_anywhere):
                if len(chosen) < count and not state.exhausted:
                    points, state = source(state, count - len(chosen), chosen, search)
                    chosen = np.concatenate((chosen, points))
        if len(chosen) < count:
            repeats = search.uniform(count - len(chosen))
            exhausted = state.exhausted or not encoding_of(search).has_fixed  # other settings may have room
            return np.concatenate((chosen, repeats)), evolve(state, exhausted=exhausted)
        return chosen, state


def _log_phases(before: Schedule, now: Schedule) -> None:
    if now.uses_models and not (before.results and before.uses_models):
        logger.info("after %d of %d results, models begin to choose candidates", now.results, now.budget)
    if before.breadth > now.breadth == 0:
        logger.info("after %d results, the population has narrowed to %d", now.results, now.population)


def _credited(state: FrontState, results: Observations, search: SteadySearch) -> FrontState:
    """The state with each result's gain credited to the choices that made its candidate."""
    own, notes, outstanding = state.outstanding.take_in(results, search)
    if state.archive is None or not own.any():
        return evolve(state, outstanding=outstanding)
    rewards, (sources, groups, operators, variables) = state.archive.gains(results[own]), notes.T
    logger.debug("%d of %d results advance the front", np.count_nonzero(rewards), len(rewards))
    return evolve(
        state,
        sources=state.sources.after(sources, rewards, settings.MEMORY),
        groups=state.groups.after(groups, rewards, settings.MEMORY),
        operators=state.operators.after(operators, rewards, settings.MEMORY),
        variables=state.variables.after(variables, rewards, settings.MEMORY_PER_VARIABLE * search.dim),
        outstanding=outstanding,
    )


def _with_next_descent(state: FrontState, schedule: Schedule, search: SteadySearch) -> FrontState:
    """Descents to the ends begin by the schedule. Others follow while descents gain more than evolution."""
    archive, allowance = state.archive, settings.ENDS_SHARE * schedule.horizon / search.objectives
    if archive is None or search.noisy:
        return state
    if (descent := state.descent) is not None:
        state = evolve(state, finding=descent.refinement.finding or state.finding)
        if not descent.is_over(archive, allowance, search):
            return state
        state = evolve(state, descent=None, descent_rate=max(state.descent_rate, descent.rate))
    left = schedule.budget - schedule.results
    affordable = min(allowance / settings.MIN_STEPS, left / settings.MIN_STEPS_LEFT) >= step_cost(search)
    has_reals = encoding_of(search).listed is None and np.isinf(search.levels).any()
    if not affordable or not has_reals or archive.least_violation == np.inf:
        return state
    due = schedule.end_descents_due * search.objectives
    if state.end_descents < due:
        turn = max(state.end_descents, due - search.objectives)
        objective = turn % search.objectives
        logger.info("after %d results, a descent is due on objective %d", schedule.results, objective + 1)
        scalarisation, state = Scalarisation.at_end(objective, archive), evolve(state, end_descents=turn + 1)
    elif settings.LEVERAGE * state.descent_rate > state.sources.rates.max() and not schedule.is_ending:
        logger.info("a descent begins between the front's ends, as earlier ones gained more than evolution")
        scalarisation = Scalarisation.between_ends(archive, state.has_kinks, search.rng)
        state = evolve(state, descent_rate=settings.RATE_DECAY * state.descent_rate)
    else:
        return state
    return evolve(state, descent=FrontDescent.of(scalarisation, archive, search))


Proposal = tuple[Floats, FrontState]
"""What a source adds to the `chosen` candidates, at most `count` rows; and the next state."""


def _noted(state: FrontState, points: Floats, first_number: int, *origin: int | Ints) -> Proposal:
    """The points, and the state that awaits them. `origin` is the columns of their notes."""
    notes = np.column_stack([np.broadcast_to(one, len(points)) for one in origin])
    return points, evolve(state, outstanding=state.outstanding.with_proposals(first_number, notes))


def _from_descent(state: FrontState, count: int, chosen: Floats, search: SteadySearch) -> Proposal:
    if state.descent is None:
        return chosen[:0], state
    # It needs no spare points, since evolution has a use for every other worker.
    first_number = search.proposed + len(chosen)
    points, refinement = state.descent.refinement.propose(count, search, first_number, spares=False)
    return points, evolve(state, descent=evolve(state.descent, refinement=refinement))


def _from_sample(state: FrontState, count: int, chosen: Floats, search: SteadySearch) -> Proposal:
    """Random points, among which each option occurs. Added results and starting points stand in for them."""
    size = Schedule.of(search, state.results).sample_size(search.dim)
    count = min(count, size - state.results - (search.proposed - search.evaluations))
    if count <= 0:
        return chosen[:0], state
    tried = search.pending if state.archive is None else np.vstack((state.archive.results.x, search.pending))
    points = with_untried_options(search.snap(search.uniform(count)), chosen, tried, search)
    return points[len(chosen) :], state


def _parent_groups(state: FrontState, archive: Archive, count: int, search: SteadySearch) -> Ints:
    """The group of each of `count` parents, drawn by credit. The schedule sets each group's least share."""
    breadth = Schedule.of(search, state.results).breadth
    floors = np.array([1 - breadth, breadth]) @ (settings.NARROW_GROUP_FLOORS, settings.BROAD_GROUP_FLOORS)
    if archive.least_violation:
        floors[variation.UNCONSTRAINED] = settings.INFEASIBLE_GROUP_FLOOR
    floors[variation.UNCONSTRAINED] *= bool(len(archive.unconstrained))
    return draw(state.groups.chances(floors), count, search.rng)


def _from_models(state: FrontState, count: int, chosen: Floats, search: SteadySearch) -> Proposal:
    archive, rng, schedule = state.archive, search.rng, Schedule.of(search, state.results)
    if archive is None or not schedule.uses_models or not can_model(archive, search):
        return chosen[:0], state
    if not schedule.models_only:  # a fit costs the same for one candidate, so some requests get none
        floors = np.array([settings.MIN_VARIATION_SHARE, settings.MIN_MODEL_SHARE])
        share = min(state.sources.chances(floors)[MODELS], settings.MAX_MODEL_SHARE)
        is_chosen = rng.random() * settings.SHARE_OF_A_REQUEST < share
        count = int(rng.binomial(count, settings.SHARE_OF_A_REQUEST * is_chosen))
    if not (count := min(count, settings.MAX_CHILDREN)):
        return chosen[:0], state
    due = settings.REFITS * (state.results - state.fitted_at) >= schedule.horizon
    steps, depth = settings.SMALL_BUDGET_EFFORT if schedule.models_only else settings.EFFORT
    # Many are drawn, since most will lie outside the region that the models cover.
    parents = variation.choose_parents(archive, _parent_groups(state, archive, 8 * count + 40, search), rng)
    candidates, fits = modelled_children(archive, parents, count, state.fits, steps * due, depth, search)
    state = evolve(state, fits=fits, fitted_at=state.results if due else state.fitted_at)
    points = first_untried(candidates, count, chosen, search)
    return _noted(state, points, search.proposed + len(chosen), MODELS, -1, -1, -1)


def _from_variation(state: FrontState, count: int, chosen: Floats, search: SteadySearch) -> Proposal:
    archive, rng, free = state.archive, search.rng, search.levels > 1
    if archive is None or archive.least_violation == np.inf or not free.any():
        return chosen[:0], state
    made = count + (count // 4 + 2 if np.isinf(search.levels).all() else 3 * count + 8)  # some are repeats
    groups = _parent_groups(state, archive, made, search)
    parents = variation.choose_parents(archive, groups, rng)
    operators = draw(state.operators.chances(variation.OPERATOR_FLOORS), made, rng)
    variables = draw(state.variables.chances(settings.UNIFORM_VARIABLES * free / free.sum()), made, rng)
    families = variation.families_of(archive, parents, rng)
    children = variation.children_of(families, operators, variables, search)
    variables[operators >= len(variation.MUTATIONS)] = -1
    kept = np.flatnonzero(search.untried(np.concatenate((chosen, children)))[len(chosen) :])[:count]
    origin = VARIATION, groups[kept], operators[kept], variables[kept]
    return _noted(state, children[kept], search.proposed + len(chosen), *origin)


def _from_anywhere(state: FrontState, count: int, chosen: Floats, search: SteadySearch) -> Proposal:
    return random_untried(count, chosen, search), state
