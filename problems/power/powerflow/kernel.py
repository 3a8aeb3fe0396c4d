"""The whole evaluation of a batch, compiled: controls, links, flow, limits and objectives."""

import hashlib
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from swarmkit.arrays import Floats

from ...compiling import NO_ALLOCATION, compiled, inlined, subroutine
from ..model.limits import SEARCH_TOLERANCE
from ..model.links import BRIDGE, COMMUTATION
from ..model.network import MAX_ITERATIONS, MAX_ROUNDS
from .coupling import DcDevices, converter_loss, converter_power, solve_in_rounds
from .newton import Equations, NewtonState, l_indices, squared
from .simd import (
    WIDTH,
    Lanes,
    absolute,
    add_to,
    conj,
    cos,
    exp,
    load,
    phasor,
    sin,
    spread,
    sqrt,
    store,
    where,
)
from .varying import add_at_bus, injected_q, two_port

HINGE, RIPPLE, EXPONENTIAL = range(3)  # the kinds of a curve's terms
_ARCTANGENT_SERIES = tuple((-1) ** k / (2 * k + 1) for k in range(10, -1, -1))


class Devices(NamedTuple):
    """The records of `tables.py`."""

    setpoints: Any
    generators: Any
    zones: Any
    branches: Any
    shunts: Any
    link_converters: Any
    dc: DcDevices
    cost_polynomials: Floats
    cost_terms: Any
    emission_polynomials: Floats
    emission_terms: Any


class Scratch(NamedTuple):
    """The kernel's working memory, beside that of Newton's method."""

    setpoints: Floats
    generation: Floats
    """For each bus: what its sources give beyond their set points."""
    dispatch: Floats
    link_converters: Floats
    from_dc: Floats
    flows: Floats
    l_indices: Floats
    results: Floats
    spare: Floats


@inlined
def _larger(a: Lanes, b: Lanes) -> Lanes:
    return where(a < b, b, a)


@inlined
def _broken(level: Lanes, low: float, high: float) -> Lanes:
    """The square of how far a level is outside its limits."""
    excess = _larger(level - high, low - level)
    return where(excess < SEARCH_TOLERANCE, 0.0, excess * excess)


@inlined
def _angle(z: Lanes) -> Lanes:
    """The argument, halved four times so that a short series is exact to rounding. LLVM has no arctangent."""
    x = z.real
    for _ in range(4):
        x += sqrt(x * x + z.imag * z.imag)
    tangent, series = z.imag / x, spread(0.0)
    for coefficient in _ARCTANGENT_SERIES:
        series = series * (tangent * tangent) + coefficient
    return 16.0 * tangent * series


@subroutine
def _set_up(grid: Equations, devices: Devices, state: NewtonState, scratch: Scratch) -> None:
    """The admittances, injections and starting voltages that the set points give."""
    setpoints, links = scratch.setpoints, scratch.link_converters
    for i in range(len(grid.buses)):
        bus = grid.buses[i]
        store(state.admittance, i, bus.admittance)
        store(state.wanted, i, -bus.demand)
        magnitude = spread(1.0) if bus.setpoint < 0 else load(setpoints, bus.setpoint)
        store(state.voltage, i, bus.start * magnitude)
    for one in grid.entries:
        store(state.admittance, one.slot, one.admittance)
    for branch in devices.branches:
        if branch.varies:
            y_ff, y_ft, y_tf, y_tt = two_port(branch, setpoints)
            add_to(state.admittance, branch.start, y_ff)
            add_to(state.admittance, branch.slot_ft, y_ft)
            add_to(state.admittance, branch.slot_tf, y_tf)
            if branch.varies_at_end:
                add_to(state.admittance, branch.end, y_tt)
    for shunt in devices.shunts:
        add_at_bus(
            state.admittance, shunt, phasor(0.0, load(setpoints, shunt.setpoint)), setpoints, scratch.spare
        )
    for k in range(len(devices.generators)):
        generator, output = devices.generators[k], load(setpoints, k)
        power = phasor(output, injected_q(generator, output, setpoints))
        add_at_bus(state.wanted, generator, power, setpoints, scratch.spare)
    for k in range(len(devices.link_converters)):
        converter = devices.link_converters[k]
        i_d = load(setpoints, converter.current)
        v_d = load(setpoints, converter.voltage) - converter.resistance * i_d
        angle = load(setpoints, converter.angle) * (math.pi / 180)
        v_do = (v_d + COMMUTATION * converter.reactance * i_d) / cos(angle)
        p, q = v_d * i_d, i_d * sqrt(v_do * v_do - v_d * v_d)
        add_to(state.wanted, converter.bus, phasor(p * -converter.direction, 0.0 - q))
        store(links, 2 * k, phasor(p, q))
        store(links, 2 * k + 1, phasor(v_d, v_do))


