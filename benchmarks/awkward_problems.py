"""Seeded problems that are awkward in one or two ways, and use a random mix of the optimizer's options.

A problem is a landscape on the unit cube. Its families change how the variables and results are scaled and
reported, and its features what the run is told.
"""

import numpy as np

import swarmkit as sk

FAMILIES = (
    "tiny values",
    "huge values",
    "offset values",
    "tiny box",
    "huge box",
    "narrow box far from zero",
    "plateaus",
    "mostly failing",
    "failures as huge values",
    "nothing feasible",
    "rounded",
    "lost results",
)
FEATURES = {  # and the chance of each
    "integers": 0.3,
    "choices": 0.2,
    "conditions": 0.15,
    "rules": 0.25,
    "limits": 0.3,
    "fit": 0.2,
    "noise": 0.12,
    "objectives": 0.15,
    "maximize": 0.2,
    "asynchronous": 0.4,
}
SIZES = {  # variables, evaluations: the chance. The last three outlast the models, and reach every stage.
    ((1, 6), (15, 40)): 0.8,
    ((7, 30), (20, 40)): 0.08,
    ((1, 3), (500, 700)): 0.09,
    ((2, 3), (1300, 2000)): 0.015,
    ((21, 24), (500, 900)): 0.015,
}
LANDSCAPES = {
    "bowl": lambda z: z @ z,
    "valley": lambda z: z**2 @ np.geomspace(1, 1e3, len(z)) / 30,
    "cone": lambda z: np.abs(z).sum(),
    "ripples": lambda z: z @ z + 0.05 * (1 - np.cos(25 * z)).sum(),
}
RULES = ("{} + {} <= 1.1", "{} + {} == 1", "({} - 0.5)**2 + ({} - 0.5)**2 <= 0.16", "{} <= 0.3 or {} >= 0.6")
TIMES = np.linspace(0, 1, 12)


