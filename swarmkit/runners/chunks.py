"""A few candidates that travel to a worker together, and their results on the way back."""

import math
import subprocess
import time
from typing import Any, NamedTuple

from attrs import astuple, define, evolve, field, frozen

from swarmkit.arrays import Floats
from swarmkit.core.evaluation import Evaluation
from swarmkit.core.goal import Goal
from swarmkit.core.readings import assess
from swarmkit.plugins.loading import format_exception
from swarmkit.runners.parallel.pool import portable
from swarmkit.space.space import Space

from .jobs import DISK_FULL, Job
from .objective import Results, UserObjective, joined


@define(eq=False)
class Chunk(Job):
    """Candidates for a Python objective."""

    X: Floats
    with_constraints: bool = False
    """Is a problem to give its separate constraints, even if they cost more?"""
    max_size: int = 1
    """The loop submits it in parts of at most so many candidates."""
    revision: tuple[Goal, Space] | None = None
    """If the run has been revised: its goal, and the space of these rows."""
    seconds_left: float = math.inf
    """After so long, no further candidate is begun."""

    def part(self, start: int, stop: int | None) -> "Chunk":
        """The chunk of those candidates."""
        if not start and stop == len(self.ids):
            return self
        return Chunk(
            self.X[start:stop], self.with_constraints, self.max_size, self.revision, ids=self.ids[start:stop]
        )


class EvaluationError(NamedTuple):
    """Why an evaluation has no result, where the objective did not say so itself."""

    reason: str
    is_suspicious: bool
    """Does it look like a fault of a program, a file or a connection, rather than of the design?"""


@define(eq=False, getstate_setstate=False)
class ChunkResult:
    """The results of a chunk's first `count` candidates, and the exception, if one stopped the rest."""

    count: int = 0
    results: Results | None = None
    errors: dict[int, EvaluationError] = field(factory=dict)
    """By the place in the chunk."""
    error: BaseException | None = None
    seconds: float = 0.0

    def __reduce__(self) -> tuple[Any, ...]:
        return ChunkResult, astuple(evolve(self, error=self.error and portable(self.error)), recurse=False)


@frozen(eq=False)
class ChunkEvaluator:
    """The work of `minimize`'s pool."""

    objective: UserObjective
    seed: int
    tolerant: bool
    """Does an exception in the objective count as a failed evaluation?"""
    target_range: tuple[float, float] | None
    """A feasible value in this range reaches the run's target, so the rest of its chunk is not evaluated."""

    def __call__(self, chunk: Chunk) -> ChunkResult:
        started = time.perf_counter()
        objective = self.objective.revised(*chunk.revision) if chunk.revision else self.objective
        result = self._together(objective, chunk) if objective.batched and len(chunk.ids) > 1 else None
        result = result or self._one_by_one(objective, chunk, started + chunk.seconds_left)
        result.seconds = time.perf_counter() - started
        return result

    def _together(self, objective: UserObjective, chunk: Chunk) -> ChunkResult | None:
        try:
            results = objective.batch(chunk.X, self.seed, chunk.ids, chunk.with_constraints)
        except Exception as error:
            # Only the guilty rows may fail, or the result would depend on how the batch was split.
            return None if self.tolerant else ChunkResult(error=error)
        return ChunkResult(len(chunk.ids), results)

    def _one_by_one(self, objective: UserObjective, chunk: Chunk, deadline: float) -> ChunkResult:
        results: list[Any] = []
        errors, stop, target = {}, None, self.target_range
        try:
            for id, row in zip(chunk.ids, chunk.X, strict=True):
                try:
                    result = objective.one(row, self.seed, id, chunk.with_constraints)
                except Exception as error:
                    if not self.tolerant or (isinstance(error, OSError) and error.errno in DISK_FULL):
                        raise
                    is_suspicious = isinstance(error, OSError | subprocess.SubprocessError | MemoryError)
                    errors[len(results)] = EvaluationError(format_exception(error), is_suspicious)
                    result = math.nan
                results.append(result)
                if target and target[0] <= _feasible_value(objective.goal, result) <= target[1]:
                    break
                if deadline < math.inf and time.perf_counter() >= deadline:
                    break
        except BaseException as error:  # Ctrl-C too: it is raised again once the results so far are told
            stop = error
        together = joined(results, len(objective.goal.objectives)) if results else None
        return ChunkResult(len(results), together, errors, stop)


def _feasible_value(goal: Goal, result: Any) -> float:
    if isinstance(result, float):
        return result
    if isinstance(result, Evaluation):
        return math.nan if result.violations.item() else float(result.values.item())
    values, violation, _ = assess(goal, result)
    return math.nan if violation else values[0]
