"""The past designs that a version 1 checkpoint did not keep, and how they are found again.

The same seed and results give the same designs, to rounding, unless the budget was extended meanwhile. Then
the strategy's state still holds some. A design that is not known is a row of `NaN`.
"""

import contextlib
import math
import warnings
from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np

from swarmkit.arrays import Floats
from swarmkit.checkpoint.codec import decode_array
from swarmkit.core.population import Keys, Population, rank_keys
from swarmkit.errors import StrategyError, short_repr
from swarmkit.machine.engines.rounds import RoundEngine
from swarmkit.machine.proposals import next_round
from swarmkit.machine.record.memory import MemoryStore
from swarmkit.machine.record.store import Store
from swarmkit.machine.record.table import ASKED, Results, TrialTable

_ARRAY = {"dtype", "shape", "order", "data"}


def with_designs(store: Store, ids: list[int], warn: bool = True) -> list[int]:
    """Those of these trials whose designs are known, or can be found again."""
    if not isinstance(store, MemoryStore) or not _is_lost(store.read(ids)).any():
        return ids
    recover_designs(store)
    table = store.read(ids)
    lost = _is_lost(table)
    if warn and lost.any():
        warnings.warn(
            f"the ids {short_repr(table.ids[lost].tolist())} are left out, "
            "since their version 1 checkpoint did not keep their designs",
            stacklevel=2,
        )
    known: list[int] = table.ids[~lost].tolist()
    return known


def recover_designs(store: Store) -> None:
    """Fill in the lost designs that can be known for certain. Only the first call costs anything."""
    if not isinstance(store, MemoryStore) or store.cache.get("recovered"):
        return
    table = store.read(range(store.progress.trials))
    table = table.take(table.origins == ASKED)
    if _is_lost(table).any() and isinstance(engine := store.engine("search"), RoundEngine):
        state = engine.to_data()
        designs = _replayed(store, table, None if engine.outdated else state) if store.keeps_all else None
        if designs is None:
            designs = _from_agents(store, table, state)
        found = _is_lost(table) & ~np.isnan(designs[:, 0])
        store.set_designs(table.ids[found].tolist(), designs[found])
    store.cache["recovered"] = True


def _is_lost(table: TrialTable) -> Any:
    return np.isnan(table.x[:, 0]) & ~table.outside


def _replayed(store: MemoryStore, table: TrialTable, state: dict[str, Any] | None) -> Floats | None:
    """The designs of a new run that is told the same results, if it ends just where this run is."""
    results = Results(_as_first_told(store, table), None, table.results.details)
    twin, rounds, told = MemoryStore(attrs.evolve(store.settings, history=False)), [table.x[:0]], None
    progress = twin.progress
    with contextlib.suppress(StrategyError):
        while True:
            next_round(twin, told)
            rounds.append(twin.queued())
            if not progress.evaluations < progress.proposed <= store.progress.evaluations:
                break
            told = results.take(list(range(progress.evaluations, progress.proposed)))
            progress.evaluations = progress.handed_out = progress.proposed
    designs, kept = np.concatenate(rounds)[: len(table.ids)], ~_is_lost(table)
    arrays = [list(_parts(data, _ARRAY)) for data in (state, state and twin.engines["search"].to_data())]
    if len(designs) != len(kept) or len(arrays[0]) != len(arrays[1]):
        return None
    pairs = (map(decode_array, pair) for pair in zip(*arrays, strict=True))
    return designs if _agree(designs[kept], table.x[kept]) and all(_agree(*pair) for pair in pairs) else None


def _as_first_told(store: Store, table: TrialTable) -> Keys:
    keys = table.results.keys.copy()
    for place, details in enumerate(table.results.details or []):
        if details.corrections:
            old = details.corrections[0]
            value = math.nan if old.value is None else old.value * store.settings.signs.item()
            keys[place] = rank_keys(Population([0], [value], [old.violation or 0]))[0]
    return keys


@np.errstate(all="ignore")
def _agree(one: Any, other: Any) -> bool:
    return one.shape == other.shape and np.allclose(one, other, rtol=1e-9, atol=1e-12, equal_nan=True)


def _from_agents(store: MemoryStore, table: TrialTable, state: dict[str, Any]) -> Floats:
    """The designs of the strategy's agents whose result belongs to one trial only, and `NaN` for the rest."""
    designs, keys = np.full_like(table.x, np.nan), _as_first_told(store, table)
    if store.settings.penalty is None and store.keeps_all:
        for agents in _parts(state, {"population"}):
            for row, key in zip(*map(decode_array, agents["population"]), strict=True):
                if np.count_nonzero(keys == key) == 1:
                    designs[keys == key] = store.settings.encoding.decode(row[None])
    return designs


def _parts(data: Any, keys: set[str]) -> Iterator[dict[str, Any]]:
    """The parts of encoded data that have just these keys."""
    if isinstance(data, dict) and data.keys() == keys:
        yield data
    else:
        for part in data.values() if isinstance(data, dict) else data if isinstance(data, list) else ():
            yield from _parts(part, keys)
