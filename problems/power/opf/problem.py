"""The optimal power flow as a problem."""

from pathlib import PurePath
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from swarmkit.arrays import Floats
from swarmkit.core.evaluation import Evaluation
from swarmkit.core.problem import Problem, as_rows
from swarmkit.errors import InputError
from swarmkit.space.space import Space

from ..io.reading import CaseLike
from ..model.objectives import ObjectiveLike
from ..standard import DEFAULT_OBJECTIVE
from .formulation import Formulation
from .solution import solution_at


class OptimalPowerFlow(Problem):
    """The optimal power flow of a MATPOWER case, as a problem for any strategy.

    A candidate holds the controls that `space` names, with powers in per unit. If its power flow does not
    converge, it has an infinite value and a violation of 1e9 or more.

    Args:
        case: A `.m`, `.mat` or `.toml` file, the name of one of PYPOWER's cases, or a PYPOWER dict.
        objective: "cost", "vd", "lindex", "loss" or "emission"; a weighted sum of them, as a dict or as
            "cost + 200*vd"; or a function that takes a `Flow` and returns a number, or an `Evaluation`
            with constraints of its own. For several objectives, a list of those, or a text such as "cost,vd".
            By default it is "cost", or for the name of a standard study that study's objective.
        engine: "fast" for the compiled power flow, or "pypower" for the far slower one that checks answers.

    Raises:
        InputError: If the case cannot be read, holds equipment that is not modelled, or has no controls.

    Examples:
        >>> from swarmkit.problems.power import OptimalPowerFlow
        >>> problem = OptimalPowerFlow("case9")
        >>> list(problem.space)
        ['pg_2', 'pg_3', 'vg_1', 'vg_2', 'vg_3']
        >>> round(problem.describe([1.63, 0.85, 1.0, 1.0, 1.0])["loss_mw"], 3)
        4.955
    """

    space: Space

    def __init__(
        self, case: CaseLike, objective: ObjectiveLike = DEFAULT_OBJECTIVE, engine: str = "fast"
    ) -> None:
        self._formulation = formulation = Formulation(case, objective, engine)
        if not formulation.controls.variables:
            raise InputError(
                f"{formulation.name} leaves nothing to optimise: `swarmkit opf` and solve_opf report its one "
                "flow, and a TOML file can add a [[new_generator]], a [[tap]] or a [[shunt]]"
            )
        self.space, self.name = formulation.space, formulation.name
        if len(formulation.goals) > 1:
            self.multi_objective, self.objectives = True, formulation.objectives
        # A result folder records this, so that it does not mix the runs of a case that was edited.
        checksum = formulation.network.case.checksum()
        self.data_source = f"{PurePath(self.name).name} (checksum {checksum}), {formulation.goals.name}"

    def evaluate(self, X: ArrayLike) -> Evaluation:
        """Solve the power flow of each candidate.

        Args:
            X: One candidate in each row.

        Returns:
            The values, and as violations the Euclidean norm of how far the limits are broken.

        Raises:
            InputError: If the rows do not have a number for each control.
        """
        return self._formulation.evaluate(X)

    def evaluate_with_constraints(self, X: ArrayLike) -> Evaluation:
        """As `evaluate`, with what a local solver needs.

        Args:
            X: One candidate in each row.

        Returns:
            The values and violations, a constraint `g(x) <= 0` for each finite limit, and the kinks.

        Raises:
            InputError: If the rows do not have a number for each control.
        """
        return self._formulation.evaluate_with_constraints(X)

    def verify(self, x: ArrayLike) -> Evaluation:
        """Check one candidate with PYPOWER, in the intact network and in each outage.

        Args:
            x: The candidate.

        Returns:
            Its value and violation. Every limit counts, the controls' too, once passed by 1e-6 per unit.

        Raises:
            InputError: If `x` is not one candidate.
        """
        verdict = self._formulation.check_candidate(self._one_candidate(x))
        return Evaluation(
            verdict.values[None] if self.multi_objective else verdict.values, [verdict.violation]
        )

    def describe(self, x: ArrayLike) -> dict[str, Any]:
        """The operating point of one candidate, by PYPOWER.

        Args:
            x: The candidate.

        Returns:
            The dispatch, voltages and flows, and the limits that are broken or bind, as JSON can hold them.

        Raises:
            InputError: If `x` is not one candidate.
        """
        return solution_at(self._formulation, self._one_candidate(x)).details

    def _one_candidate(self, x: ArrayLike) -> Floats:
        rows = as_rows(x, len(self.space))
        if len(rows) != 1:
            raise InputError(f"expected one candidate, not {len(rows)}")
        return np.asarray(rows[0])
