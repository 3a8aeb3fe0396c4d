"""`swarmkit new`."""

from typing import Any

import click

from swarmkit.cli.options import STRATEGY_HELP, assignments, seed_option, set_option
from swarmkit.errors import InputError, short_repr
from swarmkit.io.tables import printable
from swarmkit.machine.interface import settings_of
from swarmkit.plugins.registry import get_strategy, strategy_name
from swarmkit.space.variables import Choice, Integer, Variable
from swarmkit.study import Study
from swarmkit.study.formats.space_file import SpaceFile, read_space
from swarmkit.study.formats.space_flags import parse_objectives, parse_point, parse_variables

from .options import study_argument

_MAX_VARIABLES_SHOWN = 30


@click.command()
@study_argument
@click.option(
    "--var",
    "variables",
    multiple=True,
    metavar="NAME=RANGE",
    help="x=-5:5, x=20:80:step=5, x=1e-3:10:log, x=1:20:int or x=steel,copper. Repeatable.",
)
@click.option("--space", "space_file", metavar="FILE", help="The variables and options, in a TOML file.")
@click.option(
    "--require",
    "rules",
    multiple=True,
    metavar="RULE",
    help='A linear rule that every candidate keeps, such as "a + b <= 1". Repeatable.',
)
@click.option(
    "--evaluations", "max_evaluations", type=int, metavar="N", help="Stop after so many evaluations."
)
@click.option("--iterations", "max_iterations", type=int, metavar="N", help="Stop after so many iterations.")
@click.option("--by-time", is_flag=True, help="No budget of its own: `drive --max-seconds` gives it time.")
@click.option("--target", type=float, metavar="V", help="Stop once a feasible result is this good.")
@click.option("--maximize", is_flag=True, help="Look for the greatest value.")
@click.option(
    "--objective",
    "objectives",
    multiple=True,
    metavar="NAME[:max]",
    help="Name what is measured. Repeat it for several objectives.",
)
@click.option(
    "--async", "asynchronous", is_flag=True, help="Never wait: `ask -n N` gives N, whatever is still out."
)
@click.option("--noisy", is_flag=True, help="Results scatter: repeat designs, and estimate which is best.")
@click.option(
    "--penalty", type=float, metavar="P", help="Steer by value + P * violation^2, not by feasibility first."
)
@click.option("--x0", "starts", multiple=True, metavar="x=1,y=2", help="A starting point. Repeatable.")
@click.option("--strategy", metavar="S", help=f"{STRATEGY_HELP} By default, auto.")
@set_option
@seed_option
def new(
    path: str,
    variables: tuple[str, ...],
    space_file: str | None,
    rules: tuple[str, ...],
    objectives: tuple[str, ...],
    starts: tuple[str, ...],
    strategy: str | None,
    parameters: tuple[str, ...],
    by_time: bool,
    **flags: Any,
) -> None:
    """Make a study file. It never overwrites one.

    A flag replaces the same option of a space file; --require and --x0 add to the file's.
    """
    if bool(variables) == (space_file is not None):
        raise InputError("give the variables either with --var, as in --var x=-5:5, or with --space FILE")
    given = (
        SpaceFile(parse_variables(variables), "auto", {}) if space_file is None else read_space(space_file)
    )
    set_flags = {name: one for name, one in flags.items() if one is not None and one is not False}
    options: Any = given.options | set_flags
    has_budget = "max_evaluations" in options or "max_iterations" in options
    if by_time and has_budget:
        raise InputError("--by-time is for a study with no budget of its own: give one of the two")
    if not by_time and not has_budget:
        raise InputError(
            "a study needs a budget: give --evaluations N or --iterations N, "
            "or else --by-time if only `drive --max-seconds` is to limit it"
        )
    if by_time:
        from swarmkit.runners.budgets import PROVISIONAL_BUDGET, mark_planned_by_time

        options["max_evaluations"] = PROVISIONAL_BUDGET
    if objectives:
        options["objectives"] = parse_objectives(objectives, options.get("maximize", False))
    options["require"] = [*options.get("require", ()), *rules]
    options["x0"] = [*options.get("x0", ()), *(parse_point(text, given.space) for text in starts)]
    chosen = get_strategy(strategy or given.strategy, **assignments(parameters))
    study = Study.create(path, given.space, chosen, **options)
    if by_time:
        mark_planned_by_time(study)
    _echo_study(path, study)


def _echo_study(path: str, study: Study) -> None:
    goals = " and ".join(
        f"the {'greatest' if goal == 'max' else 'least'} {name}" for name, goal in study.objectives.items()
    )
    lines = [f"Made {path}: {strategy_name(study.strategy)}, seed {study.seed}, seeks {goals}."]
    # So that x=-5,5, which is a choice of two numbers, is not mistaken for a range.
    if len(study.space) <= _MAX_VARIABLES_SHOWN:
        lines += [f"  {name}: {_described(variable)}" for name, variable in study.space.items()]
        lines += [f"  every candidate keeps {rule}" for rule in settings_of(study).require]
    for line in lines:
        click.echo(printable(line), err=True)


def _described(variable: Variable) -> str:
    if isinstance(variable, Choice):
        return f"one of {short_repr(list(variable.options), 200)}"
    kind, usual_step = ("integer", 1) if isinstance(variable, Integer) else ("real", None)
    steps = "" if variable.step == usual_step else f" in steps of {variable.step}"
    return f"{'log-scaled ' * variable.log}{kind}, from {variable.low} to {variable.high}{steps}"
