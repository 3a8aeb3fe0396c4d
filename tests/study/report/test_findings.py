"""What the page says, for studies whose truth is known."""

import itertools

import numpy as np
import pytest
from matplotlib.figure import Figure

import swarmkit as sk
from swarmkit.study.report.answer import answer_sections, progress_panel
from swarmkit.study.report.data import StudyData
from swarmkit.study.report.effects import effects_on
from swarmkit.study.report.failures import failure_region, failure_sections
from swarmkit.study.report.fit import fit_sections
from swarmkit.study.report.limits import limit_sections
from swarmkit.study.report.slices import Slicer
from swarmkit.study.report.trends import trend
from swarmkit.study.report.trials import revision_sections, trial_sections, with_error
from swarmkit.study.report.validation import validation_sections
from swarmkit.study.report.variables import variable_sections
from swarmkit.study.report.workers import worker_sections, workload
from swarmkit.study.storage.store import SqliteStore
from swarmkit.study.study import file_of

CUBE = {"a": (0, 1), "b": (0, 1), "c": (0, 1)}


@pytest.fixture
def studied(tmp_path):
    """The data of a random search of so many trials, told in one batch."""
    names = itertools.count()

    def make(count, results, space=CUBE, notes=None, **options):
        strategy = sk.get_strategy("nsga2" if "objectives" in options else "random", population=count)
        path = tmp_path / f"{next(names)}.db"
        study = sk.Study.create(path, space, strategy, max_evaluations=count, **{"seed": 1} | options)
        batch = study.ask()
        study.tell(batch, results(*batch.x.T) if callable(results) else results, notes=notes)
        return StudyData(file_of(study))

    return make


def words(sections):
    return " ".join(paragraph for section in sections for paragraph in section.paragraphs)


def rows(sections):
    return [[cell.text for cell in row] for row in sections[0].tables[0].rows]


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([3, 2, 1], "too early to say"),
        ([None] * 12, "Every trial has failed"),
        ([*range(12, 0, -1)], "still improving: the last 3 results took the best value from 4.00 to 1.00"),
        ([9, 1, *[5] * 10], "none of the last 10 of its 12 results"),
        ([*[900] * 4, *[1] * 7, 0.5], "only refining"),
        (sk.Evaluation([1] * 12, [*[1] * 11, 0]), "the first feasible result is among the last 3"),
        (sk.Evaluation([None] * 11 + [1], [1] * 12), "the first trial that did not fail is among the last 3"),
        (sk.Evaluation([1] * 12, [*range(12, 0, -1)]), "took the least violation from 4.00 to 1.00"),
    ],
)
def test_the_trend_is_that_of_the_last_quarter(studied, values, expected):
    assert expected in trend(studied(len(getattr(values, "values", values)), values))


def test_a_maximised_result_improves_upwards_and_a_bound_is_pointed_out(studied):
    data = studied(12, list(range(12)), {"n": sk.Integer(1, 2)}, maximize=True, target=11)
    sections = answer_sections(data)
    assert "The best value is 11, from trial 11. The target of 11 is reached" in words(sections)
    assert "from 8.00 to 11.0" in words(sections) and rows(sections)[0][-1].endswith("bound")


def test_the_last_step_is_the_bound_and_a_narrow_span_shows_its_digits(studied):
    space = {"heat": sk.Real(0, 10, step=3), "nm": (1550.01, 1550.02)}
    heat, nm = rows(answer_sections(studied(12, lambda heat, nm: -heat, space)))
    assert (heat[1], heat[3]) == ("9", "at upper bound") and " to 1550.0" in nm[2]


def test_a_lucky_record_is_no_improvement_when_results_are_noisy(studied):
    values = [*np.random.default_rng(0).normal(size=39), -5]
    said = words(answer_sections(studied(40, values, noisy=True)))
    assert "No improvement shows through the noise" in said and "standard error" in said


