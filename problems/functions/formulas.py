"""The formulas of f1-f23. Each takes one point in each row and returns one value for each.

A row's value must not depend on its batch, down to the last bit. So every sum runs along the last
axis of a contiguous array and nothing goes through BLAS, whose order of additions follows the shape.
Powers above 2 are products, which NumPy computes many times faster.
"""

import functools
from collections.abc import Callable

import numpy as np

from swarmkit.arrays import Floats


def _total(terms: Floats) -> Floats:
    total: Floats = np.add.reduce(terms, axis=1)
    return total


def _positions(X: Floats) -> Floats:
    return np.arange(1.0, X.shape[1] + 1)


@functools.cache
def _waves() -> Callable[[Floats, int], Floats]:
    from .waves import advanced_sine  # Numba loads only for the functions that need it

    return advanced_sine


def _sin(angles: Floats) -> Floats:
    return _waves()(angles, 0)


def _cos(angles: Floats) -> Floats:
    return _waves()(angles, 1)


def sphere(X: Floats) -> Floats:
    return _total(X * X)


def schwefel_2_22(X: Floats) -> Floats:
    sizes = np.abs(X)
    # In hundreds of dimensions the product can overflow before it meets a zero; fmax makes that NaN 0.
    product: Floats = np.fmax(sizes.prod(axis=1), 0)
    return _total(sizes) + product


def schwefel_1_2(X: Floats) -> Floats:
    return sphere(X.cumsum(axis=1))


def schwefel_2_21(X: Floats) -> Floats:
    largest: Floats = np.abs(X).max(axis=1)
    return largest


def rosenbrock(X: Floats) -> Floats:
    head, tail = X[:, :-1], X[:, 1:]
    return _total(100 * (tail - head * head) ** 2 + (head - 1) ** 2)


def step(X: Floats) -> Floats:
    return sphere(X + 0.5)  # the classical function rounds down here, and the paper's does not


def quartic(X: Floats) -> Floats:
    return _total(_positions(X) * (X * X) ** 2)


def schwefel_2_26(X: Floats) -> Floats:
    return -_total(X * _sin(np.sqrt(np.abs(X))))


def rastrigin(X: Floats) -> Floats:
    dim: int = X.shape[1]
    return _total(X * X - 10 * _cos(2 * np.pi * X)) + 10 * dim


def ackley(X: Floats) -> Floats:
    dim = X.shape[1]
    funnel: Floats = np.exp(-0.2 * np.sqrt(sphere(X) / dim))
    ripples: Floats = np.exp(_total(_cos(2 * np.pi * X)) / dim)
    return -20 * funnel - ripples + 20 + np.e


def griewank(X: Floats) -> Floats:
    ripples: Floats = _cos(X / np.sqrt(_positions(X))).prod(axis=1)
    return sphere(X) / 4000 - ripples + 1


def _penalty(X: Floats, free: float) -> Floats:
    excess = np.maximum(np.abs(X) - free, 0)
    return 100 * sphere(excess * excess)


def penalized_1(X: Floats) -> Floats:
    y = 1 + (X + 1) / 4
    waves, gaps = 10 * _sin(np.pi * y) ** 2, (y - 1) ** 2
    inner: Floats = waves[:, 0] + _total(gaps[:, :-1] * (1 + waves[:, 1:])) + gaps[:, -1]
    dim: int = X.shape[1]
    return np.pi / dim * inner + _penalty(X, 10)


def penalized_2(X: Floats) -> Floats:
    waves, gaps = _sin(3 * np.pi * X) ** 2, (X - 1) ** 2
    last = gaps[:, -1] * (1 + _sin(2 * np.pi * X[:, -1]) ** 2)
    inner: Floats = waves[:, 0] + _total(gaps[:, :-1] * (1 + waves[:, 1:])) + last
    return 0.1 * inner + _penalty(X, 5)


_FOXHOLE_GRID = np.array([-32.0, -16, 0, 16, 32])
_FOXHOLE_DEPTHS = np.arange(1.0, 26).reshape(5, 5)


def foxholes(X: Floats) -> Floats:
    squares = (X[:, :, None] - _FOXHOLE_GRID) ** 2
    sixths = squares * squares * squares
    holes = _FOXHOLE_DEPTHS + sixths[:, 0, None, :] + sixths[:, 1, :, None]
    return 1 / (1 / 500 + _total(1 / holes.reshape(-1, 25)))


