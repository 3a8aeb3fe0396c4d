import contextlib
import math
import random
import re
from pathlib import Path

import numpy as np
import pytest
from clusters import Cluster

import swarmkit as sk
from swarmkit.comparisons import compare
from swarmkit.comparisons.experiment.entries import with_parameters
from swarmkit.comparisons.experiment.toml_reader import read_experiment
from swarmkit.comparisons.experiment.toml_writer import experiment_text
from swarmkit.comparisons.rivals import minion, scipy
from swarmkit.comparisons.storage.folder import read_folder

RIVALS = """
import os
from pathlib import Path

import numpy as np

Path(__file__).with_name("imported").touch()


def climb(objective, bounds, max_evaluations, seed, step=0.1):
    '''Hill climbing.'''
    x = np.random.uniform(*bounds.T)
    value = objective(x)
    while True:
        trial = x + step * np.random.randn(len(x))
        if (found := objective(trial)) < value:
            x, value = trial, found


def dies(objective, bounds, max_evaluations, seed):
    if seed % 2:
        os._exit(3)
    objective(bounds.mean(axis=1))
"""
F1 = [{"name": "f1-shifted", "options": {"dim": 2}}]


@pytest.fixture
def rivals():
    Path("rivals.py").write_text(RIVALS)


class Logged(sk.Problem):
    """Its least value is infeasible, and it fails in a part of the box."""

    def __init__(self):
        self.space, self.rows, self.feasible_values = [(-5, 5), (2, 2), (-5, 5)], [], []

    def evaluate(self, X):
        values = np.where(X[:, 2] > 4, np.nan, (X**2).sum(axis=1))
        violations = np.maximum(1 - X[:, 0], 0)
        self.rows += X.tolist()
        self.feasible_values += np.where(violations == 0, values, np.nan).tolist()
        return sk.Evaluation(values, violations)


@pytest.mark.parametrize(
    "name",
    [*(f"scipy:{one}" for one in scipy.ALGORITHMS), *(f"minion:{one}" for one in minion.ALGORITHMS)],
)
def test_a_librarys_optimizer_spends_the_budget_exactly_and_repeats(name, stored, capfd):
    if name.startswith("minion"):
        pytest.importorskip("minionpy")
    problem, again = Logged(), Logged()
    (run,) = stored(name, [problem], runs=1, evaluations=47)
    stored(name.upper(), [again], runs=1, evaluations=47, out="again")
    assert (run.strategy, run.evaluations, len(problem.rows)) == (name, 47, 47)
    assert problem.rows == again.rows and np.abs(problem.rows).max() <= 5
    marks = np.array(read_folder(Path("out"))[0].problems["Logged"].marks)
    np.testing.assert_equal(run.curve, np.fmin.accumulate(problem.feasible_values)[marks - 1])
    if run.feasible:
        assert run.value == run.curve[-1] == (run.x**2).sum()
    printed, errors = capfd.readouterr()
    # The Fortran COBYLA of SciPy 1.15 reports the exception with which we stop it.
    assert not printed and not re.sub(r"capi_return is NULL\s+Call-back .*cobyla.* failed\.\s+", "", errors)


@pytest.mark.parametrize("name", ["minion:NL-SHADE-RSP", "minion:NLSHADE_LBC"])
def test_a_budget_far_below_the_population_does_not_crash_minionpy(name, stored):
    pytest.importorskip("minionpy")
    assert [run.evaluations for run in stored(name, "f9", evaluations=7)] == [7, 7]


def test_a_rival_sees_our_ranking_as_numbers_and_its_own_answer_counts_for_nothing(stored):
    seen = []

    def solve(objective, bounds, max_evaluations, seed):
        assert (bounds.tolist(), max_evaluations) == ([[-5, 5]] * 2, 60) and 0 < seed < 2**31
        seen.extend([objective([1, 0]), objective([9, 0]), *objective([[0.5, 3], [0, 0], [3, 5]])])
        return [0, 0], -1e9

    (run,) = stored([solve], [Logged()], runs=1)
    assert seen == [5, 29, 1.5e20, 2e20, 1e100]
    assert (run.strategy, run.value, run.x.tolist(), run.evaluations) == ("solve", 5, [1, 2, 0], 5)


