"""The neighbours of a design: another site, another open switch, another valve point, another step."""

from collections.abc import Callable

import numpy as np

from swarmkit.arrays import Floats, Ints

from ..model.dispatch import Dispatch
from .formulation import Formulation

OTHER_SIZES = (0.15, 0.6)  # as shares of its range: a moved unit is tried with these, and with its own size
NEAR = 2  # a near exchange moves an open point by at most so many switches
MAX_PARTNERS = 6  # so many units are tried, in turn, to make up for another's jump
MAX_NEIGHBOURS = 3000  # of one kind; of more, a random sample is taken


class Moves:
    """Each move keeps a design connected, radial if it must be, and with its units at different buses."""

    def __init__(self, formulation: Formulation, rng: np.random.Generator) -> None:
        self._network, self._controls, self._rng = formulation.network, formulation.controls, rng
        network, controls, places = self._network, self._controls, self._controls.places
        self.output_columns: Ints = controls.columns[places.pg]
        """For each generator, the column of its P in a design; -1 if that is no control."""
        sizes = np.r_[places.pg[network.sites.generators], places.shunts[len(network.shunted) :]]
        self._size_columns = controls.columns[sizes]
        self.dispatch = Dispatch(network, controls) if formulation.has_rugged_dispatch else None
        kinds: list[tuple[Callable[[Floats], Floats], object]] = [
            (self._of_sites, len(network.sites)),
            (self._of_switches, network.breakers.switch_count),
            (self._of_outputs, self.dispatch),
            (self._of_steps, len(controls.stepped)),
        ]
        self._kinds = [moves for moves, applies in kinds if applies]

    def neighbours(self, design: Floats) -> Floats:
        """All designs that are one move away."""
        return np.vstack([moves(design) for moves in self._kinds])

    def near_neighbours(self, design: Floats) -> Floats:
        """Those that are likeliest to be better: a unit keeps its size, or an open point moves a little."""
        designs = [np.zeros((0, len(design)))]
        if len(self._network.sites):
            designs.append(self._of_sites(design, ()))
        if self._network.breakers.radial:
            designs.append(self._of_switches(design, NEAR))
        return np.vstack(designs)

    def kicked(self, design: Floats, count: int) -> Floats:
        """The design after so many random moves."""
        for kind in self._rng.integers(len(self._kinds), size=count):
            if len(neighbours := self._kinds[kind](design)):
                design = neighbours[self._rng.integers(len(neighbours))]
        return design

    def key(self, design: Floats) -> bytes:
        """The same for designs that a refinement would most likely take to the same optimum."""
        controls = self._controls
        sites = design[controls.site_columns]
        parts = [design[controls.breaker_columns], design[controls.stepped]]
        parts += [np.sort(sites[group.units]) for group in self._network.sites.groups]
        if self.dispatch:
            outputs = np.where(self.output_columns < 0, 0, design[self.output_columns])
            parts.append(self.dispatch.nearest_breakpoints(outputs[None])[0])
        return np.concatenate(parts).tobytes()

    def _changed(self, design: Floats, changes: Floats) -> Floats:
        """A copy of the design for each row of `changes`, which has pairs of a column and its new value."""
        if len(changes) > MAX_NEIGHBOURS:
            changes = self._rng.choice(changes, MAX_NEIGHBOURS, replace=False)
        designs = np.tile(design, (len(changes), 1))
        for columns, values in zip(changes.T[::2], changes.T[1::2], strict=True):
            designs[np.arange(len(changes)), columns.astype(np.int64)] = values
        return designs

    def _of_sites(self, design: Floats, other_sizes: tuple[float, ...] = OTHER_SIZES) -> Floats:
        controls, changes = self._controls, []
        first, sites = controls.site_columns.start, design[controls.site_columns]
        for units, candidates in self._network.sites.groups:
            free = np.setdiff1d(candidates, sites[units])
            for unit in range(len(sites))[units]:
                moved = np.column_stack([np.full(len(free), first + unit), free])
                changes.append(np.hstack([moved, moved]))
                if (column := self._size_columns[unit]) >= 0:
                    sizes = np.interp(other_sizes, (0, 1), controls.bounds[column])
                    for size in np.unique(np.ceil(sizes)) if column in controls.stepped else sizes:
                        changes.append(np.hstack([moved, np.tile([column, size], (len(free), 1))]))
        return self._changed(design, np.vstack(changes))

    def _of_switches(self, design: Floats, reach: float = np.inf) -> Floats:
        """Branch exchanges; and unless the network must be radial, each switch on its own."""
        breakers, columns = self._network.breakers, self._controls.breaker_columns
        exchanges = breakers.exchanges(design[columns])
        closing, opening = exchanges[exchanges[:, 2] <= reach, :2].T + columns.start
        ones = np.ones(len(closing))
        designs = self._changed(design, np.column_stack([closing, ones, opening, 1 - ones]))
        if breakers.radial:
            return designs
        switches = columns.start + np.arange(breakers.switch_count)
        toggled = self._changed(design, np.column_stack([switches, 1 - design[switches]]))
        return np.vstack([toggled[breakers.is_connected(toggled[:, columns])], designs])

    def _of_outputs(self, design: Floats) -> Floats:
        """A unit jumps to the next breakpoint, and either the slack or another unit makes up for it."""
        assert self.dispatch
        units, changes = np.flatnonzero(self.output_columns >= 0), []
        columns = self.output_columns[units]
        low, high = self._controls.bounds[columns].T
        for unit, column in zip(units, columns, strict=True):
            points, output = self.dispatch.breakpoints[unit], design[column]
            for point in (*points[points < output - 1e-6][-1:], *points[points > output + 1e-6][:1]):
                shifted = design[columns] + output - point
                able = np.flatnonzero((low <= shifted) & (shifted <= high) & (columns != column))
                changes.append((column, point, column, point))
                changes += [
                    (column, point, columns[k], shifted[k])
                    for k in self._rng.permutation(able)[:MAX_PARTNERS]
                ]
        return self._changed(design, np.array(changes).reshape(-1, 4))

    def _of_steps(self, design: Floats) -> Floats:
        columns = self._controls.stepped.repeat(2)
        positions = design[columns] + np.resize([-1, 1], len(columns))
        is_inside = (positions >= 0) & (positions <= self._controls.bounds[columns, 1])
        return self._changed(design, np.column_stack([columns, positions])[is_inside])
