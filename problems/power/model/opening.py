"""Opening breakers without cutting off a bus, compiled.

A breaker's *incidence* has a bit for each fundamental loop that it lies in. A set of open breakers leaves the
network connected exactly if their incidences are linearly independent modulo 2, which elimination finds out.
"""

import numpy as np

from swarmkit.arrays import Floats, Ints

from ...compiling import compiled, inlined


@inlined
def _extends(basis: np.ndarray, pivots: np.ndarray, size: int, incidence: np.ndarray, breaker: int) -> bool:
    """Is the breaker independent of the first `size` rows of the basis? If so, it becomes the next row."""
    words = incidence.shape[1]
    for word in range(words):
        basis[size, word] = incidence[breaker, word]
    for row in range(size):
        if basis[size, pivots[row, 0]] & pivots[row, 1]:
            for word in range(words):
                basis[size, word] ^= basis[row, word]
    for word in range(words):
        bits = basis[size, word]
        if bits:
            pivots[size, 0] = word
            pivots[size, 1] = bits & (~bits + np.uint64(1))  # its lowest bit
            return True
    return False


@compiled
def close_what_cuts_off(incidence: np.ndarray, closed: Floats) -> None:
    """In each row, close the open breakers that would cut off a bus after those before them."""
    basis, pivots = np.empty_like(incidence), np.empty((len(incidence), 2), dtype=np.uint64)
    for row in range(len(closed)):
        size = 0
        for breaker in range(len(incidence)):
            if not closed[row, breaker]:
                if _extends(basis, pivots, size, incidence, breaker):
                    size += 1
                else:
                    closed[row, breaker] = 1


@compiled
def open_one_in_each_loop(
    incidence: np.ndarray, members: Ints, firsts: Ints, positions: Ints, closed: Floats
) -> None:
    """Open the switch at each loop's position; or the nearest along the loop that can open; or else any."""
    basis, pivots = np.empty_like(incidence), np.empty((len(incidence), 2), dtype=np.uint64)
    for row in range(len(closed)):
        for loop in range(len(firsts) - 1):
            length = firsts[loop + 1] - firsts[loop]
            for attempt in range(2 * length + len(incidence)):
                switch = attempt - 2 * length
                if switch < 0:
                    place = positions[row, loop] + ((attempt + 1) // 2 if attempt % 2 else -(attempt // 2))
                    if not 0 <= place < length:
                        continue
                    switch = members[firsts[loop] + place]
                if _extends(basis, pivots, loop, incidence, switch):
                    closed[row, switch] = 0
                    break
