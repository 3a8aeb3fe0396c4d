"""The `[switching]` and `[security]` tables of a TOML file."""

import attrs
import numpy as np

from swarmkit.arrays import Bools
from swarmkit.errors import short_repr
from swarmkit.validation import check_int

from ..model import case as c
from .toml_entries import MAX_ENTRIES, TomlEntry


def with_switching(case: c.Case, entry: TomlEntry) -> c.Case:
    """The case with its switches."""
    exists = case.joins_live_buses & ~np.isin(np.arange(len(case.branch)), case.replaced)
    if entry.says("branches", "all"):
        rows = np.flatnonzero(exists).tolist()
    else:
        rows = _listed_branches(case, entry, "branches", "all", exists)
    return attrs.evolve(case, switches=tuple(sorted(rows)), radial="radial" in entry and entry.flag("radial"))


def with_security(case: c.Case, entry: TomlEntry) -> c.Case:
    """The case with its outages."""
    if entry.says("outages", "branches"):
        return attrs.evolve(case, outages=(), every_outage=True)
    rows = _listed_branches(case, entry, "outages", "branches", case.can_be_closed & case.joins_live_buses)
    return attrs.evolve(case, outages=tuple(rows), every_outage=False)


def _listed_branches(case: c.Case, entry: TomlEntry, key: str, word: str, usable: Bools) -> list[int]:
    """The rows for a list of `[from, to]`, which means each of its circuits, or of `[from, to, circuit]`."""
    given = entry.get(key)
    is_list = isinstance(given, list) and 0 < len(given) <= MAX_ENTRIES
    if not is_list or not all(isinstance(one, list) and len(one) in (2, 3) for one in given):
        raise entry.error(
            f'{key} must be "{word}" or a list of 1 to {MAX_ENTRIES:,} branches, each as [from, to] or '
            f"[from, to, circuit] with the numbers of its buses, as in [[7, 8]], not {short_repr(given)}"
        )
    rows: list[int] = []
    for numbers in given:
        start, end, *circuit = (check_int(f"{entry.where}: each number of {key}", one) for one in numbers)
        if circuit:
            found = [TomlEntry({"circuit": circuit[0]}, entry.where).branch_row(case, start, end)]
        else:
            found = np.union1d(entry.circuits(case, start, end), entry.circuits(case, end, start)).tolist()
        if not usable[found].any():
            raise entry.error(f"branch {start}-{end} is out of service")
        rows += (row for row in found if usable[row])
    return list(dict.fromkeys(rows))
