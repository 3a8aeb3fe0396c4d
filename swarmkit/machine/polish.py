"""Polish: local refinement of the best result, by a second engine with a budget of its own."""

import numpy as np

from swarmkit.core.batch import Batch
from swarmkit.core.steady import SteadyStrategy
from swarmkit.errors import ResultsPending
from swarmkit.machine.engines.steady import SteadyEngine
from swarmkit.machine.record.store import NO_BEST, Store
from swarmkit.machine.record.table import POLISH
from swarmkit.plugins.loading import entry_points, load_entry_point

from .proposals import steady_proposal


def polish_strategy() -> SteadyStrategy:
    """The strategy of local refinement. Its round size is 0 once it has converged."""
    strategy = load_entry_point(entry_points("swarmkit.polish")["local"])()
    assert isinstance(strategy, SteadyStrategy)
    return strategy


def next_polish_round(store: Store, budget: int) -> Batch:
    """See `Run.ask_polish`."""
    settings, progress = store.settings, store.progress
    told = store.read(range(*progress.polish_round) if progress.polish_round else [])
    if told.pending.any():
        raise ResultsPending(told.ids[told.pending])
    spent, no_rows = progress.polish_evaluations, np.empty((0, len(settings.space)))
    origin = progress.evaluations, progress.trials - spent, progress.edits
    afresh = origin != progress.polish_origin
    has_converged = not afresh and not len(told.ids)
    if progress.best == NO_BEST or spent >= budget or has_converged or settings.candidates:
        return Batch(settings.space, [], no_rows)
    engine = store.engine("polish") or SteadyEngine(settings, polish_strategy())
    assert isinstance(engine, SteadyEngine)
    if afresh := afresh or not engine.has_state:
        told = store.read([progress.best_id])
        told.numbers[:] = -1
    rows = steady_proposal(
        store,
        engine,
        told,
        lambda round_size: min(round_size, budget - spent),
        afresh=afresh,
        queued=no_rows,
        spent=spent,
        proposed=spent,
        budget=budget,
    )
    store.save_engine("polish", engine)
    ids = range(progress.trials, progress.trials + len(rows))
    store.append(ids, rows, POLISH, progress.present_iteration, spent)
    progress.trials = ids.stop
    progress.polish_round, progress.polish_origin = (ids.start, ids.stop), origin
    return Batch(settings.space, ids, rows)
