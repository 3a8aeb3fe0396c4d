"""What a program gives back: the result in its output, and the cause of a failure in its logs.

`reader` finds the result through `patterns`, JSON `objects` or plain `text`, which may hold a `table`.
"""
