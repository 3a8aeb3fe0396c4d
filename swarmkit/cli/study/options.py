"""Flags and output that the commands on a study share."""

import functools
import sys
from collections.abc import Callable, Iterable
from typing import Any

import click

from swarmkit.cli.options import echo_json
from swarmkit.errors import InputError
from swarmkit.io.delimited import write_sheet
from swarmkit.io.tables import printable
from swarmkit.machine.interface import open_run
from swarmkit.study.formats.entries import named_texts
from swarmkit.study.formats.results_file import ReadOptions
from swarmkit.study.intake.receipt import NO_VALUE, Receipt
from swarmkit.study.study import Study

from .summary import summary_lines

study_argument = click.argument("path", metavar="STUDY")
own_strategy_option = click.option(
    "--strategy", metavar="FILE.py:NAME", help="The study's strategy, if it is in a file of your own."
)
decimal_option = click.option(
    "--decimal",
    type=click.Choice([".", ","]),
    default=".",
    help="The decimal mark. With a comma, semicolons separate the cells.",
)


def reading_options(command: Callable[..., None]) -> Callable[..., None]:
    """The flags that say how to read a table. The command gets them as one argument, `reading`."""

    @click.option(
        "--decimal", type=click.Choice([".", ","]), help="The file's decimal mark, if it is in doubt."
    )
    @click.option("--encoding", metavar="NAME", help="The file's code page, if not Unicode or Windows-1252.")
    @click.option("--sheet", metavar="NAME", help="Read only this sheet of a workbook.")
    @functools.wraps(command)
    def with_reading(decimal: str | None, encoding: str | None, sheet: str | None, **others: Any) -> None:
        headings = named_texts("--column", others.pop("headings", ()))
        command(reading=ReadOptions(decimal, encoding, sheet, headings), **others)

    return with_reading


def table_options(command: Callable[..., None]) -> Callable[..., None]:
    """`reading_options`, and `--column` for a table whose columns are a study's variables and outputs."""
    text = "The heading that a variable or an output has in the file. Repeatable."
    column_option = click.option("--column", "headings", multiple=True, metavar="NAME=HEADING", help=text)
    return column_option(reading_options(command))


def check_order(path: str, file: str | None) -> None:
    """Refuse a study and a file of results that are given the wrong way round."""
    if file is not None and file.lower().endswith(".db") and not path.lower().endswith(".db"):
        raise InputError(f"the study comes first, and then the results: swap {path} and {file}")


def echo_remarks(*lines: str) -> None:
    """Print on standard error, which keeps standard output for data."""
    for line in lines:
        click.echo(printable(line), err=True)


def echo_receipt(study: Study, receipt: Receipt) -> None:
    """Show what was read, and how the study stands."""
    with open_run(study) as run:
        state = "The study is finished." if run.is_done() else f"{len(run.store.pending())} pending."
        state = "The study has reached its target." if run.has_reached_target() else state
    if 0 < receipt.counts[NO_VALUE] == sum(receipt.counts.values()) and not receipt.remarks:
        state += f" Is the file saved, with the results under `{'`, `'.join(receipt.goal.names)}`?"
    echo_remarks(*receipt.lines(), f"{receipt.totals()}. {state}")


def echo_sheet(columns: Iterable[str], rows: Iterable[Iterable[object]], decimal: str) -> None:
    """Print CSV. Into a file or a pipe it goes as UTF-8."""
    if hasattr(sys.stdout, "reconfigure") and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")  # a code page would lose names
    write_sheet(sys.stdout, columns, rows, decimal)
    sys.stdout.flush()


def echo_summary(summary: dict[str, Any], as_json: bool) -> None:
    """Print what `swarmkit.study.overview.summary` returns."""
    if as_json:
        echo_json(summary)
        return
    lines = list(summary_lines(summary))
    width = max(len(label) for label, _ in lines) + 1
    for label, text in lines:
        click.echo(printable(f"{label:<{width}} {text}".rstrip()))
