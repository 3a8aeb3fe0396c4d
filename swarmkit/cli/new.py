"""`swarmkit new`."""

import click

from ..errors import InputError
from ..registry import get_strategy, strategy_name
from ..study import Study
from ..study.space_file import SpaceFile, parse_point, parse_variables, read_space
from .options import assignments, seed_option, set_option, strategy_option
from .study_options import study_argument


@click.command()
@study_argument
@click.option(
    "--var",
    "variables",
    multiple=True,
    metavar="NAME=RANGE",
    help="x=-5:5, x=1e-3:10:log, x=1:20:int or x=steel,copper. Repeatable.",
)
@click.option("--space", "space_file", metavar="FILE", help="The variables, in a TOML file.")
@strategy_option
@set_option
@click.option("--evaluations", type=int, metavar="N", help="Stop after so many evaluations.")
@click.option("--iterations", type=int, metavar="N", help="Stop after so many iterations.")
@seed_option
@click.option("--maximize", is_flag=True, help="Look for the greatest value.")
@click.option("--x0", "starts", multiple=True, metavar="x=1,y=2", help="A starting point. Repeatable.")
def new(
    path: str,
    variables: tuple[str, ...],
    space_file: str | None,
    strategy: str,
    parameters: tuple[str, ...],
    evaluations: int | None,
    iterations: int | None,
    seed: int | None,
    maximize: bool,
    starts: tuple[str, ...],
) -> None:
    """Make a study file. It never overwrites one."""
    if bool(variables) == (space_file is not None):
        raise InputError("give the variables either with --var, as in --var x=-5:5, or with --space FILE")
    if evaluations is None and iterations is None:
        raise InputError("a study needs a budget: give --evaluations N or --iterations N")
    given = SpaceFile(parse_variables(variables), False, []) if space_file is None else read_space(space_file)
    study = Study.create(
        path,
        given.space,
        get_strategy(strategy, **assignments(parameters)),
        max_evaluations=evaluations,
        max_iterations=iterations,
        seed=seed,
        maximize=maximize or given.maximize,
        x0=given.x0 + [parse_point(text, given.space) for text in starts],
    )
    click.echo(f"Made {path}: strategy {strategy_name(study.strategy)}, seed {study.seed}.", err=True)
