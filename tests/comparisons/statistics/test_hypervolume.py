import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import swarmkit as sk
from swarmkit.comparisons import compare
from swarmkit.comparisons.records import ExperimentSetup, ProblemRecord, RunRecord, StrategyRecord
from swarmkit.comparisons.reporting.findings import warnings
from swarmkit.comparisons.statistics.analysis import Analysis
from swarmkit.comparisons.storage.folder import read_folder
from swarmkit.comparisons.storage.run_table import read_runs

FIXTURE = Path(__file__).parents[2] / "fixtures" / "results-v2"


def analysed(corners=(), **fronts):
    runs = [
        RunRecord("p", label, number, front=np.array(front, dtype=float))
        for label, own in fronts.items()
        for number, front in enumerate(own, 1)
    ]
    setup = ExperimentSetup(
        kind="compare",
        seed=1,
        strategies=dict.fromkeys(fronts, StrategyRecord()),
        problems={"p": ProblemRecord(objectives=("a", "b"), corners=corners)},
        by_hypervolume=True,
    )
    return Analysis(setup, runs)


def test_hypervolumes_match_areas_by_hand_and_the_larger_wins():
    ends, middle, outside = [[0, 20], [10, 0]], [[5, 10]], [[12, 0]]
    analysis = analysed(((0, 0), (10, 20)), poor=[ends] * 4 + [outside], good=[middle] * 4 + [ends + middle])
    assert [run.value for run in analysis.runs][3:] == pytest.approx([0.21, 0, 0.36, 0.36, 0.36, 0.36, 0.46])
    assert analysis.ranked == ["good", "poor"] and analysis.test("p", "good", "poor").verdict == "better"
    row = analysis.summaries["p"]["good"]
    assert (row.best, row.mean, row.worst) == pytest.approx((0.46, 0.38, 0.36))
    assert analysis.lead("p", "good", "poor") == pytest.approx(0.38 - 0.168)


def test_without_a_true_front_the_joint_front_sets_the_scale():
    analysis = analysed(ends=[[[0, 20], [10, 0]]], middle=[[[5, 10]]], dominated=[[[500, 500]]])
    assert [run.value for run in analysis.runs] == pytest.approx([0.21, 0.36, 0])


def test_a_comparison_stores_and_draws_fronts_and_its_csv_file_ranks_the_same():
    strategies = [{"name": "nsga2", "grid": {"population": [10, 200]}}]
    problems = [{"name": "zdt1", "options": {"dim": 3}}, {"name": "dtlz2", "options": {"objectives": 4}}]
    result = compare(strategies, problems, evaluations=200, runs=2, workers=1, out="out")
    run = result.runs[0]
    alone = sk.get_problem("zdt1", dim=3)
    optimizer = sk.Optimizer(
        alone.space, sk.get_strategy("nsga2", population=10), max_evaluations=200, objectives=2, seed=run.seed
    )
    while not optimizer.done:
        batch = optimizer.ask()
        optimizer.tell(batch, alone.evaluate(batch.x))
    assert set(map(tuple, run.front.tolist())) == {one.values for one in optimizer.front}
    assert alone.evaluate(run.designs).values.tolist() == run.front.tolist()
    assert json.loads(Path("out/experiment.json").read_text())["version"] == 2
    assert {path.name for path in Path("out/figures").glob("*.pdf")} == {"fronts.pdf", "boxes.pdf"}
    assert "Higher hypervolumes are better" in " ".join(str(result).split())
    assert Analysis(*read_runs("out/runs.csv")).summary_rows() == result.summary


class Unreachable(sk.Problem):
    space, multi_objective, objectives = ((0, 1),), True, ("a", "b")

    def evaluate(self, X):
        return sk.Evaluation(np.column_stack([X, -X]), np.full(len(X), 2.5))


def test_a_run_with_no_feasible_result_keeps_its_least_violation(stored):
    (run,) = stored("nsga2", [Unreachable], runs=1)
    assert (run.value, run.violation, run.crashed) == (0, 2.5, False)


@pytest.mark.parametrize(
    ("strategies", "problems", "options", "words"),
    [
        ("nsga2", "zdt1,f1", {}, "zdt1 has several objectives and f1 has one"),
        ("msa", "zdt1", {}, "msa cannot run on zdt1"),
        ("nsga2", "zdt1", {"polish": True}, "polish refines one best point"),
    ],
)
def test_what_does_not_go_with_several_objectives_is_refused_at_the_start(
    stored, strategies, problems, options, words
):
    with pytest.raises(sk.InputError, match=words):
        stored(strategies, problems, **options)
    assert not Path("out").exists()


def test_a_folder_of_format_2_opens_and_goes_on(stored):
    shutil.copytree(FIXTURE, "out")
    old = read_folder(Path("out"))[1]
    runs = stored("nsga2", "zdt1,bnh", runs=3, dim=2)
    assert (len(old), len(runs)) == (4, 6) and runs[0].front.tolist() == old[0].front.tolist()
    assert all(0 < run.value < 1.21 for run in Analysis(*read_folder(Path("out"))).runs)


def test_a_large_front_of_many_objectives_gets_an_approximate_hypervolume_named_as_such():
    corner, rng = np.full((1, 10), 0.3), np.random.default_rng(1)
    points = np.abs(rng.normal(size=(400, 10)))
    fronts = [corner, points / np.linalg.norm(points, axis=1, keepdims=True)]
    problem = ProblemRecord(objectives=tuple("abcdefghij"), corners=((0,) * 10, (1,) * 10))
    setup = ExperimentSetup(
        kind="compare",
        seed=1,
        strategies={"a": StrategyRecord()},
        problems={"p": problem},
        by_hypervolume=True,
    )
    runs = [RunRecord("p", "a", number, front=front) for number, front in enumerate(fronts, 1)]
    exact, approximate = Analysis(setup, runs[:1]), Analysis(setup, runs)
    assert exact.runs[0].value == pytest.approx(0.8**10, rel=1e-12) and not warnings(exact)
    assert approximate.runs[0].value == pytest.approx(0.8**10, rel=0.02)
    samples = rng.uniform(0, 1.1, (4000, 1, 10))
    dominated = (samples >= fronts[1]).all(axis=2).any(axis=1).mean()
    assert approximate.runs[1].value == pytest.approx(dominated * 1.1**10, rel=0.05)
    assert "On p the hypervolumes are approximate" in warnings(approximate)[0]
