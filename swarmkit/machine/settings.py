"""What a run was asked to do, checked once and stored with it."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias, TypedDict, TypeVar

import attrs
import numpy as np

from swarmkit.arrays import Floats
from swarmkit.checkpoint.envelope import require as require_valid
from swarmkit.checkpoint.strategy import StrategyLike, describe_strategy, revive_strategy
from swarmkit.core.fit import Fit, FitLike, fit_from_data, fit_to_data
from swarmkit.core.goal import Goal
from swarmkit.core.steady import SteadyStrategy
from swarmkit.core.strategy import Search, Strategy
from swarmkit.errors import InputError, short_repr
from swarmkit.plugins.registry import as_strategy, strategy_class, strategy_name, strategy_names
from swarmkit.space.candidates import CandidateList
from swarmkit.space.encoding import Encoding
from swarmkit.space.points import PointsLike
from swarmkit.space.space import (
    Space,
    SpaceLike,
    is_sequence,
    space_from_data,
    space_to_data,
    with_conditions,
)
from swarmkit.validation import check_bool, check_float, check_int, check_option

BUDGETS = ("max_iterations", "max_evaluations")
MAX_OBJECTIVES = 30

ObjectivesLike: TypeAlias = Mapping[str, str] | Sequence[str] | int | None
SearchKind = TypeVar("SearchKind", bound=Search)


class Options(TypedDict, total=False):
    """The options of `Optimizer`, which describes them."""

    max_iterations: int | None
    max_evaluations: int | None
    seed: int | None
    maximize: bool
    x0: PointsLike | None
    penalty: float | None
    history: bool
    asynchronous: bool
    target: float | None
    noisy: bool
    require: str | Iterable[str]
    objectives: ObjectivesLike
    limits: str | Iterable[str]
    fit: FitLike
    patience: int | None
    when: Mapping[str, str] | None
    candidates: PointsLike | None


class Revision(NamedTuple):
    """A change to the settings of a live run."""

    trials: int
    """How many trials the run had then."""
    changed_at: float | None
    """In seconds since 1970. Only a study keeps times."""
    changes: tuple[tuple[str, str, str], ...]
    """Each setting or variable that changed, with its old and its new form as text."""


_PLAIN = (*BUDGETS, "seed", "maximize", "penalty", "history", "asynchronous", "target", "noisy")


@attrs.frozen(eq=False, kw_only=True)
class Settings:
    """The fields without a docstring are the options of `Optimizer`, which describes them."""

    space: Space
    encoding: Encoding
    strategy: Strategy
    requested: Strategy | dict[str, Any]
    """The strategy before it was resolved, such as `auto`; after a restore, its description."""
    steady: bool
    """Does the strategy run by `propose` and `update`, and not by `step`?"""
    max_iterations: int | None
    max_evaluations: int | None
    seed: int
    maximize: bool
    """Is the first objective maximised?"""
    x0: Floats
    """Starting points as rows of `x`; there may be none."""
    penalty: float | None
    history: bool
    asynchronous: bool
    target: float | None
    noisy: bool
    require: tuple[str, ...]
    objectives: dict[str, str]
    """"min" or "max" by name. A single objective with no name of its own is called "value"."""
    limits: tuple[str, ...]
    fit: Fit | None
    patience: int | None
    candidates: CandidateList | None
    goal: Goal
    revisions: tuple[Revision, ...] = ()
    several: bool = attrs.field(init=False)
    """Is there more than one objective?"""
    signs: Floats = attrs.field(init=False)
    """What turns each objective's value into one to minimise, and back."""

    @several.default
    def _has_several(self) -> bool:
        return len(self.objectives) > 1

    @signs.default
    def _signs(self) -> Floats:
        return np.array([-1.0 if goal == "max" else 1.0 for goal in self.objectives.values()])

    @classmethod
    def checked(cls, space: SpaceLike, strategy: StrategyLike, **options: Any) -> "Settings":
        """The settings for the arguments of `Optimizer`."""
        space = with_conditions(
            space if isinstance(space, Space) else Space(space), options.pop("when", None)
        )
        requested = as_strategy(strategy)
        fields = _checked_options(space, **options)
        resolved = requested.resolve(len(space), fields["max_iterations"], fields["max_evaluations"])
        by_rounds = type(resolved).step is not SteadyStrategy.step and not fields["asynchronous"]
        settings = cls(strategy=resolved, requested=requested, steady=not by_rounds, **fields)

        def fits(kind: type[Strategy]) -> bool:
            fits_mode = can_be_steady(kind) or not settings.asynchronous
            return fits_mode and (kind.multi_objective or not settings.several)

        if settings.steady and not can_be_steady(type(resolved)):
            raise InputError(
                f"{strategy_name(requested)} works in rounds, "
                "so it cannot run with asynchronous=True (--async): "
                f"take one of {_names(fits)}, or leave that option out"
            )
        if settings.several and not resolved.multi_objective:
            raise InputError(
                f"{strategy_name(requested)} takes one objective, "
                f"and this run has {len(settings.objectives)}: "
                f"take one of {_names(fits)}, or join them in a weighted sum"
            )
        return settings

    @property
    def wants_observations(self) -> bool:
        """Does a strategy by rounds get `Observations`, which cost more than a plain `Population`?"""
        return self.several or self.strategy.uses_constraints

    def new_search(
        self, kind: type[SearchKind], encoding: Encoding | None = None, **fields: Any
    ) -> SearchKind:
        """What a strategy is shown of this run. `fields` are the generator, the counts and the budgets."""
        box, objectives = encoding or self.encoding, len(self.objectives)
        return kind(
            low=box.low, high=box.high, width=box.width, encoding=box, objectives=objectives, **fields
        )

    def extended(self, max_iterations: int | None, max_evaluations: int | None) -> "Settings":
        """The settings with new totals for the budgets given. A budget may grow, but not shrink."""
        if max_iterations is None and max_evaluations is None:
            raise InputError("give the new total as max_evaluations or max_iterations")
        totals: dict[str, Any] = {}
        for name, total in (("max_iterations", max_iterations), ("max_evaluations", max_evaluations)):
            if total is not None:
                if (present := getattr(self, name)) is None:
                    other = "max_evaluations" if name == "max_iterations" else "max_iterations"
                    raise InputError(f"this run is limited by {other}, not by {name}: raise that instead")
                totals[name] = check_int(f"{name}, the new total,", total, present)
        return attrs.evolve(self, **totals)

    def to_data(self) -> dict[str, Any]:
        requested = self.requested
        return {name: getattr(self, name) for name in _PLAIN} | {
            "space": space_to_data(self.space),
            "strategy": describe_strategy(self.strategy),
            "requested_strategy": requested if isinstance(requested, dict) else describe_strategy(requested),
            "steady": self.steady,
            "x0": self.x0.tolist(),
            "require": list(self.require),
            "objectives": [list(pair) for pair in self.objectives.items()],  # JSON libraries may sort a dict
            "limits": list(self.limits),
            "fit": self.fit and fit_to_data(self.fit),
            "patience": self.patience,
            "candidates": self.candidates and self.candidates.to_data(),
            "revisions": [[trials, at, list(map(list, changes))] for trials, at, changes in self.revisions],
        }

    @classmethod
    def from_data(cls, data: dict[str, Any], strategy: StrategyLike | None) -> "Settings":
        """The stored settings. `strategy` is the user's naming of the stored one."""
        revived = revive_strategy(data["strategy"], data["requested_strategy"], strategy)
        require_valid(isinstance(revived, SteadyStrategy) or not data["steady"], "strategy")
        return cls.with_strategy(data, revived)

    @classmethod
    def with_strategy(cls, data: dict[str, Any], strategy: Strategy) -> "Settings":
        """The stored settings, with this object for their strategy."""
        require_valid(data["seed"] is not None and (data["steady"] or not data["asynchronous"]), "settings")
        options = {name: data[name] for name in (*_PLAIN, "x0", "require") if name != "maximize"}
        options |= {name: data.get(name) for name in ("limits", "patience")}  # from version 3 on
        options["fit"] = data.get("fit") and fit_from_data(data["fit"])
        options["candidates"] = data.get("candidates") and CandidateList.from_data(data["candidates"])
        revisions = tuple(
            Revision(int(trials), at, tuple((str(what), str(old), str(new)) for what, old, new in changes))
            for trials, at, changes in data.get("revisions", ())
        )
        fields = _checked_options(
            space_from_data(data["space"]), objectives=dict(data["objectives"]), **options
        )
        requested, steady = dict(data["requested_strategy"]), check_bool("steady", data["steady"])
        return cls(strategy=strategy, requested=requested, steady=steady, revisions=revisions, **fields)


