"""The options of a run as users give them, and their checks."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias, TypedDict

from swarmkit.core.fit import Fit, FitLike
from swarmkit.core.goal import Goal
from swarmkit.errors import InputError, short_repr
from swarmkit.space.candidates import CandidateList
from swarmkit.space.encoding import Encoding
from swarmkit.space.points import PointsLike
from swarmkit.space.space import Space, is_sequence
from swarmkit.validation import check_bool, check_float, check_int, check_option

MAX_OBJECTIVES = 30

ObjectivesLike: TypeAlias = Mapping[str, str] | Sequence[str] | int | None


class ChangeableOptions(TypedDict, total=False):
    """The options of `Optimizer` that a live run can change."""

    require: str | Iterable[str] | None
    when: Mapping[str, str | None] | None
    candidates: PointsLike | None
    limits: str | Iterable[str] | None
    fit: FitLike
    objectives: ObjectivesLike
    maximize: bool
    target: float | None
    patience: int | None
    noisy: bool
    penalty: float | None
    asynchronous: bool
    max_evaluations: int | None
    max_iterations: int | None


class Options(ChangeableOptions, total=False):
    """The options of `Optimizer`, which describes them."""

    seed: int | None
    x0: PointsLike | None
    history: bool


def checked_options(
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
    """The fields of `Settings` that do not concern the strategy."""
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
    budgets = {"max_iterations": max_iterations, "max_evaluations": max_evaluations}
    listed = None if candidates is None else CandidateList.read(space, candidates)
    encoding = Encoding(space, rules, listed)
    return {
        "space": space,
        "encoding": encoding,
        **{name: None if one is None else check_int(name, one, 1) for name, one in budgets.items()},
        "seed": int.from_bytes(os.urandom(4)) if seed is None else check_int("seed", seed, 0, 2**63 - 1),
        "maximize": next(iter(goals.values())) == "max",
        "x0": encoding.rows_to_ask([] if x0 is None else x0, "x0"),
        "penalty": None if penalty is None else check_float("penalty", penalty, 0),
        # With a list, the record says which rows are left.
        "history": check_bool("history", history) or listed is not None,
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
