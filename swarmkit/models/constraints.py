"""What the model of the constraints is fitted to: the separate constraints, or else the violation."""

import numpy as np

from swarmkit.arrays import Bools, Floats, Ints

MAX_SIZE = 1e300
"""Larger numbers count as this one, so that their differences do not overflow."""
MAX_CONSTRAINTS = 64
"""Of more constraints, those that are nearest to being broken are modelled."""
MAX_SEPARATE = 8
"""Up to so many constraints get a model each, if they are noisy or have gaps. More always share one."""
OUT_OF_REACH = 2
"""A constraint is not modelled if it always holds by so many times the range of its values."""
MAX_HARDEST = 4
"""A shared kernel is fitted to so many constraints at most."""
OUTLIER = 10
"""Values beyond so many times the typical size are compressed."""


def constraint_tables(
    constraints: Floats, violations: Floats, distances: Floats, noisy: bool
) -> list[tuple[Bools, Floats]] | None:
    """For each model of the constraints that may bind, a mask of the results and their table.

    Args:
        constraints: A row for each result, with `NaN` for what is missing.
        violations: Of each result; `inf` for a failure, and huge if a limit was not measured.
        distances: From each result to the centre.
        noisy: Do the results scatter, each constraint to its own degree?

    Returns:
        `None` if most results lack the constraints, or if those do not account for the violations.
    """
    table = constraints[:, ~np.isnan(constraints).all(axis=0)]
    known, measured = ~np.isnan(table), violations < MAX_SIZE
    told, complete = known.any(axis=1), known.all(axis=1)
    unexplained = measured & (violations > 0) & (table < 0).all(axis=1)
    if not table.size or 2 * told.sum() < measured.sum() or unexplained.any():
        return None
    if table.shape[1] <= MAX_SEPARATE and (noisy or (told != complete).any()):
        parts = [(rows, column[rows, None]) for rows, column in zip(known.T, table.T, strict=True)]
    elif complete.any():
        parts = [(complete, table[complete])]
    else:
        return None
    parts = [(rows, _tightest(compress_outliers(part), distances[rows].argmin())) for rows, part in parts]
    return [(rows, part) for rows, part in parts if part.size]


def _tightest(table: Floats, centre: np.intp) -> Floats:
    """The columns that may bind. Of too many, those that are nearest to it in the row `centre`."""
    ranges = np.ptp(table, axis=0)
    in_ranges = table / np.maximum(ranges, 1e-16 * np.abs(table[centre]) + 1 / MAX_SIZE)
    order = np.argsort(-in_ranges[centre], kind="stable")
    within_reach = order[in_ranges.max(axis=0)[order] > -OUT_OF_REACH]
    return table[:, np.sort(within_reach[:MAX_CONSTRAINTS])]


def hardest(points: Floats, table: Floats) -> Ints:
    """The few columns that are furthest from linear, for how near they come to 0.

    The constraints share a kernel, which is fitted to these. Linear ones would make it too stiff for the
    rest.
    """
    design = np.column_stack((np.ones(len(points)), points - points.mean(axis=0)))
    misfits = np.abs(table - design @ np.linalg.lstsq(design, table)[0]).mean(axis=0)
    hardness = misfits / (misfits + np.abs(table).mean(axis=0) + 1 / MAX_SIZE)
    order = np.argsort(-hardness, kind="stable")[:MAX_HARDEST]
    return order[: np.count_nonzero(hardness >= 0.02 * hardness.max())]


def compress_outliers(table: Floats) -> Floats:
    """Each column with its outliers on a log scale and its signs kept (Eriksson and Poloczek 2021)."""
    table = np.clip(table, -MAX_SIZE, MAX_SIZE)
    sizes = np.sort(np.abs(table), axis=0)
    middle = (len(table) + np.count_nonzero(sizes == 0, axis=0) - 1) // 2  # of those that are not 0
    scales = np.maximum(OUTLIER * sizes[middle, np.arange(table.shape[1])], 1 / MAX_SIZE)
    compressed: Floats = scales * np.arcsinh(table / scales)
    return compressed
