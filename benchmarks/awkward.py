"""A campaign of awkward problems through `auto`, beside random search with the same budget and seed.

A fault is an exception, a warning, a run that stops before its budget is spent, or one that takes too long.
A run is judged by the true violation and value of the design that it recommends, or by its front's
hypervolume. For each kind of problem, a one-sided sign test over the problems gives the chance of so many
wins if `auto` were no better. A problem that `auto` loses is run again with other seeds. The loss is
confirmed if 10 more come before 2 other outcomes, which has a chance of 0.6% if the two are level.
The exit code is 1 if there is a fault, or if `auto` loses more often than it wins on some kind.
"""

import argparse
import collections
import logging
import sys
import time
import traceback
import warnings

import moocore
import numpy as np
from awkward_problems import FAMILIES, FEATURES, AwkwardProblem
from scipy.stats import binom
from tabulate import tabulate

import swarmkit as sk

MAX_SECONDS = 60  # of CPU time for one run
LOST_SHARE = 0.2
TIE = 1e-3  # of a problem's typical value: nearer scores are level


def finished_run(problem, strategy, seed):
    """The optimizer once its budget is spent. Workers end in random order."""
    optimizer = sk.Optimizer(problem.space, strategy, seed=seed, **problem.options)
    rng, began = np.random.default_rng(seed), time.process_time()
    running, spent = [], 0
    while running or (spent < problem.budget and not optimizer.done):
        assert time.process_time() - began < MAX_SECONDS, f"it has stalled after {spent} evaluations"
        if problem.workers is None:
            finished = list(optimizer.ask())
            spent += len(finished)
        else:
            if wanted := min(problem.workers - len(running), problem.budget - spent):
                running += optimizer.ask(wanted)
                spent += wanted
            finished = [running.pop(rng.integers(len(running)))]
        lost = [one for one in finished if "lost results" in problem.traits and rng.random() < LOST_SHARE]
        told = [one for one in finished if one not in lost]
        if told:
            optimizer.tell(told, [problem.result(one.params[0], rng) for one in told])
        if lost and problem.workers is None:  # a round waits for all of its results, so these are given up
            optimizer.tell(lost, [None] * len(lost))
    assert spent == problem.budget, f"it has stopped after {spent} evaluations"
    return optimizer


def score(problem, strategy, seed):
    """The true violation and the true value of the run's answer, as shares of the typical value."""
    with warnings.catch_warnings(action="error"):
        optimizer = finished_run(problem, strategy, seed)
        answers = optimizer.front if "objectives" in problem.traits else [optimizer.best]
        if "fit" in problem.traits and optimizer.best is not None and problem.budget < 100:
            optimizer.uncertainty()
    points = [problem.in_unit_cube(answer.params) for answer in answers if answer is not None]
    if not points:  # an empty front is judged by the least violation
        tried = [problem.in_unit_cube(one.params) for one in optimizer.trials if one.value is not None]
        return max(min(map(problem.true_load, tried), default=np.inf), 0), 0.0
    violations = np.maximum([problem.true_load(u) for u in points], 0)
    values = np.array([problem.true_values(u) for u in points]) / np.maximum(problem.typical, 1e-3)
    if "objectives" in problem.traits:
        return violations.min(), -moocore.hypervolume(values[violations == violations.min()], ref=[3, 3])
    return violations[0], values[0, 0]


def outcome(problem, seed):
    """1 if `auto` wins, -1 if random search does, and 0 for a tie."""
    ours, theirs = score(problem, "auto", seed), score(problem, "random", seed)
    if ours[0] != theirs[0]:
        is_near = min(ours[0], theirs[0]) > 0 and abs(ours[0] - theirs[0]) <= TIE
        return 0 if is_near else int(np.sign(theirs[0] - ours[0]))
    return 0 if abs(ours[1] - theirs[1]) <= TIE else int(np.sign(theirs[1] - ours[1]))


def is_confirmed_loss(problem):
    """With seeds other than the one that lost."""
    losses = others = 0
    while losses < 10 and others < 2:
        is_loss = outcome(problem, problem.number + 10**6 * (1 + losses + others)) < 0
        losses, others = losses + is_loss, others + (not is_loss)
    return others < 2


def sign_test(wins, losses):
    """The chance of at least so many wins, if a win were as likely as a loss."""
    return binom.sf(wins - 1, wins + losses, 0.5)


class Stages(logging.Handler):
    """Collects the stages that `auto` logs, to show which of them the campaign reaches."""

    def __init__(self):
        super().__init__()
        self.seen = set()

    def emit(self, record):
        if "stage" in record.msg or "opens" in record.msg:
            self.seen.add(record.args[0])


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--first", type=int, default=0, help="the number of the first problem")
    parser.add_argument("--problems", type=int, default=1000)
    arguments = parser.parse_args()
    logger, stages = logging.getLogger("swarmkit.strategies.auto"), Stages()
    logger.addHandler(stages)
    logger.setLevel(logging.INFO)
    counts, reached = collections.defaultdict(collections.Counter), collections.Counter()
    for number in range(arguments.first, arguments.first + arguments.problems):
        problem, began = AwkwardProblem(number), time.process_time()
        stages.seen.clear()
        try:
            verdicts = [("tie", "win", "loss")[outcome(problem, number)]]
            reached.update(stages.seen)
            if verdicts == ["loss"] and is_confirmed_loss(problem):
                verdicts.append("confirmed loss")
        except Exception:
            verdicts = ["fault"]
            traceback.print_exc()
        print(f"{verdicts[-1]}, {time.process_time() - began:.1f} s, {problem}", file=sys.stderr, flush=True)
        for trait in ("all", *problem.traits):
            counts[trait].update(verdicts)
    columns = "win", "tie", "loss", "confirmed loss", "fault"
    rows = [[trait, *(counts[trait][one] for one in columns)] for trait in (*FAMILIES, *FEATURES, "all")]
    rows = [[*row, sign_test(wins=row[1], losses=row[3])] for row in rows]
    print(tabulate(rows, ["problems with", *columns, "p"], "github", floatfmt=".0e"), "\n")
    print(tabulate(reached.most_common(), ["stage", "runs that reached it"], "github"))
    sys.exit(bool(counts["all"]["fault"] or any(one["loss"] > one["win"] for one in counts.values())))


if __name__ == "__main__":
    main()
