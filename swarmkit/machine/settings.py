"""What a run was asked to do, checked once and stored with it."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import attrs
import numpy as np

from swarmkit.arrays import Floats
from swarmkit.checkpoint.envelope import require as require_valid
from swarmkit.checkpoint.strategy import StrategyLike, describe_strategy, revive_strategy
from swarmkit.core.fit import Fit, fit_from_data, fit_to_data
from swarmkit.core.goal import Goal
from swarmkit.core.steady import SteadyStrategy
from swarmkit.core.strategy import Search, Strategy
from swarmkit.errors import InputError
from swarmkit.plugins.registry import as_strategy, strategy_class, strategy_name, strategy_names
from swarmkit.space.candidates import CandidateList
from swarmkit.space.encoding import Encoding
from swarmkit.space.space import Space, SpaceLike, space_from_data, space_to_data, with_conditions
from swarmkit.validation import check_bool, check_int

from .options import checked_options

BUDGETS = ("max_iterations", "max_evaluations")

SearchKind = TypeVar("SearchKind", bound=Search)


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
        space = space if isinstance(space, Space) else Space(space)
        space = with_conditions(space, options.pop("when", None))
        requested = as_strategy(strategy)
        fields = checked_options(space, **options)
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
        for name, total in zip(BUDGETS, (max_iterations, max_evaluations), strict=True):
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
        fields = checked_options(
            space_from_data(data["space"]), objectives=dict(data["objectives"]), **options
        )
        requested, steady = dict(data["requested_strategy"]), check_bool("steady", data["steady"])
        return cls(strategy=strategy, requested=requested, steady=steady, revisions=revisions, **fields)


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
