"""What is drawn in one panel."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from swarmkit.arrays import Floats
from swarmkit.documents.styles import line_style, make_room_for, shorten, shorten_all

from ..statistics.significance import FriedmanTest
from ..statistics.summary import quartiles

if TYPE_CHECKING:
    from matplotlib.axes import Axes


_LARGEST_DRAWN = 1e100  # an axis's own arithmetic overflows well before the largest float
_LIMIT_STYLE: dict[str, Any] = {"color": "0.65", "linewidth": 0.9, "zorder": 1}
_BAR_STEP, _NAME_STEP = 0.09, 0.2  # inches between the lines of a critical-difference diagram


class PowerScale:
    """An axis of powers of ten, on which errors of `least` or less have a place of their own at the bottom.

    Matplotlib's logarithmic axis has no place for 0, and overflows over 300 decades.
    """

    def __init__(self, errors: Sequence[Floats], least: float) -> None:
        every = np.concatenate([np.empty(0), *(one.ravel() for one in errors)])
        powers = np.log10(every[np.isfinite(every) & (every > least)])
        self._least, self._has_floor = least, bool((every <= least).any())
        bottom = math.log10(least or 1)
        self._low = float(powers.min()) if len(powers) else bottom
        self._high = float(powers.max()) if len(powers) else bottom + 1
        # An exact 0 goes a little below the least error that is drawn.
        self._floor = bottom if least else self._low - 0.08 * max(self._high - self._low, 1)
        if self._has_floor:
            self._low = self._floor

    def __call__(self, errors: Floats) -> Floats:
        powers = np.where(errors <= self._least, self._floor, np.log10(errors))
        return np.where(np.isfinite(powers), powers, np.nan)

    def mark(self, axis: Any, most_ticks: int) -> tuple[float, float]:
        """Set the ticks, and return the limits."""
        span = max(self._high - self._low, 0.01)
        low, high = self._low - 0.05 * span, self._low + 1.05 * span
        ticks = _whole_powers(low, high, most_ticks) if span > 2 else _round_values(low, high, span > 0.7)
        lowest = self._floor + 0.7 * span / most_ticks if self._has_floor else low
        ticks = {power: label for power, label in ticks.items() if lowest <= power <= high}
        if self._has_floor:
            ticks[self._floor] = f"≤{_short_power(self._least)}" if self._least else "0"
        axis.set_ticks(list(ticks), list(ticks.values()))
        axis.grid(True)
        return low, high


def _whole_powers(low: float, high: float, most: int) -> dict[float, str]:
    """The labels of ticks at powers of ten, by the power."""
    from matplotlib.ticker import MaxNLocator

    powers = np.array(MaxNLocator(most, integer=True, steps=[1, 2, 5, 10]).tick_values(low, high))
    return {power: f"1e{power:.0f}" if abs(power) > 2 else f"{10**power:g}" for power in powers}


def _round_values(low: float, high: float, is_wide: bool) -> dict[float, str]:
    """The same for a short axis: at 1, 2 and 5 in each decade if it `is_wide`, and else evenly spaced."""
    from matplotlib.ticker import MaxNLocator

    decade = math.floor(low)
    if is_wide:
        factors = np.outer([1, 10, 100, 1000], [1, 2, 5]).ravel()
    else:
        factors = np.array(MaxNLocator(5).tick_values(10 ** (low - decade), 10 ** (high - decade)))
    # Each value is read from text, since 10**decade alone may be too small for a float.
    return {decade + math.log10(one): f"{float(f'{one:f}e{decade}'):.4g}" for one in factors if one > 0}


def _short_power(value: float) -> str:
    """As in 1e-8 and 2.7e-15."""
    digits, _, power = f"{value:.1e}".partition("e")
    return f"{digits.removesuffix('.0')}e{int(power)}"


def convergence(
    axes: "Axes", marks: Floats, errors: Mapping[int, Floats], least: float, bands: bool, x: str, y: str
) -> None:
    """`errors` has a row for each run, by the strategy's place in the legend."""
    curves = {place: quartiles(runs) for place, runs in errors.items()}
    drawn = [one if bands else one[1] for one in curves.values()]
    scale = PowerScale(drawn, least)
    for place, (q1, _, q3) in curves.items():
        if bands:
            colour = line_style(place)["color"]
            axes.fill_between(marks, scale(q1), scale(q3), color=colour, alpha=0.14, linewidth=0)
    if _draw_curves(axes, marks, {place: scale(one[1]) for place, one in curves.items()}, x, y):
        axes.set_ylim(scale.mark(axes.yaxis, 9))


