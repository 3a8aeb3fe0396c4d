"""Sparse Gaussian elimination on 2×2 blocks, without pivoting, for eight candidates at once.

A real 2×2 block is held as its two columns, each a complex number, and so is a pair of unknowns.
"""

from typing import Any

from swarmkit.arrays import Floats

from ...compiling import inlined, subroutine
from .pattern import Pattern
from .simd import Lanes, absolute, load, phasor, spread, store

Block = tuple[Lanes, Lanes]


@inlined
def block_at(matrix: Floats, slot: Any) -> Block:
    return load(matrix, 2 * slot), load(matrix, 2 * slot + 1)


@inlined
def set_block(matrix: Floats, slot: Any, left: Lanes, right: Lanes) -> None:
    store(matrix, 2 * slot, left)
    store(matrix, 2 * slot + 1, right)


@inlined
def _times(block: Block, pair: Lanes) -> Lanes:
    return block[0] * pair.real + block[1] * pair.imag


@subroutine
def eliminate(pattern: Pattern, matrix: Floats, unknowns: Floats, min_pivots: Floats) -> Lanes:
    """Turn the right-hand side in `unknowns` into the solution. Returns how many pivots were too small."""
    order, first_edge, later, targets = pattern
    buses, update, weak = len(order), 0, spread(0.0)
    for k in range(buses):
        bus, first, last = order[k], first_edge[k], first_edge[k + 1]
        left, right = block_at(matrix, bus)
        determinant = left.real * right.imag - right.real * left.imag
        weak += absolute(determinant) < min_pivots[bus]
        scale = 1.0 / determinant
        inverse = phasor(right.imag, 0.0 - left.imag) * scale, phasor(0.0 - right.real, left.real) * scale
        solved = _times(inverse, load(unknowns, bus))
        store(unknowns, bus, solved)
        for edge in range(first, last):
            left, right = block_at(matrix, buses + 2 * edge)
            set_block(matrix, buses + 2 * edge, _times(inverse, left), _times(inverse, right))
        for row in range(first, last):
            lower = block_at(matrix, buses + 2 * row + 1)
            store(unknowns, later[row], load(unknowns, later[row]) - _times(lower, solved))
            for column in range(first, last):
                upper, slot = block_at(matrix, buses + 2 * column), targets[update]
                left, right = block_at(matrix, slot)
                set_block(matrix, slot, left - _times(lower, upper[0]), right - _times(lower, upper[1]))
                update += 1
    for k in range(buses - 1, -1, -1):
        solved = load(unknowns, order[k])
        for edge in range(first_edge[k], first_edge[k + 1]):
            solved -= _times(block_at(matrix, buses + 2 * edge), load(unknowns, later[edge]))
        store(unknowns, order[k], solved)
    return weak