def _checked_options(
    space: Space,
    *,
    max_iterations: int | None = None,
    max_evaluations: int | None = None,
    seed: int | None = None,
    maximize: bool = False,
    x0: Any = None,
    penalty: float | None = None,
    history: bool = True,
    asynchronous: bool = False,
    target: float | None = None,
    noisy: bool = False,
    require: str | Iterable[str] | None = (),
    objectives: ObjectivesLike = None,
    limits: str | Iterable[str] | None = (),
    fit: FitLike = None,
    patience: int | None = None,
    candidates: Any = None,
) -> dict[str, Any]:
    if max_iterations is None and max_evaluations is None:
        raise InputError("a run needs a budget: give max_evaluations or max_iterations")
    if check_bool("asynchronous", asynchronous) and max_iterations is not None:
        raise InputError(
            "an asynchronous run has no rounds to count: give max_evaluations, not max_iterations"
        )
    goals = _objectives(objectives, check_bool("maximize", maximize))
    if len(goals) > 1:
        for name, given, way_out in (
            ("target", target is not None, "stop when the front is good enough"),
            ("penalty", penalty is not None, "tell the constraints"),
        ):
            if given:
                raise InputError(f"{name} needs a single objective: leave it out, and {way_out}")
    if check_bool("noisy", noisy) and target is not None:
        raise InputError(
            "with noisy results, one lucky draw would reach the target: leave it out, and watch best.estimate"
        )
    rules, limits = _texts("require", require, "a + b <= 1"), _texts("limits", limits, "haze <= 3")
    goal = Goal(goals, limits, fit if isinstance(fit, Fit | None) else Fit(fit))
    for limit in goal.limits:
        if limit.name in space and limit.name not in (*goals, *(goal.fit.measured if goal.fit else ())):
            raise InputError(
                f"{short_repr(limit.name)} is a variable, and limits are for measured outputs: "
                "narrow its bounds, or give the rule as require (--require)"
            )
    listed = None if candidates is None else CandidateList.read(space, candidates)
    encoding = Encoding(space, rules, listed)
    return {
        "space": space,
        "encoding": encoding,
        "max_iterations": None if max_iterations is None else check_int("max_iterations", max_iterations, 1),
        "max_evaluations": None
        if max_evaluations is None
        else check_int("max_evaluations", max_evaluations, 1),
        "seed": int.from_bytes(os.urandom(4)) if seed is None else check_int("seed", seed, 0, 2**63 - 1),
        "maximize": next(iter(goals.values())) == "max",
        "x0": encoding.rows_to_ask([] if x0 is None else x0, "x0"),
        "penalty": None if penalty is None else check_float("penalty", penalty, 0),
        "history": check_bool("history", history)
        or listed is not None,  # the record says which rows are left
        "asynchronous": bool(asynchronous),
        "target": None if target is None else check_float("target", target),
        "noisy": bool(noisy),
        "require": rules,
        "objectives": goals,
        "limits": limits,
        "fit": goal.fit,
        "patience": None if patience is None else check_int("patience", patience, 1),
        "candidates": listed,
        "goal": goal,
    }


