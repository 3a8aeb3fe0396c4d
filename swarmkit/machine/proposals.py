"""How the next candidates come about: the record is put to a strategy, and its answer joins the queue."""

from collections.abc import Callable, Sequence

import numpy as np

from swarmkit.arrays import Bools, Floats
from swarmkit.core.population import FAILED, Population
from swarmkit.core.steady import SteadySearch, SteadyStrategy
from swarmkit.errors import StrategyError
from swarmkit.machine.engines.candidates import title_of
from swarmkit.machine.engines.rounds import RoundEngine
from swarmkit.machine.engines.steady import SteadyEngine
from swarmkit.machine.record.store import Store
from swarmkit.machine.record.table import ASKED, NO_DETAILS, Results, TrialTable
from swarmkit.space.encoding import Encoding

from .listed import asks_rows_once, budget_of, within_list, without_repeats
from .queries import front_ids, record_of
from .views import MAX_RECALLED, RecordIndex, observations_of, population_of, split_awaited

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
    if engine.candidates is not None and engine.spent < progress.evaluations + progress.round_cancelled:
        points = engine.candidates
        if results is None or asks_rows_once(store):
            table = store.read(range(progress.round_start, progress.trials))
            table = table.take(table.origins == ASKED)
            results = _failing(table.results, table.cancelled) if progress.round_cancelled else table.results
            if asks_rows_once(store):  # other rows may have taken the place of the proposals
                points = settings.encoding.encode(table.x)
        engine.record(population_of(store, points, results), progress.round_cancelled)
    try:
        if engine.candidates is None:
            engine.resume()
        if engine.candidates is not None and not len(engine.candidates):  # added results fill the first round
            engine.record(population_of(store, engine.candidates, store.read([]).results))
            engine.resume()
    finally:
        store.save_engine("search", engine)
        progress.proposed, progress.round_start = engine.spent, progress.trials
        progress.stale, progress.overdue, progress.round_cancelled = False, False, 0
        while progress.iteration < engine.iteration:
            end_iteration(store)
    if engine.candidates is not None:
        rows = round_rows(engine)
        store.set_queue(rows)
        progress.round_iteration = engine.round_iteration
        progress.proposed += len(rows)


def _failing(results: Results, which: Bools) -> Results:
    """The results with these trials as bare failures, since a round needs a result for each candidate."""
    results.keys[which] = FAILED
    if results.objectives is not None:
        results.objectives[which] = np.inf
    pairs = zip(results.details or (), which.tolist(), strict=False)
    return Results(
        results.keys, results.objectives, [NO_DETAILS if gone else one for one, gone in pairs] or None
    )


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
    return population_of(store, store.settings.encoding.encode(table.x), table.results)


def _leading(store: Store) -> list[int]:
    """The results most worth recalling: any front, and then the best."""
    front = front_ids(store) if store.settings.several else []
    order = np.argsort(np.arange(len(front)) * _GOLDEN_RATIO % 1)  # any head of it covers the front evenly
    spread = [front[place] for place in order]
    best = store.leading(MAX_RECALLED)
    if store.settings.steady and not store.keeps_all:
        best = store.remembered(store.leading(store.progress.trials))
    return list(dict.fromkeys(spread + best))[:MAX_RECALLED]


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
    encoding: Encoding | None = None,
) -> Floats:
    """Give a steady strategy the results in `table`, and get its candidates as rows of `x`.

    `count_for` and `afresh` are as for `SteadyEngine.propose`. `queued` are candidates that are made and not
    yet handed out. `spent`, `proposed` and `budget` count the search's evaluations, or else polish's.
    `encoding` is the run's, unless this ask fixes some variables.
    """
    settings, box = store.settings, encoding or store.settings.encoding
    search = settings.new_search(
        SteadySearch,
        box,
        rng=engine.rng,
        iteration=store.progress.iteration + 1,
        evaluations=spent,
        max_iterations=settings.max_iterations if engine.strategy is settings.strategy else None,
        max_evaluations=budget,
        proposed=proposed,
        noisy=settings.noisy,
        trials=RecordIndex(store, queued, box),
    )
    return box.decode(engine.propose(search, observations_of(store, table), count_for, afresh, box))


