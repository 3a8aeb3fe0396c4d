"""Numbers in a program's output, and whether a pattern has caught the whole of one."""

import re
from collections import deque

from swarmkit.errors import InputError, SwarmkitError, short_repr

# Stricter than a spreadsheet's numbers: from a program, `12 345` and `2,5` may each be two numbers.
# Fortran writes D for E, and no letter at all before an exponent of three digits.
_NUMBER = re.compile(r"([+-]?(?:\d++\.?\d*+|\.\d++))(?:[eEdDqQ]([+-]?\d++))?|([+-]?\d*+\.\d++)([+-]\d{3})")
_NAMED_NUMBER = re.compile(r"[+-]?(inf|infinity|nan)", re.IGNORECASE | re.ASCII)
_MINUS_SIGNS = str.maketrans("−–", "--")
_CONTEXT = 30  # characters on each side of a match
_GROUP_MARKS = "'’_\u00a0\u202f\u2009"
_LITERAL_MINUS = re.compile(r"(?:(?<!\[)-\??|\[\\?[+-]\\?[+-]\]\??)\(")
_LITERAL_COMMA = re.compile(r",(?:\\s[*+]| [*+]?)?\(")
# More digits, an exponent, one that the output breaks off in, or a power of ten.
_MORE_OF_A_NUMBER = re.compile(
    rf"\.?\d|[{_GROUP_MARKS}]\d{{3}}|[eEdD][+-]?\d|(?:[eE]|[eEdD][+-])\Z| ?[x×*·] ?10(?:\^|\*\*|[⁻⁰¹²³⁴-⁹])"
    r"| [eED][+-]\d|[ED] \d\d\b|\*\^[+-]?\d|\.?#(?:INF|IND|[QS]NAN)"  # old Fortran, Mathematica, Visual C
)
_ANY_VALUE = r"[ \t]*+([+-]?(?:(?i:nan|inf(?:inity)?)\b|\d++\.?\d*+(?:[eEdD][+-]?\d++)?)|\*{3,}+)"
_MAX_LABEL = 200


class AmbiguousResult(SwarmkitError):
    """The number that was read may not be the candidate's own, or not whole. No candidate is at fault."""


def read_number(text: str, what: str) -> float:
    """The number that is all of the text.

    Raises:
        InputError: If it is none.
    """
    plain = text.strip().translate(_MINUS_SIGNS)
    if match := _NUMBER.fullmatch(plain):
        return float(f"{match[1] or match[3]}e{match[2] or match[4] or 0}")
    if _NAMED_NUMBER.fullmatch(plain):
        return float(plain)
    raise InputError(f"{what} is not a number such as -1.5 or 2e-3: {short_repr(plain[:200])}")


def whole_number(match: re.Match[str], group: int, what: str) -> float:
    """The number that a group has caught. An exponent or zeros that the pattern left off are taken along.

    Raises:
        InputError: If the group holds no number.
        AmbiguousResult: If it holds a part of one.
    """
    caught, text = match[group] or "", match.string
    start = match.start(group) + len(caught) - len(caught.lstrip())
    end = start + len(caught.strip())
    if not re.search(r"\d", caught):
        if _NAMED_NUMBER.fullmatch(caught.strip()) and text[end : end + 1].isalpha():  # as in "info"
            caught += text[end]
        return read_number(caught, what)
    end = _end_of_number(text, start, end)
    number = text[start:end]
    value = read_number(number, what)
    before, after = text[max(start - _CONTEXT, 0) : start], text[end : end + _CONTEXT]
    if _goes_on(number, after, match.end() > end) or _began_earlier(number, before, match.re.pattern):
        line = before.rpartition("\n")[2] + number + after.partition("\n")[0]
        raise AmbiguousResult(
            f"the pattern catches {short_repr(number)}, "
            f"which is only a part of a number in {short_repr(line)}. "
            "Let it catch the whole, as (\\S+) does, and have the program write a decimal point and no "
            "thousands marks. If a comma there separates two numbers, put it in the pattern"
        )
    return value


