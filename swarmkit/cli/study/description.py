"""The flags that describe a study, which `new` and `revise` share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from swarmkit.cli.options import STRATEGY_HELP, set_option
from swarmkit.core.fit import Fit
from swarmkit.errors import InputError, short_repr
from swarmkit.io.numbers import plain_number
from swarmkit.machine.settings import Settings
from swarmkit.space.limits import parse_limit
from swarmkit.space.space import Space, conditions_of, revised_space
from swarmkit.study.formats.curves import curve_in, fit_of, read_measured
from swarmkit.study.formats.designs import read_candidates
from swarmkit.study.formats.results_file import ReadOptions
from swarmkit.study.formats.space_file import SpaceFile, read_space
from swarmkit.study.formats.space_flags import parse_conditions, parse_objectives, parse_variables

from .options import reading_options

_NONE = "none"
"""In place of a flag's value, it removes the setting."""


def _or_none(number: Callable[[str], Any]) -> Callable[[str], Any]:
    return lambda text: text if text == _NONE else number(text)


def _repeatable(flag: str, name: str, metavar: str, text: str) -> Any:
    return click.option(flag, name, multiple=True, metavar=metavar, help=f"{text} Repeatable.")


_OPTIONS = (
    _repeatable(
        "--var",
        "variables",
        "NAME=RANGE",
        "x=-5:5, x=20:80:step=5, x=1e-3:10:log, x=1:20:int, x=steel,copper or x=low,mid,high:ordered.",
    ),
    click.option("--space", "space_file", metavar="FILE", help="The variables and options, in a TOML file."),
    click.option("--candidates", metavar="FILE", help="Ask only for the designs in this table."),
    _repeatable("--require", "require", "RULE", 'A rule that every candidate keeps, such as "a + b <= 1".'),
    _repeatable(
        "--when",
        "when",
        "'NAME: CONDITION'",
        """A variable that exists only under a condition, as in "dose: additive != 'none'".""",
    ),
    _repeatable("--objective", "objectives", "NAME[:max]", "Name an output to minimise, or to maximise."),
    click.option("--maximize/--minimize", default=None, help="Look for the greatest value, or the least."),
    _repeatable("--limit", "limits", "LIMIT", 'A limit on a measured output, such as "haze <= 3".'),
    _repeatable(
        "--fit",
        "fit",
        "NAME=V|FILE",
        "Match an output to a number, or outputs to the columns of a table; sigma.NAME is a scatter.",
    ),
    click.option("--along", metavar="NAME", help="The column of --fit, such as time, to interpolate along."),
    click.option(
        "--evaluations", "max_evaluations", type=int, metavar="N", help="Stop after so many evaluations."
    ),
    click.option(
        "--iterations", "max_iterations", type=int, metavar="N", help="Stop after so many iterations."
    ),
    click.option(
        "--target",
        type=_or_none(click.FLOAT),
        metavar="V",
        help="Stop once a feasible result is this good.",
    ),
    click.option(
        "--patience",
        type=_or_none(click.INT),
        metavar="N",
        help="Stop after so many results without a gain.",
    ),
    click.option(
        "--async/--rounds",
        "asynchronous",
        default=None,
        help="Never wait: `ask -n N` gives N, whatever is still out. A new study works in rounds by default.",
    ),
    click.option(
        "--noisy/--exact", default=None, help="Results scatter: repeat designs, and estimate which is best."
    ),
    click.option(
        "--penalty",
        type=_or_none(click.FLOAT),
        metavar="P",
        help="Steer by value + P * violation^2, not by feasibility first.",
    ),
    click.option("--strategy", metavar="S", help=f"{STRATEGY_HELP} A new study has auto by default."),
    set_option,
    reading_options,
)


