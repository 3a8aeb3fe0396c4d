"""A trial is a design and its named outputs, which the goal ranks."""

import json
import math
import pickle

import numpy as np
import pytest
from spying import Seen, Spy

import swarmkit as sk
from swarmkit.core.observations import residuals_of
from swarmkit.core.steady import trial_index
from swarmkit.machine.interface import open_run
from swarmkit.machine.measurements import measurements

pytestmark = pytest.mark.filterwarnings("error")
LINE = {"x": (0, 1)}


@pytest.fixture
def lab(new):
    def make(**options):
        goal = {"objectives": {"strength": "max"}, "limits": ["haze <= 3", "5 <= ph <= 7"]}
        run = new(LINE, Spy(), asynchronous=True, **goal | options)
        run.ask(4)
        return run

    return make


def restored(run):
    return sk.Optimizer.restore(json.dumps(run.checkpoint(), allow_nan=False))


def states(run):
    return [one.state for one in run.trials]


class TestLimits:
    def test_outputs_are_told_as_they_were_read_and_ranked_by_the_limits(self, lab):
        run = lab()
        results = [
            {"strength": 80, "haze": 3.5, "ph": 4.75},
            {"strength": 70, "haze": 3, "ph": 6, "spectrum": [1, 2, math.nan], "colour": "red"},
        ]
        run.tell([0, 1], results)
        for one in (run, restored(run)):
            assert [trial.violation for trial in one.trials[:2]] == [0.75, 0]
            assert one.best.outputs == {"strength": 70, "haze": 3, "ph": 6, "spectrum": [1, 2, math.nan]}
            assert (one.trials[0].outputs, one.trials[1].notes) == (results[0], {"colour": "red"})

    @pytest.mark.parametrize(
        "result", [90, {"strength": 90, "ph": 6}, {"strength": 90, "ph": 6, "haze": None}]
    )
    def test_a_limit_that_was_not_measured_is_never_kept(self, lab, result):
        run = lab(target=85)
        run.tell([0], [result])
        assert (run.best.feasible, run.done, run.front, states(run)[0]) == (False, False, [], "partial")
        run.tell([0], [{"haze": 1, "ph": 6}])
        assert (run.best.feasible, run.done, run.evaluations, run.trials[0].corrections) == (
            True,
            True,
            1,
            (),
        )

    def test_a_strategy_sees_a_column_for_each_side_and_then_the_told_constraints(self, lab):
        run = lab()
        run.tell([0], [{"strength": 1, "haze": 2, "ph": 8, "constraints.sag": -4}])
        run.tell([1, 2], [{"haze": 5}, {"haze": 1}])  # the last breaks nothing, and is no failure
        run.ask()
        expected = [[-1, -3, 1, -4], [2, np.nan, np.nan, np.nan]]
        assert np.array_equal(Seen.told.constraints, expected, equal_nan=True)
        assert (Seen.told.violations.tolist(), run.failed.ids) == ([1, 2], [])
        assert Seen.pending[:, 0].tolist() == [run.trials[id].params["x"] for id in (3, 2)]
        run.tell([2], {"strength": 4, "constraints.sag": 0})
        run.ask()
        assert Seen.told.proposals.tolist() == [0, 1, 2]

    def test_a_limit_may_be_on_an_objective_or_on_every_point_of_a_curve(self, lab):
        run = lab(limits=["Strength <= 75", "ripple >= -1"])
        run.tell([0, 1], {"strength": [80, 60], "ripple": [[0, 1, 2], [0, -3, 0]]})
        assert [one.violation for one in run.trials[:2]] == [5, 2]

    @pytest.mark.parametrize(
        ("limits", "words"),
        [
            (["x <= 1"], "is a variable.*require"),
            (["haze <= 1", "Haze >= 2"], "no result can keep"),
            (["violation <= 1"], "fixed meaning"),
            ([3], "list of rules as text"),
        ],
    )
    def test_limits_that_cannot_work_are_refused(self, lab, limits, words):
        with pytest.raises(sk.InputError, match=words):
            lab(limits=limits)

    @pytest.mark.parametrize("strategy", ["lshade", "tlbo"])
    def test_a_strategy_by_rounds_keeps_a_limit(self, strategy):
        run = sk.Optimizer([(-5, 5)] * 2, strategy, max_evaluations=900, seed=1, limits=["size <= 1"])
        while not run.done:
            batch = run.ask()
            run.tell(batch, {"value": batch.x.sum(axis=1), "size": (batch.x**2).sum(axis=1)})
        assert run.best.feasible and run.best.value < -1.3


