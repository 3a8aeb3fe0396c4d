"""An answer that PYPOWER has checked, and the ways to show and store it."""

from typing import Any

import numpy as np
from attrs import evolve, field, frozen

from swarmkit.arrays import Floats
from swarmkit.errors import SwarmkitError
from swarmkit.io.delimited import write_sheet
from swarmkit.io.targets import checked_target
from swarmkit.io.text import PathLike

from ..io.saving import FRONT_SUFFIXES, save_case
from ..model.flows import Flows
from ..model.network import Network
from ..model.verdict import Verdict
from ..report.details import details_of
from ..report.text import front_as_text, solution_as_text
from .formulation import Formulation
from .prices import bus_prices


@frozen(eq=False)
class Solution:
    """An operating point, solved and checked by PYPOWER. `print` shows it as tables.

    With several objectives it is the compromise among the points of `front`.

    Attributes:
        value: The objective's value; with several objectives, that of the first.
        values: The value of each objective.
        violation: The Euclidean norm of how far limits are broken, in per unit and radians.
        feasible: Whether every limit is kept to within 1e-6, in every outage too.
        details: The operating point, as `OptimalPowerFlow.describe` gives it.
        x: The candidate of `OptimalPowerFlow`. It is `None` for a solution that was only verified.
        evaluations: The candidates that the search evaluated, or `None` if there was no search.
        seed: The seed that repeats the search, or `None` if there was no search.
        front: With several objectives, feasible solutions of which none beats another in all objectives,
            in rising order of the first. It is empty with one objective, or if nothing feasible was found.
    """

    value: float
    values: Floats = field(repr=False)
    violation: float
    feasible: bool
    details: dict[str, Any] = field(repr=False)
    x: Floats | None = field(repr=False)
    evaluations: int | None
    seed: int | None
    _flows: Flows = field(repr=False)
    _objectives: list[str] = field(repr=False)
    _controls: list[str] = field(repr=False)
    front: tuple["Solution", ...] = field(default=(), repr=False)

    def save_case(self, path: PathLike) -> None:
        """Write the solved case, with its rows in the input's order.

        Args:
            path: A `.m` or `.mat` file.

        Raises:
            InputError: If the name has another ending, or its folder does not exist.
            SwarmkitError: If the power flow does not converge.
        """
        save_case(self._flows, path, f"Solved by swarmkit. {self._headline()}")

    def save_front(self, path: PathLike) -> None:
        """Write the front, with a row for each point: its values, whether it is the compromise, its controls.

        Args:
            path: A `.csv` file.

        Raises:
            InputError: If the name has another ending, or its folder does not exist.
            SwarmkitError: If there is no front.
        """
        target = checked_target(path, FRONT_SUFFIXES)
        if not self.front:
            raise SwarmkitError(
                f"there is no front to write to {path}: it needs feasible points of several objectives"
            )
        choices = [_choices(self._flows.network, point.details) for point in self.front]
        rows = (
            [*point.values, k == self._compromise, *np.asarray(point.x), *choices[k].values()]
            for k, point in enumerate(self.front)
        )
        with target.open("w", encoding="utf-8", newline="") as file:
            write_sheet(file, [*self._objectives, "compromise", *self._controls, *choices[0]], rows)

    def plot(self, path: PathLike) -> None:
        """Draw the front if there is one, the voltages, the branches' loading, and the DC side.

        Args:
            path: A `.png`, `.svg` or `.pdf` file.

        Raises:
            InputError: If the name has another ending, or its folder does not exist.
            SwarmkitError: If the power flow does not converge.
        """
        from ..report.plot import save_plot

        front = dict(zip(self._objectives, self._front_values.T, strict=True)) if self.front else {}
        save_plot(self._flows, path, self._headline(), front, self._compromise)

    @property
    def _front_values(self) -> Floats:
        return np.array([point.values for point in self.front])

    @property
    def _compromise(self) -> int:
        return next((k for k, point in enumerate(self.front) if point.details is self.details), 0)

    def _headline(self) -> str:
        values = (f"{name} = {value:.8g}" for name, value in zip(self._objectives, self.values, strict=True))
        verdict = "feasible" if self.feasible else "NOT FEASIBLE"
        return f"{self.details['system']}: {', '.join(values)}, {verdict}"

    def __str__(self) -> str:
        run = {"evaluations": self.evaluations, "seed": self.seed}
        text = solution_as_text(self._flows.network, self.values, self.details, run)
        if not self.front:
            return text
        return f"{front_as_text(self._objectives, self._front_values, self._compromise)}\n\n{text}"


def _choices(network: Network, details: dict[str, Any]) -> dict[str, Any]:
    """What the variables of sites and switches stand for."""
    sites = zip(network.sites.labels, details["sites"], strict=True)
    choices = {f"bus_{label}": site["bus"] for label, site in sites}
    if network.breakers.switch_count:
        choices["open_branches"] = " ".join(map(str, details["open_branches"]))
    return choices


def solution_at(
    formulation: Formulation, x: Floats, evaluations: int | None = None, seed: int | None = None
) -> Solution:
    """One candidate, as PYPOWER finds it."""
    verdict = formulation.check_candidate(x)
    prices = None if verdict.violation else bus_prices(formulation, x, verdict.values[0])
    return evolve(checked_solution(formulation, verdict, prices), x=x, evaluations=evaluations, seed=seed)


def checked_solution(formulation: Formulation, verdict: Verdict, prices: Floats | None = None) -> Solution:
    """The solution that a verdict is about."""
    goals, values, violation = formulation.goals, verdict.values, verdict.violation
    details = details_of(verdict, goals.name, prices, formulation.warnings)
    names = goals.names, list(formulation.controls.variables)
    return Solution(
        float(values[0]), values, violation, violation == 0, details, None, None, None, verdict.flows, *names
    )
