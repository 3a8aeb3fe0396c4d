"""The short summaries that a notebook shows for an optimizer, a study and the result of `minimize`."""

import math
from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

from swarmkit.core.results import Best

from .queries import best_of, front_of
from .run import Run

_MAX_VARIABLES = 12
_MAX_DESIGNS = 7


def run_html(run: Run, kind: str) -> str:
    """How far a run is, and its best design or its front. `kind` is "Optimizer" or "Study"."""
    store, settings = run.store, run.store.settings
    budget = "" if settings.max_evaluations is None else f" of {settings.max_evaluations:,}"
    facts = [
        f"{run.progress.evaluations:,}{budget} evaluations",
        "done" if run.is_done() else f"{len(store.pending()):,} pending",
    ]
    if failed := len(store.failed()):
        facts.append(f"{failed:,} failed")
    answer = front_of(store) if settings.several else best_of(store)
    heading = f"{kind} with {type(settings.strategy).__name__}"
    return _summary(heading, ", ".join(facts), _answer(list(settings.objectives), answer))


def result_html(result: Mapping[str, Any]) -> str:
    """Why `minimize` ended, and the best design or the front that it found."""
    facts = f"{result['nfev']:,} evaluations, seed {result['seed']}: {result['message']}"
    run = result["optimizer"]
    answer = run.front if len(run.objectives) > 1 else run.best
    return _summary("Result of minimize", facts, _answer(list(run.objectives), answer))


def _summary(heading: str, facts: str, answer: str) -> str:
    return f"<div><p><b>{escape(heading)}</b><br>{escape(facts)}</p>{answer}</div>"


def _answer(objectives: Sequence[str], answer: Best | list[Best] | None) -> str:
    if not isinstance(answer, list):
        return "<p>No result yet.</p>" if answer is None else _table(objectives, [answer], "The best")
    if not (front := answer):
        return "<p>No feasible result yet.</p>"
    step = max((len(front) - 1) / (_MAX_DESIGNS - 1), 1)
    shown = [front[round(place * step)] for place in range(min(len(front), _MAX_DESIGNS))]
    return _table(objectives, shown, f"{len(shown)} of the {len(front):,} designs on the front")


def _table(objectives: Sequence[str], designs: Sequence[Best], caption: str) -> str:
    """A row for each quantity, and a column for each design."""
    first = designs[0]
    rows: list[tuple[str, list[Any]]] = [("trial", [one.id for one in designs])]
    rows += [(name, [one.values[place] for one in designs]) for place, name in enumerate(objectives)]
    if first.estimate is not None and not math.isnan(first.estimate):
        rows.append(("estimate", [f"{first.estimate:.6g} ± {first.error:.2g}"]))
    if not first.feasible:
        rows.append(("violation (infeasible)", [first.violation]))
    rows += [(name, [one.params[name] for one in designs]) for name in list(first.params)[:_MAX_VARIABLES]]
    if (more := len(first.params) - _MAX_VARIABLES) > 0:
        rows.append((f"{more:,} more", ["…"] * len(designs)))
    body = "".join(f"<tr><th>{_text(name)}</th>{''.join(map(_cell, cells))}</tr>" for name, cells in rows)
    return f"<table><caption>{caption}</caption>{body}</table>"


def _cell(value: object) -> str:
    return f"<td>{_text(f'{value:.7g}' if isinstance(value, float) else str(value))}</td>"


def _text(words: str) -> str:
    return escape(words[:200]).replace("$", "<span>$</span>")  # a notebook would read two as mathematics
