"""`swarmkit drive`."""

import math
import time
from pathlib import Path

import click

from swarmkit.cli.options import json_option, verbose_option
from swarmkit.errors import InputError, SwarmkitError
from swarmkit.io.tables import printable
from swarmkit.machine.interface import open_run, settings_of
from swarmkit.study import Study
from swarmkit.study.overview import summary
from swarmkit.study.study import file_of
from swarmkit.validation import check_seconds

from .options import echo_summary, own_strategy_option


@click.command(options_metavar="")
@click.argument("path", metavar="STUDY [OPTIONS] --")
@click.argument("command", nargs=-1, type=click.UNPROCESSED, metavar="COMMAND...")
@click.option("--workers", type=int, metavar="N", help="Programs at a time, by default 1; -1 for one a core.")
@click.option("--scheduler", metavar="ADDRESS", help="Run the programs on this Dask cluster.")
@click.option("--dry-run", is_flag=True, help="Run one candidate, show each step, and store nothing.")
@click.option("--max-seconds", type=float, metavar="SECONDS", help="Start no more programs after this.")
@click.option(
    "--timeout", type=float, metavar="SECONDS", help="End a program, and all it started, after this."
)
@click.option("--retries", type=click.IntRange(0), default=0, metavar="N", help="Run a failed one again.")
@click.option("--retry-failed", is_flag=True, help="First run again the study's failed candidates.")
@click.option(
    "--template",
    "templates",
    multiple=True,
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="An input file with {name} in it, filled in for each candidate. Repeatable.",
)
@click.option(
    "--stdin",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="A template to give to the program on its standard input.",
)
@click.option(
    "--copy",
    "copies",
    multiple=True,
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="A file or folder to copy, as it is, into each candidate's folder. Repeatable.",
)
@click.option("--pattern", metavar="REGEX", help="Take the outputs from this pattern's groups.")
@click.option("--result", metavar="FILE", help="Read this file of the program's, such as a table.")
@click.option(
    "--folders",
    "runs",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="Where the candidates' folders go; STUDY.runs by default.",
)
@click.option(
    "--give-up-after",
    type=click.IntRange(0),
    metavar="N",
    help="After N failures in a row (5), check that the program works, and stop if not; 0 never stops.",
)
@click.option("--reclaim", type=float, metavar="SECONDS", help="Take over what others have had for so long.")
@json_option
@verbose_option
@own_strategy_option
def drive(
    path: str,
    command: tuple[str, ...],
    workers: int | None,
    scheduler: str | None,
    dry_run: bool,
    max_seconds: float | None,
    timeout: float | None,
    retries: int,
    retry_failed: bool,
    templates: tuple[Path, ...],
    stdin: Path | None,
    copies: tuple[Path, ...],
    pattern: str | None,
    result: str | None,
    runs: Path | None,
    give_up_after: int | None,
    reclaim: float | None,
    as_json: bool,
    strategy: str | None,
) -> None:
    """Run a program for each candidate, until the study is finished.

    {name} in COMMAND stands for a variable's value, and standard input has them all as JSON. The program
    prints its value last. No shell reads COMMAND. After Ctrl-C or a crash, the same command goes on.
    """
    began = time.monotonic()
    from tqdm import tqdm

    from swarmkit.drive.driver import DriveOptions, Driver
    from swarmkit.drive.dry_run import run_once
    from swarmkit.drive.inputs.program import Program, ProgramFiles
    from swarmkit.drive.launching.folders import RunFolders
    from swarmkit.drive.outputs.reader import OutputReader
    from swarmkit.drive.simulator import Simulator, open_programs
    from swarmkit.runners.budgets import TimePlan, is_planned_by_time
    from swarmkit.runners.progress import ProgressBar

    def say(message: str) -> None:
        with tqdm.external_write_mode():
            click.echo(printable(message), err=True)

    if not command:
        raise InputError("name the program after --, as in: swarmkit drive study.db -- ./simulate {x} {y}")
    deadline = began + (check_seconds("--max-seconds", max_seconds) or math.inf)
    study = Study.open(path, strategy)
    by_time = is_planned_by_time(study)
    if by_time and max_seconds is None and not dry_run:
        raise InputError(f"{path} has time as its only budget: give --max-seconds")
    files = ProgramFiles(
        templates=templates, copies=copies, stdin=stdin, result=result, travel=bool(scheduler)
    )
    program = Program(command, files, study.space)
    reader = OutputReader(pattern, result, settings_of(study).goal)
    for warning in program.warnings:
        say(f"Warning: {warning}.")
    folders = RunFolders(runs or Path(f"{study.path}.runs"), file_of(study).key, program.copies, result)
    with open_programs(folders, workers, scheduler, timeout) as pool:
        simulator, first = Simulator(program, reader, folders, pool), file_of(study).attribute("program")
        if isinstance(first, dict) and (changes := simulator.changes_since(first)):
            say(f"Note: {changes}")
        if dry_run:
            return run_once(study, simulator, click.echo)
        driver = Driver(study, simulator, DriveOptions(retries, retry_failed, give_up_after, reclaim), say)
        with ProgressBar(study, None) as bar:
            driver.run(bar, deadline, TimePlan(study, deadline) if by_time else None)
    echo_summary(summary(study), as_json)
    with open_run(study) as run:
        if run.progress.evaluations and run.progress.best_id < 0:
            raise SwarmkitError("every evaluation failed: `swarmkit export` shows why")
    return None
