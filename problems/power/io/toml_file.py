"""What a TOML file adds to a case: other limits, costs and generators, controls, links and outages."""

from collections.abc import Iterable, Iterator
from typing import Any

import attrs
import numpy as np

from swarmkit.errors import InputError
from swarmkit.validation import check_int, check_keys

from ..model import case as c
from ..model.links import Link, Range
from .toml_entries import MAX_PLACED, TomlEntry, entries
from .toml_generators import UNIT_KEYS, with_generator_tables
from .toml_topology import with_security, with_switching

FORMAT = 1
MAX_COMPENSATION = 0.99  # a branch needs some impedance
_BRANCH_KEYS = ("from", "to", "circuit")
_BRANCH_CONTROL_KEYS = ("shift_deg_limits", "shift_step_deg", "compensation_limits", "compensation_step")
_PLACE_KEYS = ("bus", "buses", "count")
_BUS_COLUMNS = {"load_mw": c.PD, "load_mvar": c.QD, "fixed_shunt_mvar": c.BS}
_KEYS = {
    "bus": ("bus", "voltage_limits", *_BUS_COLUMNS),
    "generator": ("bus", "unit", *UNIT_KEYS, "in_service"),
    "new_generator": (*_PLACE_KEYS, *UNIT_KEYS, "power_factor_limits"),
    "branch": (*_BRANCH_KEYS, "rating_mva", "angle_deg_limits", "in_service", *_BRANCH_CONTROL_KEYS),
    "link": (*attrs.fields_dict(Link), "replaces_branch", "circuit"),
    "tap": (*_BRANCH_KEYS, "limits", "step"),
    "shunt": (*_PLACE_KEYS, "mvar_limits", "step_mvar"),
    "switching": ("branches", "radial"),
    "security": ("outages",),
}


def base_of(document: dict[str, Any], name: str) -> str:
    """The case that a file adds to."""
    check_keys(document, ("format", "case", *_KEYS), name)
    if check_int(f"{name}: format", document.get("format", FORMAT), 1) > FORMAT:
        raise InputError(
            f"{name} has format {document['format']}, and this release reads {FORMAT}: upgrade swarmkit"
        )
    base = document.get("case")
    if not isinstance(base, str) or not base.strip():
        raise InputError(f'{name} must name a MATPOWER case above its first table, as in case = "grid.m"')
    return base.strip()


def with_additions(base: c.Case, document: dict[str, Any], name: str) -> c.Case:
    """The case as the TOML file called `name` changes it."""

    def each(table: str) -> Iterator[TomlEntry]:
        return entries(document, table, _KEYS[table], name)

    def only(table: str) -> TomlEntry | None:
        if len(found := list(each(table))) > 1:
            raise InputError(f"{name} may have only one [{table}] table")
        return TomlEntry(found[0].values, f"{name}, [{table}]") if found else None

    case = attrs.evolve(base, name=name, bus=base.bus.copy(), gen=base.gen.copy(), branch=base.branch.copy())
    for entry in each("bus"):
        _change_buses(case, entry)
    case = with_generator_tables(case, each("generator"), each("new_generator"))
    for entry in each("branch"):
        case = _with_branch_table(case, entry)
    links = [_link(case, entry) for entry in each("link")]
    replaced = [row for _, row in links if row is not None]
    case = attrs.evolve(
        case, links=(*case.links, *(link for link, _ in links)), replaced=(*case.replaced, *replaced)
    )
    if switching := only("switching"):
        case = with_switching(case, switching)
    if security := only("security"):
        case = with_security(case, security)
    if case.radial and (case.outages or case.every_outage):
        raise InputError(
            f"{name}: any outage splits a radial network. Remove [security], or set radial = false"
        )
    case = _with_taps_and_shunts(case, each("tap"), each("shunt"))
    rows = [control.row for control in (*case.taps, *case.shifters, *case.compensators)]
    for start, end in case.branch[rows][~(case.can_be_closed & case.joins_live_buses)[rows], :2]:
        raise InputError(f"{name}: branch {start:.0f}-{end:.0f} has a control, and is out of service")
    return case


def _with_taps_and_shunts(case: c.Case, taps: Iterable[TomlEntry], shunts: Iterable[TomlEntry]) -> c.Case:
    placed, at_one_bus = list(case.placed_shunts), []
    for entry in shunts:
        if "buses" in entry or "count" in entry:
            limits = entry.range("mvar_limits")
            placed.append(c.PlacedShunts(entry.placement(case), limits, entry.step("step_mvar", limits)))
            if sum(one.placement.count for one in placed) > MAX_PLACED:
                raise entry.error(f"the limit is {MAX_PLACED} placed shunts in all")
        else:
            at_one_bus.append(entry)
    return attrs.evolve(
        case,
        taps=_overridden(case.taps, *_controls(case, "tap", taps)),
        shunts=_overridden(case.shunts, *_controls(case, "shunt", at_one_bus)),
        placed_shunts=tuple(placed),
    )


def _controls(case: c.Case, table: str, given: Iterable[TomlEntry]) -> Iterable[c.Adjustable]:
    found: dict[int, c.Adjustable] = {}
    for entry in given:
        control = _tap(case, entry) if table == "tap" else _shunt(case, entry)
        if found.setdefault(control.row, control) is not control:
            raise entry.error(f"an earlier [[{table}]] is at the same place")
    return found.values()


