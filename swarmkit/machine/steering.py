"""The user's own designs, cancelled trials, and settings that one ask must keep."""

from collections.abc import Iterable, Mapping
from typing import Any

import attrs
import numpy as np

from swarmkit.arrays import Floats
from swarmkit.errors import InputError, did_you_mean, short_repr
from swarmkit.machine.record.store import Store
from swarmkit.machine.record.table import ADDED, ASKED, CANCELLED, POLISH, Ids, TrialTable
from swarmkit.plugins.registry import strategy_name
from swarmkit.validation import is_labelled

from .arguments import forgets, kept_trials
from .proposals import queue_starting_points
from .recording import end_round_if_told, find_best, finishing
from .settings import Settings, can_be_steady


def as_steady(settings: Settings, call: str) -> Settings:
    """The settings with the strategy's steady form, which one such as `lshade` has beside its rounds.

    Raises:
        InputError: If it has none.
    """
    if settings.steady:
        return settings
    if not can_be_steady(type(settings.strategy)):
        raise InputError(
            f"{call} needs a steady strategy, and {strategy_name(settings.strategy)} works in rounds: "
            'go on with revise(strategy="auto") (swarmkit revise --strategy auto)'
        )
    return attrs.evolve(settings, steady=True)


def checked_pins(settings: Settings, fixed: Any, same: Any) -> tuple[dict[str, Any], list[str]]:
    """The arguments `fixed` and `same` of an ask. The encoding checks the fixed values."""
    if is_labelled(fixed):
        fixed = fixed.to_dict()
    if not isinstance(fixed, Mapping | None):
        raise InputError(f'fixed takes values by name, as in {{"humidity": 41}}, not {short_repr(fixed)}')
    if same is None:
        same = ()
    names = list(same) if isinstance(same, Iterable) and not isinstance(same, str) else [same]
    for name in names:
        if not isinstance(name, str) or name not in settings.space:
            hint = did_you_mean(str(name), settings.space)
            raise InputError(f"same names {short_repr(name)}, not a variable{hint}")
    if (fixed or names) and not settings.asynchronous:
        raise InputError(
            "fixed and same need a run that never waits: make it with asynchronous=True (--async), "
            "or go on with revise(asynchronous=True) (swarmkit revise --async)"
        )
    return dict(fixed or {}), [name for name in names if name not in (fixed or {})]


def enqueue(store: Store, rows: Floats) -> None:
    """Put designs in the queue, behind the user's earlier ones and ahead of the strategy's."""
    progress = store.progress
    queue_starting_points(store)
    queued, ahead = store.queued(), progress.enqueued
    counters = {"proposed": progress.proposed + len(rows), "enqueued": ahead + len(rows)}
    if len(queued) > ahead:
        counters["overtaken"] = progress.overtaken + len(rows)

    def change() -> None:
        store.set_queue(np.concatenate((queued[:ahead], rows, queued[ahead:])))
        progress.update(counters)

    finishing(store, change)


def cancel(store: Store, ids: Ids) -> list[int]:
    """Take trials out of the ranking and the counts. It returns those that were not cancelled before."""
    table = kept_trials(store, ids)
    table = table.take(~table.cancelled)
    if not len(table.ids):
        return []
    if table.told.any() and not store.keeps_all:
        raise InputError(
            f"id {table.ids[table.told][0]} cannot be cancelled: {forgets(store.settings)} every result"
        )
    cancelled: list[int] = table.ids.tolist()
    counters = _counters_without(store, table)

    def change() -> None:
        store.flag(cancelled, CANCELLED)
        store.progress.update(counters)
        if store.progress.best_id in cancelled:
            find_best(store)

    finishing(store, change)
    end_round_if_told(store)
    return cancelled


def _counters_without(store: Store, table: TrialTable) -> dict[str, Any]:
    progress, asked, told = store.progress, table.origins == ASKED, table.told
    in_round = asked & (table.ids >= progress.round_start)
    evaluations = progress.evaluations - int(np.count_nonzero(asked & told))

    def less(name: str, which: Any) -> int:
        return max(getattr(progress, name) - int(np.count_nonzero(which)), 0)

    counters: dict[str, Any] = {
        "proposed": less("proposed", asked),
        "handed_out": less("handed_out", asked),
        "evaluations": evaluations,
        "iteration_end": min(
            less("iteration_end", asked & told & (table.iterations <= progress.iteration)), evaluations
        ),
        "last_gain": min(progress.last_gain, evaluations),  # so each result gives back one of the patience
        "added": less("added", table.origins == ADDED),
        "polish_evaluations": less("polish_evaluations", (table.origins == POLISH) & told),
        "cancelled": progress.cancelled + len(table.ids),
        "edits": progress.edits + 1,
        "stale": True,
    }
    if not store.settings.steady:
        # Its round goes on, and counts them as failures. It starts again only to forget what it has seen.
        has_seen = (asked & ~in_round) | ((table.origins == ADDED) & (table.iterations == 0))
        counters["stale"] = progress.stale or bool(has_seen.any())
        counters["round_cancelled"] = progress.round_cancelled + int(np.count_nonzero(in_round))
    return counters
