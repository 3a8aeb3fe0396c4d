"""Version 1 of checkpoints and studies, in which an id was a place in a round."""

import math
from typing import Any

import numpy as np

from swarmkit.arrays import Floats
from swarmkit.checkpoint.codec import decode, decode_array, encode
from swarmkit.checkpoint.envelope import require
from swarmkit.core.population import Keys
from swarmkit.core.results import Record
from swarmkit.core.strategy import Strategy
from swarmkit.machine.engines.rounds import RoundEngine
from swarmkit.machine.proposals import round_rows
from swarmkit.machine.record.memory import MAX_NUMBERS, RECENT_TRIALS, MemoryStore
from swarmkit.machine.record.store import NO_BEST, Progress
from swarmkit.machine.record.table import ASKED, PENDING, Results, TrialTable
from swarmkit.machine.settings import Settings

_NEW_SETTINGS = {"asynchronous": False, "steady": False, "target": None, "noisy": False, "require": ()}


def upgraded_settings(data: dict[str, Any]) -> dict[str, Any]:
    require(isinstance(data["maximize"], bool), "settings")
    return data | _NEW_SETTINGS | {"objectives": [["value", "max" if data["maximize"] else "min"]]}


def upgraded_engine(settings: Settings, data: dict[str, Any]) -> dict[str, Any]:
    return data | {"opening": encode((None if data["spent"] else settings.x0, None))}


def present_round(settings: Settings, engine: dict[str, Any]) -> Floats:
    """The rows of the round that a stored engine is in. It needs no strategy."""
    stand_in = RoundEngine.from_data(
        settings, upgraded_engine(settings, engine) | {"state": None, "told": []}
    )
    return settings.x0[:0] if stand_in.candidates is None else round_rows(stand_in)


def progress_of(settings: Settings, engine: dict[str, Any], asked: int, trials: TrialTable) -> Progress:
    """The counters of a run that has handed out `asked` candidates. `trials` has its round and its best."""
    spent, size = int(engine["spent"]), len(present_round(settings, engine))
    require(spent <= asked <= min(spent + size, settings.max_evaluations or math.inf), "count of asks")
    keys, ids = trials.results.keys[trials.complete], trials.ids[trials.complete]
    best = keys.item(keys.argmin()) if len(keys) else None
    return Progress(
        trials=asked,
        proposed=spent + size,
        handed_out=asked,
        evaluations=asked - int(trials.pending.sum()),
        iteration=int(engine["iteration"]),
        overdue=bool(size) and asked == spent + size and not trials.pending.any(),
        round_start=spent,
        round_iteration=int((engine["search"] or engine)["iteration"]),
        best=NO_BEST if best is None else (best.real, best.imag, ids.item(keys.argmin())),
    )


def restore_version1(content: dict[str, Any], settings: Settings) -> MemoryStore:
    """The run of a checkpoint. It has every result, but only the designs of its round and of its best."""
    engine = RoundEngine.from_data(settings, upgraded_engine(settings, content["engine"]))
    rows, spent, asked = present_round(settings, content["engine"]), engine.spent, int(content["asked"])
    require(0 <= asked <= len(rows), "count of asks")
    first, past = int(content["ledger"]["first"]), _ledger_keys(content["ledger"])
    require(first >= 0 and first + len(past) == spent and not np.isnan(past).any(), "past results")
    is_whole = settings.history and (spent + asked) * len(settings.space) <= MAX_NUMBERS
    if settings.history and not is_whole:  # a result took 16 bytes then, and takes a row of `x` now
        past = past[-RECENT_TRIALS:]
        first = spent - len(past)
    ids = np.arange(first, spent + asked)
    keys = np.concatenate((past, np.full(asked, PENDING)))
    x = np.concatenate((np.full((len(past), len(settings.space)), np.nan), rows[:asked]))
    for id, key in zip(
        map(int, content["partial_ids"]), decode_array(content["partial"]).tolist(), strict=True
    ):
        require(0 <= id - spent < asked and type(key) is complex, "results")
        keys[id - first] = key

    (violation, value, best), row = decode(content["best"], Strategy)
    if row is not None:
        require(row.shape == (len(settings.space),) and settings.space.params(row), "best point")
        require(0 <= best < spent + asked and (best >= first or not is_whole), "best result")
        if best < first:
            ids, keys, x = np.r_[best, ids], np.r_[complex(violation, value), keys], np.vstack((row, x))
        x[ids.searchsorted(best)] = row

    records = decode_records(content["history"])
    iterations = np.array([one.evaluations for one in records]).searchsorted(ids, side="right") + 1
    if not settings.history:
        iterations = np.where(ids < first, 0, engine.iteration)
    iterations[ids >= spent] = engine.round_iteration
    origins, flags, numbers = (np.full(len(ids), label) for label in (ASKED, 0, -1))
    table = TrialTable(ids, x, origins, flags, numbers, iterations, Results(keys))
    store = MemoryStore(settings, progress_of(settings, content["engine"], spent + asked, table))
    require(store.progress.best == (violation, value, best), "best result")
    store.load(table)
    store.set_queue(rows[asked:])
    store.save_engine("search", engine)
    for record in records:
        store.add_record(record)
    return store


def decode_records(data: dict[str, Any]) -> list[Record]:
    """The history as every version of a checkpoint stores it."""
    return [
        Record(int(iteration), int(evaluations), *(None if math.isnan(one) else one for one in best))
        for iteration, evaluations, *best in decode_array(data).tolist()
    ]


def _ledger_keys(data: dict[str, Any]) -> Keys:
    keys = np.zeros(len(values := decode_array(data["values"])), dtype=complex)
    keys.imag = values
    if data["violations"]:
        keys.real = decode_array(data["violations"])
    return keys
