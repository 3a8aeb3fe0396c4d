"""`auto` with several objectives, through the loop that users write."""

import json

import numpy as np
import pytest

import swarmkit as sk
from swarmkit.core.pareto import hypervolume
from swarmkit.strategies.fronts import settings

BOX = [(-5, 5)] * 3


def budgets(small):
    """Up to 500 evaluations the models do all the work, and above that evolution and descents."""
    return pytest.mark.parametrize("budget", [small, 600], ids=["by models", "by evolution"])


def two_bowls(X):
    """Its best designs lie between (1, 1, 1) and (-2, -2, -2)."""
    return np.column_stack((((X - 1) ** 2).sum(axis=1), ((X + 2) ** 2).sum(axis=1)))


def optimizer(space=BOX, budget=600, **options):
    return sk.Optimizer(space, **{"objectives": 2, "max_evaluations": budget, "seed": 1} | options)


def finish(run, objective=two_bowls):
    asked = []
    while not run.done:
        batch = run.ask()
        asked.append(batch.x)
        run.tell(batch, objective(batch.x))
    return np.concatenate(asked)


def with_random_results(run, count, objective=two_bowls):
    """Added results count towards the schedule, so the run begins where its descents are due."""
    X = np.random.default_rng(0).uniform(-5, 5, (count, len(run.space)))
    run.add(X, objective(X))
    return run


def front(run):
    return np.array([one.values for one in run.front])


def share_of_the_true_front(run):
    true = two_bowls(np.linspace((1, 1, 1), (-2, -2, -2), 2000))
    return hypervolume(front(run), 30) / hypervolume(true, 30)


def distinct(rows):
    return len(np.unique(rows, axis=0))


@pytest.mark.parametrize(("budget", "share"), [(40, 0.95), (600, 0.995)])
def test_it_nears_the_true_front_and_repeats_no_design(budget, share):
    run = optimizer(budget=budget)
    assert distinct(finish(run)) == budget
    assert share < share_of_the_true_front(run) < 1.001


@pytest.mark.parametrize("name", ["zdt3", "dtlz2", "osy"])
def test_it_is_ahead_of_nsga2(name):
    def volume(values):
        return hypervolume((values - problem.ideal) / (problem.nadir - problem.ideal), 1.1)

    problem = sk.get_problem(name, **({} if name == "osy" else {"dim": 8}))
    ours, baseline = (
        sk.minimize(problem, strategy=one, max_evaluations=1000, seed=1) for one in ("auto", "nsga2")
    )
    assert volume(ours.fun) > 1.03 * volume(baseline.fun) > 0


def test_the_ends_are_solved_for_along_constraints_and_kinks():
    def result(X):
        sizes, pieces = np.abs(X - 0.1).sum(axis=1), np.hstack((X - 0.1, 0.1 - X))
        groups = np.tile([1, 3, 5], 2)  # odd, so they are the second objective's
        values = np.column_stack((X.sum(axis=1), sizes))
        return sk.Evaluation(
            values, constraints=(X**2).sum(axis=1, keepdims=True) - 3, kinks=(pieces, groups)
        )

    run = optimizer(budget=900)
    finish(run, result)
    assert front(run).min(axis=0) == pytest.approx([-3, 0], abs=1e-6)


@pytest.mark.parametrize(
    "inexact",
    [
        lambda X: np.vectorize(lambda value: float(f"{value:.5g}"))(two_bowls(X) + 100),
        lambda X: two_bowls(X.round(2)) + 100,
        lambda X: two_bowls(X) + 100 + 1e-4 * np.sin(1e9 * X.sum(axis=1, keepdims=True)),
    ],
    ids=["prints five digits", "reads two decimals", "has a tolerance"],
)
def test_descents_reach_the_ends_on_an_inexact_simulator(inexact, monkeypatch):
    monkeypatch.setattr(settings, "MAX_VARIABLES", 0)  # models would solve these bowls by themselves
    run = with_random_results(optimizer([(-5, 5)] * 12, 900), 600, inexact)
    finish(run, inexact)
    assert front(run).min(axis=0) == pytest.approx([100, 100], abs=0.1)  # 0.1% of the front


def test_with_noise_the_reported_front_is_truly_good_and_keeps_its_limit():
    rng, shares, kept = np.random.default_rng(0), [], []
    true = np.linspace((1, 1, 1), (-2, -2, -2), 2000)
    attainable = hypervolume(two_bowls(true[true.sum(axis=1) <= 0]), 30)
    for seed in range(3):
        options = {"objectives": {"a": "min", "b": "min"}, "limits": ["sum <= 0"], "seed": seed}
        run = optimizer(budget=60, noisy=True, asynchronous=True, **options)
        while not run.done:
            X = (batch := run.ask(6)).x
            a, b = (two_bowls(X) + rng.normal(0, 1.5, (6, 2))).T
            run.tell(batch, {"a": a, "b": b, "sum": X.sum(axis=1) + rng.normal(0, 0.4, 6)})
        X = np.array([one.x for one in run.front])
        kept += (X.sum(axis=1) <= 0).tolist()
        shares.append(hypervolume(two_bowls(X[X.sum(axis=1) <= 0]), 30) / attainable)
    assert np.mean(kept) > 0.9 and min(shares) > 0.9


