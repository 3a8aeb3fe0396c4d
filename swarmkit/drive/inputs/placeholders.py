"""Texts with `{name}` in them: what is filled in, what stays, and what is refused as a likely mistake."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from swarmkit.errors import InputError, short_repr
from swarmkit.space.space import Space
from swarmkit.space.variables import Choice

OWN_NAMES = ("id", "here")

# JavaScript's `const { x } = params` takes an object apart.
_BRACES = re.compile(r"(?!(?:(?<=const )|(?<=let )|(?<=var ))\{ )\{([^{}\n]++)\}")
_MAX_EXPRESSION = 200
_PYTHON_FORMAT = re.compile(r"[<>^]?[+ -]?#?0?(\d{0,3})(\.\d{1,3})?[deEfFgGs]?", re.ASCII)
_FORTRAN_FORMAT = re.compile(r"(ES|[DEFGI])([1-9]\d{0,2})(?:\.(\d{1,2}))?", re.IGNORECASE | re.ASCII)
_ARITHMETIC = re.compile(r"[\w\s.+\-*/^()\[\],%|!]++")
# Statements, and lists of names, are a program's own code: `{print t}`, `{n++}`, `{t, n}`.
_CODE = re.compile(
    r"\w\s++\w|\+\+|--|\b(?:printf?|return|exit)\b|^[\s,]*+[^\W\d]\w*+(?:\s*+,\s*+[^\W\d]\w*+)++[\s,]*+$"
)
# What follows the colon in a dict of YAML, Python, JavaScript or jq, and never in a format.
_DICT_VALUE = re.compile(r"""\s*+$|\s++[^.%\s]|\s*+(?:["'\[($]|\.[^\W\d]|true|false|null)""")
_PYTHON_FORMATTING = re.compile(r"""\bf["']|\.format\(""")
_LANGUAGE_OF_BRACES = re.compile(r"\.(?:cir|sp|spice|net|tcl|lua|tex|c|cpp|h|m|wl)\Z", re.IGNORECASE)
# Dakota's `{w = 1.0}`, which gives a default. In some languages, that is a table or a block of code.
_WITH_DEFAULT = re.compile(
    r"""\s*+(\w++)\s*+=\s*+(?:[-+]?[\d.]++(?:[eEdD][-+]?\d++)?|"[^"]*+"|'[^']*+')\s*+"""
)
_LANGUAGE_OF_ASSIGNMENTS = re.compile(r"\.(?:toml|lua|tex|awk|r|sh|ps1|tf|hcl|conf)\Z", re.IGNORECASE)
_BEFORE_CODE = re.compile(r"(?:\$|(?:BEGIN|END|else|\))[ \t]*+)\Z")
COMMAND = "the command"
_WORD = re.compile(r"(?<![\w.])[^\W\d]\w*+")
# The ways in which a program gets a `t` of its own. `t = {t}` is one; `t = {t*2}` and `--t={t}` are none.
# Its lines match an assignment, one to several names, a function's arguments, a loop, a shell's `read`, and
# SPICE's `.param t 5`.
_BINDING = re.compile(
    r"(?<![\w-])(\w++)[ \t]*+(?:=|:=|<-)[ \t]*+(?![=}]|\$?\{(?!\1(?::[\d.]*+[defgEFG]?)?\}))"
    r"|(?:^|[;(\[])[ \t]*+(\w++(?:[ \t]*+,[ \t]*+\w++){1,50}+)[)\]]?[ \t]*+=(?!=)[ \t]*+(?!\{)"
    r"|(?:\b(?:def|function|func)\b[ \t]*+\w*+[ \t]*+\(|\blambda )([\w, ]{1,200}+)"
    r"|\bfor[ (]++([\w,]++(?: (?!in\b)[\w,]++){0,50}+) in\b"
    r"|(?:^|[;|]|\bwhile)[ \t]*+read (?:-r )?([\w ]{1,200}+)(?:[;<]|$)"
    r"|^[ \t]*+\.(?i:param)[ \t]++(\w++)[ \t]++(?!=)",
    re.MULTILINE,
)


class Placeholder(NamedTuple):
    """A name in braces, and how its value is written."""

    name: str
    form: str
    """A format of Python's, in which the type may also be Fortran's `D`."""
    written: str
    is_fortran: bool = False
    default: str = "null"
    """What an inactive variable becomes."""

    def filled(self, value: Any) -> str:
        """The value as the program gets it."""
        if value is None:
            layout = _PYTHON_FORMAT.match(self.form)
            return self.default.rjust(int(layout[1] or 0) if layout else 0)
        value = json.dumps(value) if isinstance(value, bool) else value
        try:
            if self.form.endswith("D"):
                return format(value, self.form[:-1] + "E").replace("E", "D")
            return format(value, self.form)
        except (ValueError, TypeError):
            raise InputError(
                f"the format in {self.written} does not suit the value {short_repr(value)}"
            ) from None


class Template:
    """An argument or an input file, parsed once.

    Args:
        text: The text with its placeholders.
        space: The study's variables.
        where: The text's name in messages.
        program: All the texts that the program gets, which may define names of its own. By default, this one.

    Raises:
        InputError: If braces look like a placeholder and cannot be filled.
    """

    def __init__(self, text: str, space: Space, where: str, program: Sequence[str] = ()) -> None:
        self._text, self._space, self.where, self._program = text, space, where, program or [text]
        self._assigned: set[str] | None = None
        self._parts: list[str | Placeholder] = []
        self.foreign: set[str] = set()
        """What stands in the braces that are left as they are."""
        self.warnings: dict[str, None] = {}
        """Each once, in order."""
        self.doubt = ""
        """Why the program may misread a value without failing, and what to write then."""
        self.constants: dict[Placeholder, str] = {}
        """The placeholders whose format writes every value alike, with a remark on each."""
        self.defaults: dict[str, str] = {}
        """The braces in which a name has a default, by that name."""
        meanings: dict[tuple[str, bool, bool], str | Placeholder | None] = {}
        end = 0
        for match in _BRACES.finditer(text):
            start, stop = match.span()
            before, after = text[start - 1 : start], text[stop : stop + 1]
            key = match[1], before == "$", before + after == "{}"
            if name := name_before_default(match, where):
                self.defaults[name] = match[0]
            if name and name in space:
                key = f"={match[1]}", False, False  # apart from the same braces in the program's own code
                meanings[key] = Placeholder(name, "", match[0], default=match[1].partition("=")[2].strip())
            if key not in meanings:
                meanings[key] = self._meaning(*key)
            if (meaning := meanings[key]) is not None:
                self._parts += text[end:start], meaning
                end = stop
        self._parts.append(text[end:])
        self.placeholders = [one for one in meanings.values() if isinstance(one, Placeholder)]
        for placeholder in self.placeholders:
            self._check_format(placeholder)

    def filled(self, values: Mapping[str, Any]) -> str:
        """The text for one candidate."""
        return "".join(one if isinstance(one, str) else one.filled(values[one.name]) for one in self._parts)

    def _meaning(self, inside: str, after_dollar: bool, doubled: bool) -> str | Placeholder | None:
        """A placeholder, a text to put in place of the braces, or `None` to leave them."""
        written, placeholder = f"{{{inside}}}", self._placeholder(inside)
        if placeholder is None:
            if inside[0] == "!" and (self._placeholder(inside[1:]) or self._mentioned(inside[1:])):
                return f"{{{inside[1:]}}}"
            if not after_dollar and (name := self._mentioned(inside)):
                self._object_to(inside, name)
            self.foreign.add(inside)
        elif after_dollar and not inside.endswith(":"):
            if not self._is_assigned(placeholder.name) and ":-" not in inside:  # a shell's default
                raise InputError(
                    f"{self.where} has ${written}: for the value write {written}, "
                    f"for a shell's own variable ${{!{inside}}}, "
                    f"and for a dollar sign before the value ${{{placeholder.name}:}}"
                )
            return None
        elif doubled:
            self._object_to_double_braces(inside)
        return placeholder

    def _object_to_double_braces(self, inside: str) -> None:
        """`{{t}}` is the value in braces, which SPICE, Tcl and C take. But it may be meant as Jinja's."""
        double, single = f"{{{{{inside}}}}}", f"{{{inside.strip()}}}"
        if inside != inside.strip():
            raise InputError(
                f"{self.where} has {double}: write {single}, with single braces. "
                f"For the value inside a pair of braces, write {{ {single} }}"
            )
        if not _LANGUAGE_OF_BRACES.search(self.where):
            warning = f"{double} in {self.where} becomes the value inside a pair of braces"
            self.warnings[f"{warning}; for the value alone, write {single}"] = None
            self.doubt = (
                f"{warning}. Write {single} for the value alone, or {{ {single} }} if braces are meant"
            )

    def _placeholder(self, inside: str) -> Placeholder | None:
        name, _, form = inside.rpartition(":")
        written = f"{{{inside}}}"
        for one, its_form in ((inside, ""), (name, form)):
            if (one in self._space or one in OWN_NAMES) and _PYTHON_FORMAT.fullmatch(its_form):
                return Placeholder(one, its_form, written)
        if inside.strip() in self._space:
            return Placeholder(inside.strip(), "", written)
        name, form = name.strip(), form.strip()
        if name in self._space or name == "id":
            form = form.removeprefix("%")  # as in C
            if _PYTHON_FORMAT.fullmatch(form) and form[-1:].isalpha() and (len(form) > 1 or "%" in inside):
                return Placeholder(name, form, written)
            if fortran := _FORTRAN_FORMAT.fullmatch(form):
                return Placeholder(name, _from_fortran(*fortran.groups()), written, is_fortran=True)
        return None

    def _mentioned(self, inside: str) -> str | None:
        """The variable in braces that hold a format or arithmetic, and not a program's own code."""
        if len(inside) > _MAX_EXPRESSION:
            return None
        expression, colon, form = inside.partition(":")
        if colon and (":" in form or _DICT_VALUE.match(form)):
            return None
        if expression.strip() in self._space:
            return expression.strip()
        if not _ARITHMETIC.fullmatch(expression) or _CODE.search(expression):
            return None
        return next((word for word in _WORD.findall(expression) if word in self._space), None)

    def _object_to(self, inside: str, name: str) -> None:
        keep = f"If the program is to get these braces, write {{!{inside}}}"
        is_pythons = self._is_assigned(name) and _PYTHON_FORMATTING.search(self._text)
        if inside.partition(":")[0].strip() == name and not is_pythons:
            raise InputError(
                f"{self.where} has {{{inside}}}, whose format is not known: "
                f"write one such as {{{name}:.3f}}, {{{name}:12.5E}} or Fortran's {{{name}:D12.5}}. {keep}"
            )
        if not self._is_assigned(name):
            raise InputError(
                f"{self.where} has {{{inside}}}, but only a variable's name is filled in, "
                "with no arithmetic: "
                f"give the study's {name} in the units that the program needs. {keep}"
            )
        self.warnings[f"{{{inside}}} in {self.where} is not filled in, and is left to the program"] = None

    def _is_assigned(self, name: str) -> bool:
        if self._assigned is None:
            bindings = {one for text in self._program for one in _BINDING.findall(text)}
            self._assigned = {word for groups in bindings for word in _WORD.findall(" ".join(groups))}
        return name in self._assigned

    def _check_format(self, placeholder: Placeholder) -> None:
        samples = _samples(self._space, placeholder.name)
        texts = [placeholder.filled(value) for value in samples]
        if len(set(texts)) == 1 < len(set(map(repr, samples))) and placeholder.form:
            self.constants[placeholder] = (
                f"{placeholder.written} in {self.where} writes every value as {texts[0].strip()}"
            )
        form = _PYTHON_FORMAT.match(placeholder.form)
        if form and form[1] and len(widest := max(texts, key=len)) > int(form[1]):
            remark = f"{placeholder.written} in {self.where} is too narrow for {widest}"
            if placeholder.is_fortran:
                raise InputError(f"{remark}, which would shift the columns: make it wider")
            self.warnings[f"{remark}, which shifts the columns after it"] = None


def _from_fortran(kind: str, width: str, decimals: str | None) -> str:
    kind, digits = kind.upper(), int(decimals or 0)
    if kind == "I":
        return f"{width}d"
    if kind == "F":  # without a point, Fortran would imply one
        return f"#{width}.{digits}f"
    # E and D count the digit that we write before the point.
    return f"#{width}.{digits if kind == 'ES' else max(digits - 1, 0)}{'D' if kind == 'D' else 'E'}"


def _samples(space: Space, name: str) -> Sequence[Any]:
    if name not in space:
        return [0 if name == "id" else ""]
    variable = space[name]
    return variable.options if isinstance(variable, Choice) else [variable.low, variable.high]


def name_before_default(match: re.Match[str], where: str) -> str | None:
    """The name in braces such as `{w=1.0}`, unless they are a program's own code."""
    if not (found := _WITH_DEFAULT.fullmatch(match[1])) or _LANGUAGE_OF_ASSIGNMENTS.search(where):
        return None
    text, start = match.string, match.start()
    if where == COMMAND:
        is_code = not re.fullmatch(r"(?:[-\w]++=)?", text[:start]) or match.end() < len(text)
    else:
        is_code = bool(_BEFORE_CODE.search(text[max(start - 20, 0) : start]))
    return None if is_code else found[1]


def name_in(inside: str) -> str:
    """What stands before a placeholder's format; or all of the text, if a colon has no format after it."""
    name, _, form = inside.partition(":")
    is_format = _PYTHON_FORMAT.fullmatch(form.removeprefix("%")) or _FORTRAN_FORMAT.fullmatch(form)
    return name.strip() if is_format and not re.fullmatch(r" ?\d+| \w", form) else inside


def names_in_braces(text: str, names: Sequence[str], where: str) -> list[str]:
    """Those of the names that stand in the text as placeholders would."""
    matches = re.finditer(r"(?<!\$)\{([^{}\n]++)\}", text)
    found = {name_before_default(one, where) or one[1].partition(":")[0].strip() for one in matches}
    return [name for name in names if name in found]


def other_markers(text: str, names: Sequence[str]) -> str | None:
    """A name as another tool marks it, such as `<t>`, `%t%` or `$(t)`, or with a brace that is not closed."""
    for name in map(re.escape, names):
        marked = rf"<{name}>|([%@#$]|__){name}\1|\$\({name}\)|\[\[{name}\]\]"
        marked += rf"|\{{{name}(?::[\w.]*+)?(?:[)\]]|[ \t\r]*+$)"
        marked += rf"|(?<=[=:] )\{{ *+{name} *+=(?!=)[^{{}}\n;,]++\}}"  # a default that is no plain value
        if match := re.search(marked, text, re.MULTILINE):
            return match[0].strip()
    return None
