import attrs
import numpy as np
import pytest

import swarmkit as sk
from swarmkit.comparisons.execution import worker
from swarmkit.comparisons.execution.scheduler import RunScheduler
from swarmkit.comparisons.experiment.planning import plan


class Patchy(sk.Problem):
    """It has ties, whole numbers, infinite violations, and failures with and without a violation."""

    def __init__(self):
        self.space = {"a": (-5, 5), "b": sk.Integer(-5, 5)}

    def evaluate(self, X):
        a, b = X.T
        violations = np.where(b == -5, np.inf, np.maximum(b, 0))
        return sk.Evaluation(np.where(a > 0, np.nan, np.round(a * a)), violations)


class Barren(Patchy):
    """Most first populations fail whole, and the values that there are all tie."""

    def evaluate(self, X):
        return sk.Evaluation(np.where(X[:, 0] < 4.3, np.nan, 1))


@pytest.mark.parametrize("strategy", ["msa-ac", "msa", "tlbo", "fa", "ssa", "da", "mvo"])
@pytest.mark.parametrize(
    "problem", ["f7", "hvdc9-vd", Patchy(), Barren()], ids=["noisy", "grid", "patchy", "barren"]
)
def test_the_runs_are_those_of_an_optimizer(strategy, problem, monkeypatch):
    strategies = [{"name": strategy, "parameters": {"population": 7}}]
    experiment = plan("quick", strategies, [{"name": problem, "iterations": 12}], runs=3, seed=1)
    bundle = RunScheduler(experiment, experiment.setup, []).next_bundle(1)
    bundle = attrs.evolve(bundle, numbers=(1, 2, 3))
    monkeypatch.setattr(type(bundle.problem), "verify", lambda self, x: None)

    def runs(lockstep):
        monkeypatch.setattr(worker, "is_ours", lambda thing: lockstep)
        return [attrs.asdict(attrs.evolve(run, seconds=0)) for run in worker.run_bundle(bundle)]

    expected = runs(lockstep=False)
    assert all(run["evaluations"] for run in expected)
    monkeypatch.delattr(sk.Optimizer, "ask")
    np.testing.assert_equal(runs(lockstep=True), expected)
