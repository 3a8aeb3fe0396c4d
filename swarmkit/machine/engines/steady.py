"""Drives a steady strategy: results in, candidates out."""

import logging
from collections.abc import Callable
from typing import Any

import numpy as np

from swarmkit import __version__
from swarmkit.arrays import Floats
from swarmkit.checkpoint.codec import OutdatedState, decode, encode, freeze
from swarmkit.core.observations import Observations
from swarmkit.core.steady import SteadySearch, SteadyStrategy
from swarmkit.errors import StrategyError, SwarmkitError, short_repr
from swarmkit.machine.settings import Settings
from swarmkit.space.encoding import Encoding

from .candidates import as_candidates, new_generator, strategy_failure, title_of

logger = logging.getLogger(__name__)


class SteadyEngine:
    """It holds the strategy's state and random generator. A proposal that fails changes neither."""

    def __init__(self, settings: Settings, strategy: SteadyStrategy, spent: int = 0) -> None:
        self.settings, self.strategy = settings, strategy
        self.rng = new_generator(settings.seed, spent)
        self.round_size = 1
        self.activity = ""
        self._state: Any = None
        self.has_state = False
        """Not before the first proposal, nor after a restore that found the stored state outdated."""

    @np.errstate(all="ignore")  # infinite and huge values are ordinary, and candidates are repaired below
    def propose(
        self,
        search: SteadySearch,
        results: Observations,
        count_for: Callable[[int], int],
        afresh: bool,
        encoding: Encoding,
    ) -> Floats:
        """Hand the strategy new results, and get candidates as repaired coordinates.

        Args:
            search: Its `rng` is this engine's.
            results: Those that the strategy has not seen. There may be none.
            count_for: How many candidates are wanted, given the strategy's round size. It may be 0.
            afresh: Begin with a new state.
            encoding: That of `search`.
        """
        strategy, rng_state = self.strategy, self.rng.bit_generator.state
        try:
            state = self._state
            if afresh or not self.has_state:
                freeze(state := strategy.initial_state(search))
            if len(results):
                freeze(state := self._updated(state, results, search))
            size = int(strategy.round_size(state, search))
            candidates, state = self._proposed(state, count_for(size), search)
            candidates = encoding.repair(candidates) if len(candidates) else candidates
            freeze(state)
            activity = str(strategy.activity(state))
        except BaseException as error:
            self.rng.bit_generator.state = rng_state
            if isinstance(error, Exception) and not isinstance(error, SwarmkitError):
                raise strategy_failure(strategy, error) from error
            raise
        self._state, self.has_state, self.round_size, self.activity = state, True, size, activity
        return candidates

    def _updated(self, state: Any, results: Observations, search: SteadySearch) -> Any:
        updated = self.strategy.update(state, results, search)
        if updated is None and state is not None:
            raise StrategyError(
                f"{title_of(self.strategy)} must return its next state at the end of `update`"
            )
        return updated

    def _proposed(self, state: Any, count: int, search: SteadySearch) -> tuple[Floats, Any]:
        if count <= 0:
            return np.empty((0, search.dim)), state
        name, proposal = title_of(self.strategy), self.strategy.propose(state, count, search)
        if not isinstance(proposal, tuple) or len(proposal) != 2:
            raise StrategyError(
                f"{name} must return `candidates, state` from `propose`, not {short_repr(proposal)}"
            )
        candidates = as_candidates(proposal[0], search.dim, self.strategy, "return")
        if len(candidates) != count:
            raise StrategyError(f"{name} proposed {len(candidates)} candidates when `count` was {count}")
        return candidates, proposal[1]

    def to_data(self) -> dict[str, Any]:
        return {
            "rng": encode(self.rng.bit_generator.state),
            "state": encode(self._state),
            "started": self.has_state,
            "release": __version__,
        }

    @classmethod
    def from_data(cls, settings: Settings, strategy: SteadyStrategy, data: dict[str, Any]) -> "SteadyEngine":
        engine, owner = cls(settings, strategy), type(strategy)
        engine.rng.bit_generator.state = decode(data["rng"], owner)
        try:
            if data.get("release") != __version__ and _is_built_in(owner):  # a field may have a new meaning
                raise OutdatedState("it is from another release")
            engine._state, engine.has_state = decode(data["state"], owner), bool(data["started"])
        except OutdatedState as error:
            logger.info("The strategy's state will be rebuilt from the trials: %s", error)
        freeze(engine._state)
        return engine


def _is_built_in(kind: type) -> bool:
    return any(base.__module__.startswith("swarmkit.strategies") for base in kind.__mro__)
