"""SciPy's global optimizers, and the methods of its `minimize` that take bounds, as rivals."""

import functools
import inspect
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from attrs import frozen

from swarmkit.arrays import Floats
from swarmkit.core.evaluation import Evaluation
from swarmkit.errors import InputError
from swarmkit.validation import check_keys

from .objective import CountedObjective, barrier_values, finite

PACKAGE = "SciPy"
_METHODS = ("COBYLA", "COBYQA", "L-BFGS-B", "Nelder-Mead", "Powell", "SLSQP", "TNC", "trust-constr")
ALGORITHMS = {
    "basinhopping": "Basin hopping",
    "differential_evolution": "DE",
    "direct": "DIRECT",
    "dual_annealing": "Dual annealing",
    "shgo": "SHGO",
    **{method: method for method in _METHODS},
}
_TAKE_CONSTRAINTS = ("COBYLA", "COBYQA", "SLSQP", "trust-constr")
_DETERMINISTIC = ("direct", "shgo")
_NOT_FOR_USERS = ("func", "bounds", "x0", "args", "rng", "seed", "workers", "vectorized", "callback")


@frozen
class ScipySolver:
    """One algorithm. Unless it is deterministic, it starts again from a new point whenever it stops."""

    algorithm: str

    def check(self, options: Mapping[str, Any]) -> None:
        """Raise an `InputError` for an option that SciPy does not know, or that would escape the count."""
        from scipy import optimize

        if self.algorithm not in _METHODS:
            names = inspect.signature(getattr(optimize, self.algorithm)).parameters
            known = tuple(name for name in names if name not in _NOT_FOR_USERS)
            check_keys(options, known, f"scipy:{self.algorithm}")
        elif "workers" in options:
            raise InputError(
                f"scipy:{self.algorithm} cannot take workers, whose evaluations would not be counted: "
                "give workers to the comparison instead"
            )
        elif options:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                warnings.filterwarnings("error", "Unknown (solver )?option")
                try:
                    _minimize(lambda x: 0.0, np.zeros(1), method=self.algorithm, options=dict(options))
                except Warning as warning:
                    raise InputError(f"scipy:{self.algorithm} refuses its parameters: {warning}") from None
                except (TypeError, ValueError):  # it may suit the real problem
                    pass

    def __call__(
        self, objective: CountedObjective, bounds: Floats, max_evaluations: int, seed: int, /, **options: Any
    ) -> None:
        rng, spent = np.random.default_rng(seed), -1
        with warnings.catch_warnings(action="ignore"):  # of convergence and the like, at each restart
            while spent < objective.spent < max_evaluations:
                spent = objective.spent
                if self.algorithm in _METHODS:
                    self._descend(objective, objective.uniform(rng), options)
                else:
                    self._search(objective, rng, options)
                if self.algorithm in _DETERMINISTIC:
                    return

    def _search(self, objective: CountedObjective, rng: np.random.Generator, options: dict[str, Any]) -> None:
        from scipy import optimize

        box, left = objective.bounds.tolist(), objective.budget - objective.spent
        # SciPy's defaults, but for the limits and tolerances that would end a search long before the budget.
        defaults: dict[str, dict[str, Any]] = {
            "basinhopping": {
                "x0": objective.uniform(rng),
                "niter": left,
                "minimizer_kwargs": {"bounds": box},
                "rng": rng,
            },
            "differential_evolution": {"bounds": box, "maxiter": left, "tol": 0, "rng": rng},
            "direct": {"bounds": box, "maxfun": left, "maxiter": left, "vol_tol": 0, "len_tol": 0},
            "dual_annealing": {"bounds": box, "maxfun": left, "maxiter": left, "rng": rng},
            "shgo": {"bounds": box, "iters": left},
        }
        getattr(optimize, self.algorithm)(objective, **defaults[self.algorithm] | options)

    def _descend(self, objective: CountedObjective, start: Floats, options: dict[str, Any]) -> None:
        arguments = {"method": self.algorithm, "bounds": objective.bounds.tolist(), "options": dict(options)}
        if self.algorithm not in _TAKE_CONSTRAINTS:
            _minimize(objective, start, **arguments)
            return

        # SciPy asks for the value and the constraints separately, but a point is paid for once.
        @functools.lru_cache(2 * len(start) + 2)
        def results(*x: float) -> Evaluation:
            return objective.evaluate(x)

        def margins(x: Floats) -> Floats:
            constraints = results(*x).constraints
            assert constraints is not None
            return -finite(constraints[0])

        given = results(*start).constraints
        if given is None or not given.size:
            _minimize(lambda x: barrier_values(results(*x)).item(), start, **arguments)
        else:
            rule = {"type": "ineq", "fun": margins}
            _minimize(lambda x: finite(results(*x).values).item(), start, constraints=rule, **arguments)


def _minimize(*arguments: Any, **keywords: Any) -> None:
    from scipy.optimize import minimize  # here, since a report should not wait for this import

    minimize(*arguments, **keywords)
