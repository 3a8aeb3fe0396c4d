"""A rival: a function `solve(objective, bounds, max_evaluations, seed)`, from a library or from a user."""

import contextlib
import inspect
import random
import re
import threading
from collections.abc import Callable, Iterator, Mapping
from types import ModuleType
from typing import Any

import numpy as np
from attrs import frozen

from swarmkit.checkpoint.codec import encode
from swarmkit.core.strategy import Strategy
from swarmkit.errors import InputError, StrategyError, did_you_mean, short_repr
from swarmkit.plugins.loading import FILE_MODULE_PREFIX, is_reference, load_reference

from . import minion, scipy
from .objective import BudgetSpent, CountedObjective

_LIBRARIES = {"scipy": scipy, "minion": minion}
"""Each has its `PACKAGE`, and `ALGORITHMS`: the usual names, by the library's own."""
_SOLVERS: dict[ModuleType, type[scipy.ScipySolver | minion.MinionSolver]] = {
    scipy: scipy.ScipySolver,
    minion: minion.MinionSolver,
}
_ARGUMENTS = ("objective", "bounds", "max_evaluations", "seed")
_MAX_SEED = 2**31 - 1  # what C libraries and NumPy's global generator take
_GLOBALS_LOCK = threading.RLock()


@frozen(eq=False, kw_only=True)
class Rival:
    """An optimizer that calls the objective itself. `solve` gets the parameters as keywords."""

    solve: Callable[..., object]
    parameters: dict[str, Any]
    label: str
    """The one that it has unless the user gives another."""
    name: str | None
    """What finds it again, if it was named."""
    title: str
    source: str = ""

    def run(self, objective: CountedObjective) -> None:
        """Let it search until it returns, or asks for more than the budget. Its own answer is not used."""
        seed = 1 + objective.seed % _MAX_SEED  # to some libraries, 0 means no seed
        try:
            with _seeded_globals(seed):
                self.solve(objective, objective.bounds.copy(), objective.budget, seed, **self.parameters)
        except (BudgetSpent, Exception):  # compiled code may turn our signal into an error of its own
            if objective.ending is None:
                raise
        if objective.ending is not None and not isinstance(objective.ending, BudgetSpent):
            raise objective.ending  # even if the rival caught it, as it would end a strategy's run

    def parameter_names(self) -> list[str]:
        """The keywords that `solve` declares."""
        further = list(inspect.signature(self.solve).parameters.values())[len(_ARGUMENTS) :]
        return [one.name for one in further if one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD)]

    def description(self) -> dict[str, Any]:
        """What a result folder stores, in the form that a checkpoint has for a strategy."""
        try:
            parameters = {name: encode(value) for name, value in self.parameters.items()}
        except StrategyError:
            raise InputError(
                f"the parameters of {self.label} must be numbers, text or lists of those, "
                f"not {short_repr(self.parameters)}"
            ) from None
        module = getattr(self.solve, "__module__", None) or ""
        return {
            "name": None,
            "module": None if module.startswith(FILE_MODULE_PREFIX) else module,
            "class": self.label,
            "parameters": parameters,
        }


def library_of(name: str) -> ModuleType | None:
    """Our module for the library that a name such as `scipy:direct` begins with."""
    prefix, colon, _ = name.partition(":")
    return _LIBRARIES.get(prefix.strip().lower()) if colon else None


def find_rival(given: object, parameters: Mapping[str, Any]) -> Rival | None:
    """The rival that a name or a function stands for; `None` for anything else, such as a `Strategy`.

    Raises:
        InputError: There is no such algorithm or function, or it does not take these arguments.
        MissingExtra: Its library is not installed.
    """
    name = given if isinstance(given, str) else None
    if name and (library := library_of(name)):
        return _from_library(library, name, dict(parameters))
    found = load_reference(name) if name and is_reference(name) else given
    if not callable(found) or isinstance(found, type | Strategy):
        return None
    label = name.rpartition(":")[2] if name else getattr(found, "__name__", type(found).__name__)
    try:
        inspect.signature(found).bind(*_ARGUMENTS, **parameters)
    except (TypeError, ValueError) as error:
        call = ", ".join([*_ARGUMENTS, *(f"{key}=..." for key in parameters)])
        raise InputError(
            f"{label} is no swarmkit.Strategy, and cannot be called as {label}({call}): {error}"
        ) from None
    summary = (found.__doc__ or "").strip().partition("\n")[0] if inspect.isfunction(found) else ""
    return Rival(solve=found, parameters=dict(parameters), label=label, name=name, title=summary.rstrip("."))


def _from_library(library: ModuleType, name: str, parameters: dict[str, Any]) -> Rival:
    prefix, _, asked = (part.strip() for part in name.partition(":"))
    spellings = {_letters(one): own for own, usual in library.ALGORITHMS.items() for one in (usual, own)}
    if (algorithm := spellings.get(_letters(asked))) is None:
        raise InputError(
            f"{library.PACKAGE} has no optimizer {short_repr(asked)}"
            f"{did_you_mean(asked, library.ALGORITHMS)}: choose from {', '.join(library.ALGORITHMS)}"
        )
    solver, name = _SOLVERS[library](algorithm), f"{prefix.lower()}:{algorithm}"
    solver.check(parameters)
    title = library.ALGORITHMS[algorithm]
    return Rival(
        solve=solver, parameters=parameters, label=name, name=name, title=title, source=library.PACKAGE
    )


def _letters(name: str) -> str:
    return re.sub(r"[-_ ]", "", name.lower())


@contextlib.contextmanager
def _seeded_globals(seed: int) -> Iterator[None]:
    """Much published code draws from the global generators. Threads take turns with them."""
    with _GLOBALS_LOCK:
        states = random.getstate(), np.random.get_state()  # noqa: NPY002
        random.seed(seed)
        np.random.seed(seed)  # noqa: NPY002
        try:
            yield
        finally:
            random.setstate(states[0])
            np.random.set_state(states[1])  # noqa: NPY002
