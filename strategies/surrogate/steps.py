"""Local and global steps, and their shares. They alternate as in TREGO (Diouane et al. 2023)."""

import numpy as np
from attrs import evolve

from swarmkit.arrays import Floats
from swarmkit.core.steady import SteadySearch
from swarmkit.models.curvature import follow_curvature
from swarmkit.models.features import Features
from swarmkit.models.posterior import fit_posterior
from swarmkit.models.subsets import nearest

from .acquisition import Acquisition
from .archive import best_with_value, local_size, spread
from .candidates import ModelSearch
from .state import SurrogateState
from .trust_region import recentred

LOCAL_OPTIMISM = (1, 4, 8)
"""In standard deviations. After a step that brought nothing, the next ones go where the model is unsure, and
so mend it, as the geometry steps of Powell's methods do."""
FINAL_OPTIMISM = (0.3, 1, 3)
"""Takes the place of `LOCAL_OPTIMISM` near the end of the budget."""
GLOBAL_OPTIMISM = (1.5,)
GLOBAL_SHARE, LARGER_GLOBAL_SHARE = 0.2, 0.3
COARSE_LEVELS = 30
"""A variable with fewer values keeps a descent from going far."""
METRIC_RATE = 0.2
"""How much of the way to the Hessian the metric moves with each result."""
MOST_TRACKED = 1024
"""So many local steps that are out are remembered. The result of an older one counts as an added result."""


def model_steps(
    state: SurrogateState, count: int, chosen: Floats, search: SteadySearch
) -> tuple[Floats, SurrogateState]:
    """`chosen`, filled up to `count` rows as far as the models offer untried points; and the next state."""
    wanted = count - len(chosen)
    credit = state.global_credit + wanted * _global_share(state, search)
    state = evolve(state, global_credit=credit % 1)
    if local := wanted - int(credit):
        found, state = _local_steps(state, local, chosen, search)
        chosen = np.concatenate((chosen, found))
    if len(chosen) < count:
        found, state = _global_steps(state, count - len(chosen), chosen, search)
        chosen = np.concatenate((chosen, found))
    return chosen, state


def _global_share(state: SurrogateState, search: SteadySearch) -> float:
    """The share of global steps. It is larger once a descent has ended, or if a variable is coarse."""
    if state.restarts or (search.levels[search.levels > 1] < COARSE_LEVELS).any():
        return LARGER_GLOBAL_SHARE
    return 0 if _is_ending(search) else GLOBAL_SHARE


def _is_ending(search: SteadySearch) -> bool:
    """Is too little of the budget left to profit from what exploring would teach?"""
    budget = search.max_evaluations
    return budget is not None and budget - search.proposed < min(3 * search.dim, budget / 5)


def _global_steps(
    state: SurrogateState, count: int, chosen: Floats, search: SteadySearch
) -> tuple[Floats, SurrogateState]:
    """Steps anywhere in the box, by models of results from all over it."""
    archive, features = state.archive, Features(search)
    assert archive
    best = best_with_value(archive)
    results = archive[np.union1d(spread(features(archive.x)), [best])]
    points, centre = features(results.x), features(archive[best].x)[0]
    posterior = fit_posterior(points, results, centre, state.global_fits, steps=2, noisy=search.noisy)
    models = ModelSearch(
        Acquisition.over(archive[best], posterior), archive[best].x, np.inf, features, search, GLOBAL_OPTIMISM
    )
    return models.choose(count, chosen), evolve(state, global_fits=posterior.fits(state.global_fits))


def _local_steps(
    state: SurrogateState, count: int, chosen: Floats, search: SteadySearch
) -> tuple[Floats, SurrogateState]:
    """Steps in the trust region, by models of the results nearest to its centre."""
    archive, region, features = state.archive, state.region, Features(search)
    assert archive and region
    size = local_size(features, search.noisy)
    centre = features(region.centre.x)[0]
    results = archive[nearest(features(archive.x), centre, size, state.metric(features))]
    if not (results.violations < np.inf).any():
        results += archive[best_with_value(archive)]
    steps = _fitting_steps(state.unfitted, len(results))
    posterior = fit_posterior(
        features(results.x),
        results,
        centre,
        state.local_fits,
        steps=steps,
        noisy=search.noisy,
        keeps_metric=True,
    )
    acquisition = Acquisition.over(region.centre, posterior)
    if search.noisy:
        region = recentred(region, results, acquisition.objective, features)
    optimism = FINAL_OPTIMISM if _is_ending(search) else LOCAL_OPTIMISM
    models = ModelSearch(acquisition, region.centre.x, region.radius, features, search, optimism, region.idle)
    found = models.choose(count, chosen)

    fits = posterior.fits(state.local_fits)
    if len(results) > features.size + 1 and len(features.numeric) > 1:
        rate = 1 - (1 - METRIC_RATE) ** min(count, state.unfitted, 4)
        fits = evolve(
            fits, objectives=(follow_curvature(acquisition.objective, len(features.numeric), rate),)
        )
    numbers = search.proposed + len(chosen) + np.arange(len(found))
    missing = count - len(found)  # they count as idle, so that a region with no untried design ends
    return found, evolve(
        state,
        region=evolve(region, idle=region.idle + missing),
        unfitted=0 if steps else state.unfitted,
        local_fits=fits,
        local_steps=np.concatenate((state.local_steps, numbers))[-MOST_TRACKED:],
    )


def _fitting_steps(new_results: int, model_size: int) -> int:
    """The Newton steps that a fit is worth. A large model waits for several results: one changes little."""
    results_per_step = 1 + model_size // 60
    return min(new_results // results_per_step, 1 + new_results // 4, 8)
