"""Running an external program for each candidate of a study.

`driver` adapts the dispatch loop of `runners` to a program, and `dry_run` is one step of it. `inputs` fills
in the command, `launching` runs it, and `outputs` reads the result. `simulator` joins those three.
"""