def test_the_first_figure_follows_the_best_feasible_value(studied):
    data = studied(5, sk.Evaluation([1, 9, None, 3, 2], [0, 1, 0, 0, 0]), maximize=True)
    axes = Figure().add_subplot()
    progress_panel(data).draw(axes)
    lines = {line.get_label(): line.get_xydata().tolist() for line in axes.lines}
    assert lines["best so far"] == [[0, 1], [3, 3], [4, 3]]
    assert (lines["infeasible"], lines["best"], lines["failed"][0][0]) == ([[1, 9]], [[3, 3]], 2)


def scatter(size, count, seed=0):
    return np.random.default_rng(seed).normal(0, size, count)


def test_the_intervals_hold_known_effects_and_the_band_is_that_of_predict(studied, tmp_path):
    data = studied(60, lambda a, b, c: 20 * a + 10 * b + scatter(0.3, 60), noisy=True)
    a, b, c = effects_on("value", data)
    assert 18 < a.low < 20 < a.high < 22 and 8 < b.low < 10 < b.high < 12
    assert (c.column, c.low, c.is_small, b.is_small) == (2, 0, True, False)
    designs = np.column_stack([a.curve.settings, np.tile(data.x[data.centre, 1:], (len(a.curve.mean), 1))])
    predicted = sk.Study.open(tmp_path / "0.db").predict(designs)
    assert a.curve.mean == pytest.approx(predicted.mean["value"])
    assert a.curve.error == pytest.approx(predicted.error["value"])


def test_an_effect_that_an_interaction_hides_at_the_best_design_is_not_called_small(path):
    study, x = (
        sk.Study.create(path, CUBE, "random", max_evaluations=9),
        np.random.default_rng(0).random((40, 3)),
    )
    x[0, 0] = 0
    study.add(x, x[:, 0] * (0.1 + x[:, 1]))
    _, b, c = effects_on("value", StudyData(file_of(study)))
    assert (b.column, b.high < 0.05, b.is_small, c.is_small) == (1, True, False, True)


def test_a_variable_that_was_hardly_moved_is_not_called_small(path):
    study, x = (
        sk.Study.create(path, CUBE, "random", max_evaluations=9),
        np.random.default_rng(0).random((40, 3)),
    )
    study.add(x * [1, 0.05, 1], x[:, 0])
    assert "Little or no effect shows for c (" in words(variable_sections(StudyData(file_of(study))))


def test_a_sure_effect_is_stated_even_beside_a_far_larger_one(studied):
    said = words(variable_sections(studied(30, lambda a, b, c: 40 * a + 2 * b)))
    assert "a changes it by 40 and b by 2." in said and "no effect shows for c (" in said


def test_the_page_says_that_its_model_leaves_out_a_penalty(studied):
    data = studied(30, lambda a, b, c: np.where(a > 0.7, 1e10, b))
    assert "One extreme value of value recurs" in words(validation_sections(data))
    assert "recurs" not in words(validation_sections(studied(30, lambda a, b, c: b)))


def test_effects_see_options_and_logarithmic_scales(studied):
    space = {
        "rate": sk.Real(1e-6, 1, log=True),
        "kind": sk.Choice(["p", "q", "r"]),
        "dose": sk.Choice([9, 1, 3]),
    }
    data = studied(50, lambda rate, kind, dose: np.log10(rate) + 2 * (kind == 1) + 4 * (dose == 0), space)
    rate, dose, kind = effects_on("value", data)
    assert [rate.size, dose.size, kind.size] == pytest.approx([6, 4, 2], rel=0.05)
    assert dose.curve.settings.tolist() == [0, 1, 2]  # by rank, as the axis has them
    assert dose.curve.mean - dose.curve.mean[0] == pytest.approx([0, 0, 4], abs=0.2)


def test_a_slice_of_a_mixture_keeps_the_others_in_proportion_and_has_gaps_at_other_rules(studied):
    data = studied(6, lambda a, b, c: a, require=["a + b + c == 1", "a <= 0.4 or a >= 0.6"])
    rows, allowed = Slicer(data.settings).through(np.array([0.2, 0.6, 0.2]), 0, 25)
    assert rows.sum(axis=1) == pytest.approx(1) and rows[[0, -1], 0] == pytest.approx([0, 1])
    assert rows[rows[:, 0] >= 0.2, 1] == pytest.approx(3 * rows[rows[:, 0] >= 0.2, 2])
    assert allowed.tolist() == (abs(rows[:, 0] - 0.5) > 0.1 - 1e-9).tolist()


