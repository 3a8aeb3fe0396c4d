"""The one parser of rules, conditions and limits. It turns text into a tree, and nothing is ever run."""

import itertools
import re
from collections.abc import Callable, Collection, Iterator
from typing import Any, NamedTuple

from swarmkit.errors import InputError, did_you_mean, short_repr

MAX_LENGTH = 20_000
MAX_DEPTH = 30
MAX_SIZE = 60_000
"""Of a tree. The middle of `a < b < c` is in it twice, so nested chains grow exponentially."""

FUNCTIONS = {"abs": 1, "sqrt": 1, "exp": 1, "log": 1, "log10": 1, "min": None, "max": None, "count": None}
"""The operators that are written like calls, and how many operands each takes, if that is fixed."""

COMPARISONS = {"==": "==", "=": "==", "<=": "<=", "=<": "<=", "≤": "<=", ">=": ">=", "=>": ">=", "≥": ">="}
_ARITHMETIC = {"−": "-", "–": "-", "×": "*", "·": "*"} | {sign: sign for sign in "+-*/()"}
_RESERVED = frozenset(COMPARISONS | _ARITHMETIC)  # any other word or sign gives way to a variable's name
COMPARISONS |= {"<": "<", ">": ">", "!=": "!=", "≠": "!="}
_SIGNS = COMPARISONS | _ARITHMETIC | {"**": "**", "^": "**", "%": "%", ",": ",", "[": "[", "]": "]"}
_KEYWORDS = ("and", "or", "not", "in")
_CONSTANTS = {"true": True, "false": False, "none": None}
_QUOTES = {"'": "'", '"': '"', "‘": "’", "“": "”"}
_TOKEN = re.compile(r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)|\w+|\*\*|[<>=!]=|=[<>]|\S")
_ADVICE = {
    ",": "it has a comma: write decimals with a point, and give each rule by itself",
    "%": "write its numbers in the variables' own units, without %",
    "&": "write 'and' in place of &",
    "|": "write 'or' in place of |",
    "!": "write 'not' in place of !",
    "if": "write 'if A then B' as 'not A or B'",
}


class Node(NamedTuple):
    """A part of a formula.

    | `kind` | `parts` | `value` |
    | --- | --- | --- |
    | number, name | | the number or the name |
    | option | | a text, a boolean or `None` |
    | sum | the terms | 1 or -1 for each |
    | product | the factors | `*`, `/` or `%` for each |
    | `**`, a function, a comparison, and, or, not | the operands | |
    | in | what is looked for, and then the list | |
    """

    kind: str
    parts: tuple["Node", ...] = ()
    value: Any = None

    def walk(self) -> Iterator["Node"]:
        """This node and all below it."""
        stack = [self]
        while stack:
            yield (node := stack.pop())
            stack.extend(reversed(node.parts))


class _Token(NamedTuple):
    kind: str  # "number", "name", "option", "function", "end", or the sign or keyword itself
    text: str
    value: Any = None


def parse(text: str, names: Collection[str]) -> Node:
    """The tree of a formula in these names. The precedence of operators is Python's.

    Raises:
        InputError: If the text cannot be read. The message goes on from a mention of the text.
    """
    if len(text) > MAX_LENGTH:
        raise InputError(f"it is longer than the limit of {MAX_LENGTH:,} characters")
    return checked_size(_Parser(list(_tokens(text, names))).formula())


def checked_size(node: Node) -> Node:
    """The node, unless it has more than `MAX_SIZE` below it."""
    if next(itertools.islice(node.walk(), MAX_SIZE, None), None):
        raise InputError(f"written out, it has more terms than the limit of {MAX_SIZE:,}")
    return node


def _tokens(text: str, names: Collection[str]) -> Iterator[_Token]:
    """A name may hold spaces and signs, as `flow (ml/min)` does. The longest name that fits is taken."""
    spellings = {name.strip(): name for name in names} | {name: name for name in names}
    lengths, start = sorted(set(map(len, spellings)), reverse=True), 0
    while match := _TOKEN.search(text, start):
        start, word = match.start(), match[0]
        fitting = (text[start : start + length] for length in lengths if length >= len(word))
        name = next((one for one in fitting if one in spellings and _ends_word(text, start + len(one))), None)
        is_call = word.isidentifier() and text[match.end() :].lstrip().startswith("(")
        is_function = is_call and word.lower() in FUNCTIONS
        if name is not None and (name != word or not (match["number"] or word in _RESERVED or is_function)):
            token = _Token("name", name, spellings[name])
        elif match["number"]:
            token = _Token("number", word, float(word))
        elif word in _QUOTES:
            if (end := text.find(_QUOTES[word], start + 1)) < 0:
                raise InputError(f"the quote {word} is not closed")
            token = _Token("option", text[start : end + 1], text[start + 1 : end])
        elif is_function:
            token = _Token("function", word, word.lower())
        else:
            token = _word_token(word, is_call, names)
        yield token
        start += len(token.text)
    yield _Token("end", "")


