"""What derives from the record: the best result, the front, the history, and trials as users see them."""

import copy
import math
from typing import TYPE_CHECKING, Any

import numpy as np

from swarmkit.core.batch import Batch
from swarmkit.core.pareto import is_nondominated
from swarmkit.core.population import FAILED, told_violation
from swarmkit.core.results import Best, Record, Trial
from swarmkit.errors import InputError
from swarmkit.machine.record.store import NO_BEST, Store
from swarmkit.machine.record.table import ADDED, ASKED, POLISH, Ids, TrialTable, is_partial, state_name

from .scoring import as_told, expanded, named_outputs
from .settings import Settings

if TYPE_CHECKING:
    from .estimates import Estimate

_ORIGINS = {ASKED: "asked", ADDED: "added", POLISH: "polish"}


def params_at(settings: Settings, table: TrialTable, place: int) -> dict[str, Any]:
    """A trial's design by name. It is empty if a checkpoint of version 1 has lost it."""
    if params := table.results.details_at(place).params:
        return dict(params)
    return {} if math.isnan(table.x[place, 0]) else settings.space.params(table.x[place])


def batch_of(store: Store, ids: Ids) -> Batch:
    """The designs of these trials."""
    table = store.read(ids)
    foreign = {
        id: one.params for id, one in zip(ids, table.results.details or (), strict=False) if one.params
    }
    return Batch(store.settings.space, ids, table.x, foreign)


def trials_of(store: Store, ids: Ids) -> list[Trial]:
    """Those of these trials that the store keeps."""
    settings, table, trials = store.settings, store.read(ids), []
    results, names = table.results, store.progress.constraint_names
    for place, (id, origin) in enumerate(zip(table.ids.tolist(), table.origins.tolist(), strict=True)):
        details = expanded(settings, results, place)
        partial = is_partial(settings.goal, results.details_at(place))
        values, violation = as_told(settings, results, place)
        asked_at, told_at = table.times[place] if table.times else (None, None)
        trials.append(
            Trial(
                id=id,
                iteration=table.iterations.item(place),
                params=params_at(settings, table, place),
                state=state_name(results.keys.item(place), table.flags.item(place), partial),
                value=values[0] if values else None,
                violation=violation,
                notes=copy.deepcopy(details.notes) if details.notes else {},
                asked_at=asked_at,
                told_at=told_at,
                origin=_ORIGINS[origin],
                values=values,
                constraints=() if details.constraints is None else tuple(details.constraints.tolist()),
                corrections=details.corrections,
                outputs=named_outputs(details, names),
            )
        )
    return trials


def _best_at(store: Store, table: TrialTable, place: int, **estimates: Any) -> Best:
    settings, row = store.settings, table.x[place].copy()
    values, violation = as_told(settings, table.results, place)
    outputs = named_outputs(expanded(settings, table.results, place), store.progress.constraint_names)
    id, params = table.ids.item(place), settings.space.params(row)
    return Best(id, row, params, values[0], violation or 0.0, values, outputs=outputs, **estimates)


def best_of(store: Store) -> Best | None:
    """The best result, or with noise the design that is estimated best."""
    settings, progress = store.settings, store.progress
    if settings.several:
        raise InputError(
            f"this run has {len(settings.objectives)} objectives, so no one result is best: "
            "use .front, which lists the results that no other dominates"
        )
    if progress.best == NO_BEST:
        return None
    if not settings.noisy:
        return _best_at(store, store.read([progress.best_id]), 0)
    from .estimates import noisy_best  # only noisy runs pay for importing the models

    return _estimated(store, [noisy_best(store)])[0]


def _estimated(store: Store, estimates: "list[Estimate]") -> list[Best]:
    table = store.read([one.id for one in estimates])
    return [
        _best_at(
            store, table, place, estimate=one.value, error=one.error, chance_feasible=one.chance_feasible
        )
        for place, one in enumerate(estimates)
    ]


def front_ids(store: Store) -> list[int]:
    """The feasible trials that none dominates, from the best in the first objective to the worst."""
    ids, objectives = store.feasible()
    kept = is_nondominated(objectives)
    ordered: list[int] = ids[kept][np.lexsort((ids[kept], *objectives[kept].T[::-1]))].tolist()
    return ordered


def front_of(store: Store, ids: Ids | None = None) -> list[Best]:
    """The feasible results that none dominates, or these of them. With noise, it goes by the estimates."""
    if store.settings.noisy:
        from .estimates import noisy_front

        return _estimated(store, noisy_front(store))
    table = store.read(front_ids(store) if ids is None else ids)
    return [_best_at(store, table, place) for place in range(len(table.ids))]


def record_of(settings: Settings, iteration: int, evaluations: int, violation: float, value: float) -> Record:
    """A line of the history, for the two parts of a key."""
    if violation == math.inf:
        return Record(iteration, evaluations, None, None)
    told = None if settings.several else -value if settings.maximize else value
    return Record(iteration, evaluations, told, told_violation(violation))


def history_of(store: Store, done: bool) -> list[Record]:
    """The best at the end of each iteration, and at the end of the run if more was told after the last."""
    settings, progress = store.settings, store.progress
    if not settings.history:
        return []
    records = store.records()
    if progress.edits and store.keeps_all:
        records = _corrected(store, records)
    last = record_of(settings, progress.iteration + 1, progress.evaluations, *progress.best[:2])
    return [*records, last] if done and (not records or records[-1][1:] != last[1:]) else records


def _corrected(store: Store, records: list[Record]) -> list[Record]:
    """The records as they would be had the results been right from the start."""
    table = store.read(range(store.progress.trials))
    order = table.iterations.argsort(kind="stable")
    keys = np.where(table.complete, table.results.keys, FAILED)[order]
    running = np.minimum.accumulate(np.concatenate(([FAILED], keys)))
    bests = running[table.iterations[order].searchsorted([one.iteration for one in records], side="right")]
    pairs = zip(records, bests.tolist(), strict=True)
    return [
        record_of(store.settings, one.iteration, one.evaluations, key.real, key.imag) for one, key in pairs
    ]
