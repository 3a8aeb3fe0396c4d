"""The `[[generator]]` and `[[new_generator]]` tables of a TOML file."""

from collections.abc import Iterable

import attrs
import numpy as np

from swarmkit.arrays import Floats
from swarmkit.errors import InputError, short_repr

from ..model import case as c
from ..model.links import Range
from .fields import LARGEST, MAX_COST_TERMS
from .toml_entries import MAX_PLACED, TomlEntry

MAX_COST_POINTS = 100
MAX_ZONES = 100  # of one generator
_MAX_EXPONENT = 100  # of an emission; more means that its rate was meant for P in per unit
_CURVE_KEYS = ("cost", "cost_points", "q_cost", "valve_point", "emission", "emission_exp")
UNIT_KEYS = ("p_mw_limits", "q_mvar_limits", *_CURVE_KEYS, "prohibited_mw", "ramp_mw_limits")
"""What both kinds of table may set."""


def with_generator_tables(
    case: c.Case, changes: Iterable[TomlEntry], additions: Iterable[TomlEntry]
) -> c.Case:
    """The case with its generators changed, and with the new ones after them."""
    curves = _GeneratorCurves(case)
    for entry in changes:
        curves.read(entry, _change_generators(case, entry))
    new_rows: list[Floats] = []
    placed, holders = list(case.placed_generators), list(case.new_voltage_holders)
    for entry in additions:
        first, row, count = len(case.gen) + len(new_rows), _new_generator(case, entry), 1
        if row[c.GEN_BUS] == c.UNPLACED:
            placed.append(c.PlacedGenerators(entry.placement(case), first, _power_factor(entry)))
            count = placed[-1].placement.count
            if sum(one.placement.count for one in placed) > MAX_PLACED:
                raise entry.error(f"the limit is {MAX_PLACED} placed generators in all")
        elif row[c.QMIN] < row[c.QMAX] and row[c.GEN_BUS] not in case.gen[:, c.GEN_BUS]:
            holders.append(int(row[c.GEN_BUS]))
        new_rows += [row] * count
        curves.read(entry, range(first, first + count))
    grown = attrs.evolve(
        case.with_generators(new_rows), placed_generators=tuple(placed), new_voltage_holders=tuple(holders)
    )
    return curves.applied(grown, len(case.gen))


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
    row = np.zeros(c.COLUMNS["gen"])
    row[[c.GEN_BUS, c.VG, c.MBASE, c.GEN_STATUS]] = c.UNPLACED, 1, case.base_mva, 1
    if not any(key in entry for key in ("buses", "count", "power_factor_limits")):
        bus = case.bus[entry.bus_row(case, "bus", live=True)]
        row[[c.GEN_BUS, c.VG]] = bus[c.BUS_I], bus[c.VM] or 1
    row[[c.PMIN, c.PMAX]] = entry.range("p_mw_limits")
    if "q_mvar_limits" in entry:
        row[[c.QMIN, c.QMAX]] = entry.range("q_mvar_limits")
    return row


def _power_factor(entry: TomlEntry) -> Range | None:
    if "power_factor_limits" not in entry:
        return None
    if "q_mvar_limits" in entry:
        raise entry.error("give power_factor_limits or q_mvar_limits, not both")
    return entry.range("power_factor_limits", 0.01, 1)