def _end_of_number(text: str, start: int, end: int) -> int:
    """Where a match ends with the decimal zeros and the exponent that follow it, as 12 does in 12.0E+03."""
    longer = _NUMBER.match(text[start : end + _CONTEXT].translate(_MINUS_SIGNS))
    if not longer:
        return end
    digits_end = start + longer.end(1)
    if re.fullmatch("0+" if "." in text[start:end] else r"\.0+", text[end:digits_end]):
        end = digits_end
    if longer[2]:
        return start + longer.end() if digits_end <= end < start + longer.end() else end
    has_bare_exponent = "." in text[start:end] and re.match(r"[+-]\d{3}(?![\d.])", text[end : end + 5])
    return end + 4 if has_bare_exponent else end


def check_is_last(match: re.Match[str], group: int) -> None:
    """Refuse an earlier iteration's number, where the pattern misses the last only for how it is written.

    Raises:
        InputError: If the last is no finite number, such as `NaN` or Fortran's `*****`.
        AmbiguousResult: If it is one, such as `-1.5` for the pattern `f = ([\\d.]+)`.
    """
    text, label = match.string, match.string[match.start() : match.start(group)]
    if not re.search(r"[^\W\d]", label) or len(label) > _MAX_LABEL:
        return
    # The label may hold an iteration's number, and be padded to another width.
    loose = r"\d++".join(
        r"\s++".join(map(re.escape, re.split(r"\s++", one))) for one in re.split(r"\d++", label.strip())
    )
    for later in deque(re.compile(loose + _ANY_VALUE).finditer(text, match.end()), maxlen=1):
        # Would the pattern match there, if the number were written as the earlier one is?
        before = text[max(later.start() - _CONTEXT, 0) : later.start(1)]
        mended = before + match[group] + text[later.end() : later.end() + len(match[0]) + _CONTEXT]
        if all(one.start(group) != len(before) for one in match.re.finditer(mended)):
            return
        if not re.search(r"\d", later[1]):
            raise InputError(f"the program's last result is no number: {short_repr(later[0])}")
        raise AmbiguousResult(
            f"the pattern catches the earlier {short_repr(match[0])}, but misses the last result, "
            f"{short_repr(later[0])}. Let it catch any number, as (\\S+) does"
        )


def _goes_on(number: str, after: str, is_in_pattern: bool) -> bool:
    """Does the text after a number belong to it? `is_in_pattern` says that the pattern matches that text."""
    if _MORE_OF_A_NUMBER.match(after):
        return True
    if number.lstrip("+-").isdigit():
        if re.match(r"\.[eEdD][+-]?\d", after):
            return True
        return not is_in_pattern and bool(re.match(r"[,/]\d", after))
    # After 1.5 a comma separates two numbers. After 1.234 it may be the decimal mark.
    has_thousands = re.fullmatch(r"[+-]?[1-9]\d{0,2}\.\d{3}", number)
    return bool(has_thousands and not is_in_pattern and re.match(r",\d++(?![.,]\d)", after))


def _began_earlier(number: str, before: str, pattern: str) -> bool:
    """Does the text before a number belong to it? A minus or a comma does, unless the pattern has it."""
    before, number = before.translate(_MINUS_SIGNS), number.translate(_MINUS_SIGNS).removesuffix(".")
    if re.search(r"\d\.?[eEdD]\Z" if number[0] in "+-" else r"\d\.?[eEdD][+-]?\Z", before):
        return number.lstrip("+-").isdigit()
    if number[0] in "+-":
        return False
    if re.search(rf"\d[.{_GROUP_MARKS}]?\Z", before) and not re.search(r"[^\W\d]\d++_\Z", before):
        return True
    if "." not in number and re.search(r"(?<![\w.])\.\Z", before):
        return True
    if re.search(r"(?<![\w-])-\Z", before):
        return not _LITERAL_MINUS.search(pattern)
    if re.search(r"\d,\Z", before) and not _LITERAL_COMMA.search(pattern):
        is_grouped = re.search(r"(?<![\w.])\d++,\Z", before) and re.fullmatch(r"\d{3}\.\d++", number)
        return bool(number.isdigit() or is_grouped)
    return False
