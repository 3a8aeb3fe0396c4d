"""The answer in words, and what the reader must know before trusting it."""

import math
from functools import partial

from swarmkit.documents.cells import counted, listed

from ..statistics.analysis import Analysis
from ..statistics.hypervolume import DIRECTIONS, REFERENCE, approximated_problems
from ..statistics.significance import ALPHA, runs_needed
from ..statistics.summary import TOLERANCE


def scope(analysis: Analysis) -> str:
    """How many strategies, problems, runs and evaluations the report covers."""
    sizes = [len(cell) for cells in analysis.cells.values() for cell in cells.values()]
    records = [analysis.setup.problems[problem] for problem in analysis.cells]
    budgets = [record.budget for record in records if record.budget]
    covered = (
        f"{counted(len(analysis.strategies), 'strategy', 'strategies')} on "
        f"{counted(len(analysis.cells), 'problem')}, "
        f"{_span(sizes)} {'runs' if max(sizes) > 1 else 'run'} each"
    )
    if budgets:
        covered += f" of {_span(budgets)} {records[0].unit}"
    if analysis.setup.seed is not None:
        covered += f", master seed {analysis.setup.seed}"
    better = "Higher hypervolumes" if analysis.setup.by_hypervolume else "Lower values"
    return f"{covered}. {better} are better."


def warnings(analysis: Analysis) -> list[str]:
    """Missing, crashed and infeasible runs, and all else that limits the answer."""
    setup, runs, found = analysis.setup, analysis.runs, []
    planned = (setup.runs or 0) * len(setup.strategies) * len(setup.problems)
    if len(runs) < planned:
        found.append(
            f"This is incomplete: {len(runs):,} of {planned:,} runs are there. To make the rest, give the "
            f"command again with all its strategies and problems, and {counted(setup.runs or 0, 'run')}."
        )
    if left_out := [problem for problem in analysis.cells if problem not in analysis.complete]:
        found.append(f"The ranking leaves out {listed(left_out)}, where some strategy has no run.")
    if crashed := sum(run.crashed for run in runs):
        found.append(f"{crashed:,} of {len(runs):,} runs crashed. They rank last, and the report lists why.")
    if infeasible := sum(not run.feasible and not run.crashed for run in runs):
        found.append(
            f"{infeasible:,} of {len(runs):,} runs ended infeasible. They rank behind every feasible run, "
            "and enter no mean."
        )
    if few := [test for test in analysis.tests if test.verdict == "too few runs"]:
        needed = runs_needed(math.comb(len(analysis.strategies), 2))
        found.append(
            f"There are too few runs for {len(few):,} of the {counted(len(analysis.tests), 'rank-sum test')} "
            f"on single problems: with {len(analysis.strategies)} strategies, that test can find no "
            f"difference with fewer than {needed} runs each. The tests across all problems do not have this "
            "limit."
        )
    unequal = [problem for problem in analysis.cells if _unequal_budgets(analysis, problem)]
    if unequal and setup.kind == "csv":
        found.append(f"The strategies spent unequal numbers of evaluations on {listed(unequal)}.")
    if early := _stopped_early(analysis):
        found.append(f"In some runs, {listed(early)} stopped with over 5% of the budget unspent.")
    if setup.by_hypervolume and (empty := sum(run.feasible and run.value == 0 for run in runs)):
        found.append(
            f"{empty:,} of {len(runs):,} runs have a hypervolume of 0, and tie: their whole front lies "
            "beyond the reference point. A larger budget would tell them apart."
        )
    found += _approximation_notes(analysis)
    if len(setup.versions) > 1:
        found.append("The runs were made with more than one set of software versions.")
    return found


def answer(analysis: Analysis) -> list[str]:
    """Who ranks first, and then how the reference (or else the first) fares. Each claim names its test."""
    ranks, leaders, reference = analysis.friedman.mean_ranks, analysis.overall_leaders(), analysis.reference
    if len(analysis.strategies) == 1:
        return [f"Only {analysis.strategies[0]} has runs, so there is nothing to test it against."]
    if not ranks:
        return ["No problem has runs of every strategy, so there is no ranking."]
    ranking = (
        f"{listed(leaders)} {'ranks first' if len(leaders) == 1 else 'share the first place'}, "
        f"with a mean rank of {ranks[leaders[0]]:.2f} over {counted(len(analysis.complete), 'problem')}. "
    )
    if reference and reference not in leaders:
        place = 1 + sum(rank < ranks[reference] for rank in ranks.values())
        ranking += f"{reference} has place {place} of {len(ranks)}, with {ranks[reference]:.2f}. "
    subject = reference or leaders[0]
    rival = next(label for label in ranks if label != subject)
    losses = [
        f"{other} on {counted(lost, 'problem')}"
        for other in ranks
        if other != rival and (lost := analysis.tally(subject, other)["worse"])
    ]
    further = f" It is significantly worse than {listed(losses)}." if losses else ""
    ranking += _by_mean_ranks(analysis, leaders[0])
    return [ranking, *_by_signed_ranks(analysis), duel(analysis, subject, rival) + further]


def duel(analysis: Analysis, strategy: str, rival: str) -> str:
    """What the rank-sum tests say of two strategies."""
    tally = analysis.tally(strategy, rival)
    tested = tally.total() - tally["too few runs"]
    if not tested:
        return (
            f"There are too few runs for a rank-sum test of {strategy} against {rival} on any single problem."
        )
    return (
        f"By the rank-sum test on each of {counted(tested, 'problem')}, {strategy} is significantly better "
        f"than {rival} on {tally['better']} and worse on {tally['worse']}, with no significant difference on "
        f"{tally['tie']}."
    )


