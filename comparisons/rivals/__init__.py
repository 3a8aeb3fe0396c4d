"""Optimizers that run their own loop, in a comparison.

`rival` finds one by its name and runs it, and `objective` is what it minimises. `scipy` and `minion` each
call the optimizers of one library.
"""
