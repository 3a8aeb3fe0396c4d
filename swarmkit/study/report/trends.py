"""Whether the search is still improving: by its best result, or by its front's hypervolume."""

import numpy as np
import scipy  # its statistics take a second to load, and most pages need none

from swarmkit.arrays import Floats, Ints
from swarmkit.core.pareto import hypervolume, is_nondominated
from swarmkit.documents.cells import counted, digits_to_tell_apart, number_text

from .data import StudyData, spread_out

MIN_FOR_A_TREND = 12
_SLIGHT = 0.01  # a gain, as a share of all the gain so far
# By the number of objectives, so that a hypervolume takes little time.
_MAX_MEASURED_FRONT = {2: 10**7, 3: 10**6, 4: 3000, 5: 300}


def trend(data: StudyData) -> str:
    """Is the search still improving? The answer rests on the last quarter of the results."""
    told = data.finished
    if not data.complete.any():
        if (data.partial | data.outside).any():
            return "No trial within the space has a value yet."
        return "Every trial has failed so far." if len(told) else "No result has been told yet."
    if len(told) < MIN_FOR_A_TREND:
        return f"With {counted(len(told), 'result')}, it is too early to say whether the search is improving."
    if data.unmeasured[data.best].all():
        return "Until the limits are measured, the page cannot say whether the search is improving."
    earlier, recent = told[: -(len(told) // 4)], told[-(len(told) // 4) :]
    last = f"the last {len(recent):,} results"
    if data.feasible[recent].any() and not data.feasible[earlier].any():
        return f"The search is still improving: the first feasible result is among {last}."
    if data.settings.noisy and data.feasible.any():
        return _noisy_trend(data, earlier[-len(recent) :], recent, last)
    if not data.complete[earlier].any():
        return f"The search is still improving: the first trial that did not fail is among {last}."
    eligible, what, sign = data.feasible, f"best {data.objectives[0]}", data.settings.signs[0]
    losses = data.losses[:, 0]
    if not data.feasible.any():
        eligible, what, sign, losses = data.complete, "least violation", 1.0, data.violations
    ids = np.flatnonzero(eligible)
    before, now = float(losses[earlier[eligible[earlier]]].min()), float(losses[ids].min())
    if now == before:
        since = int((told > ids[losses[ids].argmin()]).sum())
        return (
            f"The search is not improving at present: none of the last {since:,} of its {len(told):,} "
            "results has beaten the best. That does not prove that nothing better exists."
        )
    digits = digits_to_tell_apart([before, now], least=3)
    old, new = (number_text(sign * one, digits) for one in (before, now))
    change = f"{last} took the {what} from {old} to {new}"
    if old == new:
        change = f"{last} changed the {what} only in its last digits"
    # The whole gain counts from a typical early result, since the very first may be far off.
    start = float(np.quantile(losses[ids[: max(len(ids) // 4, 1)][:100]], 0.5, method="lower"))
    if before - now < _SLIGHT * (start - now):
        return f"The search is only refining: {change}, under 1% of all that it has gained."
    return f"The search is still improving: {change}."


def _noisy_trend(data: StudyData, before: Ints, recent: Ints, last: str) -> str:
    old, new = (np.where(data.feasible[ids], data.losses[ids, 0], np.inf) for ids in (before, recent))
    p = scipy.stats.mannwhitneyu(new, old, alternative="less").pvalue if len({*old, *new}) > 1 else 1.0
    compared = f"better than the {len(before):,} before them (rank-sum test, p = {p:.2g})."
    if p < 0.05:
        return f"The search is still improving: {last} are {compared}"
    return f"No improvement shows through the noise: {last} are not clearly {compared}"


def scaled_to_front(data: StudyData) -> Floats:
    """Each trial's objectives, with the front's best at 0 and its worst at 1."""
    losses = data.losses.clip(-1e100, 1e100)
    low, high = losses[data.front].min(axis=0), losses[data.front].max(axis=0)
    return np.asarray((losses - low) / np.where(high > low, high - low, 1))


def hypervolumes(data: StudyData) -> tuple[Floats, Floats] | None:
    """Some ids, with the hypervolume of the results up to each. The last quarter begins after one of them."""
    if len(data.front) > _MAX_MEASURED_FRONT.get(len(data.objectives), 0):
        return None
    told, scaled, reference = data.finished, scaled_to_front(data), np.full(len(data.objectives), 1.1)
    ends = np.union1d(spread_out(told, 40), told[-(len(told) // 4) - 1])
    front, volumes, start = scaled[:0], [], 0
    for end in ends + 1:
        front = np.concatenate([front, scaled[start:end][data.feasible[start:end]]])
        front, start = front[is_nondominated(front)], end
        volumes.append(hypervolume(front, reference))
    return ends.astype(float), np.array(volumes)


def front_trend(data: StudyData, growth: tuple[Floats, Floats] | None) -> str:
    told = data.finished
    if len(told) < MIN_FOR_A_TREND:
        return trend(data)
    count = len(told) // 4
    new = int((data.front >= told[-count]).sum())
    found = f"the last {count:,} results gave {new:,} of its {counted(len(data.front), 'design')}"
    if not new:
        return f"The front is not improving at present: {found}."
    if growth is None:
        return f"The front is still changing: {found}."
    gain = 1 - growth[1][growth[0] < told[-count]][-1] / growth[1][-1]
    if gain < _SLIGHT:
        return f"The front is only filling in: {found}, but under 1% of its hypervolume."
    return f"The front is still improving: {found}, and {gain:.0%} of its hypervolume."
