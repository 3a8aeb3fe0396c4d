"""`surrogate`: Bayesian optimization in a trust region, for evaluations that are slow or costly.

- `strategy`: the class. `settings`: its numbers. `state`: what it remembers.
- `steps`: local and global steps, and their shares.
- `design`: the first points, and untried ones when the models have none to offer.
- `archive`: which results are kept, and which of them a model is fitted to.
- `estimated`: steps for noise, fixed settings and lists. `acquisition`: how the models rank candidates.
- `trust_region`: where local steps are taken, when that ends, and where it begins again.
- `candidates`, `subproblem`: the search of the models, by sampling and by a local solver.
"""

from .strategy import Surrogate

__all__ = ["Surrogate"]
