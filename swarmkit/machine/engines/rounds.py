"""Drives a strategy's generators, one whole round of candidates at a time."""

import logging
from types import GeneratorType
from typing import Any

import numpy as np

from swarmkit.arrays import Floats
from swarmkit.checkpoint.codec import OutdatedState, decode, encode, freeze
from swarmkit.checkpoint.envelope import require
from swarmkit.core.observations import Observations
from swarmkit.core.pareto import crowded_selection
from swarmkit.core.population import Population
from swarmkit.core.strategy import Rounds, Search
from swarmkit.errors import StrategyError
from swarmkit.machine.settings import Settings
from swarmkit.validation import LARGEST_INTEGER

from .candidates import as_candidates, new_generator, strategy_failure, title_of

logger = logging.getLogger(__name__)

_MAX_EMPTY_ROUNDS = 100_000
_SEARCH_COUNTS = ("iteration", "evaluations", "max_iterations", "max_evaluations")


class RoundEngine:
    """A generator cannot be saved, so the engine keeps what makes it again: the state, the search and the
    random generator as they were when the iteration began, and the rounds that were told since.

    Whenever it has no live generator (after a restore, an error or Ctrl-C), `resume` replays those rounds.
    """

    def __init__(
        self,
        settings: Settings,
        starts: Floats | None,
        added: Population | None = None,
        iteration: int = 0,
        spent: int = 0,
    ) -> None:
        """`added` are results, best first, that stand in for candidates of the first round."""
        self.settings = settings
        self.iteration = iteration
        """Iterations that have ended."""
        self.spent = spent
        """Evaluations in the rounds that have ended."""
        self.candidates: Floats | None = None
        """The present round, in coordinates and clipped; `None` if `resume` has yet to make one."""

        self.starts = starts
        """The rows that the first round begins with. It is `None` once that round has ended."""
        self._added = added

        self._rng = new_generator(settings.seed, spent)
        self._rng_state: Any = None
        self._state: Any = None
        self.outdated: Any = None
        """The stored state, if today's classes cannot hold it. A new engine takes over after this round."""
        self._starting = True  # is `start` the generator to run, and not `step`?
        self._succeeded = False  # has any result had a value, or a violation to steer by?
        self._search: Search | None = None  # None between iterations
        self.told: list[Population] = []
        """The rounds of the present iteration that have ended."""
        self._generator: Rounds[Any] | None = None
        self._wanted = 0  # the size of the round as it was yielded
        self._restarted_at = -1  # the evaluations that were spent at the last restart

    @property
    def round_iteration(self) -> int:
        """The iteration that the present round belongs to."""
        return self._search.iteration if self._search else self.iteration

    @property
    def finished(self) -> bool:
        settings = self.settings
        if settings.max_evaluations is not None and self.spent >= settings.max_evaluations:
            return True
        return settings.max_iterations is not None and self.iteration >= settings.max_iterations

    def record(self, results: Population, cancelled: int = 0) -> None:
        """End the present round. It runs none of the strategy's code, so it cannot fail."""
        spent = self.spent + len(results) - cancelled
        if self._added:
            results = self._added + results
        self._succeeded = self._succeeded or bool((results.violations < np.inf).any())
        self.told += (results,)  # no call from here on, at which Ctrl-C could strike
        self.spent, self.candidates = spent, None
        self.starts = self._added = None

    @np.errstate(all="ignore")  # infinite and huge values are ordinary, and candidates are repaired below
    def resume(self) -> None:
        """Run the strategy up to its next round, or to the end of the budget."""
        generator, self._generator = self._generator, None
        try:
            if generator is not None:
                running = self._send(generator, self.told[-1])
            else:
                running = self._search is not None and self._replay()
            while not running and not self.finished:
                self._begin()
                running = self._send(self._new_generator(), None)
        except BaseException as error:
            self._generator = self.candidates = None  # a replay may have got to an earlier round only
            if isinstance(error, StrategyError) or not isinstance(error, Exception):
                raise
            lost = "`start` must return the first one" if self._state is None and not self._starting else ""
            raise strategy_failure(self.settings.strategy, error, lost) from error

    @property
    def _name(self) -> str:
        return title_of(self.settings.strategy)

    def _begin(self) -> None:
        settings = self.settings
        # A start counts as an iteration if the strategy says so, or if it is a restart.
        counts = (
            not self._starting
            or settings.strategy.start_is_iteration
            or self.spent > 0
            or self._restarted_at >= 0
        )
        self.told = []
        self._rng_state = self._rng.bit_generator.state
        self._search = settings.new_search(
            Search,
            rng=self._rng,
            iteration=self.iteration + 1 if counts else 0,
            evaluations=self.spent,
            max_iterations=settings.max_iterations,
            max_evaluations=settings.max_evaluations,
        )

    def _new_generator(self) -> Rounds[Any]:
        assert self._search is not None
        strategy = self.settings.strategy
        rounds = strategy.start(self._search) if self._starting else strategy.step(self._state, self._search)
        if not isinstance(rounds, GeneratorType):
            method = "`start` (if it has none, write `yield from ()`)" if self._starting else "`step`"
            raise StrategyError(
                f"{self._name} must yield its candidates, as in `results = yield candidates`, in {method}"
            )
        return rounds

    def _replay(self) -> bool:
        """Feed the told rounds through a new generator. If they no longer fit, the iteration starts over."""
        self._rng.bit_generator.state = self._rng_state
        told, generator = self.told, self._new_generator()
        running = self._send(generator, None, replayed=0)
        for count, results in enumerate(told, start=1):
            proposed, self.candidates, self._generator = self.candidates, None, None
            is_opening = count == 1 and self._starting
            if proposed is None or not (
                len(proposed) == len(results) or (is_opening and len(proposed) < len(results))
            ):
                return False
            running = self._send(generator, results, replayed=count)
        return running

    def _send(self, generator: Rounds[Any], results: Population | None, replayed: int | None = None) -> bool:
        """Hand results to the generator. True if it has a new round, false if its iteration has ended.

        In a replay, `replayed` counts the told rounds that the generator has had, with these results.
        """
        if results is not None and len(results.x) > self._wanted:  # more starting points than agents
            results = self._best_of(results)
        settings = self.settings
        dim = len(settings.encoding.low)
        try:
            for _ in range(_MAX_EMPTY_ROUNDS):
                candidates = as_candidates(generator.send(results), dim, settings.strategy)  # type: ignore[arg-type]
                if len(candidates):
                    break
                results = (Observations if settings.wants_observations else Population)(candidates, [])
            else:
                raise StrategyError(f"{self._name} keeps yielding rounds with no candidates")
        except StopIteration as end:
            if replayed is None or replayed == len(self.told):
                self._end(end.value)
            return False
        self._wanted, candidates = len(candidates), settings.encoding.repair(candidates)
        if self.starts is not None:
            taken = len(self.starts) + (0 if self._added is None else len(self._added))
            candidates = np.concatenate((settings.encoding.encode(self.starts), candidates[taken:]))
            self._added = self._added and self._best_of(self._added)
        candidates.setflags(write=False)
        self._generator, self.candidates = generator, candidates
        return True

    def _best_of(self, results: Population) -> Population:
        """As many of the results as the strategy has asked for. A front is thinned evenly."""
        if len(results) <= self._wanted:
            return results
        if self.settings.several:
            return results[crowded_selection(results.objectives, results.violations, self._wanted)[0]]
        return results.sorted()[: self._wanted]

    def _end(self, state: Any) -> None:
        assert self._search is not None
        if state is None and not self._starting and self._state is not None:
            raise StrategyError(f"{self._name} must return its next state at the end of `step`")
        freeze(state)
        idle = not self.told
        if idle and not self._starting and (self.settings.max_evaluations or not self._succeeded):
            # It has no move left, as with fireflies that all tie, and must spend its budget: start afresh.
            if self._search.evaluations == self._restarted_at:
                raise StrategyError(f"{self._name} yields no candidates")
            self._restarted_at = self.spent
            self._state, self._starting, self._search = None, True, None
            return
        self.iteration = max(self.iteration, self._search.iteration)
        self._state, self._starting, self._search, self.told = state, False, None, []

    def to_data(self) -> dict[str, Any]:
        search = self._search
        rng_state = self._rng.bit_generator.state if search is None else self._rng_state
        return {
            "iteration": self.iteration,
            "spent": self.spent,
            "candidates": encode(self.candidates),
            "rng": encode(rng_state),
            "state": self.outdated or encode(self._state),
            "starting": self._starting,
            "succeeded": self._succeeded,
            "search": search and {name: getattr(search, name) for name in _SEARCH_COUNTS},
            "told": [encode(results) for results in self.told],
            "opening": encode((self.starts, self._added)),
        }

    @classmethod
    def from_data(cls, settings: Settings, data: dict[str, Any]) -> "RoundEngine":
        owner = type(settings.strategy)
        engine = cls(settings, *decode(data["opening"], owner))
        engine.iteration, engine.spent = int(data["iteration"]), int(data["spent"])
        engine.candidates = decode(data["candidates"], owner)
        engine._rng.bit_generator.state = engine._rng_state = decode(data["rng"], owner)
        try:
            engine._state = decode(data["state"], owner)
        except OutdatedState as error:
            logger.info("The strategy will start again from the best trials: %s", error)
            engine.outdated = data["state"]
        engine._starting, engine._succeeded = data["starting"], data["succeeded"]
        engine.told = [decode(results, owner) for results in data["told"]]
        if data["search"]:
            engine._search = settings.new_search(Search, rng=engine._rng, **data["search"])
        engine._check_restored()
        freeze((engine._state, engine.told, engine.candidates))
        return engine

    def _check_restored(self) -> None:
        rows, settings = self.candidates, self.settings
        require(0 <= self.iteration <= (settings.max_iterations or LARGEST_INTEGER), "count of iterations")
        require(0 <= self.spent <= (settings.max_evaluations or LARGEST_INTEGER), "count of evaluations")
        require(all(isinstance(results, Population) for results in self.told), "results")
        starts, added = self.starts, self._added
        require(
            starts is None or (starts.dtype == float and starts.shape[1:] == (len(settings.space),)), "x0"
        )
        require(added is None or (isinstance(added, Population) and starts is not None), "added results")
        if self._search is not None:
            require(0 <= self._search.iteration - self.iteration <= 1, "count of iterations")
        if rows is not None:
            require(
                self._search and rows.dtype == float and rows.shape[1:] == (len(settings.space),), "round"
            )
            require(((settings.encoding.low <= rows) & (rows <= settings.encoding.high)).all(), "round")
