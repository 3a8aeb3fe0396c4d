"""The optimizers of minionpy as rivals. Many of them have won a CEC competition."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from attrs import frozen

from swarmkit.arrays import Floats
from swarmkit.errors import import_extra

from .objective import FAILED, CountedObjective

PACKAGE = "minionpy"
ALGORITHMS = {
    "ABC": "ABC",
    "ACMAES": "aCMA-ES",
    "AGSK": "AGSK",
    "ARRDE": "ARRDE",
    "BIPOP_aCMAES": "BIPOP-aCMA-ES",
    "CMAES": "CMA-ES",
    "DA": "Dual annealing",
    "DE": "DE",
    "DMSPSO": "DMS-PSO",
    "IMODE": "IMODE",
    "j2020": "j2020",
    "JADE": "JADE",
    "jSO": "jSO",
    "L_BFGS_B": "L-BFGS-B",
    "LSHADE": "L-SHADE",
    "LSHADE_cnEpSin": "L-SHADE-cnEpSin",
    "LSRTDE": "L-SRTDE",
    "NelderMead": "Nelder-Mead",
    "NLSHADE_LBC": "NL-SHADE-LBC",
    "NLSHADE_RSP": "NL-SHADE-RSP",
    "PSO": "PSO",
    "RCMAES": "RCMA-ES",
    "RDEX": "RDEx",
    "SPSO2011": "SPSO-2011",
}
_NEED_A_START = ("DA", "L_BFGS_B", "NelderMead")
_MIN_NLSHADE_BUDGET = 60
"""For each variable. In minionpy 1.9, a budget far below the first population crashes the process."""


@frozen
class MinionSolver:
    """One algorithm, which starts again with the rest of the budget whenever it stops."""

    algorithm: str

    def check(self, options: Mapping[str, Any]) -> None:
        """Raise an error now if every run would."""
        import_extra(PACKAGE, "cec")

    def __call__(
        self, objective: CountedObjective, bounds: Floats, max_evaluations: int, seed: int, /, **options: Any
    ) -> None:
        rng, spent = np.random.default_rng(seed), -1
        while spent < objective.spent < max_evaluations:
            spent = objective.spent
            self._search(objective, rng, options)

    def _search(self, objective: CountedObjective, rng: np.random.Generator, options: dict[str, Any]) -> None:
        # Its C++ code swallows exceptions or changes their type, so ours wait here until it has stopped.
        raised: list[BaseException] = []

        def values(X: list[list[float]]) -> list[float]:
            try:
                if X and not raised:
                    return list(np.asarray(objective(np.array(X))).tolist())
            except BaseException as error:
                raised.append(error)
            return [FAILED] * len(X)

        bounds, left = objective.bounds, objective.budget - objective.spent
        if self.algorithm.startswith("NLSHADE"):
            left = max(left, _MIN_NLSHADE_BUDGET * len(bounds))
        try:
            import_extra(PACKAGE, "cec").Minimizer(
                values,
                [(low, high) for low, high in bounds.tolist()],
                x0=[objective.uniform(rng).tolist()] if self.algorithm in _NEED_A_START else None,
                algo=self.algorithm,
                maxevals=left,
                callback=lambda _: bool(raised),
                seed=int(rng.integers(2**31)),
                options=options,
            ).optimize()
        except RuntimeError as error:
            if "KeyboardInterrupt" in str(error):  # it came between two of our calls
                raise KeyboardInterrupt from None
            raise
        if raised:
            raise raised[0]