def full_names(analysis: Analysis) -> list[str]:
    """What the labels stand for, since other libraries use `fa`, `ssa` and `msa` for other algorithms."""
    labels: dict[str, list[str]] = {}
    for label in analysis.ranked:
        record = analysis.setup.strategies[label]
        title = f"{record.source}’s {record.title}" if record.own_loop and record.source else record.title
        labels.setdefault(title, []).append(label)
    names = " ".join(f"{listed(same, 4)}: {title}." for title, same in labels.items() if title)
    return [names] if names else []


def hypervolume_notes(analysis: Analysis) -> list[str]:
    """How the hypervolumes were measured, if we measured any."""
    if not analysis.setup.by_hypervolume or analysis.setup.kind == "csv":
        return []
    note = (
        "A run’s front is over all its feasible results. Each objective is scaled so that the true front "
        f"spans 0 to 1, and the reference point is {REFERENCE} in each."
    )
    if unknown := [problem for problem in analysis.cells if not analysis.setup.problems[problem].corners]:
        note += (
            f" On {listed(unknown)} the true front is not known, and the joint front of all runs takes its "
            "place, so more runs can change these hypervolumes."
        )
    return [note, *_approximation_notes(analysis)]


def _approximation_notes(analysis: Analysis) -> list[str]:
    problems = approximated_problems(analysis.runs)
    note = (
        f"On {listed(problems)} the hypervolumes are approximate, since exact ones would take too long. "
        f"They are quasi-Monte Carlo estimates, from the same {DIRECTIONS:,} directions for every run."
    )
    return [note] if problems else []


def tolerance_notes(analysis: Analysis) -> list[str]:
    """The problems on which 1e-8 would be too wide a tolerance, if there are any."""
    finer = [problem for problem in analysis.cells if analysis.tolerance(problem) < TOLERANCE]
    note = (
        f"On {listed(finer)}, the best known value is so small that a thousandth of it takes the "
        "place of 1e-8."
    )
    return [note] if finer else []


def rank_test_name(analysis: Analysis) -> str:
    """The test of the mean ranks across the problems."""
    return "the sign test" if len(analysis.strategies) == 2 else "Friedman’s test"


def _by_mean_ranks(analysis: Analysis, first: str) -> str:
    friedman = analysis.friedman
    if friedman.p is None:
        return f"There are too few problems for {rank_test_name(analysis)} of the ranking."
    test = f"{rank_test_name(analysis)} across the problems (p = {friedman.p:.2g})"
    if friedman.p >= ALPHA:
        return f"By {test}, the differences in rank could be chance."
    others = [label for label in friedman.mean_ranks if label != first]
    behind = [label for label in others if friedman.differ(first, label)]
    level = [label for label in others if label not in behind]
    if not behind:
        return (
            f"By {test} the ranks differ, but Nemenyi’s test does not put {first} ahead of any one strategy."
        )
    rest = f", but not of {listed(level)}" if level else ""
    if len(friedman.mean_ranks) > 2:
        test += " and then Nemenyi’s"
    return f"By {test}, {first} is significantly ahead of {listed(behind)}{rest}."


def _by_signed_ranks(analysis: Analysis) -> list[str]:
    tests = analysis.signed_rank_tests
    phrases = {
        "better": "significantly better than",
        "worse": "significantly worse than",
        "tie": "not significantly different from",
    }
    claims = [
        f"{phrase} {listed(rivals)}"
        for verdict, phrase in phrases.items()
        if (rivals := [test.rival for test in tests if test.verdict == verdict])
    ]
    if not claims:
        return ["There are too few problems for Wilcoxon’s signed-rank test."] if tests else []
    words = (
        f"By Wilcoxon’s signed-rank test across the problems, {analysis.reference} is {'; '.join(claims)}."
    )
    differ = partial(analysis.friedman.differ, str(analysis.reference))
    disputed = [test.rival for test in tests if (test.verdict in ("better", "worse")) != differ(test.rival)]
    if disputed and analysis.friedman.chi_square is not None:
        words += (
            f" Nemenyi’s test disagrees on {listed(disputed)}. For one pair, quote the signed-rank test: "
            "mean ranks also depend on the results of the other strategies."
        )
    return [words]


def _unequal_budgets(analysis: Analysis, problem: str) -> bool:
    """Does one strategy spend over 5% more than another? Less may be just the end of a generation."""
    spent = [row.evaluations for row in analysis.summaries[problem].values() if row.evaluations is not None]
    return bool(spent) and max(spent) > 1.05 * min(spent)


def _stopped_early(analysis: Analysis) -> list[str]:
    """The rivals that ended their own loop well before the budget."""
    setup = analysis.setup
    labels = (
        run.strategy
        for run in analysis.runs
        if setup.strategies[run.strategy].own_loop and not run.crashed
        if (run.evaluations or 0) < 0.95 * (setup.problems[run.problem].budget or 0)
    )
    return list(dict.fromkeys(labels))


def _span(numbers: list[int]) -> str:
    return f"{min(numbers):,}" + (f" to {max(numbers):,}" if max(numbers) > min(numbers) else "")