def test_a_rival_that_stops_early_is_named_and_library_rivals_are_no_default_reference():
    def lazy(objective, bounds, *_):
        objective(bounds[:, 0])

    text = " ".join(str(compare([lazy, "scipy:direct"], F1, evaluations=30, runs=2, workers=1)).split())
    assert "lazy stopped with over 5% of the budget unspent" in text and "lazy has place 2" in text


def test_the_budget_holds_inside_a_batch_and_against_a_rival_that_catches_exceptions(stored):
    def greedy(objective, bounds, *_):
        for _ in range(100):
            with contextlib.suppress(BaseException):
                objective(np.ones((25, len(bounds))))

    problem = Logged()
    assert stored([greedy], [problem], runs=1)[0].evaluations == len(problem.rows) == 60


def test_a_rival_moves_coordinates_and_the_problem_gets_designs(stored):
    class Mixed(sk.Problem):
        space = sk.Space({"n": sk.Integer(1, 5), "r": sk.Real(1e-3, 10, log=True)})

        def evaluate(self, X):
            assert (X[:, 0] % 1 == 0).all()
            return sk.Evaluation((X[:, 0] - 3) ** 2 + np.log(X[:, 1] / 0.01) ** 2)

    (run,) = stored("scipy:differential_evolution", [Mixed()], runs=1, evaluations=400)
    assert run.x.tolist() == [3, pytest.approx(0.01, rel=0.05)]


def test_slsqp_gets_the_separate_constraints(stored):
    (run,) = stored("scipy:SLSQP", "three-bar-truss", runs=1, evaluations=200)
    assert run.feasible and run.value == pytest.approx(263.8958, rel=1e-3)


@pytest.mark.parametrize("name", ["scipy:direct", "minion:NLSHADE_RSP"])
def test_the_problems_exception_and_ctrl_c_pass_through_compiled_code(name, stored):
    pytest.importorskip("minionpy")

    class Raises(Logged):
        error = ZeroDivisionError("no luck")

        def evaluate(self, X):
            raise self.error

    problem = Raises()
    assert stored(name, [problem], runs=1)[0].error.startswith("ZeroDivisionError: no luck")
    problem.error = KeyboardInterrupt()
    with pytest.raises(KeyboardInterrupt):
        stored(name, [problem], runs=1)


def test_a_rival_that_raises_or_evaluates_nothing_loses_only_that_run(stored):
    def fickle(objective, bounds, max_evaluations, seed):
        if seed % 3:
            objective(bounds[:, 0])
        if seed % 3 == 1:
            raise ValueError("lost")

    errors = {run.error and run.error[:16] for run in stored([fickle], F1, runs=12)}
    assert errors == {None, "ValueError: lost", "it returned with"}


def test_global_generators_are_seeded_for_a_run_and_then_restored(stored, outcomes, rivals):
    def guess(objective, *_):
        objective([random.random(), 0])

    before = random.getstate(), np.random.get_state()[1].tolist()  # noqa: NPY002
    runs = stored(["rivals.py:climb", guess], F1)
    assert (random.getstate(), np.random.get_state()[1].tolist()) == before  # noqa: NPY002
    assert outcomes(runs) == outcomes(stored(["rivals.py:climb", guess], F1, out="again"))
    assert len({run.value for run in runs}) == 4


