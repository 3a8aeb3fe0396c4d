"""Changing course: revise, enqueue, cancel, fixed and shared settings, and patience."""

import json

import numpy as np
import pytest
from attrs import frozen
from running import BOX, finish, sphere
from spying import Seen, Spy

import swarmkit as sk
from swarmkit.core.observations import trial_ids
from swarmkit.machine.interface import settings_of
from swarmkit.study.study import open_study

SPACE = {"heat": (20, 100), "layers": sk.Integer(1, 9), "metal": sk.Choice(["tin", "lead", "zinc"])}


def design(heat, layers=2, metal="tin"):
    return {"heat": heat, "layers": layers, "metal": metal}


def restored(run):
    return sk.Optimizer.restore(json.dumps(run.checkpoint(), allow_nan=False))


def states(run):
    return [one.state for one in run.trials]


@pytest.fixture
def lab(new):
    return lambda **options: new(SPACE, Spy(), **{"asynchronous": True, "max_evaluations": 12} | options)


class TestRevise:
    def test_best_follows_the_bounds_both_ways_and_results_outside_still_teach(self, lab):
        run = lab()
        run.add([design(90), design(60), design(120)], [1, 2, 0], notes=[{"by": "A"}, None, None])
        run.revise({"heat": (20, 80)})
        run.ask()
        assert (run.best.id, states(run)[:3]) == (1, ["outside", "complete", "outside"])
        assert (trial_ids(Seen.told).tolist(), Seen.outside.x[:, 0].tolist()) == ([1], [90, 120])
        run.revise({"heat": (20, 130)})
        assert (restored(run).best.params, run.trials[0].notes) == (design(120), {"by": "A"})
        changes = [(one.trials, one.changes) for one in settings_of(restored(run)).revisions]
        assert changes[0] == (3, (("variable heat", "20 to 100", "20 to 80"),))

    def test_candidates_that_are_out_keep_their_designs_and_can_be_told(self, lab):
        run = lab()
        run.enqueue([design(90, metal="lead"), design(30, metal="zinc")])
        designs = run.ask(2).params
        run.revise({"metal": sk.Choice(["zinc", "gold"]), "layers": (2, 2)})
        assert run.pending.params == restored(run).pending.params == designs
        run.tell([0, 1], [1, 2])
        assert (run.evaluations, run.best.params, states(run)) == (2, designs[1], ["outside", "complete"])
        assert all(one["layers"] == 2 and one["metal"] in ("zinc", "gold") for one in run.ask(5).params)

    def test_results_are_ranked_anew_by_new_limits_rules_and_objectives(self, lab):
        run = lab(objectives={"strength": "max"})
        results = [{"strength": 9, "haze": 4}, {"strength": 8, "haze": 2}, {"strength": 7, "haze": 1}]
        run.add([design(30), design(40), design(50)], results)
        for changes, best in [
            ({"limits": ["Haze <= 3"]}, 1),
            ({"require": ["heat >= 45"]}, 2),
            ({"require": None, "limits": []}, 0),
            ({"maximize": False}, 2),
            ({"objectives": {"haze": "max"}}, 0),
            ({"objectives": None, "fit": {"haze": 2.1}}, 1),
        ]:
            run.revise(**changes)
            assert run.best.id == restored(run).best.id == best
        run.revise(fit=None, objectives={"strength": "max", "haze": "min"})
        assert len(run.front) == 3

    def test_a_number_that_was_kept_as_a_note_can_get_a_limit(self, lab):
        run = lab()
        run.add([design(30), design(40)], [1, 2], notes=[{"haze": "4"}, {"haze": 2.5}])
        run.revise(limits=["haze <= 3"])
        assert (run.best.id, run.best.feasible) == (1, True)

    @pytest.mark.parametrize(
        ("changes", "words"),
        [
            ({"space": {"haet": (1, 2)}}, "did you mean 'heat'"),
            ({"space": {"heat": (20, 30)}, "require": ["heat >= 40"]}, "heat >= 40"),
            ({"limits": ["heat <= 3"]}, "is a variable"),
            ({"seed": 3}, "cannot change 'seed'"),
            ({"max_evaluations": 1}, "at least 2"),
            ({"objectives": ["mass"]}, "no result has the output 'mass'"),
            ({"objectives": ["wave"]}, "is a curve"),
            ({"fit": {"wave": [1, 2, 3]}}, "id 0: .* length of 2"),
            ({"strategy": "pso"}, "works in rounds"),
        ],
    )
    def test_a_revision_that_cannot_work_changes_nothing(self, lab, changes, words):
        run = lab()
        run.tell(run.ask(2)[0], {"value": 1, "wave": [1, 2]})
        before = run.checkpoint()
        with pytest.raises(sk.InputError, match=words):
            run.revise(**changes)
        run.revise({"heat": (20, 100)}, limits=[])
        assert run.checkpoint() == before

    @pytest.mark.parametrize(("first", "then"), [("pso", "lshade"), ("tlbo", Spy()), (Spy(), "de")])
    def test_any_strategy_may_take_over_in_the_middle_of_a_round(self, new, first, then):
        run = new(strategy=first, max_evaluations=150)
        run.tell(batch := run.ask(), sphere(batch.x))
        run.ask(2)
        run.revise(strategy=then)
        assert np.array_equal(finish(restored(run)), finish(run))
        assert (run.evaluations, type(run.strategy)) == (
            150,
            type(sk.get_strategy(then) if then != Spy() else then),
        )

    def test_a_strategy_by_rounds_is_refused_with_the_way_out(self, new):
        run = new(strategy="pso")
        for call in (lambda: run.revise({"x0": (0, 1)}), lambda: run.enqueue([1] * 4)):
            with pytest.raises(sk.InputError, match='strategy="auto"'):
                call()
        run.revise({"x0": (0, 1)}, strategy="auto")
        assert (run.ask().x[:, 0] >= 0).all()

    def test_another_process_follows(self, tmp_path):
        one = sk.Study.create(tmp_path / "s.db", BOX, "pso", max_evaluations=50)
        sk.Study.open(one.path).revise({"x0": (0, 1)}, strategy="random", asynchronous=True)
        assert (one.space["x0"], len(one.ask())) == (sk.Real(0, 1), 1)


