"""What is minimised: weighted sums of the measures, or functions of the user's."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from attrs import field, frozen

from swarmkit.arrays import Bools, Floats, Ints
from swarmkit.core.evaluation import Evaluation, Kinks
from swarmkit.documents.cells import listed
from swarmkit.errors import InputError, did_you_mean, short_repr
from swarmkit.validation import as_number, check_float

from . import case as c
from .flows import MEASURES, Flows
from .network import Network

_ALIASES = {"losses": "loss", "loss_mw": "loss", "l-index": "lindex", "emissions": "emission"}
# A term of a sum, in text without spaces: an optional weight, and a name.
_TERM = re.compile(r"(?:((?:\d++\.?\d*+|\.\d++)(?:e[-+]?\d++)?)\*?)?([a-z][a-z_-]*+)(?:\+(?=.)|$)")


@frozen(eq=False)
class Flow:
    """One solved flow, for an objective of your own.

    Arrays follow the rows of the case's tables. What is out of service has no power, and a bus that is left
    out has the voltage NaN.

    Attributes:
        bus_numbers: The number of each bus.
        vm: Each bus's voltage, in per unit.
        va_deg: Each bus's angle.
        pg_mw: Each generator's active power.
        qg_mvar: Each generator's reactive power.
        s_from_mva: The complex power that enters each branch at its from end.
        s_to_mva: The same at its to end.
        taps: The ratios of the controlled taps, in the order of the TOML file.
        shunts_mvar: The controlled shunts, in the order of the TOML file; the placed ones come last.
        links_mw: What the rectifier of each link of the TOML file takes.
        dclines_mw: What each dcline takes from its first bus.
        converters_mva: The complex power that each VSC converter draws on its AC side.
        vdc: Each DC bus's voltage, in per unit.
        cost: The cost of the generators and the dclines.
        vd: The sum of `|V − 1|` over the load buses.
        lindex: The largest L-index of the load buses.
        loss_mw: The losses in the AC branches, the dclines, the VSC stations and the DC branches.
        emission: The generators' emissions, as the TOML file states them; else 0.
        generator_buses: The number of each generator's bus, which for a placed one is the candidate's choice.
        is_closed: For each branch, whether it is in service and closed.
    """

    bus_numbers: Ints
    vm: Floats
    va_deg: Floats
    pg_mw: Floats
    qg_mvar: Floats
    s_from_mva: np.ndarray
    s_to_mva: np.ndarray
    taps: Floats
    shunts_mvar: Floats
    links_mw: Floats
    dclines_mw: Floats
    converters_mva: np.ndarray
    vdc: Floats
    cost: float
    vd: float
    lindex: float
    loss_mw: float
    emission: float
    generator_buses: Ints = field(factory=lambda: np.zeros(0, dtype=np.int64))
    is_closed: Bools = field(factory=lambda: np.zeros(0, dtype=bool))


OneObjective: TypeAlias = str | Mapping[str, float] | Callable[[Flow], Any]
ObjectiveLike: TypeAlias = OneObjective | Sequence[OneObjective]


def by_row(values: np.ndarray, rows: Ints, count: int, blank: float = 0) -> np.ndarray:
    """The first values of the last axis, spread over the `count` rows of a case's table."""
    whole = np.full((*values.shape[:-1], count), blank, dtype=values.dtype)
    whole[..., rows] = values[..., : len(rows)]
    return whole