def test_the_drivers_of_a_noisy_mixture_and_its_binding_limit_are_named(path):
    space = {"heat": (40, 120), "a": (0, 60), "b": (0, 60), "c": (10, 90), "salt": (0, 1)}
    options = {
        "require": ["a + b + c == 100"],
        "limits": ["haze <= 3", "haze >= -9"],
        "noisy": True,
        "seed": 1,
    }
    study = sk.Study.create(path, space, max_evaluations=48, maximize=True, asynchronous=True, **options)
    for day in range(8):
        heat, a, b, *_ = (batch := study.ask(6)).x.T
        strength = 70 - ((heat - 95) / 9) ** 2 - ((a - 30) / 6) ** 2 - ((b - 40) / 6) ** 2
        study.tell(batch, {"value": strength + scatter(1, 6, day), "haze": b / 9 + scatter(0.2, 6, 9 + day)})
    data = StudyData(file_of(study))
    clear = {effect.column for effect in effects_on("value", data) if effect.low > 0 and not effect.is_small}
    assert {0, 1, 2} <= clear and 4 not in clear
    upper, lower = rows(limit_sections(data))
    assert upper[0] == "haze ≤ 3" and upper[1] in ("binds", "may bind") and lower[1] == "has room"
    assert float(upper[2].partition(" ± ")[0]) == pytest.approx(data.x[data.centre, 2] / 9, abs=0.25)
    (_, _, explained, _, _, noise), _ = rows(validation_sections(data))
    assert int(explained[:-1]) > 70 and 0.6 < float(noise) < 1.6


@pytest.mark.parametrize("count", [12, 20])
def test_pure_noise_is_seldom_taken_for_an_effect(studied, count):
    studies = (studied(count, scatter(1, count, seed), noisy=True, seed=seed) for seed in range(100))
    assert sum("a clear effect" in words(variable_sections(data)) for data in studies) <= 5


@pytest.mark.parametrize(
    ("count", "results", "expected"),
    [
        (10, lambda a, b, c: a, "too little data to say what changes value: that takes 12 results"),
        (30, scatter(1, 30), "does not predict"),
        (30, [1] * 30, "Every result has the same value"),
        (30, lambda a, b, c: b, "The effect of b is the largest. Little or no effect shows for"),
    ],
)
def test_effects_are_shown_only_when_the_data_bear_them(studied, count, results, expected):
    (section,) = variable_sections(studied(count, results))
    assert expected in words([section])
    assert any(figure.name == "effects-1" for figure in section.figures) == ("largest" in expected)


def test_a_constraint_binds_if_the_best_design_is_at_its_limit(studied):
    def results(a, b, c):
        return sk.Evaluation(a, constraints={"far": b - 5, "floor": np.sort(a)[10] - 1e-4 - a})

    sections = limit_sections(studied(40, results))
    assert "10 of 40 results broke a limit. floor binds at the best design" in words(sections)
    assert [[*row[:2], row[4]] for row in rows(sections)] == [
        ["floor", "binds", "25%"],
        ["far", "has room", "0%"],
    ]
    assert "cannot say which" in words(limit_sections(studied(2, sk.Evaluation([1, 2], [0, 1]))))
    assert limit_sections(studied(2, [1, 2])) == []


def test_a_limit_is_in_the_users_units_and_binds_if_it_alone_rules_out_a_better_result(studied):
    told = [{"value": 5, "ph": 6.5, "haze": 1}, {"value": 1, "ph": 9, "haze": 1}, {"value": 0, "ph": 6}]
    data = studied(4, [*told, {"value": 0, "ph": 2, "haze": 8}], limits=["5 <= ph <= 7", "haze <= 3"])
    assert [row[:4] for row in rows(limit_sections(data))] == [
        ["ph ≤ 7", "binds", "6.5", "0.5"],
        ["ph ≥ 5", "has room", "6.5", "1.5"],
        ["haze ≤ 3", "has room", "1", "2"],
    ]
    assert "2 of 4 results broke a limit. For 1, a limit was not measured" in words(limit_sections(data))
    assert "It has ph 6.5 and haze 1" in words(answer_sections(data))


