"""How `solve_opf` spends its budget."""

import logging
import math
import os
import time
from typing import Any

import numpy as np

from swarmkit.arrays import Floats
from swarmkit.checkpoint.strategy import StrategyLike
from swarmkit.errors import SwarmkitError
from swarmkit.machine.interface import open_run
from swarmkit.runners.minimize import minimize

from .formulation import Formulation
from .neighbourhood import NeighbourhoodSearch
from .stall import Stall

EVALUATIONS_PER_CONTROL, EVALUATIONS_PER_SITE = 2000, 100_000
MIN_EVALUATIONS, MAX_EVALUATIONS = 20_000, 300_000
PATIENCE_IN_GRADIENTS, MIN_PATIENCE = 30, 2000
_NO_TIME = 1e-3  # in seconds

logger = logging.getLogger(__name__)


def default_budget(formulation: Formulation, is_auto: bool) -> int:
    """The most evaluations, if the user names no number."""
    controls = formulation.controls
    has_one_measure = len(formulation.goals) == 1 and not formulation.goals.functions
    if is_auto and has_one_measure and len(controls.variables) > controls.level_count:
        # A single site or loop has many neighbours.
        return max(MAX_EVALUATIONS, EVALUATIONS_PER_SITE * len(formulation.network.sites))
    return min(max(EVALUATIONS_PER_CONTROL * len(controls.variables), MIN_EVALUATIONS), MAX_EVALUATIONS)


class OpfSearch:
    """The stages of one search, which share a budget, a time limit and a seed.

    `X` has the best candidate so far, or those of a front with their `values`. It is valid after Ctrl-C too.
    """

    def __init__(
        self,
        formulation: Formulation,
        budget: int,
        seconds: float | None,
        seed: int | None,
        workers: Any,
        progress: bool | None,
    ) -> None:
        self._formulation, self._budget = formulation, budget
        self._workers, self._progress = workers, progress
        self._starts = formulation.starts
        self._deadline = time.monotonic() + (seconds or math.inf)  # after the starts, which compile the flow
        self.seed = int.from_bytes(os.urandom(4)) if seed is None else seed
        self.X, self.values = np.zeros((0, len(formulation.space))), np.zeros((0, 0))
        self.evaluations = 0
        self._rank = math.inf, math.inf

    def run(self, strategy: StrategyLike, polish: bool) -> None:
        """With one objective, "auto" chooses here by what is known of the case.

        A flow takes microseconds, so the models that the general `auto` fits would cost more than they save.
        """
        formulation, controls = self._formulation, self._formulation.controls
        has_neighbours = len(controls.variables) > controls.level_count or formulation.has_rugged_dispatch
        if len(formulation.goals) > 1:
            self._minimize(strategy)
        elif strategy != "auto" or not polish or not (formulation.is_smooth or has_neighbours):
            self._minimize("lshade" if strategy == "auto" else strategy, polish=polish)
        else:
            if formulation.is_smooth:
                logger.info("the case is smooth, so the local solver searches it")
                stall = Stall(max(PATIENCE_IN_GRADIENTS * len(formulation.space), MIN_PATIENCE))
                self._minimize(
                    "local", callback=lambda best: stall.has_come(best.violation, best.fun, best.nfev)
                )
            else:
                if formulation.goals.functions:
                    logger.info("nothing is known of the objective, so L-SHADE gets half of the budget first")
                    self._minimize("lshade", share=0.5)
                self._search_neighbourhoods()
            if self._rank[0] and self._budget - self.evaluations > len(self._starts):
                logger.info("no feasible point is known, so L-SHADE gets the rest of the budget")
                self._minimize("lshade", polish=True)
        if not len(self.X):
            raise SwarmkitError(f"the objective gave no number in {self.evaluations} evaluations")

    def _x0(self, budget: int) -> Floats:
        starts = np.vstack([self.X, self._starts])
        return np.asarray(starts[np.sort(np.unique(starts, axis=0, return_index=True)[1])[:budget]])

    def _search_neighbourhoods(self) -> None:
        if budget := self._budget - self.evaluations:
            logger.info(
                "the case has sites, switches, valve points or zones, so their neighbourhoods are searched"
            )
            search = NeighbourhoodSearch(self._formulation, budget, self._deadline, self.seed)
            try:
                search.run(self._x0(budget), self._progress)
            finally:
                self.evaluations += search.evaluations
                if (best := search.best) and best.violation < math.inf:
                    self._keep(self._formulation.controls.encode(best.design), best.value, best.violation)

    def _minimize(self, strategy: StrategyLike, share: float = 1.0, **options: Any) -> None:
        """Run a strategy on a share of the budget and the time that are left."""
        budget = math.ceil(share * (self._budget - self.evaluations))
        if self._deadline < math.inf:
            options["max_seconds"] = max(share * (self._deadline - time.monotonic()), _NO_TIME)
        options |= {"seed": self.seed, "workers": self._workers, "progress": self._progress, "history": False}
        try:
            result = minimize(
                self._formulation, strategy=strategy, max_evaluations=budget, x0=self._x0(budget), **options
            )
        except KeyboardInterrupt as interrupt:
            if hasattr(interrupt, "partial_result"):
                self._take(interrupt.partial_result)
            raise
        self._take(result)
        if not self.evaluations:  # the time was up before the first one
            self.X = self._starts[:1]

    def _take(self, result: Any) -> None:
        self.evaluations += result.nfev
        if math.isnan(result.violation):
            return
        if len(self._formulation.goals) == 1:
            self._keep(result.x, result.fun, result.violation)
        elif len(result.x):
            self.X, self.values = result.x, result.fun
        else:
            with open_run(result.optimizer) as run:  # no point is feasible, so there is no front
                self.X = run.store.read([run.progress.best_id]).x

    def _keep(self, x: Floats, value: float, violation: float) -> None:
        if (violation, value) < self._rank or not len(self.X):
            self.X, self._rank = x[None], (violation, value)
