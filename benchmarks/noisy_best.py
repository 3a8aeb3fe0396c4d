"""How good the advice of a noisy run is, and how often its stated chances and errors come true.

Each run of `auto` has 48 evaluations, six at a time, of an invented experiment in `lab_problems.py`.
"""

import argparse

import numpy as np
from lab_problems import REPORTED, TUNING
from tabulate import tabulate

import swarmkit as sk
from swarmkit.space.encoding import Encoding

NEAR = 0.05
"""Designs near the data lie this share of each range from a result of the run's second half."""


def optimum(lab):
    """The best true value that keeps the limits, by ever closer random designs."""
    x, rng = lab.designs(20_000), np.random.default_rng(0)
    for spread in 0.1, 0.05, 0.02, 0.01, 0.005, 0:
        values = np.where(lab.keeps_limits(x), next(iter(lab.outputs(x).values())), -np.inf)
        best = x[[values.argmax()]]
        x = np.vstack((best, moved(lab, best.repeat(2000, axis=0), spread, rng)))
    return values.max()


def moved(lab, x, spread, rng):
    encoding = Encoding(sk.Space(lab.space), lab.require)
    steps = spread * encoding.width * rng.normal(size=x.shape)
    return encoding.decode(encoding.repair(encoding.encode(x) + steps))


def run(lab, seed, budget, at_once):
    """The finished optimizer, and the designs that it asked."""
    limits = [f"{name} >= {low}" for name, (low, _) in lab.limits.items() if low > -np.inf]
    limits += [f"{name} <= {high}" for name, (_, high) in lab.limits.items() if high < np.inf]
    goal = {"objectives": {next(iter(lab.noise)): "max"}, "limits": limits, "require": lab.require}
    optimizer = sk.Optimizer(
        lab.space, max_evaluations=budget, noisy=True, asynchronous=True, seed=seed, **goal
    )
    rng, asked = np.random.default_rng(seed), []
    while not optimizer.done:
        asked.append((batch := optimizer.ask(at_once)).x)
        optimizer.tell(batch, lab.measure(batch.x, rng))
    return optimizer, np.concatenate(asked)


def covered(lab, optimizer, x):
    """The share of the true outputs of these designs that lie within two errors of the prediction."""
    mean, error = optimizer.predict(x)
    return np.mean([np.abs(mean[name] - true) < 2 * error[name] for name, true in lab.outputs(x).items()])


def outcome(lab, optimizer, asked, anywhere, highest):
    best, rng = optimizer.best, np.random.default_rng(0)
    true = next(iter(lab.outputs(best.x).values())).item()
    near = moved(lab, rng.choice(asked[len(asked) // 2 :], 100), NEAR, rng)
    near = near[~(near[:, None] == asked).all(axis=2).any(axis=1)]
    return {
        "keeps its limits": lab.keeps_limits(best.x).item(),
        "stated chance": best.chance_feasible,
        "short of the optimum": 1 - true / highest,
        "results of it": (asked == best.x).all(axis=1).sum(),
        "estimate ± 2 errors": abs(best.estimate - true) < 2 * best.error,
        "predict, near": covered(lab, optimizer, near),
        "predict, anywhere": covered(lab, optimizer, anywhere),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=60)
    parser.add_argument("--evaluations", type=int, default=48)
    parser.add_argument("--at-once", type=int, default=6)
    parser.add_argument("--tuning", action="store_true", help="the problems that the models were tuned on")
    options, rows = parser.parse_args(), []
    for name, lab in (TUNING if options.tuning else REPORTED).items():
        anywhere, highest = lab.designs(200, seed=1), optimum(lab)
        runs = (run(lab, seed, options.evaluations, options.at_once) for seed in range(options.runs))
        outcomes = [outcome(lab, *one, anywhere, highest) for one in runs]
        rows.append({"problem": name} | {key: np.mean([one[key] for one in outcomes]) for key in outcomes[0]})
    print(tabulate(rows, "keys", "github", floatfmt=".3f"))


if __name__ == "__main__":
    main()
