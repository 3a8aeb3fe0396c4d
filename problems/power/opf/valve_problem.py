"""Economic dispatch on a single bus, as a problem whose candidates all stand at valve points."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from swarmkit.arrays import Floats
from swarmkit.core.evaluation import Evaluation
from swarmkit.core.problem import Problem, as_rows
from swarmkit.space.space import Space

from ..io.reading import CaseLike
from ..model.dispatch import Dispatch
from .formulation import Formulation
from .problem import OptimalPowerFlow


class ValvePointDispatch(Problem):
    """A candidate has a wanted output for each unit, in MW, and is repaired into a dispatch.

    All outputs first move towards their limits by the same share, until they meet the demand. Each then goes
    to its nearest valve point or limit, and the unit that can do so most cheaply takes up the difference.
    """

    def __init__(self, case: CaseLike, engine: str = "fast") -> None:
        self._plain, formulation = OptimalPowerFlow(case, engine=engine), Formulation(case)
        network, controls = formulation.network, formulation.controls
        self.name, self.data_source = self._plain.name, self._plain.data_source
        self._dispatch, self._base = Dispatch(network, controls), network.base_mva
        self._demand = float(network.demand.real.sum())
        self._controlled = np.flatnonzero(controls.columns[controls.places.pg] >= 0)
        limits = network.p_mw_limits.tolist()
        self.space = Space({f"p_mw_{unit}": tuple(pair) for unit, pair in enumerate(limits, 1)})

    def _repaired(self, X: ArrayLike) -> Floats:
        """The candidates of the plain problem, in which the slack's output is no variable."""
        dispatch = self._dispatch
        wanted = np.clip(as_rows(X, len(self.space)) / self._base, dispatch.low, dispatch.high)
        lacking = self._demand - wanted.sum(axis=1, keepdims=True)
        room = np.where(lacking > 0, dispatch.high - wanted, wanted - dispatch.low)
        outputs = dispatch.nearest_breakpoints(wanted + lacking * room / room.sum(axis=1, keepdims=True))
        outputs = dispatch.balanced(outputs, np.ones(len(self.space)), self._demand)
        outputs[np.isnan(wanted).any(axis=1)] = np.nan
        return outputs[:, self._controlled]

    def evaluate(self, X: ArrayLike) -> Evaluation:
        return self._plain.evaluate(self._repaired(X))

    def verify(self, x: ArrayLike) -> Evaluation:
        return self._plain.verify(self._repaired(x))

    def describe(self, x: ArrayLike) -> dict[str, Any]:
        return self._plain.describe(self._repaired(x))
