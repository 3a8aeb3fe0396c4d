"""Least squares, as a stage of `auto`: trust-region descents on a model of each residual.

- `stage`: where descents start, and which get the next candidates. `descent`: one of them.
- `neighbourhood`: the model around a descent's centre. `subproblem`: its best step.
- `geometry`: the points that teach the model most. `settings`: the numbers.
"""

from .stage import Fitting, suits_fitting

__all__ = ["Fitting", "suits_fitting"]
