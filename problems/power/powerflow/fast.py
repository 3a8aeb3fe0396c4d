"""The fast engine: the compiled kernel and its working memory."""

import threading
from typing import NamedTuple

import numpy as np

from swarmkit.arrays import Floats

from ..model.controls import Controls
from ..model.flows import MEASURES, FlowState
from ..model.network import Network
from . import kernel
from .newton import NewtonState
from .simd import WIDTH, storage
from .tables import kernel_tables


class KernelResults(NamedTuple):
    """For each candidate. Without a flow, its values and its violation are infinite."""

    values: Floats
    """A column for each objective."""
    violations: Floats
    small_pivots: Floats
    """Not 0 where elimination without pivoting broke down."""


class FastEngine:
    """Evaluates batches of designs. `weights` has a row for each objective, on the `MEASURES`."""

    def __init__(self, network: Network, controls: Controls, weights: Floats) -> None:
        self._network, self._controls = network, controls
        self._equations, self._devices = kernel_tables(network, controls)
        self._tolerances = network.tolerance, network.round_tolerance
        self._weights = weights * [network.base_mva if name == "loss" else 1 for name in MEASURES]
        self._threads = threading.local()

    def _memory(self) -> tuple[NewtonState, kernel.Scratch]:
        if not hasattr(self._threads, "memory"):
            devices, buses = self._devices, len(self._equations.buses)
            slots = buses + len(self._equations.entries)
            self._threads.memory = (
                NewtonState(*(storage(count, 2) for count in (slots, buses, buses, buses, 2 * slots, buses))),
                kernel.Scratch(
                    setpoints=storage(len(devices.setpoints), 1),
                    generation=storage(buses, 2),
                    dispatch=storage(2 * len(devices.generators) + len(devices.dc.dclines), 1),
                    link_converters=storage(2 * len(devices.link_converters), 2),
                    from_dc=storage(len(devices.dc.converters), 1),
                    flows=storage(2 * len(devices.branches), 2),
                    l_indices=storage(buses, 1),
                    results=storage(len(self._weights) + 2, 1),
                    spare=storage(1, 2),
                ),
            )
        memory: tuple[NewtonState, kernel.Scratch] = self._threads.memory
        return memory

    def _run(self, X: Floats, with_l_index: bool) -> Floats:
        results = np.empty((len(self._weights) + 2, len(X)))
        # One layout of array, so that the kernel is compiled once.
        X = np.require(X, requirements=("C", "A", "W"))
        tables, memory = (self._equations, self._devices), self._memory()
        kernel.evaluate(*tables, *memory, self._tolerances, self._weights, with_l_index, X, results)
        if (breakers := self._network.breakers).switch_count and len(breakers.outages):
            # Among open switches, an outage can leave an island.
            is_split = ~breakers.is_connected(X[:, self._controls.breaker_columns])
            results[:-1, is_split], results[-1, is_split] = np.inf, 0
        return results

    def evaluate(self, X: Floats, with_l_index: bool) -> KernelResults:
        """The results alone, which is quickest."""
        results = self._run(X, with_l_index)
        return KernelResults(results[:-2].T, results[-2], results[-1])

    def solve(self, X: Floats, with_l_index: bool) -> tuple[KernelResults, FlowState]:
        """The results and the flows, which are read from the working memory after each block."""
        network, places = self._network, self._controls.places
        results, found = np.empty((len(self._weights) + 2, len(X))), FlowState.blank(network, len(X))
        state, scratch = self._memory()
        nodes, ends = network.node_count, 2 * len(network.branch)
        phasors = (
            state.voltage[:nodes],
            scratch.generation[:nodes],
            scratch.flows[:ends:2],
            scratch.flows[1:ends:2],
        )
        for first in range(0, len(X), WIDTH):
            rows, count = slice(first, first + WIDTH), min(WIDTH, len(X) - first)
            results[:, rows] = self._run(X[rows], with_l_index)
            for target, source in zip(found, phasors, strict=False):
                target.real[rows], target.imag[rows] = source[:, 0, :count].T, source[:, 1, :count].T
            setpoints = scratch.setpoints[:, :count].T
            found.drawn.real[rows], found.drawn.imag[rows] = setpoints[:, places.pc], setpoints[:, places.qc]
            found.pf[rows] = setpoints[:, places.pf]
            found.dc_voltage[rows] = state.voltage[nodes:, 0, :count].T
            found.l_indices[rows] = scratch.l_indices[network.loads, :count].T if with_l_index else 0
        if (diverged := ~np.isfinite(results[-2])).any():
            for part in found:
                part[diverged] = complex(np.nan, np.nan) if part.dtype == complex else np.nan
        return KernelResults(results[:-2].T, results[-2], results[-1]), found
