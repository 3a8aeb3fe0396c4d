"""The state machine: a run's settings, its record of trials, and the engines that drive a strategy.

`run` has each call. `arguments` reads the results of a call. `retelling` and `adding` compare them with the
record, by the rules of `layout` and `merging`; `scoring` ranks them, and `recording` stores them. `proposals`
makes candidates from the `views` that a strategy has of the record. `steering` and `revising` change a live
run, and `queries` and `measurements` read it.
"""
