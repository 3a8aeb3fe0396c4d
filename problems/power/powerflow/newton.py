"""Newton's power flow and the L-index, for eight candidates at once."""

from typing import Any, NamedTuple

from swarmkit.arrays import Floats

from ...compiling import inlined, subroutine
from ..model.network import MAX_ITERATIONS
from .elimination import eliminate, set_block
from .pattern import Pattern
from .simd import Lanes, anywhere, conj, load, phasor, spread, sqrt, store, where

_HOPELESS = 1e24  # a squared mismatch from which no flow comes back


class Equations(NamedTuple):
    """The flow's equations, for each AC node and DC bus. The records are those of `tables.py`."""

    buses: Any
    entries: Any
    min_pivots: Floats
    pattern: Pattern
    max_contraction: float
    """A flow is given up if an iteration after the first leaves this share of its squared mismatch."""


class NewtonState(NamedTuple):
    """Complex lanes, for each bus or for each slot of the pattern."""

    admittance: Floats
    voltage: Floats
    wanted: Floats
    """The power that each bus is to inject."""
    injected: Floats
    matrix: Floats
    unknowns: Floats


@inlined
def squared(z: Lanes) -> Lanes:
    return z.real * z.real + z.imag * z.imag


@inlined
def _free_rows(z: Lanes, bus: Any) -> Lanes:
    """Without the equations that a bus does not have: Q where it holds its voltage, and P at a slack."""
    return phasor(z.real * bus.free_angle, z.imag * bus.free_magnitude)


@inlined
def _quarter_turn(z: Lanes) -> Lanes:
    return phasor(z.imag, 0.0 - z.real)  # -jz


@subroutine
def _linearise(grid: Equations, state: NewtonState) -> Lanes:
    """Set the Jacobian, by angle and by relative magnitude, and the mismatch. Returns its squared norm."""
    admittance, voltage, wanted, injected, matrix, unknowns = state
    error = spread(0.0)
    for i in range(len(grid.buses)):
        bus, here = grid.buses[i], load(voltage, i)
        others = spread(0j)
        for k in range(bus.first_entry, bus.last_entry):
            entry = grid.entries[k]
            term = here * conj(load(admittance, entry.slot) * load(voltage, entry.column))
            others += term
            set_block(matrix, entry.slot, _free_rows(_quarter_turn(term), bus), _free_rows(term, bus))
        for k in range(bus.last_entry, bus.last_fill):
            set_block(matrix, grid.entries[k].slot, spread(0j), spread(0j))
        own = conj(load(admittance, i)) * squared(here)
        power = own + others
        by_angle = (1.0 - bus.free_angle) - _free_rows(_quarter_turn(others), bus)
        by_magnitude = phasor(0.0, 1.0 - bus.free_magnitude) + _free_rows(power + own, bus)
        set_block(matrix, i, by_angle, by_magnitude)
        mismatch = _free_rows(load(wanted, i) - power, bus)
        store(injected, i, power)
        store(unknowns, i, mismatch)
        error += squared(mismatch)
    return error


@subroutine
def solve(grid: Equations, state: NewtonState, tolerance: float, moving: Lanes) -> tuple[Lanes, Lanes]:
    """Iterate from `state.voltage`, at least once in the `moving` lanes and never in the others.

    Returns which lanes converged, and which met too small a pivot.
    """
    error = min_error = _linearise(grid, state)
    weak = spread(0.0)
    active = moving * (error < _HOPELESS)
    for iteration in range(MAX_ITERATIONS):
        if not anywhere(active):
            break
        small_pivots = eliminate(grid.pattern, state.matrix, state.unknowns, grid.min_pivots)
        # A flow that is running away meets small pivots too, and no better elimination would save it.
        # Where flows are given up early, many run away, and only a pivot that is small from the start counts.
        if not iteration or grid.max_contraction > 1:
            weak += where(min_error < error, 0.0, active * small_pivots)
        min_error = where(min_error < error, min_error, error)
        for i in range(len(grid.buses)):
            step, here = load(state.unknowns, i), load(state.voltage, i)
            # (1 + jt) / (1 - jt) turns by 2 atan t, so no sine is needed: t is tan(step / 2) to fifth order.
            square = step.real * step.real
            t = step.real * (0.5 + square * (1 / 24 + square * (1 / 240)))
            factor = phasor(1.0 - t * t, t + t) * ((1.0 + step.imag) / (1.0 + t * t))
            store(state.voltage, i, where(active, here * factor, here))
        before, error = error, _linearise(grid, state)
        active *= (tolerance * tolerance < error) * (error < _HOPELESS)
        if iteration:
            active *= error < before * grid.max_contraction
    return error < tolerance * tolerance, weak


@subroutine
def l_indices(grid: Equations, state: NewtonState, indices: Floats) -> Lanes:
    """Eqs. 21-22 as `|w / V|`, where `Y_LL w = I_L`. Returns how many pivots were too small."""
    admittance, voltage, _, injected, matrix, unknowns = state
    for i in range(len(grid.buses)):
        bus, here = grid.buses[i], load(voltage, i)
        is_free = bus.free_magnitude
        for k in range(bus.first_entry, bus.last_fill):
            slot = grid.entries[k].slot
            y = load(admittance, slot) * is_free
            set_block(matrix, slot, y, y * 1j)
        y = load(admittance, i) * is_free + (1.0 - is_free)
        set_block(matrix, i, y, y * 1j)
        store(unknowns, i, conj(load(injected, i)) * here * (is_free / squared(here)))
    weak = eliminate(grid.pattern, matrix, unknowns, grid.min_pivots)
    for i in range(len(grid.buses)):
        store(
            indices, i, sqrt(squared(load(unknowns, i)) / squared(load(voltage, i))) * grid.buses[i].is_load
        )
    return weak
