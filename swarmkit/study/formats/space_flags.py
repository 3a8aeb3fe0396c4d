"""Variables, objectives and starting points, as they are typed on the command line."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

from swarmkit.errors import InputError, short_repr
from swarmkit.io.numbers import is_percentage, plain_number
from swarmkit.space.variables import Choice, Integer, Real, Variable

from .cells import options_shown

TYPES = {"real": "real", "float": "real", "log": "log", "integer": "integer", "int": "integer"}
TYPES |= {"choice": "choice", "categorical": "choice"}
GOALS = {word: word[:3] for goal in ("min", "max") for word in (goal, f"{goal}imize", f"{goal}imise")}

_FORMS = "write x=-5:5, x=20:80:step=5, x=1e-3:10:log, x=1:20:int or x=steel,copper"
_STEP = re.compile(r"step\s*=\s*(.*)", re.IGNORECASE | re.DOTALL)
_ORDER = re.compile(r":\s*+(un)?ordered$", re.IGNORECASE)
_STARTS_AS_A_RANGE = re.compile(r"[-+−\d.,eE%\s]++:|-?inf\s*+:")
_RATIOS = re.compile(r"[\d.]++(:[\d.]++)++(\s*+,\s*+[\d.]++(:[\d.]++)++)++")
_LOCANT = r"(?:\d{1,2}|[NOS])['′]{0,3}"
_OPTION_TOKENS = re.compile(
    r"""(?:^|(?<=,))\s*+(?:"[^"]*+"|'[^']*+')(?=\s*+(?:,|$))"""
    rf"|(?<![\w.]){_LOCANT}(?:,{_LOCANT}){{1,9}}-(?=[^\W\d]|[(\[])"  # as in 1,4-dioxane
    r"|(?P<open>[(\[{])|(?P<close>[)\]}])|(?P<comma>,)"
)


def ranged(is_integer: bool, low: Any, high: Any, log: bool, step: Any) -> Variable:
    """A real or an integer, from numbers that may be given as text. `step` may be `None`."""
    texts = [one for one in (low, high, step) if one is not None and typed_number(one) != 0]
    if len({isinstance(one, str) and is_percentage(one) for one in texts}) > 1:
        raise InputError("5% is 0.05: write the bounds and the step all with %, or all without")
    low, high, step = map(typed_number, (low, high, step))
    if is_integer:
        return Integer(low, high, log, step=1 if step is None else step)
    return Real(low, high, log, step=step)


def typed_number(given: Any) -> Any:
    """Text as the number that it holds. Anything else is left for the variable to refuse."""
    number = plain_number(given) if isinstance(given, str) else None
    return given if number is None else number


def parse_objectives(texts: Iterable[str], maximize: bool) -> dict[str, str]:
    """The goal of each objective, from texts such as `mass` and `gain:max`."""
    objectives = {}
    for text in texts:
        name, colon, word = (part.strip() for part in text.rpartition(":"))
        name, goal = (name, GOALS.get(word.lower())) if colon else (word, "max" if maximize else "min")
        if not name or goal is None or "," in name or "=" in name or name in objectives:
            raise InputError(
                f"name each objective once and by itself, as in mass or gain:max, not {short_repr(text)}"
            )
        objectives[name] = goal
    return objectives


def parse_variables(texts: Iterable[str], present: Mapping[str, Variable] = {}) -> dict[str, Any]:
    """The variables that the `--var` flags describe.

    For one that is `present` in a study already, two bare bounds give a pair, which keeps its kind and its
    step, and one value fixes it.
    """
    variables = {}
    for text in texts:
        name, equals, form = (part.strip() for part in text.partition("="))
        try:
            if not name or not equals:
                raise InputError(_FORMS)
            if name in variables:
                raise InputError(f"the variable {short_repr(name)} is given twice")
            variables[name] = _revised(form, present[name]) if name in present else _from_text(form)
        except InputError as error:
            raise InputError(f"--var {short_repr(text)}: {error}") from None
    return variables


def _revised(form: str, present: Variable) -> Any:
    if isinstance(present, Choice):
        if _ORDER.search(form) or form.lower().startswith("choice:"):
            return _from_text(form)
        if (
            len(options := _split_options(form)) == 1
            and _STARTS_AS_A_RANGE.match(form)
            and form not in present.options
        ):
            return _from_text(form)
        return Choice([typed_value(text, present) for text in options], ordered=present.ordered)
    bounds = [plain_number(part.strip()) for part in form.split(":")]
    if len(bounds) > 2 or None in bounds or (len(bounds) == 1 and "," in form):
        return _from_text(form)
    return bounds[0], bounds[-1]


