"""`swarmkit revise`, `enqueue` and `cancel`: the commands that change a study's course."""

import re
from collections.abc import Iterator
from typing import Any

import click

from swarmkit.cli.options import assignments
from swarmkit.errors import InputError, did_you_mean, id_ranges, short_repr
from swarmkit.machine.interface import open_run, settings_of
from swarmkit.machine.run import Run
from swarmkit.plugins.registry import get_strategy
from swarmkit.study.formats.export import columns_of
from swarmkit.study.formats.results_file import ReadOptions, read_designs
from swarmkit.study.intake.receipt import short_listing
from swarmkit.study.study import open_study

from .description import described, description_options
from .options import (
    check_order,
    echo_remarks,
    own_strategy_option,
    study_argument,
    table_options,
)

_ID_RANGE = re.compile(r"(\d{1,12})(?:-(\d{1,12}))?")


@click.command()
@study_argument
@description_options
def revise(path: str, parameters: tuple[str, ...], **flags: Any) -> None:
    """Change a study, with the flags of `new`. Its ids, results and notes stay.

    --var names only the variables that change. With two bounds, one keeps its kind and its step, and one
    value fixes it. --require and --limit replace all the rules or all the limits. "none" removes them,
    and likewise --when, --candidates, --along, --target, --patience and --penalty; --when "NAME: none"
    lifts one.
    """
    study = open_study(path, needs_strategy=False)
    variables, strategy, changes = described(settings_of(study), **flags)
    if variables:
        changes["space"] = variables
    if parameters and strategy is None:
        raise InputError("--set gives the parameters of a strategy: name that with --strategy")
    if strategy is not None:
        changes["strategy"] = get_strategy(strategy, **assignments(parameters))
    if not changes:
        raise InputError('say what changes, as in --var heat=40:160 or --limit "haze <= 2"')
    with open_run(study, write=True) as run:
        revision = run.revise(changes)
        remarks = list(_consequences(run)) if revision else []
    lines = [f"  {what}: {new}, was {old}" for what, old, new in revision.changes] if revision else []
    lines.append(f"Revised {path}." if revision else "Nothing has changed: the study has these settings.")
    if revision and not settings_of(study).several and (best := study.best):
        state = "" if best.feasible else ", which is not feasible"
        lines.append(f"The best is now id {best.id}{state}: {best.value:g} at {short_listing(best.params)}.")
    echo_remarks(*lines, *remarks)


def _consequences(run: Run) -> Iterator[str]:
    """What the user may not expect of a revision."""
    store, progress = run.store, run.progress
    table = store.read(range(progress.trials))
    outside = table.outside & ~table.cancelled
    if pending := table.ids[outside & ~table.told].tolist():
        yield f"Pending, but now outside the space: id {id_ranges(pending)}. Tell or cancel each."
    if told := table.ids[outside & table.told].tolist():
        yield f"Outside the space, so kept but never the best: id {id_ranges(told)}."
    if progress.handed_out == store.settings.max_evaluations:
        yield "The whole budget is handed out. `swarmkit extend` raises it."
    if progress.evaluations or progress.added:
        for name in store.settings.goal.names:
            if name not in (*progress.output_names, *store.settings.objectives):
                hint = did_you_mean(name, progress.output_names)
                yield f"Warning: no result so far has the output {short_repr(name)}{hint}"


@click.command()
@study_argument
@click.argument("file")
@table_options
@own_strategy_option
def enqueue(path: str, file: str, reading: ReadOptions, strategy: str | None) -> None:
    """Give designs of your own, which the next asks hand out first.

    FILE is CSV, .xlsx or JSON, with a column for each variable. FILE - is standard input.
    """
    check_order(path, file)
    study = open_study(path, strategy, needs_strategy=False)
    entries, remarks = read_designs(file, columns_of(study), reading)
    study.enqueue([entry.params for entry in entries])
    echo_remarks(*remarks, f"Enqueued {len(entries)}. `swarmkit ask` hands them out first.")


@click.command()
@study_argument
@click.argument("ids", nargs=-1, required=True, metavar="ID...")
@own_strategy_option
def cancel(path: str, ids: tuple[str, ...], strategy: str | None) -> None:
    """Drop candidates that won't be run, or spoilt results. An ID may be a range, such as 12-17.

    They stay in the record, have no effect on the search or the best, and give their budget back.
    """
    study, numbers = open_study(path, strategy, needs_strategy=False), set[int]()
    with open_run(study) as run:
        count = run.progress.trials
    for word in " ".join(ids).replace(",", " ").split():
        match = _ID_RANGE.fullmatch(word)
        if match is None or (first := int(match[1])) > (last := int(match[2] or first)):
            raise InputError(f"an id is a whole number, or a range such as 12-17, not {short_repr(word)}")
        numbers |= {*range(first, min(last, count)), last}  # the study names an id that it lacks
    study.cancel(sorted(numbers))
    click.echo(f"Cancelled id {id_ranges(sorted(numbers))}. {len(study.pending)} pending.", err=True)
