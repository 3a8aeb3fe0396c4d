"""The section on the variables: what each does to each output, as far as the results can tell."""

from functools import partial

import numpy as np

from swarmkit.documents.cells import counted, listed
from swarmkit.documents.model import Panel, ReportFigure, Section
from swarmkit.study.report import plots

from .data import MAX_MODELLED_VARIABLES, StudyData
from .effects import Effect, effects_on, is_predictive, results_needed
from .slices import Slicer
from .trials import short_number

_MAX_PANELS, _MAX_PANELS_OF_ONE = 48, 24
_MAX_ROWS = 20
_MAX_NAMED = 6


def variable_sections(data: StudyData) -> list[Section]:
    """For each output, the effects in words and as intervals, and a panel for each variable."""
    if not len(data.finished) or not data.free:
        return []
    paragraphs, overviews, slices, columns = [], [], [], data.free
    for number, name in enumerate(data.shown_outputs, start=1):
        effects = effects_on(name, data) if name in data.modelled else []
        if reason := doubt(name, data):
            paragraphs.append(reason)
        else:
            paragraphs.append(_in_words(name, effects, data))
            overviews.append(_effect_figure(number, name, effects, data))
            if number == 1:
                columns = [effect.column for effect in effects]
        slices.append(_slice_figure(number, name, columns, effects, data))
    if overviews:
        paragraphs.insert(0, _definition(data))
    if len(columns) > 1 and not data.settings.several and (len(columns) == 2 or overviews):
        overviews.append(_map_figure(data, *columns[:2]))
    if len(columns) > 2 and len(data.ranked) >= 10:
        overviews.append(_profile_figure(data))
    if len(data.shown_outputs) < len(data.outputs):
        paragraphs.append(f"These are {len(data.shown_outputs)} of the {len(data.outputs):,} outputs.")
    return [Section("Variables", list(dict.fromkeys(paragraphs)), figures=[*slices, *overviews])]


def doubt(name: str, data: StudyData) -> str:
    """Why no effect can be stated, if that is so."""
    known = data.measured(name)
    if data.uncertainty is not None and name in data.objectives:
        return (
            f"{name} is a sum of squares. The fit’s standard errors say how well it determines each variable."
        )
    if len(data.free) > MAX_MODELLED_VARIABLES:
        return f"Effects are estimated only for up to {MAX_MODELLED_VARIABLES} variables."
    if len(known) > 1 and known.min() == known.max():
        return f"Every result has the same {name}."
    if len(known) < results_needed(data):
        return (
            f"There is too little data to say what changes {name}: that takes {results_needed(data)} results "
            f"for {counted(len(data.free), 'variable')}, and the study has {len(known)}."
        )
    if name not in data.modelled or not is_predictive(name, data):
        return (
            f"The page cannot tell what changes {name}: the model does not predict results that it has not "
            "seen. They may be too few for their scatter, or change abruptly with the settings."
        )
    return ""


def _definition(data: StudyData) -> str:
    words = (
        "A variable’s effect is how far an output changes when that variable goes over its whole range, and "
        f"the others stay as in trial {data.centre}."
    )
    if len(tied := np.array(data.names)[Slicer(data.settings).tied].tolist()) > 1:
        words += (
            f" A rule ties {listed(tied)} together: when one of them changes, the others make up for it, and "
            "its effect includes theirs."
        )
    if data.settings.encoding.listed is not None:
        words += " The list of candidates need not hold such designs."
    return words


