"""MATPOWER's `.m` files. They are parsed as constants and plain arithmetic, and never run."""

import array
import itertools
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from swarmkit.arrays import Floats
from swarmkit.errors import InputError, short_repr

from .arithmetic import NUMBER, Arithmetic, Unreadable, floats
from .fields import COLUMN_NAMES, MAX_COLUMNS, MAX_ROWS

MAX_STATEMENTS = 1000

_STRING = r"""'(?:[^'\n]|'')*+'|"(?:[^"\n]|"")*+\""""
_SIGNED = rf"[-+]?+(?:{NUMBER}|[Ii]nf|NaN|nan)"
_JOIN = "\v"  # a line break after `...`: white space, which still counts as a line
_NOISE = re.compile(rf"({_STRING})|[%#][^\n]*+|(\.\.\.[^\n]*+\n?)")
_GAP = re.compile(r"[\s;,]*+")
_HEAD = re.compile(r"function\b[^\S\n]*+(?:(\w++)[^\S\n]*+=|\[([\w\s,]*+)\][^\S\n]*+=)?[^\n;]*+")
_END = re.compile(r"(?:return|end|endfunction)(?=[\s;,]|$)")
# We model every dcline, so the call that tells MATPOWER to do so changes nothing.
_DCLINES_ON = re.compile(r"""(\w++)\s*+=\s*+toggle_dcline\s*+\(\s*+\1\s*+,\s*+['"](?i:on)['"]\s*+\)""")
_CONSTANT = re.compile(
    rf"(?P<name>[A-Za-z][\w.]*+)[^\S\n]*+=[^\S\n]*+(?:(?P<text>{_STRING})|\[(?P<table>[^\[\]]*+)\]"
    rf"""|\{{(?P<cells>(?:{_STRING}|[^{{}}'"])*+)\}})[^\S\n]*+(?=[;,\n]|$)"""
)
_NUMBERS = re.compile(rf"(?:{_SIGNED}(?:[\s,]++|$)){{0,{MAX_COLUMNS}}}+")
_WORD = re.compile(r"(?:[^\s,(]|\([^()\n]*+\)|\()++")  # an index or an argument may hold commas and spaces
_ROW = re.compile(r"[^;\n\s,][^;\n]*+")
# A comma between digits, next to numbers that only spaces part.
_DECIMAL_COMMA = re.compile(r"\d[ \t]++[-+]?+\d++,\d|\d,\d++[ \t]++[-+]?+\d")
_UNCLOSED = re.compile(r"[A-Za-z][\w.]*+[^\S\n]*+=[^\S\n]*+\[[^\[\]=]*+(?:=|$)")
_VERSION_1_FIELDS = ("baseMVA", "bus", "gen", "branch", "areas", "gencost")


def parse(text: str, name: object) -> dict[str, Any]:
    """The fields that a file sets: numbers, text, tables of numbers and lists of text."""
    lines = list(_outside_block_comments(text.replace(_JOIN, " ")))
    reader = _Reader(
        _NOISE.sub(lambda found: found[1] or (_JOIN if found[2] else ""), "\n".join(lines)), lines
    )
    try:
        reader.read()
    except Unreadable as error:
        line = reader.line_at(reader.position if error.position is None else error.position)
        raise InputError(f"{name}, line {line + 1}: {error.reason}") from None
    return reader.fields()


