"""Flags and output that several commands share."""

import json
import logging
from typing import Any

import click

from swarmkit.io.assignments import assignments as assignments
from swarmkit.io.json import json_ready

STRATEGY_HELP = "A name from `swarmkit list`, or file.py:Name."

strategy_option = click.option(
    "--strategy", default="auto", show_default=True, metavar="S", help=STRATEGY_HELP
)
set_option = click.option(
    "--set",
    "parameters",
    multiple=True,
    metavar="NAME=VALUE",
    help="A parameter of the strategy. Repeatable.",
)
seed_option = click.option("--seed", type=int, metavar="N", help="The same seed gives the same run.")
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")


class _StderrHandler(logging.Handler):
    """Writes each record on standard error, above the progress bar if there is one."""

    def emit(self, record: logging.LogRecord) -> None:
        from tqdm import tqdm

        with tqdm.external_write_mode():
            click.echo(self.format(record), err=True)


def _show_log(context: click.Context, _: click.Parameter, verbosity: int) -> None:
    """Show the `swarmkit` logger until the command ends."""
    if not verbosity:
        return
    logger, handler = logging.getLogger("swarmkit"), _StderrHandler()
    former_level = logger.level
    logger.setLevel(logging.INFO if verbosity == 1 else logging.DEBUG)
    logger.addHandler(handler)
    context.call_on_close(lambda: logger.removeHandler(handler))
    context.call_on_close(lambda: logger.setLevel(former_level))


verbose_option = click.option(
    "--verbose",
    count=True,
    expose_value=False,
    callback=_show_log,
    help="Show the strategy's decisions on standard error; given twice, each of its steps too.",
)


def echo_json(data: Any) -> None:
    """Print strict JSON, on one line."""
    click.echo(json.dumps(json_ready(data), allow_nan=False))
