"""A space file: the variables and the options of a study, in TOML."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from swarmkit.errors import InputError, did_you_mean, short_repr
from swarmkit.io.text import PathLike, file_name, read_toml
from swarmkit.machine.options import Options
from swarmkit.space.variables import Choice, Real, Variable
from swarmkit.validation import check_bool

from .space_flags import GOALS, TYPES, parse_objectives, ranged, typed_number

_KEYS = {key: key for key in ("type", "low", "high", "step", "log", "options", "ordered")}
_KEYS |= {"min": "low", "max": "high", "choices": "options"}
_SETTINGS = {key: key for key in ("variables", "strategy", "along", "sigma", *Options.__annotations__)}
_SETTINGS |= {"maximise": "maximize", "async": "asynchronous", "objective": "objectives"}
_SETTINGS |= {"evaluations": "max_evaluations", "iterations": "max_iterations", "limit": "limits"}
_NUMBERS = {"max_evaluations", "max_iterations", "seed", "target", "penalty", "patience"}
_EXAMPLES: list[tuple[str, Any, str]] = [
    ("fit", Path | dict, '{ ph = 7 } or "measured.csv"'),
    ("along", str, '"time"'),
    ("candidates", Path | list | dict, '"stock.csv"'),
    ("when", dict, """{ dose = "additive != 'none'" }"""),
]

NEEDS_VARIABLES = "it needs a [variables] table, with a line such as x = [-5, 5] for each"


class SpaceFile(NamedTuple):
    """What a space file sets."""

    variables: dict[str, Any]
    strategy: str | None
    options: dict[str, Any]
    """As `Study.create` takes them; but `x0` may hold text, and `fit` and `candidates` may be paths."""


def read_space(path: PathLike) -> SpaceFile:
    """Read a space file, or standard input for `-`.

    Raises:
        InputError: If it is not TOML, or a key or a variable is not acceptable.
    """
    table = read_toml(path)
    try:
        has_heading = any(key.strip().lower() == "variables" for key in table)
        if not has_heading and not (table and all(map(_is_option, table, table.values()))):
            table = {"variables": table}
        settings = _known_keys(table, _SETTINGS)
        given, strategy = settings.pop("variables", None), settings.pop("strategy", None)
        if given is not None and not (given and isinstance(given, dict)):
            raise InputError(NEEDS_VARIABLES)
        variables = {name: _from_table(name, one) for name, one in (given or {}).items()}
        if not isinstance(strategy, str | None) or ":" in (
            strategy or ""
        ):  # a file must not make us run code
            raise InputError(
                f"strategy must be a name from `swarmkit list`, not {short_repr(strategy)}: "
                "give one of your own with --strategy"
            )
        return SpaceFile(variables, strategy, _options(settings, Path(path).parent))
    except InputError as error:
        raise InputError(f"{file_name(path)}: {error}") from None


def _known_keys(table: Mapping[str, Any], known: Mapping[str, str]) -> dict[str, Any]:
    found = {}
    for given, value in table.items():
        key = known.get(given.strip().lower())
        if key is None:
            names = ", ".join(map(repr, dict.fromkeys(known.values())))
            raise InputError(
                f"there is no key {short_repr(given)}{did_you_mean(given, known)}: the keys are {names}"
            )
        if key in found:
            raise InputError(f"{key} is given twice")
        found[key] = value
    return found


def _options(options: dict[str, Any], folder: Path) -> dict[str, Any]:
    """The options as `Study.create` takes them, which checks the rest."""
    for key in options.keys() & _NUMBERS:
        options[key] = typed_number(options[key])
    for key in options.keys() & {"maximize", "asynchronous", "noisy", "history"}:
        check_bool(key, options[key])
    if not options.get("history", True):
        raise InputError("a study always keeps its history: leave history out")
    for key in options.keys() & {"x0", "require", "limits"}:
        options[key] = options[key] if isinstance(options[key], list) else [options[key]]
    if not all(isinstance(point, dict) for point in options.get("x0", ())):
        raise InputError(
            f"each point of x0 must be a table from name to value, not {short_repr(options['x0'])}"
        )
    if isinstance(fit := options.get("fit"), dict):
        options |= _fit_options(fit)
    for key in options.keys() & {"fit", "candidates"}:
        options[key] = folder / options[key] if isinstance(options[key], str) else options[key]
    for key, kind, example in _EXAMPLES:
        if key in options and not isinstance(options[key], kind):
            raise InputError(f"write {key} as in {key} = {example}, not {short_repr(options[key])}")
    goals = options.get("objectives")
    if isinstance(goals, dict):
        options["objectives"] = {
            name: GOALS.get(str(goal).strip().lower(), goal) for name, goal in goals.items()
        }
    elif isinstance(goals, str) or (isinstance(goals, list) and all(isinstance(one, str) for one in goals)):
        texts = [goals] if isinstance(goals, str) else goals
        named = parse_objectives(texts, options.get("maximize", False))
        # Bare names leave the direction to maximize, which a flag may still set.
        options["objectives"] = named if any(":" in text for text in texts) else list(named)
    return options


def _fit_options(fit: dict[str, Any]) -> dict[str, Any]:
    """The table `fit` holds the measurements, or has them under `measured` as `Fit` does."""
    options = {
        key: fit.pop(key) for key, kind in (("along", str), ("sigma", dict)) if isinstance(fit.get(key), kind)
    }
    if not isinstance(fit.get("measured"), dict | str) or not fit.keys() <= {"measured", "sigma"}:
        return options | {"fit": fit}
    return options | {"fit": fit.pop("measured")} | fit


def _is_option(name: str, given: Any) -> bool:
    """Is this line of the file an option? A variable may have an option's name."""
    key = _SETTINGS.get(name.strip().lower())
    if key is None or not isinstance(given, list | dict):
        return key is not None
    if key in ("require", "limits"):
        return any(sign in str(given) for sign in ("=", "≤", "≥", " < ", " > "))
    if key in ("fit", "when", "candidates"):
        is_variable = isinstance(given, list) or all(one.strip().lower() in _KEYS for one in given)
        return not is_variable or any(isinstance(one, dict) for one in given)
    return name.strip().lower() == "objectives" and all(
        isinstance(one, str) for one in (given.values() if isinstance(given, dict) else given)
    )


