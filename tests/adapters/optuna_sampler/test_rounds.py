"""A run by rounds, which is replayed from the trials and shared between processes."""

import json
import subprocess
import sys
import time
from collections import Counter

import numpy as np
import optuna
import pytest
from adapters.optuna_sampler.helpers import bowl, claims, journal, new_study, params, runs, solved
from running import ROOT
from study.helpers import wait_until

import swarmkit as sk
from swarmkit.adapters.optuna import SwarmkitSampler


@pytest.mark.parametrize("strategy", ["msa-ac", "tlbo", "lshade"])
def test_the_trials_are_the_strategys_own_candidates(strategy):
    study = solved(bowl, 100, strategy=strategy)
    [record], rows = runs(study), [list(one.values()) for one in params(study)]
    optimizer = sk.Optimizer([(-1, 3)] * 3, strategy, max_evaluations=100, seed=record["seed"], x0=rows[0])
    for trial, row in zip(study.trials, rows, strict=True):
        batch = optimizer.ask(1)
        assert batch.x[0].tolist() == row
        optimizer.tell(batch, [trial.value])


def test_hyperbands_brackets_share_one_run():
    def objective(trial):
        value = bowl(trial)
        for step in range(9):
            trial.report(value, step)
            if trial.should_prune():
                raise optuna.TrialPruned
        return value

    study = solved(objective, 60, pruner=optuna.pruners.HyperbandPruner(1, 9), study_name="brackets")
    assert len(runs(study)) == 1 and len(set(claims(study))) == 59


def test_the_strategy_learns_where_a_trial_with_a_fixed_parameter_really_was():
    seen = []

    class Watcher(sk.Strategy):
        population = 3

        def step(self, agents, search):
            seen.append(agents.x.tolist())
            return (yield search.uniform(3))

    study = new_study(9, Watcher())
    study.enqueue_trial({"x": 2, "y": 2, "z": 2})
    study.enqueue_trial({"y": 0.5})
    study.optimize(bowl, n_trials=4)
    assert seen == [[list(one.values()) for one in params(study)[:3]]]
    assert seen[0][0] == [2, 2, 2] and seen[0][1][1] == 0.5


def test_a_study_resumed_from_sqlite_with_no_seed_is_the_unbroken_one(tmp_path):
    strategy, storage = sk.get_strategy("msa", population=5), f"sqlite:///{tmp_path}/study.db"
    new_study(12, strategy, storage=storage, study_name="s").optimize(bowl, n_trials=7)
    study = optuna.load_study(study_name="s", storage=storage, sampler=SwarmkitSampler(strategy, n_trials=12))
    study.optimize(bowl, n_trials=5)
    assert params(study) == params(solved(bowl, 12, strategy=strategy))


def test_past_its_budget_a_new_run_starts_from_the_best_trials():
    study = solved(bowl, 150)
    before = study.best_trial
    study.optimize(bowl, n_trials=150)
    assert [record["trial"] for record in runs(study)] == [1, 150]
    assert runs(study)[1]["starts"][0] == before.number and study.best_value < before.value / 10


def test_trials_copied_from_another_study_are_starting_points():
    old, study = solved(bowl, 60), new_study(60)
    study.add_trials(old.trials[:0:-1][:30] + old.trials[:2])
    study.optimize(bowl, n_trials=5)
    assert runs(study)[-1]["trial"] == 32 and len(runs(study)[-1]["starts"]) == 15


def test_a_trial_that_never_ends_is_taken_over():
    study = new_study(60)
    study.optimize(bowl, n_trials=5)
    bowl(lost := study.ask())
    study.optimize(bowl, n_trials=54)
    assert params(study).count(lost.params) == 2 and len(set(claims(study))) > 50


def test_asking_past_the_round_gives_distinct_spare_points():
    study = new_study(500)
    for _ in range(20):
        for trial, value in [(trial, bowl(trial)) for trial in [study.ask() for _ in range(25)]]:
            study.tell(trial, value)
    assert len(claims(study)) < 450 and study.best_value < 1e-3
    assert len({tuple(one.values()) for one in params(study)[:200]}) == 200


def test_threads_share_one_run():
    def slow(trial):
        value = bowl(trial)
        time.sleep(0.001)
        return value

    study = new_study(100, sk.get_strategy("ssa", population=10))
    study.optimize(slow, n_trials=100, n_jobs=4)
    assert len(runs(study)) == 1 and len(set(claims(study))) > 30  # past the third round


