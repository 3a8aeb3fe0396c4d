"""The default strategy: a portfolio of methods, which take turns.

`strategy` has `Auto`, which runs one `stage` at a time, and refines each stage's best result. `schedule`
chooses the stages: an `opening`, and then `axis_search` (by `brent_step`), `evolution` and `multistart`.
`repeats` keeps their candidates from repeating a design, and `resuming` reads what a record shows of
earlier work. `settings` has the numbers.
"""

from .strategy import Auto

__all__ = ["Auto"]
