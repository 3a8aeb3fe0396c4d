"""The compiled evaluation of a composite function, one point at a time.

A point has 100 local coordinates, ten for each part. They lie in one flat array, so that the loops over
them become vector instructions. That is also why the sine is a polynomial here, not a library call.
"""

import math
from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np

from swarmkit.arrays import Floats, Ints

from .recipes import ACKLEY, DIM, GRIEWANK, PARTS, RASTRIGIN, SPHERE, WEIERSTRASS

_Function = TypeVar("_Function", bound=Callable[..., Any])

_LOCALS = PARTS * DIM
_WEIERSTRASS_TERMS = 21
_SINE_SERIES = tuple((-1) ** k / math.factorial(2 * k + 1) for k in reversed(range(11)))


def _compiled(function: _Function) -> _Function:
    compiled: _Function
    try:
        compiled = numba.njit(function, cache=True, error_model="numpy", nogil=True)
    except RuntimeError:  # no folder can be written, so each process compiles for itself
        compiled = numba.njit(function, error_model="numpy", nogil=True)
    return compiled


@_compiled
def _sine(angle: float) -> float:
    """Exact to rounding from -π/2 to π/2."""
    series = 0.0
    for k in range(len(_SINE_SERIES)):
        series = series * (angle * angle) + _SINE_SERIES[k]
    return series * angle


@_compiled
def _weierstrass(z: Floats, ripples: Floats, real: Floats, imaginary: Floats) -> None:
    """Turn `ripples` from 1 - cos(2πz) into Σ (1 - cos(2π·3^k·z)) / 2^k. Cubing exp(iθ) triples θ."""
    for j in range(len(z)):
        turn = z[j] - np.rint(z[j])
        real[j] = 1 - ripples[j]
        imaginary[j] = 2 * _sine(math.pi * turn) * _sine(math.pi * (0.5 - abs(turn)))
    for j in range(len(z)):
        a, b, weight, total = real[j], imaginary[j], 1.0, ripples[j]
        for _ in range(1, _WEIERSTRASS_TERMS):
            a, b, weight = a * (a * a - 3 * (b * b)), b * (3 * (a * a) - b * b), weight / 2
            total += weight * (1 - a)
        ripples[j] = total


@_compiled
def part_values(
    X: Floats, centres: Floats, matrices: Floats, frequencies: Floats, kinds: Ints, out: Floats
) -> None:
    """Each part's basic function at each row of `X`.

    `centres` and `matrices` have a row for each variable and a column for each local coordinate.
    """
    z, ripples = np.empty(_LOCALS), np.empty(_LOCALS)
    real, imaginary = np.empty(_LOCALS), np.empty(_LOCALS)
    rippled = rough_start = rough_end = 0
    for part in range(PARTS):  # the spheres come last, and the Weierstrass parts lie side by side
        if kinds[part] != SPHERE:
            rippled = (part + 1) * DIM
        if kinds[part] == WEIERSTRASS:
            rough_start, rough_end = rough_start if rough_end else part * DIM, (part + 1) * DIM
    rough_z, rough_ripples = z[rough_start:rough_end], ripples[rough_start:rough_end]

    for row in range(len(X)):
        for local in range(centres.shape[1]):
            total = 0.0
            for j in range(DIM):
                total += (X[row, j] - centres[j, local]) * matrices[j, local]
            z[local] = total
        for local in range(rippled):
            turns = z[local] * frequencies[local]
            half = _sine(math.pi * (turns - np.rint(turns)))
            ripples[local] = 2 * half * half  # 1 - cos(2π·turns)
        _weierstrass(rough_z, rough_ripples, real, imaginary)

        for part in range(PARTS):
            kind, squares, ripple, cosines = kinds[part], 0.0, 0.0, 1.0
            for j in range(DIM):
                squares += z[part * DIM + j] * z[part * DIM + j]
            if kind == GRIEWANK:
                for j in range(DIM):
                    cosines *= 1 - ripples[part * DIM + j]
            elif kind != SPHERE:
                for j in range(DIM):
                    ripple += ripples[part * DIM + j]

            if kind == SPHERE:
                out[row, part] = squares
            elif kind == GRIEWANK:
                out[row, part] = squares / 4000 + (1 - cosines)
            elif kind == RASTRIGIN:
                out[row, part] = squares + 10 * ripple
            elif kind == ACKLEY:
                funnel = math.expm1(-0.2 * math.sqrt(squares / DIM))
                out[row, part] = -20 * funnel - math.e * math.expm1(-ripple / DIM)
            else:
                out[row, part] = ripple


@_compiled
def blend(X: Floats, centres: Floats, widths: Floats, scales: Floats, parts: Floats, out: Floats) -> None:
    """The mean of each row's scaled and raised `parts`, weighted by how near their centres are."""
    exponents = np.empty(PARTS)
    for row in range(len(X)):
        top = -math.inf
        for part in range(PARTS):
            distance = 0.0
            for j in range(DIM):
                distance += (X[row, j] - centres[part, j]) * (X[row, j] - centres[part, j])
            exponents[part] = -distance / (2 * DIM * widths[part] * widths[part])
            top = max(top, exponents[part])
        damping = -math.expm1(10 * top)
        weights = total = 0.0
        for part in range(PARTS):
            # Relative to the greatest weight, so that far outside the box they cannot all underflow.
            weight = 1.0 if exponents[part] == top else damping * math.exp(exponents[part] - top)
            weights += weight
            total += weight * (scales[part] * parts[row, part] + 100 * part)
        out[row] = total / weights
