"""`swarmkit tell`."""

import click

from swarmkit.errors import InputError
from swarmkit.study.formats.curves import fitted_curves
from swarmkit.study.formats.entries import typed_entry
from swarmkit.study.formats.export import columns_of
from swarmkit.study.formats.results_file import ReadOptions, read_curves, read_results
from swarmkit.study.intake.telling import tell_entries
from swarmkit.study.study import open_study

from .options import check_order, echo_receipt, own_strategy_option, study_argument, table_options


@click.command()
@study_argument
@click.argument("words", nargs=-1, metavar="[FILE | NAME=V...]")
@click.option("--correct", is_flag=True, help="Replace numbers that were told before.")
@click.option("--id", "number", type=int, metavar="N", help="One candidate, in place of a file.")
@click.option(
    "--value",
    "values",
    multiple=True,
    metavar="[NAME=]V",
    help="Its value or another output, or failed. Repeatable.",
)
@click.option("--violation", metavar="V", help="How far it breaks the constraints; 0 is feasible.")
@click.option(
    "--constraint",
    "constraints",
    multiple=True,
    metavar="NAME=V",
    help="One constraint, which is kept if V is 0 or less. Repeatable.",
)
@click.option("--note", "notes", multiple=True, metavar="[NAME=]TEXT", help="A remark to keep. Repeatable.")
@table_options
@own_strategy_option
def tell(
    path: str,
    words: tuple[str, ...],
    correct: bool,
    number: int | None,
    values: tuple[str, ...],
    violation: str | None,
    constraints: tuple[str, ...],
    notes: tuple[str, ...],
    reading: ReadOptions,
    strategy: str | None,
) -> None:
    """Give results: the sheet from `ask` filled in, as CSV or .xlsx, or JSON. FILE - is standard input.

    An empty row stays pending, and a row that lacks some outputs can be completed later. Further columns are
    kept as notes. One bad row refuses the file, and nothing changes.

    One result needs no file: --id 3 strength=71.2 haze=2.8. In a fit, --id 3 FILE reads its curves.
    """
    named = [word for word in words if number is not None and "=" in word]
    files = [word for word in words if word not in named]
    check_order(path, files[0] if files else None)
    study = open_study(path, strategy, needs_strategy=False)
    columns, remarks = columns_of(study), list[str]()
    has_flags = bool(named or values or constraints or notes) or violation is not None
    if len(files) == 1 and number is None and not has_flags:
        entries, remarks = read_results(files[0], columns, "tell", reading)
    elif number is not None and (has_flags or files) and len(files) <= bool(fitted_curves(columns.goal.fit)):
        entry = typed_entry(columns, number, [*values, *named], violation, constraints, notes)
        if files:
            entry.outputs |= read_curves(files[0], columns, reading)
        entries = [entry]
    else:
        raise InputError("give either a file of results, or one result as in --id 3 --value 1.5")
    receipt = tell_entries(study, entries, correct)
    receipt.remarks += remarks
    echo_receipt(study, receipt)