def values(
    axes: "Axes", marks: Floats, curves: Mapping[int, Floats], best_known: float | None, x: str, y: str
) -> None:
    """Curves on a linear axis, which reaches up to their values at a twentieth of the budget."""
    lines = {place: np.where(abs(one) < _LARGEST_DRAWN, one, np.nan) for place, one in curves.items()}
    if not _draw_curves(axes, marks, lines, x, shorten(y, 36)):
        return
    shown = np.concatenate([line[marks >= marks[-1] / 20] for line in lines.values()])
    if best_known is not None and abs(best_known) < _LARGEST_DRAWN:
        axes.axhline(best_known, **_LIMIT_STYLE)
        shown = np.append(shown, best_known)
    low, high = np.fmin.reduce(shown), np.fmax.reduce(shown)
    if (span := high - low) > 1e-9 * abs(high):
        axes.set_ylim(low - 0.05 * span, high + 0.25 * span)
    axes.yaxis.set_major_formatter("{x:.7g}")
    axes.locator_params(axis="y", nbins=6)
    axes.yaxis.grid(True)


def _draw_curves(axes: "Axes", marks: Floats, lines: Mapping[int, Floats], x: str, y: str) -> bool:
    """Returns whether there was any point to draw."""
    for place, line in lines.items():
        stagger = (place + 1) / (max(lines) + 1)  # so that the four markers of each line hide no others
        marked = np.searchsorted(marks, marks[-1] * (np.arange(4) + stagger) / 4)
        known = np.flatnonzero(~np.isnan(line))
        # A line of one point would not show without its marker.
        axes.plot(marks, line, markevery=(marked if len(known) > 1 else known).tolist(), **line_style(place))
    axes.set(xlim=(0, 1.02 * marks[-1]), xlabel=x, ylabel=y)
    axes.locator_params(axis="x", nbins=5)
    if any(np.isfinite(line).any() for line in lines.values()):
        return True
    axes.set_yticks([])
    axes.text(0.5, 0.5, "too few feasible runs", ha="center", transform=axes.transAxes)
    return False


def voltages(
    axes: "Axes", buses: Sequence[str], profiles: Mapping[int, Floats], limits: Sequence[Floats]
) -> None:
    """A line over the buses for each strategy, which goes by its place in the legend."""
    for limit in limits:
        # A case may state no real limit, as 0 or 10 pu.
        axes.plot(np.where(abs(limit - 1) <= 0.25, limit, np.nan), drawstyle="steps-mid", **_LIMIT_STYLE)
    step = max(math.ceil(len(buses) / 10), 1)
    for place, profile in profiles.items():
        style: dict[str, Any] = line_style(place) | {"markersize": 3, "linewidth": 0.9}
        axes.plot(profile, markevery=(place % step, step), **style)
    axes.set_xticks(range(0, len(buses), step), buses[::step])
    axes.set(xlabel="bus", ylabel="voltage (pu)")
    axes.yaxis.grid(True)


def boxes(axes: "Axes", errors: Mapping[str, Floats], least: float | None, x: str) -> None:
    """A strategy's box is of its feasible runs; the others, which are NaN, are counted beside its name.

    The axis is of powers of ten down to `least`, or else linear.
    """
    powers = None if least is None else PowerScale(list(errors.values()), least)
    scale = powers or partial(np.clip, a_min=-_LARGEST_DRAWN, a_max=_LARGEST_DRAWN)
    names = shorten_all(list(errors), 16)
    for place, runs in enumerate(errors.values()):
        kept = runs[np.isfinite(runs)]
        names[place] += "" if len(kept) == len(runs) else f" ({len(kept)}/{len(runs)})"
        if len(kept):
            q1, median, q3 = scale(quartiles(kept))
            colour = line_style(place)["color"]
            axes.plot(scale(np.sort(kept)[[0, -1]]), [place] * 2, "|-", color="0.3", linewidth=0.8)
            corners = [q1, q3, q3, q1], [place - 0.3, place - 0.3, place + 0.3, place + 0.3]
            axes.fill(*corners, facecolor=(colour, 0.35), edgecolor=colour, linewidth=0.8, zorder=3)
            axes.plot([median] * 2, [place - 0.3, place + 0.3], color="black", linewidth=1.8, zorder=4)
    axes.set_yticks(range(len(names)), names)
    if powers:
        axes.set_xlim(powers.mark(axes.xaxis, 6))
    else:
        axes.locator_params(axis="x", nbins=5)
        axes.xaxis.grid(True)
    axes.set(ylim=(len(names) - 0.4, -0.6), xlabel=x)
    axes.tick_params(axis="x", labelsize=7.5)
    make_room_for(axes, names)


def fronts(axes: "Axes", fronts: Mapping[int, Floats], names: Sequence[str], pair: tuple[int, int]) -> None:
    """Two objectives of each front. `fronts` goes by the strategy's place in the legend."""
    for place, front in fronts.items():
        style: dict[str, Any] = line_style(place) | {"linestyle": "", "markersize": 3, "markeredgewidth": 0.6}
        axes.plot(*_thinned(front, 200)[:, pair].T, **style)
    axes.set(xlabel=shorten(names[pair[0]], 40), ylabel=shorten(names[pair[1]], 30))
    axes.grid(True)