def _overridden(old: tuple[c.Adjustable, ...], *new: c.Adjustable) -> tuple[c.Adjustable, ...]:
    """A control at a place where the base case has one replaces that."""
    return tuple({control.row: control for control in (*old, *new)}.values())


def _change_buses(case: c.Case, entry: TomlEntry) -> None:
    rows = entry.bus_row(case, "bus") if "bus" in entry else slice(None)
    if "voltage_limits" in entry or not any(key in entry for key in _BUS_COLUMNS):
        case.bus[rows, c.VMIN], case.bus[rows, c.VMAX] = entry.range("voltage_limits", 0)
    for key, column in _BUS_COLUMNS.items():
        if key in entry:
            case.bus[rows, column] = entry.number(key)


def _with_branch_table(case: c.Case, entry: TomlEntry) -> c.Case:
    """With the entry's limits, phase shifter and series capacitor."""
    row, is_reversed = None, False
    if any(key in entry for key in _BRANCH_KEYS):
        row = entry.branch_row(case, entry.whole("from"), entry.whole("to"))
        is_reversed = case.branch[row, c.F_BUS] != entry.whole("from")

    def as_in_the_case(low: float, high: float) -> Range:
        return (-high, -low) if is_reversed else (low, high)

    rows = slice(None) if row is None else row
    if "rating_mva" in entry:
        case.branch[rows, c.RATE_A] = entry.size("rating_mva")
    if "angle_deg_limits" in entry:
        case.branch[rows, c.ANGMIN : c.ANGMAX + 1] = as_in_the_case(*entry.range("angle_deg_limits"))
    if "in_service" in entry:
        case.branch[rows, c.BR_STATUS] = entry.flag("in_service")
    if row is None:
        if any(key in entry for key in _BRANCH_CONTROL_KEYS):
            raise entry.error("a phase shifter or a series capacitor needs its branch's from and to")
        return case
    if "shift_deg_limits" in entry or "shift_step_deg" in entry:
        low, high = entry.range("shift_deg_limits", -180, 180)
        if step := entry.step("shift_step_deg", (low, high)):
            high = low + step * np.floor((high - low) / step + 1e-6).item()  # so that both ends are steps
        shifter = c.Adjustable(row, as_in_the_case(low, high), step)
        case = attrs.evolve(case, shifters=_overridden(case.shifters, shifter))
    if "compensation_limits" in entry or "compensation_step" in entry:
        if not case.branch[row, c.BR_X]:
            raise entry.error("this branch has no reactance to compensate")
        limits = entry.range("compensation_limits", -10, MAX_COMPENSATION)
        compensator = c.Adjustable(row, limits, entry.step("compensation_step", limits))
        case = attrs.evolve(case, compensators=_overridden(case.compensators, compensator))
    return case


def _link(case: c.Case, entry: TomlEntry) -> tuple[Link, int | None]:
    """The link, and the row of the branch that it replaces."""
    for key in ("rectifier_bus", "inverter_bus"):
        entry.bus_row(case, key, live=True)
    link = Link(
        entry.whole("rectifier_bus"),
        entry.whole("inverter_bus"),
        entry.size("x_cr"),
        entry.size("x_ci"),
        entry.size("r_dc"),
        *(
            entry.range(key, 0)
            for key in ("i_d_limits", "v_d_limits", "p_d_limits", "q_d_limits", "t_limits")
        ),
        *(entry.range(key, 0, 89) for key in ("alpha_deg_limits", "gamma_deg_limits")),
    )
    if link.rectifier_bus == link.inverter_bus:
        raise entry.error(f"both converters are at bus {link.inverter_bus}")
    if link.v_d_limits[0] <= link.r_dc * link.i_d_limits[1]:
        raise entry.error("the drop r_dc × i_d can exceed the least v_d: give all three in per unit")
    if "replaces_branch" in entry and entry.flag("replaces_branch"):
        row = entry.branch_row(case, link.rectifier_bus, link.inverter_bus)
        case.branch[row, c.BR_STATUS] = 0
        return link, row
    if "circuit" in entry:
        raise entry.error("circuit names the branch to replace, so it needs replaces_branch = true")
    return link, None


def _tap(case: c.Case, entry: TomlEntry) -> c.Adjustable:
    start, end = entry.whole("from"), entry.whole("to")
    row = entry.branch_row(case, start, end)
    if case.branch[row, c.F_BUS] != start:
        raise entry.error(
            f"a tap sits on its branch's from side, and the case has this one from {end} to {start}"
        )
    if not case.can_be_closed[row]:
        raise entry.error(f"branch {start}-{end} is out of service")
    for key in ("from", "to"):
        entry.bus_row(case, key, live=True)
    limits = entry.range("limits", 0.01, 100)
    return c.Adjustable(row, limits, entry.step("step", limits))


def _shunt(case: c.Case, entry: TomlEntry) -> c.Adjustable:
    limits = entry.range("mvar_limits")
    return c.Adjustable(entry.bus_row(case, "bus", live=True), limits, entry.step("step_mvar", limits))