@frozen
class Brittle(sk.Strategy):
    def step(self, agents, search):
        yield agents.x[99]


def test_a_strategy_that_fails_in_a_study_names_a_way_on_that_works(tmp_path):
    study = sk.Study.create(tmp_path / "s.db", BOX, Brittle(), max_evaluations=90)
    study.tell(batch := study.ask(), sphere(batch.x))
    with pytest.raises(sk.StrategyError, match="swarmkit revise STUDY --strategy auto"):
        study.ask()
    open_study(study.path, needs_strategy=False).revise(strategy="lshade")
    assert len(finish(study)) == 60


class TestEnqueue:
    @pytest.mark.parametrize("asynchronous", [False, True])
    def test_they_come_first_spend_the_budget_and_are_no_proposals(self, lab, asynchronous):
        run = lab(asynchronous=asynchronous, x0=design(21))
        run.enqueue(design(22))
        first = run.ask(3)
        run.enqueue([design(23), design(24)])
        second = restored(run).ask(3)
        assert run.ask(3).params == second.params
        assert [one["heat"] for one in first.params[:2] + second.params[:2]] == [21, 22, 23, 24]
        run.tell(range(6), range(6))
        run.ask()
        proposals = dict(zip(trial_ids(Seen.told).tolist(), Seen.told.proposals.tolist(), strict=True))
        assert proposals == {0: -1, 1: -1, 2: 2, 3: -1, 4: -1, 5: 5 if asynchronous else 3}
        assert len(finish(run)) == 12 - 6 - (1 if asynchronous else 4)

    def test_a_design_outside_is_refused_and_a_revision_drops_one_that_it_excludes(self, lab):
        run = lab(require=["heat + layers <= 95"])
        for wrong in (design(101), design(94)):
            with pytest.raises(sk.InputError):
                run.enqueue([design(25), wrong])
        run.enqueue([design(90), design(30, metal="zinc")])
        run.revise({"heat": (20, 80), "metal": sk.Choice(["zinc", "tin"])})
        assert run.ask().params == [design(30, metal="zinc")]


