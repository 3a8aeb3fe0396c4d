"""A run in memory."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any, Self, TypeVar

from swarmkit.checkpoint.strategy import StrategyLike
from swarmkit.core.batch import Batch
from swarmkit.core.fit import FitLike
from swarmkit.core.results import Trial
from swarmkit.machine.interface import AskTell
from swarmkit.machine.options import ObjectivesLike
from swarmkit.machine.queries import trials_of
from swarmkit.machine.record.memory import MemoryStore
from swarmkit.machine.run import Run
from swarmkit.machine.settings import Settings
from swarmkit.machine.snapshots.checkpoint import from_checkpoint
from swarmkit.machine.snapshots.lost_designs import recover_designs
from swarmkit.space.points import PointsLike
from swarmkit.space.space import SpaceLike

T = TypeVar("T")


class Optimizer(AskTell):
    """Ask it for candidates, evaluate them however you like, and tell it the results.

    By default it works in rounds, and the same seed and results give the same candidates, however asks and
    tells are split or ordered. Every candidate is finite and inside the space.

    Args:
        space: `(low, high)` pairs, a `scipy.optimize.Bounds`, or a dict from name to a pair, `Real`,
            `Integer` or `Choice`. Bounds are finite and included.
        strategy: A name such as "lshade", `file.py:Name`, `module:Name`, or a `Strategy`.
        max_iterations: A budget of iterations.
        max_evaluations: A budget of evaluations. Give at least one budget; the first to run out ends the run.
        seed: A whole number from 0. Without one, a seed is drawn and shown as `.seed`.
        maximize: Look for the greatest value.
        x0: One or more starting points, each a row of `x` or a dict by name. They are asked first.
        penalty: Let the strategy rank by `value + penalty * violation**2`, rather than feasible first.
        history: Keep every trial, up to 512 MB of numbers, and `.history`. Without it memory does not grow,
            but results cannot be corrected or revised, those of past iterations cannot be told again, and
            a design may be asked again once 2,048 other trials have followed it.
        asynchronous: Never wait: `ask(n)` hands out `n` candidates whatever is still out, and each uses all
            that was told so far. The same seed and the same order of calls give the same run. It needs a
            steady strategy, such as "auto", and `max_evaluations`.
        target: The run is done once a feasible result is this good.
        noisy: The results scatter. Designs may then repeat, and `best` is the design that is estimated best.
        require: Rules that every candidate keeps, such as `["a + b + c == 1", "x * y <= 32"]`.
        objectives: Several objectives, as `{"mass": "min", "gain": "max"}` or as their number.
        limits: What measured outputs must keep, such as `["haze <= 3", "5 <= ph <= 7"]`. A result in which
            one was not measured is not feasible.
        fit: Measurements by output, as a dict or a `Fit`. The value is then the sum of squared differences
            between them and the outputs that are told.
        when: Conditions under which variables exist, such as `{"dose": "additive != 'none'"}`. A variable
            whose condition does not hold is `None` in `params`.
        candidates: A table of the only designs that can be asked, as for `x0` or as a dict of columns. Unless
            results are noisy, no row is asked twice, and the run is done when none is left.
        patience: The run is done after so many results in a row without a gain.

    Raises:
        InputError: If an argument is not acceptable, or the strategy cannot work with the options.

    Examples:
        >>> import swarmkit as sk
        >>> optimizer = sk.Optimizer([(-5, 5)] * 2, "lshade", max_evaluations=1000, seed=1)
        >>> while not optimizer.done:
        ...     batch = optimizer.ask()
        ...     optimizer.tell(batch, ((batch.x - 1) ** 2).sum(axis=1))
        >>> optimizer.best.x.round(2)
        array([1., 1.])
    """

    def __init__(
        self,
        space: SpaceLike,
        strategy: StrategyLike = "auto",
        *,
        max_iterations: int | None = None,
        max_evaluations: int | None = None,
        seed: int | None = None,
        maximize: bool = False,
        x0: PointsLike | None = None,
        penalty: float | None = None,
        history: bool = True,
        asynchronous: bool = False,
        target: float | None = None,
        noisy: bool = False,
        require: str | Iterable[str] = (),
        objectives: ObjectivesLike = None,
        limits: str | Iterable[str] = (),
        fit: FitLike = None,
        when: Mapping[str, str] | None = None,
        candidates: PointsLike | None = None,
        patience: int | None = None,
    ) -> None:
        settings = Settings.checked(
            space,
            strategy,
            max_iterations=max_iterations,
            max_evaluations=max_evaluations,
            seed=seed,
            maximize=maximize,
            x0=x0,
            penalty=penalty,
            history=history,
            asynchronous=asynchronous,
            target=target,
            noisy=noisy,
            require=require,
            objectives=objectives,
            limits=limits,
            fit=fit,
            when=when,
            candidates=candidates,
            patience=patience,
        )
        self._run = Run(MemoryStore(settings))
        self._run.begin()

    def _open_run(self, write: bool) -> AbstractContextManager[Run]:
        return nullcontext(self._run)

    def _call(self, write: bool, method: Callable[..., T], *arguments: Any) -> T:
        return method(self._run, *arguments)

    @property
    def _settings(self) -> Settings:
        return self._run.store.settings

    @property
    def trials(self) -> list[Trial]:
        """Every trial by id, with its result and notes. With `history=False`, only the pending ones."""
        store = self._run.store
        recover_designs(store)
        return trials_of(store, range(store.progress.trials) if store.keeps_all else store.pending())

    def ask(
        self, n: int | None = None, *, fixed: Mapping[str, Any] | None = None, same: str | Sequence[str] = ()
    ) -> Batch:
        """Hand out candidates.

        Args:
            n: In rounds, the most that are wanted; by default, all that are ready. With `asynchronous=True`,
                how many are wanted; by default, one. The end of the budget may leave fewer.
            fixed: Values by name that these candidates must have, such as the day's humidity.
            same: Variables whose value these candidates must share, such as the heat of one oven. Both need
                `asynchronous=True`, and leave any enqueued designs for a later ask.

        Raises:
            ResultsPending: If none is ready until more is told. With `asynchronous=True`, that is only when
                the rest of the budget is out.
            Finished: If the run is done.
            StrategyError: If the strategy failed. What was told is kept.
        """
        return self._run.ask(n, fixed, same)

    @classmethod
    def restore(cls, data: dict[str, Any] | str | bytes, strategy: StrategyLike | None = None) -> Self:
        """The optimizer that made a checkpoint. It never imports or runs what the checkpoint names.

        Args:
            data: What `checkpoint` returned, or its JSON text.
            strategy: A strategy of your own, named again. It is not needed if its class is defined.

        Raises:
            InputError: If the checkpoint is damaged, edited, or from a newer release.
        """
        optimizer = object.__new__(cls)
        optimizer._run = Run(from_checkpoint(data, strategy))
        return optimizer

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self).restore, (self.checkpoint(), self.strategy)

    def __repr__(self) -> str:
        return f"<Optimizer {self.strategy!r}, {self.evaluations} evaluations, {len(self.pending)} pending>"
