"""One result as a file or the command line gives it, before it is compared with the study."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, TypeAlias

from attrs import Factory, define

from swarmkit.core.fit import fitted_names
from swarmkit.core.goal import is_nan
from swarmkit.errors import InputError, did_you_mean, short_repr
from swarmkit.io.numbers import is_censored, means_not_yet, plain_number
from swarmkit.io.text import fold_case

from .columns import Columns, constraint_column, constraint_in
from .curves import curve_in

Purpose: TypeAlias = Literal["tell", "add", "designs"]
"""What a file is read for: results by id, results with their designs, or designs alone."""

_UNIT = re.compile(r" ?[(\[][^(\[]*+$")
_NAMED_NOTE = re.compile(r"[\w.-]+=")


@define
class ResultEntry:
    """A row of a sheet, an object in JSON, or the flags of `swarmkit tell`."""

    place: str
    """Where it stands, for messages."""
    id: int | None = None
    outputs: dict[str, Any] = Factory(dict)
    """The numbers and curves that it gives, as `tell` takes them. `NaN` is a failure."""
    written: dict[str, str] = Factory(dict)
    """Those numbers as they were typed."""
    empty_constraints: list[str] = Factory(list)
    """The columns of constraints that it leaves empty."""
    notes: dict[str, Any] = Factory(dict)
    cells: dict[str, str] = Factory(dict)
    """What it writes for the variables, by name."""
    decimals: Mapping[str, int] = Factory(dict)
    """The most decimals that any entry of its file writes for each variable."""
    params: dict[str, Any] = Factory(dict)
    """The design, unless it is known by its id."""
    is_exported: bool = False
    """Did `swarmkit export` write it?"""
    total_violation: float | None = None
    """In an export, the violation with the part that the constraints make."""
    remarks: dict[str, str] = Factory(dict)
    """What the user should know of how it was read, by a key that like remarks share."""

    def take_word(self, name: str, text: str, any_word: bool) -> bool:
        """Pass over a text that stands in place of the output's number, and say whether it was one.

        It is, if it means "not yet" or only bounds the number; with `any_word`, also if it has no digit.
        """
        if means_not_yet(text):
            self.remarks[f"{name} {text}"] = f"{name} is {short_repr(text)}, so it counts as not measured."
        elif is_censored(text) or (any_word and is_word(text) and plain_number(text) is None):
            self.notes[name] = text
            self.remarks[f"{name} {text}"] = (
                f"{name} {short_repr(text)} is no exact number, so it counts as not measured. "
                "If a number can stand for it, write that in its place."
            )
        else:
            return False
        return True

    def settle_violation(self, may_be_total: bool) -> None:
        """Leave as the violation only what comes on top of the constraints."""
        violation = self.outputs.get("violation")
        if violation == 0 and len(self.outputs) == 1:  # a form's default says nothing
            del self.outputs["violation"]
        elif violation is not None and may_be_total:
            excess = sum(max(level, 0.0) for name, level in self.outputs.items() if constraint_in(name))
            if math.isclose(violation, excess, rel_tol=1e-12 if self.is_exported else 1e-5):
                self.outputs["violation"] = 0.0
            elif self.is_exported and math.isfinite(excess):
                self.outputs["violation"] = max(violation - excess, 0.0)
            self.total_violation = violation if self.is_exported else None


def is_word(text: str) -> bool:
    """Has it letters, and no digit?"""
    return any(map(str.isalpha, text)) and not any(map(str.isdigit, text))


def is_failure(outputs: Mapping[str, Any], names: Iterable[str]) -> bool:
    """Is one of these outputs `NaN`?"""
    return any(is_nan(outputs.get(name)) for name in names)


def typed_entry(
    columns: Columns,
    id: int,
    values: Sequence[str],
    violation: str | None,
    constraints: Sequence[str],
    notes: Sequence[str],
) -> ResultEntry:
    """The result that the flags of `swarmkit tell` give.

    Raises:
        InputError: If a flag holds no number, or the values without a name do not fit the objectives.
    """
    entry = ResultEntry("--id", id)

    def take(flag: str, name: str, text: str) -> None:
        number = plain_number(text) if len(text.split()) == 1 else None  # `1 234` may be two numbers
        if name in entry.outputs:
            raise InputError(f"{short_repr(name)} is given twice")
        if number is not None:
            entry.outputs[name], entry.written[name] = number, text.strip()
        elif flag == "--value" and (curve := curve_in(text)) is not None:
            entry.outputs[name] = curve
        else:
            raise InputError(
                f"{flag} must be a number such as -1.5 or 2e-3, or failed, not {short_repr(text)}"
            )

    bare = [text for text in values if "=" not in text[2:] and not _NAMED_NOTE.match(text)]
    for name, text in _in_order(columns, bare).items():
        take("--value", name, text)
    usual = _spellings(list(columns.outputs))
    for name, text in named_texts("--value", [text for text in values if text not in bare]).items():
        take("--value", name if name in columns.outputs else usual.get(fold_case(name), name), text)
    _check_spelling(entry, columns)
    if violation is not None:
        take("--violation", "violation", violation)
    for name, text in named_texts("--constraint", constraints).items():
        take("--constraint", constraint_column(name), text)
    labelled = [text if _NAMED_NOTE.match(text) else f"note={text}" for text in notes]
    entry.notes = dict(named_texts("--note", labelled))
    return entry


def _check_spelling(entry: ResultEntry, columns: Columns) -> None:
    """A mistyped name would be a new output for good, and leave the one that was meant unmeasured."""
    lacking = [name for name in columns.goal.names if name not in entry.outputs]
    for name in entry.outputs.keys() - columns.outputs.keys():
        if hint := did_you_mean(name, lacking, cutoff=0.8):
            raise InputError(
                f"the study has no output {short_repr(name)}{hint}. Give any other number as a --note"
            )


def _spellings(names: list[str]) -> dict[str, str]:
    """Each name by its folded form, and also without its unit where that leaves no doubt."""
    bare = [_UNIT.sub("", fold_case(name)) for name in names]
    counts = Counter(bare)
    without_units = {short: name for short, name in zip(bare, names, strict=True) if counts[short] == 1}
    return without_units | {fold_case(name): name for name in names}


def _in_order(columns: Columns, values: Sequence[str]) -> dict[str, str]:
    """Values without names are the objectives', or the fitted outputs'. One failure stands for all."""
    names = list(fitted_names(columns.goal.fit) if columns.goal.fit else columns.objectives)
    if len(values) == 1 and math.isnan(plain_number(values[0]) or 0):
        return dict.fromkeys(names, values[0])
    if len(values) not in (0, len(names)):
        example = " ".join(f"--value {name}=1.5" for name in columns.goal.names)
        raise InputError(f"give one --value for each objective, in their order or as in {example}")
    return dict(zip(names, values, strict=False))


def named_texts(flag: str, texts: Sequence[str]) -> dict[str, str]:
    """The values of a flag that is given as NAME=VALUE, by name."""
    named = {}
    for text in texts:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not name or not equals or name in named:
            raise InputError(f"each {flag} needs a name of its own, as in NAME=VALUE, not {short_repr(text)}")
        named[name] = value
    return named
