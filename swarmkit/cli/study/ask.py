"""`swarmkit ask`."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

import click

from swarmkit.cli.options import echo_json, json_option, verbose_option
from swarmkit.core.batch import Batch
from swarmkit.errors import Finished, InputError, ResultsPending, StorageError
from swarmkit.io.delimited import sheet_text
from swarmkit.io.workbooks import workbook_bytes
from swarmkit.machine.interface import open_run
from swarmkit.machine.run import Run
from swarmkit.study.formats.columns import Columns
from swarmkit.study.formats.entries import named_texts
from swarmkit.study.formats.space_flags import typed_point
from swarmkit.study.study import open_study

from .options import decimal_option, echo_sheet, own_strategy_option, study_argument


@click.command()
@study_argument
@click.option(
    "-n",
    "most",
    type=click.IntRange(1),
    metavar="N",
    help="So many candidates, if they are ready. By default the rest of the round; in an --async study, one.",
)
@click.option(
    "-o",
    "--out",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Write them to a new .xlsx or .csv file. If that fails, none is handed out.",
)
@click.option("--pending", is_flag=True, help="Show the candidates that are out, and change nothing.")
@click.option("--failed", is_flag=True, help="Show those that failed, to run again and tell with --correct.")
@click.option(
    "--reclaim", type=float, metavar="SECONDS", help="Hand out again those that have been out for so long."
)
@click.option(
    "--fix", "fixes", multiple=True, metavar="NAME=V", help="A setting that is given this time. Repeatable."
)
@click.option("--same", multiple=True, metavar="NAME", help="A setting that all must share. Repeatable.")
@json_option
@decimal_option
@verbose_option
@own_strategy_option
def ask(
    path: str,
    most: int | None,
    out: Path | None,
    pending: bool,
    failed: bool,
    reclaim: float | None,
    fixes: tuple[str, ...],
    same: tuple[str, ...],
    as_json: bool,
    decimal: str,
    strategy: str | None,
) -> None:
    """Print candidates as CSV, with a column to fill in for each output.

    The exit code is 3 if none is ready until more is told, and 4 if the study is finished.
    """
    flags = {"--pending": pending, "--failed": failed, "--reclaim": reclaim is not None}
    if len(given := [flag for flag, is_set in flags.items() if is_set]) > 1:
        raise InputError(f"{given[0]} and {given[1]} choose different candidates: give one of the two")
    if out is not None and (as_json or out.suffix.lower() not in (".csv", ".xlsx")):
        raise InputError("-o writes a file that ends in .xlsx or .csv; --json prints to standard output")
    hands_out = not (pending or failed)
    if (fixes or same) and not hands_out:
        raise InputError(f"--fix and --same shape new candidates, and {given[0]} shows old ones")
    study = open_study(path, strategy, needs_strategy=hands_out)
    fixed = typed_point(named_texts("--fix", fixes), study.space)
    shared = [one.strip() for text in same for one in ([text] if text in study.space else text.split(","))]
    refusal: ResultsPending | Finished | None = None
    remark = ""
    with _removed_on_failure() as written, open_run(study, write=hands_out) as run:
        try:
            if hands_out:
                batch = study.ask(most, reclaim=reclaim, fixed=fixed or None, same=shared)
            else:
                batch = (study.pending if pending else study.failed)[:most]
        except (ResultsPending, Finished) as error:
            # The transaction goes through, since the strategy may have moved on.
            refusal, remark = error, f"{error}{_way_out(run, error)}"
        else:
            table = _table(run, batch)
            if hands_out and most is not None and len(batch) < most:
                remark = f"Only {len(batch)} of {most}: {_why_fewer(run)}."
            elif failed and len(batch):
                remark = "Give their new results to `swarmkit tell` with --correct."
            if out is not None:  # inside the transaction, which a failure here undoes
                _write_new(out, _file_content(run, batch, out, decimal), written)
    if refusal is not None:
        click.echo(remark, err=True)
        raise SystemExit(3 if isinstance(refusal, ResultsPending) else 4)
    if out is not None:
        click.echo(f"Wrote {len(batch)} candidate{'s' * (len(batch) != 1)} to {out}.", err=True)
    elif as_json:
        echo_json([{"id": id, "params": params} for id, params in zip(batch.ids, batch.params, strict=True)])
    else:
        echo_sheet(*table, decimal)
    if remark:
        click.echo(remark, err=True)


def _table(run: Run, batch: Batch) -> tuple[list[str], list[list[object]]]:
    columns = Columns(run)
    to_fill = columns.to_fill
    rows: list[list[object]] = [
        [id, *params.values(), *[None] * len(to_fill)]
        for id, params in zip(batch.ids, batch.params, strict=True)
    ]
    return ["id", *columns.variables.values(), *to_fill], rows


def _file_content(run: Run, batch: Batch, out: Path, decimal: str) -> bytes:
    columns, rows = _table(run, batch)
    if out.suffix.lower() == ".xlsx":
        return workbook_bytes("candidates", columns, rows, set(columns[1 + len(run.store.settings.space) :]))
    text = sheet_text(columns, rows, decimal)
    # Without the mark, Excel takes UTF-8 for the local code page.
    return text.encode("ascii" if text.isascii() else "utf-8-sig", errors="backslashreplace")


@contextlib.contextmanager
def _removed_on_failure() -> Iterator[list[Path]]:
    """No file may list candidates that the study has not handed out."""
    written: list[Path] = []
    try:
        yield written
    except BaseException:
        for path in written:
            path.unlink(missing_ok=True)
        raise


def _write_new(out: Path, content: bytes, written: list[Path]) -> None:
    try:
        with out.open("xb") as file:
            written.append(out)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
    except FileExistsError:
        raise InputError(
            f"{out} exists, and may hold results: name a new file. Nothing was handed out"
        ) from None
    except OSError as error:
        kind = InputError if isinstance(error, FileNotFoundError | NotADirectoryError) else StorageError
        raise kind(f"cannot write {out}: {error.strerror}. Nothing was handed out") from None


def _way_out(run: Run, refusal: ResultsPending | Finished) -> str:
    if isinstance(refusal, ResultsPending):
        return f" (--pending shows them again)\nIt must wait: {_why_fewer(run)}."
    if run.has_used_up_its_list():
        return " (`swarmkit revise --candidates FILE` gives it a longer list)"
    if run.is_out_of_patience():
        return " (`swarmkit revise --patience N` gives it more)"
    return "" if run.has_reached_target() else " (`swarmkit extend` gives it more)"


def _why_fewer(run: Run) -> str:
    if run.progress.handed_out == run.store.settings.max_evaluations:
        return "the whole budget is handed out, and `swarmkit extend` raises it"
    if run.has_handed_out_all():
        return "every listed candidate is handed out"
    if run.store.settings.asynchronous:
        return "no other design is left with those settings"
    return (
        "this study works in rounds, and the next begins when all of this one is told. "
        "After `swarmkit revise --async` it never waits"
    )
