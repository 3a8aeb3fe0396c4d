"""A few candidates that travel to a worker together, and their results on the way back."""

import errno
import math
import subprocess
import time
from typing import Any, NamedTuple

import numpy as np
from attrs import astuple, define, evolve, field, frozen

from swarmkit.arrays import Floats
from swarmkit.core.evaluation import Evaluation, as_evaluation, stack
from swarmkit.plugins.loading import format_exception
from swarmkit.runners.parallel.pool import portable

from .jobs import Job
from .objective import UserObjective

_DISK_FULL = (errno.ENOSPC, errno.EDQUOT)


@define(eq=False)
class Chunk(Job):
    """Candidates for a Python objective."""

    X: Floats
    with_constraints: bool = False
    """Is a problem to give its separate constraints, even if they cost more?"""
    max_size: int = 1
    """The loop submits it in parts of at most so many candidates."""
    seconds_left: float = math.inf
    """After so long, no further candidate is begun."""

    def part(self, start: int, stop: int | None) -> "Chunk":
        """The chunk of those candidates."""
        if not start and stop == len(self.ids):
            return self
        return Chunk(self.X[start:stop], self.with_constraints, self.max_size, ids=self.ids[start:stop])


class EvaluationError(NamedTuple):
    """Why an evaluation has no result, where the objective did not say so itself."""

    reason: str
    is_suspicious: bool
    """Does it look like a fault of a program, a file or a connection, rather than of the design?"""


@define(eq=False, getstate_setstate=False)
class ChunkResult:
    """The results of a chunk's first `count` candidates, and the exception, if one stopped the rest."""

    count: int = 0
    evaluation: Evaluation | None = None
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
        outcome = self._together(chunk) if self.objective.batched and len(chunk.ids) > 1 else None
        outcome = outcome or self._one_by_one(chunk, started + chunk.seconds_left)
        outcome.seconds = time.perf_counter() - started
        return outcome

    def _together(self, chunk: Chunk) -> ChunkResult | None:
        try:
            evaluation = self.objective.batch(chunk.X, self.seed, chunk.ids, chunk.with_constraints)
        except Exception as error:
            # Only the guilty rows may fail, or the result would depend on how the batch was split.
            return None if self.tolerant else ChunkResult(error=error)
        return ChunkResult(len(chunk.ids), evaluation)

    def _one_by_one(self, chunk: Chunk, deadline: float) -> ChunkResult:
        objective, target = self.objective, self.target_range
        results: list[float | Evaluation] = []
        errors, stop = {}, None
        try:
            for id, row in zip(chunk.ids, chunk.X, strict=True):
                try:
                    if objective.batched:
                        result: float | Evaluation = objective.batch(
                            row[None], self.seed, [id], chunk.with_constraints
                        )
                    else:
                        result = objective.one(row)
                except Exception as error:
                    if not self.tolerant or (isinstance(error, OSError) and error.errno in _DISK_FULL):
                        raise
                    is_suspicious = isinstance(error, OSError | subprocess.SubprocessError | MemoryError)
                    errors[len(results)], result = (
                        EvaluationError(format_exception(error), is_suspicious),
                        math.nan,
                    )
                results.append(result)
                if target and target[0] <= _feasible_value(result) <= target[1]:
                    break
                if deadline < math.inf and time.perf_counter() >= deadline:
                    break
        except BaseException as error:  # Ctrl-C too: it is raised again once the results so far are told
            stop = error
        return ChunkResult(len(results), self._stacked(results) if results else None, errors, stop)

    def _stacked(self, results: list[float | Evaluation]) -> Evaluation:
        count = len(self.objective.objectives)
        if count == 1 and Evaluation not in map(type, results):
            return Evaluation(np.array(results))
        # With several objectives, the only bare number is the NaN of an exception.
        return stack(
            [one if isinstance(one, Evaluation) else as_evaluation([one], 1, count) for one in results]
        )


def _feasible_value(result: float | Evaluation) -> float:
    if not isinstance(result, Evaluation):
        return result
    return math.nan if result.violations.item() else float(result.values.item())


def head(evaluation: Evaluation, count: int) -> Evaluation:
    """The results of the first candidates."""
    table = None if evaluation.constraints is None else evaluation.constraints[:count]
    names, notes, kinks = evaluation.constraint_names, evaluation.notes, evaluation.kinks
    return Evaluation(
        evaluation.values[:count],
        evaluation.violations[:count],
        dict(zip(names, table.T, strict=True)) if names and table is not None else table,
        notes=notes and notes[:count],
        kinks=kinks and (kinks.pieces[:count], kinks.groups),
    )
