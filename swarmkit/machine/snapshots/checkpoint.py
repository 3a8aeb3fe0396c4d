"""A whole run as a checkpoint, and a run in memory from one."""

import json
import math
from dataclasses import replace
from typing import Any

import attrs
import numpy as np

from swarmkit.checkpoint.codec import decode_array, encode_array
from swarmkit.checkpoint.envelope import require, reraise_as_input_error, seal, unseal
from swarmkit.checkpoint.strategy import StrategyLike
from swarmkit.core.results import Correction
from swarmkit.core.steady import SteadyStrategy
from swarmkit.machine.engines.rounds import RoundEngine
from swarmkit.machine.engines.steady import SteadyEngine
from swarmkit.machine.polish import polish_strategy
from swarmkit.machine.record import packing
from swarmkit.machine.record.memory import MemoryStore
from swarmkit.machine.record.store import NO_BEST, Engine, Progress, Store
from swarmkit.machine.record.table import (
    ADDED,
    ASKED,
    CANCELLED,
    NO_DETAILS,
    OUTSIDE,
    POLISH,
    Details,
    Results,
    TrialTable,
)
from swarmkit.machine.settings import Settings

from .version1 import decode_records, restore_version1, upgraded_settings
from .version2 import upgrade_trials, upgraded_progress

ENGINES = ("search", "polish")
_INTEGER_COLUMNS = ("ids", "origins", "flags", "numbers", "iterations")


def to_checkpoint(store: Store) -> dict[str, Any]:
    """All that the store holds, but for times, as data that strict JSON can hold."""
    progress = store.progress
    table = store.needed() if isinstance(store, MemoryStore) else store.read(range(progress.trials))
    engines = {name: store.engine(name) for name in ENGINES}
    history = [[math.nan if one is None else one for one in record] for record in store.records()]
    revisions = tuple(one._replace(changed_at=None) for one in store.settings.revisions)
    return seal(
        {
            "settings": attrs.evolve(store.settings, revisions=revisions).to_data(),
            "progress": progress.to_data(),
            "engines": {name: engine.to_data() for name, engine in engines.items() if engine},
            "queue": encode_array(store.queued()),
            "inbox": list(store.inbox()),
            "history": encode_array(np.array(history, dtype=float)),
            "trials": _table_to_data(table),
        }
    )


def from_checkpoint(data: dict[str, Any] | str | bytes, strategy: StrategyLike | None) -> MemoryStore:
    """The run of a checkpoint of any version. `strategy` is the user's naming of its strategy."""
    content = unseal(data)
    with reraise_as_input_error():
        if content["version"] == 1:
            settings = Settings.from_data(upgraded_settings(content["settings"]), strategy)
            return restore_version1(content, settings)
        settings = Settings.from_data(content["settings"], strategy)
        table, progress = _trials_and_progress(settings, content)
        store, queue = MemoryStore(settings, progress), decode_array(content["queue"])
        inbox = [int(id) for id in content["inbox"]]
        for name, engine in content["engines"].items():
            store.save_engine(name, engine_from_data(settings, name, engine))
        _check(store, table, queue, inbox)
        store.load(table)
        store.set_queue(queue)
        store.post(inbox)
        for record in decode_records(content["history"]):
            store.add_record(record)
        return store


def _trials_and_progress(settings: Settings, content: dict[str, Any]) -> tuple[TrialTable, Progress]:
    trials = content["trials"]
    if content["version"] > 2:
        return _table_from_data(trials), Progress.from_data(content["progress"])
    table = _table_from_data(trials | {"flags": encode_array(0 * decode_array(trials["origins"]))})
    upgrade_trials(settings, table)
    lengths = [len(one.constraints) for one in table.results.details or () if one.constraints is not None]
    added = int(np.count_nonzero(table.origins == ADDED))
    return table, Progress.from_data(upgraded_progress(content["progress"], added, max(lengths, default=0)))


def engine_from_data(settings: Settings, name: str, data: dict[str, Any]) -> Engine:
    """The stored engine of that name."""
    require(name in ENGINES, "engine")
    if name == "polish":
        return SteadyEngine.from_data(settings, polish_strategy(), data)
    if settings.steady and isinstance(settings.strategy, SteadyStrategy):
        return SteadyEngine.from_data(settings, settings.strategy, data)
    return RoundEngine.from_data(settings, data)


