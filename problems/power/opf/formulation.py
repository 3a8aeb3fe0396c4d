"""A case, its controls, its objectives and its engines, put together as a problem."""

import logging
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from swarmkit.arrays import Bools, Floats
from swarmkit.core.evaluation import Evaluation, stack
from swarmkit.core.problem import Problem, as_rows
from swarmkit.space.space import Space
from swarmkit.validation import check_option

from ..io.reading import CaseLike, read_case
from ..model.case import Case
from ..model.controls import Controls, Setpoints
from ..model.flows import Flows
from ..model.limits import (
    SEARCH_TOLERANCE,
    LimitGroup,
    at_most,
    control_limits,
    excesses,
    norms,
    search_limits,
    violations,
)
from ..model.network import Network
from ..model.objectives import ObjectiveLike, OpfObjectives
from ..model.verdict import Verdict
from ..standard import objective_for
from .starts import smallest_angles, starting_points

if TYPE_CHECKING:
    from ..powerflow.fast import FastEngine

ENGINES = ("fast", "pypower")
DIVERGED = 1e9  # the least violation of a candidate that has no flow
MAX_FLOWS_AT_ONCE = 4096  # with outages, which multiply a batch
MAX_STATES_OF_A_LIMIT = 6  # among the separate constraints, which keeps a local solver's steps quick


