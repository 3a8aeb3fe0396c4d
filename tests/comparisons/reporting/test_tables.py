import itertools
import math

import pytest
from attrs import evolve
from matplotlib.figure import Figure

from swarmkit.comparisons.api import document_of
from swarmkit.comparisons.experiment.planning import plan
from swarmkit.comparisons.records import ExperimentSetup, ProblemRecord, RunRecord, StrategyRecord
from swarmkit.comparisons.reporting.names import usual_names
from swarmkit.comparisons.statistics.analysis import Analysis
from swarmkit.documents.text_formats import markdown


def analysed(results, reference=None, best_known=0.0):
    """For each strategy, the values of its runs on each problem. `None` is an infeasible run."""
    runs = [
        RunRecord(f"p{place}", label, number, value=float(value or 0), violation=float(value is None))
        for label, problems in results.items()
        for place, values in enumerate(problems, 1)
        for number, value in enumerate(values, 1)
    ]
    setup = ExperimentSetup(
        kind="csv",
        seed=None,
        strategies=dict.fromkeys(results, StrategyRecord()),
        problems={run.problem: ProblemRecord(best_known=best_known) for run in runs},
    )
    return Analysis(setup.with_reference(reference), runs)


def cells(analysis, name):
    (table,) = (table for table in document_of(analysis).tables if table.name == name)
    return [list(table.columns), *([cell.text + "*" * cell.strong for cell in row] for row in table.rows)]


@pytest.mark.parametrize("runs", [3, 8])
def test_no_table_depends_on_the_order_of_tied_strategies(runs):
    results = {"a": [[1e-10] * runs], "z": [[1e-29] * runs], "twin": [[1e-29] * runs], "bad": [[5] * runs]}
    orders = [analysed(dict(order)) for order in itertools.permutations(results.items())]
    assert len({markdown(document_of(one)) for one in orders}) == 1
    assert cells(orders[0], "medians") == [
        ["problem", "twin", "z", "a", "bad"],
        ["p1", "1.000e-29*", "1.000e-29*", "1.000e-10*", "5.000"],
    ]
    assert [row[0] for row in cells(orders[0], "ranking")[1:]] == ["twin*", "z*", "a*", "bad"]
    assert [cell.endswith("*") for cell in cells(orders[0], "means")[1][1:]] == [True, True, False, False]


def test_means_have_a_sign_against_the_reference_and_a_tally():
    low, high = [1, 2, 3, 4, 5], [11, 12, 13, 14, 15]
    analysis = analysed(
        {"rival": [high, low, low, high], "mine": [low, high, low, [None, *low[1:]]]}, "MINE", 1.0
    )
    assert cells(analysis, "means") == [
        ["problem", "mine", "rival"],
        ["p1", "3.0 ± 1.6*", "13.0 ± 1.6 (+)"],
        ["p2", "13.0 ± 1.6", "3.0 ± 1.6 (−)*"],
        ["p3", "3.0 ± 1.6*", "3.0 ± 1.6 (=)*"],
        ["p4", "3.5 ± 1.3†", "13.0 ± 1.6 (=)*"],
        ["+ / = / −", "-", "1 / 2 / 1"],
    ]
    assert cells(analysis, "errors")[1] == ["p1", "2.0 ± 1.6*", "12.0 ± 1.6 (+)"]


def test_the_signed_rank_test_matches_a_worked_example():
    # The losses have the ranks 1 and 2. Of the 256 patterns of signs, 5 have a sum of 3 or less.
    leads = [-1, -2, 3, 4, 5, 6, 7, 8, 1e-9]
    results = {"mine": [[10]] * 9, "rival": [[10 + lead] for lead in leads]}
    (test,) = analysed(results, "mine").signed_rank_tests
    assert test == ("rival", 6, 1, 2, 33, 3, pytest.approx(10 / 256), pytest.approx(10 / 256), "better")
    assert analysed(results, "rival").signed_rank_tests[0].verdict == "worse"
    both = analysed(results | {"other": results["rival"]}, "mine").signed_rank_tests
    assert [(test.p_holm, test.verdict) for test in both] == [(pytest.approx(20 / 256), "tie")] * 2


def test_the_signed_rank_test_needs_six_problems_and_favours_feasible_runs():
    analysis = analysed({"mine": [[9, 9]] * 5, "rival": [[1, None]] * 5}, "mine")
    assert analysis.lead("p1", "mine", "rival") == math.inf
    assert cells(analysis, "signed-rank")[1][1::5] == ["5 / 0 / 0", "too few problems"]


def test_each_claim_names_its_test():
    document = document_of(analysed({"a": [[1, 2]] * 9, "b": [[3, 4]] * 9, "c": [[5, 6]] * 9}, "a"))
    ranking, signed_ranks, duel = document.sections[0].paragraphs
    assert "rank-sum tests on single problems" in document.warnings[0]
    assert (
        "Friedman’s test" in ranking and "Nemenyi’s, a is significantly ahead of c, but not of b" in ranking
    )
    assert (
        "across the problems, a is significantly better than b and c. Nemenyi’s test disagrees on b."
        in signed_ranks
    )
    assert "too few runs for a rank-sum test" in duel


