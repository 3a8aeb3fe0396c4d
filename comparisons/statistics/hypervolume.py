"""The value of a run with several objectives: the hypervolume of its front, on one scale for each problem."""

from collections.abc import Sequence

import numpy as np
from attrs import evolve

from swarmkit.arrays import Floats
from swarmkit.core.pareto import hypervolume, is_nondominated

from ..records import ExperimentSetup, ProblemRecord, RunRecord

REFERENCE = 1.1
"""In each objective, where the ideal point is 0 and the nadir point 1."""
DIRECTIONS = 2**15
"""Of an approximate hypervolume."""
_MAX_EXACT_POINTS = {5: 10_000, 6: 700, 7: 150, 8: 70, 9: 45, 10: 35}
"""By the number of objectives, the largest front whose exact hypervolume takes a second or so."""
_ALWAYS_EXACT_POINTS = 20


def approximated_problems(runs: Sequence[RunRecord]) -> list[str]:
    """The problems with a front that is too large. All their runs are then measured in the same way."""
    too_large = (
        run.problem
        for run in runs
        if (objectives := run.front.shape[1]) > 4
        if len(run.front) > _MAX_EXACT_POINTS.get(objectives, _ALWAYS_EXACT_POINTS)
    )
    return list(dict.fromkeys(too_large))


def with_hypervolumes(setup: ExperimentSetup, runs: Sequence[RunRecord]) -> list[RunRecord]:
    """The runs, with a value for each that has a front."""
    fronts: dict[str, list[Floats]] = {}
    for run in runs:
        if len(run.front):
            fronts.setdefault(run.problem, []).append(run.front)
    scales = {problem: _scale(setup.problems[problem], found) for problem, found in fronts.items()}
    approximated = approximated_problems(runs)

    def measured(run: RunRecord) -> RunRecord:
        ideal, width = scales[run.problem]
        measure = approximate_hypervolume if run.problem in approximated else hypervolume
        return evolve(run, value=measure((run.front - ideal) / width, REFERENCE))

    with np.errstate(over="ignore"):
        return [measured(run) if len(run.front) else run for run in runs]


def approximate_hypervolume(front: Floats, reference: float) -> float:
    """By moocore's quasi-Monte Carlo integral over directions from the reference point. It has no seed."""
    import moocore

    inside = front[(front < reference).all(axis=1)]
    if not len(inside) or not np.isfinite(inside).all():
        return hypervolume(inside, reference)  # 0 or infinite
    return float(moocore.hv_approx(inside, ref=reference, nsamples=DIRECTIONS))


def _scale(record: ProblemRecord, fronts: list[Floats]) -> tuple[Floats, Floats]:
    """The ideal point and the distance to the nadir: of the true front, or else of the runs' joint front."""
    if record.corners:
        ideal, nadir = np.array(record.corners)
        return ideal, nadir - ideal
    points = np.concatenate(fronts)
    points = points[(np.abs(points) < 1e300).all(axis=1)]  # so that their spread is finite
    if not len(points):
        return np.zeros(1), np.ones(1)
    joint = points[is_nondominated(points)]
    width = np.ptp(joint, axis=0)
    width = np.where(width > 0, width, np.ptp(points, axis=0))  # a joint front may be a single point
    return joint.min(axis=0), np.where(width > 0, width, 1)
