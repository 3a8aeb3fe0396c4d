"""A study as columns, read once for the whole page."""

import contextlib
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from swarmkit.arrays import Bools, Floats, Ints
from swarmkit.core.pareto import is_nondominated
from swarmkit.core.population import LARGEST
from swarmkit.core.results import Best
from swarmkit.errors import InputError
from swarmkit.machine.estimates import RecordModels
from swarmkit.machine.measurements import Measurements
from swarmkit.machine.queries import best_of, front_of
from swarmkit.machine.record.table import ASKED, NO_DETAILS, POLISH, Results, TrialTable, is_partial
from swarmkit.machine.uncertainty import Uncertainty, uncertainty_of
from swarmkit.models.outputs import MIN_RESULTS, HeldOut
from swarmkit.space.space import Space, active
from swarmkit.space.variables import Choice, positions_by_rank
from swarmkit.study.storage.file import StudyFile

_Rows = TypeVar("_Rows", Ints, Floats)
_TRIALS_AT_A_TIME = 5000  # so that no writer is kept waiting
_MAX_ROWS = 2000
_MAX_CELLS = 40_000
_OTHER_COLUMNS = 4  # id, violation, state and notes
MAX_COLUMNS = 60
"""The variables that a table of trials shows."""
MAX_OUTPUTS = 8
"""The outputs that get figures, a model and a column."""
MAX_MODELLED_VARIABLES = 80


class Inequality(NamedTuple):
    """One side of a limit, a constraint that was told, or a rule."""

    label: str
    levels: Floats
    """Of each trial: `sign * (output - bound)`, which is kept at 0 or less. It is `NaN` if not measured."""
    output: str = ""
    """A rule has none."""
    sign: float = 1.0
    bound: float = 0.0


