"""What a worker does: a few runs of one strategy on one problem, stepped side by side."""

import hashlib
import json
import math
import time

import numpy as np
from attrs import evolve, frozen
from numpy.typing import ArrayLike

import swarmkit
from swarmkit.arrays import Floats, Ints
from swarmkit.core.batch import Batch
from swarmkit.core.evaluation import Evaluation, as_evaluation, take
from swarmkit.core.problem import Problem, evaluate_for_run, has_separate_constraints
from swarmkit.core.strategy import Strategy
from swarmkit.errors import SwarmkitError
from swarmkit.io.json import json_ready
from swarmkit.machine.interface import settings_of
from swarmkit.plugins.loading import format_exception

from ..curve import Curve
from ..experiment.fingerprint import is_ours
from ..experiment.planning import new_optimizer
from ..records import ProblemRecord, RunRecord
from ..rivals.objective import CountedObjective
from ..rivals.rival import Rival
from .lockstep import BareRun, run_in_lockstep, seeds_and_ids, suits_lockstep

LONGEST_ERROR = 2_000
_ALL_FAILED = "every evaluation failed"
_MAX_FRONT_VALUES = 500_000  # what a line of runs.jsonl has room for
_MAX_DESIGN_VALUES = 100_000  # about 2 MB for a run


@frozen(eq=False, kw_only=True)
class RunBundle:
    """Some runs of one strategy on one problem, with all that a worker needs to make them."""

    problem_label: str
    strategy_label: str
    problem: Problem
    strategy: Strategy | Rival
    record: ProblemRecord
    polish: bool
    master_seed: int
    numbers: tuple[int, ...]

    def blank(self, number: int) -> RunRecord:
        """A run with its seed and no result. The seed has 48 bits, so a spreadsheet keeps every digit."""
        key = json.dumps([self.master_seed, self.problem_label, self.strategy_label, number])
        seed = int.from_bytes(hashlib.sha256(key.encode()).digest()[:6])
        return RunRecord(self.problem_label, self.strategy_label, number, seed)

    def crashed(self, why: str) -> list[RunRecord]:
        """All its runs, with this error in place of a result."""
        return [evolve(self.blank(number), error=why[:LONGEST_ERROR]) for number in self.numbers]

    def one_by_one(self) -> list["RunBundle"]:
        """A bundle for each of its runs."""
        return [evolve(self, numbers=(number,)) for number in self.numbers]


def run_bundle(bundle: RunBundle) -> list[RunRecord]:
    """The bundle's runs. An exception ends only the run in which it was raised."""
    started = time.perf_counter()
    try:
        if type(bundle.problem).__module__.startswith("swarmkit.problems.power"):
            # The first call compiles the power flow, which is no part of a run's time.
            bundle.problem.evaluate(bundle.problem.bounds[None, :, 0])
            started = time.perf_counter()
        runs = _unverified_runs(bundle)
        ended = time.perf_counter()  # nor is the check of the answer
        runs = [_verified(run, bundle.problem) for run in runs]
    except (Exception, SystemExit) as error:
        if len(bundle.numbers) > 1:
            return [run for single in bundle.one_by_one() for run in run_bundle(single)]
        runs = bundle.crashed(str(error) if isinstance(error, SwarmkitError) else format_exception(error))
        ended = time.perf_counter()
    seconds = (ended - started) / len(runs)
    return [evolve(run, seconds=round(seconds, 6)) for run in runs]


def _unverified_runs(bundle: RunBundle) -> list[RunRecord]:
    strategy = bundle.strategy
    if isinstance(strategy, Rival):
        return [_by_rival(bundle, strategy, number) for number in bundle.numbers]
    if bundle.polish:
        return [_polished(bundle, strategy, number) for number in bundle.numbers]
    return _side_by_side(bundle, strategy)


def _by_rival(bundle: RunBundle, rival: Rival, number: int) -> RunRecord:
    run = bundle.blank(number)
    assert run.seed is not None
    objective = CountedObjective(bundle.problem, bundle.record.marks, run.seed)
    rival.run(objective)
    run = _ended(run, objective.spent, objective.curve(), objective.x, objective.value, objective.violation)
    return run if objective.spent else evolve(run, error="it returned without calling the objective")


def _ended(
    run: RunRecord, spent: int, curve: Floats, x: Floats | None, value: float, violation: float
) -> RunRecord:
    """The run with its best point `x`, which is `None` if every evaluation failed."""
    if x is None:
        return evolve(run, evaluations=spent, curve=curve, error=_ALL_FAILED)
    return evolve(run, evaluations=spent, curve=curve, x=x, value=value, violation=violation)


