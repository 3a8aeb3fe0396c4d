"""`swarmkit run`."""

from typing import Any

import click
import numpy as np
from tabulate import tabulate

from swarmkit.core.problem import Problem
from swarmkit.errors import SwarmkitError
from swarmkit.io.json import json_ready
from swarmkit.plugins.loading import format_exception
from swarmkit.plugins.registry import get_problem, get_strategy, strategy_name

from .options import (
    assignments,
    echo_json,
    json_option,
    seed_option,
    set_option,
    strategy_option,
    verbose_option,
)

DEFAULT_EVALUATIONS = 15_000
MAX_POINTS_SHOWN, MAX_VARIABLES_SHOWN = 20, 8


@click.command()
@click.argument("name", metavar="PROBLEM")
@strategy_option
@set_option
@click.option("--iterations", type=int, metavar="N", help="Stop after so many iterations.")
@click.option(
    "--evaluations",
    type=int,
    metavar="N",
    help=f"Stop after so many; {DEFAULT_EVALUATIONS} with no other budget.",
)
@seed_option
@click.option("--dim", type=int, metavar="N", help="The dimension, where it can vary.")
@click.option("--composite-data", metavar="DIR", help="The folder with the official files of f24-f29.")
@click.option("--option", "options", multiple=True, metavar="NAME=VALUE", help="An option of the problem.")
@click.option("--polish", is_flag=True, help="Refine the best point with a local solver, within the budget.")
@click.option(
    "--workers", type=int, default=1, metavar="N", help="Processes that evaluate; -1 for all cores."
)
@json_option
@verbose_option
def run(
    name: str,
    strategy: str,
    parameters: tuple[str, ...],
    iterations: int | None,
    evaluations: int | None,
    seed: int | None,
    dim: int | None,
    composite_data: str | None,
    options: tuple[str, ...],
    polish: bool,
    workers: int,
    as_json: bool,
) -> None:
    """Run one strategy on one problem: a name from `swarmkit list`, or file.py:Name.

    It prints the best point or, for a problem with several objectives, the front. The exit code is 1 if
    no feasible point was found.
    """
    from swarmkit.runners.minimize import minimize

    flagged = {key: value for key, value in (("dim", dim), ("data", composite_data)) if value is not None}
    problem = get_problem(name, **assignments(options) | flagged)
    if evaluations is None and iterations is None:
        evaluations = DEFAULT_EVALUATIONS
    try:
        result = minimize(
            problem,
            strategy=get_strategy(strategy, **assignments(parameters)),
            max_iterations=iterations,
            max_evaluations=evaluations,
            seed=seed,
            polish=polish,
            workers=workers,
            history=False,
        )
        several = len(result.optimizer.objectives) > 1
        report = _front_report(name, result) if several else _best_report(name, problem, result)
    except SwarmkitError:
        raise
    except Exception as error:
        raise SwarmkitError(f"the problem {name} failed with {format_exception(error)}") from error
    if as_json:
        echo_json(report)
    else:
        click.echo(_front_as_text(report) if several else _best_as_text(json_ready(report), result.params))
    if not report["feasible"]:
        least = "" if several else f": the least violation is {report['violation']:g}"
        raise SwarmkitError(f"no feasible point was found{least}")


def _report(name: str, result: Any, findings: dict[str, Any]) -> dict[str, Any]:
    strategy = result.optimizer.strategy
    return {
        "problem": name,
        "strategy": strategy_name(strategy),
        "strategy_title": strategy.title,
        **findings,
        "evaluations": result.nfev,
        "iterations": result.nit,
        "seed": result.seed,
    }


def _best_report(name: str, problem: Problem, result: Any) -> dict[str, Any]:
    if result.x is None:
        raise SwarmkitError(f"all {result.nfev} evaluations of {name} failed")
    value, violation = result.fun, result.violation
    if (checked := problem.verify(result.x)) is not None:
        value, violation = checked.values[0], checked.violations[0]
    findings = {
        "value": value,
        "violation": violation,
        "feasible": bool(violation == 0),
        "best_known": problem.best_known,
    }
    return _report(name, result, findings) | {"x": result.x, "details": problem.describe(result.x)}


def _front_report(name: str, result: Any) -> dict[str, Any]:
    front = [{"values": one.values, "x": one.x, "params": one.params} for one in result.optimizer.front]
    findings = {"objectives": result.optimizer.objectives, "feasible": bool(front)}
    return _report(name, result, findings) | {"front": front}


def _front_as_text(report: dict[str, Any]) -> str:
    """The summary, and points of the front from one end to the other."""
    front, names = report["front"], list(report["objectives"])
    summary = _summary(report | {"front": f"{len(front)} point{'' if len(front) == 1 else 's'}"})
    if not front:
        return summary
    places = np.linspace(0, len(front) - 1, min(len(front), MAX_POINTS_SHOWN)).round().astype(int)
    variables = list(front[0]["params"])[:MAX_VARIABLES_SHOWN]
    rows = [[*front[place]["values"], *map(front[place]["params"].get, variables)] for place in places]
    cells = [[f"{one:.6g}" if isinstance(one, float) else str(one) for one in row] for row in rows]
    parts = [summary, tabulate(cells, names + variables, disable_numparse=True)]
    if len(places) < len(front) or len(variables) < len(front[0]["params"]):
        parts.append("This is a part of the front: --json gives every point, with all its variables.")
    return "\n\n".join(parts)


def _best_as_text(report: dict[str, Any], params: dict[str, Any]) -> str:
    details = report.pop("details")
    del report["x"]
    extras = {key: value for key, value in details.items() if key not in params and key not in report}
    return "\n\n".join([_summary(report), *(_table(part) for part in (params, extras) if part)])


def _summary(report: dict[str, Any]) -> str:
    known = {key: value for key, value in report.items() if value is not None}
    if title := known.pop("strategy_title"):
        known["strategy"] += f" ({title})"
    return _table(known)


def _table(pairs: dict[str, Any]) -> str:
    rows = [(key, _text(value)) for key, value in pairs.items()]
    return tabulate(rows, tablefmt="plain", disable_numparse=True)


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, dict):
        return ", ".join(f"{key} {_text(one)}" for key, one in value.items()) or "none"
    if isinstance(value, list):
        return ("\n" if value and isinstance(value[0], dict) else ", ").join(map(_text, value)) or "none"
    return f"{value:.10g}" if isinstance(value, float) else str(value)
