"""A run that `minimize` goes on with must have its columns in the order in which results come."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import swarmkit as sk

SPACE = {"a": (0, 1), "b": (10, 11)}
SWAPPED = {"b": (10, 11), "a": (0, 1)}
GOALS = {"mass": "min", "cost": "min"}


class Beam(sk.Problem):
    space, objectives, multi_objective = SPACE, tuple(GOALS), True

    def evaluate(self, X):
        return sk.Evaluation(X)


def new_run(space=SPACE, **options):
    return sk.Optimizer(space, "nsga2", max_evaluations=4, **options)


def test_a_run_takes_its_own_settings_again():
    run = new_run(objectives=GOALS, require="a + b <= 12")
    for rules in ("a + b <= 12", ["a + b <= 12"]):
        sk.minimize(lambda p: (p["a"], p["b"]), SWAPPED, study=run, objectives=GOALS, require=rules)
    assert [one.values for one in run.trials] == [(one.params["a"], one.params["b"]) for one in run.trials]
    assert run.done


@pytest.mark.parametrize("stored", [False, True])
@pytest.mark.parametrize(("objective", "options"), [(dict.values, {"objectives": GOALS}), (Beam(), {})])
def test_a_run_with_its_objectives_in_another_order_is_refused(tmp_path, stored, objective, options):
    run = sk.Study.create(tmp_path / "s.db", SPACE, "nsga2", max_evaluations=4, objectives=["cost", "mass"])
    where = {"study": run.path, "strategy": "nsga2"} if stored else {"study": run}
    with pytest.raises(sk.InputError, match="objectives"):
        sk.minimize(objective, SPACE, **where, **options)
    assert run.evaluations == 0


@pytest.mark.parametrize("options", [{"objectives": ["cost", "mass"]}, {"space": SWAPPED}])
def test_a_problem_is_not_run_with_its_columns_in_another_order(options):
    with pytest.raises(sk.InputError, match="give both the same order"):
        sk.minimize(Beam(), max_evaluations=4, **options)


@pytest.mark.parametrize("options", [{"vectorized": True}, {"constraints": LinearConstraint([[1, 0]], ub=1)}])
def test_functions_of_arrays_need_the_runs_order_of_variables(options):
    with pytest.raises(sk.InputError, match="give both the same order"):
        sk.minimize(np.asarray, SWAPPED, study=new_run(objectives=2), **options)


def test_a_problem_goes_on_with_a_run_that_renames_its_variables_but_not_with_another_problems():
    renamed = new_run({"p": (0, 1), "q": (10, 11)}, objectives=GOALS)
    assert sk.minimize(Beam(), study=renamed).nfev == 4
    with pytest.raises(sk.InputError, match=r"'c'.*'b'.*start a new run"):
        sk.minimize(Beam(), study=new_run({"a": (0, 1), "c": (10, 11)}, objectives=GOALS))
    with pytest.raises(sk.InputError, match=r"'loss'.*'cost'.*start a new run"):
        sk.minimize(Beam(), study=new_run(objectives=["mass", "loss"]))


def test_polish_leaves_auto_nine_tenths_of_the_budget():
    result = sk.minimize(lambda p: p["a"], SPACE, max_evaluations=80, polish=True, target=9)
    assert result.optimizer.max_evaluations == 72
