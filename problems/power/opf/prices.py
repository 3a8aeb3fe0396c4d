"""Each bus's price: what one more MW of load there would add to the least cost."""

from functools import partial

import attrs
import numpy as np

from swarmkit.arrays import Floats

from ..model import case as c
from .formulation import Formulation
from .lagrangian import lagrangian_at

MAX_RESIDUAL = 1e-3  # as a share of the slope; a point that is less stationary has no prices
PROBE = 1e-5  # in per unit
_BUSES_AT_ONCE = 100


def bus_prices(formulation: Formulation, x: Floats, cost: float) -> Floats | None:
    """For each bus in service, per MWh. `None` unless `x` minimises the cost of a smooth case."""
    if formulation.goals.name != "cost" or not formulation.is_smooth:
        return None
    network, design = formulation.network, formulation.controls.decode(x[None])[0]
    evaluate = partial(formulation.evaluate_designs, with_constraints=True)
    lagrangian = lagrangian_at(design, formulation.controls, evaluate)
    # At an optimum that no limit touches the slope is itself near 0, and the cost sets the scale.
    if lagrangian is None or lagrangian.residual > MAX_RESIDUAL * max(lagrangian.slope, 1e-3 * abs(cost)):
        return None

    probed = Formulation(_with_a_probe(network.case), "cost", "fast" if formulation.is_fast else "pypower")
    controls, places = probed.controls, probed.controls.places
    columns = controls.columns[[places.pg[-1], places.sites[len(network.sites.generators)]]]
    designs = np.zeros((len(network.bus), 2, len(design) + 2))
    designs[..., np.setdiff1d(np.arange(len(design) + 2), columns)] = design
    designs[..., columns[0]], designs[..., columns[1]] = [-PROBE, PROBE], np.arange(len(designs))[:, None]
    values = [
        lagrangian.smoothed(
            probed.evaluate_designs(chunk.reshape(-1, len(design) + 2), with_constraints=True)
        )
        for chunk in np.split(designs, range(_BUSES_AT_ONCE, len(designs), _BUSES_AT_ONCE))
    ]
    more_load, less_load = np.concatenate(values).reshape(-1, 2).T
    return np.asarray((more_load - less_load) / (2 * PROBE * network.base_mva))


def _with_a_probe(case: c.Case) -> c.Case:
    """With a further generator that costs nothing, and can stand at any bus."""
    row = np.zeros(c.COLUMNS["gen"])
    size = PROBE * case.base_mva
    row[[c.GEN_BUS, c.GEN_STATUS, c.PMIN, c.PMAX]] = c.UNPLACED, 1, -size, size
    probe = c.PlacedGenerators(c.Placement((), 1, allows_slacks=True), len(case.gen), None)
    return attrs.evolve(case.with_generators([row]), placed_generators=(*case.placed_generators, probe))