def description_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the flags. The command gets `parameters` for its strategy, and passes the rest to `described`."""
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def described(
    settings: Settings | None,
    *,
    variables: tuple[str, ...],
    space_file: str | None,
    strategy: str | None,
    reading: ReadOptions,
    objectives: tuple[str, ...],
    when: tuple[str, ...],
    fit: tuple[str, ...],
    candidates: str | None,
    **flags: Any,
) -> SpaceFile:
    """What the flags and the space file set, with the files that they name read.

    A flag replaces the file's option, but rules, limits and conditions add to the file's.

    Args:
        settings: Those that the study has so far, if it exists.
    """
    present = None if settings is None else settings.space
    if variables and space_file is not None:
        raise InputError("give the variables either with --var, as in --var x=-5:5, or with --space FILE")
    given = (
        read_space(space_file)
        if space_file
        else SpaceFile(parse_variables(variables, present or {}), None, {})
    )
    options = given.options
    for name in ("require", "limits"):
        if texts := flags.pop(name):
            options[name] = [
                *options.get(name, ()),
                *(text for text in texts if text.strip() not in ("", _NONE)),
            ]
    options |= {name: None if one == _NONE else one for name, one in flags.items() if one is not None}
    if objectives:
        options["objectives"] = parse_objectives(objectives, options.get("maximize", False))
    if when == (_NONE,):
        options["when"] = None
    elif when:
        options["when"] = options.get("when", {}) | parse_conditions(when)
    _read_fit(options, fit, reading, None if settings is None else settings.fit)
    if candidates is not None:
        options["candidates"] = None if candidates == _NONE else Path(candidates)
    space = given.variables
    if isinstance(options.get("candidates"), Path):
        space = _read_candidates(options, space, present, reading)
    return SpaceFile(space, strategy or given.strategy, options)


def _read_fit(
    options: dict[str, Any], texts: tuple[str, ...], reading: ReadOptions, present: Fit | None
) -> None:
    """Put the fit into the options. The study's axis and measurements stay unless others are named."""
    keeps_axis = "along" not in options
    along, sigma, measured = options.pop("along", None), options.pop("sigma", None), dict[str, Any]()
    sources = [_fit_source(text) for text in texts] or [options[key] for key in options.keys() & {"fit"}]
    for source in sources:
        columns = (
            read_measured(reading.open(source), along, reading.sheet) if isinstance(source, Path) else source
        )
        if twice := columns.keys() & measured.keys():
            raise InputError(f"--fit gives {short_repr(min(twice))} twice: put all curves in one table")
        measured |= columns
    if sources:
        if keeps_axis and present is not None and present.along in measured:
            along = present.along
        options["fit"] = fit_of(measured, along, sigma)
    elif present is not None and (sigma or not keeps_axis):
        options["fit"] = Fit(present.measured, sigma or present.sigma, present.along if keeps_axis else along)
    elif along or sigma:
        raise InputError("--along and sigma belong to a fit: give --fit FILE too")


def _fit_source(text: str) -> Path | dict[str, Any]:
    name, equals, value = (part.strip() for part in text.rpartition("="))
    numbers = curve_in(value) or plain_number(value)
    if name and numbers is not None:
        return {name: numbers}
    if equals and not Path(text).suffix[1:].isalpha():
        raise InputError(f"--fit takes a file, or a number by name as in ph=7, not {short_repr(text)}")
    return Path(text)


def _read_candidates(
    options: dict[str, Any], variables: dict[str, Any], present: Space | None, reading: ReadOptions
) -> dict[str, Any]:
    """Put the listed designs into the options, and return the variables that go with them."""
    limited = (parse_limit(text).name for text in options.get("limits", ()))
    outputs = [
        *options.get("objectives", ["value"]),
        *limited,
        *(options["fit"].measured if "fit" in options else ()),
    ]
    space = variables if present is None else revised_space(present, variables)
    conditional = [*(options.get("when") or ()), *(conditions_of(present) if present else ())]
    found, options["candidates"] = read_candidates(
        reading.open(options["candidates"]), space, outputs, conditional, reading.sheet
    )
    return found if present is None else variables
