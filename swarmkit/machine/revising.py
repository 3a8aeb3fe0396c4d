"""Other settings for a live run. Every trial is placed in the new space, and ranked by the new goal."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import numpy as np

from swarmkit.arrays import Floats
from swarmkit.checkpoint.strategy import StrategyLike
from swarmkit.core.readings import spelt
from swarmkit.errors import InputError, did_you_mean, short_repr
from swarmkit.io.numbers import is_percentage, plain_number
from swarmkit.machine.record.store import Store
from swarmkit.machine.record.table import OUTSIDE, Details, TrialTable
from swarmkit.machine.snapshots.lost_designs import recover_designs
from swarmkit.space.points import convert_rows
from swarmkit.space.space import active, conditions_of, revised_space, with_conditions
from swarmkit.space.variables import Choice, Variable, to_value
from swarmkit.validation import check_bool

from .adding import Placed, placed
from .arguments import forgets, naming
from .options import ChangeableOptions
from .queries import params_at
from .recording import end_round_if_told, find_best, finishing
from .scoring import expanded, scored
from .settings import BUDGETS, Revision, Settings, can_be_steady
from .steering import as_steady


class Revisable(ChangeableOptions, total=False):
    """The options that `revise` takes."""

    strategy: StrategyLike


_COPIED = tuple(name for name in Revisable.__annotations__ if name not in ("strategy", "when", "maximize"))
"""Options that are fields of `Settings`."""


def revise(store: Store, changes: Mapping[str, Any]) -> Revision | None:
    """Change the settings that `changes` names, `space` among them, or else nothing."""
    old, progress = store.settings, store.progress
    new = _revised_settings(store, changes)
    differences = list(_differences(old, new, "strategy" in changes))
    if not differences:
        return None
    changed = {what for what, _, _ in differences} - {"target", "patience", *BUDGETS}
    if changed - {"strategy"} or (progress.enqueued and can_be_steady(type(new.strategy))):
        new = as_steady(new, "revise")
    if changed and (dropped := progress.enqueued - len(_kept_queue(store, new))):
        differences.append(("enqueued designs", str(progress.enqueued), str(progress.enqueued - dropped)))
    revision = Revision(progress.trials, store.now(), tuple(differences))
    new = attrs.evolve(new, x0=_still_inside(old, new, old.x0), revisions=(*old.revisions, revision))
    if changed:
        restart(store, new)
    else:  # the ranking and the strategy's state stay as they are
        store.save_settings(new)
        progress.last_gain = progress.evaluations
    return revision


def restart(store: Store, new: Settings) -> None:
    """Rank every trial by these settings, and have the strategy begin again from the record."""
    if not store.keeps_all:
        raise InputError(f"a change of course ranks all results anew, and {forgets(store.settings)} them")
    recover_designs(store)
    progress, table, queue = store.progress, _revised_trials(store, new), _kept_queue(store, new)
    counters = _restarted_counters(store, new, table, len(queue))

    def change() -> None:
        store.save_settings(new)
        progress.update(counters)
        store.rewrite(table)
        store.drop_engines()
        store.clear_inbox()
        store.set_queue(queue)
        find_best(store)

    finishing(store, change)
    end_round_if_told(store)


def _kept_queue(store: Store, new: Settings) -> Floats:
    """The enqueued designs that the new settings can still hand out."""
    return _still_inside(store.settings, new, store.queued(store.progress.enqueued if new.steady else 0))


def _revised_settings(store: Store, changes: Mapping[str, Any]) -> Settings:
    old, progress, options = store.settings, store.progress, dict(changes)
    for name in options.keys() - {"space", *Revisable.__annotations__}:
        hint = did_you_mean(name, Revisable.__annotations__)
        raise InputError(f"revise cannot change {short_repr(name)}{hint}")
    if "strategy" not in options and not store.has_strategy:
        raise InputError("a revision needs the study's strategy: name it again, or name another")
    space, when = old.space, options.get("when", {})
    if when is None or isinstance(when, Mapping):  # a condition that goes need not fit the new variables
        space = with_conditions(space, dict.fromkeys(space if when is None else when) or None)
    if (variables := options.pop("space", None)) is not None:
        space = revised_space(space, variables)
    if "maximize" in options and "objectives" not in options:
        direction = "max" if check_bool("maximize", options.pop("maximize")) else "min"
        options["objectives"] = dict.fromkeys(old.objectives, direction)
    strategy = options.pop("strategy", old.strategy)
    kept = {name: getattr(old, name) for name in (*_COPIED, "seed", "history")}
    new = Settings.checked(space, strategy, **kept | options)
    if "strategy" not in changes:
        new = attrs.evolve(
            new, strategy=old.strategy, requested=old.requested, steady=new.steady or old.steady
        )
    is_in_round = not new.asynchronous and progress.handed_out > progress.iteration_end
    for name, least in zip(BUDGETS, (progress.iteration + is_in_round, progress.handed_out), strict=True):
        if name in changes and (getattr(new, name) or least) < least:
            raise InputError(f"{name} must be at least {least}, which the run has used already")
    return new


def _differences(old: Settings, new: Settings, names_strategy: bool) -> Iterator[tuple[str, str, str]]:
    conditions = conditions_of(old.space), conditions_of(new.space)
    for name in old.space:
        before, after = _describe_variable(old.space[name]), _describe_variable(new.space[name])
        if before != after:
            yield f"variable {name}", before, after
        if (pair := [one.get(name, "always") for one in conditions])[0] != pair[1]:
            yield f"when {name}", pair[0], pair[1]
    for name in _COPIED:
        before, after = getattr(old, name), getattr(new, name)
        if before != after or (name == "objectives" and list(before) != list(after)):
            yield name, _describe(before), _describe(after)
    if names_strategy:  # the same strategy, too, starts again from the record
        yield "strategy", type(old.strategy).__name__, type(new.strategy).__name__


def _describe_variable(variable: Variable) -> str:
    if isinstance(variable, Choice):
        return ", ".join(map(repr, variable.options)) + " (ordered)" * variable.ordered
    low, high, step = (repr(one).removesuffix(".0") for one in (variable.low, variable.high, variable.step))
    return (
        f"{low} to {high}" + f" in steps of {step}" * bool(variable.step) + " on a log scale" * variable.log
    )


def _describe(setting: Any) -> str:
    if isinstance(setting, dict):
        return ", ".join(f"{name}: {value}" for name, value in setting.items())
    if isinstance(setting, tuple):
        return "; ".join(setting) or "none"
    return "none" if setting is None else str(setting).strip("<>")


def _still_inside(old: Settings, new: Settings, rows: Floats) -> Floats:
    rows = convert_rows(old.space, new.space, rows)
    return rows[new.encoding.can_ask(rows)]


def _revised_trials(store: Store, new: Settings) -> TrialTable:
    old, table = store.settings, store.read(range(store.progress.trials))
    trials = [expanded(old, table.results, row) for row in range(len(table.ids))]
    known = {row: params for row in range(len(trials)) if (params := params_at(old, table, row))}
    rows, designs = list(known), _placed_anew(new, list(known.values()))
    table.x[rows] = designs.rows
    table.flags[rows] = table.flags[rows] & ~OUTSIDE | np.where(designs.inside, 0, OUTSIDE)
    for place, (row, params) in enumerate(known.items()):
        is_in_row = place not in designs.params and new.space.params(designs.rows[place]) == params
        trials[row] = trials[row]._replace(params=None if is_in_row else params)
    trials = [_respelt(new, trial) for trial in trials]
    for id, trial in enumerate(trials):
        with naming([f"the result of id {id}"], 0):
            new.goal.score(trial.outputs or {})
    table.results = scored(new, trials, np.isnan(table.results.keys))
    had_values = old.fit is not None or old.objectives.keys() != new.objectives.keys()
    if had_values and new.fit is None and store.leading(1):
        told = {name for trial in trials for name in trial.outputs or ()}
        for name in new.objectives.keys() - told:
            hint = did_you_mean(name, told)
            raise InputError(
                f"no result has the output {short_repr(name)}{hint}, so none could be ranked: "
                "tell it for some trial first"
            )
    return table


def _placed_anew(new: Settings, designs: list[dict[str, Any]]) -> Placed:
    """A design is outside if it lacks a variable that was inactive then, and would be active now."""
    stand_ins = {
        name: to_value(one, low)
        for (name, one), (low, _) in zip(new.space.items(), new.space.bounds, strict=True)
    }
    needed = [name for name, one in new.space.items() if None not in getattr(one, "options", ())]
    gaps = [{name: stand_ins[name] for name in needed if design[name] is None} for design in designs]
    found = placed(new, [design | gap for design, gap in zip(designs, gaps, strict=True)], "an earlier trial")
    is_gap = np.array([[name in gap for name in new.space] for gap in gaps], dtype=bool)
    unknown = is_gap.reshape(found.rows.shape) & active(new.space, found.rows)
    found.rows[unknown] = np.nan
    for place in np.flatnonzero(unknown.any(axis=1)).tolist():
        found.inside[place], found.params[place] = False, designs[place]
    return found


def _respelt(settings: Settings, trial: Details) -> Details:
    """The trial with the goal's spelling of its outputs. A note that holds one of them counts as told."""
    if trial.outputs is None:
        return trial
    needed = dict.fromkeys(name for name in settings.goal.names if name not in trial.outputs)
    outputs = {spelt(name, needed): output for name, output in trial.outputs.items()}
    for name, note in (trial.notes or {}).items():
        if (name := spelt(name, needed)) in needed and not is_percentage(str(note)):
            number = plain_number(str(note))  # a sheet's cell may have a decimal comma
            if number is not None and math.isfinite(number):
                outputs.setdefault(name, number)
    for name in settings.objectives:
        if isinstance(outputs.get(name), np.ndarray):
            raise InputError(f"the output {short_repr(name)} is a curve, and an objective is one number")
    return trial._replace(outputs=outputs)


def _restarted_counters(store: Store, new: Settings, table: TrialTable, enqueued: int) -> dict[str, Any]:
    progress = store.progress
    told = (name for trial in table.results.details or () for name in trial.outputs or ())
    keeps_kinks = list(new.objectives) == list(store.settings.objectives)
    return {
        "proposed": progress.handed_out + enqueued,
        "enqueued": enqueued,
        "overtaken": 0,
        "last_gain": progress.evaluations,
        "round_cancelled": 0,
        "edits": progress.edits + 1,
        "stale": True,
        "overdue": False,
        "activity": "",
        "output_names": tuple(dict.fromkeys(name for name in told if name and name not in new.objectives)),
        "groups": progress.groups if keeps_kinks else (),
    }
