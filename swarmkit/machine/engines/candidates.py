"""What both engines do with a strategy's output, its errors and its random generator."""

from typing import Any

import numpy as np
from attrs.exceptions import FrozenInstanceError

from swarmkit.arrays import Floats
from swarmkit.core.population import Population
from swarmkit.core.strategy import Search, Strategy
from swarmkit.errors import StrategyError, short_repr
from swarmkit.plugins.loading import format_exception


def title_of(strategy: Strategy) -> str:
    """How a message names the strategy."""
    return f"the strategy {type(strategy).__name__}"


def new_generator(seed: int, spent: int) -> np.random.Generator:
    """For a strategy that begins after `spent` evaluations. A later start must not repeat the first draws."""
    return np.random.Generator(np.random.PCG64([seed, spent] if spent else seed))


def as_candidates(proposal: Any, dim: int, strategy: Strategy, verb: str = "yield") -> Floats:
    """What a strategy yielded or proposed, as rows of `dim` floats."""
    if type(proposal) is not np.ndarray or proposal.dtype != float:
        if isinstance(proposal, Population):
            raise StrategyError(f"{title_of(strategy)} {verb}ed a Population: {verb} its `.x`")
        proposal = np.asarray(proposal, dtype=float)
    if proposal.ndim != 2 or proposal.shape[1] != dim:
        if proposal.size and proposal.shape != (dim,):
            raise StrategyError(
                f"{title_of(strategy)} must {verb} rows of {dim} numbers, "
                f"not the shape {short_repr(proposal.shape)}"
            )
        proposal = proposal.reshape(-1, dim)
    return proposal  # type: ignore[no-any-return]


def strategy_failure(strategy: Strategy, error: Exception, without_state: str = "") -> StrategyError:
    """The error to raise for an exception in a strategy, with advice on the usual slips.

    `without_state` is the advice to give if the state may have been `None` by mistake.
    """
    advice = ""
    if isinstance(error, FrozenInstanceError):
        advice = ". Keep what changes in the state, and return a new one, as from attrs.evolve"
    elif without_state and isinstance(error, AttributeError | TypeError):
        advice = f". The state is None: {without_state}"
    elif (
        isinstance(error, AttributeError)
        and type(error.obj) is Population
        and hasattr(Search, error.name or "")
    ):
        advice = ". The arguments are step(self, state, search), in that order"
    elif isinstance(error, ValueError) and "read-only" in str(error):  # NumPy has no class for it
        advice = ". A state is immutable: copy an array before you change it"
    return StrategyError(f"{title_of(strategy)} failed with {format_exception(error)}{advice}")
