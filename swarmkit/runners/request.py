"""From `minimize`'s arguments to the run that it works on: a new one, or one to go on with."""

import inspect
import os
from collections.abc import Iterable, Mapping
from typing import Any

from swarmkit.checkpoint.strategy import StrategyLike
from swarmkit.core.problem import Problem, objective_names
from swarmkit.errors import InputError, short_repr
from swarmkit.machine.interface import settings_of
from swarmkit.machine.settings import BUDGETS, Settings
from swarmkit.optimizer import Optimizer
from swarmkit.plugins.registry import get_strategy
from swarmkit.space.space import Space
from swarmkit.study.resuming import resume, resume_study
from swarmkit.study.storage.database import Database
from swarmkit.study.study import Study
from swarmkit.validation import check_bool, check_int

from .budgets import PROVISIONAL_BUDGET, fix_budget, is_planned_by_time, polish_share

_NOT_OPTIONS = ("objective", "space", "strategy", "study")


class RunRequest:
    """The run that a call of `minimize` asks for. It is checked before anything is made or evaluated.

    Args:
        arguments: The call's, by name. An option of `Optimizer` that has its default is taken from the study,
            if there is one.
    """

    def __init__(self, arguments: Mapping[str, Any]) -> None:
        objective, space, strategy, study = map(arguments.__getitem__, _NOT_OPTIONS)
        polish, has_time_limit = check_bool("polish", arguments["polish"]), bool(arguments["max_seconds"])
        if not (study is None or isinstance(study, str | os.PathLike | Study | Optimizer)):
            raise InputError(f"study must be a path, a Study or an Optimizer, not {short_repr(study)}")
        self._strategy, self._study = strategy, study
        self._given_run = study if isinstance(study, Study | Optimizer) else None
        self._given_space = None if space is None else Space(space)
        self.space = _space_of(objective, self._given_space, self._given_run)
        self.own_space = self._given_space or (
            Space(objective.space) if isinstance(objective, Problem) else self.space
        )
        """The one that the user's functions were written for. A revision changes only the run's."""
        self._options = {
            name: arguments[name]
            for name, parameter in inspect.signature(Optimizer).parameters.items()
            if name not in _NOT_OPTIONS and arguments[name] is not parameter.default
        }
        if isinstance(objective, Problem):
            self._follow_problem(objective)

        earlier = self._earlier = self._given_run or _stored(study, strategy)
        self._was_by_time = earlier is not None and is_planned_by_time(earlier)
        has_budget = any(name in self._options for name in BUDGETS)
        if not (has_budget or has_time_limit or earlier):
            raise InputError("a run needs a budget: give max_evaluations, max_iterations or max_seconds")
        self.needs_pilot = not has_budget and earlier is None
        """Must some evaluations be timed, to work out a budget?"""
        self.is_by_time = self.needs_pilot or (self._was_by_time and has_time_limit and not has_budget)
        """Is time the only budget?"""
        self.polish_budget = self._reserve_for_polish() if polish else 0

    def _follow_problem(self, problem: Problem) -> None:
        """A problem takes and gives columns in its own order, so the run must have that order too."""
        run, variables = self._given_run, Space(problem.space)
        _check_order("variables", self.space, variables, "the problem")
        if self._given_space is None:
            _check_same_problem("variables", self.space, variables)
        if not (names := objective_names(problem)):
            return
        if run is not None:
            _check_order("objectives", run.objectives, names, "the problem")
            if "objectives" not in self._options:
                _check_same_problem("objectives", run.objectives, names)
        elif isinstance(wanted := self._options.setdefault("objectives", names), Mapping | list | tuple):
            _check_order("objectives", wanted, names, "the problem")

    def check_order_of_variables(self) -> None:
        """Where the user's functions get arrays, the space must have the order of the run's columns."""
        if self._given_space is not None:
            _check_order("variables", self.space, self._given_space, "the space")

    def _reserve_for_polish(self) -> int:
        """Take polish's share out of `max_evaluations`, and return it."""
        settings = settings_of(self._earlier) if self._earlier else self.provisional_settings()
        if settings.several or settings.noisy:
            cause = "a single objective" if settings.several else "results without noise"
            raise InputError(f"polish needs {cause}: leave it out")
        if settings.candidates is not None:  # there is nothing between the rows of a list
            return 0
        promised = self._earlier and not self._was_by_time and self._earlier.max_evaluations
        if "max_evaluations" not in self._options:
            return 0 if promised else polish_share(self.space, None)
        total = check_int("max_evaluations", self._options["max_evaluations"], 1)
        refines = isinstance(settings.strategy, type(get_strategy("auto")))
        share = polish_share(self.space, total, refines)
        # The budget of an earlier run's search cannot shrink.
        search = max(total - share, min(promised or 0, total))
        self._options["max_evaluations"] = search
        return total - search

    def provisional_settings(self) -> Settings:
        """The settings of a new run, with some budget if the user gave none."""
        budget = {"max_evaluations": PROVISIONAL_BUDGET} if self.needs_pilot else {}
        return Settings.checked(self.space, self._strategy, **self._options | budget)

    def open(self, **worked_out: Any) -> Optimizer | Study:
        """The run. `worked_out` are further options for a new one."""
        options = self._options | worked_out
        if self._earlier and self._was_by_time and "max_evaluations" in options:
            fix_budget(self._earlier, check_int("max_evaluations", options.pop("max_evaluations"), 1))
        if self._study is None:
            return Optimizer(self.space, self._strategy, **options)
        if not isinstance(self._study, Study | Optimizer):
            return resume_study(self._study, self.space, self._strategy, **options)
        if self._strategy != "auto":
            raise InputError("the run given as study has its own settings: leave out strategy")
        run = self._study
        objectives = list(run.objectives) if "maximize" in options else run.objectives
        resume(run, "the run given as study", run.space, {"objectives": objectives} | options)
        return run


