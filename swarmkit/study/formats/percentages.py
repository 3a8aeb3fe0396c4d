"""44% is 0.44. Where it stands beside numbers that mean percent without the sign, that is a wrong number."""

import math
import statistics
from collections.abc import Iterable, Iterator, Mapping, Sequence

from swarmkit.core.goal import Goal
from swarmkit.errors import InputError, short_repr
from swarmkit.io.numbers import is_percentage
from swarmkit.space.space import Space
from swarmkit.space.variables import Choice

from .entries import ResultEntry

_MAX_FRACTION = 2  # greater numbers are hardly meant as shares of 1
_MIDWAY = 10  # on a log scale, between the two readings of a percentage: 0.44 and 44

LargestNumbers = dict[str, dict[str, float]]
"""By column, the size of the largest number that was written as "percent", and as "plain"."""


def check_percent_settings(entries: Sequence[ResultEntry], space: Space) -> None:
    """Refuse percentages for a variable whose range may itself be in percent, as 0 to 100 is."""
    for name, variable in space.items():
        marked = [
            one
            for one in entries
            if one.params.get(name) is not None and is_percentage(one.cells.get(name, ""))
        ]
        if isinstance(variable, Choice) or not any(one.params[name] for one in marked):
            continue
        low, high = variable.low, variable.high
        fit_without_sign = all(low / 100 <= one.params[name] <= high / 100 for one in marked)
        if fit_without_sign or max(-low, high) > _MAX_FRACTION:
            raise InputError(
                f"{marked[0].place}: {name} is {short_repr(marked[0].cells[name])}, but its range is "
                f"{low:g} to {high:g}: write it without %, in the units of that range"
            )


def check_percent_goal(entries: Sequence[ResultEntry], goal: Goal) -> Iterator[str]:
    """Warnings for percentages under a limit that may itself be in percent, as in `impurity <= 0.5`.

    Raises:
        InputError: If a limit, or a number to fit, can hardly be a share of 1.
    """
    sizes = [
        (limit.name, abs(bound), f"its limit is {limit.text}")
        for limit in goal.limits
        for bound in (limit.low, limit.high)
        if math.isfinite(bound)
    ]
    measured = goal.fit.measured if goal.fit else {}
    sizes += [
        (name, abs(one.item()), f"it is fitted to {one:g}") for name, one in measured.items() if not one.ndim
    ]
    for name, size, reason in sizes:
        marked = [
            one for one in entries if is_percentage(one.written.get(name, "")) and one.outputs.get(name)
        ]
        if not marked:
            continue
        first, largest = marked[0], max(abs(one.outputs[name]) for one in marked)
        written, number = short_repr(first.written[name]), first.outputs[name]
        subject = f"{first.place}: {name} {written} is {number:g}, but {reason}"
        if size > max(1, _MIDWAY * largest):
            raise InputError(f"{subject}: write it without %, in the same units")
        if size > _MIDWAY * largest:
            yield f"Warning: {subject}. If that is in percent too, tell it without % and with --correct."


def check_percent_results(
    entries: Iterable[ResultEntry], earlier: LargestNumbers, values: Mapping[str, Sequence[float]]
) -> tuple[LargestNumbers, list[str]]:
    """Compare the percentages and the plain numbers of each column of results.

    Beside 44%, a plain 31 is refused. A plain 0.31 is most likely a fraction, so it gets only a warning.

    Args:
        entries: The results that are about to be stored.
        earlier: What this function returned for the study's last file.
        values: Some values that the study holds, by output. They may have come from Python.

    Returns:
        The largest numbers, now with these entries; and the warnings.

    Raises:
        InputError: If a plain number may be meant as a percentage.
    """
    largest = {column: dict(sizes) for column, sizes in earlier.items()}
    newest: dict[str, dict[str, tuple[float, ResultEntry]]] = {}
    for entry in entries:
        for column, form, size in _written_sizes(entry):
            if size > newest.setdefault(column, {}).get(form, (0,))[0]:
                newest[column][form] = size, entry
    warnings = []
    for column, new in newest.items():
        sizes = largest.setdefault(column, {})
        is_first_percentage = "percent" in new and "percent" not in sizes
        sizes |= {form: max(size, sizes.get(form, 0)) for form, (size, _) in new.items()}
        if is_first_percentage and "plain" not in sizes and values.get(column):
            usual = statistics.median(map(abs, values[column]))
            if usual > max(_MAX_FRACTION, _MIDWAY * sizes["percent"]):
                sizes["plain"] = usual
        if len(sizes) == 2 and ("plain" in new or is_first_percentage):
            warnings.append(_judged(column, sizes, {form: entry for form, (_, entry) in new.items()}))
    return largest, warnings


def _written_sizes(entry: ResultEntry) -> Iterator[tuple[str, str, float]]:
    """The column, the form and the size of each of the entry's numbers whose form could mislead."""
    for column, text in entry.written.items():
        size = abs(entry.outputs.get(column, 0))
        if not 0 < size < math.inf:
            continue
        if is_percentage(text):
            yield column, "percent", size
        elif size > _MAX_FRACTION or not entry.is_exported:  # an export writes 44% as 0.44
            yield column, "plain", size


def _judged(column: str, sizes: dict[str, float], new: dict[str, ResultEntry]) -> str:
    """The warning about a column that has both forms, unless it must be refused."""
    form, other = ("percent", "plain") if "percent" in new else ("plain", "percent")
    subject = f"{new[form].place}: {column} {short_repr(new[form].written[column])}"
    beside = "the study's earlier results"
    if other in new:
        beside = f"{short_repr(new[other].written[column])} in {new[other].place}"
    if sizes["plain"] > min(_MIDWAY * sizes["percent"], max(1, sizes["percent"])):
        raise InputError(
            f"{subject} is ambiguous beside {beside}, since 44% is 0.44 and not 44: "
            f"write it {'without' if form == 'percent' else 'with'} a percent sign too"
        )
    return (
        f"Warning: {subject} has another form than {beside}. Plain numbers count as fractions, so 0.31 is "
        "31%. If one was meant otherwise, tell the right one with --correct."
    )