def test_results_outside_the_bounds_teach_the_models():
    run, X = optimizer([(-5, 5), (-5, 5), (-5, 1.5)], 60), np.random.default_rng(0).uniform(-5, 5, (46, 3))
    X[:, 2] = np.append(np.linspace(1.6, 4, 40), np.linspace(-5, 1, 6))
    run.add(X, two_bowls(X))
    for _ in range(3):
        run.tell(batch := run.ask(), two_bowls(batch.x))
    assert share_of_the_true_front(run) > 0.9


def test_a_result_at_another_value_of_a_fixed_variable_can_be_added_at_any_time():
    run = optimizer([(-5, 5), (-5, 5), (0, 0)], 30)
    for _ in range(4):
        run.tell(batch := run.ask(), two_bowls(batch.x))
    run.add([[1, 1, 1]], [[0, 27]])
    assert distinct(finish(run)) == 10


def test_the_models_choose_from_a_list_of_candidates():
    rows = np.random.default_rng(0).uniform(-5, 5, (3000, 3))
    run = optimizer(budget=40, candidates=rows)
    assert distinct(finish(run)) == 40
    assert hypervolume(front(run), 30) > 0.97 * hypervolume(two_bowls(rows), 30)


def test_the_first_sample_tries_every_option_and_keeps_a_fixed_setting():
    for seed in range(8):
        run = optimizer(
            {"x": (0, 1), "y": (0, 1), "kind": sk.Choice(list("abcde"))}, 48, seed=seed, asynchronous=True
        )
        X = run.ask(6, fixed={"y": 0.25}).x
        assert (distinct(X[:, 2]), set(X[:, 1])) == (5, {0.25})


def test_descents_go_on_when_results_never_come(caplog):
    run, rng = optimizer([(-5, 5)] * 6, 10_000, asynchronous=True), np.random.default_rng(0)
    with_random_results(run, 7000)
    with caplog.at_level("INFO", "swarmkit"):
        for _ in range(160):
            batch = run.ask(20)
            told = rng.random(20) > 0.1
            run.tell(np.array(batch.ids)[told].tolist(), two_bowls(batch.x[told]))
    assert "a descent is due on objective 2" in caplog.text
    assert caplog.text.count("converged") >= 2
    assert front(run).min(axis=0) == pytest.approx([0, 0], abs=54 * settings.MIN_GAIN)  # the front spans 54


@pytest.mark.parametrize(
    ("equality", "ends"),
    [(lambda x: x[0] - x[2], [0.5, 0]), (lambda x: x @ x - 1, [0, 0])],
    ids=["plane", "sphere"],
)
def test_a_front_under_an_equality_reaches_its_ends(equality, ends):
    def bowls(x):
        return ((x - np.eye(2, 3)) ** 2).sum(axis=1)

    options = {"objectives": 2, "constraints": {"type": "eq", "fun": equality}, "max_evaluations": 100}
    fronts = [sk.minimize(bowls, [(-2, 2)] * 3, seed=seed, **options).fun for seed in range(4)]
    assert sum((one.min(axis=0) - ends < 0.5).all() and len(one) > 8 for one in fronts) >= 3


@budgets(60)
def test_it_works_with_results_out_of_order_and_many_candidates_out(budget):
    run, rng, out, asked = optimizer(budget=budget, asynchronous=True), np.random.default_rng(0), [], []
    while not run.done:
        if len(asked) < budget:
            batch = run.ask(min(8 - len(out), budget - len(asked)))
            out += zip(batch.ids, two_bowls(batch.x), strict=True)
            asked += batch.x.tolist()
        for _ in range(min(len(out), 3)):
            id, values = out.pop(rng.integers(len(out)))
            run.tell([id], [values])
    assert distinct(asked) == budget
    assert share_of_the_true_front(run) > 0.95


@pytest.mark.parametrize(
    ("added", "budget"), [(0, 32), (0, 600), (460, 60)], ids=["by models", "by evolution", "with descents"]
)
def test_a_restored_run_goes_on_like_the_original(added, budget):
    run, restored = (optimizer([(-5, 5)] * 2, budget) for _ in range(2))
    if added:
        run, restored = with_random_results(run, added), with_random_results(restored, added)
    expected, asked, checkpoints = finish(run), [], []
    while not restored.done:
        asked.append((batch := restored.ask()).x)
        if len(asked) % 4 == 0:
            checkpoints.append(json.dumps(restored.checkpoint()))
            restored = sk.Optimizer.restore(json.loads(checkpoints[-1]))
        restored.tell(batch.ids[::-1], two_bowls(batch.x)[::-1])
    assert np.array_equal(np.concatenate(asked), expected)
    assert any("FrontDescent" in one for one in checkpoints) == (added + budget > 500)