def _word_token(word: str, is_call: bool, names: Collection[str]) -> _Token:
    if word in _SIGNS or word.lower() in _KEYWORDS:
        return _Token(_SIGNS.get(word, word.lower()), word)
    if word.lower() in _CONSTANTS:
        return _Token("option", word, _CONSTANTS[word.lower()])
    if word in _ADVICE:
        raise InputError(_ADVICE[word])
    if is_call:
        raise InputError(f"it cannot call {short_repr(word)}: there are only {', '.join(FUNCTIONS)}")
    hint = did_you_mean(word, names) or " (an option needs quotes around it)" * word.isidentifier()
    raise InputError(f"{short_repr(word)} is not a variable{hint}")


def _ends_word(text: str, position: int) -> bool:
    return not re.fullmatch(r"\w\w", text[position - 1 : position + 1])


class _Parser:
    """Recursive descent, with a method for each level of precedence. Only brackets and powers nest."""

    def __init__(self, tokens: list[_Token]) -> None:
        self._tokens, self._depth = tokens[::-1], 0

    def _take(self, *kinds: str) -> _Token | None:
        return self._tokens.pop() if self._tokens[-1].kind in kinds else None

    def _unexpected(self, wanted: str) -> InputError:
        token = self._tokens[-1]
        if token.kind == ",":
            return InputError(_ADVICE[","])
        place = "at its end" if token.kind == "end" else f"before {short_repr(token.text)}"
        return InputError(f"it needs {wanted} {place}, as in a + 2*b <= 1")

    def _nested(self, read: Callable[[], Node]) -> Node:
        if self._depth == MAX_DEPTH:
            raise InputError(f"its brackets are nested deeper than the limit of {MAX_DEPTH} levels")
        self._depth += 1
        node = read()
        self._depth -= 1
        return node

    def formula(self) -> Node:
        node = self._disjunction()
        if self._tokens[-1].kind != "end":
            raise self._unexpected("(" if self._tokens[-1].kind == ")" else "a sign such as * or +")
        return node

    def _disjunction(self) -> Node:
        parts = [self._conjunction()]
        while self._take("or"):
            parts.append(self._conjunction())
        return _joined("or", parts)

    def _conjunction(self) -> Node:
        parts = [self._comparison()]
        while self._take("and"):
            parts.append(self._comparison())
        return _joined("and", parts)

    def _comparison(self) -> Node:
        is_negated = False
        while self._take("not"):
            is_negated = not is_negated
        left, links = self._sum(), []
        if [token.kind for token in self._tokens[-2:]] == ["in", "not"]:
            self._tokens.pop()
            is_negated = not is_negated
        if self._take("in"):
            links.append(Node("in", (left, *self._list())))
        else:
            while sign := self._take(*COMPARISONS.values()):
                links.append(Node(sign.kind, (left, left := self._sum())))
        node = _joined("and", links or [left])
        return Node("not", (node,)) if is_negated else node

    def _list(self) -> list[Node]:
        if not (bracket := self._take("(", "[")):
            raise self._unexpected("a list in brackets")
        closing, items = {"(": ")", "[": "]"}[bracket.kind], [self._nested(self._disjunction)]
        while self._take(",") and self._tokens[-1].kind != closing:
            items.append(self._nested(self._disjunction))
        if not self._take(closing):
            raise self._unexpected(closing)
        return items

    def _sum(self) -> Node:
        terms, signs = [self._product()], [1]
        while sign := self._take("+", "-"):
            terms.append(self._product())
            signs.append(1 if sign.kind == "+" else -1)
        return _joined("sum", terms, tuple(signs))

    def _product(self) -> Node:
        factors, signs = [self._power()], ["*"]
        while sign := self._take("*", "/", "%"):
            if sign.kind == "%" and self._tokens[-1].kind not in ("number", "name", "function", "("):
                raise InputError(_ADVICE["%"])
            factors.append(self._power())
            signs.append(sign.kind)
        return _joined("product", factors, tuple(signs))

    def _power(self) -> Node:
        direction = 1
        while sign := self._take("+", "-"):
            direction *= 1 if sign.kind == "+" else -1
        node = self._operand()
        if self._take("**"):
            node = Node("**", (node, self._nested(self._power)))
        return node if direction > 0 else Node("sum", (node,), (-1,))

    def _operand(self) -> Node:
        if token := self._take("number", "name", "option"):
            return Node(token.kind, (), token.value)
        if token := self._take("function"):
            operands = self._list()
            if FUNCTIONS[token.value] not in (None, len(operands)):
                raise InputError(f"{token.value} takes one number, not {len(operands)}")
            return Node(token.value, tuple(operands))
        if not self._take("("):
            raise self._unexpected("a number or a variable")
        inner = self._nested(self._disjunction)
        if not self._take(")"):
            raise self._unexpected(")")
        return inner


def _joined(kind: str, parts: list[Node], value: Any = None) -> Node:
    return parts[0] if len(parts) == 1 else Node(kind, tuple(parts), value)
