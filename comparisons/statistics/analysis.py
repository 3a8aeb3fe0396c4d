"""A set of runs with all its statistics, computed once for every table and figure."""

import math
from collections import Counter
from collections.abc import Callable, Container, Sequence

import numpy as np
from attrs import evolve

from ..records import ExperimentSetup, RunRecord
from .hypervolume import with_hypervolumes
from .significance import (
    PairTest,
    SignedRankTest,
    Verdict,
    friedman,
    places,
    pooled_ranks,
    rank_sum_tests,
    signed_rank_tests,
)
from .summary import RunSummary, summarise, tolerance


class Analysis:
    """Nothing here depends on the order in which the strategies were named, except the order of `tests`."""

    def __init__(self, setup: ExperimentSetup, runs: Sequence[RunRecord], measured: bool = False) -> None:
        """`measured` says that the runs have their hypervolumes already."""
        self.setup, self.runs = setup, list(runs) if measured else with_hypervolumes(setup, runs)
        self.labelled_setup = setup
        """The setup with the labels that the runs were made under, which their seeds depend on."""
        self.sign = -1 if setup.by_hypervolume else 1
        """What turns a value into one for which lower is better."""
        self.cells: dict[str, dict[str, list[RunRecord]]] = {}
        """The runs by problem and strategy, with values times `sign`. Labels with no runs are left out."""
        for run in self.runs:
            run = evolve(run, value=-run.value) if setup.by_hypervolume else run
            self.cells.setdefault(run.problem, {}).setdefault(run.strategy, []).append(run)
        present = {run.strategy for run in runs}
        self.strategies = [label for label in setup.strategies if label in present]
        self.complete = [name for name, cells in self.cells.items() if len(cells) == len(self.strategies)]
        """The problems with runs of every strategy, which alone enter the ranking."""
        self.summaries: dict[str, dict[str, RunSummary]] = {}
        self.tests: list[PairTest] = []
        for problem, cells in self.cells.items():
            best_known = setup.problems[problem].best_known
            ranks = pooled_ranks(cells, best_known)
            placed = places(ranks)
            self.summaries[problem] = {
                label: _as_reported(summarise(cell, best_known, placed[label]), self.sign)
                for label, cell in cells.items()
            }
            self.tests += rank_sum_tests(problem, ranks)
        self._tests = {(test.problem, test.strategy, test.rival): test for test in self.tests}
        self._verdicts: dict[tuple[str, str], dict[str, Verdict]] = {}
        for test in self.tests:
            for side in (test, test.reversed()):
                self._verdicts.setdefault((side.strategy, side.rival), {})[side.problem] = side.verdict

        # Strategies that share a mean rank are listed by their unrounded results, and then by name.
        standings = [self.standings(problem) for problem in self.complete]
        order = sorted(self.strategies, key=lambda label: (sum(one.index(label) for one in standings), label))
        self.friedman = friedman(
            [{label: self.summaries[problem][label].rank for label in order} for problem in self.complete]
        )
        self.ranked = list(self.friedman.mean_ranks) or order
        """The strategies, best first."""
        self.reference = self._reference()
        """The strategy that the report is about: the one named, or else the only plug-in, or else `None`."""
        self.columns = sorted(self.ranked, key=lambda label: label != self.reference)
        """The strategies as a paper's tables have them: the reference, and then the others by rank."""
        self.signed_rank_tests = self._signed_rank_tests()

    def relabelled(self, rename: Callable[[str], str]) -> "Analysis":
        """The same analysis with other labels for the strategies."""
        setup = evolve(
            self.setup,
            strategies={rename(label): record for label, record in self.setup.strategies.items()},
            reference=self.setup.reference and rename(self.setup.reference),
        )
        runs = [evolve(run, strategy=rename(run.strategy)) for run in self.runs]
        renamed = Analysis(setup, runs, measured=True)
        renamed.labelled_setup = self.labelled_setup
        return renamed

    def summary_rows(self) -> list[RunSummary]:
        return [row for rows in self.summaries.values() for row in rows.values()]

    def standings(self, problem: str) -> list[str]:
        """The strategies on one problem, best first: by place, then by median, mean and name."""

        def key(row: RunSummary) -> tuple[float, float, float, str]:
            median, mean = (math.inf if one is None else self.sign * one for one in (row.median, row.mean))
            return row.rank, median, mean, row.strategy

        return [row.strategy for row in sorted(self.summaries[problem].values(), key=key)]

    def leaders(self, problem: str) -> list[str]:
        """The strategies that share the first place on one problem."""
        rows, standings = self.summaries[problem], self.standings(problem)
        return [label for label in standings if rows[label].rank == rows[standings[0]].rank]

    def overall_leaders(self) -> list[str]:
        """The strategies that share the least mean rank."""
        ranks = self.friedman.mean_ranks
        return [label for label in ranks if ranks[label] == min(ranks.values())]

    def best_run(self, problem: str, strategy: str | None = None) -> RunRecord:
        """The best run of one strategy, or of all."""
        cells = self.cells[problem]
        runs = cells[strategy] if strategy else [run for label in sorted(cells) for run in cells[label]]
        return min(runs, key=lambda run: (True, 0, 0) if run.crashed else (False, run.violation, run.value))

    def test(self, problem: str, strategy: str, rival: str) -> PairTest:
        """The rank-sum test of two strategies, as the first sees it."""
        return self._tests.get((problem, strategy, rival)) or self._tests[problem, rival, strategy].reversed()

    def tally(self, strategy: str, rival: str, problems: Container[str] | None = None) -> Counter[Verdict]:
        """On how many of these problems, or of all, the rank-sum test reached each verdict."""
        verdicts = self._verdicts.get((strategy, rival), {})
        return Counter(one for problem, one in verdicts.items() if problems is None or problem in problems)

    def tolerance(self, problem: str) -> float:
        """How near a run must be to the best known value to have solved the problem."""
        return tolerance(self.setup.problems[problem].best_known)

    def lead(self, problem: str, strategy: str, rival: str) -> float:
        """By how much a strategy's mean is better than a rival's; 0 if they are within the tolerance.

        A mean leaves out the runs that are not feasible, so a greater share of feasible runs is an
        infinite lead.
        """
        own, other = self.summaries[problem][strategy], self.summaries[problem][rival]
        if own.feasibility_rate != other.feasibility_rate:
            return math.copysign(math.inf, own.feasibility_rate - other.feasibility_rate)
        if own.mean is None or other.mean is None or own.mean == other.mean:
            return 0.0
        lead = self.sign * (other.mean - own.mean)
        return lead if abs(lead) >= self.tolerance(problem) else 0.0

    def baseline(self, problem: str) -> tuple[float, str]:
        """The value from which figures measure errors, and what it is."""
        runs = (run for cell in self.cells[problem].values() for run in cell)
        found = min((run.value for run in runs if run.feasible and math.isfinite(run.value)), default=None)
        known = self.setup.problems[problem].best_known
        if known is not None and (found is None or found > known - self.tolerance(problem)):
            return known, "best known"
        return found or 0.0, "best found"

    def _reference(self) -> str | None:
        plugins = [label for label in self.strategies if self.setup.strategies[label].is_plugin]
        label = self.setup.reference or (plugins[0] if len(plugins) == 1 else None)
        return label if label in self.strategies and len(self.strategies) > 1 else None

    def _signed_rank_tests(self) -> list[SignedRankTest]:
        if self.reference is None or not self.complete:
            return []
        return signed_rank_tests(
            {
                rival: np.array([self.lead(problem, self.reference, rival) for problem in self.complete])
                for rival in self.ranked
                if rival != self.reference
            }
        )


def _as_reported(row: RunSummary, sign: int) -> RunSummary:
    """The figures of negated hypervolumes, turned back. `0.0 - x` gives no negative zero, as `-x` would."""
    if sign > 0:
        return row
    best, mean, worst, median, q1, q3 = (
        None if one is None else 0.0 - one
        for one in (row.best, row.mean, row.worst, row.median, row.q3, row.q1)
    )
    return row._replace(best=best, mean=mean, worst=worst, median=median, q1=q1, q3=q3)