def test_each_trial_shows_its_state_and_each_revision_what_changed(path):
    space, when = {"kind": sk.Choice(["none", "salt"]), "dose": (1, 9)}, {"dose": "kind != 'none'"}
    study = sk.Study.create(path, space, max_evaluations=9, limits=["haze <= 3"], when=when)
    designs = [{"kind": "none"}, *({"kind": "salt", "dose": dose} for dose in (2, 3, 4, 8))]
    study.add(designs, [{"value": 1, "haze": 2}, {"value": 0}, {"haze": 1}, *[{"value": 0, "haze": 1}] * 2])
    study.cancel([3])
    study.revise(space={"dose": (1, 5)})
    data = StudyData(file_of(study))
    assert sorted(rows(trial_sections(data))) == [
        ["0", "1", "2", "none", "", "added"],
        ["1", "0", "", "salt", "2", "partial, added"],
        ["2", "", "1", "salt", "3", "partial, added"],
        ["3", "", "", "salt", "4", "cancelled, added"],
        ["4", "0", "1", "salt", "8", "outside the space, added"],
    ]
    assert rows(answer_sections(data))[1] == ["dose", "inactive", "", "only if kind != 'none'"]
    ((_, trials, what, old, new),) = rows(revision_sections(data))
    assert trials == "5" and "dose" in what and "9" in old and "5" in new
    assert failure_sections(data) == []


def test_a_fit_shows_its_curve_on_the_data_its_residuals_and_its_errors(path):
    time = np.linspace(0, 1, 11)
    measured = 2 * time + 1 + scatter(0.1, 11)
    fit = sk.Fit({"time": time[::-1], "level": measured[::-1]}, sigma=0.1, along="time")
    study = sk.Study.create(path, {"slope": (0, 5), "start": (0, 5)}, max_evaluations=30, fit=fit, seed=1)
    while not study.done:
        batch = study.ask()
        study.tell(batch, [{"time": [0, 1], "level": [start, start + slope]} for slope, start in batch.x])
    (section,) = fit_sections(StudyData(file_of(study)))
    line, covariance = np.polyfit(time, measured, 1, w=np.full(11, 10), cov="unscaled")
    assert [float(row[2]) for row in rows([section])] == pytest.approx(covariance.diagonal() ** 0.5, rel=0.05)
    drawn = {}
    for panel in section.figures[0].panels:
        panel.draw(axes := Figure().add_subplot())
        drawn |= {one.get_label(): one.get_ydata() for one in axes.lines}
    assert drawn["simulated"] == pytest.approx(np.polyval(line, time), abs=0.01)
    assert drawn["residual"] == pytest.approx((drawn["simulated"] - measured) / 0.1)


@pytest.mark.parametrize(
    ("number", "error", "expected"),
    [
        (74.2134, 0.454, "74.21 ± 0.45"),
        (123456, 789, "123460 ± 790"),
        (-1e-5, 0.1, "0.00 ± 0.10"),
        (2.5, 0, "2.5"),
    ],
)
def test_an_estimate_has_the_digits_of_its_error(number, error, expected):
    assert with_error(number, error) == expected


def test_failures_are_placed_by_variable_option_or_time_but_not_by_chance(studied):
    data = studied(40, lambda a, b, c: np.where(b > 0.7, np.nan, a))
    count, least = data.failed.sum(), data.x[data.failed, 1].min()
    assert f"b is {least:.6g} or more: {count} of those {count} trials failed, and 0 of" in failure_region(
        data
    )
    solvents = {"solvent": sk.Choice(["water", "ether", "oil"]), "a": (0, 1)}
    assert "solvent is ether" in failure_region(
        studied(40, lambda s, a: np.where(s == 1, np.nan, a), solvents)
    )
    assert "id is 30 or more" in failure_region(studied(40, [1] * 30 + [None] * 10))
    assert failure_region(studied(40, [None, 1, 1, 1] * 10)) is None


