"""`swarmkit status`."""

import click

from swarmkit.cli.options import json_option
from swarmkit.study.overview import summary
from swarmkit.study.study import file_of, open_study

from .options import echo_summary, own_strategy_option, study_argument


@click.command()
@study_argument
@json_option
@click.option("--plot", metavar="FILE", help="Draw the progress into a .png, .svg or .pdf file.")
@own_strategy_option
def status(path: str, as_json: bool, plot: str | None, strategy: str | None) -> None:
    """Show how far a study is, and its best result or its front."""
    study = open_study(path, strategy, needs_strategy=False)
    if plot is not None:
        from swarmkit.study.report.page import save_progress

        save_progress(file_of(study), plot)
    echo_summary(summary(study), as_json)
