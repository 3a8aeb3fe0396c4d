"""A classic of constrained design."""

import numpy as np
from numpy.typing import ArrayLike

import swarmkit as sk


class Spring(sk.Problem):
    """The lightest coil spring that bears its load"""  # `swarmkit list` shows this line

    name = "example-spring"
    source = "Arora 1989"
    best_known = 0.0126652

    def __init__(self) -> None:
        self.space = {"wire": (0.05, 2), "diameter": (0.25, 1.3), "coils": (2, 15)}

    def evaluate(self, X: ArrayLike) -> sk.Evaluation:
        wire, diameter, coils = np.atleast_2d(X).T
        with np.errstate(divide="ignore"):  # a wire as thick as the coil is infinitely stressed
            stress = (4 * diameter**2 - wire * diameter) / (12566 * wire**3 * (diameter - wire))
        constraints = [  # each must be 0 or less
            1 - diameter**3 * coils / (71785 * wire**4),  # deflection
            stress + 1 / (5108 * wire**2) - 1,  # shear
            1 - 140.45 * wire / (diameter**2 * coils),  # surge frequency
            (wire + diameter) / 1.5 - 1,  # outer diameter
        ]
        return sk.Evaluation((coils + 2) * diameter * wire**2, constraints=np.column_stack(constraints))
