"""`swarmkit opf`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from swarmkit.cli.options import (
    assignments,
    echo_json,
    json_option,
    seed_option,
    set_option,
    strategy_option,
    verbose_option,
)
from swarmkit.documents.cells import listed
from swarmkit.errors import InputError, SwarmkitError
from swarmkit.io.targets import PLOT_SUFFIXES, checked_target

if TYPE_CHECKING:
    from .opf.solution import Solution

_MAX_NAMED = 6
_INTERRUPTED = 130  # the shell's exit code for Ctrl-C


@click.command()
@click.argument("case")
@click.option(
    "--objective",
    default="cost",
    show_default=True,
    help="cost, vd, lindex, loss or emission; a sum such as 'cost + 200*vd'; FILE.py:FUNCTION; or several, "
    "as in 'cost,vd', for a front. A standard study has its own default.",
)
@click.option(
    "--evaluations",
    "max_evaluations",
    type=int,
    metavar="N",
    help="At most so many candidates; by default 20,000 or more, by the controls.",
)
@click.option(
    "--max-seconds", type=float, metavar="S", help="End the search after so long, with its best point."
)
@seed_option
@strategy_option
@set_option
@click.option(
    "--polish/--no-polish", default=True, help="Refine the best point with a local solver (the default)."
)
@click.option(
    "--engine", default="fast", show_default=True, help="The power flow of the search: fast or pypower."
)
@click.option(
    "--workers", type=int, default=1, metavar="N", help="Processes that evaluate; -1 for all cores."
)
@click.option(
    "--verify", metavar="FILE", help="Check this solution (.m, .mat or .json) instead of searching."
)
@click.option(
    "--save-case", metavar="FILE", help="Write the solved case (.m or .mat); of a front, the compromise."
)
@click.option("--save-front", metavar="FILE", help="Write the front of several objectives (.csv).")
@click.option("--plot", metavar="FILE", help="Draw the solution (.png, .svg or .pdf).")
@json_option
@verbose_option
@click.pass_context
def opf(
    context: click.Context,
    /,
    case: str,
    objective: str,
    parameters: tuple[str, ...],
    verify: str | None,
    save_case: str | None,
    save_front: str | None,
    plot: str | None,
    as_json: bool,
    **search: Any,
) -> None:
    """Solve the optimal power flow of a case.

    CASE is a MATPOWER .m or .mat file, the name of a case such as case30, or a TOML file that adds controls,
    sites, switches, outages and links to one. It may also name a standard study, such as feeder33-sites.
    PYPOWER checks every answer, and the exit code is 1 if it is not feasible. After Ctrl-C, the best point so
    far is checked, printed and saved, and the exit code is 130.
    """
    from swarmkit.plugins.registry import get_strategy

    from .io.saving import CASE_SUFFIXES, FRONT_SUFFIXES
    from .opf.solving import solve_opf, verify_opf
    from .references import with_functions
    from .standard import DEFAULT_OBJECTIVE

    # Before the search, so that a mistyped name does not cost its result.
    if plot is not None:
        checked_target(plot, PLOT_SUFFIXES)
    if save_front is not None:
        checked_target(save_front, FRONT_SUFFIXES)
        if "," not in objective:
            raise InputError("--save-front needs several objectives, as in --objective cost,vd")
    if save_case is not None and checked_target(save_case, CASE_SUFFIXES).exists():
        _refuse_overwriting(Path(save_case), case, verify)
    stated = [
        option
        for option in context.command.params
        if context.get_parameter_source(str(option.name)) is not ParameterSource.DEFAULT
    ]
    goal = with_functions(objective) if "objective" in (one.name for one in stated) else DEFAULT_OBJECTIVE
    is_interrupted = False
    if verify is None:
        if parameters:
            search["strategy"] = get_strategy(search["strategy"], **assignments(parameters))
        try:
            solution = solve_opf(case, goal, **search)
        except KeyboardInterrupt as interrupt:
            if (best := getattr(interrupt, "partial_result", None)) is None:
                raise
            solution, is_interrupted = best, True
    else:
        for option in (one for one in stated if one.name in (*search, "parameters", "save_front")):
            flags = "/".join(option.opts + option.secondary_opts)
            raise InputError(f"--verify does not search: leave out {flags}")
        solution = verify_opf(case, verify, goal)
    if as_json:
        echo_json(_as_json(solution))
    else:
        click.echo(str(solution))
    if save_case is not None and solution.details["converged"]:
        solution.save_case(save_case)
    if save_front is not None and solution.front:
        solution.save_front(save_front)
    if plot is not None and solution.details["converged"]:
        solution.plot(plot)
    if is_interrupted:
        click.echo(
            f"Interrupted: this is the best point of the first {solution.evaluations} evaluations.", err=True
        )
        context.exit(_INTERRUPTED)
    if not solution.feasible:
        raise SwarmkitError(_why_not(solution, verify))


def _as_json(solution: "Solution") -> dict[str, Any]:
    several = len(solution.values) > 1
    keys = ("values" if several else "value", "violation", "feasible", "evaluations", "seed", "x", "details")
    report = {key: getattr(solution, key) for key in keys}
    if several and solution.x is not None:
        report["front"] = [
            {
                "values": one.values,
                "compromise": one.details is solution.details,
                "x": one.x,
                "details": one.details,
            }
            for one in solution.front
        ]
    return report


def _refuse_overwriting(target: Path, case: str, verify: str | None) -> None:
    from .io.reading import files_of

    if any(source.exists() and source.samefile(target) for source in [*files_of(case), Path(verify or "")]):
        raise InputError(f"--save-case would overwrite the input {target}: name another file")


def _why_not(solution: "Solution", verify: str | None) -> str:
    opening = f"no feasible point was found in {solution.evaluations} evaluations"
    if solution.evaluations is None:
        opening = f"{verify} is not feasible" if verify else "the case has no controls, and is not feasible"
    if not solution.details["converged"]:
        return f"{opening}: the power flow does not converge"
    names = [limit["limit"] for limit in solution.details["broken"]]
    return f"{opening}. Broken limits: {listed(names, _MAX_NAMED)}"
