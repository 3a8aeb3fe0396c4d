"""`auto` against Optuna's TPE where variables exist only under a condition, after 40 evaluations.

`auto` runs once with `when=`, and once as an Optuna sampler, which infers the conditions. A cell is the
median of the best losses, and the chance that a run beats one of TPE with the same seed. Ties count half.
"""

import argparse

import numpy as np
import optuna
from conditional_problems import PROBLEMS

import swarmkit as sk
from swarmkit.adapters.optuna import SwarmkitSampler
from swarmkit.space.space import with_conditions

BUDGET = 40


def declared(problem, seed):
    def loss(params):
        return problem.loss({name: value for name, value in params.items() if value is not None}, seed)

    options = {"when": problem.when, "max_evaluations": BUDGET, "asynchronous": True, "seed": seed}
    return sk.minimize(loss, problem.variables, **options).fun


def in_optuna(sampler, problem, seed):
    space = with_conditions(sk.Space(problem.variables), problem.when)

    def loss(trial):
        row = space.bounds[:, 0]
        for column, (name, one) in enumerate(space.items()):
            if space.params(row)[name] is None:
                continue
            if isinstance(one, sk.Choice):
                row[column] = one.options.index(trial.suggest_categorical(name, one.options))
            else:
                suggest = trial.suggest_int if isinstance(one, sk.Integer) else trial.suggest_float
                row[column] = suggest(name, one.low, one.high, log=one.log)
        return problem.loss(trial.params, seed)

    study = optuna.create_study(sampler=sampler)
    study.optimize(loss, BUDGET)
    return study.best_value


SOLVERS = {
    "TPE": lambda problem, seed: in_optuna(optuna.samplers.TPESampler(seed=seed), problem, seed),
    "auto": declared,
    "auto in Optuna": lambda problem, seed: in_optuna(
        SwarmkitSampler(n_trials=BUDGET, seed=seed), problem, seed
    ),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=100)
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.runs)
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    print("| problem |", " | ".join(SOLVERS), "|\n|" + " --- |" * (len(SOLVERS) + 1))
    for name, problem in PROBLEMS.items():
        peer, *ours = (np.array([solve(problem, seed) for seed in seeds]) for solve in SOLVERS.values())
        cells = [f"{np.median(one):.3g} ({np.mean(np.sign(peer - one) + 1) / 2:.0%})" for one in ours]
        print(f"| {name} | {np.median(peer):.3g} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
