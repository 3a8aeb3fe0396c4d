"""Steps for when no result can be the incumbent as it was told, so that a trust region has no centre.

That is so with noise, under fixed settings, and while most results lie outside the space. It is so too
for a list of candidates, whose rows are too far apart for a descent. One model then serves the whole box.
"""

import logging

import numpy as np
from attrs import evolve

from swarmkit.arrays import Floats
from swarmkit.core.observations import Observations
from swarmkit.core.steady import SteadySearch
from swarmkit.models.features import Features
from swarmkit.models.posterior import Posterior, fit_posterior
from swarmkit.models.subsets import nearest

from . import settings
from .acquisition import Acquisition, Augmented, Bound
from .candidates import search_everywhere
from .state import SurrogateState

logger = logging.getLogger(__name__)


def estimated_steps(
    state: SurrogateState,
    known: Observations,
    listed: Floats | None,
    count: int,
    chosen: Floats,
    search: SteadySearch,
) -> tuple[Floats, SurrogateState]:
    """`chosen`, filled up to `count` rows as far as the models offer points; and the next state.

    `listed` are the rows of the list of candidates that may still be asked, if the run has a list.
    """
    features, rugged = Features(search, known.x), listed is not None
    anchor = features(search.snap((state.region.centre if state.region else known.best).x))[0]
    results = known[nearest(features(known.x), anchor, settings.MAX_FITTED)]
    points = features(results.x)
    centre = points.mean(axis=0) if search.noisy or rugged else anchor
    steps = settings.ESTIMATED_FIT_STEPS
    posterior = fit_posterior(
        points, results, centre, state.global_fits, steps=steps, noisy=search.noisy, rugged=rugged
    )
    state = evolve(state, global_fits=posterior.fits(state.global_fits))

    safe = Bound(posterior)
    leaders = results[safe.order(points)[: settings.LEADERS]]
    designs = search.snap(leaders.x)  # the nearest that can be asked now
    designs = designs[safe.order(features(designs))]
    if search.noisy and state.region:
        negligible = _relative_noise(posterior) < settings.NEGLIGIBLE_NOISE
        if negligible != state.noise_is_negligible:
            logger.info("the noise is %s for a descent", "small enough" if negligible else "now too large")
        region = state.region if state.noise_is_negligible else evolve(state.region, centre=leaders[0])
        state = evolve(state, region=region, noise_is_negligible=negligible)

    confirming = _confirmations(count, search)
    if (exploring := count - confirming - len(chosen)) > 0:
        acquisition = _improvement(posterior, features(designs[:1]), search)
        if rugged and not search.noisy:  # each good row counts, and not only the best
            acquisition = Bound(posterior, min_chance=settings.LISTED_CHANCE, kappa=settings.LISTED_KAPPA)
        models = search_everywhere(acquisition, designs[:1], listed, settings.GLOBAL_KAPPAS, features, search)
        chosen = np.concatenate((chosen, models.choose(exploring, chosen)))
        logger.debug("%d steps from the estimated best, by %d results", exploring, len(results))
    if confirming:
        logger.info("the budget is nearly spent, so %d candidates confirm the best designs", confirming)
        chosen = _with_confirmations(posterior, designs, listed, count, chosen, features, search)
    return chosen, state


def _relative_noise(posterior: Posterior) -> float:
    """The largest noise: the objective's in typical gaps to its lowest value, a constraint's in its range."""
    shares = [(model.noise / model.unit).max() for model in posterior.constraints]
    return float(max([posterior.objectives[0].noise.item(), *shares]))


def _improvement(posterior: Posterior, leader: Floats, search: SteadySearch) -> Acquisition:
    """The improvement over this point's estimate; or, if it is hardly feasible, the chance of feasibility."""
    incumbent = None
    if posterior.log_feasibility(leader).item() > np.log(settings.MIN_INCUMBENT_CHANCE):
        incumbent = posterior.objectives[0].predict(leader)[0].item()
    return (Augmented if search.noisy else Acquisition)(posterior, incumbent)


def _confirmations(count: int, search: SteadySearch) -> int:
    """How many of the next `count` candidates fall into the end of the budget that confirms the best."""
    budget = search.max_evaluations
    if not search.noisy or budget is None:
        return 0
    length = min(int(settings.CONFIRMING_SHARE * budget), settings.MAX_CONFIRMATIONS)
    return min(max(search.proposed + count - (budget - length), 0), count, length)


def _with_confirmations(
    posterior: Posterior,
    designs: Floats,
    listed: Floats | None,
    count: int,
    chosen: Floats,
    features: Features,
    search: SteadySearch,
) -> Floats:
    """Pairs of candidates: the model's best design at some chance of feasibility, and a repeat of the best.

    Only a tried design can be advised. So the chances differ, and whichever way these results move the
    estimate of a limit, one of the designs is near it and likely to keep it.
    """
    assert search.max_evaluations is not None
    chances = settings.CONFIRMING_CHANCES
    while len(chosen) < count:
        pair, is_new = divmod(search.max_evaluations - search.proposed - len(chosen) - 1, 2)
        safe = Bound(posterior, min_chance=chances[pair % len(chances)])
        tried = np.concatenate((designs, search.pending, chosen))
        tried = search.snap(tried[safe.order(features(tried))[:1]])
        if is_new:
            tried = search_everywhere(safe, tried, listed, (settings.SAFE_KAPPA,), features, search).ranked(
                safe
            )[:1]
        chosen = np.concatenate((chosen, tried))
    return chosen