def test_the_command_sets_parameters_and_the_report_runs_no_code(cli, stored, outcomes, rivals, no_figures):
    names = "rivals.py:climb,scipy:differential_evolution,de"
    sets = "--set step=2 --set scipy:differential_evolution.popsize=4"
    cli(f"compare --strategies {names} {sets} --problems f16 --evaluations 60 --runs 2 --workers 1 --out out")
    setup, runs = read_folder(Path("out"))
    Path("again.toml").write_text(experiment_text(setup))
    assert outcomes(stored(**read_experiment("again.toml"), out="again")) == outcomes(runs)
    plain = outcomes(stored(names, "f16", out="plain"))
    assert {key[1] for key, one in outcomes(runs).items() if one == plain[key]} == {"de"}
    Path("imported").unlink()
    Path("rivals.py").write_text(RIVALS + "\n")  # an unchanged file would not be run again anyway
    assert "climb: Hill climbing." in " ".join(cli("report out").stdout.split())
    assert not Path("imported").exists()
    tables = Path("out/tables.md").read_text(encoding="utf-8")
    assert "# climb against its rivals" in tables and "| DE (SciPy) " in tables


def test_a_librarys_rival_can_be_named_without_its_prefix(stored):
    entries = with_parameters("scipy:direct,de", {"direct.eps": 0.1})
    stored(entries, F1, runs=1, reference="DIRECT")
    setup = read_folder(Path("out"))[0]
    assert (setup.reference, list(setup.strategies["scipy:direct"].parameters)) == ("scipy:direct", ["eps"])


def test_a_folder_grows_but_refuses_other_parameters_or_code(stored, rivals):
    first = stored("rivals.py:climb,scipy:powell", F1, runs=1)
    more = stored("rivals.py:climb,scipy:powell", F1, runs=2)
    assert [run.seconds for run in more[::2]] == [run.seconds for run in first]
    with pytest.raises(sk.InputError, match=r"is now scipy:Powell\(xtol = 0.1\)"):
        stored([{"name": "scipy:powell", "parameters": {"xtol": 0.1}}], F1)
    Path("rivals.py").write_text(RIVALS.replace("< value", "<= value"))
    with pytest.raises(sk.InputError, match="its code has changed"):
        stored("rivals.py:climb", F1)


@pytest.mark.parametrize(
    ("entry", "problem", "words"),
    [
        ("scipy:dual_anealing", "f1", "did you mean 'dual_annealing'"),
        ("minion:", "f1", "choose from ABC"),
        ({"name": "scipy:direct", "parameters": {"esp": 1}}, "f1", "has no key 'esp'"),
        ({"name": "scipy:differential_evolution", "parameters": {"workers": 2}}, "f1", "no key 'workers'"),
        ({"name": "scipy:L-BFGS-B", "parameters": {"workers": 2}}, "f1", "would not be counted"),
        ({"name": "scipy:Powell", "parameters": {"tool": 1}}, "f1", "Unknown solver options: tool"),
        ({"name": "rivals.py:climb", "parameters": {"steps": 1}}, "f1", "unexpected keyword argument"),
        ({"name": "rivals.py:climb", "parameters": {"step": print}}, "f1", "must be numbers, text"),
        (math.sin, "f1", r"cannot be called as sin\(objective, bounds, max_evaluations, seed\)"),
        ({"name": "scipy:direct", "polish": True}, "f1", "cannot be polished"),
        ("scipy:direct", "zdt1", "several objectives"),
    ],
)
def test_a_wrong_rival_is_refused_before_any_run(entry, problem, words, stored, rivals):
    with pytest.raises(sk.InputError, match=words):
        stored([entry], problem)
    assert not Path("out").exists()


@pytest.mark.slow
def test_workers_and_threads_of_dask_change_no_run_and_a_dead_process_loses_one(stored, outcomes, rivals):
    pytest.importorskip("distributed")
    pytest.importorskip("minionpy")
    names = "rivals.py:climb,scipy:dual_annealing,minion:jSO"
    alone = outcomes(stored(names, F1, runs=4, evaluations=900))
    runs = stored(f"{names},rivals.py:dies", F1, runs=4, evaluations=900, workers=2, out="workers")
    assert alone.items() < outcomes(runs).items()
    assert {run.crashed for run in runs if run.strategy == "dies"} == {True, False}
    Path("dask").mkdir()
    with Cluster(Path("dask").resolve()) as dask:
        dask.add_worker(3)
        sent = stored(names, F1, runs=4, evaluations=900, workers=None, scheduler=dask.address, out="sent")
    assert outcomes(sent) == alone