@budgets(60)
def test_it_learns_to_avoid_failures_and_a_violation_that_has_no_constraints(budget):
    def result(X):
        return sk.Evaluation(np.where(X[:, :1] > 0, np.nan, two_bowls(X)), np.maximum(X[:, 1], 0))

    later = finish(optimizer(budget=budget), result)[budget // 2 :]
    assert (later[:, :2] <= 0).all(axis=1).mean() > 0.5  # a quarter of the box is good


def test_a_constant_penalty_does_not_blind_the_models():
    run = optimizer(budget=48)
    finish(run, lambda X: np.where(X[:, :1] > 1.5, 1e10, two_bowls(X)))
    assert share_of_the_true_front(run) > 0.95


def test_huge_values_keep_their_order():
    run = optimizer(budget=40)
    finish(run, lambda X: 1e137 * two_bowls(X))
    found = two_bowls(np.array([one.x for one in run.front]))
    assert hypervolume(found, 30) > 700  # the true front has 777, and random search finds about 400


@budgets(32)
@pytest.mark.parametrize(
    "objective",
    [
        lambda X: np.full((len(X), 2), np.nan),
        lambda X: np.full((len(X), 2), 7.0),
        lambda X: two_bowls(X)[:, [0, 0]] * (1e-200, 1e200),
        lambda X: np.where(X[:, :2] > 0, np.inf, two_bowls(X)),
        lambda X: np.resize([1e308, -1e308, np.inf, 0, -np.inf], (len(X), 2)),
        lambda X: sk.Evaluation(two_bowls(X), constraints=np.where(X > 0, np.inf, 1.0)),
    ],
    ids=["failing", "constant", "in agreement", "partly infinite", "huge", "never feasible"],
)
def test_odd_results_are_ordinary(budget, objective):
    asked = finish(optimizer(budget=budget), objective)
    assert distinct(asked) == budget
    assert (np.abs(asked) <= 5).all()


@budgets(80)
def test_mixed_variables_and_a_rule(budget):
    space = {
        "a": sk.Real(0, 1),
        "b": sk.Real(0, 1, step=0.05),
        "n": sk.Integer(1, 1000, log=True),
        "kind": sk.Choice(list("vwxyz")),
        "fixed": (2, 2),
    }

    def objective(X):
        distance = np.abs(np.log10(X[:, 2] / 30)) + (X[:, 3] != 3)
        return 1 - X[:, :2] + distance[:, None]

    run = optimizer(space, budget, require=["a + b <= 1"])
    asked = finish(run, objective)
    assert distinct(asked) == budget
    assert (asked[:, :2].sum(axis=1) <= 1 + 1e-9).all()
    assert np.median(front(run).sum(axis=1)) < 1.3  # 1 is the least, and 2 with another kind


def test_a_small_space_is_used_up_before_a_design_repeats():
    asked = finish(optimizer([sk.Integer(-2, 2)] * 2, 40))
    assert distinct(asked[:25]) == 25


def test_using_up_the_designs_of_one_fixed_setting_does_not_end_the_search():
    run = optimizer({"a": sk.Integer(-2, 2), "b": sk.Integer(-2, 2)}, 40, asynchronous=True)
    run.tell(batch := run.ask(7, fixed={"a": 0}), two_bowls(batch.x))
    assert distinct(np.vstack((batch.x, run.ask(20).x))) == 25


def test_five_objectives():
    problem = sk.get_problem("dtlz2", objectives=5, dim=8)
    values = sk.minimize(problem, max_evaluations=700, seed=1).fun
    assert np.median(np.linalg.norm(values, axis=1)) < 1.1  # 1 on the front, and 1.3 for a random point
    assert (values.max(axis=0) > 0.95).all()


def test_added_results_lead_the_search_and_corrections_undo_that():
    def mean_of_next(run):
        return run.ask(20).x.mean()

    rng, run = np.random.default_rng(0), optimizer(budget=300, asynchronous=True)
    X = rng.uniform(-5, 5, (60, 3))
    ids = run.add(X, two_bowls(X - 3))
    assert mean_of_next(run) > 1
    run.tell(ids, two_bowls(X + 2), correct=True)
    assert mean_of_next(run) < -1


def test_a_budget_of_iterations():
    run = optimizer(budget=None, max_iterations=6)
    finish(run)
    assert (run.iteration, len(run.front) > 3) == (6, True)


def test_the_state_does_not_grow_with_the_front():
    sizes = []
    for count in (1000, 5000):
        run, X = optimizer(budget=1000), np.linspace((1, 1, 1), (-2, -2, -2), count)
        run.add(X, two_bowls(X))
        run.ask()
        sizes.append(len(json.dumps(run.checkpoint()["engines"])))
    assert sizes[1] < 1.1 * sizes[0]