def _from_text(form: str) -> Variable:
    order = _ORDER.search(form)
    form, ordered = (form[: order.start()], not order[1]) if order else (form, None)
    parts = [part.strip() for part in form.split(":")]
    words = [TYPES.get(part.lower()) for part in parts]
    if words[0] == "choice" and len(parts) > 1:
        return _choice(form.partition(":")[2], ordered)
    if _lists_options(form) and not words[0]:
        return _choice(form, ordered)
    kinds = [word for word in words if word]
    steps = [match[1] for match in map(_STEP.fullmatch, parts) if match]
    bounds = [part for part, word in zip(parts, words, strict=True) if not word and not _STEP.fullmatch(part)]
    if order or len(bounds) != 2 or len(steps) > 1 or "choice" in kinds or {"real", "integer"} <= set(kinds):
        raise InputError(_FORMS)
    return ranged("integer" in kinds, bounds[0], bounds[1], "log" in kinds, steps[0] if steps else None)


def _lists_options(form: str) -> bool:
    """`EtOH:H2O,THF` and `1:1,2:1` do, but `0,5:1,5` is a range with decimal commas."""
    if _STARTS_AS_A_RANGE.match(form):
        return bool(_RATIOS.fullmatch(form))
    return len(_split_options(form)) > 1


def _split_options(form: str) -> list[str]:
    """Split at the commas that are outside quotes and brackets, and are no part of a chemical name."""
    options, start, depth = [], 0, 0
    for match in _OPTION_TOKENS.finditer(form):
        if match.lastgroup == "comma" and not depth:
            options.append(form[start : match.start()])
            start = match.end()
        depth = max(depth + {"open": 1, "close": -1}.get(match.lastgroup or "", 0), 0)
    rest = form[start:].split(",") if depth else [form[start:]]  # a bracket that never closes is just text
    return [text.strip() for text in (*options, *rest)]


def _choice(form: str, ordered: bool | None) -> Choice:
    texts = _split_options(form)
    if not all(texts):
        raise InputError("an option is empty: separate the options with single commas")
    return Choice([_option(text) for text in texts], ordered=ordered)


def _option(text: str) -> Any:
    if len(text) > 2 and text[0] == text[-1] and text[0] in "\"'":
        return text[1:-1]
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    if re.fullmatch(r"-?(0|[1-9][0-9]{0,14})", text):
        return int(text)
    is_real = re.fullmatch(r"-?(0|[1-9][0-9]{0,14})(\.[0-9]+)?([eE][+-]?[0-9]+)?", text)
    return float(text) if is_real and math.isfinite(float(text)) else text


def parse_point(text: str, space: Mapping[str, Variable]) -> dict[str, Any]:
    """The starting point that an `--x0` flag describes, as in `x=1.5,material=steel`."""
    point, last = dict[str, str](), ""
    for part in re.split(r",(?=[^,=]*+=)", text):
        name, equals, value = (piece.strip() for piece in part.partition("="))
        if name not in space and isinstance(space.get(last), Choice):  # an option may hold both , and =
            point[last] += f",{part}"
            continue
        if not equals or name in point:
            raise InputError(f"--x0 must name each variable once, as in x=1.5,y=2, not {short_repr(text)}")
        point[name], last = value, name
    return typed_point(point, space)


def typed_point(point: Mapping[str, Any], space: Mapping[str, Variable]) -> dict[str, Any]:
    """A point whose values may be text, with the numbers and options that the text stands for."""
    return {name: typed_value(value, space.get(name)) for name, value in point.items()}


def typed_value(value: Any, variable: Variable | None) -> Any:
    """The number or the option that a text stands for."""
    if not isinstance(variable, Choice):
        return typed_number(value)
    if not isinstance(value, str) or value in variable.options:
        return value
    if (option := _option(value)) in variable.options:
        return option
    return shown[0] if len(shown := options_shown(value, variable.options)) == 1 else option


def parse_conditions(texts: Iterable[str]) -> dict[str, str | None]:
    """The conditions that the `--when` flags give, by variable. `none` lifts one."""
    conditions: dict[str, str | None] = {}
    for text in texts:
        name, colon, condition = (part.strip() for part in text.partition(":"))
        if not name or not colon or name in conditions:
            raise InputError(
                f"""--when names each variable once, as in "dose: additive != 'none'", """
                f"not {short_repr(text)}"
            )
        conditions[name] = None if condition in ("", "none") else condition
    return conditions