def _in_words(name: str, effects: list[Effect], data: StudyData) -> str:
    def names(group: list[Effect]) -> str:
        return listed([data.names[effect.column] for effect in group], _MAX_NAMED)

    small = [effect for effect in effects if effect.is_small]
    clear = [effect for effect in effects if effect.low > 0 and not effect.is_small]
    fixed = [effect for effect in effects if effect.high == np.inf]
    unsure = [one for one in effects if not (one.low > 0 or one.is_small) and one.high < np.inf]
    sizes = [
        f"{data.names[effect.column]} {'changes it ' * (not place)}by {_interval(effect)}"
        for place, effect in enumerate(clear)
    ]
    words = [f"For {name}, these have a clear effect: {listed(sizes, _MAX_NAMED)}."]
    if not clear:
        words = [f"For {name}, no effect is clear."]
    elif len(effects) > 1 and all(clear[0].low > effect.high for effect in effects[1:]):
        words.append(f"The effect of {names(clear[:1])} is the largest.")
    if small:
        bound = short_number(max(effect.high for effect in small), 2)
        words.append(f"Little or no effect shows for {names(small)} (at most about {bound}).")
    if unsure:
        words.append(f"The results cannot tell for {names(unsure)}.")
    if fixed:
        words.append(f"The rules and conditions leave no room to vary {names(fixed)} there.")
    return " ".join(words)


def _interval(effect: Effect) -> str:
    ends = (short_number(float(f"{end:.2g}")) for end in (effect.low, effect.high))
    return " to ".join(dict.fromkeys(ends))


def _effect_figure(number: int, name: str, effects: list[Effect], data: StudyData) -> ReportFigure:
    shown = [effect for effect in effects if effect.high < np.inf][:_MAX_ROWS]
    names = [data.names[effect.column] for effect in shown]
    intervals = np.reshape([(effect.low, effect.size, effect.high) for effect in shown], (-1, 3))
    draw = partial(plots.draw_intervals, names=names, intervals=intervals, label=f"change in {name}")
    caption = "Each effect, and the interval that the results leave open. A grey one may be 0."
    size = 4.8, 1.1 + 0.24 * len(shown)
    return ReportFigure(f"effects-{number}", f"What changes {name}", caption, [Panel("", draw)], size=size)


def _slice_figure(
    number: int, name: str, columns: list[int], effects: list[Effect], data: StudyData
) -> ReportFigure:
    shown = columns[: min(_MAX_PANELS // len(data.shown_outputs), _MAX_PANELS_OF_ONE)]
    curves = {effect.column: effect.curve for effect in effects if effect.high < np.inf}
    y = plots.output_axis(data, name).holding([curve.mean for curve in curves.values()])
    panels = [
        plots.scatter_panel(
            data, plots.variable_axis(data, one), y, curve=curves.get(one), legend=one == shown[0]
        )
        for one in shown
    ]
    caption = "The points are the results, which differ in the other variables too."
    if curves:
        caption = (
            f"The line is the model’s prediction with the other variables as in trial {data.centre}, and the "
            f"band is ± 2 standard errors. {caption}"
        )
    if curves and not is_predictive(name, data):
        caption += " This model does not predict unseen results, so do not rely on the line."
    if len(shown) < len(columns):
        caption += f" These are {len(shown)} of the {len(columns)} variables."
    return ReportFigure(f"slices-{number}", f"{name} against each variable", caption, panels, size=(4.0, 2.7))


def _map_figure(data: StudyData, first: int, second: int) -> ReportFigure:
    x, y = plots.variable_axis(data, first), plots.variable_axis(data, second)
    caption = "Darker points have better results, and the star is the best. × is infeasible, and + failed."
    panels = [plots.map_panel(data, x, y)]
    return ReportFigure("map", f"{x.label} and {y.label} together", caption, panels, size=(4.8, 3.1))


def _profile_figure(data: StudyData) -> ReportFigure:
    columns = data.free[:_MAX_ROWS]
    names, points = [data.names[one] for one in columns], data.unit_coordinates(data.ranked)[:, columns]
    count = len(data.front) or min(max(len(points) // 10, 3), 30)
    ends = "low end", "high end"
    draw = partial(plots.draw_profiles, names=names, rows=points, leading=count, ends=ends)
    caption = (
        "Each line is a design. The blue ones are "
        f"{'the front' if len(data.front) else f'the {count:,} best results'}: where they gather, good "
        "results need that setting, or the search has not yet tried others."
    )
    if len(names) < len(data.free):
        caption += f" These are the first {len(names)} variables."
    size = 4.8, 1.3 + 0.3 * len(names)
    return ReportFigure("profiles", "Where the best designs lie", caption, [Panel("", draw)], size=size)