class TestCancel:
    def test_they_stay_in_the_record_have_no_effect_and_give_their_budget_back(self, lab):
        run = lab(max_evaluations=4)
        batch = run.ask(4)
        run.tell([0, 1, 2], [1, 2, None])
        run.cancel([0, 2, 3])
        run.cancel(3)
        assert states(run) == states(restored(run)) == ["cancelled", "complete", "cancelled", "cancelled"]
        assert (run.evaluations, run.best.id, run.pending.ids, run.failed.ids) == (1, 1, [], [])
        assert (run.trials[0].value, len(run.ask(9)), trial_ids(Seen.told).tolist()) == (1, 3, [1])
        assert len(Seen.pending) == 0
        run.tell([0, 3], [1, None])
        with pytest.raises(sk.InputError, match="id 3 is cancelled"):
            run.tell(batch[3], [5])

    def test_a_spoilt_design_may_be_tried_again_and_a_declined_one_is_not(self):
        run = sk.Optimizer(BOX, Spy(), max_evaluations=9, asynchronous=True)
        batch = run.ask(2)
        run.tell([0], [1])
        run.cancel(batch)
        run.ask()
        assert Seen.search.untried(batch.x).tolist() == [True, False]

    @pytest.mark.parametrize("strategy", ["pso", "tlbo", "nsga2", Spy()], ids=str)
    def test_a_round_ends_without_them_and_a_spoilt_best_leads_nobody_astray(self, new, strategy):
        run = new(strategy=strategy, max_evaluations=300)
        run.tell(batch := run.ask(), np.r_[-99, sphere(batch.x[1:])])
        batch = run.ask()
        run.tell(batch[2:], sphere(batch.x[2:]))
        run.cancel(batch[0])
        run.cancel([0, batch.ids[1]])
        run.cancel(run.ask())
        assert np.array_equal(finish(restored(run)), finish(run))
        assert states(run).count("complete") == run.evaluations == 300
        assert run.best.value == run.history[-1].value > 0
        assert min(one.value for one in run.history) > 0


class TestFixedAndSame:
    @pytest.mark.parametrize("strategy", ["auto", "random", "lshade", "local", "surrogate"])
    def test_every_steady_strategy_keeps_them_for_one_ask_and_keeps_the_rules(self, strategy):
        options = {"max_evaluations": 40, "asynchronous": True, "require": ["heat + 10 * layers <= 110"]}
        run = sk.Optimizer(SPACE, strategy, seed=1, **options)
        run.enqueue(design(99, 1))
        for heat in (41, 77.5, 60):
            batch = run.ask(4, fixed={"heat": heat}, same=["metal"])
            assert {(one["heat"], one["metal"]) for one in batch.params} == {(heat, batch.params[0]["metal"])}
            assert all(heat + 10 * one["layers"] <= 110 for one in batch.params)
            run.tell(batch, sphere(batch.x))
        assert run.ask(3).params[0] == design(99, 1)
        finish(run)

    @pytest.mark.parametrize(
        ("arguments", "words"),
        [
            ({"fixed": {"heat": 500}}, "at most 100"),
            ({"fixed": {"haet": 50}}, "did you mean"),
            ({"fixed": ["heat"]}, "by name"),
            ({"same": "haet"}, "did you mean"),
        ],
    )
    def test_a_wrong_setting_is_refused(self, lab, arguments, words):
        with pytest.raises(sk.InputError, match=words):
            lab().ask(2, **arguments)

    def test_they_need_a_run_that_never_waits(self, lab):
        with pytest.raises(sk.InputError, match="asynchronous=True"):
            lab(asynchronous=False).ask(same=["heat"])


