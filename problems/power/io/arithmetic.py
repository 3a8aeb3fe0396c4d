"""The plain arithmetic of a MATPOWER file, such as a footer that turns ohms into per unit.

It evaluates assignments with numbers, variables, rows and columns of tables, `+ - * / ^`, and the elementary
functions of `_FUNCTIONS`. There are no loops and no other calls, and its steps and sizes are limited.
"""

import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from swarmkit.arrays import Floats, Ints
from swarmkit.errors import short_repr

MAX_TOKENS, MAX_NESTING, MAX_NUMBERS = 200_000, 30, 30_000_000
"""In one file: the words and signs read, the depth of brackets, and the numbers worked out."""

NUMBER = r"(?:[0-9]++(?:\.(?![*/^]))?+[0-9]*+|\.[0-9]++)(?:[eEdD][-+]?+[0-9]++)?+"
_TOKEN = re.compile(
    rf"[^\S\n]*+(?:(?P<number>{NUMBER})|(?P<name>[A-Za-z]\w*+(?:\.[A-Za-z]\w*+)*+)|(?P<table>\[[^\[\]]*+\])"
    r"|(?P<sign>\.[*/^]|.|$))",
    re.DOTALL,
)
_FUNCTIONS: dict[str, Callable[[Floats], Floats]] = {
    "sqrt": np.sqrt,
    "abs": np.abs,
    "exp": np.exp,
    "log": np.log,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
}
_OPERATORS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}
_CONSTANTS = {"pi": math.pi, "Inf": math.inf, "inf": math.inf, "NaN": math.nan, "nan": math.nan}


def _counted(names: str, first: int = 1) -> dict[str, int]:
    return {name: number for number, name in enumerate(names.split(), first)}


# MATPOWER's names of columns, in the order in which each of its `idx_` functions returns them.
_COLUMNS = {
    "idx_bus": _counted("PQ PV REF NONE")
    | _counted(
        "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN LAM_P LAM_Q MU_VMAX MU_VMIN"
    ),
    "idx_brch": _counted("F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS")
    | _counted("PF QF PT QT MU_SF MU_ST", 14)
    | _counted("ANGMIN ANGMAX", 12)
    | _counted("MU_ANGMIN MU_ANGMAX", 20),
    "idx_gen": _counted("GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN")
    | _counted("MU_PMAX MU_PMIN MU_QMAX MU_QMIN", 22)
    | _counted("PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF", 11),
    "idx_cost": _counted("PW_LINEAR POLYNOMIAL") | _counted("MODEL STARTUP SHUTDOWN NCOST COST"),
}


class Unreadable(Exception):
    """Text that we cannot evaluate. `position` is its place in the file, if not the statement's start."""

    def __init__(self, reason: str, position: int | None = None) -> None:
        self.reason, self.position = reason, position


def floats(text: str) -> list[float]:
    """Plain numbers, as MATLAB writes them."""
    return list(map(float, text.replace(",", " ").replace("d", "e").replace("D", "e").split()))


class Arithmetic:
    """The variables of one file. `read_table` turns the text between square brackets into a table."""

    def __init__(self, read_table: Callable[[str], Floats]) -> None:
        self.variables: dict[str, Any] = {}
        """A structure's fields have names such as `mpc.bus`."""
        self.used: set[str] = set()
        self.read_table = read_table
        self.tokens_left, self.numbers_left = MAX_TOKENS, MAX_NUMBERS

    def run(self, text: str, position: int) -> int:
        """Carry out the statement that starts at `position`, and return where it ends."""
        with np.errstate(all="ignore"):
            return _ExpressionParser(self, text, position).statement()

    def number(self, word: str) -> float:
        """The value of one entry of a table, such as `50/3`."""
        parser = _ExpressionParser(self, word, 0)
        with np.errstate(all="ignore"):
            value = parser.expression()
        parser.expect("")
        return _single(value)


def _single(value: Floats) -> float:
    if value.size != 1:
        raise Unreadable("a single number is needed")
    return float(value.item())


