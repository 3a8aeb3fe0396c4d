"""The state machine: a run's settings, its record of trials, and the engines that drive a strategy.

`run` has each call. A result passes through `arguments`, `layout`, `merging` (with `retelling` or `adding`)
and `scoring`, and `recording` stores it. `proposals` makes candidates from the `views` that a strategy has of
the record. `steering` and `revising` change a live run, and `queries` and `measurements` read it.
"""
