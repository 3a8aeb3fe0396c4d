"""Iterated local search over sites, switches and valve points, with the other controls refined by `local`."""

import contextlib
import logging
import math
import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from tqdm import tqdm

from swarmkit.arrays import Floats
from swarmkit.core.evaluation import Evaluation
from swarmkit.optimizer import Optimizer

from .formulation import DIVERGED, Formulation
from .lagrangian import lagrangian_at
from .moves import Moves
from .stall import MIN_GAIN, Stall, is_gain

BREADTH, BREADTH_AT_THE_BEST = 4, 24  # neighbours that are refined before a design counts as a local optimum
DISPATCHES = 6  # so many of the dynamic program's are refined
KICK_MOVES = (2, 5)  # the fewest and the most moves in a kick
PATIENCE, PATIENCE_WITHOUT_REFINEMENT, PATIENCE_PER_LOOP = 25, 300, 5  # in kicks without a gain
PATIENCE_IN_GRADIENTS = (3, 30)  # of a refinement that gains nothing: at a stationary point, and elsewhere
SEARCH_SHARE = 0.9  # of the budget and the time; the rest is kept for the last refinement
STATIONARY = 3e-3  # the most residual, as a share of the value
_SPACING = 1e-5  # of a generator's P, in per unit

logger = logging.getLogger(__name__)


class Rated(NamedTuple):
    """A design with its result."""

    violation: float
    value: float
    design: Floats

    def beats(self, other: "Rated") -> bool:
        return is_gain(self.violation, self.value, other.violation, other.value, MIN_GAIN)


class _Spent(Exception):
    """The budget or the time is spent."""


