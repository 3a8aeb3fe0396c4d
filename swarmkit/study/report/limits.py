"""The section on limits, constraints and rules: where the best design stands, and which hold it back."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from swarmkit.arrays import Floats, Ints
from swarmkit.documents.cells import NOTHING, counted, listed, percent, text
from swarmkit.documents.model import ReportTable, Section
from swarmkit.space.rules import parse_rule

from .data import Inequality, StudyData, early, spread_out
from .trials import short_number, with_error

STATES = "broken", "binds", "may bind", "has room", "not measured"
BROKEN, BINDS, MAY_BIND, HAS_ROOM, UNMEASURED = STATES
_AT_LIMIT, _NEAR_LIMIT = 0.01, 0.1  # as shares of the typical distance from it
_NEAR_IN_ERRORS = 3
_LIKELY, _POSSIBLE = 0.9, 0.1  # the chance that it rules out a better design
_MAX_COMPARED, _DRAWS = 200, 320
_ROUNDING = 1e-9  # of a rule's level, as a share of its terms
_MAX_ROWS = 100


class Standing(NamedTuple):
    """A constraint at the best design, or at the design of the front that is nearest to it."""

    constraint: Inequality
    state: str
    level: float
    """It is kept at 0 or less."""
    error: float
    """The standard error of a level that is estimated; 0 for one that is measured."""


def limit_sections(data: StudyData) -> list[Section]:
    """Each limit, constraint and rule in words and in a table."""
    paragraphs, broken = [], int((data.complete & ~data.feasible & ~data.unmeasured).sum())
    if data.settings.require:
        paragraphs.append(f"Every candidate must keep these rules: {'; '.join(data.settings.require)}.")
    if broken or (data.constraints and data.complete.any()):
        paragraphs.append(f"{broken:,} of {counted(int(data.complete.sum()), 'result')} broke a limit.")
    if broken and not data.constraints:
        paragraphs[-1] += " Only the total violation was told, so the page cannot say which limits bind."
    if unmeasured := int(data.unmeasured.sum()):
        paragraphs[-1] += f" For {unmeasured:,}, a limit was not measured, and is not taken as kept."
    if not (found := standings(data)):
        return [Section("Limits", paragraphs)] if paragraphs else []
    where = "on the front" if len(data.front) else "at the best design"
    return [Section("Limits", [*paragraphs, *_verdicts(found, where)], [_table(found, where, data)])]


def standings(data: StudyData) -> list[Standing]:
    """Of each constraint and of each linear rule, with the tightest first."""
    if not len(data.best):
        return []
    chances = _chances_of_binding(data)
    found = [_standing(one, chance, data) for one, chance in zip(data.constraints, chances, strict=True)]
    found += [_standing(rule, 0, data) for rule in _rules(data)]
    return sorted(found, key=lambda one: STATES.index(one.state))


def _standing(constraint: Inequality, chance: float, data: StudyData) -> Standing:
    levels, errors = constraint.levels[data.best], np.zeros(len(data.best))
    if is_estimated := data.settings.noisy and constraint.output in data.modelled:
        mean, errors = data.models[constraint.output].predict(data.models.inputs(data.x[data.best]))
        levels = constraint.sign * (mean - constraint.bound)
    if np.isnan(levels).all():
        return Standing(constraint, UNMEASURED, np.nan, 0)
    level, error = float(np.nanmax(levels)), float(errors[np.nanargmax(levels)])
    known = constraint.levels[~np.isnan(constraint.levels)]
    scale = np.quantile(np.abs(early(known)), 0.5, method="lower")
    if level > 2 * error:
        state = BROKEN
    elif chance >= _LIKELY or (not is_estimated and -level <= _AT_LIMIT * scale):
        state = BINDS
    elif chance >= _POSSIBLE or -level <= max(_NEAR_LIMIT * scale, _NEAR_IN_ERRORS * error):
        state = MAY_BIND
    else:
        state = HAS_ROOM
    return Standing(constraint, state, level, error)


def _chances_of_binding(data: StudyData) -> Floats:
    """For each constraint, the chance that it alone rules out a tried design that beats the answer."""
    ids, constraints = np.flatnonzero(data.complete), data.constraints
    if not constraints or not data.feasible.any():
        return np.zeros(len(constraints))
    if not data.settings.noisy:
        levels = np.array([one.levels[ids] for one in constraints])
        sole = (levels > 0) & ((~(levels <= 0)).sum(axis=0) == 1)
        return np.array([_beats_answer(ids[one], data) for one in sole], float)
    name = data.objectives[0]
    if data.settings.several or not {name, *(one.output for one in constraints)} <= set(data.modelled):
        return np.array([_POSSIBLE * (one.levels > 0).any() for one in constraints])
    points = data.models.inputs(data.x[np.union1d(data.best, spread_out(ids, _MAX_COMPARED))])
    losses = data.settings.signs[0] * data.models[name].draws(points, _DRAWS)
    # Every model draws the same random numbers, so each constraint's are shuffled.
    rng = np.random.default_rng(0)
    draws = {output: data.models[output].draws(points, _DRAWS) for output in data.modelled}
    draws = {output: rng.permutation(own) for output, own in draws.items()}
    breaks = np.array([one.sign * (draws[one.output] - one.bound) > 0 for one in constraints])
    best = np.where(breaks.any(axis=0), np.inf, losses).min(axis=1, keepdims=True)
    return np.asarray((breaks & (breaks.sum(axis=0) == 1) & (losses < best)).any(axis=2).mean(axis=1))


def _beats_answer(ids: Ints, data: StudyData) -> bool:
    """Is any of these trials better in some objective than every design of the answer?"""
    is_better = data.losses[spread_out(ids, 2000), None] < data.losses[spread_out(data.best, 2000)]
    return bool(np.all(is_better.any(axis=2), axis=1).any())


def _rules(data: StudyData) -> Iterator[Inequality]:
    """The linear inequalities of `require`. A complete trial keeps them, but for rounding."""
    for source in data.settings.require:
        rules = [rule for rule in parse_rule(source, data.space) if not rule.is_equality]
        for place, rule in enumerate(rules, start=1):
            coefficients = np.array([rule.coefficients.get(name, 0.0) for name in data.space])
            levels = data.x @ coefficients - rule.limit
            levels[levels > -_ROUNDING * (abs(data.x) @ abs(coefficients))] = 0
            label = f"{source} (limit {place})" if len(rules) > 1 else source
            yield Inequality(label, np.where(data.complete, levels, np.nan))


def _verdicts(found: list[Standing], where: str) -> Iterator[str]:
    labels = {state: [one.constraint.label for one in found if one.state == state] for state in STATES}
    if broken := labels[BROKEN]:
        yield f"These are broken {where}: {listed(broken)}."
    if binding := labels[BINDS]:
        verb = "binds" if len(binding) == 1 else "bind"
        yield f"{listed(binding)} {verb} {where}: a looser limit would probably give a better result."
    if unsure := labels[MAY_BIND]:
        yield f"{listed(unsure)} may bind {where}, but the results cannot tell."
    if labels[HAS_ROOM] and not (broken or binding or unsure):
        yield f"So far, each limit that was measured has room {where}."


def _table(found: list[Standing], where: str, data: StudyData) -> ReportTable:
    rows = []
    for constraint, state, level, error in found[:_MAX_ROWS]:
        known = constraint.levels[data.complete & ~np.isnan(constraint.levels)]
        value = room = NOTHING
        if state != UNMEASURED:
            room = with_error(-level, error) if error else short_number(-level, 4)
            if constraint.output:
                value = with_error(constraint.bound + constraint.sign * level, error)
        share = percent(float((known > 0).mean()) if len(known) else None)
        cells = text(constraint.label), text(state, state in (BROKEN, BINDS)), text(value), text(room)
        rows.append([*cells, share])
    note = "A limit binds if the answer is at it, or if it alone rules out a better design that was tried."
    if any(one.error for one in found):
        note += " A number with ± is the model’s estimate, with one standard error."
    if len(data.front):
        note += " The value is that of the design on the front that is nearest to the limit."
    if len(found) > _MAX_ROWS:
        note += f" These are {_MAX_ROWS} of the {len(found):,} limits."
    columns = ["limit", "state", f"value {where}", "room left", "results that break it"]
    return ReportTable("limits", "Each limit", columns, rows, [note], labels=2)
