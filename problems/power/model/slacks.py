"""Which equipment balances each AC island and each DC grid."""

import numpy as np

from swarmkit.arrays import Bools, Ints
from swarmkit.documents.cells import listed
from swarmkit.errors import InputError

from . import case as c
from .equipment import Equipment


class Slacks:
    """The flow decides the active power of these; that of all other equipment is a control.

    An AC island is balanced by a generator that can vary P and hold its voltage: the one at its bus of type
    3, or else its widest. Without such a one, a converter or the end of a dcline *forms* the island.
    """

    def __init__(self, network: Equipment) -> None:
        self._network = network
        self._widths = np.diff(network.p_mw_limits)[:, 0]
        generators: list[int] = []
        converters: list[int] = []
        ends: list[int] = []
        for island in np.unique(network.island):
            inside = network.island == island
            if found := self._generators(inside, must_vary=True):
                generators += found
            elif len(stations := np.flatnonzero(inside[network.stations.ac_bus])):
                converters.append(stations[network.stations.sizes[stations].argmax()])
            elif found := self._dcline_ends(inside, ends):
                ends.append(found[0])
            elif found := self._generators(inside, must_vary=False):
                generators += found
            else:
                raise InputError(
                    f"{network.case.name}: the island of bus {listed(network.numbers[inside])} has no "
                    "generator or converter in service: give type 4 to all its buses to leave them out"
                )
        self.generators = np.array(sorted(generators), dtype=np.int64)
        self.forming_converters = np.array(sorted(converters), dtype=np.int64)
        self.forming_ends = np.array(sorted(ends), dtype=np.int64)
        """Of dclines, counted as in `dclines.ends.ravel()`."""
        self.nodes: Ints = np.r_[
            network.gen_bus[self.generators],
            network.stations.node[self.forming_converters],
            network.dclines.ends.ravel()[self.forming_ends],
        ]
        """The AC nodes that hold their angle."""
        self.dc_converters = self._dc_converters()
        """For each DC grid, the converter that holds its voltage."""
        self.dc_buses: Ints = network.dc_grids.converter_bus[self.dc_converters]
        """The DC bus of each of those converters."""

    def _generators(self, inside: Bools, must_vary: bool) -> list[int]:
        """The unit with the widest range of P at each bus of type 3, or else the widest of the island.

        With `must_vary`, a lone slack needs a range of both P and Q, and there may be none.
        """
        network = self._network
        is_reference = inside & (network.bus[:, c.BUS_TYPE] == c.SLACK)
        units = np.flatnonzero(inside[network.gen_bus] & (network.q_ratios == 0) & ~network.is_placed)
        units = units[np.argsort(-self._widths[units], kind="stable")]
        marked = units[is_reference[network.gen_bus[units]]]
        marked = marked[np.unique(network.gen_bus[marked], return_index=True)[1]]
        if len(marked) > 1:  # each holds its angle, as in MATPOWER
            return list(marked)
        fit = (self._widths > 0) & (network.has_q_range[network.gen_bus] | (not must_vary))
        chosen = [unit for unit in (*marked, *units) if fit[unit]]
        return (chosen if must_vary else [*chosen, *marked, *units])[:1]

    def _dcline_ends(self, inside: Bools, taken: list[int]) -> list[int]:
        """The ends of lines that come from another island and form none yet, the widest first."""
        dclines = self._network.dclines
        here = inside[dclines.ends]
        widest_first = np.argsort(dclines.p_limits[:, 0] - dclines.p_limits[:, 1], kind="stable")
        busy = {end // 2 for end in taken}
        return [2 * k + here[k].argmax() for k in widest_first if here[k].sum() == 1 and k not in busy]

    def _dc_converters(self) -> Ints:
        stations, grids = self._network.stations, self._network.dc_grids
        best_first = np.lexsort((-stations.sizes, stations.table["type_dc"] != c.HOLDS_DC_VOLTAGE))
        free = best_first[~np.isin(best_first, self.forming_converters)]
        held, first = np.unique(grids.grid[grids.converter_bus[free]], return_index=True)
        for grid in np.setdiff1d(grids.grid, held):
            raise InputError(
                f"{self._network.case.name}: no converter can hold the voltage of the DC grid of bus "
                f"{listed(grids.numbers[grids.grid == grid])}, since each must balance its own AC island: "
                "one of those islands needs a generator with a range of both P and Q"
            )
        return np.sort(free[first])

    def warnings(self) -> list[str]:
        """MATPOWER fixes the angle at every bus of type 3, which matters if an island has several."""
        network = self._network
        marked = np.flatnonzero(network.bus[:, c.BUS_TYPE] == c.SLACK)
        shared = np.bincount(network.island[marked])[network.island[marked]] > 1
        free = listed(network.numbers[np.setdiff1d(marked[shared], self.nodes)])
        reason = "it has type 3 but no generator that can balance, and its island has another bus of type 3"
        return [f"the angle of bus {free} is not held, as it would be in MATPOWER: {reason}"] if free else []
