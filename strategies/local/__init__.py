"""Local refinement: sequential quadratic programming on finite differences.

- `strategy`: `Local`, which runs a `refinement` from each start. `settings`: the numbers.
- A refinement is a `descent` in the real variables, and then moves in the stepped ones.
- A descent measures the `noise`. At each iterate (its `frame`) it then takes `differences` for a linear
  `model`, updates the `curvature`, solves a quadratic `subproblem`, and makes a `line_search`.
- `request` matches results to the points that a descent is waiting for.
"""

from .strategy import Local

__all__ = ["Local"]
