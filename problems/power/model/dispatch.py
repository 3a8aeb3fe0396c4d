"""The generators' outputs on their own: where their costs have corners, and how to share a demand cheaply."""

import numpy as np

from swarmkit.arrays import Floats, Ints

from .controls import Controls
from .limits import SEARCH_TOLERANCE
from .network import Network

MAX_VALVE_POINTS = 100  # of one unit; of more, only every so many is a breakpoint
GRID_POINTS = 17  # further outputs of each unit, for where its cost is convex
BINS_PER_UNIT, MAX_BINS = 2500, 100_000  # of the total output, in the dynamic program
MAX_TOTALS = 4000  # near the demand, whose dispatches are costed exactly


class Dispatch:
    """Outputs are in per unit, with a column for each generator.

    A unit's *breakpoints* are its limits, its valve points, the edges of its prohibited zones and the bends
    of its cost. Between two of them a ripple is concave, so at an optimum few units stand anywhere else.
    """

    def __init__(self, network: Network, controls: Controls) -> None:
        self._network = network
        self.low, self.high = np.clip(network.p_limits, -controls.reach, controls.reach).T
        self.breakpoints = [self._breakpoints(unit) for unit in range(len(network.gen))]

    def _breakpoints(self, unit: int) -> Floats:
        costs, (zoned, edges) = self._network.costs, self._network.zones
        low, high = self.low[unit], self.high[unit]
        points = [[low, high], edges[zoned == unit].ravel(), costs.hinges.origin[costs.hinges.unit == unit]]
        ripples = costs.ripples
        for k in np.flatnonzero((ripples.unit == unit) & (ripples.factor * ripples.rate != 0)):
            period = np.pi / abs(ripples.rate[k])
            first, last = np.ceil((np.array([low, high]) - ripples.origin[k]) / period)
            counts = np.arange(first, last, 1 + (last - first) // MAX_VALVE_POINTS)
            points.append(ripples.origin[k] + period * counts)
        outputs = np.unique(np.concatenate(points))
        outputs = outputs[(low <= outputs) & (outputs <= high)]
        zones = edges[zoned == unit]
        return np.asarray(outputs[~((zones[:, :1] < outputs) & (outputs < zones[:, 1:])).any(axis=0)])

    def costs(self, outputs: Floats) -> Floats:
        """Each unit's cost of P. It is infinite outside the unit's limits and inside its prohibited zones."""
        curves, (zoned, edges) = self._network.costs, self._network.zones
        padded = np.zeros((len(outputs), len(curves.polynomials)))
        padded[:, : len(self.low)] = outputs
        excess = np.maximum(self.low - outputs, outputs - self.high)
        depths = np.minimum(outputs[:, zoned] - edges[:, 0], edges[:, 1] - outputs[:, zoned])
        np.maximum.at(excess.T, zoned, depths.T)
        return np.where(excess < SEARCH_TOLERANCE / 2, curves.by_unit(padded)[:, : len(self.low)], np.inf)

    def nearest_breakpoints(self, outputs: Floats) -> Floats:
        """Each output moved to its unit's nearest breakpoint."""
        columns = [
            points[np.searchsorted((points[1:] + points[:-1]) / 2, column)]
            for points, column in zip(self.breakpoints, outputs.T, strict=True)
        ]
        return np.column_stack(columns)

    def balanced(self, outputs: Floats, weights: Floats, demand: float) -> Floats:
        """In each row, the one unit that can do so most cheaply makes the weighted sum equal to the demand.

        A row stays as it is if no unit can. A unit whose weight is 0 takes no part.
        """
        lacking = demand - (outputs * weights).sum(axis=1, keepdims=True)
        moved = outputs + lacking / np.where(weights, weights, np.nan)
        with np.errstate(invalid="ignore"):
            extra = self.costs(moved) - self.costs(outputs)
        extra[~np.isfinite(extra)] = np.inf
        rows = np.flatnonzero(extra.min(axis=1) < np.inf)
        units, outputs = extra[rows].argmin(axis=1), outputs.copy()
        outputs[rows, units] = moved[rows, units]
        return outputs

    def cheapest(self, outputs: Floats, weights: Floats, count: int) -> Floats:
        """Up to `count` cheap dispatches with the same weighted sum as `outputs`, the cheapest first.

        Dynamic programming over the total finds, for each total near that sum, the cheapest way to give it
        with every unit at a breakpoint or on a coarse grid. One unit then takes up the difference.
        """
        units, demand = np.flatnonzero((weights > 0) & (self.low < self.high)), float(outputs @ weights)
        if len(units) < 2:
            return np.zeros((0, len(outputs)))
        options, costs = self._options(units)
        spans = (weights * (self.high - self.low))[units]
        width = spans.sum() / min(BINS_PER_UNIT * len(units), MAX_BINS)
        # Options that fall into one bin differ a little in their total, which is worth a typical price.
        price = np.median([np.ptp(cost) / span for cost, span in zip(costs, spans, strict=True)])
        least, stages = np.zeros(1), []
        for unit, option, cost in zip(units, options, costs, strict=True):
            amounts = weights[unit] * (option - self.low[unit])
            shifts = np.round(amounts / width).astype(np.int64)
            least, chosen = _min_plus(least, shifts, cost - price * amounts)
            stages.append((unit, option, shifts, chosen))

        bins = np.flatnonzero(np.isfinite(least))
        wanted = ((outputs - self.low) * weights)[units].sum() / width
        bins = bins[np.argsort(abs(bins - wanted), kind="stable")[:MAX_TOTALS]]
        found = np.tile(outputs, (len(bins), 1))
        for unit, option, shifts, chosen in reversed(stages):
            found[:, unit], bins = option[chosen[bins]], bins - shifts[chosen[bins]]
        found = self.balanced(found, weights, demand)
        totals = self.costs(found)[:, units].sum(axis=1)
        keep = np.isfinite(totals) & (abs(found @ weights - demand) < width * 1e-6)
        distinct = np.unique(totals[keep].astype(np.float32), return_index=True)[1]
        return np.asarray(found[keep][distinct[:count]])

    def _options(self, units: Ints) -> tuple[list[Floats], list[Floats]]:
        """The allowed outputs that the dynamic program tries for each unit, and their costs."""
        grid = np.linspace(self.low, self.high, GRID_POINTS)
        longest = max(map(len, self.breakpoints))
        table = np.vstack(
            [grid, np.column_stack([np.resize(points, longest) for points in self.breakpoints])]
        )
        costs = self.costs(table)
        distinct = [np.unique(table[:, unit], return_index=True)[1] for unit in units]
        rows = [some[np.isfinite(costs[some, unit])] for unit, some in zip(units, distinct, strict=True)]
        pairs = list(zip(rows, units, strict=True))
        return [table[pair] for pair in pairs], [costs[pair] for pair in pairs]


def _min_plus(least: Floats, shifts: Ints, costs: Floats) -> tuple[Floats, np.ndarray]:
    """The least cost in each bin once a further unit has taken an option, and which option that is."""
    result = np.full(len(least) + shifts.max(), np.inf)
    chosen = np.zeros(len(result), dtype=np.int16)
    for option, (shift, cost) in enumerate(zip(shifts, costs, strict=True)):
        window, candidate = slice(shift, shift + len(least)), least + cost
        np.putmask(chosen[window], candidate < result[window], option)
        np.minimum(result[window], candidate, out=result[window])
    return result, chosen
