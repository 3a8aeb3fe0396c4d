"""Studies and objectives that the sampler's tests share."""

from types import SimpleNamespace

import optuna

import swarmkit as sk
from swarmkit.adapters.optuna import SwarmkitSampler

optuna.logging.set_verbosity(optuna.logging.ERROR)


class Recorder(sk.SteadyStrategy):
    """Draws at random, and notes what it was shown."""

    multi_objective = True
    log = SimpleNamespace(results=[], searches=[])

    def propose(self, state, count, search):
        self.log.searches.append((search.evaluations, search.max_evaluations, search.pending.tolist()))
        return search.uniform(count), state

    def update(self, state, results, search):
        self.log.results += zip(
            results.x.tolist(), results.values.tolist(), results.constraints.tolist(), strict=True
        )
        return state


def bowl(trial):
    """Random search gets below 0.01 about once in 20,000 trials."""
    return sum((trial.suggest_float(name, -1, 3) - 2) ** 2 for name in "xyz")


def new_study(n_trials, strategy="lshade", seed=1, asynchronous=None, **options):
    sampler = SwarmkitSampler(strategy, n_trials=n_trials, seed=seed, asynchronous=asynchronous)
    return optuna.create_study(sampler=sampler, **options)


def solved(objective, n_trials=400, **options):
    study = new_study(n_trials, **options)
    study.optimize(objective, n_trials=n_trials, catch=ZeroDivisionError)
    return study


def params(study):
    return [trial.params for trial in study.trials]


def claims(study):
    return [tuple(claim[:2]) for trial in study.trials if (claim := trial.system_attrs.get("swarmkit:claim"))]


def runs(study):
    return [record for trial in study.trials if (record := trial.system_attrs.get("swarmkit:run"))]


def journal(path):
    lock = optuna.storages.journal.JournalFileOpenLock(str(path))  # the default needs symbolic links
    return optuna.storages.JournalStorage(optuna.storages.journal.JournalFileBackend(str(path), lock))