def next_candidates(store: Store, wanted: int) -> None:
    """Fill the queue from a steady strategy: up to `wanted` if the run is asynchronous, else with a round."""
    settings, progress = store.settings, store.progress
    queue_starting_points(store)
    budget = budget_of(store)
    queued, left = store.queued(), (np.inf if budget is None else budget) - progress.handed_out

    def count_for(round_size: int) -> int:
        return int(min(wanted if settings.asynchronous else round_size, left)) - len(queued)

    rows = _proposal(store, count_for, queued, settings.encoding)
    proposed = progress.proposed + len(rows)
    store.set_queue(np.concatenate((queued, rows)) if len(queued) else rows)
    progress.proposed = proposed


def pinned_candidates(store: Store, count: int, encoding: Encoding, same: Sequence[str]) -> Floats:
    """Candidates that keep the fixed settings of `encoding`, and share the first one's values of `same`."""
    queue_starting_points(store)

    def extended(rows: Floats, count: int, encoding: Encoding) -> Floats:
        count = within_list(store, count, encoding, rows)
        proposals = _proposal(store, lambda _: count, rows, encoding)
        return np.concatenate((rows, without_repeats(store, proposals, encoding, rows)))

    first = store.settings.x0[:0]
    if same:
        first = extended(first, 1, encoding)
        params = store.settings.space.params(first[0])
        encoding = encoding.with_fixed({name: params[name] for name in same})
    return extended(first, count - len(first), encoding)


def queue_starting_points(store: Store) -> None:
    """Before a steady strategy's first candidate, make `x0` the first of the user's own designs."""
    progress = store.progress
    if not progress.proposed and (count := len(rows := _starting_rows(store))):
        store.set_queue(rows)
        progress.proposed = progress.enqueued = count


def _proposal(store: Store, count_for: Callable[[int], int], queued: Floats, encoding: Encoding) -> Floats:
    """The search's next candidates, which will be handed out after `queued`."""
    settings, progress, strategy = store.settings, store.progress, store.settings.strategy
    assert isinstance(strategy, SteadyStrategy)
    engine = store.engine("search") or SteadyEngine(
        settings, strategy, progress.handed_out + progress.cancelled
    )
    assert isinstance(engine, SteadyEngine)
    progress.stale |= bool(progress.handed_out) and not engine.has_state

    def checked_count(round_size: int) -> int:
        if round_size < 1:
            raise StrategyError(f"{title_of(strategy)} must have a round_size of 1 or more, not {round_size}")
        return count_for(round_size)

    unseen, awaited = split_awaited(store, _unseen(store))
    rows = steady_proposal(
        store,
        engine,
        unseen,
        checked_count,
        afresh=progress.stale,
        queued=queued if awaited is None else np.concatenate((awaited.x, queued)),
        spent=progress.evaluations,
        proposed=progress.handed_out + len(queued),
        budget=budget_of(store),
        encoding=encoding,
    )
    store.save_engine("search", engine)
    store.clear_inbox()
    if awaited is not None:
        store.post(awaited.ids.tolist())
    if progress.stale:
        progress.numbered_from = progress.trials
    progress.stale, progress.activity, progress.iteration_size = False, engine.activity, engine.round_size
    progress.round_iteration, progress.overtaken = progress.iteration + 1, 0
    return rows


def _unseen(store: Store) -> TrialTable:
    """The results that the strategy's state does not hold."""
    progress = store.progress
    if progress.stale:
        latest = range(max(progress.trials - MAX_RECALLED, 0), progress.trials)
        table = store.read(sorted({*_leading(store), *latest, *store.inbox()}))
        table = table.take(table.told & ~table.outside & ~np.isnan(table.x[:, 0]))
        table.numbers[:] = -1
        return table
    # In rounds, the order in which results were told must not matter.
    table = store.read(store.inbox() if store.settings.asynchronous else sorted(store.inbox()))
    table.numbers[table.origins != ASKED] = -1  # polish numbers its trials by a count of its own
    if progress.numbered_from:
        table.numbers[table.ids < progress.numbered_from] = -1
    if not store.settings.asynchronous and np.count_nonzero(table.numbers < 0):
        table = table.take(table.numbers.argsort(kind="stable"))
    return table