class StudyData:
    """Each array has a row for each trial, and a trial's id is its row."""

    def __init__(self, file: StudyFile) -> None:
        with file.transaction() as run:
            self.settings, self.progress, self.done = run.store.settings, run.progress, run.is_done()
            self.revision, count = file.revision, run.progress.trials
            self.estimates: list[Best] = []
            """With noise, the design that is estimated best, or the estimated front."""
            if self.settings.noisy and self.settings.several:
                self.estimates = front_of(run.store)
            elif self.settings.noisy and (best := best_of(run.store)):
                self.estimates = [best]
            self.uncertainty: Uncertainty | None = None
            if self.settings.fit is not None or "residuals" in self.progress.output_names:
                with contextlib.suppress(InputError):  # no result has residuals yet
                    self.uncertainty = uncertainty_of(run.store)
        tables = []
        for start in range(0, max(count, 1), _TRIALS_AT_A_TIME):
            with file.transaction() as run:
                tables.append(run.store.read(range(start, min(start + _TRIALS_AT_A_TIME, count))))
        table = _joined(tables)
        with file.transaction() as run:
            self._told = Measurements(run.store, table)
        self.name, self.strategy = file.path.name, file.strategy_name
        workers = file.attribute("workers")
        self.workers = workers if type(workers) is int and workers > 0 else None
        self.space, self.objectives = self.settings.space, list(self.settings.objectives)
        self.names = list(self.space)
        self.free: list[int] = np.flatnonzero(self.settings.encoding.levels > 1).tolist()
        """The variables that are not fixed, and do not only name the rows of a list of candidates."""

        self.x, self.origins = table.x, table.origins
        self.details = table.results.details or [NO_DETAILS] * count
        self.times: Floats = np.array(table.times or (), dtype=float).reshape(-1, 2)
        """When each was asked, and when told."""

        self.pending, self.cancelled, self.outside = table.pending, table.cancelled, table.outside
        self.complete: Bools = table.complete
        """Those with a value and a place in the ranking, even if a limit was not measured."""
        lacking = np.array([is_partial(self.settings.goal, one) for one in self.details], bool)
        self.partial: Bools = table.told & lacking
        self.failed: Bools = table.told & ~self.outside & ~self.complete & ~self.partial
        self.finished: Ints = np.flatnonzero(self.complete | self.failed)
        self.violations: Floats = np.where(table.results.keys.real < np.inf, table.results.keys.real, np.nan)
        self.violations[self.violations == LARGEST] = np.inf
        self.feasible: Bools = self.complete & (self.violations == 0)
        self.evaluated: Bools = table.told & np.isin(self.origins, (ASKED, POLISH))
        """Those that the run asked for, and got a result or a failure."""
        self.losses: Floats = self._by_id(self._told.values) * self.settings.signs
        """A column for each objective, with the sign that makes lower better."""

    def __len__(self) -> int:
        return len(self.x)

    @cached_property
    def ranked(self) -> Ints:
        """The complete trials, best first. With several objectives, the front and then the others."""
        ids = np.flatnonzero(self.complete)
        behind = ~np.isin(ids, self.front)
        return np.asarray(ids[np.lexsort((self.losses[ids, 0], behind, self.violations[ids]))])

    @cached_property
    def front(self) -> Ints:
        """The feasible trials that none dominates, by the first objective. It is empty with one objective."""
        if self.settings.noisy and self.settings.several:
            return np.array([one.id for one in self.estimates], dtype=np.int64)
        ids = np.flatnonzero(self.feasible & self.settings.several)
        ids = ids[is_nondominated(self.losses[ids])] if len(ids) else ids
        return np.asarray(ids[self.losses[ids, 0].argsort(kind="stable")])

    @cached_property
    def best(self) -> Ints:
        """The answer: the front, or the one best trial. It is empty if no trial has a value."""
        if self.estimates:
            return np.array([one.id for one in self.estimates])
        return self.front if len(self.front) else self.ranked[:1]

    @cached_property
    def centre(self) -> int:
        """The best trial. Of a front, it is the one whose worst rank in any objective is least."""
        ranks = self.losses[self.best].argsort(axis=0).argsort(axis=0)
        return int(self.best[ranks.max(axis=1).argmin()])

    @cached_property
    def shown(self) -> Ints:
        """The trials in the table and the figures, best first: all, or in a large study some of each kind."""
        columns = min(len(self.space), MAX_COLUMNS) + len(self.tabled_outputs) + _OTHER_COLUMNS
        most = min(_MAX_ROWS, _MAX_CELLS // columns)
        every, failed = np.arange(len(self)), np.flatnonzero(self.failed)
        corrected = np.flatnonzero([bool(one.corrections) for one in self.details])
        noted = np.flatnonzero([bool(one.notes) for one in self.details])
        kinds = (self.best, corrected, failed, np.flatnonzero(self.pending | self.partial), noted)
        wanted = [spread_out(kind, most // 10) for kind in kinds]
        wanted += [self.ranked[: most // 5], every[-(most // 10) :]]
        order = _without_repeats(np.concatenate([self.best, self.ranked, failed, every]))
        kept = _without_repeats(np.concatenate(wanted))
        kept = np.union1d(kept, spread_out(np.setdiff1d(every, kept), most - len(kept)))
        return order[np.isin(order, kept)]

    @cached_property
    def outputs(self) -> dict[str, Floats]:
        """The outputs that are numbers: objectives, those with a limit, other named ones, and constraints."""
        told = {
            name: one for name, one in self._told.outputs.items() if one.ndim == 1 and name != "violation"
        }
        limited = [limit.name for limit in self.settings.goal.limits]
        return {name: self._by_id(told[name]) for name in (*self.objectives, *limited, *told) if name in told}

    @cached_property
    def shown_outputs(self) -> list[str]:
        measured = [name for name in self.outputs if name in self.objectives or len(self.measured(name))]
        return measured[:MAX_OUTPUTS]

    @property
    def tabled_outputs(self) -> list[str]:
        return list(dict.fromkeys([*self.objectives, *self.shown_outputs]))

    def measured(self, name: str) -> Floats:
        """An output's finite values."""
        return np.asarray(self.outputs[name][np.isfinite(self.outputs[name])])

    @cached_property
    def models(self) -> RecordModels:
        """The same models as behind `predict`. They are fitted while the study's file is not locked."""
        return RecordModels(self.settings, self._told)

    @cached_property
    def modelled(self) -> list[str]:
        """The shown outputs that vary and have enough results for a model, except a fit's sum of squares."""
        if not len(self.best) or not 0 < len(self.free) <= MAX_MODELLED_VARIABLES:
            return []
        varied = [name for name in self.shown_outputs if len(np.unique(self.measured(name))) > 1]
        if self.uncertainty is not None:  # its residuals tell more than a model of their sum could
            varied = [name for name in varied if name not in self.objectives]
        return [name for name in varied if self.models[name].count >= MIN_RESULTS]

    @cached_property
    def held_out(self) -> dict[str, HeldOut]:
        return {name: self.models[name].held_out() for name in self.modelled}

    @cached_property
    def constraints(self) -> list[Inequality]:
        """Each side of each limit, and then each constraint that was told."""
        sides, columns = self.settings.goal.sides, self._by_id(self._told.constraints).T
        found = [Inequality(_label(*side), own, *side) for side, own in zip(sides, columns, strict=False)]
        told = [name for name in self._told.outputs if name.startswith("constraints.")]
        for name, levels in zip(told, columns[len(sides) :], strict=True):
            label = name.removeprefix("constraints.")
            found.append(Inequality(f"g{label}" if label.isdigit() else label, levels, name))
        return found

    @cached_property
    def unmeasured(self) -> Bools:
        """The results that are not known to break a limit, and are infeasible only since one is missing."""
        broken = np.any([one.levels > 0 for one in self.constraints], axis=0)
        return np.asarray(self.complete & self.partial & ~self.feasible & ~broken)

    def unit_coordinates(self, ids: Ints) -> Floats:
        """These trials' variables from 0 to 1, on the scale of the search; `NaN` where inactive."""
        places = np.vstack([self.space.bounds.T, self.x_by_rank[ids]]) / 2  # so that no range overflows
        for column, variable in enumerate(self.space.values()):
            if not isinstance(variable, Choice) and variable.log:
                places[:, column] = np.log(places[:, column])
        widths = places[1] - places[0]
        return np.asarray((places[2:] - places[0]) / np.where(widths > 0, widths, 1))

    @cached_property
    def x_by_rank(self) -> Floats:
        """`x` as figures draw it: with `NaN` for an inactive variable, and each option by its rank."""
        known, places = ~np.isnan(self.x).any(axis=1), np.full(self.x.shape, np.nan)
        x = self.x[known]
        places[known] = np.where(active(self.space, x), by_rank(self.space, x), np.nan)
        return places

    def _by_id(self, told: Floats) -> Floats:
        every = np.full((len(self), *told.shape[1:]), np.nan)
        every[self._told.ids] = told
        return every


def by_rank(space: Space, rows: Floats) -> Floats:
    """The rows with each option's rank in place of its position in the list."""
    ranked = rows.copy()
    for column, variable in enumerate(space.values()):
        if isinstance(variable, Choice):
            ranked[:, column] = np.argsort(positions_by_rank(variable))[rows[:, column].astype(int)]
    return ranked


def _label(name: str, sign: float, bound: float) -> str:
    """A strict limit's bound is the float next to the number that was typed, which has fewer digits."""
    typed = min(bound, float(np.nextafter(bound, sign * np.inf)), key=lambda one: len(repr(one)))
    inclusive, strict = ("≤", "<") if sign > 0 else ("≥", ">")
    return f"{name} {inclusive if typed == bound else strict} {typed:z.10g}"


def _joined(tables: list[TrialTable]) -> TrialTable:
    parts = [table.results for table in tables]
    several = [part.objectives for part in parts if part.objectives is not None]
    details = [one for part in parts for one in part.details or [NO_DETAILS] * len(part.keys)]
    results = Results(
        np.concatenate([part.keys for part in parts]),
        np.concatenate(several) if several else None,
        details if any(part.details for part in parts) else None,
    )
    names = "ids", "x", "origins", "flags", "numbers", "iterations"
    columns: dict[str, Any] = {name: np.concatenate([getattr(one, name) for one in tables]) for name in names}
    return TrialTable(**columns, results=results, times=[pair for one in tables for pair in one.times or ()])


def early(numbers: Floats) -> Floats:
    """The first of an output's values. They show its scale, however closely the later ones gather."""
    return numbers[: max(20, len(numbers) // 10)]


def _without_repeats(ids: Ints) -> Ints:
    return ids[np.sort(np.unique(ids, return_index=True)[1])]


def spread_out(rows: _Rows, most: int) -> _Rows:
    """At most so many of the rows, evenly spaced, with the first and the last."""
    return rows if len(rows) <= most else rows[np.linspace(0, len(rows) - 1, most).round().astype(int)]
