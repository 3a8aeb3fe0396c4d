import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from attrs import evolve
from threadpoolctl import threadpool_limits

import swarmkit as sk
from swarmkit.comparisons import compare
from swarmkit.comparisons.execution import worker
from swarmkit.comparisons.experiment.planning import plan
from swarmkit.comparisons.storage.folder import locked, read_folder
from swarmkit.plugins.registry import strategy_names

FIXTURE = Path(__file__).parents[2] / "fixtures" / "results-v1"


def bundle(strategy, problem, numbers, evaluations=150):
    experiment = plan("compare", [strategy], [problem], runs=1, seed=1, evaluations=evaluations)
    ((problem_label, made),) = experiment.problems.items()
    return worker.RunBundle(
        problem_label=problem_label,
        strategy_label=strategy,
        problem=made,
        strategy=experiment.strategies[strategy],
        record=experiment.setup.problems[problem_label],
        polish=False,
        master_seed=1,
        numbers=numbers,
    )


@pytest.mark.parametrize(
    ("strategy", "problem"),
    [*((name, "f7") for name in strategy_names()), ("msa", "f27"), ("fa", "hvdc9-vd")],
)
def test_runs_side_by_side_equal_runs_by_minimize(strategy, problem):
    budget, options = (12, {"dim": 2}) if strategy in ("auto", "surrogate") else (150, {})  # models are dear
    runs = worker.run_bundle(bundle(strategy, {"name": problem, "options": options}, (1, 2, 3), budget))
    assert len({run.value for run in runs}) == 3
    for run in runs:
        alone = sk.minimize(
            sk.get_problem(problem, **options), None, strategy, max_evaluations=budget, seed=run.seed
        )
        assert run.x.tolist() == alone.x.tolist()
        assert (run.value, run.evaluations) == (pytest.approx(alone.fun, rel=1e-8), budget)


class Counting(sk.Problem):
    space = ((0, 1),)

    def __init__(self):
        self.seen = []

    def evaluate(self, X):
        self.seen.append(X[:, 0].copy())
        return sk.Evaluation(X[:, 0], X[:, 0] < 0.3)


def test_runs_side_by_side_share_one_call_for_each_round():
    one, three = Counting(), Counting()
    worker.run_bundle(bundle("ssa", one, (1,)))
    worker.run_bundle(bundle("ssa", three, (1, 2, 3)))
    assert [len(rows) for rows in three.seen] == [3 * len(rows) for rows in one.seen]


def test_a_curve_holds_the_best_feasible_value_at_the_very_evaluation():
    problem = Counting()
    one = bundle("random", problem, (1,))
    (run,) = worker.run_bundle(one)
    seen = np.concatenate(problem.seen)
    expected = [min(seen[:mark][seen[:mark] >= 0.3], default=np.nan) for mark in one.record.marks]
    np.testing.assert_array_equal(run.curve, expected)


def test_a_problems_own_check_has_the_last_word():
    class Doubted(Counting):
        def verify(self, x):
            return sk.Evaluation(7.0, 0.5)

    (run,) = worker.run_bundle(bundle("random", Doubted(), (1,)))
    assert (run.value, run.violation, run.feasible) == (7, 0.5, False)


def test_a_run_depends_only_on_the_master_seed_its_labels_and_its_number(stored, outcomes):
    large = outcomes(stored("msa,tlbo", "f1,f7", runs=4, out="large"))
    assert outcomes(stored("tlbo", "f7", out="small")).items() < large.items()
    assert len({seed for seed, *_ in large.values()}) == 16
    assert not outcomes(stored("tlbo", "f7", out="other", seed=2)).items() & large.items()


def test_adding_to_a_folder_makes_only_what_is_new(stored, outcomes):
    stored("msa", "f1")
    before = Path("out/runs.jsonl").read_bytes()
    added = stored("msa,tlbo", "f1,f16", runs=3)
    after = Path("out/runs.jsonl").read_bytes()
    assert after.startswith(before) and after.count(b"\n") == 12
    assert outcomes(added) == outcomes(stored("msa,tlbo", "f1,f16", runs=3, out="fresh"))


@pytest.mark.parametrize(
    ("strategies", "change", "words"),
    [
        ("msa", {"evaluations": 70}, "its budget was 60 evaluations, and is now 70"),
        ("msa", {"seed": 5}, "seed 1, not 5"),
        ("msa", {"dim": 5}, "its dimension was 30"),
        ("msa", {"polish": True}, "polish was False"),
        ([{"name": "msa", "parameters": {"population": 40}}], {}, "population = 40"),
        ({"msa": "tlbo"}, {}, "is now Tlbo"),
    ],
)
def test_clashing_settings_are_refused_and_change_nothing(stored, strategies, change, words):
    stored("msa", "f1")
    before = {path: path.read_bytes() for path in Path("out").glob("*.json*")}
    with pytest.raises(sk.InputError, match=words):
        stored(strategies, "f1", **change)
    assert before == {path: path.read_bytes() for path in before}


def test_edited_code_clashes_until_it_is_redone_but_a_comment_does_not(stored, own_file):
    first = stored("random", "own.py:Bowl")
    own_file.write_text(own_file.read_text() + "\n# a remark\n")
    assert stored("random", "own.py:Bowl")[0].seconds == first[0].seconds
    own_file.write_text(own_file.read_text().replace("- 1)", "- 2)"))
    with pytest.raises(sk.InputError, match="its code has changed"):
        stored("random", "own.py:Bowl")
    assert stored("random", "own.py:Bowl", redo=["Bowl"])[0].value != first[0].value


