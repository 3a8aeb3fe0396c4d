"""A study's summary in words: each line has a label and a text."""

import itertools
import math
from collections.abc import Iterator
from typing import Any, TypeAlias

from swarmkit.errors import id_ranges
from swarmkit.io.text import fold_case
from swarmkit.space.limits import parse_limit
from swarmkit.study.intake.receipt import short_listing

Lines: TypeAlias = Iterator[tuple[str, object]]

_MAX_OF_A_FRONT = 10
_MAX_OUTPUTS = 20
_MAX_CORRELATIONS = 5
_MIN_CORRELATION = 0.95


def summary_lines(summary: dict[str, Any]) -> Lines:
    """The lines for what `swarmkit.study.overview.summary` returns."""
    yield "state", _state(summary)
    yield (
        "strategy",
        f"{summary['strategy']}, seed {summary['seed']}{', asynchronous' * summary['asynchronous']}",
    )
    if summary["activity"]:
        yield "running", summary["activity"]
    yield "evaluations", _spent(summary["evaluations"], summary["max_evaluations"])
    if not summary["asynchronous"]:
        yield "iterations", _spent(summary["iteration"], summary["max_iterations"])
    yield from ((name, summary[name]) for name in ("failed", "pending"))
    if ids := summary["partial_ids"]:
        yield "partial", f"{len(ids)} (id {id_ranges(ids)})"
    rare = ("enqueued", "added", "corrected", "cancelled", "revised")
    yield from ((name, summary[name]) for name in rare if summary[name])
    if summary["limits"]:
        yield "limits", "; ".join(summary["limits"])
    if "front" in summary:
        yield from _front_lines(summary)
    elif summary["best"] is None:
        yield "best", "none yet" + " inside the revised space" * bool(summary["revised"])
    else:
        yield from _best_lines(summary)


def _spent(count: int, budget: int | None) -> str:
    return f"{count} of {budget}" if budget else str(count)


def _state(summary: dict[str, Any]) -> str:
    state = "finished" if summary["done"] else "not finished"
    if summary["out_of_patience"]:
        return f"{state}: the last {summary['patience']} results brought no gain"
    if summary["used_up_list"]:
        return f"{state}: every listed candidate is tried"
    if summary["target"] is not None:
        state += f": the target {summary['target']:g} is {'' if summary['reached_target'] else 'not '}reached"
    return state


def _best_lines(summary: dict[str, Any]) -> Lines:
    best, uncertainty = summary["best"], summary.get("uncertainty")
    remark = ""
    if not best["feasible"]:
        remark = ", not feasible" if summary["limits"] else f", not feasible: violation {best['violation']:g}"
    is_noisy = "estimate" in best
    yield "best", f"{best['value']!r} (id {best['id']}{remark}){', as measured once' * is_noisy}"
    if is_noisy:
        error = f"{best['error']:.2g}" if math.isfinite(best["error"]) else "not known yet"
        yield "estimate", f"{best['estimate']:.6g} for this design, whose standard error is {error}"
    for name, value in best["params"].items():
        spread = uncertainty["errors"].get(name) if uncertainty else None
        yield f"  {name}", f"{'-' if value is None else value}{_error_text(spread)}"
    yield from _output_lines(summary)
    chance = best.get("chance_feasible")
    if chance is not None and math.isinf(best["violation"]):
        yield "chance", "not known, since a limit was not measured for this design"
    elif chance is not None and math.isfinite(best["error"]) and (summary["limits"] or chance < 1):
        shown = "over 99%" if chance > 0.99 else f"{chance:.0%}"
        yield "chance", f"{shown} that this design truly keeps the limits"
    if uncertainty:
        yield from _uncertainty_lines(uncertainty)


def _error_text(error: float | None) -> str:
    if not error or math.isnan(error):  # a fixed variable has 0
        return ""
    return f" ± {error:.2g}" if math.isfinite(error) else " (not determined)"


def _output_lines(summary: dict[str, Any]) -> Lines:
    """The best result's other outputs, each with its limits."""
    outputs, verdicts = summary["best"]["outputs"], dict[str, list[str]]()
    spellings = {fold_case(name): name for name in outputs}
    for limit in map(parse_limit, summary["limits"]):
        name = spellings.get(fold_case(limit.name), limit.name)
        verdict = "breaks" if limit.text in summary["best"]["broken_limits"] else "keeps"
        verdicts.setdefault(name, []).append(f"{verdict} {limit.text}")
    others = (name for name in outputs if name not in (*summary["objectives"], "violation"))
    names = dict.fromkeys([*verdicts, *(name for name in others if not name.startswith("constraints."))])
    if names:
        yield "outputs", "as measured once" * summary["noisy"]
    for name in itertools.islice(names, _MAX_OUTPUTS):
        given = outputs.get(name, summary["best"]["value"] if name in summary["objectives"] else None)
        if given is None:
            yield f"  {name}", "not measured"
        else:
            shown = f"a curve of {len(given):,} numbers" if isinstance(given, list) else repr(given)
            yield f"  {name}", ", ".join([shown, *verdicts.get(name, ())])


def _uncertainty_lines(uncertainty: dict[str, Any]) -> Lines:
    names, matrix = list(uncertainty["errors"]), uncertainty["correlation"]
    if any(map(math.isfinite, uncertainty["errors"].values())):
        yield "errors", "± is one standard error"
    yield from (("note", remark) for remark in uncertainty["remarks"])
    pairs = [(matrix[a][b], names[a], names[b]) for a, b in itertools.combinations(range(len(names)), 2)]
    strong = sorted(
        (pair for pair in pairs if abs(pair[0]) >= _MIN_CORRELATION), key=lambda pair: -abs(pair[0])
    )
    for correlation, first, second in strong[:_MAX_CORRELATIONS]:
        yield "correlated", f"{first} and {second}: {correlation:.3f}"


def _front_lines(summary: dict[str, Any]) -> Lines:
    """Of a long front, the ends and some results evenly between them."""
    front, most = summary["front"], _MAX_OF_A_FRONT
    if not front:
        yield "front", "no feasible result yet"
        return
    remark = f", of which {most} are shown; --json has all" if len(front) > most else ""
    yield "front", f"{len(front)}{remark}"
    for place in sorted({round(step * (len(front) - 1) / (most - 1)) for step in range(most)}):
        result = front[place]
        values = dict(zip(summary["objectives"], result["values"], strict=True))
        limited = (parse_limit(text).name for text in summary["limits"])
        values |= {name: one for name in limited if isinstance(one := result["outputs"].get(name), float)}
        yield f"  id {result['id']}", f"{short_listing(values)} at {short_listing(result['params'])}"
