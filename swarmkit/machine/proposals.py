"""How the next candidates come about: the record is put to a strategy, and its answer joins the queue."""

from collections.abc import Callable

import numpy as np
from attrs import frozen

from swarmkit.arrays import Bools, Floats
from swarmkit.core.evaluation import stack_padded
from swarmkit.core.observations import Observations, observed
from swarmkit.core.population import FAILED, Keys, Population, keyed, make_keys, steering_keys
from swarmkit.core.steady import SteadySearch, SteadyStrategy
from swarmkit.errors import StrategyError
from swarmkit.machine.engines.candidates import title_of
from swarmkit.machine.engines.rounds import RoundEngine
from swarmkit.machine.engines.steady import SteadyEngine
from swarmkit.machine.record.store import Store
from swarmkit.machine.record.table import ASKED, OUTSIDE, Results, TrialTable, design_bytes

from .queries import front_ids, record_of

MOST_PENDING_SHOWN = 1000
MOST_RECALLED = 2000
"""A strategy that begins from the record gets so many of the best results, and so many of the latest."""
_GOLDEN_RATIO = 0.618034


def end_iteration(store: Store) -> None:
    """Count one more iteration, and note the best result in the history."""
    progress, iteration = store.progress, store.progress.iteration + 1
    if store.settings.history:
        violation, value, _ = progress.best
        store.add_record(record_of(store.settings, iteration, progress.evaluations, violation, value))
    progress.iteration, progress.iteration_end = iteration, progress.evaluations


def next_round(store: Store, results: Results | None = None) -> None:
    """Run a strategy by rounds up to its next round. `results` are the last round's, if they are at hand."""
    settings, progress = store.settings, store.progress
    engine = None if progress.stale else store.engine("search")
    if not isinstance(engine, RoundEngine) or engine.outdated:
        counts = progress.iteration, progress.evaluations
        engine = RoundEngine(settings, _starting_rows(store), _added(store), *counts)
    if engine.candidates is not None and engine.spent < progress.evaluations:
        if results is None:
            table = store.read(range(progress.round_start, progress.trials))
            results = table.take(table.origins == ASKED).results
        engine.record(_population(store, engine.candidates, results))
    try:
        if engine.candidates is None:
            engine.resume()
        if engine.candidates is not None and not len(engine.candidates):  # added results fill the first round
            engine.record(_population(store, engine.candidates, store.read([]).results))
            engine.resume()
    finally:
        store.save_engine("search", engine)
        progress.proposed, progress.round_start = engine.spent, progress.trials
        progress.stale = progress.overdue = False
        while progress.iteration < engine.iteration:
            end_iteration(store)
    if engine.candidates is not None:
        rows = round_rows(engine)
        store.set_queue(rows)
        progress.round_iteration = engine.round_iteration
        progress.proposed += len(rows)


def round_rows(engine: RoundEngine) -> Floats:
    """The present round as rows of `x`."""
    assert engine.candidates is not None
    rows = engine.settings.encoding.decode(engine.candidates)
    if engine.starts is None:
        return rows
    return np.concatenate((engine.starts, rows[len(engine.starts) :]))  # with no trip through a logarithm


def _starting_rows(store: Store) -> Floats:
    """The starting points, but for those whose results were added."""
    x0 = store.settings.x0
    return x0[[not ids for ids in store.find(x0)]] if store.progress.trials and len(x0) else x0


def _added(store: Store) -> Population | None:
    if not store.progress.trials:
        return None
    table = store.read(_leading(store))
    table = table.take(~np.isnan(table.x[:, 0]))  # a checkpoint of version 1 lacks some designs
    return _population(store, store.settings.encoding.encode(table.x), table.results)


def _leading(store: Store) -> list[int]:
    """The results most worth recalling: any front, and then the best."""
    front = front_ids(store) if store.settings.several else []
    order = np.argsort(np.arange(len(front)) * _GOLDEN_RATIO % 1)  # any head of it covers the front evenly
    spread = [front[place] for place in order]
    return list(dict.fromkeys(spread + store.leading(MOST_RECALLED)))[:MOST_RECALLED]


def _population(store: Store, x: Floats, results: Results) -> Population:
    if store.settings.wants_observations:
        return _observations(store, x, results)
    return keyed(x, _strategy_keys(store, results))


def _strategy_keys(store: Store, results: Results) -> Keys:
    """The keys that a strategy ranks by: with the penalty, or with the violations of failures."""
    keys, penalty = results.keys, store.settings.penalty
    if penalty is not None:
        with np.errstate(all="ignore"):
            values = keys.imag + (penalty * keys.real**2 if penalty else 0)
        return make_keys(np.where(keys == FAILED, np.nan, values), None)
    if results.details:
        return steering_keys(keys, np.array([one.violation for one in results.details]))
    return keys


