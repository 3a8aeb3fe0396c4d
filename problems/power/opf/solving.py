"""Solving a case, and checking a solution, in one call each."""

import logging
from itertools import compress
from typing import Any

import numpy as np
from attrs import evolve
from threadpoolctl import threadpool_limits

from swarmkit.checkpoint.strategy import StrategyLike
from swarmkit.core.pareto import is_nondominated
from swarmkit.validation import check_bool, check_int, check_seconds

from ..io.reading import CaseLike
from ..io.solution_file import read_solution
from ..model.objectives import ObjectiveLike
from ..standard import DEFAULT_OBJECTIVE
from .formulation import Formulation
from .front import compromise, spread_out
from .search import OpfSearch, default_budget
from .solution import Solution, checked_solution, solution_at

MAX_FRONT_POINTS = 100
MAX_COMFORTABLE_SIZE = 100_000  # buses times controls, to which the time of a gradient is proportional


def solve_opf(
    case: CaseLike,
    objective: ObjectiveLike = DEFAULT_OBJECTIVE,
    *,
    strategy: StrategyLike = "auto",
    max_evaluations: int | None = None,
    max_seconds: float | None = None,
    seed: int | None = None,
    polish: bool = True,
    engine: str = "fast",
    workers: Any = 1,
    progress: bool | None = None,
) -> Solution:
    """Search for a case's best operating point, and have PYPOWER check it.

    Args:
        case: A `.m`, `.mat` or `.toml` file, the name of a case or a standard study, or a PYPOWER dict.
        objective: As for `OptimalPowerFlow`. Several objectives, such as "cost,vd", give a front.
        strategy: The name of a strategy, or a `Strategy`. "auto" takes "local" for a smooth case; a
            neighbourhood search for one with sites, switches, valve points or prohibited zones; and "lshade"
            for one with only steps or an objective of your own. For a front it is the general default.
        max_evaluations: The most candidates to evaluate, each with all its outages. By default 2,000 for each
            control, from 20,000 to 300,000. A neighbourhood search over sites or switches gets 100,000 for
            each placed unit, and at least 300,000. It and the local solver stop once they gain no more.
        max_seconds: The most time for the search. Compiling the flow and checking the answer come on top.
        seed: Makes the search repeatable. By default a new one is drawn.
        polish: Refine the strategy's best point with the local solver. With `False`, "auto" is "lshade"
            for every case. It has no effect with several objectives.
        engine: The power flow of the search: "fast" or "pypower".
        workers: As for `minimize`. A neighbourhood search runs in one process.
        progress: Show a bar. By default, only on a terminal.

    Returns:
        The best point; if none is feasible, the one that breaks the limits least. With several objectives,
        the compromise, which carries the `front`. For a case without controls, its one flow.

    Raises:
        InputError: If the case cannot be read or holds equipment that is not modelled, or an option is wrong.
        SwarmkitError: If an objective of your own never returns a number.
        KeyboardInterrupt: On Ctrl-C. Its `partial_result` is the best solution so far, or `None`.

    Examples:
        >>> from swarmkit.problems.power import solve_opf
        >>> solution = solve_opf("case9", max_evaluations=1000, seed=1)
        >>> round(solution.value, 1), solution.feasible
        (5296.7, True)
    """
    formulation = Formulation(case, objective, engine)
    if not formulation.controls.variables:
        return _answer([solution_at(formulation, np.zeros(0))])
    polish = check_bool("polish", polish)
    budget = default_budget(formulation, strategy == "auto" and polish)
    budget = check_int("max_evaluations", budget if max_evaluations is None else max_evaluations, 1)
    seconds = check_seconds("max_seconds", max_seconds)
    seed = None if seed is None else check_int("seed", seed, 0, 2**63 - 1)
    _warn_if_large(formulation)
    # The local solver's matrices are too small for threads, which would also change its rounding.
    with threadpool_limits(1):
        search = OpfSearch(formulation, budget, seconds, seed, workers, progress)
        try:
            search.run(strategy, polish)
        except KeyboardInterrupt as interrupt:
            interrupt.__notes__ = []  # minimize's is about a run that the user cannot reach
            interrupt.partial_result = _best_of(formulation, search) if len(search.X) else None  # type: ignore[attr-defined]
            if len(search.X):
                interrupt.add_note("The best solution so far is this exception's partial_result.")
            raise
        return _best_of(formulation, search)


def _warn_if_large(formulation: Formulation) -> None:
    buses, controls = len(formulation.network.bus), len(formulation.space)
    if buses * controls <= MAX_COMFORTABLE_SIZE:
        return
    advice = "Limit it with --max-seconds, or end it with Ctrl-C, which keeps the best point so far"
    if formulation.is_smooth and len(formulation.goals) == 1:
        advice = f"An interior-point solver such as MATPOWER's runopf suits it better. {advice}"
    logging.getLogger("swarmkit").warning(
        "Warning: %s has %d buses and %d controls, and its search may take many minutes. %s.",
        *(formulation.name, buses, controls, advice),
    )


def _best_of(formulation: Formulation, search: OpfSearch) -> Solution:
    chosen = search.X[spread_out(search.values, MAX_FRONT_POINTS)] if len(search.X) > 1 else search.X
    return _answer([solution_at(formulation, x, search.evaluations, search.seed) for x in chosen])


def _answer(points: list[Solution]) -> Solution:
    """The one point; or with several objectives the compromise, which carries the front."""
    feasible = sorted((point for point in points if point.feasible), key=lambda point: tuple(point.values))
    if len(points[0].values) == 1 or not feasible:
        return points[0]
    front = tuple(compress(feasible, is_nondominated(np.array([point.values for point in feasible]))))
    return evolve(front[compromise(np.array([point.values for point in front]))], front=front)


def verify_opf(
    case: CaseLike, solution: CaseLike | Solution, objective: ObjectiveLike = DEFAULT_OBJECTIVE
) -> Solution:
    """Solve the flow under the controls that a solution chose, and check every limit of the case.

    Args:
        case: As for `solve_opf`.
        solution: A `Solution`, a solved MATPOWER case with the same rows, or JSON with the keys of
            `Solution.details`, of which the controls are enough. The last two may be a file or a dict.
        objective: What to report as the value.

    Returns:
        The flow under the solution's controls. Its `details` also has `vm_difference` and `pg_difference`,
        which say how far the voltages and the dispatch that the solution states are from that flow.

    Raises:
        InputError: If a file cannot be read, or the solution is one of another network.

    Examples:
        >>> from swarmkit.problems.power import verify_opf
        >>> from pypower.api import case9
        >>> claimed = case9()
        >>> claimed["gen"][2, 1] = 5  # below that generator's least output of 10 MW
        >>> [limit["limit"] for limit in verify_opf("case9", claimed).details["broken"]]
        ['P of generator 3']
    """
    formulation = Formulation(case, objective, "pypower")
    stated = read_solution(
        solution.details if isinstance(solution, Solution) else solution, formulation.network
    )
    verdict = formulation.check(stated.setpoints)
    checked, flows = checked_solution(formulation, verdict), verdict.flows
    differences = {"vm": stated.vm - flows.vm[0, : len(stated.vm)], "pg": stated.setpoints.pg - flows.pg[0]}
    for key, difference in differences.items():
        largest = float(np.fmax.reduce(abs(difference), initial=0))  # of those that the solution states
        checked.details[f"{key}_difference"] = largest if flows.converged[0] else None
    return checked