def test_of_two_processes_that_claim_at_once_one_yields(tmp_path, monkeypatch):
    ours = new_study(50, storage=journal(tmp_path / "log"), study_name="s")
    theirs = new_study(50, storage=journal(tmp_path / "log"), study_name="s", load_if_exists=True)
    ours.optimize(bowl, n_trials=3)
    write = ours._storage.set_trial_system_attr

    def overtaken(*arguments):
        monkeypatch.undo()
        bowl(theirs.ask())
        write(*arguments)

    monkeypatch.setattr(ours._storage, "set_trial_system_attr", overtaken)
    bowl(ours.ask())
    assert len(set(claims(ours))) == len(claims(ours)) == 4


WORKER = """
import sys, optuna
from optuna.storages.journal import JournalFileBackend, JournalFileOpenLock, JournalStorage
from swarmkit.adapters.optuna import SwarmkitSampler
optuna.logging.set_verbosity(optuna.logging.ERROR)
sampler = SwarmkitSampler("lshade", n_trials=300, seed=1)
storage = JournalStorage(JournalFileBackend(sys.argv[1], JournalFileOpenLock(sys.argv[1])))
study = optuna.load_study(study_name="s", storage=storage, sampler=sampler)
study.optimize(lambda trial: sum((trial.suggest_float(name, -1, 3) - 2) ** 2 for name in "xyz"), n_trials=150)
"""


def test_processes_with_one_seed_share_the_work(tmp_path):
    study = new_study(300, storage=journal(tmp_path / "log"), study_name="s")
    with subprocess.Popen([sys.executable, "-c", WORKER, tmp_path / "log"]) as other:
        wait_until(lambda: study.get_trials(deepcopy=False) or other.poll() is not None)
        study.optimize(bowl, n_trials=150)
    assert other.returncode == 0
    # A candidate comes twice only where a worker was held up for long enough to seem dead.
    assert sum(count == 1 for count in Counter(claims(study)).values()) > 100
    assert np.median([trial.value for trial in study.trials[-30:]]) < 0.5  # about 6 for random points


def test_claims_that_come_with_another_studys_trials_answer_nothing():
    study = new_study(200, seed=2)
    study.optimize(bowl, n_trials=3)
    study.add_trials(solved(bowl, 60).trials)
    study.optimize(bowl, n_trials=20)
    assert params(study)[63:] == params(solved(bowl, 200, seed=2))[3:23]


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
@pytest.mark.parametrize("delay", [0, 15])
def test_the_strategy_gets_the_result_of_a_retry(delay):
    told = []

    class Watcher(sk.Strategy):
        population = 4

        def step(self, agents, search):
            told.append((search.iteration, agents.values.tolist()))
            return (yield search.uniform(4))

    study = new_study(60, Watcher())
    study.optimize(lambda trial: bowl(trial) / (trial.number != 6), 7 + delay, catch=ZeroDivisionError)
    optuna.storages.RetryHeartbeatStaleTrialCallback()(study, study.trials[6])
    study.optimize(bowl, n_trials=5)
    retry = study.trials[7 + delay]
    assert retry.params == study.trials[6].params and dict(told)[2][2] == retry.value


def stored_trials(name):
    return json.loads((ROOT / "tests" / "fixtures" / name).read_text())


def study_of(trials, sampler):
    study = optuna.create_study(sampler=sampler)
    distributions = dict.fromkeys("xyz", optuna.distributions.FloatDistribution(-1, 3))
    study.add_trials([optuna.create_trial(distributions=distributions, **trial) for trial in trials])
    return study


@pytest.mark.parametrize(
    ("strategy", "stored"),
    [("auto", stored_trials("optuna-v1.json")), ("lshade", stored_trials("optuna-v2.json")["in rounds"])],
    ids=["version 1", "version 2"],
)
def test_a_stored_study_goes_on_as_it_would_have(strategy, stored):
    study = study_of(stored[:25], SwarmkitSampler(strategy, n_trials=len(stored)))
    study.optimize(bowl, n_trials=len(stored) - 25)
    assert [trial.value for trial in study.trials] == pytest.approx([trial["value"] for trial in stored])


def test_a_stored_asynchronous_study_goes_on_from_its_results():
    stored = stored_trials("optuna-v2.json")["asynchronous"]
    study = study_of(stored, SwarmkitSampler(n_trials=40, seed=1))
    study.optimize(bowl, n_trials=4)  # too few for a run that began anew
    assert study.best_value < min(trial["value"] for trial in stored) / 2
