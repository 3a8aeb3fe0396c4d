"""What the record of trials makes possible: no waiting, added results, corrections, notes and a target."""

import json
import tracemalloc

import numpy as np
import pytest
from attrs import frozen
from running import BOX, STRATEGIES, finish, sphere

import swarmkit as sk
from swarmkit.machine.interface import open_run


@frozen
class Recorder(sk.SteadyStrategy):
    """Its state is all that it was told. It proposes the mean of the values, in every variable."""

    multi_objective = True

    def propose(self, told, count, search):
        SEEN.append((told, search.pending, search.untried(np.array([[1.0] * 4, [2.0] * 4, [2.0] * 4]))))
        return search.uniform(count), told

    def update(self, told, results, search):
        return results if told is None else told + results


SEEN = []


class TestAsynchronous:
    def test_a_lab_gets_six_every_day_whatever_is_still_out(self, new):
        run = new(asynchronous=True, max_evaluations=20)
        sizes = []
        for _ in range(4):
            batch = run.ask(6)
            sizes.append(len(batch))
            run.tell(batch[1:], sphere(batch.x[1:]))
        assert sizes == [6, 6, 6, 2]
        with pytest.raises(sk.ResultsPending) as waiting:
            run.ask()
        assert waiting.value.ids == [0, 6, 12, 18]

    def test_a_strategy_by_rounds_is_refused_with_those_that_can(self, new):
        with pytest.raises(sk.InputError, match=r"msa works in rounds.*lshade.*random"):
            new(strategy="msa", asynchronous=True)
        with pytest.raises(sk.InputError, match="give max_evaluations"):
            new(asynchronous=True, max_iterations=5)

    def test_a_subclass_with_a_step_of_its_own_is_not_run_as_its_parent(self):
        class Mine(sk.strategies.LShade):
            def step(self, generation, search):
                return super().step(generation, search)

        with pytest.raises(sk.InputError, match="Mine works in rounds"):
            sk.Optimizer(BOX, Mine, max_evaluations=9, asynchronous=True)

    def test_steady_lshade_optimises_with_many_candidates_out(self):
        run, chance = (
            sk.Optimizer(BOX, "lshade", max_evaluations=1500, seed=1, asynchronous=True),
            np.random.default_rng(0),
        )
        for _ in range(1500 // 4):
            run.ask(4)
            if len(out := run.pending) > 24:
                told = out[chance.permutation(len(out))[:4]]
                run.tell(told, sphere(told.x))
        assert run.best.value < 1e-4  # random search reaches about 1

    def test_a_strategy_sees_results_constraints_and_what_is_out(self, new):
        run = new(strategy=Recorder(), asynchronous=True, x0=[1, 1, 1, 1], maximize=True)
        batch = run.ask(4)
        run.tell(
            [2, 0],
            [sk.Evaluation(5, constraints={"a": -1, "b": 2}), sk.Evaluation(None, constraints={"b": 3})],
        )
        run.ask()
        told, pending, untried = SEEN[-1]
        assert told.proposals.tolist() == [-1, 2]
        assert (told.values.tolist(), told.violations.tolist()) == ([np.inf, -5], [3, 2])
        assert np.array_equal(told.constraints, [[np.nan, 3], [-1, 2]], equal_nan=True)
        assert np.array_equal(pending, batch.x[[1, 3]])
        assert untried.tolist() == [False, True, False]

    def test_a_strategy_sees_a_corrected_result_in_place_of_the_old_one(self, new):
        run = new(strategy=Recorder(), asynchronous=True)
        run.tell(run.ask(3), [1, 712, 3])
        run.ask()
        run.tell([1], [71.2], correct=True)
        run.ask()
        assert SEEN[-1][0].values.tolist() == [1, 71.2, 3]

    def test_memory_stays_flat_without_a_history_although_one_candidate_never_returns(self):
        run = sk.Optimizer(BOX, "lshade", max_evaluations=10**6, seed=1, asynchronous=True, history=False)
        run.ask()

        def peak_of(evaluations):
            tracemalloc.reset_peak()
            for _ in range(evaluations // 200):
                batch = run.ask(200)
                run.tell(batch, sphere(batch.x))
            return tracemalloc.get_traced_memory()[1]

        tracemalloc.start()
        try:
            assert 1.2 * peak_of(30_000) > peak_of(60_000)
        finally:
            tracemalloc.stop()
        assert sk.Optimizer.restore(run.checkpoint()).pending.ids == [0]


def test_a_simulator_may_write_every_result_into_the_same_arrays(new):
    value, levels, notes = np.zeros(1), np.zeros(2), {"field": np.zeros(1)}

    def simulate(number):
        value[:], levels[:], notes["field"][:] = number, (-number, number), 10 * number
        return sk.Evaluation(value, constraints=levels, notes=notes)

    run = new()
    run.tell(run.ask(2), [simulate(1), simulate(2)])
    stored = [(one.value, one.constraints, one.notes["field"]) for one in run.trials]
    assert stored == [(1, (-1, 1), [10]), (2, (-2, 2), [20])]


class TestAdd:
    @pytest.mark.parametrize("strategy", [name for name in STRATEGIES if name != "random"])
    def test_every_strategy_profits_from_results_added_before_its_first_ask(self, strategy):
        old = 3 + 0.05 * np.random.default_rng(0).standard_normal((100, 4))  # any first population

        def early_error(added):
            run = sk.Optimizer(BOX, strategy, max_evaluations=10, seed=1)
            if added:
                run.add(old, sphere(old - 2))
            asked = finish(run, lambda X: sphere(X - 2))
            assert len(asked) == run.evaluations == 10
            return np.quantile(sphere(asked - 2), 0.25)

        assert early_error(added=True) < early_error(added=False) / 2

    def test_few_added_results_take_the_first_places_and_are_not_asked_again(self, new):
        run = new(strategy=sk.get_strategy("tlbo", population=10), x0=[[1, 1, 1, 1], [2, 2, 2, 2]])
        assert run.add([[1, 1, 1, 1], [0, 0, 0, 0]], [0, 4]) == [0, 1]
        batch = run.ask()
        assert (batch.ids, batch.x[0].tolist(), run.evaluations, run.best.id) == (
            list(range(2, 10)),
            [2] * 4,
            0,
            0,
        )

    def test_a_point_outside_the_space_is_kept_but_is_never_best(self, new):
        run = new({"heat": (20, 80), "metal": sk.Choice(["tin", "lead"])})
        points = [{"heat": 90, "metal": "tin"}, {"heat": 30, "metal": "gold"}, {"heat": 30, "metal": "tin"}]
        run.add(points, [1, 2, 3])
        assert [(one.params, one.state, one.value) for one in run.trials] == [
            (points[0], "outside", 1),
            (points[1], "outside", 2),
            (points[2], "complete", 3),
        ]
        assert run.best.id == 2

    def test_adding_twice_adds_nothing_even_after_a_correction_but_repeats_are_kept(self, new):
        run, points = new(), [[1, 1, 1, 1]] * 3
        assert run.add(points, [5, 5, 712]) == [0, 1, 2]
        run.tell([2], [71.2], correct=True)
        assert run.add(points, [5, 5, 712]) == [0, 1, 2]
        assert run.add(points, [5, 5, 5]) == [0, 1, 3]

    @pytest.mark.parametrize(
        ("points", "values", "words"),
        [
            ([{"x0": 1}], [1], "add has no value for 'x1'"),
            ([[1, 1, 1, 1], [1, 1, 1, "warm"]], [1, 2], "variable 'x3'.*must be a number"),
            ([[1, 1, 1, 1], [1, 1, 1, np.nan]], [1, 2], "must be finite"),
            ([[1, 1, 1, 1], [2, 2, 2, 2]], [1], "1 values for 2"),
        ],
    )
    def test_a_wrong_add_changes_nothing(self, new, points, values, words):
        run = new()
        with pytest.raises(sk.InputError, match=words):
            run.add(points, values)
        assert run.trials == []


class TestCorrections:
    def test_best_and_history_are_as_if_it_had_been_told_rightly(self, new):
        runs = new(strategy="random", maximize=True), new(strategy="random", maximize=True)
        for run, typed in zip(runs, (712, 71.2), strict=True):
            for values in ([typed, *range(29)], range(30, 60), range(60, 90)):
                run.tell(run.ask(), values)
        with pytest.raises(sk.InputError, match=r"told as 712.0.*correct=True \(--correct\)"):
            runs[0].tell([0], [71.2])
        runs[0].tell([0], [71.2], correct=True)
        assert [record.value for record in runs[0].history] == [71.2, 71.2, 89]
        assert (runs[0].best, runs[0].history) == (runs[1].best, runs[1].history)
        (old,) = runs[0].trials[0].corrections
        assert old.value == 712
        assert (old.changed_at is not None) == isinstance(runs[0], sk.Study)

    def test_a_failed_trial_is_run_again_and_a_result_is_withdrawn(self, new):
        run = new()
        run.tell(run.ask(2), [None, 4], notes=[{"error": "no licence", "host": "a"}, None])
        run.tell(run.failed, [3], correct=True)
        run.tell([1], [None], correct=True)
        first = run.trials[0]
        assert (first.notes, first.corrections[0].notes["error"]) == ({"host": "a"}, "no licence")
        assert (run.best.id, run.failed.ids, run.evaluations) == (0, [1], 2)

    @pytest.mark.filterwarnings("error")
    def test_mending_a_value_keeps_the_violation_and_says_so(self, new):
        run = new()
        run.tell(run.ask(4), [1, 2, 3, 4], [0.5, 0.5, 0.5, 0])
        with pytest.warns(UserWarning, match="id 0 was infeasible") as caught:
            run.tell([0, 3], iter([1.5, 4.5]), correct=True)
        assert caught[0].filename == __file__
        run.tell([1], [2.5], [0], correct=True)
        run.tell([2], iter([sk.Evaluation(3.5, constraints=[-1])]), correct=True)
        assert [(one.value, one.violation) for one in run.trials] == [
            (1.5, 0.5),
            (2.5, 0),
            (3.5, 0),
            (4.5, 0),
        ]

    def test_notes_are_added_to_a_told_trial_and_none_is_erased(self, new):
        run = new()
        run.tell(run.ask(1), sk.Evaluation(4, notes={"colour": "red"}))
        run.tell([0], [4], notes={"smell": "none"})
        assert run.trials[0].corrections == ()
        run.tell([0], [4], notes={"colour": "brown"})
        (trial,) = run.trials
        assert (trial.notes, trial.corrections[0].notes["colour"]) == (
            {"colour": "brown", "smell": "none"},
            "red",
        )

    def test_without_a_history_it_is_refused_with_the_reason(self):
        run = sk.Optimizer(BOX, "lshade", max_evaluations=99, history=False)
        run.tell(run.ask(1), [4])
        with pytest.raises(sk.InputError, match="history=False"):
            run.tell([0], [5], correct=True)


def test_only_a_feasible_result_reaches_the_target_and_a_correction_takes_that_back(new):
    run = new(target=1)
    run.ask(4)
    run.tell([0], [0.5], [1])
    assert not run.done
    run.tell([1], [1])
    with pytest.raises(sk.Finished, match="target"):
        run.ask()
    run.tell([2], [9])
    run.tell([1], [10], correct=True)
    assert (run.done, run.ask(1).ids) == (False, [4])


def test_constraints_without_a_value_lead_to_the_feasible_region():
    def evaluate(X):
        level = sphere(X) - 0.1
        return sk.Evaluation(np.where(level > 0, np.nan, X[:, 0]), constraints=level)

    run = sk.Optimizer(BOX, "lshade", max_evaluations=800, seed=1)
    finish(run, evaluate)
    assert run.best.feasible


def test_several_objectives_are_told_in_any_plain_form(new):
    run = new(strategy=Recorder(), objectives={"mass": "min", "gain": "max"}, asynchronous=True)
    run.ask(7)
    run.tell([0], [1, 1])
    run.tell([1, 2], [{"gain": 3, "mass": 2}, None])
    run.tell([3], sk.Evaluation([0, 9], constraints=[1, -1]))
    run.tell([4], sk.Evaluation([3, 2], constraints=[-1, -1, -1]))
    with pytest.warns(UserWarning, match="has no constraint"):
        run.tell([5], {"mass": [5], "gain": [5]})
    assert [(one.id, one.values) for one in run.front] == [(0, (1, 1)), (1, (2, 3)), (5, (5, 5))]
    assert sk.Optimizer.restore(json.dumps(run.checkpoint())).front == run.front
    with pytest.raises(sk.InputError, match="2 objectives"):
        run.tell([6], [[1, 2, 3]])
    with pytest.raises(sk.InputError, match=r"use \.front"):
        _ = run.best
    with pytest.raises(sk.InputError, match="takes one objective"):
        new(objectives=2)


@pytest.mark.parametrize(
    ("more", "constraints"),
    [
        ({"constraints": {"sag": np.array([-1, 2])}}, (-1, 2)),
        ({"constraints": {"sag": np.array([-1, 2]), "heat": 0}}, (-1, 2, 0)),
        ({"constraints": [np.array([-1, 2]), 0]}, (-1, 2, 0)),
        ({"violations": np.float32(2), "kinks": ([1, 2, 3], [0, 0, 0])}, ()),
    ],
)
def test_one_candidate_with_two_objectives_is_not_taken_for_two_candidates(new, more, constraints):
    run = new(strategy="random", objectives=2)
    run.tell(run.ask(1), sk.Evaluation([0, 0], constraints={"other": -1}))
    run.tell(run.ask(1), sk.Evaluation([3, 4], **more))
    trial = run.trials[1]
    assert (trial.values, trial.violation, trial.constraints) == ((3, 4), 2, constraints)


def test_values_that_would_land_in_the_wrong_place_are_refused(new):
    run = new(strategy="random", objectives=2)
    with pytest.raises(sk.InputError, match="column_stack"):
        run.tell(run.ask(2), (np.array([1.0, 2.0]), np.array([30.0, 40.0])))
    table = pytest.importorskip("pandas").DataFrame({"f2": [30, 40], "f1": [1, 2], "violation": [0, 5]})
    run.tell([0, 1], table)
    run.tell([0, 1], table[["f2", "f1"]], table["violation"])
    assert [(one.values, one.violation) for one in run.trials] == [((1, 30), 0), ((2, 40), 5)]


def test_a_study_is_not_resumed_with_its_objectives_in_another_order(tmp_path):
    options = {"strategy": "random", "max_evaluations": 2, "study": tmp_path / "study.db"}
    sk.minimize(lambda x: (1, 2), BOX, objectives=["mass", "cost"], **options)
    with pytest.raises(sk.InputError, match="made with objectives"):
        sk.minimize(lambda x: (2, 1), BOX, objectives=["cost", "mass"], **options)


def test_polish_results_do_not_pass_for_the_strategys_own_proposals(new):
    run = new(strategy=Recorder(), asynchronous=True)
    run.tell(run.ask(2), [5, 6])
    with open_run(run, write=True) as machine:
        polished = machine.ask_polish(9)
    run.tell(polished, sphere(polished.x))
    run.ask()
    assert SEEN[-1][0].proposals.tolist() == [0, 1] + [-1] * len(polished)


@pytest.mark.parametrize("asynchronous", [False, True])
def test_without_a_history_a_restore_changes_no_answer(asynchronous):
    def answers(restored):
        options = {"asynchronous": asynchronous, "history": False, "target": 1e-12}
        run, seen = sk.Optimizer(BOX, "lshade", max_evaluations=150, seed=1, **options), []
        while not run.done:
            seen.append(run.add([[3, 3, 3, 3], [9, 9, 9, 9]], [16, 0]))
            with open_run(run, write=True) as machine:
                polished = machine.ask_polish(6)
            for batch in (polished, run.ask(7)):
                run.tell(batch, np.where(batch.x[:, 0] < 0, np.nan, sphere(batch.x)))
                run = sk.Optimizer.restore(json.dumps(run.checkpoint())) if restored else run
                seen.append((batch.params, run.failed.ids, run.best))
        return seen

    assert answers(restored=True) == answers(restored=False)


@pytest.mark.parametrize("uses", [False, True])
def test_a_strategy_by_rounds_gets_observations_only_if_it_needs_them(uses):
    class Looker(sk.Strategy):
        multi_objective, uses_constraints = True, uses

        def step(self, agents, search):
            SEEN.append(agents)
            return (yield agents.x)

    run = sk.Optimizer(BOX, Looker(), max_iterations=2)
    run.tell(run.ask(), sk.Evaluation(np.arange(30), constraints=np.zeros(30)))
    assert (hasattr(SEEN[-1], "constraints"), SEEN[-1].objectives.shape) == (uses, (30, 1))
