"""`swarmkit new`."""

from collections.abc import Iterator
from typing import Any

import click
import numpy as np

from swarmkit.cli.options import assignments, seed_option
from swarmkit.core.fit import Fit, fitted_names, residual_count
from swarmkit.errors import InputError, short_repr
from swarmkit.machine.interface import settings_of
from swarmkit.plugins.registry import get_strategy, strategy_name
from swarmkit.space.space import conditions_of
from swarmkit.space.variables import Choice, Integer, Variable
from swarmkit.study import Study
from swarmkit.study.formats.curves import fitted_curves
from swarmkit.study.formats.space_file import NEEDS_VARIABLES
from swarmkit.study.formats.space_flags import parse_point, typed_point

from .description import described, description_options
from .options import echo_remarks, study_argument

_MAX_VARIABLES_SHOWN = 30


@click.command()
@study_argument
@description_options
@click.option("--by-time", is_flag=True, help="No budget of its own: `drive --max-seconds` gives it time.")
@click.option("--x0", "starts", multiple=True, metavar="x=1,y=2", help="A starting point. Repeatable.")
@seed_option
def new(path: str, starts: tuple[str, ...], parameters: tuple[str, ...], by_time: bool, **flags: Any) -> None:
    """Make a study file. It never overwrites one.

    A flag replaces the same option of a space file; --require, --limit, --when and --x0 add to the file's.
    With --candidates, the table's columns give the variables, unless --var does, and its length is the
    default budget.
    """
    variables, strategy, options = described(None, **flags)
    if not variables:
        if flags["space_file"]:
            raise InputError(f"{flags['space_file']}: {NEEDS_VARIABLES}")
        raise InputError("give the variables either with --var, as in --var x=-5:5, or with --space FILE")
    has_budget = "max_evaluations" in options or "max_iterations" in options
    if by_time and has_budget:
        raise InputError("--by-time is for a study with no budget of its own: give one of the two")
    if not by_time and not has_budget and isinstance(options.get("candidates"), list):
        options["max_evaluations"] = len(options["candidates"])
    elif not by_time and not has_budget:
        raise InputError(
            "a study needs a budget: give --evaluations N or --iterations N, "
            "or else --by-time if only `drive --max-seconds` is to limit it"
        )
    if by_time:
        from swarmkit.runners.budgets import PROVISIONAL_BUDGET, mark_planned_by_time

        options["max_evaluations"] = PROVISIONAL_BUDGET
    options["x0"] = [
        *(typed_point(point, variables) for point in options.get("x0", ())),
        *(parse_point(text, variables) for text in starts),
    ]
    chosen = get_strategy(strategy or "auto", **assignments(parameters))
    study = Study.create(path, variables, chosen, **options)
    if by_time:
        mark_planned_by_time(study)
    echo_remarks(f"Made {path}: {strategy_name(chosen)}, seed {study.seed}, {_aim(study)}.")
    # So that x=-5,5, which is a choice of two numbers, is not mistaken for a range.
    if len(study.space) <= _MAX_VARIABLES_SHOWN:
        echo_remarks(*(f"  {line}" for line in _description(study)))
    if axis := _likely_axis(settings_of(study).fit):
        echo_remarks(f"{axis} is fitted too. If it is the axis, run `swarmkit revise` with --along {axis}.")
    names_its_columns = any(flags[name] for name in ("variables", "space_file", "objectives", "fit"))
    if flags["candidates"] and not names_its_columns:
        echo_remarks(
            "Each column is a variable. If one holds results, make the study anew with --objective NAME."
        )


def _likely_axis(fit: Fit | None) -> str | None:
    """The first of several curves, if it only rises and the fit has no axis."""
    if fit is None or fit.along or len(curves := fitted_curves(fit)) < 2:
        return None
    return curves[0] if (np.diff(fit.measured[curves[0]]) > 0).all() else None


def _aim(study: Study) -> str:
    if fit := settings_of(study).goal.fit:
        count, along = residual_count(fit), f" along {fit.along}" if fit.along else ""
        weighted = f", with a sigma for {', '.join(fit.sigma)}" if fit.sigma else ""
        names = ", ".join(fitted_names(fit))
        return f"fits {names}{along} to {count:,} measured number{'s' * (count != 1)}{weighted}"
    words = {"max": "greatest", "min": "least"}
    return "seeks " + " and ".join(f"the {words[goal]} {name}" for name, goal in study.objectives.items())


def _description(study: Study) -> Iterator[str]:
    settings, conditions = settings_of(study), conditions_of(study.space)
    for name, variable in study.space.items():
        condition = f", only when {conditions[name]}" if name in conditions else ""
        yield f"{name}: {_described(variable)}{condition}"
    if (listed := settings.encoding.listed) is not None:
        yield f"every candidate is one of {len(listed.rows):,} listed designs"
    yield from (f"every candidate keeps {rule}" for rule in settings.require)
    yield from (f"a feasible result has {limit}" for limit in settings.limits)


def _described(variable: Variable) -> str:
    if isinstance(variable, Choice):
        return f"one of {short_repr(list(variable.options), 200)}{', ordered' * variable.ordered}"
    kind, usual_step = ("integer", 1) if isinstance(variable, Integer) else ("real", None)
    steps = "" if variable.step == usual_step else f" in steps of {variable.step}"
    return f"{'log-scaled ' * variable.log}{kind}, from {variable.low} to {variable.high}{steps}"
