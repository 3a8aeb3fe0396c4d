"""The methods that `Optimizer` and `Study` share."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar, Unpack

from numpy.typing import ArrayLike

from swarmkit.arrays import MaybeNone
from swarmkit.core.batch import Batch
from swarmkit.core.evaluation import Evaluation
from swarmkit.core.notes import NotesLike
from swarmkit.core.results import Best, Record
from swarmkit.core.strategy import Strategy
from swarmkit.machine.record.store import Progress
from swarmkit.machine.snapshots.checkpoint import to_checkpoint
from swarmkit.machine.snapshots.lost_designs import with_designs
from swarmkit.space.points import PointsLike
from swarmkit.space.space import Space

from .notebook import run_html
from .queries import batch_of, best_of, front_ids, front_of, history_of
from .revising import Revisable
from .run import Run
from .settings import Settings

if TYPE_CHECKING:
    from .estimates import Prediction
    from .uncertainty import Uncertainty

T = TypeVar("T")
ValuesLike: TypeAlias = ArrayLike | Evaluation | Mapping[str, Any] | Iterable[Any] | None


class AskTell(ABC):
    """A run as users see it, wherever it is kept."""

    @abstractmethod
    def _open_run(self, write: bool) -> AbstractContextManager[Run]:
        """The run, at one moment. What is changed is kept when the block ends."""

    @property
    @abstractmethod
    def _settings(self) -> Settings:
        """The settings as last seen. Another process may have revised a study since."""

    def _call(self, write: bool, method: Callable[..., T], *arguments: Any) -> T:
        with self._open_run(write) as run:
            return method(run, *arguments)

    def _repr_html_(self) -> str:
        return self._call(False, run_html, type(self).__name__)

    @property
    def space(self) -> Space:
        """The variables."""
        return self._call(False, _settings).space

    @property
    def strategy(self) -> Strategy:
        """The strategy that runs, with the parameters that it resolved to."""
        return self._call(False, _settings).strategy

    @property
    def seed(self) -> int:
        """The seed that was given, or drawn."""
        return self._settings.seed

    @property
    def objectives(self) -> dict[str, str]:
        """Whether each objective is "min" or "max", by name. A single one is by default called "value"."""
        return dict(self._call(False, _settings).objectives)

    @property
    def max_iterations(self) -> int | None:
        """The budget of iterations, if the run has one."""
        return self._call(False, _settings).max_iterations

    @property
    def max_evaluations(self) -> int | None:
        """The budget of evaluations, if the run has one."""
        return self._call(False, _settings).max_evaluations

    @property
    def evaluations(self) -> int:
        """The budget that is spent: the results told, with failures, but not added or cancelled ones."""
        return self._call(False, _progress).evaluations

    @property
    def iteration(self) -> int:
        """The number of iterations that have ended."""
        return self._call(False, _progress).iteration

    @property
    def done(self) -> bool:
        """Is the budget spent with every result told, the target reached, or the patience spent?"""
        return self._call(False, Run.is_done)

    @property
    def pending(self) -> Batch:
        """The candidates that are out and not yet told."""
        return self._call(False, lambda run: batch_of(run.store, run.store.pending()))

    @property
    def failed(self) -> Batch:
        """The candidates that failed. To run one again, evaluate it, and tell it with `correct=True`."""
        return self._call(False, lambda run: batch_of(run.store, with_designs(run.store, run.store.failed())))

    @property
    def best(self) -> Best | MaybeNone:
        """The best result; `None` until some evaluation has succeeded.

        A feasible result comes before an infeasible one, then the smaller violation, then the better value,
        then the earlier id. With `noisy=True` it is the design that is estimated best, among those that
        very likely keep the limits. With several objectives it raises `InputError`: use `front`.
        """
        return self._call(False, lambda run: best_of(run.store))

    @property
    def front(self) -> list[Best]:
        """The feasible results that no other dominates, from the best in the first objective to the worst.

        With `noisy=True`, designs are compared by their estimates, and must very likely keep the limits.
        """
        return self._call(
            False, lambda run: front_of(run.store, with_designs(run.store, front_ids(run.store)))
        )

    @property
    def history(self) -> list[Record]:
        """The best result at the end of each iteration, also of one that the budget cut short."""
        return self._call(False, lambda run: history_of(run.store, run.is_done()))

    def predict(self, points: PointsLike) -> "Prediction":
        """What designs would give, by a model of all results so far.

        Args:
            points: As for `add`. They may lie outside the bounds and the rules.

        Returns:
            `mean` and `error`: each is a dict by output, with an entry for each point. `error` is the
            standard error of the mean. It is infinite for an output that has fewer than 6 results.

        Raises:
            InputError: If there is no result yet, or a point has an unknown option.

        Examples:
            >>> import swarmkit as sk
            >>> optimizer = sk.Optimizer({"heat": (20, 80)}, max_evaluations=10)
            >>> ids = optimizer.add([[heat] for heat in range(20, 81, 5)], range(40, 161, 10))
            >>> optimizer.predict([{"heat": 42}]).mean["value"].round(1)
            array([84.])
        """
        from .estimates import predict  # most runs never load the models

        return self._call(False, lambda run: predict(run.store, points))

    def uncertainty(self) -> "Uncertainty":
        """For a fit: each variable's standard error at the best design, and their correlations.

        They come from the results so far, and cost no evaluation. Without a `sigma` for every fitted output,
        the measurements' scatter is estimated from the residuals.

        Returns:
            `errors`, a dict by variable: `inf` if the data don't determine it, and `NaN` if the results can't
            tell. `correlation`, a matrix. `remarks`, sentences that explain each `inf` and `NaN`.

        Raises:
            InputError: If the run is no fit, or has no result yet.
        """
        from .uncertainty import uncertainty_of

        return self._call(False, lambda run: uncertainty_of(run.store))

    def tell(
        self,
        batch_or_ids: Batch | Iterable[int] | Iterable[Batch] | int,
        values: ValuesLike,
        violations: ArrayLike | None = None,
        *,
        notes: NotesLike = None,
        correct: bool = False,
    ) -> None:
        """Give the results of any candidates, in any order. In a study, they are on disk when this returns.

        A trial may be told again. What is left out is kept, outputs that were missing are filled in, and
        the same number changes nothing. A different number needs `correct`.

        Args:
            batch_or_ids: A batch from `ask`, a part of one, or ids.
            values: A result for each id. It is a value, a row of values with several objectives, an
                `Evaluation`, or a dict of outputs by name, each a number or a curve. `None` or `NaN` for a
                value is a failure. A dict that lacks an objective, or an output that has a limit, is a
                partial result. One `Evaluation`, dict of columns or data frame may stand for a whole batch.
            violations: How far each result breaks the constraints; 0 is feasible.
            notes: A dict or `None` for each id, kept with the trial. "error" is for why it failed.
            correct: Replace numbers that were told before; `None` withdraws one. `best` and `history`
                follow, and the trial keeps the old result among its `corrections`.

        Raises:
            InputError: If an id is unknown or cancelled, a value is not a number, or a number differs from
                the one that was told and `correct` is false. Nothing is changed then.

        Examples:
            >>> import swarmkit as sk
            >>> goal = {"objectives": {"strength": "max"}, "limits": ["haze <= 3"]}
            >>> optimizer = sk.Optimizer({"heat": (20, 80)}, max_evaluations=10, **goal)
            >>> optimizer.tell(optimizer.ask(2), [{"strength": 70, "haze": 2.8}, {"strength": 75}])
            >>> optimizer.best.id
            0
            >>> optimizer.tell([1], [{"haze": 2.5}])
            >>> optimizer.best.outputs
            {'strength': 75.0, 'haze': 2.5}
        """
        if texts := self._call(True, Run.tell, batch_or_ids, values, violations, notes, correct).warnings:
            _warn(texts)

    def add(
        self,
        points: PointsLike,
        values: ValuesLike,
        violations: ArrayLike | None = None,
        *,
        notes: NotesLike = None,
    ) -> list[int]:
        """Take results that the run did not ask for, such as those of earlier experiments.

        They cost no budget, and count for `best`. A steady strategy uses them from its next proposal on. A
        strategy by rounds takes them as its first population, if they come before the first ask. A point
        outside the space teaches the models, but cannot be the best. One that misses the space only by
        rounding is moved inside, and keeps the given numbers as notes. A result that the run already has is
        not added again, but any further outputs and notes are kept.

        Args:
            points: One point or several, each a dict by name or a row of `x`.
            values: As for `tell`.
            violations: As for `tell`.
            notes: As for `tell`.

        Returns:
            The id of each point.

        Raises:
            InputError: If a point lacks a variable, or a value is not a number. Nothing is changed then.

        Examples:
            >>> import swarmkit as sk
            >>> optimizer = sk.Optimizer({"heat": (20, 80)}, max_evaluations=10, maximize=True)
            >>> optimizer.add([{"heat": 40}, {"heat": 60}], [712, 80.5])
            [0, 1]
            >>> optimizer.tell([0], [71.2], correct=True)
            >>> optimizer.best.params, optimizer.evaluations
            ({'heat': 60.0}, 0)
        """
        ids, told = self._call(True, Run.add_results, points, values, violations, notes)
        _warn(told.warnings)
        return ids

    def extend(self, *, max_iterations: int | None = None, max_evaluations: int | None = None) -> None:
        """Raise the budget, so that even a finished run goes on. Schedules go on from the new share spent.

        Args:
            max_iterations: The new total of iterations.
            max_evaluations: The new total of evaluations.

        Raises:
            InputError: If a total is below the present one, or the run has no budget of that kind.
        """
        self._call(True, Run.extend, max_iterations, max_evaluations)

    def revise(self, space: Mapping[str, Any] | None = None, **changes: Unpack[Revisable]) -> None:
        """Change a live run. Ids, notes and results stay, and candidates that are out can still be told.

        Every result is ranked anew, so `best` follows. Those outside the new bounds or rules still teach the
        models. A strategy with no steady form allows only another strategy, budget, target or patience.

        Args:
            space: The variables that change, by name: other bounds or options, or equal bounds to fix one.
                A `(low, high)` pair keeps the variable's kind, step and scale.
            **changes: Options of `Optimizer`, but not `seed`, `x0` or `history`. A list such as `limits`
                replaces the old one, and `None` removes an option, or one variable's condition in `when`.
                A `strategy`, even the present one, starts afresh from the results so far.

        Raises:
            InputError: If the new settings cannot work. Nothing is changed then.

        Examples:
            >>> import swarmkit as sk
            >>> optimizer = sk.Optimizer({"heat": (20, 100)}, max_evaluations=10, maximize=True)
            >>> optimizer.add([{"heat": 60}, {"heat": 90}], [70, 85])
            [0, 1]
            >>> optimizer.revise({"heat": (20, 80)})
            >>> optimizer.best.params
            {'heat': 60.0}
        """
        self._call(True, Run.revise, {"space": space, **changes})

    def enqueue(self, points: PointsLike) -> None:
        """Have the next asks hand out your own designs first. They spend the budget as other candidates do.

        Args:
            points: One design or several, each a dict by name or a row of `x`.

        Raises:
            InputError: If a design is outside the space or breaks a rule, or the strategy has no steady form.
        """
        self._call(True, Run.enqueue, points)

    def cancel(self, ids: Batch | Iterable[int] | int) -> None:
        """Take back candidates that will not be run, or results that are spoilt.

        They stay among the `trials`, have no further effect, and give their budget back. The search may ask
        a spoilt result's design again, but avoids that of a cancelled candidate.

        Args:
            ids: A batch, a part of one, or ids.

        Raises:
            InputError: If an id is unknown. Nothing is changed then.
        """
        self._call(True, Run.cancel, ids)

    def checkpoint(self) -> dict[str, Any]:
        """The whole run as data that strict JSON can hold, from which `Optimizer.restore` goes on.

        Raises:
            StrategyError: If the strategy's state holds something that a checkpoint cannot.
        """
        return self._call(False, lambda run: to_checkpoint(run.store))


def _warn(texts: Iterable[str]) -> None:
    for text in texts:
        warnings.warn(text, stacklevel=3)


def _settings(run: Run) -> Settings:
    return run.store.settings


def _progress(run: Run) -> Progress:
    return run.progress


def open_run(run: AskTell, write: bool = False) -> AbstractContextManager[Run]:
    """The state machine behind an optimizer or a study, for our own loops. In a study it is a transaction."""
    return run._open_run(write)


def settings_of(run: AskTell) -> Settings:
    """The settings of an optimizer or a study. A study's are those that its last call saw."""
    return run._settings
