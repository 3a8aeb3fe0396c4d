"""Which stage comes next, and how long it may run.

A stage's length depends on what was spent so far, and on the budget only near its end. So the first
evaluations are nearly the same under any large budget, and an extended run simply goes on.
"""

import numpy as np

from swarmkit.core.observations import Observations
from swarmkit.core.steady import SteadySearch

from ..cmaes import default_population
from ..local.settings import MAX_VARIABLES
from . import settings
from .axis_search import AxisSearch
from .evolution import CmaRun, LShadeRun
from .multistart import OtherStarts
from .stage import Stage, budget_left, workers_seen


def can_refine(search: SteadySearch) -> bool:
    """Is local refinement of any use here?"""
    return not search.noisy and search.dim <= MAX_VARIABLES and bool((~search.categorical).any())


def refinement_allowance(search: SteadySearch) -> int:
    """How many evaluations a refinement may take before the other methods get a turn."""
    base, rate = settings.MAX_REFINEMENT_STEPS
    return (base + rate * search.dim) * (search.dim + 3 + workers_seen(search))


def final_reserve(search: SteadySearch, is_opening: bool) -> int:
    """So many of the last evaluations go to refining the best result, if it is not refined yet."""
    assert search.max_evaluations is not None
    if is_opening:
        reals = int(np.count_nonzero(np.isinf(search.levels)))
        reserve = settings.MIXED_RESERVE * (reals + 1)
        is_mixed = 0 < reals < np.count_nonzero(search.levels > 1)
        return reserve if is_mixed and reserve <= settings.MAX_MIXED_SHARE * search.max_evaluations else 0
    return min(
        settings.FINAL_RESERVE * (search.dim + 1), int(search.max_evaluations * settings.MAX_FINAL_SHARE)
    )


def methods(best: Observations, search: SteadySearch) -> list[type[Stage]]:
    """The methods that suit the problem, in the order in which they take turns."""
    is_real = np.isinf(search.levels[search.levels > 1])
    suits_cma = not search.categorical.any() and search.dim <= settings.MAX_CMA_VARIABLES
    order: list[type[Stage]]
    if search.noisy:
        return [CmaRun if suits_cma else LShadeRun]
    if not is_real.all():
        order = [AxisSearch, LShadeRun, CmaRun, OtherStarts]
    elif best.constraints.size:
        order = [OtherStarts, AxisSearch, LShadeRun, CmaRun]
    else:
        order = [AxisSearch, OtherStarts, CmaRun, OtherStarts, LShadeRun, CmaRun]
    suits = {
        AxisSearch: not best.violations[0] and np.isfinite(best.values[0]) and search.dim <= MAX_VARIABLES,
        CmaRun: suits_cma,
        OtherStarts: is_real.any() and can_refine(search),
        LShadeRun: True,
    }
    return [method for method in order if suits[method]]


def next_stage(history: tuple[str, ...], best: Observations, search: SteadySearch) -> Stage:
    """The next stage. `history` has the names of the stages that have run since the opening."""
    order = methods(best, search)
    method = order[len(history) % len(order)]
    if method is AxisSearch:
        return AxisSearch.through(best, search)
    if method is OtherStarts:
        rate = settings.CONSTRAINED_STARTS_LENGTH if best.constraints.size else settings.STARTS_LENGTH
        return OtherStarts.against(best, rate * (search.dim + 1))
    if method is LShadeRun:
        return LShadeRun.lasting(_horizon(search, settings.LSHADE_GROWTH), search)
    return _cma_run(history.count(method.name), best, search)


def _cma_run(earlier_runs: int, best: Observations, search: SteadySearch) -> CmaRun:
    """The first run starts at the best result. Later ones start halfway to a random point, and are larger."""
    usual = default_population(search.dim)
    base, rate = settings.CMA_GENERATIONS
    affordable = round(_horizon(search, settings.CMA_GROWTH) / (base + rate * search.dim))
    population = max(
        min(affordable, usual * settings.FIRST_POPULATION * 2**earlier_runs), usual, workers_seen(search)
    )
    start = best.x[0]
    if earlier_runs and not search.noisy:
        start = (search.uniform(1)[0] + start) / 2
    return CmaRun.around(start, settings.SIGMA, population, search)


def _horizon(search: SteadySearch, growth: float) -> int:
    """How many evaluations a stage may count on: `growth` times those so far, or all if few more are left."""
    horizon, left = max(settings.MIN_HORIZON * search.dim, int(growth * search.proposed)), budget_left(search)
    return max(left if left < 1.5 * horizon else horizon, 1)
