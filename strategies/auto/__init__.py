"""The default strategy: a portfolio of methods, which take turns.

- `strategy`: `Auto`. `portfolio`: its state, which runs one `stage` at a time and refines the best result.
- `schedule`: which stage comes next. `settings`: the numbers.
- The stages: an `opening` or `fitting`, and then `axis_search` (by `step`), `evolution` and `multistart`.
- `repeats` keeps candidates from repeating a design. `resuming` reads what a record shows of earlier work.
"""

from .strategy import Auto

__all__ = ["Auto"]
