"""What to run: the user's strategies and problems, checked, made and labelled."""

import contextlib
import inspect
import json
import math
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from attrs import evolve, frozen

from swarmkit.checkpoint.strategy import describe_strategy
from swarmkit.core.problem import Problem, objective_names
from swarmkit.core.strategy import Strategy
from swarmkit.errors import InputError, short_repr
from swarmkit.io.json import json_ready
from swarmkit.optimizer import Optimizer
from swarmkit.plugins.registry import (
    as_strategy,
    get_problem,
    get_strategy,
    problem_listings,
    registered_name,
    strategy_name,
)
from swarmkit.space.space import Space
from swarmkit.validation import check_bool, check_int, derived_values

from ..records import (
    ExperimentSetup,
    ProblemRecord,
    StrategyRecord,
    all_have_several_objectives,
    check_size,
    checked_corners,
    checked_label,
)
from ..rivals.rival import Rival, find_rival
from .entries import Entries, problem_entries, strategy_entries
from .fingerprint import code_digest, digest


@frozen(eq=False)
class Experiment:
    """A setup, with the objects that it describes. Both go by label."""

    setup: ExperimentSetup
    strategies: dict[str, Strategy | Rival]
    problems: dict[str, Problem]


def plan(
    kind: str,
    strategies: Entries,
    problems: Entries,
    *,
    runs: int,
    seed: int | None,
    evaluations: int | str | None = None,
    dim: int | Iterable[int] | None = None,
    polish: bool = False,
    reference: str | None = None,
) -> Experiment:
    """Check all the arguments of `compare`, before any run is made.

    In a comparison (`kind="compare"`) each problem has a budget of evaluations; in the paper's study, of
    iterations.
    """
    runs = check_int("runs", runs, 1)
    seed = None if seed is None else check_int("seed", seed)
    unit = "evaluations" if kind == "compare" else "iterations"
    listed_strategies, listed_problems = strategy_entries(strategies), problem_entries(problems, unit, dim)
    counts = len(listed_strategies), len(listed_problems)
    check_size(*counts, runs * math.prod(counts))

    made_problems = {}
    problem_records: dict[str, ProblemRecord] = {}
    for entry in listed_problems:
        problem, record = _problem(entry, unit, entry.get(unit, evaluations))
        name = record.name or problem.name or record.kind
        label = _new_label(entry, name.rpartition(":")[2], problem_records, "problems")
        made_problems[label], problem_records[label] = problem, record
    by_hypervolume = all_have_several_objectives(problem_records)
    made_strategies: dict[str, Strategy | Rival] = {}
    strategy_records: dict[str, StrategyRecord] = {}
    for entry in listed_strategies:
        polished = check_bool("polish", entry.get("polish", polish))
        made: Strategy | Rival | None
        if made := find_rival(entry["name"], entry["parameters"]):
            label = _new_label(entry, made.label, strategy_records, "strategies")
            described = _rival_record(made, label, polished, by_hypervolume)
        else:
            made, described = _strategy(entry, polished)
            label = _new_label(entry, strategy_name(made), strategy_records, "strategies")
            if polished and by_hypervolume:
                raise InputError(
                    "polish refines one best point, but these problems have several objectives: leave it out"
                )
            described = _with_resolved(described, made, label, made_problems, problem_records)
        made_strategies[label], strategy_records[label] = made, described
    setup = ExperimentSetup(
        kind=kind,
        seed=seed,
        strategies=strategy_records,
        problems=problem_records,
        runs=runs,
        reference=reference,
        by_hypervolume=by_hypervolume,
    )
    return Experiment(setup, made_strategies, made_problems)


def new_optimizer(strategy: Strategy, problem: Problem, record: ProblemRecord, seed: int | None) -> Optimizer:
    """The optimizer of one run."""
    options: dict[str, Any] = {f"max_{record.unit}": record.budget}
    if record.objectives:
        options["objectives"] = dict.fromkeys(record.objectives, "min")
    return Optimizer(problem.space, strategy, seed=seed, history=False, **options)


def _new_label(entry: dict[str, Any], default: str, taken: Mapping[str, Any], what: str) -> str:
    label = checked_label(entry.get("label", default))
    if label in taken:
        raise InputError(f"two {what} are called {short_repr(label)}: give each a label of its own")
    return label


def _strategy(entry: dict[str, Any], polish: bool) -> tuple[Strategy, StrategyRecord]:
    name = entry["name"]
    with _suggesting_a_grid(entry["parameters"]):
        strategy = get_strategy(name, **entry["parameters"]) if isinstance(name, str) else as_strategy(name)
    return strategy, StrategyRecord(
        name=registered_name(strategy) or (name if isinstance(name, str) else None),
        title=str(strategy.title),
        source=str(strategy.source),
        stored=describe_strategy(strategy),
        code=code_digest(strategy),
        polish=polish,
    )


