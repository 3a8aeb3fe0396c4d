"""Numbers as people, spreadsheets and programs write them, in any locale."""

import math
import re

# Only the forms that mean the same: Unicode's own folding would turn 10² into 102.
_PLAIN_SIGNS = (
    {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
    | dict.fromkeys(map(ord, "−–‒‐"), ord("-"))
    | dict.fromkeys(map(ord, "\u00a0\u202f\u2009'’\u066c"), ord(" "))
    | {0x066B: ord("."), 0x200E: None, 0x200F: None}
)
_FAILURE = re.compile(
    r"[+-]?nan(\(\w*\))?|fail(ed|ure)?|error|n/?a|null|none|err: ?\d+|#[¡¿]?[^\W\d_].{0,20}", re.IGNORECASE
)
_NOT_YET = re.compile(
    r"pending|tb[dca]|to ?do|to be (done|measured|determined)"
    r"|not (yet( \w+)?|(measured|done|run|tested)( yet)?)"
    r"|running|in progress|ongoing|waiting|queued|planned|scheduled|later|missing|unknown|n\.? ?[mt]\.?"
    r"|offen|ausstehend|folgt|en (attente|cours)|pendiente|loading(\.{3}|…)|[-–—−?.…]{1,3}"
    r"|#(busy|getting_data|connect|blocked|belegt|daten_abrufen|occupé|ocupado)!?",  # Excel is still at work
    re.IGNORECASE,
)
_CENSORED = re.compile(
    r"[<>≤≥⩽⩾≦≧＜＞~≈]=? ?\S.{0,30}|=[<>].{1,30}|[\d.,]+ ?%? ?\+|(ca|approx)\.? ?\d.{0,30}"
    r"|(below|above|over|under|less than|more than|at least|at most) .{1,30}"
    r"|[\d.,]+ ?[-–] ?[\d.,]+ ?%?|b?(lod|loq|dl)|n\.? ?d\.?|not detected|traces?",
    re.IGNORECASE,
)
_INFINITY = re.compile(r"([+-]?)(inf|infinity|∞)", re.IGNORECASE)
_FORMS = {
    mark: re.compile(
        rf"([+-]?)([1-9]\d{{0,2}}(?:[{group} ]\d{{2,3}})*[{group} ]\d{{3}}|\d*)(?:[{mark}](\d*))?"
        r"(?:[eEdD]([+-]?\d+))? ?(%?)"
    )
    for mark, group in (".,", ",.")
}
_ACCOUNTING_MINUS = re.compile(r"\(([\d.,][^()]*)\)|([\d.,][\d., ]*)-")
# With a point that cannot group thousands.
_USUAL = re.compile(r"-?(?:[0-9]{1,20}\.(?:[0-9]{1,2}|[0-9]{4,20})|0\.[0-9]{3})")
_MAX_LENGTH = 400


def readings(text: str) -> dict[str, float]:
    """The number that `text` is under each decimal mark, `.` and `,`, that it can be read with.

    `2,5` has one reading, `1,250` two that differ, and `abc` none. A word for a failure, such as
    `failed` or `#DIV/0!`, reads as NaN.
    """
    if _USUAL.fullmatch(text):  # most cells of a large file
        return {".": float(text)}
    if text.isascii() and text.isdecimal() and len(text) <= _MAX_LENGTH:
        return dict.fromkeys(_FORMS, float(text))
    text = text.translate(_PLAIN_SIGNS).strip()
    if len(text) > _MAX_LENGTH:
        return {}
    if _FAILURE.fullmatch(text) and not means_not_yet(text):
        return dict.fromkeys(_FORMS, math.nan)
    if infinity := _INFINITY.fullmatch(text):
        return dict.fromkeys(_FORMS, float(infinity[1] + "inf"))
    if negative := _ACCOUNTING_MINUS.fullmatch(text):
        text = "-" + (negative[1] or negative[2]).strip()
    found = {}
    for mark, form in _FORMS.items():
        if match := form.fullmatch(text):
            sign, grouped, fraction, exponent, percent = match.groups("")
            whole = re.sub(r"\D", "", grouped)
            if (whole or fraction) and not (exponent and whole != grouped):
                power = int(exponent or 0) - (2 if percent else 0)
                found[mark] = float(f"{sign}{whole or 0}.{fraction}e{power}")
    return found


def means_not_yet(text: str) -> bool:
    """Does it say that there is no result so far, as `pending`, `-` and Excel's `#BUSY!` do?"""
    return bool(_NOT_YET.fullmatch(text.strip()))


def is_censored(text: str) -> bool:
    """Does it only bound or estimate a number, as `>90`, `<LOD` and `~5` do?"""
    return bool(_CENSORED.fullmatch(text.strip()))


def is_ambiguous(found: dict[str, float]) -> bool:
    """Do a text's `readings` differ?"""
    return len(found) == 2 and found["."] != found[","] and not math.isnan(found["."])


def plain_number(text: str) -> float | None:
    """A number that stands outside any table, or `None`. In `1.250` the point is a decimal point."""
    found = readings(text)
    if not found or (is_ambiguous(found) and "." not in text):
        return None
    return next(iter(found.values()))


def is_percentage(text: str) -> bool:
    """Is the number written with a percent sign?"""
    return "%" in text or "％" in text
