"""Results with all that was told about them."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from swarmkit.arrays import Floats, Ints

from .padding import stack_padded
from .population import Keys, Population, rank_keys

COLUMNS = ("objectives", "constraints", "pieces", "groups", "proposals", "_ids")


class Observations(Population):
    """A `Population` that also has each point's objectives and separate constraints.

    Results come in this form to a steady strategy, to one that `uses_constraints`, and in a run with several
    objectives. Every method that returns points keeps all that is known of them. The methods that rank look
    at the first objective alone.

    Args:
        x: One point in each row.
        values: A value to minimise for each point, or a row of them; `NaN` for a failure.
        violations: How far each point breaks the constraints.
        constraints: A row of `g(x) <= 0` for each point.
    """

    __slots__ = (*COLUMNS, "_residual_rows")

    objectives: Floats
    """A column for each objective, all to be minimised; `inf` for a failure."""
    constraints: Floats
    """A column of `g(x) <= 0` for each side of each limit, and then for each constraint that was told. It
    has `NaN` for what was not measured. There may be no columns."""
    pieces: Floats
    """The pieces of the objective's kinks, as `Evaluation` describes them. There may be no columns."""
    groups: Ints
    """The group of each column of `pieces`."""
    proposals: Ints
    """Which of the strategy's proposals each point is, as `SteadySearch.proposed` counts; else -1."""
    _ids: Ints
    _residual_rows: Any  # an array of objects, so that a slice copies no curve; or None

    def __init__(
        self,
        x: ArrayLike,
        values: ArrayLike,
        violations: ArrayLike | None = None,
        constraints: ArrayLike | None = None,
    ) -> None:
        table = np.array(values, dtype=float, ndmin=1)
        table = table[:, None] if table.ndim == 1 else table
        failed = np.isnan(table).any(axis=1)
        super().__init__(x, np.where(failed, np.nan, table[:, 0]), violations)
        self.objectives = np.where(failed[:, None], np.inf, table)
        self.pieces, self.groups = np.empty((len(self), 0)), np.empty(0, dtype=np.int64)
        self.constraints = self.pieces if constraints is None else np.array(constraints, dtype=float, ndmin=2)
        self.proposals, self._ids, self._residual_rows = np.full(len(self), -1), np.full(len(self), -1), None

    def _hold(self, x: Floats, keys: Keys) -> None:
        self.x, self._keys = x, keys

    def __getitem__(self, which: Any) -> "Observations":
        if isinstance(which, int | np.integer):
            which = [which]
        columns = self.objectives[which], self.constraints[which], self.pieces[which]
        labels = self.groups, self.proposals[which], self._ids[which]
        rows = None if self._residual_rows is None else self._residual_rows[which]
        return observed(self.x[which], rank_keys(self)[which], *columns, *labels, residual_rows=rows)

    def __add__(self, other: Population) -> "Observations":
        if not isinstance(other, Observations):
            other = with_columns(other)
        counts, rows = (len(self), len(other)), None
        if self._residual_rows is not None or other._residual_rows is not None:
            rows = np.concatenate([_rows_or_nones(self), _rows_or_nones(other)])
        return observed(
            np.concatenate((self.x, other.x)),
            np.concatenate((rank_keys(self), rank_keys(other))),
            np.concatenate((self.objectives, other.objectives)),
            stack_padded((self.constraints, other.constraints), counts),
            stack_padded((self.pieces, other.pieces), counts),
            max(other.groups, self.groups, key=len),
            np.concatenate((self.proposals, other.proposals)),
            np.concatenate((self._ids, other._ids)),
            rows,
        )

    @property
    def best(self) -> "Observations":
        """The best point; the first, on a tie."""
        return self[rank_keys(self).argmin()]

    @property
    def worst(self) -> "Observations":
        """The worst point; the first, on a tie."""
        return self[rank_keys(self).argmax()]

    def sorted(self) -> "Observations":
        """The points from best to worst. Ties keep their order."""
        return self[self.order()]

    def keep_better(self, trials: Population, at: Any = None) -> "Observations":
        """Each trial replaces its point if strictly better.

        Args:
            trials: As for `Population.keep_better`.
            at: As for `Population.keep_better`.
        """
        places = np.arange(len(self))[slice(None) if at is None else at].reshape(-1)
        wins = trials.beats(self[places]).nonzero()[0]
        return self.replace(places[wins], trials if len(trials) == 1 else trials[wins])

    def replace(self, at: Any, newcomers: Population) -> "Observations":
        """Put newcomers in the place of some points, whether they are better or not.

        Args:
            at: As for `Population.replace`.
            newcomers: As for `Population.replace`.
        """
        rows = np.arange(len(self))
        rows[np.atleast_1d(rows[at])] = len(self) + np.arange(len(newcomers))
        return (self + newcomers)[rows]


def observed(
    x: Floats,
    keys: Keys,
    objectives: Floats,
    constraints: Floats,
    pieces: Floats,
    groups: Ints,
    proposals: Ints,
    ids: Ints | None = None,
    residual_rows: Any = None,
) -> Observations:
    """Observations that take over arrays which are already in their form."""
    new = object.__new__(Observations)
    new._hold(x, keys)
    new.objectives, new.constraints = objectives, constraints
    new.pieces, new.groups, new.proposals = pieces, groups, proposals
    new._ids, new._residual_rows = np.full(len(keys), -1) if ids is None else ids, residual_rows
    return new


def replace_columns(observations: Observations, **columns: Any) -> Observations:
    """A copy with other arrays for some of `x`, `keys` and `COLUMNS`."""
    kept = {name.lstrip("_"): getattr(observations, name) for name in ("x", *COLUMNS, "_residual_rows")}
    return observed(**{"keys": rank_keys(observations), **kept, **columns})


def arrays_of(population: Population) -> list[Any]:
    """The arguments with which `observed`, or `keyed` for a plain population, makes it again."""
    columns = COLUMNS if isinstance(population, Observations) else ()
    return [population.x, rank_keys(population), *(getattr(population, name) for name in columns)]


def trial_ids(observations: Observations) -> Ints:
    """Each point's trial, for `TrialIndex.recall`. It is -1 in a strategy by rounds."""
    return observations._ids


def residuals_of(observations: Observations) -> Floats:
    """A row for each point, whose squares sum to its value; `NaN` where a point has none.

    It has columns only in a steady strategy's run that is a fit or is told residuals. A state does not keep
    them: store the `trial_ids`, and read them again with `TrialIndex.recall`.
    """
    return stack_padded(_rows_or_nones(observations).tolist())


def drop_residuals(observations: Observations) -> None:
    """Call it on what a state holds, so that the state is the same before and after it is stored."""
    observations._residual_rows = None


def _rows_or_nones(observations: Observations) -> Any:
    rows = observations._residual_rows
    return np.full(len(observations), None) if rows is None else rows


def with_columns(population: Population) -> Observations:
    """A plain population as observations with one objective."""
    none = np.empty((len(population), 0))
    columns = population.objectives, none, none, np.empty(0, np.int64), np.full(len(population), -1)
    return observed(population.x, rank_keys(population), *columns)