def test_errors_that_differ_only_in_their_numbers_count_as_one(studied):
    notes = [{"error": "diverged at 1.5e-3"}, {"error": "diverged at 20"}, None, {"Note": "spilt"}]
    assert rows(failure_sections(studied(4, [None] * 4, notes=notes))) == [
        ["diverged at 1.5e-3", "2", "0 and 1"],
        ["no reason was given", "1", "2"],
        ["spilt", "1", "3"],
    ]


def test_the_workload_leaves_out_pauses_but_not_short_waits():
    load = workload(np.array([0.0, 0, 40, 1000]), np.array([10.0, 30, 50, 1010]))
    assert (load.times[-1], load.paused, load.running.max(), load.mean_running) == (60, 950, 2, 1)


def test_workers_are_busy_for_the_seconds_that_trials_note(tmp_path, monkeypatch):
    study = sk.Study.create(
        tmp_path / "s.db", CUBE, sk.get_strategy("random", population=4), max_evaluations=4
    )
    monkeypatch.setattr(SqliteStore, "now", lambda _: 100.0)
    ids = study.ask().ids
    for id, (end, seconds) in zip(ids, [(110.0, 10), (110.0, 10), (120.0, 10), (140.0, 30)], strict=True):
        monkeypatch.setattr(SqliteStore, "now", lambda _, end=end: end)
        study.tell([id], [1], notes=[{"seconds": seconds}])
    file_of(study).set_attribute("workers", 2)
    assert "With 2 workers, 75% of the time" in words(worker_sections(StudyData(file_of(study))))


def test_the_front_is_listed_in_the_objectives_own_directions(studied):
    values = [[1, 1], [2, 3], [3, 2], [4, 9]] * 3
    data = studied(12, sk.Evaluation(values, [0, 0, 0, 1] * 3), objectives={"mass": "min", "gain": "max"})
    sections = answer_sections(data)
    assert {tuple(row[1:3]) for row in rows(sections)} == {("1", "1"), ("2", "3")}
    assert "only filling in" in words(sections)


def test_a_rule_binds_like_a_constraint(studied):
    space = {"a": sk.Real(0, 1, step=0.25), "b": sk.Real(0, 1, step=0.25), "c": (0, 1)}
    sections = limit_sections(studied(30, lambda a, b, c: -a - b, space, require=["a + b <= 1", "c <= 9"]))
    assert [row[:2] for row in rows(sections)] == [["a + b <= 1", "binds"], ["c <= 9", "has room"]]


def test_a_rule_binds_even_if_most_trials_lie_on_it_but_for_rounding(path):
    study = sk.Study.create(path, CUBE, "random", max_evaluations=9, require=["a + b + c <= 1"])
    study.add([[0.7, 0.2, 0.1], [0.5, 0.25, 0.25], [0.5, 0.5, 0]], [1, 2, 3])
    assert 0.7 + 0.2 + 0.1 < 1
    assert rows(limit_sections(StudyData(file_of(study))))[0][1] == "binds"


def test_a_limit_has_the_sign_that_was_typed(studied):
    limits = ["-0.1 < haze <= 0.3", "tilt < 0", "tilt >= -9"]
    data = studied(4, lambda a, b, c: {"value": a, "haze": b, "tilt": -c}, limits=limits)
    assert [one.label for one in data.constraints] == ["haze > -0.1", "haze ≤ 0.3", "tilt < 0", "tilt ≥ -9"]


def test_a_noisy_best_is_drawn_with_its_estimate_and_its_reading_is_named(studied):
    data = studied(30, lambda a, b, c: a + np.random.default_rng(0).normal(0, 0.1, 30), noisy=True)
    best, axes = data.estimates[0], Figure().add_subplot()
    assert f"That trial measured {best.value:.6g}." in words(answer_sections(data))
    progress_panel(data).draw(axes)
    assert axes.containers[0][0].get_xydata().tolist() == [[best.id, best.estimate]]
