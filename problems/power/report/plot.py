"""A solution as a figure: its front, its voltages, its branches' loading, and its DC side."""

import itertools
import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from swarmkit.arrays import Bools, Floats
from swarmkit.documents.cells import listed
from swarmkit.errors import SwarmkitError
from swarmkit.io.targets import PLOT_SUFFIXES, checked_target
from swarmkit.io.text import PathLike

from ..model.flows import Flows
from ..model.limits import TOLERANCE

_MAX_LABELS, _MAX_PAIRS, _MAX_OPEN = 50, 3, 24
_BLUE, _RED, _GREY, _GREEN = "#1f5fa8", "#c62828", "#555555", "#2e7d32"


def save_plot(flows: Flows, target: PathLike, title: str, front: dict[str, Floats], compromise: int) -> None:
    """Draw the first flow, and the range of the others, which are its outages.

    `front` has each objective's values, and is empty if there is only one.
    """
    path = checked_target(target, PLOT_SUFFIXES)
    if not flows.converged[0]:
        raise SwarmkitError(f"the power flow does not converge, so there is nothing to draw in {path}")
    network, state = flows.network, flows.state
    has_dc = bool(len(network.dclines) or len(network.stations))
    rows = 2 + bool(front) + has_dc
    figure = Figure(figsize=(10, 3.5 * rows), layout="constrained")
    figure.suptitle(title, parse_math=False)
    layout = figure.add_gridspec(rows, 1)
    panels = (layout[row] for row in range(rows))
    if front:
        pairs = list(itertools.combinations(front, 2))[:_MAX_PAIRS]
        cells = next(panels).subgridspec(1, len(pairs))
        for column, pair in enumerate(pairs):
            _front(figure.add_subplot(cells[column]), {name: front[name] for name in pair}, compromise)

    order = np.argsort(network.numbers)
    held = np.isin(order, network.regulated)
    axes = figure.add_subplot(next(panels))
    _voltages(axes, flows.vm[0, order], network.v_limits[order], held)
    _outage_voltages(axes, flows.vm[1:, order][flows.converged[1:]])
    sited = np.flatnonzero(np.isin(order, flows.setpoints.sites[0]))
    if len(sited):
        axes.plot(
            sited, flows.vm[0, order[sited]], "D", color=_GREEN, ms=12, fillstyle="none", label="placed unit"
        )
    _finish(axes, [str(number) for number in network.numbers[order]], "Bus", "Voltage (pu)")
    own = slice(len(network.branch_rows))
    power = np.maximum(abs(state.at_start), abs(state.at_end))[flows.converged, own]
    axes = figure.add_subplot(next(panels))
    _loading(axes, power, network.ratings[own], network.branch_labels, "Branch", network.base_mva)
    if opened := [network.branch_labels[k] for k in np.flatnonzero(~flows.is_closed[0])]:
        axes.set_title(textwrap.fill(f"Open: {listed(opened, _MAX_OPEN)}", 70), loc="left", fontsize=9)

    if has_dc:
        grids, cells = network.dc_grids, next(panels).subgridspec(1, 2)
        if len(grids):
            held = np.isin(np.arange(len(grids)), network.slacks.dc_buses)
            axes = figure.add_subplot(cells[0])
            _voltages(axes, state.dc_voltage[0], grids.v_limits, held)
            _finish(axes, [str(number) for number in grids.numbers], "DC bus", "DC voltage (pu)")
        _dc_loading(figure.add_subplot(cells[1] if len(grids) else cells[:]), flows)
    figure.savefig(path, dpi=150)


def _front(axes: Axes, pair: dict[str, Floats], compromise: int) -> None:
    across, up = pair.values()
    axes.plot(across, up, "o", color=_BLUE, markersize=3, label="front")
    axes.plot(
        across[compromise], up[compromise], "*", color=_RED, markersize=13, label="compromise, drawn below"
    )
    for name, axis in zip(pair, (axes.xaxis, axes.yaxis), strict=True):
        axis.set_label_text(name, parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)