def _observations(
    store: Store, x: Floats, results: Results, numbers: np.ndarray | None = None
) -> Observations:
    keys, settings = _strategy_keys(store, results), store.settings
    constraints = pieces = np.empty((len(keys), 0))
    if results.details and settings.penalty is None:
        ones = [1] * len(keys)
        constraints = stack_padded([one.constraints for one in results.details], ones)
        pieces = stack_padded([one.pieces for one in results.details], ones)
    groups = np.array(store.progress.groups, dtype=np.int64)
    if len(groups) != pieces.shape[1]:
        groups, pieces = groups[:0], pieces[:, :0]
    if len(groups):  # the negative of a maximum is no maximum
        minimised = settings.signs[groups % len(settings.signs)] > 0
        groups, pieces = groups[minimised], pieces[:, minimised]
    objectives = keys.imag[:, None].copy() if results.objectives is None else results.objectives
    numbers = np.full(len(keys), -1) if numbers is None else numbers
    return observed(x, keys, objectives, constraints, pieces, groups, numbers)


@frozen
class _Index:
    """The record as a steady strategy may look into it."""

    store: Store
    queued: Floats

    def pending(self) -> Floats:
        rows = np.concatenate((self.store.read(self.store.pending(MOST_PENDING_SHOWN)).x, self.queued))
        return self.store.settings.encoding.encode(rows[-MOST_PENDING_SHOWN:])

    def untried(self, X: Floats) -> Bools:
        encoding = self.store.settings.encoding
        rows, seen = encoding.decode(encoding.repair(X)), set(map(design_bytes, self.queued))
        untried, found = np.zeros(len(rows), dtype=bool), self.store.find(rows)
        for place, design in enumerate(map(design_bytes, rows)):
            untried[place] = not found[place] and design not in seen
            seen.add(design)
        return untried


def steady_proposal(
    store: Store,
    engine: SteadyEngine,
    table: TrialTable,
    count_for: Callable[[int], int],
    *,
    afresh: bool,
    queued: Floats,
    spent: int,
    proposed: int,
    budget: int | None,
) -> Floats:
    """Give a steady strategy the results in `table`, and get its candidates as rows of `x`.

    `count_for` and `afresh` are as for `SteadyEngine.propose`. `queued` are candidates that are made and not
    yet handed out. `spent`, `proposed` and `budget` count the search's evaluations, or else polish's.
    """
    settings, box = store.settings, store.settings.encoding
    search = settings.new_search(
        SteadySearch,
        rng=engine.rng,
        iteration=store.progress.iteration + 1,
        evaluations=spent,
        max_iterations=settings.max_iterations if engine.strategy is settings.strategy else None,
        max_evaluations=budget,
        proposed=proposed,
        noisy=settings.noisy,
        trials=_Index(store, queued),
    )
    results = _observations(store, box.encode(table.x), table.results, table.numbers)
    return box.decode(engine.propose(search, results, count_for, afresh))


def next_candidates(store: Store, wanted: int) -> None:
    """Fill the queue from a steady strategy: up to `wanted` if the run is asynchronous, else with a round."""
    settings, progress, strategy = store.settings, store.progress, store.settings.strategy
    assert isinstance(strategy, SteadyStrategy)
    engine = store.engine("search") or SteadyEngine(settings, strategy)
    assert isinstance(engine, SteadyEngine)
    first = not progress.proposed
    progress.stale |= not first and not engine.has_state
    queued = _starting_rows(store) if first else store.queued()
    left = (settings.max_evaluations or np.inf) - progress.handed_out

    def count_for(round_size: int) -> int:
        if round_size < 1:
            raise StrategyError(f"{title_of(strategy)} must have a round_size of 1 or more, not {round_size}")
        return int(min(wanted if settings.asynchronous else round_size, left)) - len(queued)

    rows = steady_proposal(
        store,
        engine,
        _unseen(store),
        count_for,
        afresh=progress.stale,
        queued=queued,
        spent=progress.evaluations,
        proposed=progress.handed_out + len(queued),
        budget=settings.max_evaluations,
    )
    store.save_engine("search", engine)
    store.clear_inbox()
    store.set_queue(np.concatenate((queued, rows)) if len(queued) else rows)
    progress.proposed = progress.handed_out + len(queued) + len(rows)
    progress.starts = len(queued) if first else progress.starts
    progress.stale, progress.activity, progress.iteration_size = False, engine.activity, engine.round_size
    progress.round_iteration = progress.iteration + 1


def _unseen(store: Store) -> TrialTable:
    """The results that the strategy's state does not hold."""
    progress = store.progress
    if progress.stale:
        latest = range(max(progress.trials - MOST_RECALLED, 0), progress.trials)
        table = store.read(sorted({*_leading(store), *latest, *store.inbox()}))
        table = table.take(~table.pending & (table.origins != OUTSIDE))
        table.numbers[:] = -1
        return table
    # In rounds, the order in which results were told must not matter.
    table = store.read(store.inbox() if store.settings.asynchronous else sorted(store.inbox()))
    table.numbers[table.origins != ASKED] = -1  # polish numbers its trials by a count of its own
    if not store.settings.asynchronous and np.count_nonzero(table.numbers < 0):
        table = table.take(table.numbers.argsort(kind="stable"))
    table.numbers[table.numbers < progress.starts] = -1  # a starting point is no proposal
    return table
