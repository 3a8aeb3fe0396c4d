"""Local and global steps, and their shares. They alternate as in TREGO (Diouane et al. 2023)."""

import logging

import numpy as np
from attrs import evolve

from swarmkit.arrays import Floats
from swarmkit.core.observations import Observations
from swarmkit.core.steady import SteadySearch, trial_index
from swarmkit.core.strategy import encoding_of
from swarmkit.models.curvature import follow_curvature
from swarmkit.models.features import Features
from swarmkit.models.posterior import fit_posterior
from swarmkit.models.subsets import nearest

from . import settings
from .acquisition import Acquisition
from .archive import covering_subset, local_size
from .candidates import ModelSearch
from .estimated import EstimatedSteps, confirmations
from .state import SurrogateState

logger = logging.getLogger(__name__)


def model_steps(
    state: SurrogateState, outside: Observations, count: int, chosen: Floats, search: SteadySearch
) -> tuple[Floats, SurrogateState]:
    """`chosen`, filled up to `count` rows as far as the models offer untried points; and the next state."""
    listed = trial_index(search).listed()
    if listed is not None and not len(listed):
        return chosen, state
    if listed is not None or not _can_descend(state, outside, count, search):
        return EstimatedSteps(state, _joined(state, outside), listed, search).fill(chosen, count)
    # A descent's models have no input for a variable that was fixed after these results.
    agrees = (search.levels > 1) | ((search.low <= outside.x) & (outside.x <= search.high))
    known = _joined(state, outside[agrees.all(axis=1)])
    wanted = count - len(chosen)
    share = 0 if _is_ending(search) else settings.GLOBAL_SHARE
    credit = state.global_credit + wanted * (settings.LATER_GLOBAL_SHARE if state.restarts else share)
    state = evolve(state, global_credit=credit % 1)
    if local := wanted - int(credit):
        found, state = _local_steps(state, known, local, chosen, search)
        chosen = np.concatenate((chosen, found))
    if len(chosen) < count and search.noisy:  # which also judges the noise anew
        return EstimatedSteps(state, known, None, search).fill(chosen, count)
    if len(chosen) < count:
        return _global_steps(state, known, count, chosen, search)
    return chosen, state


def _can_descend(state: SurrogateState, outside: Observations, count: int, search: SteadySearch) -> bool:
    """Can a told result be trusted as the centre of a trust region?"""
    if not state.region or encoding_of(search).has_fixed:
        return False
    if search.noisy:
        must_confirm = state.global_fits.constraints and confirmations(count, search)
        return state.noise_is_negligible and state.region.radius >= settings.MIN_RADIUS and not must_confirm
    return state.results >= min(len(outside), settings.OUTSIDE_LENGTH * state.design_size)


def _joined(state: SurrogateState, outside: Observations) -> Observations:
    if state.archive and outside:
        return state.archive + outside
    return state.archive or outside


def _is_ending(search: SteadySearch) -> bool:
    """Is too little of the budget left to profit from what exploring would teach?"""
    budget = search.max_evaluations
    return budget is not None and budget - search.proposed < min(
        settings.FINAL_LENGTH * search.dim, settings.MAX_FINAL_SHARE * budget
    )


def _global_steps(
    state: SurrogateState, known: Observations, count: int, chosen: Floats, search: SteadySearch
) -> tuple[Floats, SurrogateState]:
    """`chosen`, filled up with steps anywhere in the box, by models of results from all over it."""
    features, best = Features(search), known[0]
    results = known[np.sort(covering_subset(features(known.x)))]
    points, centre = features(results.x), features(best.x)[0]
    posterior = fit_posterior(points, results, centre, state.global_fits, steps=settings.GLOBAL_FIT_STEPS)
    acquisition = Acquisition.over(best, posterior)
    models = ModelSearch(acquisition, best.x, np.inf, features, search, settings.GLOBAL_KAPPA)
    found = models.choose(count - len(chosen), chosen)
    logger.debug("%d global steps, by %d results", len(found), len(results))
    return np.concatenate((chosen, found)), evolve(state, global_fits=posterior.fits(state.global_fits))


def _local_steps(
    state: SurrogateState, known: Observations, count: int, chosen: Floats, search: SteadySearch
) -> tuple[Floats, SurrogateState]:
    """Steps in the trust region, by models of the results nearest to its centre."""
    region, features = state.region, Features(search)
    assert region
    centre = features(region.centre.x)[0]
    results = known[nearest(features(known.x), centre, local_size(features), state.metric(features))]
    points, steps = features(results.x), _fitting_steps(state.unfitted, len(results))
    posterior = fit_posterior(
        points, results, centre, state.local_fits, steps=steps, noisy=search.noisy, keeps_metric=True
    )
    acquisition = Acquisition.over(region.centre, posterior)
    kappa = settings.FINAL_KAPPA if _is_ending(search) else settings.LOCAL_KAPPA
    models = ModelSearch(acquisition, region.centre.x, region.radius, features, search, kappa)
    found = models.choose(count, chosen)
    logger.debug("%d local steps within %.3g, by %d results", len(found), region.radius, len(results))

    fits = posterior.fits(state.local_fits)
    if len(results) > features.size + 1 and len(features.numeric) > 1:
        rate = 1 - (1 - settings.METRIC_RATE) ** min(count, state.unfitted, 4)
        curved = follow_curvature(acquisition.objective, len(features.numeric), rate)
        fits = evolve(fits, objectives=(curved,))
    missing = count - len(found)  # they count as idle, so that a region with no untried design ends
    return found, evolve(
        state,
        region=evolve(region, idle=region.idle + missing),
        unfitted=0 if steps else state.unfitted,
        local_fits=fits,
        local_steps=state.local_steps.with_proposals(search.proposed + len(chosen), np.zeros(len(found))),
    )


def _fitting_steps(new_results: int, model_size: int) -> int:
    """The Newton steps that a fit is worth. A large model waits for several results: one changes little."""
    results_per_step = 1 + model_size // settings.RESULTS_PER_STEP
    return min(new_results // results_per_step, 1 + new_results // 4, settings.MAX_FIT_STEPS)