class TestTellingAgain:
    def test_every_number_of_a_partial_or_failed_result_is_stored(self, lab):
        run = lab(objectives={"a": "min", "b": "max"}, limits=[])
        run.tell([0, 1, 2], [{"a": 1.25}, [1.5, None], sk.Evaluation([2, 3], violations=math.nan)])
        assert states(run)[:3] == ["pending", "failed", "failed"]
        assert [one.outputs for one in restored(run).trials[:3]] == [
            {"a": 1.25},
            {"a": 1.5},
            {"a": 2, "b": 3},
        ]
        run.tell([0, 1], [{"B": 4}, {"a": None, "b": 5}])
        assert [one.values for one in run.front] == [(1.25, 4), (1.5, 5)]

    @pytest.mark.parametrize("last", [[1.25, 4], {"b": 4}, None])
    def test_without_limits_a_round_waits_for_every_objective(self, new, last):
        run = new(strategy=sk.get_strategy("nsga2", population=4), objectives=["a", "b"], max_evaluations=4)
        run.tell(
            run.ask(), [{"a": 12.5, "constraints.sag": 2}, *[{"a": 1, "b": 1, "constraints.sag": 0}] * 3]
        )
        with pytest.raises(sk.InputError, match="correct=True"):
            run.tell([0], {"a": 1.25})
        run.tell([0], {"a": 1.25}, correct=True)
        for one in (restored(run), run):
            assert (one.pending.ids, one.evaluations, one.done) == ([0], 3, False)
            one.tell([0], [last])
            assert (one.done, states(one)[0]) == (True, "complete" if last else "failed")
            assert one.trials[0].outputs == {"a": 1.25, "constraints.sag": 2} | ({"b": 4} if last else {})
            assert one.trials[0].corrections[0].outputs["a"] == 12.5

    def test_another_number_needs_correct_and_replaces_only_itself(self, lab):
        run = lab()
        run.tell([0], [{"strength": 1e12 + 0.001, "haze": 28, "ph": 6}])
        before = run.trials
        with pytest.raises(sk.InputError, match=r"told as haze = 28.0, .* to haze = 2.8 without correct"):
            run.tell([1, 0], [{"strength": 1}, {"haze": 2.8, "gloss": 1}])
        assert run.trials == before
        run.tell([0], [{"haze": 2.8}], correct=True)
        run.tell([0], [1e12 + 0.009], correct=True)
        assert run.best.outputs == {"strength": 1e12 + 0.009, "haze": 2.8, "ph": 6}
        assert [old.outputs["haze"] for old in run.trials[0].corrections] == [28, 2.8]

    def test_a_withdrawn_number_does_not_come_back_with_an_old_file(self, lab):
        run, result = lab(), {"strength": 70, "haze": 2, "ph": 6}
        run.tell([0], [result])
        run.tell([0], [{"haze": None}], correct=True)
        assert (states(run)[0], run.best.feasible) == ("partial", False)
        with pytest.raises(sk.InputError, match="correct=True"):
            run.tell([0], [result])

    def test_one_call_may_complete_itself_but_not_contradict_itself(self, lab):
        run = lab()
        run.tell([0, 0], [{"strength": 1}, {"haze": 1, "ph": 6}])
        assert (run.evaluations, states(run)[0]) == (1, "complete")
        with pytest.raises(sk.InputError, match="already told"):
            run.tell([1, 1], [1, 2], correct=True)

    def test_constraints_are_completed_changed_and_kept_by_the_same_rule(self, lab):
        run = lab(objectives=None, limits=[])
        run.tell([0], sk.Evaluation(4, constraints={"haze": 2}))
        with pytest.raises(sk.InputError, match=r"constraints\.haze = 2\.0"):
            run.tell([0], sk.Evaluation(4, constraints={"haze": 3}))
        run.tell([0], [{"constraints": {"sag": 0.5}, "violation": 0}])
        run.tell([0], [None], correct=True)
        with pytest.warns(UserWarning, match="stays so"):
            run.tell([0], sk.Evaluation(3), correct=True)
        assert (run.best.violation, run.trials[0].constraints) == (2.5, (2, 0.5))
        run.tell([0], [{"Constraints.Haze": -2}], correct=True)
        assert run.best.outputs == {"value": 3, "constraints.haze": -2, "constraints.sag": 0.5}
        run.tell([0], sk.Evaluation(3, 0), correct=True)
        assert (run.best.feasible, run.best.outputs) == (True, {"value": 3})

    @pytest.mark.parametrize(
        "result", [np.array([3.0]), 3, {"value": 3}, sk.Evaluation(3, None, {"sag": -1})]
    )
    def test_a_constraint_that_is_left_out_gets_a_warning(self, lab, result):
        run = lab(objectives=None, limits=[])
        run.tell([0], sk.Evaluation(5, constraints={"haze": -1}))
        with pytest.warns(UserWarning, match="no constraint 'haze'") as caught:
            run.tell([1], result)
        assert (caught[0].filename, run.best.id) == (__file__, 1)

    def test_a_violation_of_0_beside_a_new_output_does_not_clear_the_constraints(self, lab):
        run = lab(objectives=None, limits=[])
        run.tell([0], sk.Evaluation(4, constraints={"sag": 2}))
        run.tell([0], {"gloss": 1, "violation": 0})
        assert (run.best.violation, run.best.outputs["gloss"]) == (2, 1)

    def test_a_correction_mends_a_result_whose_violation_had_failed(self, lab):
        run = lab(objectives=None, limits=[])
        run.tell([0], [4], [math.nan])
        run.tell([0], [3], correct=True)
        assert (run.best.value, run.best.feasible) == (3, True)

    def test_notes_alone_leave_a_candidate_pending(self, lab):
        run = lab(limits=[])
        run.tell([3], [{}], notes={"shelf": 4})
        assert run.pending.ids == restored(run).pending.ids == [0, 1, 2, 3]
        run.tell([3], [70])
        assert (run.trials[3].notes, run.evaluations) == ({"shelf": 4}, 1)

    def test_a_slip_in_a_name_is_pointed_out(self, lab):
        with pytest.warns(UserWarning, match="'strenght' but not 'strength'"):
            lab().tell([0], [{"strenght": 70}])
        with pytest.raises(sk.InputError, match=r'objectives={"strength"'):
            lab(objectives=None).tell([0], [{"strength": 70, "haze": 1}])

    @pytest.mark.parametrize(
        "result",
        [
            {"strength": "high"},
            {"strength": [1, 2]},
            {"haze": "n/a"},
            {"haze": []},
            {0: 70},
            {"violation": -1},
            {"kinks": 3},
        ],
    )
    def test_what_is_no_result_is_refused(self, lab, result):
        run = lab()
        with pytest.raises(sk.InputError):
            run.tell([0, 1], [{"strength": 1, "gloss": 2}, result])
        with open_run(run) as machine:
            assert (run.evaluations, machine.progress.output_names) == (0, ())