class Formulation(Problem):
    """What `OptimalPowerFlow` is made of, with its parts open to this package.

    It has no `space` if the case has no controls.
    """

    space: Space

    def __init__(
        self, case: CaseLike | Case, objective: ObjectiveLike = "cost", engine: str = "fast"
    ) -> None:
        self.is_fast = check_option("engine", engine, ENGINES) == "fast"
        self.network = Network(case if isinstance(case, Case) else read_case(case))
        self.goals = OpfObjectives(objective_for(case, objective), self.network)
        self.controls = Controls(self.network)
        self.name = self.network.case.name
        if self.controls.variables:
            self.space = Space(self.controls.variables)
        if len(self.goals) > 1:
            self.multi_objective, self.objectives = True, tuple(self.goals.names)
        self.warnings = [*self.network.warnings, *self.goals.warnings]
        for warning in () if isinstance(case, Case) else self.warnings:
            logging.getLogger("swarmkit").warning("Warning: %s: %s.", self.name, warning)

    def __getstate__(self) -> dict[str, Any]:
        rebuilt = ("fast_engine", "_search_limits")
        return {key: value for key, value in self.__dict__.items() if key not in rebuilt}

    @cached_property
    def fast_engine(self) -> "FastEngine":
        from ..powerflow.fast import FastEngine  # loads Numba

        return FastEngine(self.network, self.controls, self.goals.weights)

    @cached_property
    def _search_limits(self) -> list[LimitGroup]:
        return search_limits(self.network)

    @cached_property
    def starts(self) -> Floats:
        """The case's own operating point, and a balanced one; if neither has a flow, a third."""
        starts = starting_points(self.network, self.controls)
        if self._have_flows(starts).any():
            return starts
        return np.vstack([starts, smallest_angles(self.network, self.controls)])

    @property
    def is_smooth(self) -> bool:
        """Are all controls continuous, and is the objective known to have no ripples and no concave bends?"""
        is_continuous = len(self.controls.continuous) == len(self.controls.variables)
        return is_continuous and not self.goals.functions and not self.has_rugged_dispatch

    @property
    def has_rugged_dispatch(self) -> bool:
        """Do prohibited zones, valve points or concave bends in the cost give the dispatch local optima?"""
        costs = self.network.costs
        is_rugged = costs.ripples.factor.any() or (costs.hinges.factor < -1e-9).any()
        return bool((is_rugged and self.goals.uses("cost")) or len(self.network.zones[0]))

    def evaluate(self, X: ArrayLike) -> Evaluation:
        return self.evaluate_designs(self.controls.decode(as_rows(X, len(self.space))))

    def evaluate_with_constraints(self, X: ArrayLike) -> Evaluation:
        return self.evaluate_designs(self.controls.decode(as_rows(X, len(self.space))), with_constraints=True)

    def evaluate_designs(self, designs: Floats, with_constraints: bool = False) -> Evaluation:
        """The values in the intact network, and the violations and constraints in all states together."""
        goals, states = self.goals, self.network.state_count
        if states > 1 and len(designs) > (size := max(MAX_FLOWS_AT_ONCE // states, 1)):
            chunks = (designs[first : first + size] for first in range(0, len(designs), size))
            return stack([self.evaluate_designs(chunk, with_constraints) for chunk in chunks])
        rows = self.controls.in_each_state(designs)
        if self.is_fast and not goals.functions and not with_constraints:
            values, violation, small_pivots = self.fast_engine.evaluate(rows, goals.needs_l_index)
            if not small_pivots.any():
                values, violation = _across_states(values, violation, states)
                return Evaluation(_shaped(values), self._graded(violation, designs))

        values, violation, flows = self.solve(rows)
        values, violation = _across_states(values, violation, states)
        intact = flows if states == 1 else flows.only(slice(None, None, states))
        own = goals.call_functions(values, intact)
        if own and own.names:
            violation = np.hypot(violation, norms(own.levels, SEARCH_TOLERANCE))
        if not with_constraints or own is None:
            return Evaluation(_shaped(values), self._graded(violation, designs))
        constraints = np.hstack([_worst_states(excesses(self._search_limits, flows), states), own.levels])
        return Evaluation(
            _shaped(values), self._graded(violation, designs), constraints, kinks=goals.kinks(intact)
        )

    def solve(self, designs: Floats) -> tuple[Floats, Floats, Flows]:
        """One flow for each row, by the search's engine: its weighted sums, its violation, and the flow."""
        goals, setpoints = self.goals, self.controls.setpoints(designs)
        if not self.is_fast:
            flows = self.reference_flows(setpoints, goals.needs_l_index)
            return goals.weighted_sums(flows), violations(self._search_limits, flows, SEARCH_TOLERANCE), flows
        (values, violation, small_pivots), state = self.fast_engine.solve(designs, goals.needs_l_index)
        for row in np.flatnonzero(small_pivots):  # PYPOWER's elimination pivots
            redone = self.reference_flows(self.controls.setpoints(designs[[row]]), goals.needs_l_index)
            for part, new in zip(state, redone.state, strict=True):
                part[row] = new[0]
            values[row] = goals.weighted_sums(redone)[0]
            violation[row] = violations(self._search_limits, redone, SEARCH_TOLERANCE)[0]
        return values, violation, Flows(self.network, setpoints, state)

    def reference_flows(self, setpoints: Setpoints, with_l_index: bool = True) -> Flows:
        """The flows by PYPOWER."""
        from ..powerflow import reference  # loads PYPOWER

        return reference.solve(self.network, setpoints, with_l_index)

    def check_candidate(self, x: Floats) -> Verdict:
        """As `check`, for one candidate."""
        return self.check(self.controls.setpoints(self.controls.decode(x[None])).row(0))

    def check(self, setpoints: Setpoints) -> Verdict:
        """What PYPOWER finds under one set of set points, in the intact network and in each outage."""
        flows = self.reference_flows(self.controls.as_states(setpoints))
        intact = flows.only(slice(1))
        values = self.goals.weighted_sums(intact)
        groups = control_limits(self.network, self.controls)
        if (own := self.goals.call_functions(values, intact)) and own.names:
            groups.append(
                LimitGroup("", own.names, at_most(np.zeros(len(own.names))), lambda _: own.levels, "")
            )
        return Verdict.of(flows, values[0], groups)

    def _graded(self, violation: Floats, designs: Floats) -> Floats:
        """Rank the designs that have no flow by their distance from a starting point that has one.

        On a large case hardly any random point has a flow, and a search would have no direction.
        """
        if violation.max(initial=0) == np.inf:
            diverged, widths = violation == np.inf, self.controls.bounds[:, 1] - self.controls.bounds[:, 0]
            with np.errstate(over="ignore"):
                distances = np.linalg.norm((designs[diverged] - self._anchor) / widths, axis=1)
                violation[diverged] = np.fmin(DIVERGED * (1 + distances), np.inf)
        return violation

    @cached_property
    def _anchor(self) -> Floats:
        """The design of the last of the starting points that has a flow, or else of the last."""
        return np.asarray(
            self.controls.decode(self.starts)[-1 - self._have_flows(self.starts)[::-1].argmax()]
        )

    def _have_flows(self, X: Floats) -> Bools:
        """For each candidate: has it a flow in every state?"""
        rows = self.controls.in_each_state(self.controls.decode(X))
        if self.is_fast:
            converged = np.isfinite(self.fast_engine.evaluate(rows, False).violations)
        else:
            converged = self.reference_flows(self.controls.setpoints(rows), False).converged
        return np.asarray(converged.reshape(len(X), self.network.state_count).all(axis=1))


def _shaped(values: Floats) -> Floats:
    """A single objective has no axis of its own."""
    return values if values.shape[1] > 1 else values[:, 0]


def _across_states(values: Floats, violation: Floats, states: int) -> tuple[Floats, Floats]:
    """From a row for each state to one for each design. It has no value if any state has no flow."""
    if states == 1:
        return values, violation
    violation = np.linalg.norm(violation.reshape(-1, states), axis=1)
    return np.where(np.isinf(violation)[:, None], np.inf, values[::states]), violation


def _worst_states(excess: Floats, states: int) -> Floats:
    """A row of constraints for each design: each limit in every state, or of many states in its worst few."""
    table = excess.reshape(-1, states, excess.shape[1])
    if states > MAX_STATES_OF_A_LIMIT:
        table = np.sort(table, axis=1)[:, -MAX_STATES_OF_A_LIMIT:]
    return table.reshape(len(table), table.shape[1] * table.shape[2])