class NeighbourhoodSearch:
    """Descends from a design by single moves, kicks the best design by several, and descends again.

    A neighbour is first judged by one flow, with the other controls as they are. That is unfair to it, so a
    descent ends only once the most promising neighbours are no better after a refinement either.
    """

    def __init__(self, formulation: Formulation, budget: int, deadline: float, seed: int) -> None:
        self._formulation, self._controls = formulation, formulation.controls
        self._budget, self._deadline = budget, deadline
        self._rng = np.random.default_rng(seed)
        self._moves = Moves(formulation, self._rng)
        self._refined: dict[bytes, Rated] = {}
        self._local_optima: dict[bytes, int] = {}  # each with the breadth at which it held
        self.best: Rated | None = None
        self.evaluations = 0

    def run(self, starts: Floats, progress: bool | None) -> None:
        """Search from the best of the given candidates. `best` and `evaluations` are valid at any time."""
        on_a_terminal = {"disable": None, "delay": 1, "leave": False}
        shown = on_a_terminal if progress is None else {"disable": not progress}
        self._bar = tqdm(total=self._budget, unit="eval", **shown)
        budget, deadline, now = self._budget, self._deadline, time.monotonic()
        can_refine = len(self._controls.continuous) > 0
        if can_refine:
            self._budget = math.ceil(SEARCH_SHARE * budget)
            self._deadline = now + SEARCH_SHARE * (deadline - now)
        with self._bar, _quiet_strategies():
            try:
                designs = self._controls.decode(starts)
                self._iterate(_best_of(designs, self._evaluate(designs)), can_refine)
            except _Spent:
                logger.info("the budget or the time ends the neighbourhood search, which might gain more")
            self._budget, self._deadline = budget, deadline
            if can_refine and self.best:
                with contextlib.suppress(_Spent):
                    self._refine(self.best, is_last=True)

    def _iterate(self, start: Rated, can_refine: bool) -> None:
        patience = max(
            PATIENCE if can_refine else PATIENCE_WITHOUT_REFINEMENT,
            PATIENCE_PER_LOOP * len(self._formulation.network.breakers.loops),
        )
        best, idle = self._descend(self._redispatch(start), BREADTH_AT_THE_BEST), 0
        while idle < patience:
            if not idle:
                message = "after %d evaluations, a local optimum has the violation %.3g and the value %.8g"
                logger.info(message, self.evaluations, *_rank(best))
            count = int(self._rng.integers(*KICK_MOVES, endpoint=True))
            kicked = self._moves.kicked(best.design, count)[None]
            found, idle = self._descend(_best_of(kicked, self._evaluate(kicked)), BREADTH), idle + 1
            if found.beats(best):
                best, idle = self._descend(self._redispatch(found), BREADTH_AT_THE_BEST), 0
        logger.info("the neighbourhood search ends, since %d kicks in a row gained nothing", patience)

    def _descend(self, point: Rated, breadth: int) -> Rated:
        while self._local_optima.get(key := self._moves.key(point.design), 0) < breadth:
            better = self._best_among(self._moves.near_neighbours(point.design), point)
            better = better or self._best_among(self._moves.neighbours(point.design), point)
            if better is None and len(self._controls.continuous):
                refined = self._refine_once(point)
                better = refined if refined.beats(point) else self._refined_neighbour(point, breadth)
            if better is None:
                self._local_optima[key] = breadth
                break
            point = better
        return point

    def _best_among(self, designs: Floats, rival: Rated) -> Rated | None:
        """The best of the designs, if it beats the rival."""
        if not len(designs):
            return None
        best = _best_of(designs, self._evaluate(designs))
        return best if best.beats(rival) else None

    def _refined_neighbour(self, point: Rated, breadth: int) -> Rated | None:
        """The first of the most promising neighbours that beats the point once it is refined."""
        designs = self._moves.neighbours(point.design)
        if not len(designs):
            return None
        lagrangian = None if point.violation else lagrangian_at(point.design, self._controls, self._probe)
        results = self._evaluate(designs, lagrangian is not None)
        orders = [np.lexsort((results.values, results.violations))]
        if lagrangian is not None and results.constraints is not None:
            # Where limits bind, most neighbours break one a little, and the multipliers put a price on that.
            orders.insert(0, np.argsort(lagrangian.penalised(results), kind="stable"))
        tried = {self._moves.key(point.design)}
        for k in np.column_stack(orders).ravel().tolist():
            if len(tried) > breadth:
                break
            if (key := self._moves.key(designs[k])) not in tried and results.violations[k] < DIVERGED:
                tried.add(key)
                if (refined := self._refine_once(_rated(designs, results, k))).beats(point):
                    return refined
        return None

    def _redispatch(self, point: Rated) -> Rated:
        """The best of the point and of the cheapest dispatches for its demand and its marginal losses."""
        formulation, dispatch, columns = self._formulation, self._moves.dispatch, self._moves.output_columns
        units = np.flatnonzero(columns >= 0)
        if dispatch is None or not formulation.goals.uses("cost") or not len(units):
            return point
        point = self._refine_once(point)
        nudged = np.tile(point.design, (len(units) + 1, 1))
        nudged[np.arange(len(units)) + 1, columns[units]] += _SPACING
        self._spend(len(nudged))
        outputs = formulation.solve(nudged)[2].pg
        if not np.isfinite(outputs).all():
            return point
        for slack in formulation.network.slacks.generators:
            weights = np.zeros(len(columns))  # the MW that the slack saves for each MW of a unit
            weights[units], weights[slack] = (outputs[0, slack] - outputs[1:, slack]) / _SPACING, 1
            weights[weights < 0.1] = 0  # these are in other islands
            found = dispatch.cheapest(outputs[0], weights.round(6), DISPATCHES)
            designs = np.tile(point.design, (len(found), 1))
            moved = (weights > 0) & (columns >= 0)
            designs[:, columns[moved]] = found[:, moved]
            designs = np.clip(designs, *self._controls.bounds.T)
            results = self._evaluate(designs)
            for k in range(len(designs)):
                if (refined := self._refine_once(_rated(designs, results, k))).beats(point):
                    point = refined
        return point

    def _refine_once(self, point: Rated) -> Rated:
        """The refinement of this design, or that of an earlier one with the same key if it is as good."""
        key = self._moves.key(point.design)
        if key not in self._refined or point.beats(self._refined[key]):
            refined = self._refine(point)
            self._refined[key] = self._refined[self._moves.key(refined.design)] = refined
        return self._refined[key]

    def _refine(self, point: Rated, is_last: bool = False) -> Rated:
        """Run `local` on the continuous controls, until it gains no more."""
        columns = self._controls.continuous
        if point.violation >= DIVERGED:
            return point
        bounds = self._controls.bounds[columns]
        start, seed = np.clip(point.design[columns], *bounds.T), int(self._rng.integers(2**32))
        optimizer = Optimizer(
            bounds, "local", x0=[start], max_evaluations=self._budget, seed=seed, history=False
        )
        short, long = (Stall(patience * (len(columns) + 3)) for patience in PATIENCE_IN_GRADIENTS)
        reached, is_hasty = Rated(math.inf, math.inf, point.design), not is_last
        while not optimizer.done:
            batch = optimizer.ask()
            designs = np.tile(point.design, (len(batch), 1))
            designs[:, columns] = batch.x
            results = self._evaluate(designs, with_constraints=True)
            optimizer.tell(batch, results)
            reached = min(reached, _best_of(designs, results), key=_rank)
            if long.has_come(*_rank(reached), optimizer.evaluations):
                break
            if is_hasty and short.has_come(*_rank(reached), optimizer.evaluations):
                if reached.violation or self._is_stationary(reached):
                    break
                is_hasty = False  # as where a tiny impedance makes the flow noisy, and differences must adapt
        return min(point, reached, key=_rank)

    def _is_stationary(self, point: Rated) -> bool:
        lagrangian = lagrangian_at(point.design, self._controls, self._probe)
        return lagrangian is None or lagrangian.residual <= STATIONARY * abs(point.value)

    def _evaluate(self, designs: Floats, with_constraints: bool = False) -> Evaluation:
        """Raises `_Spent` once the time is up, or after as many of the designs as the budget allows."""
        allowed = designs[: self._budget - self.evaluations]
        self._spend(len(allowed))
        results = self._formulation.evaluate_designs(allowed, with_constraints)
        if len(allowed):
            best = _best_of(allowed, results)
            self.best = min(self.best or best, best, key=_rank)
        self._spend(len(designs) - len(allowed))
        return results

    def _probe(self, designs: Floats) -> Evaluation:
        """For finite differences, whose points may lie outside the bounds and so cannot be the best."""
        self._spend(len(designs))
        return self._formulation.evaluate_designs(designs, with_constraints=True)

    def _spend(self, count: int) -> None:
        if self.evaluations + count > self._budget or (self.best and time.monotonic() > self._deadline):
            raise _Spent
        self.evaluations += count
        self._bar.update(count)


@contextlib.contextmanager
def _quiet_strategies() -> Iterator[None]:
    """The many refinements would drown this search's own messages, so they show only at the level DEBUG."""
    strategies = logging.getLogger("swarmkit.strategies")
    level = strategies.level
    if strategies.getEffectiveLevel() == logging.INFO:
        strategies.setLevel(logging.WARNING)
    try:
        yield
    finally:
        strategies.setLevel(level)


def _rank(point: Rated) -> tuple[float, float]:
    return point.violation, point.value


def _rated(designs: Floats, results: Evaluation, row: int) -> Rated:
    if np.isnan(results.values[row]):  # the user's function failed
        return Rated(math.inf, math.inf, designs[row].copy())
    return Rated(float(results.violations[row]), float(results.values[row]), designs[row].copy())


def _best_of(designs: Floats, results: Evaluation) -> Rated:
    order = np.lexsort((results.values, results.violations, np.isnan(results.values)))
    return _rated(designs, results, order[0])
