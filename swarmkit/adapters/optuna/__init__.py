"""Our strategies as an Optuna sampler.

`sampler` is what Optuna calls. `trials` reads a study, `parameters` turns its distributions into ranges, and
`conditions` infers when a parameter is used.
A run of a strategy is then rebuilt from the trials: by `rounds` exactly, or by `asynchronous` from results.
"""

from typing import Any as _Any

from swarmkit.errors import import_extra as _import_extra

_import_extra("optuna", "optuna")

from .sampler import SwarmkitSampler  # noqa: E402

__all__ = ["SwarmkitSampler"]


def _remade(kind: type[SwarmkitSampler], strategy: _Any, n_trials: int, seed: int) -> SwarmkitSampler:
    """Samplers that release 0.1 pickled name this function."""
    return kind(strategy, n_trials=n_trials, seed=seed)
