import errno
import inspect
import pickle
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from running import BOX, finish, sphere
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, OptimizeResult

import swarmkit as sk

RUN = {"max_evaluations": 300, "seed": 4}
QUICK = {"strategy": "lshade", **RUN}


def failing_at(call, error):
    calls = []

    def objective(x):
        calls.append(x)
        if len(calls) == call:
            raise error
        return sphere(x)

    return objective, calls


def test_it_is_the_ask_tell_loop_with_a_scipy_result():
    by_hand = sk.Optimizer(BOX, "msa-ac", **RUN)
    finish(by_hand)
    result = sk.minimize(sphere, BOX, "msa-ac", **RUN)
    assert isinstance(result, OptimizeResult)
    assert (result.fun, result.params) == (by_hand.best.value, by_hand.best.params)
    assert (result.nfev, result.nit, result.seed, result.success) == (300, by_hand.iteration, 4, True)
    assert "fun:" in repr(result)
    assert pickle.loads(pickle.dumps(result)).optimizer.best == by_hand.best


def test_a_named_space_gives_the_objective_a_dict():
    space = {"x": (-5, 5), "n": sk.Integer(1, 9), "kind": sk.Choice(["low", "high"])}

    def gain(p):
        return {"low": 0, "high": 1}[p["kind"]] - (p["x"] - 2) ** 2 - len(range(abs(p["n"] - 7)))

    result = sk.minimize(gain, space, "lshade", max_evaluations=1500, seed=0, maximize=True)
    assert result.params == {"x": pytest.approx(2, abs=1e-3), "n": 7, "kind": "high"}
    assert result.fun == pytest.approx(1)


def test_unnamed_integers_reach_the_objective_as_ints():
    seen = set()
    sk.minimize(lambda x: seen.add(tuple(map(type, x))) or 0, [(0, 1), sk.Integer(0, 3)], **QUICK)
    assert seen == {(float, int)}


def test_a_one_element_array_is_its_number():
    wrapped = sk.minimize(lambda x: np.array([sphere(x)]), BOX, **QUICK)
    assert wrapped.fun == sk.minimize(sphere, BOX, **QUICK).fun


@pytest.mark.parametrize(
    ("objective", "options", "words"),
    [
        (lambda x: "1.5", {}, "one real number.*'1.5'"),
        (lambda x: x, {}, "one real number"),
        (lambda x: (1.0, [0.0]), {}, "Evaluation"),
        (lambda X: X.sum(), {"vectorized": True}, "a value for each of its 12 rows"),
        (sphere, {"constraints": lambda x: x[0] < 1}, "return a - b"),
        (sphere, {"constraints": LinearConstraint([[1, 1]], ub=1)}, "2 columns for 4"),
        (sphere, {"constraints": ["x < 1"]}, "must be a function"),
        (sphere, {"maxiter": 5}, "use max_iterations"),
        (sphere, {"population": 5}, "get_strategy"),
        (sphere, {"workers": 0}, "workers must be"),
        ("f1", {}, "get_problem"),
        (lambda a, b, c, d: a, {"on_error": "fail"}, "gets one argument"),
    ],
)
def test_a_mistake_gets_a_message_with_the_way_out(objective, options, words):
    with pytest.raises(sk.InputError, match=words):
        sk.minimize(objective, BOX, **QUICK, **options)


@pytest.mark.parametrize(
    "options",
    [
        {"constraints": lambda x: x[0] + x[1] - 1},
        {"constraints": [lambda x: [x[0] + x[1] - 1, -9 - x[0]], lambda x: x[1] - 9]},
        {"constraints": lambda X: X.sum(axis=1) - 1, "vectorized": True},
        {"constraints": LinearConstraint([[1, 1]], ub=1), "vectorized": True},
        {"constraints": NonlinearConstraint(sum, -4, 1)},
        {"constraints": NonlinearConstraint(sum, 1, 1)},
        {"constraints": Bounds(-1, 0.5)},
        {"constraints": {"type": "ineq", "fun": lambda x, most: most - x.sum(), "args": (1,)}},
    ],
)
def test_every_form_of_constraint_finds_the_known_optimum(options):
    result = sk.minimize(sphere, [(-5, 5)] * 2, max_evaluations=60, seed=0, strategy="local", **options)
    assert result.feasible
    assert result.x == pytest.approx([0.5, 0.5], abs=5e-3)