def each_flow(flows: Flows) -> list[Flow]:
    """A batch of flows, one by one and in the case's own rows and units."""
    network, state = flows.network, flows.state
    case, base = network.case, network.base_mva
    buses, gens = (network.bus_rows, len(case.bus), np.nan), (network.gen_rows, len(case.gen))
    branches = network.branch_rows, len(case.branch)
    generator_buses = np.tile(case.gen[:, c.GEN_BUS].astype(np.int64), (len(flows.vm), 1))
    generator_buses[:, network.gen_rows] = network.numbers[network.generator_nodes(flows.setpoints.sites)]
    columns = (
        by_row(flows.vm, *buses),
        by_row(np.angle(state.voltage, deg=True), *buses),
        by_row(flows.pg * base, *gens),
        by_row(flows.source_q * base, *gens),
        by_row(state.at_start * base, *branches),
        by_row(state.at_end * base, *branches),
        flows.setpoints.taps.copy(),
        flows.setpoints.shunts * base,
        flows.links.p[..., 0] * base,
        by_row(state.pf * base, network.dclines.rows, len(case.dc.line["status"])),
        by_row(state.drawn * base, network.stations.rows, len(case.dc.converter["status"])),
        by_row(state.dc_voltage, network.dc_grids.bus_rows, len(case.dc.bus["Vdc"]), np.nan),
        *(flows.measure(name).tolist() for name in MEASURES),
        generator_buses,
        by_row(flows.is_closed, *branches),
    )
    return [Flow(case.bus[:, 0].astype(np.int64), *parts) for parts in zip(*columns, strict=True)]


class OwnLimits(NamedTuple):
    """The limits `g <= 0` that the user's functions return, with a row of `levels` for each flow."""

    names: tuple[str, ...]
    levels: Floats


class OpfObjectives:
    """One objective or several. Each is a row of `weights` on the `MEASURES`, or one of `functions`."""

    def __init__(self, given: ObjectiveLike, network: Network) -> None:
        parts: Sequence[Any] = [given]
        if isinstance(given, str):
            parts = given.split(",")
        elif isinstance(given, Sequence) and given:
            parts = given
        self.functions = {k: part for k, part in enumerate(parts) if callable(part)}
        sums = [{} if callable(part) else _weights(part) for part in parts]
        self.weights = np.array([[weights.get(name, 0.0) for name in MEASURES] for weights in sums])
        self.names: list[str] = []
        for part, weights in zip(parts, sums, strict=True):
            terms = (name if weight == 1 else f"{weight:g}*{name}" for name, weight in weights.items())
            name = " + ".join(terms) or getattr(part, "__name__", "function")
            if name in self.names and weights:
                raise InputError(f"the objective {name} is given twice")
            self.names.append(f"{name}_{len(self.names) + 1}" if name in self.names else name)
        self.name = ", ".join(self.names)

        self._limit_names: tuple[str, ...] | None = None if self.functions else ()

        case = network.case
        self.warnings = []
        holding = np.intersect1d(np.delete(network.numbers, network.loads), case.new_voltage_holders)
        if len(holding) and (self.uses("vd") or self.uses("lindex")):
            self.warnings.append(
                f"the new generator at bus {listed(holding)} holds its voltage, so that bus does not "
                f"count in vd or lindex. To keep it counted, write buses = [{holding[0]}] in place of bus"
            )
        self.needs_l_index = bool(self.functions) or self.uses("lindex")
        for name, stated, lacking in (
            ("cost", case.gencost, "gencost"),
            ("emission", case.emissions or None, "emissions"),
        ):
            if self.uses(name) and stated is None:
                raise InputError(
                    f"{case.name} has no {lacking}: give each [[generator]] its {name} in a TOML file, "
                    "or choose another objective"
                )

    def __len__(self) -> int:
        return len(self.names)

    def uses(self, measure: str) -> bool:
        """Does the measure count in one of the weighted sums?"""
        return bool(self.weights[:, MEASURES.index(measure)].any())

    def weighted_sums(self, flows: Flows) -> Floats:
        """A column for each objective, with 0 for the user's functions; infinite where there is no flow."""
        values = np.zeros((len(flows.vm), len(self)))
        for name, weights in zip(MEASURES, self.weights.T, strict=True):
            if weights.any():
                values += flows.measure(name)[:, None] * weights
        values[~flows.converged] = np.inf
        return values

    def call_functions(self, values: Floats, flows: Flows) -> OwnLimits | None:
        """Fill in the columns of the user's functions. Their limits are `None` until one has had a flow."""
        found: dict[int, dict[str, float]] = {}
        for row, flow in enumerate(each_flow(flows) if self.functions else ()):
            for column, function in self.functions.items() if flows.converged[row] else ():
                values[row, column], limits = _value_and_limits(function(flow), self.names[column])
                if not np.isnan(values[row, column]):
                    prefix = f"{self.names[column]}: " if len(self.functions) > 1 else ""
                    found.setdefault(row, {}).update({prefix + name: one for name, one in limits.items()})
        found = {row: limits for row, limits in found.items() if not np.isnan(values[row]).any()}
        if self._limit_names is None and found:
            self._limit_names = tuple(next(iter(found.values())))
        if (names := self._limit_names) is None:
            return None
        levels = np.full((len(values), len(names)), np.inf)
        for row, limits in found.items():
            if limits.keys() != set(names):
                raise InputError(
                    f"the objective must always return the same limits: it gave {short_repr(list(names))}, "
                    f"and then {short_repr(list(limits))}"
                )
            levels[row] = [limits[name] for name in names]
        return OwnLimits(names, np.where(np.isnan(levels), np.inf, levels))

    def kinks(self, flows: Flows) -> Kinks:
        """The terms that make the objectives non-smooth: each is the largest piece of one group.

        A group's number, modulo the number of objectives, says which objective it belongs to.
        """
        pieces, groups = [np.empty((len(flows.vm), 0))], [np.empty(0, dtype=np.int64)]
        for objective, weights in enumerate(self.weights):
            first = 0
            for name, weight in zip(MEASURES, weights, strict=True):
                if weight and (table := _pieces(name, flows)) is not None:
                    candidates, count, size = table.shape
                    pieces.append(weight * table.reshape(candidates, count * size))
                    groups.append(np.arange(first, first + count).repeat(size) * len(self) + objective)
                    first += count
        return Kinks(np.hstack(pieces), np.concatenate(groups))