class _ExpressionParser:
    """Recursive descent with MATLAB's precedence. Every value is a table, and a number is one of 1 × 1."""

    def __init__(self, file: Arithmetic, text: str, position: int) -> None:
        self._file, self._text, self._next = file, text, position
        self._depth, self._token = 0, ""
        self._last_index: list[int] = []  # the value of `end`, for each index that is being read
        self._advance()

    def _advance(self) -> str:
        """Step to the next token, and return the one that is passed."""
        self._file.tokens_left -= 1
        if self._file.tokens_left < 0:
            raise Unreadable(f"the file's arithmetic is longer than the limit of {MAX_TOKENS:,} words")
        found = _TOKEN.match(self._text, self._next)
        assert found is not None and found.lastgroup is not None
        passed, self._kind, self._token = self._token, found.lastgroup, found[found.lastgroup]
        self._start, self._next = found.start(self._kind), found.end()
        return passed

    def expect(self, *tokens: str) -> None:
        if self._token not in tokens:
            raise Unreadable(
                f"{short_repr(self._token)} is unexpected" if self._token.strip() else "it ends early"
            )

    def _pass(self, token: str) -> None:
        self.expect(token)
        self._advance()

    def _spend(self, count: float) -> None:
        self._file.numbers_left -= int(min(count, MAX_NUMBERS + 1))
        if self._file.numbers_left < 0:
            raise Unreadable(f"the file works out more numbers than the limit of {MAX_NUMBERS:,}")

    def statement(self) -> int:
        kind, target, variables = self._kind, self._advance(), self._file.variables
        if target == "define_constants":
            variables |= {name: float(k) for columns in _COLUMNS.values() for name, k in columns.items()}
        elif kind == "table":
            self._pass("=")
            names, columns = target[1:-1].replace(",", " ").split(), _COLUMNS.get(self._advance(), {})
            if not 0 < len(names) <= len(columns):
                raise Unreadable(f"only {', '.join(_COLUMNS)} can set several names")
            variables.update(zip(names, map(float, columns.values()), strict=False))
        elif kind != "name" or (self._token != "=" and target not in variables):
            raise Unreadable("it is not an assignment")
        elif self._token == "(":
            table = self._variable(target)
            places = self._places(table)
            self._pass("=")
            value, shape = self.expression(), (places[0].size, places[1].size)
            if value.size != 1 and np.squeeze(value).shape != tuple(size for size in shape if size != 1):
                raise Unreadable("its two sides differ in size")
            self._spend(table.size)
            variables[target] = table = table.copy()  # another name may stand for the same table
            table[places] = value if value.size == 1 else value.reshape(shape)
        else:
            self._pass("=")
            value = self.expression()
            variables[target] = _single(value) if value.size == 1 else value
        self.expect(";", ",", "\n", "")
        return self._start

    def expression(self) -> Floats:
        """A sum, or a range `first:last` or `first:step:last`."""
        self._depth += 1
        if self._depth > MAX_NESTING:
            raise Unreadable(f"its brackets are nested deeper than the limit of {MAX_NESTING}")
        parts = [self._sum()]
        while self._token == ":" and len(parts) < 3:
            self._advance()
            parts.append(self._sum())
        self._depth -= 1
        if len(parts) == 1:
            return parts[0]
        first, *steps, last = map(_single, parts)
        step = steps[0] if steps else 1.0
        if not step or not all(number.is_integer() for number in (first, step, last)):
            raise Unreadable("a range needs whole numbers")
        self._spend(count := max((last - first) / step + 1, 0))
        return first + step * np.arange(int(count), dtype=float)[None]

    def _sum(self) -> Floats:
        value = self._product()
        while self._token in ("+", "-"):
            value = self._combined(value, self._advance(), self._product())
        return value

    def _product(self) -> Floats:
        value = self._signed(self._power)
        while self._token in ("*", "/", ".*", "./"):
            value = self._combined(value, self._advance(), self._signed(self._power))
        return value

    def _signed(self, operand: Callable[[], Floats]) -> Floats:
        negative = False
        while self._token in ("+", "-"):
            negative ^= self._advance() == "-"
        return self._combined(np.array([[-1.0]]), "*", operand()) if negative else operand()

    def _power(self) -> Floats:
        value = self._operand()
        while self._token in ("^", ".^"):
            value = self._combined(value, self._advance(), self._signed(self._operand))
        return value

    def _combined(self, left: Floats, sign: str, right: Floats) -> Floats:
        singles = left.size == 1, right.size == 1
        if not {"*": any(singles), "/": singles[1], "^": all(singles)}.get(sign, True):
            raise Unreadable(f"{sign} between tables is matrix algebra; for each entry, write .{sign}")
        try:
            shape = np.broadcast_shapes(left.shape, right.shape)
        except ValueError:
            raise Unreadable(f"the tables on the two sides of {sign} differ in size") from None
        self._spend(math.prod(shape))
        return _real(_OPERATORS[sign[-1]](left, right), left, right)

    def _operand(self) -> Floats:
        if self._kind == "sign":
            self._pass("(")
            return self._closed()
        kind, token = self._kind, self._advance()
        if kind == "number":
            return np.array([floats(token)])
        if kind == "table":
            return self._file.read_table(token[1:-1])
        if token == "end" and self._last_index:
            return np.array([[float(self._last_index[-1])]])
        if token in _FUNCTIONS and token not in self._file.variables:
            self._pass("(")
            self._spend((argument := self._closed()).size)
            return _real(_FUNCTIONS[token](argument), argument)
        table = self._variable(token)
        return table[self._places(table)] if self._token == "(" else table

    def _closed(self) -> Floats:
        value = self.expression()
        self._pass(")")
        return value

    def _variable(self, name: str) -> Floats:
        value = self._file.variables.get(name, _CONSTANTS.get(name))
        if not isinstance(value, float | np.ndarray):
            raise Unreadable(f"{short_repr(name)} is not a number or a table that the file has set")
        self._file.used.add(name)
        return np.atleast_2d(value)

    def _places(self, table: Floats) -> tuple[Ints, ...]:
        """Read `(rows, columns)`."""
        chosen = []
        for opening, size in zip("(,", table.shape, strict=True):
            self._pass(opening)
            self._last_index.append(size)
            if self._token == ":":
                self._advance()
                self._spend(size)
                numbers = np.arange(1.0, size + 1)
            else:
                numbers = self.expression().ravel(order="F")
            self._last_index.pop()
            self._spend(numbers.size)
            if not ((numbers >= 1) & (numbers <= size) & (numbers == np.round(numbers))).all():
                raise Unreadable(f"an index is not a whole number from 1 to {size}")
            chosen.append(numbers.astype(np.int64) - 1)
        self._pass(")")
        self._spend(len(chosen[0]) * len(chosen[1]))
        return np.ix_(*chosen)


def _real(result: Floats, *operands: Floats) -> Floats:
    """Where NumPy gives NaN for the root of a negative number, MATLAB would go on with a complex one."""
    if np.isnan(result).any() and not any(np.isnan(one).any() for one in operands):
        raise Unreadable("the result is not a real number")
    return result