def test_the_objective_may_return_its_own_constraints():
    def simulate(x):
        return sk.Evaluation(sphere(x), constraints=[x[0] - 0.5, x[1] - 0.25])

    result = sk.minimize(simulate, [(-5, 5)] * 2, max_evaluations=60, seed=0, strategy="local")
    assert result.x == pytest.approx([0.5, 0.25], abs=1e-3)


@pytest.mark.parametrize("source", ["objective", "constraint"])
def test_a_simulator_may_return_the_same_array_each_time(source):
    levels = np.zeros(2)

    def excess(x):
        levels[:] = x[:2]
        return levels

    if source == "objective":
        result = sk.minimize(lambda x: sk.Evaluation(sphere(x), constraints=excess(x)), BOX, **QUICK)
    else:
        limit = NonlinearConstraint(excess, -np.inf, 0)
        result = sk.minimize(sphere, BOX, constraints=limit, vectorized=True, **QUICK)
    assert all(one.constraints == (one.params["x0"], one.params["x1"]) for one in result.optimizer.trials)


def test_no_feasible_point_and_no_result_at_all_are_no_success():
    infeasible = sk.minimize(sphere, BOX, constraints=lambda x: 6 - x[0], **QUICK)
    assert (infeasible.success, infeasible.status, infeasible.feasible) == (False, 2, False)
    assert infeasible.violation == pytest.approx(1, abs=0.05)
    failed = sk.minimize(lambda x: None, BOX, **QUICK)
    assert (failed.success, failed.status, failed.x, failed.nfev) == (False, 3, None, 300)


@pytest.mark.parametrize("error", [ZeroDivisionError("mesh"), KeyboardInterrupt()])
def test_an_exception_reaches_the_caller_with_the_work_so_far(error):
    objective, calls = failing_at(101, error)
    with pytest.raises(type(error)) as caught:
        sk.minimize(objective, BOX, **QUICK)
    assert caught.value.partial_result.nfev == 100
    result = sk.minimize(objective, study=caught.value.partial_result.optimizer)
    assert len(calls) == 301
    assert result.fun == sk.minimize(sphere, BOX, **QUICK).fun


@pytest.mark.parametrize("vectorized", [False, True])
def test_an_exception_can_count_as_a_failure_of_that_candidate_alone(vectorized, caplog):
    def fragile(x):
        if (x[..., 0] > 2).any():
            raise ArithmeticError("diverged")
        return sphere(x)

    result = sk.minimize(fragile, BOX, on_error="fail", vectorized=vectorized, **QUICK)
    assert result.fun == sk.minimize(lambda x: None if x[0] > 2 else sphere(x), BOX, **QUICK).fun
    assert "diverged" in caplog.text


def test_a_study_file_makes_the_same_call_go_on_with_no_work_repeated(tmp_path):
    objective, calls = failing_at(21, KeyboardInterrupt())
    run = {"strategy": "lshade", "max_evaluations": 40, "seed": 4}
    options = {"study": tmp_path / "run.db", **run}
    with pytest.raises(KeyboardInterrupt):
        sk.minimize(objective, BOX, **options)
    for _ in range(2):
        assert sk.minimize(objective, BOX, **options).fun == sk.minimize(sphere, BOX, **run).fun
        assert len(calls) == 41
    assert sk.minimize(objective, BOX, **options | {"max_evaluations": 50}).nfev == 50
    with pytest.raises(sk.InputError, match="seed 4, not 5"):
        sk.minimize(objective, BOX, **options | {"seed": 5})


def test_a_noisy_problem_repeats_across_a_resume(tmp_path):
    problem, run = sk.get_problem("f7", dim=3), QUICK | {"max_evaluations": 60}
    stopped = sk.minimize(problem, study=tmp_path / "run.db", callback=lambda result: result.nit == 2, **run)
    assert stopped.nfev < 60
    assert sk.minimize(problem, study=tmp_path / "run.db", **run).fun == sk.minimize(problem, **run).fun