class TestPatience:
    def test_it_counts_the_results_since_the_last_gain(self, lab):
        run = lab(patience=3)
        run.ask(9)
        run.tell(range(4), [5, 4, 4, None])
        assert not run.done
        run.tell([4], [7])
        with pytest.raises(sk.Finished, match="patience"):
            restored(run).ask()
        run.tell([5], [3])  # one that was still out
        assert not run.done
        run.tell([6, 7, 8], [3, 3, 3])
        assert run.done
        run.extend(max_evaluations=20)
        assert not run.done

    def test_with_several_objectives_a_new_point_of_the_front_is_a_gain(self, lab):
        run = lab(patience=2, objectives=2)
        for values in ([1, 5], [2, 6], [5, 1], [5, 1]):
            run.tell(run.ask(), values)
            assert not run.done
        run.tell(run.ask(), [6, 6])
        assert run.done

    def test_so_is_one_that_gets_there_when_its_limit_is_measured(self, lab):
        run = lab(patience=2, objectives=2, limits="haze <= 3")
        for result in ({"f1": 1, "f2": 5, "haze": 0}, {"f1": 5, "f2": 1}, {"f1": 6, "f2": 6}):
            run.tell(run.ask(), result)
        assert run.done
        run.tell([1], {"haze": 2})
        assert not run.done

    def test_a_cancelled_result_takes_one_off_the_count(self, lab):
        run = lab(patience=3)
        run.tell(run.ask(4), [1, 2, 3, 4])
        run.cancel(2)
        assert not run.done
        run.tell(run.ask(), 5)
        assert run.done


@pytest.mark.parametrize("budget", [{"max_evaluations": 60}, {"max_evaluations": None, "max_iterations": 6}])
@pytest.mark.parametrize("name", ["random", "lshade"])
@pytest.mark.parametrize("call", ["enqueue", "revise"])
def test_a_strategy_by_rounds_goes_on_in_its_steady_form(new, call, name, budget):
    run = new({"x": (0, 9)}, sk.get_strategy(name, population=6), **budget)
    batch = run.ask(4)
    run.tell(batch[:3], [1, 2, 3])
    before = run.checkpoint()
    with pytest.raises(sk.InputError, match="at most"):
        run.enqueue({"x": 10})
    assert run.checkpoint() == before
    run.enqueue({"x": 7}) if call == "enqueue" else run.revise({"x": (7, 7.5)})
    run.revise(patience=99)
    run.tell(batch[3:], [4])
    for one in (restored(run), run):
        finish(one)
        assert 7 <= one.trials[4].params["x"] <= 7.5
        assert one.done and not one.pending


@pytest.mark.parametrize("asynchronous", [False, True])
def test_reclaim_passes_over_what_a_revision_has_excluded(tmp_path, asynchronous):
    study = sk.Study.create(tmp_path / "s.db", {"x": (0, 9)}, max_evaluations=20, asynchronous=asynchronous)
    study.enqueue([[8], [1]])
    study.ask(2)
    study.revise({"x": (0, 5)})
    assert study.ask(1, reclaim=0).ids == [1]
    study.tell([1], [0])
    assert study.ask(1, reclaim=0).params[0]["x"] <= 5
    assert states(study)[0] == ("pending" if asynchronous else "cancelled")


def test_a_pending_candidate_that_has_all_of_the_new_objectives_counts_as_told(new):
    run = new(strategy="random", objectives=["mass", "cost"], asynchronous=True)
    run.tell(run.ask(4)[:3], [{"mass": 3}, {"mass": 2}, {"cost": 1}])
    run.cancel([1])
    run.revise(objectives=["mass"])
    assert (run.best.value, run.evaluations, run.pending.ids) == (3, 1, [2, 3])
    assert [one.outputs for one in restored(run).trials] == [{"mass": 3}, {"mass": 2}, {"cost": 1}, {}]
