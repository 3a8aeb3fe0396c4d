from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.optimize import rosen

import swarmkit as sk

BOX = [(-2, 2)] * 4


def polished(objective=rosen, space=BOX, **options):
    return sk.minimize(
        objective,
        space,
        **{"polish": True, "strategy": "lshade", "max_evaluations": 1000, "seed": 0} | options,
    )


def searched(result):
    """The best trial before polish."""
    trials = [trial for trial in result.optimizer.trials if trial.origin == "asked"]
    return min(trials, key=lambda trial: (trial.violation, trial.value))


def bowl(x):
    return float(((x - 0.5) ** 2).sum())


@pytest.mark.parametrize("budget", [1, 2, 9, 15, 40, 101])
def test_polish_stays_within_the_budget_and_returns_the_best_point_seen(budget):
    seen = []
    result = polished(lambda x: seen.append(rosen(x)) or seen[-1], max_evaluations=budget)
    assert len(seen) == result.nfev <= budget
    assert result.fun == min(seen) == rosen(result.x)


@pytest.fixture(scope="module")
def usual():
    return polished()


def test_polish_finishes_what_the_search_began(usual):
    assert usual.polished and usual.fun < 1e-6 < 1e-2 < searched(usual).value
    assert usual.nfev == usual.optimizer.evaluations + usual.polish_nfev <= 1000


def test_a_point_that_is_not_better_is_not_kept():
    result = polished(lambda x: float(np.floor(x).sum()), max_evaluations=200)
    assert not result.polished and np.array_equal(result.x, result.optimizer.best.x)


def test_polish_ends_on_the_feasible_side_of_a_constraint():
    result = polished(np.sum, constraints=lambda x: x @ x - 1, max_evaluations=400)
    assert result.feasible and result.x @ result.x <= 1
    assert result.fun == pytest.approx(-2, abs=1e-7)


def test_polish_finds_feasibility_that_the_search_missed():
    line = {"type": "eq", "fun": lambda x: [x[0] - 3 * x[1], x[2] + x[3] - 0.3]}
    result = polished(bowl, constraints=line, equality_tolerance=1e-7, max_evaluations=400)
    assert searched(result).violation > 0
    assert result.feasible and result.success and result.x == pytest.approx([0.6, 0.2, 0.15, 0.15], abs=1e-5)


def test_a_descent_that_the_budget_cuts_short_still_ends_feasible():
    result = polished(np.sum, [(-2, 2)] * 10, constraints=lambda x: x @ x - 4, max_evaluations=120)
    assert result.feasible and result.polish_nfev == 60
    assert -2 * np.sqrt(10) + 1e-6 < result.fun < searched(result).value - 1


def test_spare_budget_goes_into_starts_in_other_valleys():
    def two_valleys(x):
        return min((x[0] - 1.9) ** 2 * 400 + 1, x[0] ** 2 + 0.999)

    class Stay(sk.Strategy):
        def start(self, search):
            return (yield np.array([[1.9]]))

        def step(self, state, search):
            return (yield np.array([[1.9]]))

    assert polished(two_valleys, [(-2, 2)], strategy=Stay(), max_evaluations=3000).fun == pytest.approx(0.999)


def test_polish_maximises_and_moves_logs_and_integers():
    space = {
        "rate": sk.Real(1e-9, 1, log=True),
        "n": sk.Integer(0, 12),
        "kind": sk.Choice(["a"]),
        "fixed": (2, 2),
    }
    result = polished(
        lambda p: 5 - (np.log10(p["rate"]) + p["n"] / 2) ** 2 - (p["n"] - 7) ** 2,
        space,
        maximize=True,
        strategy="random",
        max_evaluations=200,
    )
    assert result.params == {"rate": pytest.approx(10**-3.5, rel=1e-4), "n": 7, "kind": "a", "fixed": 2}
    assert result.fun == pytest.approx(5)


def test_a_budget_of_iterations_is_polished_too():
    assert polished(bowl, max_evaluations=None, max_iterations=2).fun < 1e-10


def test_workers_share_the_differences_without_changing_the_result():
    short = {"max_evaluations": 100}
    with ThreadPoolExecutor(3) as pool:
        assert np.array_equal(polished(workers=pool, **short).x, polished(**short).x)


@pytest.mark.parametrize("constraints", [(), lambda x: x[1] - 1])
def test_failures_during_polish_are_stepped_around(constraints):
    def fragile(x):
        return 1 / 0 if x[0] > 0.45 else bowl(x)

    result = polished(fragile, on_error="fail", constraints=constraints, max_evaluations=120)
    assert result.x[0] <= 0.45 and result.polished


def test_an_interrupt_during_polish_keeps_the_work(usual):
    seen = []

    def interrupted(x):
        if len(seen) == 800:
            raise KeyboardInterrupt
        seen.append(rosen(x))
        return seen[-1]

    with pytest.raises(KeyboardInterrupt) as caught:
        polished(interrupted)
    partial = caught.value.partial_result
    assert (partial.nfev, partial.fun) == (800, min(seen)) and partial.fun < searched(partial).value
    resumed = polished(study=partial.optimizer, strategy="auto")
    assert (resumed.fun, resumed.nfev) == (usual.fun, usual.nfev)


def test_the_same_call_goes_on_with_a_study(tmp_path):
    first, again = (polished(bowl, max_evaluations=30, study=tmp_path / "run.db") for _ in range(2))
    assert first.polished and (first.fun, first.nfev) == (again.fun, again.nfev)


def test_a_finished_run_is_polished_only_with_more_budget():
    run = polished(bowl, polish=False, max_evaluations=200).optimizer
    assert "no room" in polished(bowl, study=run, strategy="auto", max_evaluations=200).message
    assert polished(bowl, study=run, strategy="auto", max_evaluations=260).fun < 1e-10


@pytest.mark.parametrize("options", [{"noisy": True}, {"objectives": 2, "strategy": "nsga2"}])
def test_polish_is_refused_where_it_cannot_work(options):
    with pytest.raises(sk.InputError, match="polish needs"):
        polished(**options)