def test_a_callback_sees_each_iteration_and_can_stop_the_run():
    seen = []
    result = sk.minimize(sphere, BOX, "ssa", callback=lambda r: seen.append(r.nfev) or r.nit == 3, **RUN)
    assert seen == [30, 60, 90]
    assert (result.nfev, result.status, result.success) == (90, 1, True)


def test_the_bar_goes_to_standard_error_and_only_when_asked_or_on_a_terminal(capsys):
    sk.minimize(sphere, BOX, **QUICK)
    assert capsys.readouterr() == ("", "")
    sk.minimize(sphere, BOX, progress=True, **QUICK)
    printed = capsys.readouterr()
    assert (printed.out, "300/300" in printed.err) == ("", True)


def test_help_shows_every_option_of_the_optimizer_with_its_default_and_a_real_type():
    ours, theirs = (inspect.signature(one).parameters for one in (sk.minimize, sk.Optimizer))
    assert all(ours[name].default == one.default for name, one in list(theirs.items())[1:])
    assert "Any" not in str(inspect.signature(sk.minimize))


@pytest.mark.parametrize("vectorized", [False, True])
def test_separate_constraints_and_notes_reach_the_record(vectorized):
    def simulate(x):
        notes = [{"first": one} for one in np.atleast_1d(x[..., 0]).tolist()]
        return sk.Evaluation(sphere(x), constraints={"sag": x[..., 1]}, notes=notes)

    result = sk.minimize(simulate, BOX, constraints=lambda x: x[..., 2], vectorized=vectorized, **QUICK)
    for trial in result.optimizer.trials:
        first, sag, extra, _ = trial.params.values()
        assert (trial.constraints, trial.notes) == ((extra, sag), {"first": first})


@pytest.mark.parametrize(("strategy", "constraints"), [("lshade", 0), ("local", 1)])
def test_a_problem_is_asked_for_its_constraints_only_if_the_strategy_uses_them(strategy, constraints):
    class Costly(sk.Problem):
        space = BOX

        def evaluate(self, X):
            return sk.Evaluation(sphere(X), np.maximum(X[:, 0], 0))

        def evaluate_with_constraints(self, X):
            return sk.Evaluation(sphere(X), constraints=X[:, :1])

    trials = sk.minimize(Costly(), strategy=strategy, max_evaluations=20).optimizer.trials
    assert {len(trial.constraints) for trial in trials} == {constraints}


def test_the_objective_is_not_called_where_a_constraint_is_to_be_kept_feasible():
    objective, calls = failing_at(0, None)
    result = sk.minimize(
        objective, BOX, constraints=LinearConstraint([[1] * 4], ub=1, keep_feasible=True), **QUICK
    )
    assert result.feasible and len(calls) < 300 and max(map(sum, calls)) <= 1


@pytest.mark.parametrize("maximize", [False, True])
def test_the_evaluation_that_reaches_the_target_is_the_last(maximize):
    seen, sign = [], -1 if maximize else 1
    result = sk.minimize(
        lambda x: seen.append(sphere(x)) or sign * seen[-1], BOX, target=sign * 2, maximize=maximize, **QUICK
    )
    assert (result.message, result.success, result.nfev) == ("The target is reached", True, len(seen))
    assert seen[-1] <= 2 < min(seen[:-1])


def test_with_noise_fun_is_the_estimate():
    rng = np.random.default_rng(0)
    result = sk.minimize(
        lambda x: x[0] + rng.normal(), [sk.Integer(0, 2)], "random", noisy=True, max_evaluations=40
    )
    best = result.optimizer.best
    assert (result.fun, result.error) == (best.estimate, best.error) and result.fun != best.value


def test_every_candidate_keeps_the_rules():
    seen = []
    space = {"a": (0, 1), "b": (0, 1)}
    sk.minimize(lambda p: seen.append(p["a"] + p["b"]) or p["a"], space, require=["a + b == 1"], **QUICK)
    assert seen == pytest.approx([1] * 300)


