"""`minimize`, and the dispatch loop that it shares with `drive`.

`dispatch` is that loop. It gets candidates through `claims`, runs them in a pool from `parallel`, and leaves
failures to the policy in `failures`. `loop` adapts it to a Python objective.
"""
