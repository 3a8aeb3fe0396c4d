"""The rounds in which the converters and dclines adapt to the flow, for eight candidates at once.

Newton's method solves the DC grids along with the AC network. A DC branch of conductance `g` carries
`g·U₁·(U₁ − U₂)`, which is the reactive power in a lossless line of susceptance `−g` between two buses at the
same angle. So a DC bus is a bus whose angle is held, and whose active power stands in the place of Q.
"""

from typing import Any, NamedTuple

from swarmkit.arrays import Floats

from ...compiling import inlined, subroutine
from ..model.network import MAX_ROUNDS
from .newton import Equations, NewtonState, solve, squared
from .simd import Lanes, add_to, anywhere, load, phasor, spread, sqrt, store, where

_LOSS_ITERATIONS = 4  # in each round, for a converter whose loss decides its own power


class DcDevices(NamedTuple):
    """The records of `tables.py`."""

    dclines: Any
    converters: Any
    formed_buses: Any


@inlined
def converter_loss(converter: Any, power: Lanes, voltage_squared: Lanes) -> Lanes:
    current = sqrt(squared(power) / voltage_squared)
    return converter.loss_a + current * (converter.loss_b + converter.loss_c * current)


@inlined
def converter_power(converter: Any, setpoints: Floats) -> Lanes:
    return phasor(load(setpoints, converter.pc), load(setpoints, converter.qc))


@inlined
def _missing(state: NewtonState, bus: Any) -> Lanes:
    return load(state.injected, bus) - load(state.wanted, bus)


@subroutine
def _connect(dc: DcDevices, wanted: Floats, setpoints: Floats, from_dc: Floats) -> None:
    """Add the set points to the injections. What balances an island or a DC grid starts from its sum."""
    for line in dc.dclines:
        pf = load(setpoints, line.pf)
        add_to(wanted, line.start, phasor(0.0 - pf, 0.0))
        add_to(wanted, line.end, phasor(pf * (1.0 - line.loss1) - line.loss0, 0.0))
    for one in dc.formed_buses:
        add_to(setpoints, one.pc, load(wanted, one.bus).real)
    for k in range(len(dc.converters)):
        store(from_dc, k, spread(-dc.converters[k].grid_demand))
    for k in range(len(dc.converters)):
        converter = dc.converters[k]
        if converter.holder != k:
            power = converter_power(converter, setpoints)
            store(from_dc, k, converter_loss(converter, power, spread(1.0)) - power.real)
            add_to(from_dc, converter.holder, 0.0 - load(from_dc, k))
    for k in range(len(dc.converters)):
        converter = dc.converters[k]
        if converter.holder == k:
            store(setpoints, converter.pc, converter.loss_a - load(from_dc, k))
        add_to(wanted, converter.node, converter_power(converter, setpoints) * -1.0)
        add_to(wanted, converter.dc_bus, phasor(0.0, 0.0 - load(from_dc, k)))


@subroutine
def _adapt(dc: DcDevices, state: NewtonState, setpoints: Floats, from_dc: Floats, moving: Lanes) -> Lanes:
    """Bring the powers up to date with the last flow. Returns the squared norm of their change."""
    change = spread(0.0)
    for line in dc.dclines:
        if line.formed >= 0:
            slope = -1.0 if line.formed == line.start else 1.0 - line.loss1
            step = where(moving, _missing(state, line.formed).real / slope, 0.0)
            add_to(setpoints, line.pf, step)
            add_to(state.wanted, line.start, phasor(0.0 - step, 0.0))
            add_to(state.wanted, line.end, phasor(step * (1.0 - line.loss1), 0.0))
            change += step * step
    for k in range(len(dc.converters)):
        converter = dc.converters[k]
        old_power, old_dc_power = converter_power(converter, setpoints), load(from_dc, k)
        power, voltage_squared = old_power, squared(load(state.voltage, converter.node))
        if converter.holder == k:
            dc_power = old_dc_power - _missing(state, converter.dc_bus).imag
            for _ in range(_LOSS_ITERATIONS):
                power = phasor(converter_loss(converter, power, voltage_squared) - dc_power, power.imag)
        else:
            if converter.forms:
                missing = _missing(state, converter.node)
                power -= phasor(missing.real, missing.imag * converter.gives_q)
            dc_power = converter_loss(converter, power, voltage_squared) - power.real
        power, dc_power = where(moving, power, old_power), where(moving, dc_power, old_dc_power)
        store(setpoints, converter.pc, power.real)
        store(setpoints, converter.qc, power.imag)
        store(from_dc, k, dc_power)
        add_to(state.wanted, converter.node, where(moving, old_power - power, spread(0j)))
        add_to(state.wanted, converter.dc_bus, phasor(0.0, where(moving, old_dc_power - dc_power, 0.0)))
        change += squared(power - old_power) + (dc_power - old_dc_power) * (dc_power - old_dc_power)
    return change


@subroutine
def solve_in_rounds(
    grid: Equations,
    dc: DcDevices,
    state: NewtonState,
    setpoints: Floats,
    from_dc: Floats,
    tolerance: float,
    round_tolerance: float,
) -> tuple[Lanes, Lanes]:
    """Solve the flow, and put the powers that it decides into `setpoints`.

    Returns which lanes converged, and which met too small a pivot. `from_dc` is working memory, for the power
    that each converter draws from its DC bus.
    """
    _connect(dc, state.wanted, setpoints, from_dc)
    moving, done, weak = spread(1.0), spread(0.0), spread(0.0)
    unsettled = spread(1.0 if len(dc.dclines) + len(dc.converters) else 0.0)
    for _ in range(MAX_ROUNDS):
        converged, small_pivots = solve(grid, state, tolerance, moving)
        weak += small_pivots
        done += moving * converged * (1.0 - unsettled)
        moving *= converged * unsettled
        if not anywhere(moving):
            break
        unsettled = 1.0 - (_adapt(dc, state, setpoints, from_dc, moving) < round_tolerance * round_tolerance)
    return done, weak
