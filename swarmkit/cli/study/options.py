"""Flags and output that the commands on a study share."""

import math
import sys
from collections.abc import Callable, Iterable
from typing import Any

import click

from swarmkit.cli.options import echo_json
from swarmkit.errors import InputError
from swarmkit.io.delimited import write_sheet
from swarmkit.io.tables import printable
from swarmkit.machine.interface import open_run
from swarmkit.study.intake.receipt import Receipt, short_listing
from swarmkit.study.intake.telling import NO_VALUE
from swarmkit.study.study import Study

_MAX_OF_A_FRONT = 10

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
    """The flags that say how to read a file of results."""
    for option in (
        click.option("--sheet", metavar="NAME", help="Read only this sheet of a workbook."),
        click.option(
            "--encoding", metavar="NAME", help="The file's code page, if not Unicode or Windows-1252."
        ),
        click.option(
            "--decimal", type=click.Choice([".", ","]), help="The file's decimal mark, if it is in doubt."
        ),
    ):
        command = option(command)
    return command


def check_order(path: str, file: str | None) -> None:
    """Refuse a study and a file of results that are given the wrong way round."""
    if file is not None and file.lower().endswith(".db") and not path.lower().endswith(".db"):
        raise InputError(f"the study comes first, and then the results: swap {path} and {file}")


def echo_receipt(study: Study, receipt: Receipt) -> None:
    """Show what was read, and how the study stands."""
    for line in receipt.lines():
        click.echo(printable(line), err=True)
    with open_run(study) as run:
        state = "The study is finished." if run.is_done() else f"{len(run.store.pending())} pending."
        state = "The study has reached its target." if run.has_reached_target() else state
    if 0 < receipt.counts[NO_VALUE] == sum(receipt.counts.values()):
        state += f" Is the file saved, with the results under `{'`, `'.join(receipt.objectives)}`?"
    click.echo(printable(f"{receipt.totals()}. {state}"), err=True)


def echo_sheet(columns: Iterable[str], rows: Iterable[Iterable[object]], decimal: str) -> None:
    """Print CSV. Into a file or a pipe it goes as UTF-8."""
    if hasattr(sys.stdout, "reconfigure") and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")  # a code page would lose names
    write_sheet(sys.stdout, columns, rows, decimal)
    sys.stdout.flush()


def echo_summary(summary: dict[str, Any], as_json: bool) -> None:
    """Print what `swarmkit.study.overview.summary` returns."""
    if as_json:
        return echo_json(summary)

    def spent(count: int, budget: int | None) -> str:
        return f"{count} of {budget}" if budget else str(count)

    state = "finished" if summary["done"] else "not finished"
    if summary["target"] is not None:
        state += f": the target {summary['target']:g} is {'' if summary['reached_target'] else 'not '}reached"
    mode = ", asynchronous" if summary["asynchronous"] else ""
    lines = [("state", state), ("strategy", f"{summary['strategy']}, seed {summary['seed']}{mode}")]
    lines += [("running", summary["activity"])] if summary["activity"] else []
    lines.append(("evaluations", spent(summary["evaluations"], summary["max_evaluations"])))
    lines += [] if mode else [("iterations", spent(summary["iteration"], summary["max_iterations"]))]
    lines += [(name, summary[name]) for name in ("failed", "pending")]
    lines += [(name, summary[name]) for name in ("added", "corrected") if summary[name]]
    lines += _front_lines(summary) if "front" in summary else _best_lines(summary["best"])
    width = max(len(label) for label, _ in lines) + 1
    for label, text in lines:
        click.echo(printable(f"{label:<{width}} {text}"))
    return None


def _best_lines(best: dict[str, Any] | None) -> list[tuple[str, Any]]:
    if best is None:
        return [("best", "none yet")]
    remark = "" if best["feasible"] else f", not feasible: violation {best['violation']:g}"
    lines = [("best", f"{best['value']!r} (id {best['id']}{remark})")]
    lines += [(f"  {name}", value) for name, value in best["params"].items()]
    if "estimate" in best:
        error = f"{best['error']:.2g}" if math.isfinite(best["error"]) else "not known yet"
        lines.append(("estimate", f"{best['estimate']:.6g} for this design, whose standard error is {error}"))
    return lines


def _front_lines(summary: dict[str, Any]) -> list[tuple[str, Any]]:
    """Of a long front, the ends and some results evenly between them."""
    front, most = summary["front"], _MAX_OF_A_FRONT
    if not front:
        return [("front", "no feasible result yet")]
    remark = f", of which {most} are shown; --json has all" if len(front) > most else ""
    lines = [("front", f"{len(front)}{remark}")]
    for place in sorted({round(step * (len(front) - 1) / (most - 1)) for step in range(most)}):
        result = front[place]
        values = dict(zip(summary["objectives"], result["values"], strict=True))
        lines.append(
            (f"  id {result['id']}", f"{short_listing(values)} at {short_listing(result['params'])}")
        )
    return lines