def _check(store: MemoryStore, table: TrialTable, queue: Any, inbox: list[int]) -> None:
    settings, progress, ids, results = store.settings, store.progress, table.ids, table.results
    dim, count, (low, high) = len(settings.space), len(ids), settings.space.bounds.T
    require(all(getattr(table, name).shape == (count,) for name in _INTEGER_COLUMNS), "trials")
    require((np.diff(np.r_[-1, ids, progress.trials]) > 0).all(), "ids")
    require(count == progress.trials or not store.keeps_all, "ids")
    require(((table.origins >= 0) & (table.origins <= POLISH)).all(), "trials")
    require(not (table.flags & ~(OUTSIDE | CANCELLED)).any(), "trials")
    require(progress.cancelled >= np.count_nonzero(table.cancelled), "trials")
    require(results.keys.shape == (count,) and results.keys.dtype == complex, "results")
    shape = None if results.objectives is None else results.objectives.shape
    require(shape == ((count, len(settings.objectives)) if settings.several else None), "results")
    for rows, length in ((table.x, count), (queue, progress.waiting)):
        require(rows.shape == (length, dim) and rows.dtype == float, "designs")
    for rows in (table.x[~table.outside], queue):
        require(not ((rows < low) | (rows > high)).any(), "designs")
    for rows in (table.x[table.pending & ~table.outside], queue):
        require(not np.isnan(rows).any(), "designs")
    for details in results.details or ():
        settings.goal.score(details.outputs or {})
    require(progress.handed_out <= (settings.max_evaluations or math.inf), "count of asks")
    require(progress.iteration <= (settings.max_iterations or math.inf), "count of iterations")
    out = np.count_nonzero(table.pending & (table.origins == ASKED))
    require(out == progress.handed_out - progress.evaluations, "results")
    require(set(inbox) <= set(ids[~table.pending].tolist()), "results")
    designed = table.complete & ~np.isnan(table.x[:, 0])
    require(progress.best == NO_BEST or progress.best_id in ids[designed], "best result")
    if not settings.steady and not progress.stale:
        engine = store.engine("search")
        require(isinstance(engine, RoundEngine), "engine")
        assert isinstance(engine, RoundEngine)
        size = 0 if engine.candidates is None else len(engine.candidates)
        cancelled = progress.round_cancelled
        if cancelled or not progress.proposed == progress.evaluations == engine.spent:  # a round is open
            in_round = ((ids >= progress.round_start) & (table.origins == ASKED)).sum()
            require(progress.proposed + cancelled == engine.spent + size, "round")
            require(in_round == progress.handed_out + cancelled - engine.spent, "round")


def _table_to_data(table: TrialTable) -> dict[str, Any]:
    results = table.results
    return {name: encode_array(getattr(table, name)) for name in (*_INTEGER_COLUMNS, "x")} | {
        "keys": encode_array(results.keys),
        "objectives": None if results.objectives is None else encode_array(results.objectives),
        "details": _details_to_data(results.details or []),
    }


def _table_from_data(data: dict[str, Any]) -> TrialTable:
    ids, origins, flags, numbers, iterations = (
        decode_array(data[name]).astype(np.int64, casting="safe") for name in _INTEGER_COLUMNS
    )
    objectives = data["objectives"] and decode_array(data["objectives"])
    results = Results(decode_array(data["keys"]), objectives, _details_from_data(data["details"], len(ids)))
    return TrialTable(ids, decode_array(data["x"]), origins, flags, numbers, iterations, results)


def _details_to_data(details: list[Details]) -> dict[str, Any]:
    """The arrays of all trials are joined, and the rest is text, which no JSON library changes."""
    arrays = [np.empty(0) if row is None else row for one in details for row in (one.constraints, one.pieces)]
    texts = [
        [place, one.violation, one.notes, _timeless_text(one.corrections), one.params]
        for place, one in enumerate(details)
        if one.violation or one.notes or one.corrections or one.params
    ]
    lengths = np.array(list(map(len, arrays)), dtype=np.int64)
    packed = {
        place: packing.pack_outputs(one.outputs)
        for place, one in enumerate(details)
        if one.outputs is not None
    }
    return {
        "outputs": json.dumps([[place, heads, len(curves)] for place, (heads, curves) in packed.items()]),
        "curves": encode_array(np.concatenate([np.empty(0), *(curves for _, curves in packed.values())])),
        "lengths": encode_array(lengths if lengths.any() else lengths[:0]),
        "numbers": encode_array(np.concatenate([np.empty(0), *arrays])),
        "texts": json.dumps(texts),
    }


def _timeless_text(corrections: tuple[Correction, ...]) -> str | None:
    return packing.corrections_to_text(tuple(replace(old, changed_at=None) for old in corrections))


def _details_from_data(data: dict[str, Any], count: int) -> list[Details] | None:
    lengths, numbers = decode_array(data["lengths"]), decode_array(data["numbers"])
    texts, details = json.loads(data["texts"]), [NO_DETAILS] * count
    if len(lengths):
        require(len(lengths) == 2 * count and lengths.sum() == len(numbers), "constraints")
        rows = [row if len(row) else None for row in np.split(numbers.astype(float), lengths.cumsum()[:-1])]
        details = [Details(*pair) for pair in zip(rows[::2], rows[1::2], strict=True)]
    for place, violation, notes, corrections, params in texts:
        details[place] = details[place]._replace(
            violation=float(violation),
            notes=notes and dict(notes),
            corrections=packing.corrections_from_text(corrections),
            params=params and dict(params),
        )
    outputs, start = json.loads(data.get("outputs", "[]")), 0
    curves = decode_array(data["curves"]).astype(float) if outputs else numbers
    for place, heads, length in outputs:
        own = curves[start : (start := start + length)]
        details[place] = details[place]._replace(outputs=packing.unpack_outputs(heads, own))
    return details if len(lengths) or texts or outputs else None
