"""What `auto` runs for several objectives: a steady search that spends its evaluations where they gain most.

`strategy` shares them out, by a `schedule` and by the `credit` that each method has earned. The `archive`
keeps the front and other groups of parents, and `variation` makes children of them. `modelling` improves
children on the model of the outputs before they are evaluated. `descents` takes single points to the true
front with the local solver. `settings` has the numbers that tune them all.
"""

from .strategy import FrontSearch, FrontState

__all__ = ["FrontSearch", "FrontState"]