def _value_and_limits(result: Any, function: str) -> tuple[float, dict[str, float]]:
    """From a number, an `Evaluation`, a pair `(value, constraints)`, or a dict with those two keys."""
    if isinstance(result, Mapping):
        if "value" not in result or not result.keys() <= {"value", "constraints"}:
            raise InputError(
                f'{function} returned the keys {short_repr(list(result))}: give "value" and, for limits '
                'g <= 0, "constraints"'
            )
        result = result["value"], result.get("constraints")
    if isinstance(result, tuple) and len(result) == 2:
        result = Evaluation(as_number(result[0], "the objective's result"), constraints=result[1])
    if not isinstance(result, Evaluation):
        return as_number(result, "the objective's result"), {}
    if result.values.size != 1:
        raise InputError(f"{function} must return one value, not {result.values.size}")
    if result.constraints is None:
        return result.values.item(), {f"violation of {function}": result.violations.item()}
    names = result.constraint_names or [
        f"limit {k + 1} of {function}" for k in range(result.constraints.size)
    ]
    return result.values.item(), dict(zip(names, result.constraints[0].tolist(), strict=True))


def _pieces(measure: str, flows: Flows) -> Floats | None:
    """The kinks of a measure, as candidates × groups × pieces."""
    if measure == "cost":
        return flows.network.costs.kinks(flows.dispatch)
    if measure == "vd":
        return np.stack([flows.deviations, -flows.deviations], axis=2)
    return flows.state.l_indices[:, None] if measure == "lindex" and len(flows.network.loads) else None


def _weights(given: Any) -> dict[str, float]:
    advice = f"choose from {', '.join(MEASURES)}, a sum such as 'cost + 200*vd', or several as 'cost,vd'"
    terms: list[tuple[Any, Any]] = []
    if isinstance(given, Mapping):
        terms = list(given.items())
    elif isinstance(given, str):
        text, position = "".join(given.lower().split()), 0
        while found := _TERM.match(text, position):
            terms.append((found[2], float(found[1] or 1)))
            position = found.end()
        terms = terms if position == len(text) else []
    weights: dict[str, float] = {}
    for word, weight in terms:
        if (name := _ALIASES.get(word, word)) not in MEASURES:
            raise InputError(
                f"there is no objective {short_repr(word)}{did_you_mean(str(word), MEASURES)}: {advice}"
            )
        if check_float(f"the weight of {name}", weight, 0, 1e15):
            weights[name] = weights.get(name, 0) + float(weight)
    if not weights:
        raise InputError(f"cannot minimise {short_repr(given)}: {advice}")
    return weights
