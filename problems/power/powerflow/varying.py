"""What a candidate changes in the network: its branches' admittances, and its units' injections."""

import math
from typing import Any

from swarmkit.arrays import Floats

from ...compiling import inlined
from .newton import squared
from .simd import WIDTH, Lanes, add_to, conj, cos, load, phasor, sin, spread, store


@inlined
def two_port(branch: Any, setpoints: Floats) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The admittances from-from, from-to, to-from and to-to under the candidate's set points."""
    y_ff, y_ft, y_tf, y_tt = (
        spread(branch.y_ff),
        spread(branch.y_ft),
        spread(branch.y_tf),
        spread(branch.y_tt),
    )
    if branch.compensation >= 0:
        reactance = branch.impedance.imag * (1.0 - load(setpoints, branch.compensation))
        impedance = phasor(branch.impedance.real, reactance)
        series = conj(impedance) / squared(impedance)
        gain, change = series * branch.impedance, series - 1.0 / branch.impedance
        y_ff, y_ft, y_tf, y_tt = y_ff + change / branch.ratio**2, y_ft * gain, y_tf * gain, y_tt + change
    if branch.shift >= 0:
        angle = load(setpoints, branch.shift) * (math.pi / 180)
        turn = phasor(cos(angle), sin(angle))
        y_ft, y_tf = y_ft * turn, y_tf * conj(turn)
    if branch.tap >= 0:
        ratio = 1.0 / load(setpoints, branch.tap)
        y_ff, y_ft, y_tf = y_ff * (ratio * ratio), y_ft * ratio, y_tf * ratio
    if branch.breaker >= 0:
        closed = load(setpoints, branch.breaker)
        y_ff, y_ft, y_tf, y_tt = y_ff * closed, y_ft * closed, y_tf * closed, y_tt * closed
    return y_ff, y_ft, y_tf, y_tt


@inlined
def injected_q(generator: Any, output: Lanes, setpoints: Floats) -> Lanes:
    """As `Network.injected_q`."""
    if generator.qg < 0:
        return output * generator.q_ratio
    return load(setpoints, generator.qg) * (output if generator.follows_p else spread(1.0))


@inlined
def add_at_bus(array: Floats, unit: Any, amount: Lanes, setpoints: Floats, spare: Floats) -> None:
    """Add to the unit's bus. That of a placed unit differs from lane to lane."""
    if unit.site < 0:
        add_to(array, unit.bus, amount)
        return
    store(spare, 0, amount)
    for lane in range(WIDTH):
        bus = int(setpoints[unit.site, lane])
        array[bus, 0, lane] += spare[0, 0, lane]
        array[bus, 1, lane] += spare[0, 1, lane]
