"""Adding an experiment to a folder that has runs: what can be kept, and what clashes."""

import importlib.metadata
import math
import platform
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from attrs import evolve

import swarmkit
from swarmkit.checkpoint.strategy import same_strategy
from swarmkit.core.problem import Problem
from swarmkit.errors import InputError, did_you_mean, short_repr

from ..experiment.fingerprint import is_ours, same_code
from ..experiment.planning import Experiment
from ..experiment.toml_writer import parameters_text
from ..records import (
    ExperimentSetup,
    ProblemRecord,
    RunRecord,
    StrategyRecord,
    all_have_several_objectives,
    check_size,
)

DEFAULT_SEED = 1

_KINDS = {"compare": "a comparison", "reproduce": "the paper's study", "quick": "the quick study"}
_PACKAGES = ("numpy", "scipy", "numba", "cmaes", "daqp", "moocore", "pypower")
_PACKAGE_BEHIND = {
    "swarmkit.problems.cec": "minionpy",
    "swarmkit.problems.coco": "coco-experiment",
    "swarmkit.comparisons.rivals.minion": "minionpy",
}
"""The extra package that does the work of a module's problems or rivals."""

Difference = tuple[str, Any, Any]
"""What differs, with its old and its new value. Both are `None` where there is no value to show."""


def first_setup(new: ExperimentSetup) -> ExperimentSetup:
    """The setup to store in a new folder."""
    return evolve(new, seed=DEFAULT_SEED if new.seed is None else new.seed).with_reference(new.reference)


def merged(
    folder: Path, old: ExperimentSetup, runs: list[RunRecord], experiment: Experiment, redo: Sequence[str]
) -> tuple[ExperimentSetup, list[RunRecord]]:
    """The setup of both experiments, and the stored runs that still hold under it."""
    new = experiment.setup
    if old.kind != new.kind:
        raise InputError(f"{folder} holds {_KINDS[old.kind]}, not {_KINDS[new.kind]}: use a new folder")
    if new.seed not in (None, old.seed):
        raise InputError(
            f"{folder} was run with seed {old.seed}, not {new.seed}: keep it, or use a new folder"
        )
    runs = [run for run in runs if run.problem not in redo and run.strategy not in redo]
    strategies, problems = dict(old.strategies), dict(old.problems)
    for label, problem in new.problems.items():
        if label in problems:
            own = [run for run in runs if run.problem == label]
            clash = next(_problem_differences(problems[label], problem), None)
            if clash := clash or _changed_result(experiment.problems[label], own):
                _refuse_if_runs_are_lost(folder, new, label, clash, own)
                runs = [run for run in runs if run.problem != label]
            else:
                problem = evolve(problem, marks=problems[label].marks)
        problems[label] = problem
    for label, strategy in new.strategies.items():
        if label in strategies:
            own = [run for run in runs if run.strategy == label]
            ran_on = sorted({run.problem for run in own} & new.problems.keys())
            if clash := next(_strategy_differences(label, strategies[label], strategy, ran_on), None):
                _refuse_if_runs_are_lost(folder, new, label, clash, own)
                runs = [run for run in runs if run.strategy != label]
            else:
                strategy = _with_earlier_problems(strategy, strategies[label], new)
        strategies[label] = strategy
    check_size(len(strategies), len(problems), len(runs))
    by_hypervolume = all_have_several_objectives(problems)
    both = evolve(old, strategies=strategies, problems=problems, runs=max(old.runs or 1, new.runs or 1))
    return evolve(both, by_hypervolume=by_hypervolume).with_reference(new.reference), runs


def _with_earlier_problems(
    record: StrategyRecord, earlier: StrategyRecord, new: ExperimentSetup
) -> StrategyRecord:
    """Keep what the strategy resolved to on the problems that this experiment leaves out."""

    def left_out(by_problem: dict[str, Any]) -> dict[str, Any]:
        return {problem: one for problem, one in by_problem.items() if problem not in new.problems}

    return evolve(
        record,
        resolved=left_out(earlier.resolved) | record.resolved,
        resolved_parameters=left_out(earlier.resolved_parameters) | record.resolved_parameters,
    )


def check_redo(redo: Sequence[str], new: ExperimentSetup) -> None:
    """Only what is about to be run may be discarded."""
    labels = [*new.strategies, *new.problems]
    for label in redo:
        if label not in labels:
            raise InputError(
                f"cannot redo {short_repr(label)}{did_you_mean(str(label), labels)}: "
                "it is none of the strategies and problems to be run"
            )


