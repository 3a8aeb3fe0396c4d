"""`swarmkit add`."""

import click

from swarmkit.machine.interface import open_run
from swarmkit.study.formats.export import columns_of
from swarmkit.study.formats.results_file import ReadOptions, read_results
from swarmkit.study.intake.adding import add_entries
from swarmkit.study.study import open_study

from .options import check_order, echo_receipt, own_strategy_option, study_argument, table_options


@click.command()
@study_argument
@click.argument("file")
@table_options
@own_strategy_option
def add(path: str, file: str, reading: ReadOptions, strategy: str | None) -> None:
    """Give results that the study did not ask for, such as those of earlier experiments. They cost no budget.

    FILE is CSV, .xlsx or JSON, with a column for each variable and for each output. The exports of
    swarmkit, Optuna, Ax and Dakota are such files. A result that the study has already is not added again.
    """
    check_order(path, file)
    study = open_study(path, strategy, needs_strategy=False)
    entries, remarks = read_results(file, columns_of(study), "add", reading)
    receipt = add_entries(study, entries)
    receipt.remarks += remarks
    with open_run(study) as run:
        if receipt.counts["Added"] and run.progress.handed_out and not run.store.settings.steady:
            receipt.warnings.append(
                "The strategy works in rounds and has begun, so these results count for the best, but do not "
                "steer it. A study made with --async would use them."
            )
    echo_receipt(study, receipt)