def _rival_record(rival: Rival, label: str, polish: bool, several_objectives: bool) -> StrategyRecord:
    if several_objectives:
        raise InputError(f"{label} minimises one number, but these problems have several objectives")
    if polish:
        raise InputError(
            f"{label} runs its own loop, so it cannot be polished: in an experiment file, "
            "set polish = true for the other strategies alone"
        )
    return StrategyRecord(
        name=rival.name,
        title=rival.title,
        source=rival.source,
        stored=rival.description(),
        code=code_digest(rival.solve),
        own_loop=True,
    )


def _with_resolved(
    record: StrategyRecord,
    strategy: Strategy,
    label: str,
    problems: dict[str, Problem],
    problem_records: dict[str, ProblemRecord],
) -> StrategyRecord:
    """The record, with what the strategy becomes once it knows each problem and its budget."""
    names, parameters = {}, {}
    for name, problem in problems.items():
        try:
            chosen = new_optimizer(strategy, problem, problem_records[name], 0).strategy
        except InputError as error:
            raise InputError(f"{label} cannot run on {name}: {error}") from None
        if type(chosen) is not type(strategy):
            names[name] = strategy_name(chosen)
        described, derived = describe_strategy(chosen), derived_values(chosen)
        if derived or described != record.stored:
            parameters[name] = (described["parameters"] or {}) | derived
    return evolve(record, resolved=names, resolved_parameters=parameters)


def _problem(entry: dict[str, Any], unit: str, budget: Any) -> tuple[Problem, ProblemRecord]:
    given, options = entry["name"], entry["options"]
    if isinstance(given, str):
        with _suggesting_a_grid(options):
            name, problem = given, get_problem(given, **options)
    else:
        name, problem = None, given() if isinstance(given, type) and issubclass(given, Problem) else given
        if not isinstance(problem, Problem) or not hasattr(problem, "space"):
            raise InputError(
                f"a problem must be a name or a swarmkit.Problem with a space, not {short_repr(given)}"
            )
        options = _arguments_kept(problem)
    space, listing = Space(problem.space), problem_listings().get(name or "")
    budget = _budget(budget, unit, len(space))
    objectives = objective_names(problem)
    known = not objectives and problem.best_known is not None and math.isfinite(problem.best_known)
    return problem, ProblemRecord(
        name=name,
        title=listing.title if listing else "",
        kind=type(problem).__qualname__,
        options=json.loads(json.dumps(json_ready(dict(options)), default=_as_text)),
        code=code_digest(problem),
        dim=len(space),
        space=digest([list(space), space.bounds.tolist()]),
        data_source=str(getattr(problem, "data_source", "")),
        best_known=float(problem.best_known or 0) if known else None,
        unit=unit,
        budget=budget,
        marks=_marks(budget),
        objectives=objectives,
        corners=_corners(problem) if objectives else (),
    )


def _corners(problem: Problem) -> tuple[tuple[float, ...], ...]:
    if problem.ideal is None or problem.nadir is None:
        return ()
    return checked_corners([list(problem.ideal), list(problem.nadir)], len(problem.objectives))


def _budget(given: Any, unit: str, dim: int) -> int:
    if given is None:
        raise InputError("a comparison needs a budget: give the evaluations of each run, such as 10000")
    if not isinstance(given, str):
        return check_int(unit, given, 1)
    if found := re.fullmatch(r"\s*(\d(?:_?\d){0,15})\s*([*x×]\s*d(?:im)?)?\s*", given, re.IGNORECASE):
        return check_int(unit, int(found[1]) * (dim if found[2] else 1), 1)
    raise InputError(
        f"{unit} must be a whole number, or so many for each variable as in 1000*dim, not {short_repr(given)}"
    )


@contextlib.contextmanager
def _suggesting_a_grid(settings: Mapping[str, Any]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if name := next((name for name, value in settings.items() if isinstance(value, list)), None):
            raise InputError(f"{error}. To try several values, write grid = {{ {name} = [...] }}") from None
        raise


def _arguments_kept(problem: Problem) -> dict[str, Any]:
    """The plain arguments of the constructor that the object keeps under the same names."""
    kept = {name: getattr(problem, name, None) for name in inspect.signature(type(problem)).parameters}
    return {name: value for name, value in kept.items() if isinstance(value, str | int | float)}


def _as_text(value: object) -> str:
    return str(value) if isinstance(value, os.PathLike) else f"<{type(value).__name__}>"


def _marks(budget: int) -> tuple[int, ...]:
    """At most 80 points that resolve a curve on a linear axis and on a logarithmic one."""
    points = np.concatenate((np.linspace(0, budget, 51)[1:], np.geomspace(1, budget, 31)))
    return tuple(sorted({min(max(round(point), 1), budget) for point in points.tolist()}))