def _from_table(name: str, given: Any) -> Variable:
    try:
        if _is_option(name, given):
            raise InputError("this setting belongs at the top of the file, above a line with [variables]")
        if isinstance(given, list):
            texts = [one for one in given if isinstance(one, str)]
            if len(given) == 2 and not texts:
                return Real(*given)
            # ["304", "316"] are two texts, but [0, "5"] may be a range.
            if len(texts) == len(given) or (texts and len(given) > 2):
                return Choice(given)
        if not isinstance(given, dict):
            raise InputError(
                f'expected [low, high], {{ low = 1, high = 9, type = "integer" }} or {{ options = [...] }}, '
                f"with points for decimals, not {short_repr(given)}"
            )
        return _from_keys(_known_keys(given, _KEYS))
    except InputError as error:
        raise InputError(f"variable {short_repr(name)}: {error}") from None


def _from_keys(keys: dict[str, Any]) -> Variable:
    word = keys.pop("type", "choice" if "options" in keys else "real")
    kind = TYPES.get(word.strip().lower()) if isinstance(word, str) else None
    if kind is None:
        raise InputError(f"type must be real, integer or choice, not {short_repr(word)}")
    log, step = check_bool("log", keys.pop("log", False)), keys.pop("step", None)
    ordered = keys.pop("ordered", None) if kind == "choice" else None
    needed = ["options"] if kind == "choice" else ["low", "high"]
    if set(keys) != set(needed):
        raise InputError(f"this type takes {' and '.join(needed)}, not {' and '.join(keys) or 'nothing'}")
    if kind != "choice":
        return ranged(kind == "integer", keys["low"], keys["high"], log or kind == "log", step)
    if log or step is not None:
        raise InputError("a choice has no log scale and no step")
    if not isinstance(keys["options"], list):
        raise InputError(f"options must be a list, not {short_repr(keys['options'])}")
    return Choice(keys["options"], ordered=ordered)