def test_another_objective_under_the_same_label_clashes(stored):
    def grid(objective):
        return {"grid": sk.get_problem("opf", case="case9", objective=objective)}

    first = stored("tlbo", grid("cost"), evaluations=300)
    assert stored("tlbo", grid("cost"), evaluations=300)[0].seconds == first[0].seconds
    with pytest.raises(sk.InputError, match=r"cost', and is now .*loss'"):
        stored("tlbo", grid("loss"), evaluations=300)


def test_a_change_that_only_the_results_show_clashes(stored):
    def grid(weight):
        return {"grid": sk.get_problem("opf", case="case9", objective=lambda flow: weight * flow.cost)}

    stored("tlbo", grid(1))
    with pytest.raises(sk.InputError, match="the result of a stored point has changed"):
        stored("tlbo", grid(2))


def test_a_line_that_a_kill_cut_short_is_made_again(stored, outcomes):
    whole = stored("msa", "f1", runs=3)
    journal = Path("out/runs.jsonl")
    journal.write_bytes(journal.read_bytes()[:-40])
    assert len(read_folder(Path("out"))[1]) == 2
    assert outcomes(stored("msa", "f1", runs=3)) == outcomes(whole)


def test_a_crash_ends_only_its_own_run(stored, own_file):
    runs = stored("random", "own.py:Raises", runs=8)
    assert [run.crashed for run in runs] == [run.seed % 2 == 1 for run in runs]
    assert {run.error and run.error.partition(" (own.py")[0] for run in runs} == {
        None,
        "ZeroDivisionError: no <b>luck</b>",
    }


def test_a_folder_has_one_writer_and_other_folders_are_left_alone(stored):
    with locked(Path("out")), pytest.raises(sk.StorageError, match="another run"):
        stored("msa", "f1")
    Path("out/runs.csv").write_text("mine")
    with pytest.raises(sk.InputError, match="would be lost"):
        stored("msa", "f1")


def test_a_folder_of_format_1_opens_and_goes_on(stored, outcomes):
    shutil.copytree(FIXTURE, "out")
    assert json.loads(Path("out/experiment.json").read_text())["version"] == 1
    old = read_folder(Path("out"))[1]
    runs = stored("msa-ac,random", "f16,f1-shifted", runs=3, dim=2)
    assert (len(old), len(runs)) == (8, 12)
    assert outcomes(old).items() < outcomes(runs).items()
    assert [one["swarmkit"] for one in read_folder(Path("out"))[0].versions] == ["0.1.0", sk.__version__]


def test_polish_is_only_by_request_and_keeps_to_the_budget(stored):
    strategies = {"plain": "random", "polished": {"name": "random", "polish": True}}
    plain, polished = stored(strategies, "f1-shifted", runs=1, dim=3, evaluations=1000)
    assert polished.value < 1e-6 and plain.value > 1
    assert polished.evaluations <= plain.evaluations == 1000
    assert polished.curve[-1] == polished.value


def test_a_polished_run_equals_that_of_minimize(stored):
    (run,) = stored("tlbo", "hvdc9-vd", runs=1, evaluations=1200, polish=True)
    with threadpool_limits(1):
        alone = sk.minimize(
            sk.get_problem("hvdc9-vd"), None, "tlbo", max_evaluations=1200, seed=run.seed, polish=True
        )
    assert (run.x.tolist(), run.evaluations) == (alone.x.tolist(), alone.nfev)


def test_python_takes_objects_under_labels_and_keeps_no_file():
    strategies = {"few": sk.get_strategy("tlbo", population=10), "blind": "random"}
    result = compare(strategies, [sk.get_problem("f1-shifted", dim=2)], evaluations=400, runs=5, workers=1)
    assert result.ranking == {"few": 1, "blind": 2}
    assert [test.verdict for test in result.tests] == ["better"]
    assert "few ranks first" in str(result)
    assert result.folder is None and not list(Path().iterdir())


def test_a_problem_may_return_a_bare_array_as_it_may_to_minimize():
    class Bare(sk.Problem):
        space = [(-1, 1)] * 2

        def evaluate(self, X):
            return (X**2).sum(axis=1)

    (run,) = compare(["random"], [Bare()], evaluations=40, runs=1, workers=1).runs
    assert run.value == sk.minimize(Bare(), strategy="random", max_evaluations=40, seed=run.seed).fun


def test_separate_constraints_reach_the_strategies_that_use_them_and_cost_the_others_nothing():
    class Costly(Counting):
        name = "costly"

        def evaluate_with_constraints(self, X):
            return sk.Evaluation(X[:, 0], constraints=np.column_stack([0.3 - X[:, 0], X[:, 0] - 2]))

    class Reader(sk.SteadyStrategy):
        uses_constraints = True

        def propose(self, state, count, search):
            return search.uniform(count), state

        def update(self, state, results, search):
            np.testing.assert_array_equal(results.constraints[:, 1], results.x[:, 0] - 2)

    problem = Costly()
    runs = worker.run_bundle(evolve(bundle("random", problem, (1, 2)), strategy=Reader()))
    assert [run.error for run in runs] == [None, None] and not problem.seen
    worker.run_bundle(bundle("msa", problem, (1,)))
    assert sum(map(len, problem.seen)) == 150


class Residuals(sk.Problem):
    space = ((-2, 2), (-2, 2))

    def evaluate(self, X):
        return sk.Evaluation(residuals=np.column_stack([10 * (X[:, 1] - X[:, 0] ** 2), 1 - X[:, 0]]))


def test_a_strategy_gets_the_residuals_as_in_minimize(stored):
    (run,) = stored("auto", [Residuals()], runs=1, evaluations=20)
    assert run.value == sk.minimize(Residuals(), max_evaluations=20, seed=run.seed, history=False).fun
