"""What the strategy remembers, and how results change that."""

import logging

import numpy as np
from attrs import evolve, field, frozen

from swarmkit.arrays import Floats
from swarmkit.core.observations import Observations, replace_columns
from swarmkit.core.steady import SteadySearch
from swarmkit.models.features import Features
from swarmkit.models.posterior import Fits

from ..outstanding import Outstanding
from . import settings, trust_region
from .archive import trimmed
from .trust_region import TrustRegion

logger = logging.getLogger(__name__)


@frozen(eq=False)
class SurrogateState:
    """All that the strategy remembers. Its size is bounded."""

    design: Floats
    """The points of the initial design that were not proposed yet."""
    design_size: int
    """How many it had at first."""
    visited: Floats
    """Where the latest descents began and ended."""
    local_steps: Outstanding = field(factory=Outstanding)
    """The present region's proposals that are out."""
    archive: Observations | None = None
    """The results that the models may need, from best to worst."""
    region: TrustRegion | None = None
    """`None` until there are enough results for a model."""
    local_fits: Fits = field(factory=Fits)
    global_fits: Fits = field(factory=Fits)
    results: int = 0
    """How many results it has taken in."""
    unfitted: int = 0
    """How many of them came after the local hyperparameters were last fitted."""
    restarts: int = 0
    """How many descents have converged or stalled."""
    global_credit: float = 0.0
    """Grows by the share of global steps with each proposal. A global step costs 1."""
    noise_is_negligible: bool = False
    """Is the noise so small, beside the differences of the results, that a descent can ignore it?"""
    exhausted: bool = False
    """Has every design been tried?"""

    def metric(self, features: Features) -> Floats:
        """The local model's metric, which gives the trust region its shape."""
        fitted = self.local_fits.objectives
        return fitted[0].metric if fitted else np.eye(features.size)


def updated(state: SurrogateState, results: Observations, search: SteadySearch) -> SurrogateState:
    """The state after these results."""
    # No model uses the pieces of kinks, and a study would store them at every ask.
    results = replace_columns(results, pieces=results.pieces[:, :0], groups=results.groups[:0])
    features = Features(search)
    improved = state.archive is None or results.best.beats(state.archive.best).item()
    archive = (results if state.archive is None else state.archive + results).sorted()
    best, region, metric = archive[0], state.region, state.metric(features)
    own, _, awaited = state.local_steps.take_in(results, search)
    count = len(results)
    state = evolve(state, results=state.results + count, unfitted=state.unfitted + count, local_steps=awaited)
    if region is None:
        if can_model(archive, state.results, state.design_size, search):
            logger.info("the models take over from the initial design, after %d results", state.results)
            region = TrustRegion(best, trust_region.first_radius(features))
    else:
        if own.any():
            region = trust_region.after_steps(region, results[own], best, features, metric)
        if improved and best.beats(region.centre).item():  # by a global step, or an added result
            region = trust_region.moved_to(best, region, features, metric)
        if not search.noisy and (reason := trust_region.stop_reason(region, best, features, metric)):
            logger.info("descent %d ends after %d results: %s", state.restarts + 1, state.results, reason)
            visited = np.concatenate((state.visited, region.centre.x))
            region = trust_region.restarted(archive, visited, features)
            state = evolve(
                state,
                visited=np.concatenate((visited, region.centre.x))[-settings.MAX_VISITED :],
                restarts=state.restarts + 1,
                local_steps=Outstanding(),
                local_fits=Fits(),
            )
    centre = features((region.centre if region else best).x)
    return evolve(state, region=region, archive=trimmed(archive, centre, metric, features, search.noisy))


def can_model(known: Observations, results: int, design_size: int, search: SteadySearch) -> bool:
    """Is half of the design in, with two results that are no failures? If most fail, one must do."""
    if not known or 2 * results <= design_size or not (search.levels > 1).any():
        return False
    needed = 2 if results < 2 * design_size else 1
    return bool(np.count_nonzero(known.violations < np.inf) >= needed)