@subroutine
def _check_buses(buses: Any, generators: Any, state: NewtonState, scratch: Scratch) -> tuple[Lanes, Lanes]:
    """Returns the squared violation and the voltage deviation, and sets the generators' outputs."""
    broken = deviation = spread(0.0)
    for i in range(len(buses)):
        bus = buses[i]
        balance = load(state.injected, i) - load(state.wanted, i)
        store(scratch.generation, i, balance)
        if bus.setpoint < 0:
            magnitude = sqrt(squared(load(state.voltage, i)))
            deviation += absolute(magnitude - 1.0) * bus.is_load
            broken += _broken(magnitude, bus.low, bus.high)
        else:
            broken += _broken(balance.imag, bus.low, bus.high)
    for k in range(len(generators)):
        generator, output = generators[k], load(scratch.setpoints, k)
        if generator.balances:
            output += load(scratch.generation, generator.bus).real
            broken += _broken(output, generator.low, generator.high)
        store(scratch.dispatch, k, output)
        from_flow = generator.q_offset + generator.q_share * load(scratch.generation, generator.bus).imag
        store(
            scratch.dispatch, generator.q_unit, injected_q(generator, output, scratch.setpoints) + from_flow
        )
    return broken, deviation


@subroutine
def _check_zones(zones: Any, dispatch: Floats) -> Lanes:
    """Returns the squared violation."""
    broken = spread(0.0)
    for zone in zones:
        output = load(dispatch, zone.unit)
        broken += _broken(0.0 - _larger(zone.low - output, output - zone.high), -math.inf, 0.0)
    return broken


@subroutine
def _check_links(converters: Any, voltage: Floats, points: Floats) -> Lanes:
    """Returns the squared violation."""
    broken = spread(0.0)
    for k in range(len(converters)):
        converter, power, dc = converters[k], load(points, 2 * k), load(points, 2 * k + 1)
        tap = dc.imag / (BRIDGE * sqrt(squared(load(voltage, converter.bus))))
        broken += _broken(power.real, converter.p_low, converter.p_high)
        broken += _broken(power.imag, converter.q_low, converter.q_high)
        broken += _broken(tap, converter.t_low, converter.t_high)
        broken += _broken(dc.real, converter.v_low, converter.v_high)
    return broken


@subroutine
def _check_dc(dc: DcDevices, voltage: Floats, setpoints: Floats, dispatch: Floats) -> tuple[Lanes, Lanes]:
    """Returns the squared violation and the losses, and sets the dclines' part of the dispatch."""
    broken = losses = spread(0.0)
    for line in dc.dclines:
        pf = load(setpoints, line.pf)
        store(dispatch, line.unit, pf)
        broken += _broken(pf, line.low, line.high)
        losses += line.loss0 + line.loss1 * pf
    for converter in dc.converters:
        power, voltage_squared = converter_power(converter, setpoints), squared(load(voltage, converter.node))
        broken += _broken(power.real, converter.p_low, converter.p_high)
        broken += _broken(power.imag, converter.q_low, converter.q_high)
        broken += _broken(sqrt(squared(power) / voltage_squared), -math.inf, converter.current_limit)
        losses += converter_loss(converter, power, voltage_squared)
    return broken, losses


@subroutine
def _check_branches(branches: Any, voltage: Floats, setpoints: Floats, flows: Floats) -> tuple[Lanes, Lanes]:
    """Returns the squared violation and the losses, and sets the power that enters each end."""
    broken = losses = spread(0.0)
    for k in range(len(branches)):
        branch = branches[k]
        start, end = load(voltage, branch.start), load(voltage, branch.end)
        y_ff, y_ft, y_tf, y_tt = two_port(branch, setpoints)
        at_start = start * conj(y_ff * start + y_ft * end)
        at_end = end * conj(y_tf * start + y_tt * end)
        store(flows, 2 * k, at_start)
        store(flows, 2 * k + 1, at_end)
        if branch.is_dc:
            losses += at_start.imag + at_end.imag
            broken += _broken(at_start.imag, -math.inf, branch.rating)
            broken += _broken(at_end.imag, -math.inf, branch.rating)
            continue
        losses += at_start.real + at_end.real
        if branch.rating < math.inf:
            broken += _broken(sqrt(squared(at_start)), -math.inf, branch.rating)
            broken += _broken(sqrt(squared(at_end)), -math.inf, branch.rating)
        if branch.low > -math.inf or branch.high < math.inf:
            closed = spread(1.0) if branch.breaker < 0 else load(setpoints, branch.breaker)
            broken += closed * _broken(_angle(start * conj(end)), branch.low, branch.high)
    return broken, losses


