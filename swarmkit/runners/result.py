"""What `minimize` returns."""

import math
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from swarmkit.arrays import Floats, MaybeNone
from swarmkit.machine.interface import AskTell, open_run
from swarmkit.machine.notebook import result_html
from swarmkit.machine.queries import best_of, front_of
from swarmkit.machine.record.table import POLISH
from swarmkit.machine.run import Run

from .dispatch import Ending


class MinimizeResult(OptimizeResult):
    """SciPy's result, with our further fields. `x` and `params` are `None` if every evaluation failed.

    With several objectives, `x` and `fun` have a row, and `params` and `outputs` a dict, for each point of
    the front.
    """

    x: Floats | MaybeNone
    params: MaybeNone
    fun: float | MaybeNone
    outputs: MaybeNone
    violation: float
    feasible: bool
    success: bool
    status: int
    message: str
    nfev: int
    nit: int
    seed: int
    optimizer: MaybeNone

    def __getattr__(self, name: str) -> Any:
        if name not in self and not name.startswith("_") and hasattr(AskTell, name):
            raise AttributeError(f"the result has no {name}, but its run has: use result.optimizer.{name}")
        return super().__getattr__(name)

    def _repr_html_(self) -> str:
        return result_html(self)


def result_of(optimizer: AskTell, ending: Ending, reason: str | None, polish: bool = False) -> MinimizeResult:
    """The result so far. `reason` is why evaluations have failed; `polish` adds the fields of polish."""
    result = MinimizeResult()
    with open_run(optimizer) as run:
        settings, progress = run.store.settings, run.progress
        result.update(_front_fields(run) if settings.several else _best_fields(run))
        violation, because = result["violation"], f": {reason}" if reason else ""
        if ending is Ending.OUTAGE:
            status, message = ending.value[0], ending.value[1] + because
        elif math.isnan(violation):
            status, message = 3, f"No evaluation has succeeded{because}"
        elif violation == math.inf and settings.limits:
            status, message = 2, "No feasible point was found: no result has all the outputs that have limits"
        elif violation:
            status, message = 2, f"No feasible point was found: the least violation is {violation:g}"
        elif run.has_reached_target():
            status, message = 0, "The target is reached"
        elif run.has_used_up_its_list():
            status, message = 0, "Every listed candidate is evaluated"
        elif run.is_out_of_patience():
            status, message = 0, f"The last {settings.patience} results have brought no gain"
        else:
            status, message = (0, "The budget is spent") if run.is_done() else ending.value
        result.update(
            feasible=violation == 0,
            success=status < 2,
            status=status,
            message=message,
            nfev=progress.evaluations + progress.polish_evaluations,
            nit=progress.iteration,
            seed=settings.seed,
            optimizer=optimizer,
        )
        if polish:
            result.update(_polish_fields(run, status == 0 and not run.has_reached_target()))
    return result


def _best_fields(run: Run) -> dict[str, object]:
    if (best := best_of(run.store)) is None:
        return {"x": None, "params": None, "fun": math.nan, "outputs": {}, "violation": math.nan}
    fields = {"x": best.x, "params": best.params, "fun": best.value, "outputs": best.outputs}
    if best.chance_feasible is not None:
        fields["chance_feasible"] = best.chance_feasible
    if best.estimate is not None:
        fields |= {"fun": best.estimate, "error": best.error}
    return fields | {"violation": best.violation}


def _front_fields(run: Run) -> dict[str, object]:
    front, settings = front_of(run.store), run.store.settings
    least_violation, _, id = run.progress.best
    return {
        "x": np.array([one.x for one in front]).reshape(-1, len(settings.space)),
        "params": [one.params for one in front],
        "fun": np.array([one.values for one in front]).reshape(-1, len(settings.objectives)),
        "outputs": [one.outputs for one in front],
        "violation": least_violation if id >= 0 else math.nan,
    }


def _polish_fields(run: Run, has_message: bool) -> dict[str, object]:
    spent, id = run.progress.polish_evaluations, run.progress.best_id
    polished = id >= 0 and run.store.read([id]).origins.item() == POLISH
    fields: dict[str, object] = {"polish_nfev": spent, "polished": polished}
    if has_message:
        reason = "Polish found no better point" if spent else "There was no room for polish"
        fields["message"] = "The best point was polished" if polished else f"The search is finished. {reason}"
    return fields