class _Reader:
    """Reads the statements of `text`, which is the file's `lines` without their comments."""

    def __init__(self, text: str, lines: list[str]) -> None:
        self._text, self._lines = text, lines
        self._arithmetic = Arithmetic(self._table)
        self._column_names: dict[str, list[str]] = {}
        self._counted = self._line = 0
        self._owner = ""
        self.position = _skip(text, 0)

    def line_at(self, position: int) -> int:
        """Counted from 0. Positions must be asked for in rising order."""
        self._line += sum(self._text.count(mark, self._counted, position) for mark in ("\n", _JOIN))
        self._counted = position
        return self._line

    def read(self) -> None:
        text, first_comment = self._text, 0
        if head := _HEAD.match(text, self.position):
            self._owner, self.position = head[1] or "", _skip(text, head.end())
        for count in itertools.count():
            end = _END.match(text, self.position)
            if self.position == len(text) or (end and end[0] == "return"):
                return
            if count == MAX_STATEMENTS:
                raise Unreadable(f"the file has more statements than the limit of {MAX_STATEMENTS:,}")
            if found := _CONSTANT.match(text, self.position):
                for line in self._lines[first_comment : self.line_at(self.position)]:
                    if (comment := line.strip()).startswith(COLUMN_NAMES):
                        headings = comment.removeprefix(COLUMN_NAMES).replace(",", " ").split()
                        self._column_names[found["name"].partition(".")[2]] = headings
                self._arithmetic.variables[found["name"]] = self._constant(found)
                stop = found.end()
            elif idle := end or _DCLINES_ON.match(text, self.position):
                stop = idle.end()
            else:
                stop = self._computed()
            first_comment, self.position = self.line_at(stop), _skip(text, stop)

    def _computed(self) -> int:
        """Carry out a statement that is no constant, and return where it ends."""
        if _UNCLOSED.match(self._text, self.position):
            raise Unreadable("the table that begins here is never closed: end it with ];")
        try:
            return self._arithmetic.run(self._text, self.position)
        except Unreadable as error:
            statement = self._text[self.position : self.position + 200].partition("\n")[0]
            raise Unreadable(
                f"cannot read {short_repr(' '.join(statement.split()))}: {error.reason}. A case file is "
                "never run, so it may hold only constants and plain arithmetic: "
                "if it does more, load it in MATPOWER and write it out with savecase"
            ) from None

    def _constant(self, found: re.Match[str]) -> Any:
        if found["text"]:
            return _unquoted(found["text"])
        if found["cells"] is not None and (texts := re.findall(_STRING, found["cells"])):
            return list(map(_unquoted, texts))
        body = "table" if found["cells"] is None else "cells"
        return self._table(found[body], f"the {found['name'].rpartition('.')[2]} table", found.start(body))

    def _table(self, body: str, what: str = "the brackets", offset: int = 0) -> Floats:
        """The numbers between two brackets. `offset` is where they stand in the text."""
        flat, width, may_have_decimal_commas = array.array("d"), 0, "," in body and "." not in body
        for count, found in enumerate(_ROW.finditer(body)):
            numbers = _NUMBERS.match(row := found[0])
            assert numbers is not None
            values, place = floats(numbers[0]), offset + found.start()
            if may_have_decimal_commas and _DECIMAL_COMMA.search(row):
                raise Unreadable(f"{what} seems to have decimal commas: write 0.5 for 0,5", place)
            for word in itertools.islice(_WORD.finditer(row, numbers.end()), MAX_COLUMNS + 1 - len(values)):
                try:
                    values.append(self._arithmetic.number(word[0]))
                except Unreadable as error:
                    reason = f"{short_repr(word[0])} in {what} is not a number: {error.reason}"
                    raise Unreadable(reason, place + word.start()) from None
            if count == MAX_ROWS or len(values) > MAX_COLUMNS:
                size = f"{MAX_ROWS:,} rows and {MAX_COLUMNS:,} columns"
                raise Unreadable(f"{what} is larger than the limit of {size}", place)
            if len(values) != (width := width or len(values)):
                counts = f"this row of {what} has {len(values)} numbers, and the first has {width}"
                hint = ": a comma parts two numbers, so write 0.5 for 0,5" * bool(_DECIMAL_COMMA.search(body))
                raise Unreadable(counts + hint, place)
            flat.extend(values)
        return np.array(flat).reshape(-1, width or 1)

    def fields(self) -> dict[str, Any]:
        """The fields of the file's structure, or the plain variables of format version 1.

        Any other table that the arithmetic did not use counts as a field too, so that a warning names it.
        """
        variables, used = self._arithmetic.variables, self._arithmetic.used
        owners = [key.partition(".")[0] for key in variables if "." in key]
        owner = self._owner or ("mpc" if "mpc" in owners else next(iter(owners), ""))
        own, others = {}, {}
        for key, value in variables.items():
            if key.startswith(f"{owner}."):
                own[key.partition(".")[2]] = value
            elif key in _VERSION_1_FIELDS or (key not in used and ("." in key or np.size(value) > 1)):
                others[key] = value
        return others | own | ({COLUMN_NAMES: self._column_names} if self._column_names else {})


def _skip(text: str, position: int) -> int:
    gap = _GAP.match(text, position)
    return gap.end() if gap else position


def _outside_block_comments(text: str) -> Iterator[str]:
    depth = 0
    for line in text.split("\n"):
        mark = line.strip()
        depth += mark in ("%{", "#{")
        yield "" if depth else line
        depth -= depth > 0 and mark in ("%}", "#}")


def _unquoted(literal: str) -> str:
    return literal[1:-1].replace(literal[0] * 2, literal[0])


def written(function: str, remarks: list[str], fields: dict[str, Any]) -> str:
    """The text of a case file. Every number reads back exactly."""
    function = re.sub(r"[^A-Za-z0-9_]", "_", function)
    lines = [f"function mpc = {function if function[:1].isalpha() else 'case_' + function}"]
    lines += [f"% {_one_line(remark)}" for remark in remarks]
    for name, value in fields.items():
        if name == COLUMN_NAMES:
            continue
        if isinstance(value, np.ndarray):
            headings = fields.get(COLUMN_NAMES, {}).get(name)
            lines += ["", f"{COLUMN_NAMES} {' '.join(headings)}"] if headings else [""]
            rows = ("\t" + "\t".join(map(_number, row)) + ";" for row in value.tolist())
            lines += [f"mpc.{name} = [", *rows, "];"]
        elif isinstance(value, list):
            lines += ["", f"mpc.{name} = {{", *(f"\t{_quoted(one)};" for one in value), "};"]
        else:
            lines.append(f"mpc.{name} = {_quoted(value) if isinstance(value, str) else _number(value)};")
    return "\n".join(lines) + "\n"


def _one_line(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


def _quoted(text: str) -> str:
    return "'" + _one_line(text).replace("'", "''") + "'"


def _number(value: float) -> str:
    return repr(float(value)).removesuffix(".0").replace("inf", "Inf").replace("nan", "NaN")
