"""Costs and emissions in one form: a polynomial for each unit, plus hinges, ripples and exponentials."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from swarmkit.arrays import Floats, Ints

from .case import COST, MODEL, NCOST, PMIN, POLYNOMIAL, Case


class Terms(NamedTuple):
    """Terms `factor · f(rate · (output − origin))` of one shape `f`. `unit` says whose output."""

    unit: Ints
    factor: Floats
    rate: Floats
    origin: Floats

    @classmethod
    def of(cls, rows: Sequence[tuple[float, ...]], base_mva: float) -> "Terms":
        """From rows for outputs in MW."""
        unit, factor, rate, origin = np.array(rows, dtype=float).reshape(-1, 4).T
        return cls(unit.astype(np.int64), factor, rate * base_mva, origin / base_mva)

    def arguments(self, dispatch: Floats) -> Floats:
        return self.rate * (dispatch[:, self.unit] - self.origin)


class Curves(NamedTuple):
    """A sum over the units, of their outputs in per unit.

    The units are the generators, then the dclines, and then the generators' Q if any of that has a cost.
    """

    polynomials: Floats
    """A row for each of the first units, the highest power first."""
    hinges: Terms
    """`f(x) = max(x, 0)`, wherever a piecewise-linear cost bends."""
    ripples: Terms
    """`f(x) = |sin x|`, for valve points."""
    exponentials: Terms

    def total(self, dispatch: Floats) -> Floats:
        return np.asarray(self._terms(dispatch).sum(axis=1))

    def by_unit(self, dispatch: Floats) -> Floats:
        """The total, split into a column for each unit."""
        count = len(self.polynomials)
        units = np.r_[:count, self.hinges.unit, self.ripples.unit, self.exponentials.unit]
        sums = np.zeros((count, len(dispatch)))
        np.add.at(sums, units, self._terms(dispatch).T)
        return sums.T

    def _terms(self, dispatch: Floats) -> Floats:
        outputs = dispatch[:, : len(self.polynomials)]
        smooth = np.zeros_like(outputs)
        for coefficients in self.polynomials.T:
            smooth = smooth * outputs + coefficients
        hinges, ripples, exponentials = self.hinges, self.ripples, self.exponentials
        with np.errstate(over="ignore", invalid="ignore"):
            parts = (
                smooth,
                hinges.factor * np.maximum(hinges.arguments(dispatch), 0),
                ripples.factor * abs(np.sin(ripples.arguments(dispatch))),
                exponentials.factor * np.exp(exponentials.arguments(dispatch)),
            )
            return np.hstack(parts)

    def kinks(self, dispatch: Floats) -> Floats:
        """Each term that is the larger of two smooth pieces, as candidates × terms × 2."""
        bends = (self.hinges.factor * self.hinges.arguments(dispatch))[:, self.hinges.factor > 0]
        waves = self.ripples.factor * np.sin(self.ripples.arguments(dispatch))
        return np.stack([np.hstack([bends, waves]), np.hstack([np.zeros_like(bends), -waves])], axis=2)


def cost_curves(case: Case, gen_rows: Ints, dcline_rows: Ints) -> Curves:
    """The costs of the given generators and dclines. Where the case has no table of costs, they are free."""
    free = np.array([POLYNOMIAL, 0, 0, 0.0])
    table = [
        free if costs is None else costs[row]
        for costs, rows in ((case.gencost, gen_rows), (case.dc.line_cost, dcline_rows))
        for row in rows
    ]
    if case.gencost is not None and (is_priced := case.has_cost_of_q)[gen_rows].any():
        table += [case.gencost[len(case.gen) + row] if is_priced[row] else free for row in gen_rows]
    polynomials: list[Sequence[float]] = []
    hinges: list[tuple[float, ...]] = []
    for unit, row in enumerate(table):
        count = int(row[NCOST])
        if row[MODEL] == POLYNOMIAL:
            polynomials.append(row[COST : COST + count].tolist())
        else:
            mw, cost = row[COST : COST + 2 * count].reshape(-1, 2).T
            slopes = np.diff(cost) / np.diff(mw)
            polynomials.append((slopes[0], cost[0] - slopes[0] * mw[0]))
            hinges += [(unit, bend, 1, knee) for knee, bend in zip(mw[1:-1], np.diff(slopes), strict=True)]
    units = {row: unit for unit, row in enumerate(gen_rows.tolist())}
    ripples = [
        (units[one.row], one.amplitude, one.frequency, case.gen[one.row, PMIN])
        for one in case.valve_points
        if one.row in units
    ]
    return _curves(case.base_mva, polynomials, hinges, ripples, [])


def emission_curves(case: Case, gen_rows: Ints) -> Curves:
    """The emissions of the given generators. One for which the case states none emits nothing."""
    given = {one.row: one for one in case.emissions}
    units = [given.get(row) for row in gen_rows.tolist()] if given else []
    exponentials = [(unit, one.factor, one.rate, 0) for unit, one in enumerate(units) if one and one.factor]
    return _curves(case.base_mva, [one.polynomial if one else () for one in units], [], [], exponentials)


def _curves(
    base_mva: float, polynomials: Sequence[Sequence[float]], *terms: Sequence[tuple[float, ...]]
) -> Curves:
    width = max(map(len, polynomials), default=0)
    table = np.zeros((len(polynomials), width))
    for row, coefficients in zip(table, polynomials, strict=True):
        row[width - len(coefficients) :] = coefficients
    return Curves(table * base_mva ** np.arange(width)[::-1], *(Terms.of(rows, base_mva) for rows in terms))
