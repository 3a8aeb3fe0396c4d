"""The generators and shunts whose buses the search chooses."""

from typing import NamedTuple

import numpy as np

from swarmkit.arrays import Floats, Ints
from swarmkit.errors import InputError

from . import case as c
from .equipment import Equipment


class SiteGroup(NamedTuple):
    """Units of one kind, which stand at different nodes among the `candidates`."""

    units: slice
    candidates: Ints


class Sites:
    """The placed units: first the generators, then the shunts. None stands at a slack's bus.

    A unit's variable is a position among its group's candidates.
    """

    def __init__(self, equipment: Equipment, slack_nodes: Ints) -> None:
        case = equipment.case
        self.generators = np.flatnonzero(equipment.is_placed)
        self.shunts = [shunt for shunt in case.placed_shunts for _ in range(shunt.placement.count)]
        self.labels = [f"new{k + 1}" for k in range(len(self.generators))]
        self.labels += [f"shunt_new{k + 1}" for k in range(len(self.shunts))]
        self.groups: list[SiteGroup] = []
        first = 0
        kinds: list[c.PlacedGenerators | c.PlacedShunts] = [*case.placed_generators, *case.placed_shunts]
        for placement in (kind.placement for kind in kinds):
            numbers = np.array(placement.buses or equipment.numbers)
            nodes = equipment.index(numbers[np.isin(numbers, equipment.numbers)])
            nodes = nodes[~np.isin(nodes, slack_nodes) | placement.allows_slacks]
            if len(nodes) < placement.count:
                raise InputError(
                    f"{case.name}: count = {placement.count} needs as many buses, one for each unit, and has "
                    f"{len(nodes)}. A slack's bus, or one that is not connected, cannot be chosen"
                )
            self.groups.append(SiteGroup(slice(first, first + placement.count), nodes))
            first += placement.count

    def __len__(self) -> int:
        return len(self.labels)

    @property
    def choices(self) -> dict[str, int]:
        """For each unit, its variable's name and number of values."""
        return {
            f"site_{label}": len(candidates) if len(candidates) > len(self.labels[units]) else 1
            for units, candidates in self.groups
            for label in self.labels[units]
        }

    def decode(self, positions: Ints) -> Ints:
        """Each unit's node. One that meets an earlier unit of its group takes the next free candidate."""
        nodes = positions.copy()
        for units, candidates in self.groups:
            chosen = nodes[:, units]
            for unit in range(1, chosen.shape[1]):
                while (is_taken := (chosen[:, :unit] == chosen[:, unit, None]).any(axis=1)).any():
                    chosen[:, unit] = (chosen[:, unit] + is_taken) % len(candidates)
            nodes[:, units] = candidates[chosen]
        return nodes

    def encode(self, nodes: Floats) -> Ints:
        """The positions for one set of nodes. Units that are at no candidate are spread evenly."""
        positions = np.zeros(len(self), dtype=np.int64)
        for units, candidates in self.groups:
            matches = nodes[units, None] == candidates
            even = (np.arange(len(matches)) + 0.5) * len(candidates) // len(matches)
            positions[units] = np.where(matches.any(axis=1), matches.argmax(axis=1), even)
        return positions