def front_profiles(axes: "Axes", fronts: Mapping[int, Floats], names: Sequence[str]) -> None:
    """Parallel coordinates, with each objective scaled over all these fronts."""
    thinned = {place: _thinned(front, 40) for place, front in fronts.items()}
    every = np.concatenate([*thinned.values()] or [np.zeros((1, len(names)))])
    low, width = every.min(axis=0), np.ptp(every, axis=0)
    for place, front in thinned.items():
        style: dict[str, Any] = line_style(place) | {"marker": "", "linewidth": 0.6, "alpha": 0.6}
        axes.plot(((front - low) / np.where(width > 0, width, 1)).T, **style)
    axes.set_xticks(range(len(names)), [shorten(name, max(44 // len(names), 4)) for name in names])
    axes.set_yticks([0, 1], ["least", "greatest"])


def _thinned(front: Floats, most: int) -> Floats:
    kept = np.linspace(0, len(front) - 1, min(len(front), most)).round().astype(int)
    return np.asarray(front[kept].clip(-_LARGEST_DRAWN, _LARGEST_DRAWN))


def anytime(axes: "Axes", evaluations: Floats, shares: Sequence[Floats]) -> None:
    """A rising line for each strategy, over a logarithmic axis of evaluations."""
    for place, share in enumerate(shares):
        last_marked = len(share) - 1 - place * 2 % 12  # staggered, so that markers hide no others
        marked = list(range(last_marked, -1, -12))
        axes.plot(evaluations, 100 * share, drawstyle="steps-post", markevery=marked, **line_style(place))
    axes.set(xscale="log", ylim=(0, None), xlabel="evaluations", ylabel="targets reached, %")
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.tick_params(which="minor", labelbottom=False)
    axes.grid(True)


def critical_difference_size(friedman: FriedmanTest) -> tuple[float, float]:
    """The width and height of the diagram, in inches."""
    rows = math.ceil(len(friedman.mean_ranks) / 2)
    return 2.6 + 2 * _name_width(friedman), 0.95 + _BAR_STEP * len(friedman.groups()) + _NAME_STEP * rows


def _name_width(friedman: FriedmanTest) -> float:
    """The inches on each side of the diagram that the longest name and its rank need."""
    return 0.65 + 0.078 * max(map(len, shorten_all(list(friedman.mean_ranks), 30)))


def critical_difference(axes: "Axes", friedman: FriedmanTest, reference: str | None) -> None:
    """Demšar's diagram: an axis of ranks, a line from each mean rank to its name, and bars below."""
    assert friedman.critical_difference is not None
    ranks, groups, count = list(friedman.mean_ranks.values()), friedman.groups(), len(friedman.mean_ranks)
    width, height = critical_difference_size(friedman)
    inch = (count - 1) / (width - 2 * _name_width(friedman))  # in ranks; heights are in inches below the axis
    margin = _name_width(friedman) * inch
    axes.set_position((0, 0, 1, 1))
    axes.set(xlim=(count + margin, 1 - margin), ylim=(height - 0.7, -0.7))
    axes.set_axis_off()
    thin: dict[str, Any] = {"color": "black", "linewidth": 0.8}
    axes.plot([1, count], [0, 0], **thin)
    for tick in range(1, count + 1, math.ceil(count / 12)):
        axes.plot([tick, tick], [0, -0.06], **thin)
        axes.text(tick, -0.09, str(tick), ha="center", va="bottom")
    axes.plot([count, count - friedman.critical_difference], [-0.38] * 2, "|-", **thin)
    middle = count - friedman.critical_difference / 2
    axes.text(middle, -0.44, f"CD = {friedman.critical_difference:.2f}", ha="center", va="bottom")
    names = shorten_all(list(friedman.mean_ranks), 30)
    for place, (label, rank) in enumerate(friedman.mean_ranks.items()):
        right = place < count / 2
        depth = 0.22 + _BAR_STEP * len(groups) + _NAME_STEP * (place if right else count - 1 - place)
        edge = 1 - 0.08 * inch if right else count + 0.08 * inch
        axes.plot([rank, rank, edge], [0, depth, depth], **thin)
        name = f"{names[place]} ({rank:.2f})"
        weight = "bold" if label == reference else "normal"
        axes.text(
            edge + (-0.04 if right else 0.04) * inch,
            depth,
            name,
            ha="left" if right else "right",
            va="center",
            weight=weight,
        )
    for place, (first, last) in enumerate(groups):
        ends = ranks[first] - 0.03 * inch, ranks[last] + 0.03 * inch
        axes.plot(ends, [0.12 + _BAR_STEP * place] * 2, color="black", linewidth=3, solid_capstyle="butt")