def test_the_answer_names_a_loss_to_a_rival_that_ranks_low():
    low, middle, high = (list(range(start, start + 6)) for start in (1, 11, 21))
    results = {"mine": [low] * 4 + [middle], "second": [middle] * 4 + [high], "last": [high] * 4 + [low]}
    duel = document_of(analysed(results, "mine")).sections[0].paragraphs[-1]
    assert "than second on 5" in duel and duel.endswith("It is significantly worse than last on 1 problem.")


def test_the_critical_difference_diagram_has_the_best_on_the_right_and_a_bar_for_each_group():
    document = document_of(analysed({"a": [[1]] * 9, "b": [[2]] * 9, "c": [[3]] * 9}))
    axes = Figure().add_subplot()
    document.sections[0].figures[0].panels[0].draw(axes)
    bars = [[round(end) for end in line.get_xdata()] for line in axes.lines if line.get_linewidth() > 2]
    assert axes.xaxis_inverted() and bars == [[1, 2], [2, 3]]
    assert {"CD = 1.10", "a (1.00)", "c (3.00)"} <= {text.get_text() for text in axes.texts}


@pytest.mark.parametrize(
    ("mean", "std", "shown"),
    [
        (2592.422307, 47.2, "2592 ± 47"),
        (121412.5, 4712, "121400 ± 4700"),
        (800.41112, 0.0021, "800.4111 ± 0.0021"),
        (-9.97, 1.5, "-10.0 ± 1.5"),
        (5.123, 0.0997, "5.12 ± 0.10"),
        (0.003, 47, "0 ± 47"),
        (3.456e-20, 5.1e-20, "3.5e-20 ± 5.1e-20"),
        (4.654312, 0.00079, "4.65431 ± 0.00079"),
        (300, 1e-11, "300.0000000 ± 1.0e-11"),
    ],
)
def test_a_mean_has_the_digits_that_its_scatter_supports(mean, std, shown):
    analysis = analysed({"a": [[mean - std, mean, mean + std]], "close": [[mean + 2e-8] * 2]})
    header, row = cells(analysis, "means")
    assert row[header.index("a")].rstrip("*") == shown


def test_a_mean_never_seems_to_lie_outside_its_runs():
    rows = cells(analysed({"a": [[139.551347] * 3], "b": [[71.4607, 71.4611, 71.4612]]}), "statistics")
    assert [row[2:5] for row in rows[1:]] == [["71.46070", "71.46100", "71.46120"], ["139.5513"] * 3]


def test_errors_within_the_tolerance_are_0_and_level():
    results = {"a": [[5 + 3e-11, 5 + 4e-11]], "b": [[5 - 1e-9, 5]], "c": [[5, 5 + 2e-6]]}
    assert cells(analysed(results, best_known=5.0), "errors")[1][1:] == [
        "0 ± 0*",
        "0 ± 0*",
        "1.0e-06 ± 1.4e-06",
    ]


def test_the_errors_leave_out_a_problem_with_no_optimum_and_tally_the_rest():
    low, high = [1, 2, 3, 4, 5], [11, 12, 13, 14, 15]
    analysis = analysed({"mine": [low, high], "rival": [high, low]}, "mine", 1.0)
    setup = evolve(analysis.setup, problems=analysis.setup.problems | {"p2": ProblemRecord()})
    assert cells(Analysis(setup, analysis.runs), "errors")[1:] == [
        ["p1", "2.0 ± 1.6*", "12.0 ± 1.6 (+)"],
        ["+ / = / −", "-", "1 / 0 / 0"],
    ]


def test_the_time_is_the_median_of_the_runs_that_did_not_crash():
    analysis = analysed({"a": [[1, 2, 3, math.nan]]})
    assert "time" not in [table.name for table in document_of(analysis).tables]
    runs = [evolve(run, seconds=time) for run, time in zip(analysis.runs, [9, 0.25, 0.2, 0.01], strict=True)]
    assert cells(Analysis(analysis.setup, runs), "time") == [["problem", "a"], ["p1", "0.25"]]


def test_algorithms_get_their_usual_names_but_a_users_labels_stay():
    strategies = [
        {"name": "lshade", "grid": {"memory": [5]}},
        {"name": "tlbo", "label": "tlbo small"},
        {"name": "pso", "label": "GWO"},
        *("gwo", "de", "scipy:differential_evolution", "scipy:direct", "cmaes", "auto"),
    ]
    names = usual_names(plan("compare", strategies, "f16", runs=1, seed=1, evaluations=50).setup)
    assert list(names.values()) == [
        *("L-SHADE memory=5", "tlbo small", "GWO", "gwo"),
        *("DE", "DE (SciPy)", "DIRECT", "CMA-ES", "auto"),
    ]