def with_present_versions(setup: ExperimentSetup, problems: Iterable[Problem]) -> ExperimentSetup:
    """The setup, with the versions of the software that is about to add runs on these problems."""
    modules = {type(problem).__module__ for problem in problems}
    modules |= {record.stored["module"] for record in setup.strategies.values() if record.stored}
    extras = [package for module, package in _PACKAGE_BEHIND.items() if module in modules]
    present = {
        "swarmkit": swarmkit.__version__,
        "python": platform.python_version(),
        **{package: _version(package) for package in (*_PACKAGES, *extras)},
        "system": f"{platform.system()} {platform.machine()}",
    }
    versions = list(setup.versions)
    for place, earlier in enumerate(versions):
        if all(earlier[name] == present[name] for name in earlier.keys() & present.keys()):
            versions[place] = present | earlier  # the same software, though other problems need more of it
            break
    else:
        versions.append(present)
    return evolve(setup, versions=versions)


def _version(package: str) -> str:
    try:
        return importlib.metadata.version(package)
    except importlib.metadata.PackageNotFoundError:  # built from source, or under another name
        return "unknown"


def _refuse_if_runs_are_lost(
    folder: Path, new: ExperimentSetup, label: str, clash: Difference, runs: list[RunRecord]
) -> None:
    if any(not run.crashed for run in runs):
        what, before, now = clash
        change = f"{what} has changed" if before is None else f"{what} was {before}, and is now {now}"
        ways = f"give it a new label, discard those runs with --redo {short_repr(label)}, or "
        raise InputError(
            f"{folder} holds runs of {short_repr(label)} with other settings: {change}. "
            f"To go on, {ways if new.kind == 'compare' else ''}use a new folder"
        )


def _problem_differences(old: ProblemRecord, new: ProblemRecord) -> Iterator[Difference]:
    # The dimension and the data's source are compared by themselves, however the options spelt them.
    options = [
        {name: value for name, value in one.options.items() if name not in ("dim", "data")}
        for one in (old, new)
    ]
    compared: list[Difference] = [
        ("its budget", f"{old.budget} {old.unit}", f"{new.budget} {new.unit}"),
        ("its dimension", old.dim, new.dim),
        ("its objectives", str(list(old.objectives)), str(list(new.objectives))),
        ("its data", repr(old.data_source), repr(new.data_source)),
    ]
    if old.name and new.name:  # a user's file may move
        compared.append(("the problem", old.name.rpartition(":")[2], new.name.rpartition(":")[2]))
    else:
        compared.append(("its class", old.kind, new.kind))
        compared.append(("its best known value", str(old.best_known), str(new.best_known)))
    if bool(old.name) == bool(new.name):
        compared.append(("its table of options", options[0], options[1]))
    yield from (difference for difference in compared if difference[1] != difference[2])
    if old.space != new.space:
        yield "its space", None, None
    if not same_code(old.code, new.code):
        yield "its code", None, None


def _changed_result(problem: Problem, runs: list[RunRecord]) -> Difference | None:
    """Solving a stored point again shows a change to a power flow that no setting shows."""
    run = next((run for run in runs if run.feasible and run.details is not None), None)
    if run is None or not is_ours(problem) or (checked := problem.verify(run.x)) is None:
        return None
    if math.isclose(checked.values.item(), run.value, rel_tol=1e-7) and checked.violations.item() == 0:
        return None
    return "the result of a stored point", None, None


def _strategy_differences(
    label: str, old: StrategyRecord, new: StrategyRecord, problems: list[str]
) -> Iterator[Difference]:
    assert old.stored is not None and new.stored is not None
    # A rival's record has only the parameters that were given, so one more or fewer is a change.
    other_options = new.own_loop and old.parameters != new.parameters
    if other_options or not same_strategy(old.stored, new.stored):
        before, now = (
            f"{one['class']}({parameters_text(one['parameters'])})" for one in (old.stored, new.stored)
        )
        yield "it", before, now
    if old.polish != new.polish:
        yield "polish", old.polish, new.polish
    if not same_code(old.code, new.code):
        yield "its code", None, None
    for problem in problems:
        before, now = (one.resolved.get(problem, label) for one in (old, new))
        if before != now:
            yield f"its choice on {problem}", before, now
        earlier, present = (one.resolved_parameters.get(problem, {}) for one in (old, new))
        if any(earlier[name] != present[name] for name in earlier.keys() & present.keys()):
            yield f"its setting on {problem}", parameters_text(earlier), parameters_text(present)
