"""The section on how busy the workers were."""

from functools import partial
from typing import NamedTuple

import numpy as np

from swarmkit.arrays import Floats
from swarmkit.documents.cells import counted
from swarmkit.documents.model import Panel, ReportFigure, Section
from swarmkit.study.report import plots

from .data import StudyData
from .trials import short_number

_TIME_STEPS = 400
_UNITS = (("days", 86_400), ("hours", 3600), ("minutes", 60), ("seconds", 1))


class Workload(NamedTuple):
    """How many evaluations were under way, over time."""

    times: Floats
    """When the number of running evaluations changed, in seconds from the start and without the pauses."""
    running: Floats
    """The number from each of those times on."""
    durations: Floats
    paused: float

    @property
    def mean_running(self) -> float:
        return float(self.running[:-1] @ np.diff(self.times) / self.times[-1])


def workload(starts: Floats, ends: Floats) -> Workload:
    """A pause is a time in which nothing ran for over a minute, and for longer than a usual evaluation."""
    moments, changes = np.append(ends, starts), np.repeat([-1.0, 1.0], len(starts))
    order = moments.argsort(kind="stable")  # an end goes before a start at the same moment
    running, gaps = changes[order].cumsum(), np.diff(moments[order])
    pauses = (running[:-1] == 0) & (gaps > max(60, float(np.median(ends - starts))))
    return Workload(
        np.append(0, (gaps * ~pauses).cumsum()), running, ends - starts, float(gaps[pauses].sum())
    )


def worker_sections(data: StudyData) -> list[Section]:
    """How many evaluations ran at a time: each from its ask to its tell, or for its noted `seconds`."""
    asked, told = data.times.T
    ids = np.flatnonzero(data.evaluated & (told > asked))
    if len(ids) < 2:
        return []
    noted = [(data.details[id].notes or {}).get("seconds") for id in ids.tolist()]
    seconds = np.array([one if isinstance(one, int | float) and 0 < one < 1e9 else np.nan for one in noted])
    load = workload(np.fmax(asked[ids], told[ids] - seconds), told[ids])
    if not load.times[-1] > 0:
        return []
    if data.workers:  # any further candidates were waiting for a worker
        load = load._replace(running=np.minimum(load.running, data.workers))
    width = data.workers or int(load.running.max())
    busy = load.mean_running / width
    if data.workers:
        words = f"With {counted(width, 'worker')}, {busy:.0%} of the time was spent on evaluations."
    else:
        words = (
            f"On average {load.mean_running:.1f} candidates were out, and at most {width:,}. With a worker "
            f"for each of those {width:,}, the workers were {busy:.0%} busy."
        )
    uneven = np.quantile(load.durations, 0.9) > 1.5 * np.median(load.durations)
    if uneven and busy < 0.6 and width > 1 and not data.settings.asynchronous:
        words += " Each round waits for its slowest result, which a study made with --async does not."
    each = "From its ask to its result, a candidate took" if np.isnan(seconds).any() else "An evaluation took"
    times = (
        f"{each} {_duration(np.median(load.durations))} at the median, and {_duration(load.durations.max())} "
        f"at most. All of them together took {_duration(load.times[-1])}."
    )
    if load.paused:
        times += f" That leaves out {_duration(load.paused)} of pauses, in which nothing was out."
    return [Section("Workers", [words, times], figures=[_figure(load, width)])]


def _figure(load: Workload, width: int) -> ReportFigure:
    unit, length = _unit(load.times[-1])
    edges = np.linspace(0, load.times[-1], _TIME_STEPS + 1)
    worked = np.interp(edges, load.times, np.append(0, (load.running[:-1] * np.diff(load.times)).cumsum()))
    means = np.diff(worked) / edges[1]
    x = plots.Axis(unit, edges / length)
    y = plots.Axis("under way", np.append(means, means[-1]), whole=True, limits=(0, 1.08 * width))
    panel = Panel("", partial(plots.draw_line, x=x, y=y, filled=True))
    return ReportFigure("workers", "Evaluations at a time", "Pauses are left out.", [panel], size=(4.8, 2.4))


def _unit(seconds: float) -> tuple[str, int]:
    return next((unit for unit in _UNITS if seconds >= 2 * unit[1]), _UNITS[-1])


def _duration(seconds: float) -> str:
    unit, length = _unit(seconds)
    return f"{short_number(seconds / length, 2 if seconds < 100 * length else 3)} {unit}"
