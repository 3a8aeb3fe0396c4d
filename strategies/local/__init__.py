"""Local refinement: sequential quadratic programming on finite differences.

`strategy` has the steady strategy `Local`. It runs a `refinement` from each start, which is a `descent` in
the real variables and then moves in the stepped ones. A descent measures the `noise`, and then repeats
`differences`, a quadratic `subproblem` and a `line_search` from its `frame`. `request` matches results to the
points that it is waiting for. `settings` has the numbers.
"""

from .strategy import Local

__all__ = ["Local"]