def _voltages(axes: Axes, vm: Floats, limits: Floats, held: Bools) -> None:
    low, high = limits.T
    edges = np.arange(len(vm) + 1) - 0.5
    for limit, label in ((low, "limits"), (high, None)):
        steps = np.where(np.isfinite(limit), limit, np.nan)
        axes.stairs(steps, edges, baseline=None, color=_GREY, linestyle="--", label=label)
    outside = np.maximum(low - vm, vm - high) >= TOLERANCE
    for chosen, marker, colour, label in (
        (held & ~outside, "s", "black", "controlled"),
        (~held & ~outside, "o", _BLUE, "others"),
        (outside, "X", _RED, "outside its limits"),
    ):
        if chosen.any():
            size = 5 if len(vm) < 150 else 2
            axes.plot(np.flatnonzero(chosen), vm[chosen], marker, color=colour, markersize=size, label=label)


def _outage_voltages(axes: Axes, vm: Floats) -> None:
    if len(vm):
        axes.vlines(
            range(vm.shape[1]), vm.min(axis=0), vm.max(axis=0), _GREY, label="range in the outages", zorder=1
        )


def _dc_loading(axes: Axes, flows: Flows) -> None:
    """A dcline or a converter is drawn against its limit of P in the direction that it runs."""
    network, state = flows.network, flows.state
    dclines, stations, grids = network.dclines, network.stations, network.dc_grids
    signed = np.r_[state.pf[0], state.drawn[0].real]
    low, high = np.vstack([dclines.p_limits, stations.p_limits]).T
    ratings = np.where(signed < 0, -low, high)
    labels = [
        *(f"dcline {label}" for label in dclines.labels),
        *(f"converter {label}" for label in stations.labels),
        *(f"branch {label}" for label in grids.branch_labels),
    ]
    power = np.r_[abs(signed), np.maximum(*grids.branch_flows(state.dc_voltage[0]))]
    ratings = np.r_[np.where(ratings > 0, ratings, np.inf), grids.ratings]
    _loading(axes, power[None], ratings, labels, "DC equipment", network.base_mva)


def _loading(
    axes: Axes, powers: Floats, ratings: Floats, labels: list[str], kind: str, base_mva: float
) -> None:
    """The most loaded: against their ratings, or in MVA if none has one. Further rows are outages."""
    power, worst = powers[0], powers.max(axis=0)
    rated = np.flatnonzero(np.isfinite(ratings))
    candidates = rated if len(rated) else np.arange(len(power))
    scale = 100 / ratings if len(rated) else base_mva
    heights, peaks = power * scale, worst * scale
    shown = candidates[np.argsort(-peaks[candidates], kind="stable")[:_MAX_LABELS]]
    over = (power - ratings)[shown] >= TOLERANCE
    axes.bar(np.flatnonzero(~over), heights[shown][~over], color=_BLUE)
    if over.any():
        axes.bar(np.flatnonzero(over), heights[shown][over], color=_RED, hatch="//", label="overloaded")
    if len(powers) > 1:
        colours = np.where((worst - ratings)[shown] >= TOLERANCE, _RED, "black")
        axes.scatter(range(len(shown)), peaks[shown], c=list(colours), marker="_", label="worst outage")
    if len(rated):
        axes.axhline(100, color=_GREY, linestyle="--", label="rating")
    which = kind if len(shown) == len(power) else f"{kind} (the {len(shown)} most loaded of {len(power)})"
    _finish(axes, [labels[k] for k in shown], which, "Loading (% of rating)" if len(rated) else "Flow (MVA)")


def _finish(axes: Axes, labels: Sequence[str], across: str, up: str) -> None:
    every = -(-len(labels) // _MAX_LABELS) or 1
    upright = sum(map(len, labels[::every])) < 90 * axes.get_position().width
    axes.set_xticks(range(0, len(labels), every), labels[::every], rotation=0 if upright else 90, fontsize=8)
    axes.set(xlabel=across, ylabel=up, xlim=(-1, len(labels)))
    axes.spines[["top", "right"]].set_visible(False)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=6, frameon=False)