def _texts(option: str, given: str | Iterable[str] | None, example: str) -> tuple[str, ...]:
    if given is None:
        return ()
    texts = tuple(given) if is_sequence(given) else (given,)
    if not all(isinstance(text, str) for text in texts):
        raise InputError(
            f'{option} takes a list of rules as text, such as ["{example}"], not {short_repr(given)}'
        )
    return tuple(map(str, texts))


def _objectives(given: ObjectivesLike, maximize: bool) -> dict[str, str]:
    goal = "max" if maximize else "min"
    if isinstance(given, Mapping):
        if maximize and "min" in given.values():
            raise InputError('objectives says "min" or "max" for each: leave out maximize')
        pairs = list(given.items())
    elif isinstance(given, list | tuple):
        pairs = [(name, goal) for name in given]
    else:
        count = (
            1 if given is None else check_int("objectives, unless it is a dict,", given, 1, MAX_OBJECTIVES)
        )
        pairs = [(f"f{number + 1}" if count > 1 else "value", goal) for number in range(count)]
    check_int("the number of objectives", len(pairs), 1, MAX_OBJECTIVES)
    names = [name.strip().casefold() if isinstance(name, str) else "" for name, _ in pairs]
    if not all(names) or len(set(names)) < len(names):
        raise InputError(f"each objective needs a name of its own, as text: got {short_repr(given)}")
    return {
        name: check_option(f"the objective {short_repr(name)}", one, ("min", "max")) for name, one in pairs
    }


def can_be_steady(kind: type[Strategy]) -> bool:
    """Not if a subclass has changed `step` alone, since the inherited steady form would ignore that."""
    for base in kind.__mro__:
        if vars(base).keys() & {"propose", "update", "step"}:
            return issubclass(kind, SteadyStrategy) and bool(vars(base).keys() & {"propose", "update"})
    return False


def _names(fits: Callable[[type[Strategy]], bool]) -> str:
    """The installed strategies whose class fits."""
    names = []
    for name in strategy_names():
        try:
            if fits(strategy_class(name)):
                names.append(name)
        except InputError:  # a broken plug-in
            continue
    return ", ".join(names)