_KOWALIK_A = np.array([0.1957, 0.1947, 0.1735, 0.16, 0.0844, 0.0627, 0.0456, 0.0342, 0.0323, 0.0235, 0.0246])
_KOWALIK_B = 1 / np.array([0.25, 0.5, 1, 2, 4, 6, 8, 10, 12, 14, 16])


def kowalik(X: Floats) -> Floats:
    x1, x2, x3, x4 = X.T[:, :, None]
    b = _KOWALIK_B
    return sphere(_KOWALIK_A - x1 * (b * b + b * x2) / (b * b + b * x3 + x4))


def six_hump_camel(X: Floats) -> Floats:
    x, y = X[:, 0], X[:, 1]
    xx, yy = x * x, y * y
    return xx * (4 - 2.1 * xx + xx * xx / 3) + x * y + 4 * yy * (yy - 1)


def branin(X: Floats) -> Floats:
    x, y = np.ascontiguousarray(X.T)
    valley = y - 5.1 / (4 * np.pi**2) * x * x + 5 / np.pi * x - 6
    values: Floats = valley * valley + 10 * (1 - 1 / (8 * np.pi)) * np.cos(x) + 10
    return values


def goldstein_price(X: Floats) -> Floats:
    x, y = X[:, 0], X[:, 1]
    first = 1 + (x + y + 1) ** 2 * (19 - 14 * x + 3 * x * x - 14 * y + 6 * x * y + 3 * y * y)
    second = 30 + (2 * x - 3 * y) ** 2 * (18 - 32 * x + 12 * x * x + 48 * y - 36 * x * y + 27 * y * y)
    return first * second


_HARTMANN_C = np.array([1, 1.2, 3, 3.2])
_HARTMANN_3_A = np.array([[3, 10, 30], [0.1, 10, 35], [3, 10, 30], [0.1, 10, 35]])
_HARTMANN_3_P = np.array(
    [[0.3689, 0.117, 0.2673], [0.4699, 0.4387, 0.747], [0.1091, 0.8732, 0.5547], [0.03815, 0.5743, 0.8828]]
)
_HARTMANN_6_A = np.array(
    [
        [10, 3, 17, 3.5, 1.7, 8],
        [0.05, 10, 17, 0.1, 8, 14],
        [3, 3.5, 1.7, 10, 17, 8],
        [17, 8, 0.05, 10, 0.1, 14],
    ]
)
_HARTMANN_6_P = np.array(
    [
        [0.1312, 0.1696, 0.5569, 0.0124, 0.8283, 0.5886],
        [0.2329, 0.4135, 0.8307, 0.3736, 0.1004, 0.9991],
        [0.2348, 0.1415, 0.3522, 0.2883, 0.3047, 0.6650],  # classically 0.1451; the paper ran with 0.1415
        [0.4047, 0.8828, 0.8732, 0.5743, 0.1091, 0.0381],
    ]
)


def _hartmann(X: Floats, a: Floats, p: Floats) -> Floats:
    distances = (a * (X[:, None, :] - p) ** 2).sum(axis=2)
    return -_total(_HARTMANN_C * np.exp(-distances))


def hartmann_3(X: Floats) -> Floats:
    return _hartmann(X, _HARTMANN_3_A, _HARTMANN_3_P)


def hartmann_6(X: Floats) -> Floats:
    return _hartmann(X, _HARTMANN_6_A, _HARTMANN_6_P)


_SHEKEL_CENTRES = np.array(  # one in each column
    [
        [4, 1, 8, 6, 3, 2, 5, 8, 6, 7],
        [4, 1, 8, 6, 7, 9, 5, 1, 2, 3.6],
        [4, 1, 8, 6, 3, 2, 3, 8, 6, 7],
        [4, 1, 8, 6, 7, 9, 3, 1, 2, 3.6],
    ]
)
_SHEKEL_C = np.array([0.1, 0.2, 0.2, 0.4, 0.4, 0.6, 0.3, 0.7, 0.5, 0.5])


def shekel(X: Floats, wells: int) -> Floats:
    squares = (X[:, :, None] - _SHEKEL_CENTRES[:, :wells]) ** 2
    return -_total(1 / (squares[:, 0] + squares[:, 1] + squares[:, 2] + squares[:, 3] + _SHEKEL_C[:wells]))