class _GeneratorCurves:
    """Each generator's costs, valve points, emissions, ramp limits and zones, by row of the gen table."""

    def __init__(self, case: c.Case) -> None:
        self._given: dict[str, dict[int, list[float]]] = {key: {} for key in _CURVE_KEYS}
        self._given["valve_point"] = {one.row: [one.amplitude, one.frequency] for one in case.valve_points}
        self._given["emission"] = {one.row: list(one.polynomial) for one in case.emissions}
        self._given["emission_exp"] = {one.row: [one.factor, one.rate] for one in case.emissions}
        self._ramps = {ramp.row: ramp.limits for ramp in case.ramps}
        self._zones: dict[int, list[Range]] = {}
        for zone in case.zones:
            self._zones.setdefault(zone.row, []).append(zone.limits)

    def read(self, entry: TomlEntry, rows: Iterable[int]) -> None:
        if "ramp_mw_limits" in entry:
            self._ramps |= dict.fromkeys(rows, entry.range("ramp_mw_limits"))
        if "prohibited_mw" in entry:
            self._zones |= dict.fromkeys(rows, _zones(entry))
        if "cost" in entry and "cost_points" in entry:
            raise entry.error("give cost or cost_points, not both")
        for key, form, least, most in (
            ("cost", "[a, b, c] for a P² + b P + c", 1, MAX_COST_POINTS),
            ("q_cost", "[a, b, c] for a Q² + b Q + c", 1, MAX_COST_TERMS),
            ("valve_point", "[e, f] for |e sin(f (Pmin − P))|", 2, 2),
            ("emission", "[a, b, c] for a P² + b P + c", 1, MAX_COST_TERMS),
            ("emission_exp", "[d, k] for d exp(k P)", 2, 2),
        ):
            if key in entry:
                numbers = entry.numbers(key, entry.get(key), form, least, most)
                numbers = [c.POLYNOMIAL, 0, 0, len(numbers), *numbers] if "cost" in key else numbers
                self._given[key] |= dict.fromkeys(rows, numbers)
        if "cost_points" in entry:
            points, form = entry.get("cost_points"), f"2 to {MAX_COST_POINTS} pairs [MW, cost]"
            if not isinstance(points, list) or not 2 <= len(points) <= MAX_COST_POINTS:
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
            if rate and (rate * case.gen[row, [c.PMIN, c.PMAX]]).max() > _MAX_EXPONENT:
                raise _generator_error(case, row, "has an emission_exp that overflows: its P is in MW")
        for row in self._ramps | self._zones:
            _check_output_range(case, row, self._ramps.get(row), self._zones.get(row, []))
        return attrs.evolve(
            case,
            ramps=tuple(c.OutputRange(*pair) for pair in sorted(self._ramps.items())),
            zones=tuple(c.OutputRange(row, one) for row in sorted(self._zones) for one in self._zones[row]),
            gencost=self._gencost(case, own_count),
            valve_points=tuple(c.ValvePoint(row, abs(e), f) for row, (e, f) in sorted(ripples.items())),
            emissions=tuple(
                c.Emission(row, tuple(polynomials.get(row, ())), *exponentials.get(row, ()))
                for row in sorted(polynomials | exponentials)
            ),
        )

    def _gencost(self, case: c.Case, own_count: int) -> Floats | None:
        old, count = case.gencost, len(case.gen)
        costs = self._given["cost"] | {count + row: one for row, one in self._given["q_cost"].items()}
        if not costs:
            return old
        for row in np.flatnonzero(case.gen[:own_count, c.GEN_STATUS] > 0).tolist():
            if old is None and row not in costs:
                raise _generator_error(case, row, "needs a cost too, since the case has no gencost")
        old = np.zeros((0, 0)) if old is None else old
        rows = max(len(old), count * (2 if self._given["q_cost"] else 1))
        table = np.zeros((rows, max(old.shape[1], c.COST + 1, *map(len, costs.values()))))
        table[:, [c.MODEL, c.NCOST]] = c.POLYNOMIAL, 1
        table[: len(old), : old.shape[1]] = old
        for row, numbers in costs.items():
            table[row] = 0
            table[row, : len(numbers)] = numbers
        return table


def _generator_error(case: c.Case, row: int, complaint: str) -> InputError:
    bus = case.gen[row, c.GEN_BUS]
    unit = "a placed generator" if bus == c.UNPLACED else f"the generator at bus {bus:.0f}"
    return InputError(f"{case.name}: {unit} {complaint}")


def _check_output_range(case: c.Case, row: int, ramp: Range | None, zones: list[Range]) -> None:
    least, most = case.gen[row, [c.PMIN, c.PMAX]]
    if not case.gen[row, c.GEN_STATUS] > 0 or least > most:  # `check_limits` says that better
        return
    low, high = ramp or (least, most)
    if low > most or high < least:
        raise _generator_error(case, row, f"has ramp_mw_limits outside its {least:g} to {most:g} MW")
    if any(start < max(low, least) and min(high, most) < end for start, end in zones):
        raise _generator_error(case, row, "has a prohibited zone that covers all of its range of P")


def _zones(entry: TomlEntry) -> list[Range]:
    """In rising order, with those that overlap joined. A single zone may lack its outer brackets."""
    given, form = entry.get("prohibited_mw"), f"a list of up to {MAX_ZONES} pairs [low, high]"
    if not isinstance(given, list) or len(given) > MAX_ZONES:
        raise entry.error(f"prohibited_mw must be {form}, not {short_repr(given)}")
    pairs = [given] if given and not isinstance(given[0], list) else given
    zones: list[Range] = []
    for low, high in sorted(entry.numbers("prohibited_mw", pair, form, 2, 2) for pair in pairs):
        if low > high:
            raise entry.error(f"prohibited_mw has reversed limits: {low:g} is above {high:g}")
        if zones and low < zones[-1][1]:
            zones[-1] = zones[-1][0], max(high, zones[-1][1])
        elif low < high:
            zones.append((low, high))
    return zones