class TestAdding:
    def test_a_row_that_was_filled_in_further_completes_its_trial(self, lab):
        run, points = lab(), [{"x": 0.5}] * 2
        assert run.add(points, [{"strength": 70}, {"strength": 71}]) == [4, 5]
        assert run.add(points, [{"strength": 71, "haze": 2, "ph": 6}, {"strength": 70}]) == [5, 4]
        assert (run.best.id, run.best.feasible) == (5, True)
        assert run.add(points[0], {"strength": 71, "haze": 2.5}) == [6]

    def test_with_noise_the_same_reading_on_another_day_is_a_replicate(self, new):
        run = new(noisy=True)
        ids = [run.add([1] * 4, [55], notes={"day": day}) for day in ("Monday", "Friday", "Friday", "Monday")]
        assert ids == [[0], [1], [1], [0]]

    def test_a_setting_just_past_its_bound_counts_and_is_kept_as_given(self, new):
        run = new({"x": (0, 2.5)})
        for _ in range(2):
            assert run.add([[2.508], [2.6]], [2, 1]) == [0, 1]
        assert (run.best.params, run.trials[0].notes) == ({"x": 2.5}, {"given.x": 2.508})


class TestFits:
    def test_the_value_is_the_weighted_sum_of_squares_without_skipped_measurements(self, new):
        fit = sk.Fit({"ph": 7, "current": [1, math.nan, 3]}, sigma={"Current": [0.5, math.nan, 2]})
        run = new(LINE, Spy(), asynchronous=True, fit=fit, limits=["heat <= 9"])
        run.tell(run.ask(3), [{"ph": 5, "current": [2, 99, 7], "heat": 1}, None, {"ph": 7}])
        run.ask()
        assert (run.best.value, states(run)[:3]) == (4 + 4 + 4, ["complete", "failed", "partial"])
        assert np.array_equal(Seen.residuals, [[-2, 2, 2], [np.nan] * 3], equal_nan=True)
        assert (trial_index(Seen.search).residual_count, residuals_of(Seen.told).shape) == (3, (2, 0))
        assert np.array_equal(residuals_of(Seen.recalled), Seen.residuals, equal_nan=True)
        run.tell([2], [{"current": [1, 0, 3], "heat": 0}])
        assert restored(run).best.value == 0

    def test_a_table_may_bring_its_sigmas(self):
        table = pytest.importorskip("pandas").DataFrame({"t": [1, 2], "v": [3, None], "sigma.v": [0.5, None]})
        assert sk.Fit(table, along="T") == sk.Fit({"t": [1, 2], "v": [3, None]}, {"v": [0.5, None]}, "t")

    def test_a_withdrawn_fit_comes_back_only_by_a_correction(self, new):
        run = new(LINE, fit={"ph": 7})
        run.tell(run.ask(1), {"ph": 6})
        run.tell([0], None, correct=True)
        assert run.best is None
        with pytest.raises(sk.InputError, match="correct=True"):
            run.tell([0], {"ph": 6})
        run.tell([0], {"ph": 6}, correct=True)
        assert run.best.value == 1

    @pytest.mark.parametrize("times", [[0, 1, 4], [4, 2, 2, 0], [1.000004, 2.99999]])
    def test_a_curve_is_interpolated_at_the_measured_times(self, new, times):
        run = new(LINE, fit=sk.Fit({"time": [3, 1], "level": [6, 3]}, along="time"))
        run.tell(run.ask(1), {"time": times, "level": 2 * np.array(times)})
        assert run.best.value == pytest.approx(1, abs=1e-4)
        with open_run(run) as machine:
            assert measurements(machine.store).outputs["level"][0] == pytest.approx([6, 2], abs=1e-4)

    @pytest.mark.parametrize(
        ("along", "result", "words"),
        [
            (None, {"level": [1, 2, 3]}, "length of 3, and its measurements have 2"),
            (None, 0.5, "give a dict"),
            ("time", {"time": [0, 2], "level": [1, 2]}, "from 0 to 2, which does not span .* from 1 to 3"),
            ("time", {"time": [0, 5], "level": [1, 2, 3]}, "'time' has 2"),
            ("time", {"level": [1, 2]}, "'time' has 0"),
            ("time", {"time": [0, 9, 5], "level": [1, 2, 3]}, "only rise or only fall"),
        ],
    )
    def test_a_curve_that_does_not_fit_is_refused_with_the_reason(self, new, along, result, words):
        run = new(LINE, fit=sk.Fit({"time": [1, 3], "level": [2, 6]}, along=along))
        for call, first in ((run.tell, run.ask(1)), (run.add, [0.5])):
            with pytest.raises(sk.InputError, match=words):
                call(first, [result])
        assert states(run) == ["pending"]

    @pytest.mark.parametrize(
        ("arguments", "words"),
        [
            (([1, 2],), "by the name"),
            (({"a": [math.nan]},), "at least one"),
            (({"a": math.inf},), "finite"),
            (({"a": "seven"},), "measurement of 'a'"),
            (({"a": [1, 2]}, {"a": 0}), "above 0"),
            (({"a": [1, 2]}, {"a": [1, 2, 3]}), "3 sigmas"),
            (({"level": 1}, {"levl": 1}), "did you mean 'level'"),
            (({"t": [1], "a": [1, 2]}, None, "t"), "needs its 't'"),
        ],
    )
    def test_measurements_that_cannot_be_fitted_are_refused(self, arguments, words):
        with pytest.raises(sk.InputError, match=words):
            sk.Fit(*arguments)

    def test_residuals_may_be_told_outright(self, new):
        run = new(LINE, Spy(), asynchronous=True)
        run.tell(run.ask(2), sk.Evaluation(residuals=[[3, 4], [1, math.nan]]))
        run.tell(run.ask(2), [{"residuals": [1, 2]}, {"value": 9, "residuals": [0]}])
        assert [one.value for one in run.trials] == [25, None, 5, 9]
        run.ask()
        assert np.array_equal(Seen.residuals, [[1, 2], [np.nan] * 2], equal_nan=True)
        with pytest.raises(sk.InputError, match="got 3 residuals, and earlier results have 2"):
            run.tell([4], sk.Evaluation(residuals=[1, 2, 3]))
        with pytest.raises(sk.InputError, match="not this run's goal"):
            new(LINE, maximize=True).add([0.5], sk.Evaluation(residuals=[1, 2]))

    def test_residuals_with_another_sum_correct_a_value_that_was_told_bare(self, new):
        run = new(LINE)
        run.tell(run.ask(2), [9, 25])
        run.tell([1], {"residuals": [3, 4]})
        with pytest.raises(sk.InputError, match=r"already told as 9\.0, and cannot be changed to 5\.0"):
            run.tell([0], sk.Evaluation(residuals=[1, 2]))
        run.tell([0], sk.Evaluation(residuals=[1, 2]), correct=True)
        assert [(one.value, len(one.corrections)) for one in run.trials] == [(5, 1), (25, 0)]

    def test_long_curves_are_stored_exactly_and_stay_out_of_the_state(self, new):
        curves = np.random.default_rng(0).normal(size=(3, 10_000))
        run = new(LINE, Spy(), asynchronous=True, fit={"current": curves[0]})
        run.tell(run.ask(2), {"current": curves[1:]})
        run.ask()
        assert [one.outputs["current"] for one in restored(run).trials[:2]] == curves[1:].tolist()
        assert len(json.dumps(run.checkpoint()["engines"])) < 2000