@pytest.mark.parametrize("form", [tuple, np.array, lambda pair: {"gain": pair[1], "mass": pair[0]}])
def test_several_objectives_give_a_row_for_each_point_of_the_front(form):
    def simulate(x):
        return 1 / 0 if x[1] > 4 else None if x[1] < -4 else form([x[0] ** 2, x[0]])

    goals = {"mass": "min", "gain": "max"}
    result = sk.minimize(simulate, BOX, "nsga2", objectives=goals, on_error="fail", **RUN)
    assert result.success and len(result.x) == len(result.params) == len(result.optimizer.front) > 20
    assert np.array_equal(result.fun, np.column_stack((result.x[:, 0] ** 2, result.x[:, 0])))


def test_a_problem_names_its_own_objectives():
    result = sk.minimize(problem := sk.get_problem("zdt1"), strategy="nsga2", **RUN)
    assert list(result.optimizer.objectives) == list(problem.objectives)
    assert np.allclose(result.fun, problem.evaluate(result.x).values)


@pytest.mark.parametrize("asynchronous", [False, True])
def test_an_outage_is_not_counted_as_failures(asynchronous):
    calls = []

    def licensed(x):
        calls.append(x)
        if len(calls) > 30:
            raise ConnectionError("no licence")
        return sphere(x)

    stopped = sk.minimize(licensed, BOX, on_error="fail", asynchronous=asynchronous, **QUICK)
    assert (stopped.nfev, stopped.status, stopped.success) == (
        30,
        4,
        False,
    ) and "no licence" in stopped.message
    trials = sk.minimize(sphere, study=stopped.optimizer).optimizer.trials
    assert [trial.state for trial in trials] == ["complete"] * 300


def test_an_objective_that_raises_on_most_of_the_space_reaches_its_end():
    def fragile(x):
        return sphere(x) if x[0] > 4 else Path("/no/such/mesh").read_text()

    result = sk.minimize(fragile, BOX, "random", on_error="fail", **RUN)
    assert (result.nfev, result.status) == (300, 0)


def test_a_full_disk_is_no_failure_of_a_candidate():
    objective, _ = failing_at(5, OSError(errno.ENOSPC, "No space left on device"))
    with pytest.raises(OSError, match="No space"):
        sk.minimize(objective, BOX, on_error="fail", **QUICK)


@pytest.mark.parametrize(("asynchronous", "told"), [(True, 17), (False, 7)])
def test_a_colleagues_candidates_are_left_to_them(tmp_path, caplog, asynchronous, told):
    strategy = sk.get_strategy("random", population=10)
    study = sk.Study.create(tmp_path / "s.db", BOX, strategy, max_evaluations=20, asynchronous=asynchronous)
    theirs, (objective, calls) = study.ask(3), failing_at(0, None)
    result = sk.minimize(objective, study=study)
    assert (result.nfev, len(calls), result.status, study.pending.ids) == (told, told, 1, theirs.ids)
    assert "ids 0, 1, 2" in caplog.text and "study.cancel(ids)" in caplog.text
    study.tell(theirs[:2], [7, 8])
    study.cancel(theirs[2:])
    assert sk.minimize(objective, study=study).nfev == 20 and len(calls) == 18


def test_two_calls_share_a_study_and_its_rounds(tmp_path):
    strategy = sk.get_strategy("random", population=4)
    study = sk.Study.create(tmp_path / "s.db", BOX, strategy, max_evaluations=8)
    both, calls = threading.Barrier(2), []

    def objective(x):
        calls.append(tuple(x))
        if len(calls) <= 2:
            both.wait(30)
        return sphere(x)

    with ThreadPoolExecutor(2) as threads:
        results = list(threads.map(lambda _: sk.minimize(objective, study=sk.Study.open(study.path)), "ab"))
    assert [result.nfev for result in results] == [8, 8] and len(calls) == len(set(calls)) == 8
    assert [path.name for path in tmp_path.iterdir()] == ["s.db"]
