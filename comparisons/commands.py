"""`swarmkit compare`, `swarmkit reproduce` and `swarmkit report`."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from swarmkit.errors import InputError, SwarmkitError, short_repr
from swarmkit.io.assignments import assignments

if TYPE_CHECKING:
    from .api import Comparison

_seed = click.option("--seed", type=int, metavar="N", help="The master seed: the folder's, or else 1.")
_workers = click.option("--workers", type=int, metavar="N", help="Processes; by default one for each core.")
_scheduler = click.option("--scheduler", metavar="ADDRESS", help="Run on the workers of this Dask scheduler.")
_reference = click.option(
    "--reference",
    metavar="LABEL",
    help="The strategy to test all others against; by default your only plug-in.",
)
_composite_data = click.option(
    "--composite-data", metavar="DIR", help="The folder with the official files of f24-f29."
)


@click.command()
@click.argument("file", metavar="[EXPERIMENT.toml]", required=False)
@click.option(
    "--strategies",
    metavar="A,B",
    multiple=True,
    help="Names from `swarmkit list`, scipy:NAME, minion:NAME, or your class or function as file.py:Name.",
)
@click.option("--problems", metavar="P,Q", multiple=True, help="Problems, suites, or file.py:Name.")
@click.option(
    "--set",
    "parameters",
    multiple=True,
    metavar="[LABEL.]NAME=VALUE",
    help="A parameter of one strategy, or of all that have it. A list such as [20,50] is a grid. Repeatable.",
)
@_reference
@click.option("--evaluations", metavar="N", help="The budget of each run, such as 10000 or 1000*dim.")
@click.option("--runs", type=int, metavar="N", help="Runs of each strategy on each problem; 30 by default.")
@_seed
@click.option("--dim", metavar="N", help="The dimension, where it can vary; or several, as in 10,30.")
@_composite_data
@click.option(
    "--polish", is_flag=True, default=None, help="End each run with a local solver, within the budget."
)
@click.option(
    "--redo", metavar="LABEL", multiple=True, help="Discard and remake a strategy's or problem's runs."
)
@_workers
@_scheduler
@click.option(
    "--timeout", type=float, metavar="SECONDS", help="End a run after this, and list it as crashed."
)
@click.option("--out", metavar="DIR", help="The result folder. Only the runs that it lacks are made.")
def compare(
    file: str | None,
    strategies: tuple[str, ...],
    problems: tuple[str, ...],
    parameters: tuple[str, ...],
    dim: str | None,
    composite_data: str | None,
    **flags: Any,
) -> None:
    """Compare strategies at equal budgets, with significance tests, tables and figures.

    Flags take the place of the same keys in the experiment file, which can also set parameters and labels.
    """
    from . import api
    from .experiment.entries import with_composite_data, with_parameters
    from .experiment.toml_reader import read_experiment

    if (
        file is not None
        and (strategies or problems)
        and not file.endswith(".toml")
        and not Path(file).exists()
    ):
        raise InputError(
            f"there is no experiment file {short_repr(file)}: if it belongs to a list, "
            "join the names with commas and no spaces, as in --strategies msa,tlbo"
        )
    flags |= {"strategies": ",".join(strategies) or None, "problems": ",".join(problems) or None}
    arguments = {} if file is None else read_experiment(file)
    arguments |= {name: value for name, value in flags.items() if value is not None}
    for name, example in (("strategies", "msa,lshade"), ("problems", "f1,shifted"), ("out", "results")):
        if name not in arguments:
            raise InputError(f"compare needs {name}: add --{name} {example}, or set it in an experiment file")
    if parameters:
        arguments["strategies"] = with_parameters(arguments["strategies"], assignments(parameters))
    if dim is not None:
        arguments["dim"] = _dimensions(dim)
    if composite_data is not None:
        arguments["problems"] = with_composite_data(arguments["problems"], composite_data)
    _run_and_show(lambda: api.compare(**arguments, progress=True))


@click.command()
@click.option("--quick", is_flag=True, help="Every table, from 3 runs of a fifth of the iterations.")
@click.option("--tables", metavar="5,9-11", help="Only these of Tables 5 to 14.")
@click.option(
    "--runs", type=int, metavar="N", help="Runs of each algorithm on each problem; the paper has 30."
)
@_seed
@_composite_data
@_workers
@_scheduler
@click.option(
    "--out", metavar="DIR", help="The result folder; by default reproduction or reproduction-quick."
)
def reproduce(tables: str | None, **flags: Any) -> None:
    """Run the study of Duman (2018), and write its tables and figures with the paper's values beside ours.

    Each run is stored as it ends. After Ctrl-C or a kill, the same command goes on.
    """
    from . import api

    numbers = None if tables is None else _table_numbers(tables)
    _run_and_show(lambda: api.reproduce(tables=numbers, progress=True, **flags))


@click.command()
@click.argument("source", metavar="STUDY_OR_DIR_OR_TABLE")
@click.option("--out", metavar="PATH", help="A study's page (NAME-report.html), or else the report's folder.")
@click.option("--watch", is_flag=True, help="Keep a study's page current, until the study is done or Ctrl-C.")
@_reference
@click.option(
    "--column", "renamed", multiple=True, metavar="OURS=THEIRS", help="The table's own name for a column."
)
@click.option("--decimal", type=click.Choice([".", ","]), help="The table's decimal mark, if it is unclear.")
@click.option("--encoding", metavar="NAME", help="The CSV file's code page, such as cp1251 or gbk.")
def report(source: str, out: str | None, watch: bool, renamed: tuple[str, ...], **flags: Any) -> None:
    """Write one page about a study; or tables, tests and figures from the runs of a comparison.

    The runs are a result folder, or a table (.csv or .xlsx) with the columns problem, strategy and value, in
    which lower values are better. It may also have run, violation, evaluations, seconds and best_known. Their
    report goes into the folder itself, or into NAME-report beside the table.
    """
    from swarmkit.study.report import is_study

    if is_study(Path(source)):
        if given := [name for name, value in ({"column": renamed} | flags).items() if value]:
            raise InputError(f"--{given[0]} is for the runs of a comparison, but {source} is a study")
        _report_study(source, out, watch)
        return
    if watch:
        raise InputError(f"--watch is for a study, which {source} is not: leave it out")
    from . import api

    columns = {}
    for text in renamed:
        ours, _, theirs = (part.strip() for part in text.partition("="))
        if not theirs:
            raise InputError(f"--column takes two names, as in strategy=algorithm, not {short_repr(text)}")
        columns[ours.lower()] = theirs
    _show(api.report(source, out, columns=columns, **flags))


def _report_study(source: str, out: str | None, watch: bool) -> None:
    from swarmkit.documents.text_formats import terminal_text
    from swarmkit.study.report import page
    from swarmkit.study.study import file_of, open_study

    file = file_of(open_study(source, needs_strategy=False))
    path = page.page_path(file, out)
    if watch:
        click.echo(f"Keeping {path} current. Open it in a browser; Ctrl-C ends the watch.", err=True)
        document = page.watch(file, path, lambda update: click.echo(update.scope, err=True))
    else:
        _, document = page.write_page(file, path)
    click.echo(f"{terminal_text(document, tables=False)}\n\nThe report is {path}")


def _dimensions(text: str) -> int | list[int]:
    if not re.fullmatch(r"\s*\d{1,9}(\s*,\s*\d{1,9})*\s*", text):
        raise InputError(f"--dim takes a whole number, or several as in 10,30, not {short_repr(text)}")
    return [int(one) for one in text.split(",")] if "," in text else int(text)


def _table_numbers(text: str) -> list[int]:
    numbers: list[int] = []
    for part in text.replace(",", " ").split():
        span = re.fullmatch(r"(\d{1,3})(?:[-–](\d{1,3}))?", part)
        if span is None or int(span[1]) > int(span[2] or span[1]):
            raise InputError(f"--tables takes numbers such as 5,9-11, not {short_repr(text)}")
        numbers += range(int(span[1]), int(span[2] or span[1]) + 1)
    return numbers


def _run_and_show(make: Callable[[], "Comparison"]) -> None:
    try:
        comparison = make()
    except KeyboardInterrupt:
        raise SwarmkitError("interrupted. Finished runs are stored: the same command goes on") from None
    _show(comparison)
    if all(run.crashed for run in comparison.runs):
        raise SwarmkitError(f"every run crashed, the first with: {comparison.runs[0].error}")


def _show(comparison: "Comparison") -> None:
    assert comparison.folder is not None
    click.echo(f"{comparison}\n\nThe report is {comparison.folder / 'report.html'}")