def test_the_table_of_outputs_has_every_number(lab):
    run = lab(limits=["haze <= 3"])
    run.tell([0, 1], [{"strength": 7, "haze": 1, "violation": 2}, {"haze": 4, "wave": [1, 2]}])
    run.add([[2.0], [0.5]], [{"strength": 9, "haze": 0, "constraints": [-1]}, None])
    run.cancel([5])
    with open_run(run) as machine:
        table = measurements(machine.store)
    assert (table.ids.tolist(), table.inside.tolist(), table.x[2, 0]) == ([0, 1, 4], [True, True, False], 2)
    np.testing.assert_equal(
        table.outputs,
        {
            "strength": [7, np.nan, 9],
            "haze": [1, 4, 0],
            "wave": [[np.nan] * 2, [1, 2], [np.nan] * 2],
            "constraints.1": [np.nan, np.nan, -1],
            "violation": [2, 0, 0],
        },
    )


def test_results_survive_pickling(lab):
    run = lab()
    run.tell([0], [{"strength": 70, "haze": 2}])
    run.tell([0], [71], correct=True)
    trials, best, evaluation = pickle.loads(
        pickle.dumps((run.trials, run.best, sk.Evaluation(residuals=[1])))
    )
    assert (trials, best.outputs, evaluation.residuals.tolist()) == (run.trials, run.best.outputs, [[1]])


def test_curves_count_towards_the_bound_on_memory(monkeypatch):
    monkeypatch.setattr("swarmkit.machine.record.memory.MAX_NUMBERS", 1000)
    monkeypatch.setattr("swarmkit.machine.record.memory.RECENT_TRIALS", 5)
    run = sk.Optimizer([(0, 1)], "random", max_evaluations=99, asynchronous=True)
    for _ in range(60):
        run.tell(run.ask(), {"value": 1.0, "trace": np.arange(100.0)})
    assert len(json.dumps(run.checkpoint())) < 60 * 100 * 8
    assert restored(run).best.outputs["trace"] == list(range(100))