class _ActiveRun:
    """A run that an `Optimizer` makes, with its curve so far."""

    def __init__(self, bundle: RunBundle, strategy: Strategy, number: int) -> None:
        self.run = bundle.blank(number)
        self.optimizer = new_optimizer(strategy, bundle.problem, bundle.record, self.run.seed)
        self.by_iterations = bundle.record.unit == "iterations"
        self.has_front = bool(bundle.record.objectives)
        self.least_violation = math.inf
        self.curve = Curve(bundle.record.marks)
        self.spent = 0

    def tell(self, batch: Batch, values: Floats, violations: Floats | None, whole: Evaluation | None) -> None:
        """`whole` is the same results with their separate constraints, for a strategy that uses those."""
        spent = self.spent + len(values)
        if self.has_front:
            if len(valid := np.flatnonzero(~np.isnan(values).any(axis=1))):
                least = 0.0 if violations is None else np.fmin.reduce(violations[valid])
                self.least_violation = float(np.fmin(self.least_violation, least))
        elif not self.by_iterations and spent >= self.curve.due:
            broken = np.zeros(len(values)) if violations is None else violations
            self.curve.pass_through(self.spent, self._best_feasible(), values, broken)
        if whole is None:
            self.optimizer.tell(batch, values, violations)
        else:
            self.optimizer.tell(batch, whole)
        self.spent = spent
        if self.by_iterations and self.optimizer.iteration >= self.curve.due:
            self.curve.reach(self.optimizer.iteration, self._best_feasible())

    def result(self) -> RunRecord:
        if self.has_front:
            return self._front_result()
        best = self.optimizer.best
        end = (None, math.nan, 0.0) if best is None else (best.x, best.value, best.violation)
        return _ended(self.run, self.spent, self.curve.closed(self._best_feasible()), *end)

    def _front_result(self) -> RunRecord:
        """The value stays open, since a hypervolume's scale may depend on the other runs."""
        run = evolve(self.run, evaluations=self.spent)
        if front := self.optimizer.front:
            values, places = np.unique([one.values for one in front], axis=0, return_index=True)
            spread = np.linspace(0, len(values) - 1, min(len(values), _MAX_FRONT_VALUES // values.shape[1]))
            kept = spread.round().astype(int)
            if len(kept) * len(front[0].x) <= _MAX_DESIGN_VALUES:
                run = evolve(run, designs=np.array([front[place].x for place in places[kept]]))
            return evolve(run, front=values[kept])
        if self.least_violation == math.inf:
            return evolve(run, error=_ALL_FAILED)
        return evolve(run, value=0.0, violation=self.least_violation)

    def _best_feasible(self) -> float:
        best = self.optimizer.best
        return best.value if best is not None and best.feasible else math.nan


def _side_by_side(bundle: RunBundle, strategy: Strategy) -> list[RunRecord]:
    """One call of the problem serves a round of every run: small batches cost little more than one does."""
    active = [_ActiveRun(bundle, strategy, number) for number in bundle.numbers]
    settings = [settings_of(one.optimizer) for one in active]
    if is_ours(bundle.problem) and is_ours(strategy) and suits_lockstep(settings[0]):
        pairs = zip(active, run_in_lockstep(bundle.problem, settings), strict=True)
        return [_from_bare_run(one.run, bare, bundle.record.marks) for one, bare in pairs]
    separate = active[0].optimizer.strategy.uses_constraints
    while going := [one for one in active if not one.optimizer.done]:
        batches = [one.optimizer.ask() for one in going]
        sizes = np.array([len(batch.x) for batch in batches])
        ends = sizes.cumsum()
        seeds, ids = seeds_and_ids([(one.optimizer.seed, one.spent) for one in going], sizes)
        rows = batches[0].x if len(batches) == 1 else np.concatenate([batch.x for batch in batches])
        results = evaluate_for_run(bundle.problem, rows, seeds, ids, separate)
        values, violations, start = results.values, results.violations, 0
        constrained = violations.any()
        for one, batch, end in zip(going, batches, ends.tolist(), strict=True):
            whole = take(results, slice(start, end)) if separate else None
            one.tell(batch, values[start:end], violations[start:end] if constrained else None, whole)
            start = end
    return [one.result() for one in active]


def _from_bare_run(blank: RunRecord, bare: BareRun, marks: tuple[int, ...]) -> RunRecord:
    curve = np.take(bare.best_feasible, marks, mode="clip")
    return _ended(blank, bare.spent, curve, bare.x, bare.best[1], bare.violation)


class _Watched(Problem):
    """A problem that takes the curve of a loop which is not ours to step."""

    def __init__(self, problem: Problem, marks: tuple[int, ...]) -> None:
        self.space, self.problem = problem.space, problem
        self.curve, self.spent, self.best = Curve(marks), 0, math.nan

    def evaluate(self, X: ArrayLike) -> Evaluation:
        return self.seen(self.problem.evaluate(X))

    def evaluate_in_run(self, X: Floats, seeds: Ints, ids: Ints) -> Evaluation:
        return self.seen(as_evaluation(self.problem.evaluate_in_run(X, seeds, ids), len(X)))

    def seen(self, results: Evaluation) -> Evaluation:
        self.best = self.curve.pass_through(self.spent, self.best, results.values, results.violations)
        self.spent += len(results.values)
        return results


class _WatchedWithConstraints(_Watched):
    """Only for a problem that has this method itself, since a loop calls it in place of `evaluate_in_run`."""

    def evaluate_with_constraints(self, X: Floats) -> Evaluation:
        return self.seen(as_evaluation(self.problem.evaluate_with_constraints(X), len(X)))


def _polished(bundle: RunBundle, strategy: Strategy, number: int) -> RunRecord:
    plain = not has_separate_constraints(bundle.problem)
    watched = (_Watched if plain else _WatchedWithConstraints)(bundle.problem, bundle.record.marks)
    run = bundle.blank(number)
    result = swarmkit.minimize(
        watched,
        strategy=strategy,
        max_evaluations=bundle.record.budget,
        seed=run.seed,
        polish=True,
        progress=False,
    )
    x = None if result.x is None or math.isnan(result.fun) else np.array(result.x)
    curve = watched.curve.closed(watched.best)
    return _ended(run, watched.spent, curve, x, float(result.fun), float(result["violation"]))


def _verified(run: RunRecord, problem: Problem) -> RunRecord:
    """Where the problem has a more trusted method, its result is the run's."""
    if run.crashed or not len(run.x) or (checked := problem.verify(run.x)) is None:
        return run
    value, violation = checked.values.item(), checked.violations.item()
    if math.isnan(value) or math.isnan(violation):  # the trusted method finds no solution at this point
        value, violation = run.value, math.inf
    details = json.loads(json.dumps(json_ready(problem.describe(run.x)), default=str))
    return evolve(run, value=value, violation=violation, details=details)