def _check_order(what: str, of_run: Iterable[str], of_other: Iterable[str], other: str) -> None:
    ours, theirs = list(of_run), list(of_other)
    if ours != theirs and sorted(ours, key=str) == sorted(theirs, key=str):
        raise InputError(
            f"the run has the {what} {short_repr(ours)}, and {other} has them in the order "
            f"{short_repr(theirs)}: give both the same order, or their columns would be mixed up"
        )


def _check_same_problem(what: str, of_run: Iterable[str], of_problem: Iterable[str]) -> None:
    """A run may have names of its own. But one that shares only some of them is another problem's."""
    ours, theirs = list(of_run), list(of_problem)
    if ours != theirs and not set(ours).isdisjoint(theirs):
        raise InputError(
            f"the run given as study has the {what} {short_repr(ours, 200)}, "
            f"and the problem has {short_repr(theirs, 200)}: start a new run"
        )


def _stored(study: object, strategy: StrategyLike) -> Study | None:
    exists = isinstance(study, str | os.PathLike) and os.path.lexists(Database(study).path)
    return Study.open(study, strategy) if exists else None  # type: ignore[arg-type]


def _space_of(objective: object, space: Space | None, run: Study | Optimizer | None) -> Space:
    if run is not None:
        is_revised = space is not None and bool(settings_of(run).revisions) and set(space) == set(run.space)
        if space is not None and dict(space) != dict(run.space) and not is_revised:
            raise InputError("the space differs from that of the run given as study: leave it out")
        space = run.space
    elif space is None and isinstance(objective, Problem):
        space = objective.space
    checked = Space(space)  # type: ignore[arg-type]
    if isinstance(objective, Problem) and len(checked) != len(Space(objective.space)):
        raise InputError(
            f"the space has {len(checked)} variables, and the problem {len(Space(objective.space))}"
        )
    return checked
