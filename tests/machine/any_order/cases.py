"""A run with some of the options, by their names: its arguments, and the forms of its results."""

import itertools
import math

from running import ROOT

import swarmkit as sk

OLD_FILES = ROOT / "tests/fixtures/any-order"
"""Of each earlier release, a study and a checkpoint of one run: five results, and two candidates out."""

SPACE = {"x": (-5, 5), "rate": sk.Real(0.01, 10, log=True), "count": sk.Integer(0, 4), "dose": sk.Choice([2])}
X0 = {"x": 1, "rate": 1, "count": 2, "dose": 2}
STOCK = [X0] + [
    {"x": x, "rate": rate, "count": count, "dose": 2}
    for x, (rate, count) in itertools.product([-2, 0, 0.5, 1.5, 3.5, 5], [(0.5, 0), (2, 2)])
]

OPTIONS = {
    "asynchronous": {"asynchronous": True},
    "several": {"objectives": 2},
    "require": {"require": ["x + count <= 4"]},
    "steps": {"space": {"x": sk.Real(-5, 5, step=0.5), "count": sk.Integer(0, 4, step=2)}},
    "noisy": {"noisy": True},
    "target": {"target": 1.0},
    "penalty": {"penalty": 10},
    "limits": {"limits": ["haze <= 1"]},
    "fit": {"fit": {"level": [0, 0]}},
    "residuals": {},
    "ordered": {"space": {"dose": sk.Choice([1, 5, 2, 10])}},
    "when": {"when": {"dose": "x > 0"}},
    "formulas": {"require": ["x * rate <= 4.2 or count == 0", "count(x > 3, dose > 4) <= 1"]},
    "candidates": {"candidates": STOCK},
    "patience": {"patience": 6},
    "version1": {},
    "version2": {},
}


def options_of(names):
    """The arguments of `Optimizer`."""
    options = {"space": SPACE, "require": []}
    for option, value in (pair for name in names for pair in OPTIONS[name].items()):
        if option == "space":
            value = options["space"] | value
        options[option] = options["require"] + value if option == "require" else value
    return options


class Forms:
    """A result as users give it. `values` is `None` for a failure. `level` is a constraint or violation."""

    def __init__(self, names, is_constrained):
        self.objectives = ["f1", "f2"] if "several" in names else ["value"]
        self.curve = "level" if "fit" in names else "residuals" if "residuals" in names else None
        self.is_constrained = is_constrained

    def outputs(self, values, level, **others):
        named = dict(zip(self.objectives, values or [None] * len(self.objectives), strict=True))
        if self.curve:
            named = {self.curve: values and [math.sqrt(values[0]), 0]}
        return named | ({"constraints": [level]} if self.is_constrained else {"violation": level}) | others

    def evaluation(self, values, level):
        if self.curve == "level":
            return self.outputs(values, level)
        told = {"constraints": [[level]]} if self.is_constrained else {"violations": level}
        if self.curve and values:
            return sk.Evaluation(residuals=[math.sqrt(values[0]), 0], **told)
        return sk.Evaluation([values or [None] * len(self.objectives)], **told)
