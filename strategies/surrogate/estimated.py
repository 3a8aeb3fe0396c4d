"""Steps from an estimated incumbent, for runs in which no told result can be the centre of a trust region.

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
from .acquisition import Acquisition, AugmentedImprovement, ConfidenceBound
from .candidates import ModelSearch, search_everywhere
from .state import SurrogateState

logger = logging.getLogger(__name__)


class EstimatedSteps:
    """The models of one request, and the designs that lead by them.

    Args:
        state: The strategy's.
        known: The results to learn from, also those outside the space.
        listed: The rows of the run's list of candidates that may still be asked, if it has a list.
        search: The run.
    """

    def __init__(
        self, state: SurrogateState, known: Observations, listed: Floats | None, search: SteadySearch
    ) -> None:
        self._state, self._listed, self._search = state, listed, search
        self._features = features = Features(search, known.x)
        anchor = features(search.snap((state.region.centre if state.region else known.best).x))[0]
        results = known[nearest(features(known.x), anchor, settings.MAX_FITTED)]
        points, rugged = features(results.x), listed is not None
        self._posterior = fit_posterior(
            points,
            results,
            points.mean(axis=0) if search.noisy or rugged else anchor,
            state.global_fits,
            steps=settings.ESTIMATED_FIT_STEPS,
            noisy=search.noisy,
            rugged=rugged,
        )
        safe = ConfidenceBound(self._posterior)
        self._leaders = results[safe.order(points)[: settings.LEADERS]]
        designs = search.snap(self._leaders.x)  # the nearest that can be asked now
        self._designs = designs[safe.order(features(designs))]

    def fill(self, chosen: Floats, count: int) -> tuple[Floats, SurrogateState]:
        """`chosen`, filled up to `count` rows as far as the models offer points; and the next state."""
        confirming = confirmations(count, self._search)
        if (exploring := count - confirming - len(chosen)) > 0:
            logger.debug("%d steps from the estimated best", exploring)
            models = self._around(self._designs[:1], self._acquisition(), settings.GLOBAL_KAPPA)
            chosen = np.concatenate((chosen, models.choose(exploring, chosen)))
        if confirming:
            logger.info("the budget is nearly spent, so %d candidates confirm the best designs", confirming)
            while len(chosen) < count:
                chosen = np.concatenate((chosen, self._confirmation(chosen)))
        return chosen, self._next_state()

    def _around(self, best: Floats, acquisition: Acquisition, kappa: float) -> ModelSearch:
        return search_everywhere(acquisition, best, self._listed, kappa, self._features, self._search)

    def _acquisition(self) -> Acquisition:
        posterior, leader, noisy = self._posterior, self._features(self._designs[:1]), self._search.noisy
        if self._listed is not None and not noisy:  # each good row counts, and not only the best
            return ConfidenceBound(posterior, min_chance=settings.LISTED_CHANCE, kappa=settings.LISTED_KAPPA)
        incumbent = None
        if posterior.log_feasibility(leader).item() > np.log(settings.MIN_INCUMBENT_CHANCE):
            incumbent = posterior.objectives[0].predict(leader)[0].item()
        return AugmentedImprovement(posterior, incumbent) if noisy else Acquisition(posterior, incumbent)

    def _confirmation(self, chosen: Floats) -> Floats:
        """In turn: the predicted optimum at some chance of feasibility, and a repeat of the best design.

        Only a tried design can be advised. So the designs lie at several margins from the limits: however
        their results move a limit's estimate, one of them is then near it and likely to keep it.
        """
        search, chances = self._search, settings.CONFIRMING_CHANCES
        assert search.max_evaluations is not None
        pair, is_new = divmod(search.max_evaluations - search.proposed - len(chosen) - 1, 2)
        safe = ConfidenceBound(self._posterior, min_chance=chances[pair % len(chances)])
        tried = np.concatenate((self._designs, search.pending, chosen))
        best = search.snap(tried[safe.order(self._features(tried))[:1]])
        return self._around(best, safe, safe.kappa).ranked(safe)[:1] if is_new else best

    def _next_state(self) -> SurrogateState:
        state = evolve(self._state, global_fits=self._posterior.fits(self._state.global_fits))
        if not self._search.noisy or not state.region:
            return state
        negligible = _has_little_noise(self._posterior)
        if negligible != state.noise_is_negligible:
            logger.info("the noise is %s for a descent", "small enough" if negligible else "now too large")
        region = state.region if state.noise_is_negligible else evolve(state.region, centre=self._leaders[0])
        return evolve(state, region=region, noise_is_negligible=negligible)


def _has_little_noise(posterior: Posterior) -> bool:
    """Is the noise small beside the typical gaps: to the lowest value, and to each constraint's limit?"""
    share = settings.NEGLIGIBLE_NOISE
    return posterior.objectives[0].noise.item() < share and all(  # a warp's unit is that gap
        (model.noise <= share * np.median(np.abs(model.values), axis=0)).all()
        for model in posterior.constraints
    )


def confirmations(count: int, search: SteadySearch) -> int:
    """How many of the next `count` candidates fall into the end of the budget that confirms the best."""
    budget = search.max_evaluations
    if not search.noisy or budget is None:
        return 0
    length = min(int(settings.CONFIRMING_SHARE * budget), settings.MAX_CONFIRMATIONS)
    return min(max(search.proposed + count - (budget - length), 0), count, length)