@subroutine
def _curves(polynomials: Floats, terms: Any, dispatch: Floats) -> Lanes:
    """The total of `model.costs.Curves`."""
    total = spread(0.0)
    for k in range(len(polynomials)):
        value = spread(0.0)
        for power in range(polynomials.shape[1]):
            value = value * load(dispatch, k) + polynomials[k, power]
        total += value
    for term in terms:
        argument = term.rate * (load(dispatch, term.unit) - term.origin)
        if term.kind == HINGE:
            total += term.factor * _larger(argument, spread(0.0))
        elif term.kind == RIPPLE:
            total += term.factor * absolute(sin(argument))
        else:
            total += term.factor * exp(argument)
    return total


def _evaluator(sources: str) -> Callable[..., None]:
    def evaluate(
        grid: Equations,
        devices: Devices,
        state: NewtonState,
        scratch: Scratch,
        tolerances: tuple[float, float],
        weights: Floats,
        with_l_index: bool,
        X: Floats,
        results: Floats,
    ) -> None:
        """Set each candidate's values, its violation, and whether it needs an elimination with pivoting."""
        _ = sources  # closed over, so that a change to them outdates the cache
        setpoints, objectives = scratch.setpoints, len(weights)
        for first in range(0, len(X), WIDTH):
            count = min(WIDTH, len(X) - first)
            for k in range(len(devices.setpoints)):
                setpoint = devices.setpoints[k]
                for lane in range(WIDTH):  # spare lanes repeat the last candidate
                    x = 0.0 if setpoint.column < 0 else X[first + min(lane, count - 1), setpoint.column]
                    setpoints[k, lane] = setpoint.offset + setpoint.scale * x
            _set_up(grid, devices, state, scratch)
            converged, weak = solve_in_rounds(
                grid, devices.dc, state, setpoints, scratch.from_dc, tolerances[0], tolerances[1]
            )
            weak = where(converged, 0.0, weak)

            at_buses, deviation = _check_buses(grid.buses, devices.generators, state, scratch)
            at_branches, losses = _check_branches(devices.branches, state.voltage, setpoints, scratch.flows)
            at_links = _check_links(devices.link_converters, state.voltage, scratch.link_converters)
            at_dc, dc_losses = _check_dc(devices.dc, state.voltage, setpoints, scratch.dispatch)
            l_index = spread(0.0)
            if with_l_index:
                weak += converged * l_indices(grid, state, scratch.l_indices)
                for i in range(len(grid.buses)):
                    l_index = _larger(l_index, load(scratch.l_indices, i))
            cost = _curves(devices.cost_polynomials, devices.cost_terms, scratch.dispatch)
            emission = _curves(devices.emission_polynomials, devices.emission_terms, scratch.dispatch)

            for k in range(objectives):  # the weights are in the order of `MEASURES`
                value = weights[k, 0] * cost + weights[k, 1] * deviation + weights[k, 2] * l_index
                value += weights[k, 3] * (losses + dc_losses)
                if weights[k, 4]:  # far from its limits, an exponential may overflow
                    value += weights[k, 4] * emission
                store(scratch.results, k, where(converged, value, math.inf))
            violation = sqrt(
                at_buses + at_branches + at_links + at_dc + _check_zones(devices.zones, scratch.dispatch)
            )
            store(scratch.results, objectives, where(converged, violation, math.inf))
            store(scratch.results, objectives + 1, weak)
            for k in range(objectives + 2):
                for lane in range(count):
                    results[k, first + lane] = scratch.results[k, lane]

    return compiled(evaluate, **NO_ALLOCATION)


def _digest_of_sources() -> str:
    """Numba's cache watches only this file, but its key includes what a function closes over."""
    folder = Path(__file__).parent
    paths = [folder.parents[1] / "compiling.py"]
    paths += (folder / f"{name}.py" for name in ("coupling", "elimination", "newton", "simd", "varying"))
    constants = repr((SEARCH_TOLERANCE, BRIDGE, COMMUTATION, MAX_ITERATIONS, MAX_ROUNDS)).encode()
    return hashlib.sha256(
        constants + b"".join(path.read_bytes() for path in paths if path.is_file())
    ).hexdigest()


evaluate = _evaluator(_digest_of_sources())