class AwkwardProblem:
    """The problem with this number. `space` and `options` are the arguments of an `Optimizer`."""

    def __init__(self, number):
        self.number, rng = number, np.random.default_rng(number)
        self.family = FAMILIES[number % len(FAMILIES)]
        self.traits = {self.family} | {name for name, chance in FEATURES.items() if rng.random() < chance}
        if rng.random() < 0.3:
            self.traits.add(str(rng.choice(FAMILIES)))
        if "nothing feasible" in self.traits:
            self.traits.add("limits")
        if "fit" in self.traits:
            self.traits -= {"objectives", "maximize"}
        sizes = list(SIZES)[rng.choice(len(SIZES), p=list(SIZES.values()))]
        self.dim, self.budget = (int(rng.integers(low, high + 1)) for low, high in sizes)
        self.workers = int(rng.choice((1, 3, 8))) if "asynchronous" in self.traits else None

        self.landscape = str(rng.choice(list(LANDSCAPES)))
        self.optima = rng.uniform(-0.05, 1.05, (2, self.dim))
        self.rotation = np.linalg.qr(rng.normal(size=(self.dim, self.dim)))[0]
        if rng.random() < 0.4:
            self.rotation = np.eye(self.dim)
        self.normal = rng.normal(size=self.dim) / np.sqrt(self.dim)
        self.scale, self.offset = self._scale_of_values(rng)
        self.digits = int(rng.integers(2, 7))
        self.space = {f"x{index}": self._variable(index, rng) for index in range(self.dim)}
        self.options = self._options(rng)

        sample = rng.random((200, self.dim))
        self.typical = np.median([self.true_values(u) for u in sample], axis=0)
        self.failing_from, self.huge_from = np.quantile([self._remoteness(u) for u in sample], (0.2, 0.6))
        self.fails_at_random = rng.random() < 0.3

    def __str__(self):
        traits = ", ".join(sorted(self.traits))
        return f"{self.number}: {self.landscape}, {self.dim} variables, {self.budget} evaluations; {traits}"

    def _scale_of_values(self, rng):
        largest = 140 if "fit" in self.traits else 290  # the squares of residuals must stay finite
        scale, offset = 1.0, 0.0
        if "tiny values" in self.traits:
            scale = 10.0 ** -rng.integers(8, largest)
        if "huge values" in self.traits:
            scale = 10.0 ** rng.integers(8, largest)
        if "offset values" in self.traits:
            offset = rng.choice((-1, 1)) * 10.0 ** rng.integers(3, 11)
        return float(scale), float(offset)

    def _variable(self, index, rng):
        if "choices" in self.traits and index == self.dim - 1:
            return sk.Choice([f"option {number}" for number in rng.permutation(rng.integers(2, 7))])
        if "integers" in self.traits and rng.random() < 0.5:
            return sk.Integer(0, int(rng.choice((1, 4, 30, 10**6))))
        low, width = rng.uniform(-1, 1), rng.uniform(1, 10)
        if "narrow box far from zero" in self.traits:
            low *= 10.0 ** rng.integers(5, 11)
        size, exponents = 1.0, (6, 12, 30, 30 if "rules" in self.traits else 100)  # rules refuse 1e100
        if "tiny box" in self.traits:
            size = 10.0 ** -rng.choice(exponents)
        if "huge box" in self.traits:
            size = 10.0 ** rng.choice(exponents)
        return sk.Real(float(low * size), float((low + width) * size))

    def _options(self, rng):
        traits = self.traits
        options = {"max_evaluations": self.budget, "noisy": "noise" in traits}
        options["asynchronous"] = "asynchronous" in traits
        shares = {
            name: f"({name} - {variable.low!r}) / {variable.high - variable.low!r}"
            for name, variable in self.space.items()
            if isinstance(variable, sk.Real)
        }
        first, last = "x0", f"x{self.dim - 1}"
        if "conditions" in traits and first != last:
            switch = self.space[last]
            if isinstance(switch, sk.Choice):
                options["when"] = {first: f"{last} != 'option 0'"}
            else:
                options["when"] = {first: f"{last} >= {switch.low + 0.4 * (switch.high - switch.low)!r}"}
            shares.pop(first, None)
        if "rules" in traits and len(shares) > 1:
            options["require"] = [str(rng.choice(RULES)).format(*shares.values())]
        if "limits" in traits:
            options["limits"] = ["load <= 0"]
        sense = "max" if "maximize" in traits else "min"
        if "fit" in traits:
            options["fit"] = {"curve": self._reported(self._curve(self.optima[0]))}
        elif "objectives" in traits:
            options["objectives"] = {"value": sense, "other": "min"}
        else:
            options["maximize"] = sense == "max"
        return options

    def in_unit_cube(self, params):
        """A design's coordinates from 0 to 1. A variable that does not exist counts as 0.5."""
        u = np.full(self.dim, 0.5)
        for index, (name, variable) in enumerate(self.space.items()):
            if params[name] is None:
                continue
            if isinstance(variable, sk.Choice):
                u[index] = (int(params[name].split()[1]) + 0.5) / len(variable.options)
            else:
                u[index] = (params[name] - variable.low) / (variable.high - variable.low)
        return u

    def true_values(self, u):
        """The objectives, to be minimised, before they are scaled, rounded or given noise."""
        if "fit" in self.traits:
            return np.array([((self._curve(u) - self._curve(self.optima[0])) ** 2).sum()])
        count = 2 if "objectives" in self.traits else 1
        landscape = LANDSCAPES[self.landscape]
        return self._stepped([landscape(self.rotation @ (u - optimum)) for optimum in self.optima[:count]])

    def true_load(self, u):
        """The output that has a limit of 0."""
        if "nothing feasible" in self.traits:
            return 0.1 + ((u - self.optima[1]) ** 2).mean()
        return self.normal @ (u - 0.5) + ((u - 0.5) ** 2).mean() - 0.05 if "limits" in self.traits else 0.0

    def result(self, params, rng):
        """What the simulator reports: a dict of outputs, or `None` for a failure."""
        u, traits = self.in_unit_cube(params), self.traits
        if "mostly failing" in traits and self._fails(u, rng):
            return None
        noise = 0.03 if "noise" in traits else 0.0
        if "fit" in traits:
            outputs = {"curve": self._reported(self._curve(u) + noise * rng.normal(size=len(TIMES)))}
        else:
            values = self.true_values(u)
            values = self._reported(values + noise * self.typical * rng.normal(size=len(values)))
            outputs = dict(zip(("value", "other"), values.tolist(), strict=False))
        if "failures as huge values" in traits and self._remoteness(u) > self.huge_from:
            outputs = {name: np.full(np.shape(output), 1e300)[()] for name, output in outputs.items()}
        if "maximize" in traits:
            outputs["value"] *= -1
        if "limits" in traits:
            outputs["load"] = self.scale * (self.true_load(u) + noise * rng.normal())
        return outputs

    def _curve(self, u):
        rates = np.cos(np.outer(3 * TIMES, 1 + np.arange(self.dim))) / np.sqrt(self.dim)
        return self._stepped(np.exp(rates @ self.rotation @ (u - 0.5)))

    def _stepped(self, numbers):
        return np.floor(np.multiply(numbers, 8)) / 8 if "plateaus" in self.traits else np.array(numbers)

    def _reported(self, numbers):
        numbers = self.scale * (numbers + self.offset)
        if "rounded" in self.traits:
            return np.array([float(f"{number:.{self.digits}g}") for number in numbers])
        return numbers

    def _remoteness(self, u):
        """The simulator works best between the two optima."""
        return np.abs(u - self.optima.mean(axis=0)).mean()

    def _fails(self, u, rng):
        return rng.random() < 0.7 if self.fails_at_random else self._remoteness(u) > self.failing_from
