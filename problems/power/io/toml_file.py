"""What a TOML file adds to a case: other limits, costs and generators, taps and shunts, and links."""

from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np

from swarmkit.arrays import Floats
from swarmkit.errors import InputError, short_repr
from swarmkit.validation import check_int

from ..model import case as c
from ..model.links import Link
from .fields import LARGEST, MOST_COST_TERMS
from .toml_entries import TomlEntry, check_keys, entries

FORMAT = 1
MOST_COST_POINTS = 100
_LARGEST_EXPONENT = 100  # of an emission; more means that its rate was meant for P in per unit
_BRANCH_KEYS = ("from", "to", "circuit")
_CURVE_KEYS = ("cost", "cost_points", "valve_point", "emission", "emission_exp")
_KEYS = {
    "bus": ("bus", "voltage_limits"),
    "generator": ("bus", "unit", "p_mw_limits", "q_mvar_limits", *_CURVE_KEYS, "in_service"),
    "new_generator": ("bus", "p_mw_limits", "q_mvar_limits", *_CURVE_KEYS),
    "branch": (*_BRANCH_KEYS, "rating_mva", "angle_deg_limits", "in_service"),
    "link": (*attrs.fields_dict(Link), "replaces_branch", "circuit"),
    "tap": (*_BRANCH_KEYS, "limits", "step"),
    "shunt": ("bus", "mvar_limits", "step_mvar"),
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

    case = attrs.evolve(base, name=name, bus=base.bus.copy(), gen=base.gen.copy(), branch=base.branch.copy())
    for entry in each("bus"):
        rows = _bus_row(case, entry, "bus") if "bus" in entry else slice(None)
        case.bus[rows, c.VMIN], case.bus[rows, c.VMAX] = entry.range("voltage_limits", 0)
    curves = _GeneratorCurves()
    for entry in each("generator"):
        curves.read(entry, _change_generators(case, entry))
    new_rows = []
    for row, entry in enumerate(each("new_generator"), len(case.gen)):
        new_rows.append(_new_generator(case, entry))
        curves.read(entry, [row])
    case = curves.applied(_with_generators(case, new_rows), len(base.gen))
    for entry in each("branch"):
        _change_branches(case, entry)
    links = tuple(_link(case, entry) for entry in each("link"))
    taps: dict[int, c.Adjustable] = {}
    shunts: dict[int, c.Adjustable] = {}
    for table, read, found in (("tap", _tap, taps), ("shunt", _shunt, shunts)):
        for entry in each(table):
            control = read(case, entry)
            if found.setdefault(control.row, control) is not control:
                raise entry.error(f"an earlier [[{table}]] is at the same place")
    return attrs.evolve(case, links=links, taps=tuple(taps.values()), shunts=tuple(shunts.values()))


def _bus_row(case: c.Case, entry: TomlEntry, key: str, live: bool = False) -> int:
    number = entry.whole(key)
    rows = np.flatnonzero(case.bus[:, c.BUS_I] == number)
    if not len(rows):
        raise entry.error(f"{key} is {number}, and the case has no bus {number}")
    if live and case.bus[rows[0], c.BUS_TYPE] == c.ISOLATED:
        raise entry.error(f"bus {number} is isolated (type 4)")
    return int(rows[0])


def _branch_row(case: c.Case, entry: TomlEntry, start: int, end: int) -> int:
    """A branch is found under either order of its buses, unless both orders occur."""
    for ends in ((start, end), (end, start)):
        if len(rows := np.flatnonzero((case.branch[:, :2] == ends).all(axis=1))):
            return int(entry.choose(rows, "circuit", f"branches {ends[0]}-{ends[1]}")[0])
    raise entry.error(f"the case has no branch between buses {start} and {end}")


def _change_generators(case: c.Case, entry: TomlEntry) -> list[int]:
    """Returns the rows of the generators that the entry names."""
    rows = np.arange(len(case.gen))
    if "bus" in entry or "unit" in entry:
        bus = entry.whole("bus")
        if not len(rows := np.flatnonzero(case.gen[:, c.GEN_BUS] == bus)):
            raise entry.error(f"the case has no generator at bus {bus}: add one with [[new_generator]]")
        rows = entry.choose(rows, "unit", f"generators at bus {bus}")
    for key, low, high in (("p_mw_limits", c.PMIN, c.PMAX), ("q_mvar_limits", c.QMIN, c.QMAX)):
        if key in entry:
            case.gen[rows, low], case.gen[rows, high] = entry.range(key)
    if "in_service" in entry:
        case.gen[rows, c.GEN_STATUS] = entry.flag("in_service")
    return [int(row) for row in rows]


def _new_generator(case: c.Case, entry: TomlEntry) -> Floats:
    """Its row of the gen table. It gives no reactive power unless the entry says so."""
    bus, row = case.bus[_bus_row(case, entry, "bus", live=True)], np.zeros(c.COLUMNS["gen"])
    row[[c.GEN_BUS, c.VG, c.MBASE, c.GEN_STATUS]] = bus[c.BUS_I], bus[c.VM] or 1, case.base_mva, 1
    row[[c.PMIN, c.PMAX]] = entry.range("p_mw_limits")
    if "q_mvar_limits" in entry:
        row[[c.QMIN, c.QMAX]] = entry.range("q_mvar_limits")
    return row


def _with_generators(case: c.Case, rows: list[Floats]) -> c.Case:
    """A saved case keeps the lists of types and fuels, where MATPOWER needs an entry for each generator."""
    extras = dict(case.extras)
    for key, unknown in (("gentype", "UN"), ("genfuel", "unknown")):
        if isinstance(extras.get(key), list):
            extras[key] = extras[key] + [unknown] * len(rows)
    return attrs.evolve(case, gen=np.vstack([case.gen, *rows]), extras=extras)


class _GeneratorCurves:
    """The costs, valve points and emissions that the file gives, by row of the gen table."""

    def __init__(self) -> None:
        self._given: dict[str, dict[int, list[float]]] = {key: {} for key in _CURVE_KEYS}

    def read(self, entry: TomlEntry, rows: list[int]) -> None:
        if "cost" in entry and "cost_points" in entry:
            raise entry.error("give cost or cost_points, not both")
        for key, form, least, most in (
            ("cost", "[a, b, c] for a P² + b P + c", 1, MOST_COST_POINTS),
            ("valve_point", "[e, f] for |e sin(f (Pmin − P))|", 2, 2),
            ("emission", "[a, b, c] for a P² + b P + c", 1, MOST_COST_TERMS),
            ("emission_exp", "[d, k] for d exp(k P)", 2, 2),
        ):
            if key in entry:
                numbers = entry.numbers(key, entry.get(key), form, least, most)
                numbers = [c.POLYNOMIAL, 0, 0, len(numbers), *numbers] if key == "cost" else numbers
                self._given[key] |= dict.fromkeys(rows, numbers)
        if "cost_points" in entry:
            points, form = entry.get("cost_points"), f"2 to {MOST_COST_POINTS} pairs [MW, cost]"
            if not isinstance(points, list) or not 2 <= len(points) <= MOST_COST_POINTS:
                raise entry.error(f"cost_points must be {form}, not {short_repr(points)}")
            flat = [one for point in points for one in entry.numbers("cost_points", point, form, 2, 2)]
            self._given["cost"] |= {row: [c.PIECEWISE, 0, 0, len(points), *flat] for row in rows}

    def applied(self, case: c.Case, own_count: int) -> c.Case:
        """`own_count` is the number of generators before the new ones."""
        ripples, polynomials = self._given["valve_point"], self._given["emission"]
        exponentials = self._given["emission_exp"]
        for row in ripples:
            if not abs(case.gen[row, c.PMIN]) < LARGEST:
                raise _generator_error(case, row, "has a valve_point, which needs a finite least P")
        for row, (_, rate) in exponentials.items():
            if (
                rate
                and max(rate * limit for limit in case.gen[row, [c.PMIN, c.PMAX]].tolist())
                > _LARGEST_EXPONENT
            ):
                raise _generator_error(case, row, "has an emission_exp that overflows: its P is in MW")
        return attrs.evolve(
            case,
            gencost=self._gencost(case, own_count),
            valve_points=tuple(c.ValvePoint(row, abs(e), f) for row, (e, f) in sorted(ripples.items())),
            emissions=tuple(
                c.Emission(row, tuple(polynomials.get(row, ())), *exponentials.get(row, ()))
                for row in sorted(polynomials | exponentials)
            ),
        )

    def _gencost(self, case: c.Case, own_count: int) -> Floats | None:
        old, costs = case.gencost, self._given["cost"]
        if not costs and (old is None or own_count == len(case.gen)):
            return old
        for row in np.flatnonzero(case.gen[:own_count, c.GEN_STATUS] > 0).tolist():
            if old is None and row not in costs:
                raise _generator_error(case, row, "needs a cost too, since the case has no gencost")
        halves = np.zeros((1, 0, 0)) if old is None else old.reshape(-1, own_count, old.shape[1])  # P, Q
        width = max(halves.shape[2], c.COST + 1, *map(len, costs.values()))
        table = np.zeros((len(halves), len(case.gen), width))
        table[..., [c.MODEL, c.NCOST]] = c.POLYNOMIAL, 1
        table[:, : halves.shape[1], : halves.shape[2]] = halves
        table = table.reshape(-1, width)
        for row, numbers in costs.items():
            table[row] = 0
            table[row, : len(numbers)] = numbers
        return table


def _generator_error(case: c.Case, row: int, complaint: str) -> InputError:
    return InputError(f"{case.name}: the generator at bus {case.gen[row, c.GEN_BUS]:.0f} {complaint}")


def _change_branches(case: c.Case, entry: TomlEntry) -> None:
    rows: int | slice = slice(None)
    turned = False
    if any(key in entry for key in _BRANCH_KEYS):
        rows = _branch_row(case, entry, entry.whole("from"), entry.whole("to"))
        turned = case.branch[rows, c.F_BUS] != entry.whole("from")
    if "rating_mva" in entry:
        case.branch[rows, c.RATE_A] = entry.size("rating_mva")
    if "angle_deg_limits" in entry:
        low, high = entry.range("angle_deg_limits")
        case.branch[rows, c.ANGMIN], case.branch[rows, c.ANGMAX] = (-high, -low) if turned else (low, high)
    if "in_service" in entry:
        case.branch[rows, c.BR_STATUS] = entry.flag("in_service")


def _link(case: c.Case, entry: TomlEntry) -> Link:
    for key in ("rectifier_bus", "inverter_bus"):
        _bus_row(case, entry, key, live=True)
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
        case.branch[_branch_row(case, entry, link.rectifier_bus, link.inverter_bus), c.BR_STATUS] = 0
    elif "circuit" in entry:
        raise entry.error("circuit names the branch to replace, so it needs replaces_branch = true")
    return link


def _tap(case: c.Case, entry: TomlEntry) -> c.Adjustable:
    start, end = entry.whole("from"), entry.whole("to")
    row = _branch_row(case, entry, start, end)
    if case.branch[row, c.F_BUS] != start:
        raise entry.error(
            f"a tap sits on its branch's from side, and the case has this one from {end} to {start}"
        )
    if case.branch[row, c.BR_STATUS] <= 0:
        raise entry.error(f"branch {start}-{end} is out of service")
    for key in ("from", "to"):
        _bus_row(case, entry, key, live=True)
    limits = entry.range("limits", 0.01, 100)
    return c.Adjustable(row, limits, entry.step("step", limits))


def _shunt(case: c.Case, entry: TomlEntry) -> c.Adjustable:
    limits = entry.range("mvar_limits")
    return c.Adjustable(_bus_row(case, entry, "bus", live=True), limits, entry.step("step_mvar", limits))
