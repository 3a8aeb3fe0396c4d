"""Invented experiments with noise and limits, whose truth is known.

The model's priors and the noisy search were tuned on those in `TUNING`, and not on those in `REPORTED`.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import swarmkit as sk


class Lab(NamedTuple):
    space: dict
    truth: Callable
    """From columns of settings to the outputs. The first is to be maximised. An option is its position."""
    noise: dict
    """The deviation of each output's scatter."""
    limits: dict
    """The low and the high limit, by output."""
    require: tuple = ()
    relative: bool = False
    """Is the scatter a share of the true value?"""

    def outputs(self, x):
        return dict(zip(self.noise, self.truth(*np.atleast_2d(x).T), strict=True))

    def measure(self, x, rng):
        return {
            name: true + self.noise[name] * (true if self.relative else 1) * rng.normal(size=len(true))
            for name, true in self.outputs(x).items()
        }

    def keeps_limits(self, x):
        true = self.outputs(x)
        kept = [(low <= true[name]) & (true[name] <= high) for name, (low, high) in self.limits.items()]
        return np.all(kept, axis=0)

    def designs(self, count, seed=0):
        options = {"max_evaluations": count, "require": self.require, "noisy": True, "seed": seed}
        return sk.Optimizer(self.space, sk.get_strategy("random", population=count), **options).ask().x


def by_option(option, *values):
    return np.array(values)[option.astype(int)]


def adhesive(cure, epoxy, rubber, silica, hardener):
    peel = 40 - ((cure - 135) / 14) ** 2 - ((epoxy - 60) / 6) ** 2 - ((rubber - 24) / 4.5) ** 2
    sag = 1 + 0.12 * rubber + 0.02 * np.maximum(cure - 110, 0)
    return peel + by_option(hardener, -3, 0, 3), sag + by_option(hardener, -0.2, 0, 0.3)


def reaction(heat, minutes, loading):
    """The wanted product forms, and then decays into an impurity."""
    forming = 0.03 * loading**0.7 * np.exp((heat - 70) / 22)
    decaying = 0.004 * np.exp((heat - 70) / 14)
    left = np.exp(-forming * minutes)
    product = forming / (forming - decaying) * (np.exp(-decaying * minutes) - left)
    return 100 * product, 100 * (1 - left - product) + 1.5 * loading


def film(speed, anneal, additive, humidity):
    """One high peak, and a lower one."""
    first = (speed - 0.7) ** 2 * 7 + (anneal - 0.65) ** 2 * 10 + (additive - 0.3) ** 2 * 4
    second = (speed - 0.2) ** 2 * 9 + (anneal - 0.25) ** 2 * 6 + (additive - 0.7) ** 2 * 5
    efficiency = (20 * np.exp(-first) + 12 * np.exp(-second)) * (1 - 0.2 * humidity)
    return efficiency, 10 + 14 * speed * anneal + 3 * np.sin(3 * additive)


def buffer(acid, base, salt, polymer):
    ph = 7 + 2.5 * np.tanh(2.5 * (base - acid))
    stability = 50 + 25 * base - 30 * (acid - 0.3) ** 2 - 40 * (salt - 0.4) ** 2 + 20 * np.sqrt(polymer)
    return stability, ph, 2 + 12 * polymer**2 + 3 * salt * polymer


def fermentation(sugar, ph, heat, feed, strain):
    growth = (
        sugar / (8 + sugar + sugar**2 / 120) * np.exp(-(((ph - 6.2) / 1.3) ** 2) - ((heat - 33) / 8) ** 2)
    )
    titre = 30 * growth * (0.5 + feed / (1 + feed)) * by_option(strain, 1, 0.8, 1.15)
    return titre, 0.5 + 0.03 * sugar * feed**0.7 * by_option(strain, 1, 0.7, 1.2)


def tablet(binder, starch, lactose, force):
    hardness = 40 + 3 * binder + 55 * force / (force + 9) - 0.5 * starch + 0.04 * binder * force
    release = 100 / (1 + np.exp((binder - 0.45 * starch + 0.25 * force - 11) / 4))
    return hardness, release, 0.3 + 1.5 * np.exp(-force / 7) + 0.015 * starch


def printing(nozzle, speed, layer, infill, fan, bed):
    """The fan and the bed hardly matter."""
    bonding = np.exp(-(((nozzle - 205 - 0.3 * speed) / 35) ** 2))
    strength = 55 * bonding * (infill / 100) ** 0.5 * (1.1 - layer) + 0.005 * bed
    return strength, 40 * (30 + infill) / (speed * layer * 10) ** 0.8 / 10 + 0.002 * fan


def plating(current, bath, stirring):
    """A curved ridge, and a limit that does not bind."""
    gloss = (
        90 - 60 * (bath - 0.2 - 0.8 * current**2) ** 2 - 25 * (current - 0.6) ** 2 + 4 * np.sin(4 * stirring)
    )
    return gloss, 2 + 5 * current**2 + bath


INF = np.inf
TUNING = {
    "adhesive": Lab(
        {
            "cure": sk.Real(60, 180, step=5),
            "epoxy": sk.Real(35, 85, step=1),
            "rubber": sk.Real(0, 35, step=1),
            "silica": sk.Real(5, 45, step=1),
            "hardener": sk.Choice(["amine", "thiol", "anhydride"]),
        },
        adhesive,
        {"peel": 1.5, "sag": 0.3},
        {"sag": (-INF, 4.05)},
        ("epoxy + rubber + silica == 100",),
    ),
    "reaction": Lab(
        {"heat": (30, 110), "minutes": sk.Real(5, 240, log=True), "loading": (0.2, 5)},
        reaction,
        {"product": 2.5, "impurity": 1.0},
        {"impurity": (-INF, 8)},
    ),
    "film": Lab(
        dict.fromkeys(["speed", "anneal", "additive", "humidity"], (0, 1)),
        film,
        {"efficiency": 0.7, "roughness": 0.6},
        {"roughness": (-INF, 17)},
    ),
    "buffer": Lab(
        dict.fromkeys(["acid", "base", "salt", "polymer"], (0, 1)),
        buffer,
        {"stability": 2, "ph": 0.15, "viscosity": 0.5},
        {"ph": (6.5, 7.5), "viscosity": (-INF, 7)},
    ),
}
REPORTED = {
    "fermentation": Lab(
        {
            "sugar": (5, 100),
            "ph": (4.5, 8),
            "heat": (22, 42),
            "feed": (0, 4),
            "strain": sk.Choice(list("ABC")),
        },
        fermentation,
        {"titre": 0.06, "acetate": 0.08},
        {"acetate": (-INF, 1.8)},
        relative=True,
    ),
    "tablet": Lab(
        {"binder": (1, 15), "starch": (2, 25), "lactose": (60, 97), "force": sk.Real(4, 30, step=1)},
        tablet,
        {"hardness": 3, "release": 3, "friability": 0.06},
        {"release": (80, INF), "friability": (-INF, 0.75)},
        ("binder + starch + lactose == 100",),
    ),
    "printing": Lab(
        {
            "nozzle": sk.Integer(180, 260),
            "speed": (20, 120),
            "layer": sk.Real(0.1, 0.4, step=0.02),
            "infill": (10, 100),
            "fan": (0, 100),
            "bed": (40, 100),
        },
        printing,
        {"strength": 1.5, "hours": 0.4},
        {"hours": (-INF, 6)},
    ),
    "plating": Lab(
        dict.fromkeys(["current", "bath", "stirring"], (0, 1)),
        plating,
        {"gloss": 1.5, "stress": 0.3},
        {"stress": (-INF, 6)},
    ),
}
