import math
import pickle

import numpy as np
import pytest

import swarmkit as sk

gest_api = pytest.importorskip("gest_api")

from gest_api.vocs import VOCS, ContinuousVariable  # noqa: E402

from swarmkit.adapters.gest import SwarmkitGenerator  # noqa: E402

BOX = {"x": [-1, 3], "y": [-1, 3]}


def generator(budget=400, strategy="lshade", options=None, **vocs):
    vocs = VOCS(**{"variables": BOX, "objectives": {"f": "MINIMIZE"}} | vocs)
    return SwarmkitGenerator(vocs, strategy, max_evaluations=budget, seed=1, **options or {})


def bowl(point):
    return point | {"f": (point["x"] - 2) ** 2 + (point["y"] - 2) ** 2}


def run(generator, evaluate=bowl, count=None):
    seen = []
    while not generator.done:
        points = generator.suggest(count)
        assert count in (None, len(points))
        generator.ingest([evaluate(point) for point in reversed(points)])
        seen += points
    generator.finalize()
    return seen


def ranked(outputs, **vocs):
    """The places of the outputs from the best to the worst, as the strategy ranks them."""
    rankings = []

    class Watcher(sk.Strategy):
        population = len(outputs)

        def step(self, agents, search):
            rankings.append(agents.order().tolist())
            return (yield search.uniform(1))

    ours = generator(9, Watcher(), **vocs)
    ours.ingest([point | output for point, output in zip(ours.suggest(), outputs, strict=True)])
    assert ours.best["_id"] == rankings[0][0]
    return rankings[0]


@pytest.mark.parametrize("strategy", ["msa-ac", "tlbo", "lshade"])
@pytest.mark.parametrize("count", [None, 1])
def test_the_points_are_the_optimizers_own(strategy, count):
    optimizer, expected = sk.Optimizer(BOX, strategy, max_evaluations=150, seed=1), []
    while not optimizer.done:
        batch = optimizer.ask()
        optimizer.tell(batch, [bowl(one)["f"] for one in batch.params])
        expected += [one | {"_id": id} for id, one in zip(batch.ids, batch.params, strict=True)]
    ours = generator(150, strategy)
    assert isinstance(ours, gest_api.Generator) and ours.returns_id
    assert run(ours, count=count) == expected and ours.best["f"] == optimizer.best.value


def test_a_count_that_does_not_fit_the_rounds_is_met_with_spare_points():
    ours = generator()
    points = run(ours, count=7)
    assert [point["_id"] for point in points] == list(range(len(points))) and len(points) > 400
    assert all(-1 <= point[name] <= 3 for point in points for name in BOX) and ours.best["f"] < 1e-6


def test_a_lost_point_is_suggested_again_and_may_still_come_in():
    ours = generator(100)
    [lost] = ours.suggest(1)
    points = run(ours, count=1)
    assert [point["x"] for point in points].count(lost["x"]) == 1 and len(points) == 100
    ours.ingest([lost | {"f": -1}])
    assert ours.best["_id"] == 0


def test_with_no_count_it_gives_nothing_while_it_waits_and_after_the_end():
    ours = generator(5)
    points = ours.suggest()
    assert len(points) >= 4 and ours.suggest() == ours.suggest(0) == [] and ours.best is None
    ours.ingest([bowl(point) for point in points])
    run(ours)
    assert ours.suggest() == []
    with pytest.raises(ValueError, match="budget is spent"):
        ours.suggest(1)


def test_maximising_with_discrete_and_whole_variables_and_constants():
    whole = ContinuousVariable(domain=[0.5, 9.5], dtype="int")
    variables = {"x": [-1, 3], "n": whole, "size": {10, 2, 33}, "shape": {"rod", (1, 2), None}}
    ours = generator(900, variables=variables, objectives={"f": "MAXIMIZE"}, constants={"peak": 2})

    def evaluate(p):
        return p | {"f": p["n"] + p["size"] + (p["shape"] == (1, 2)) - (p["x"] - p["peak"]) ** 2}

    assert {type(point["n"]) for point in run(ours, evaluate, count=4)} == {int}
    assert ours.best["f"] == pytest.approx(9 + 33 + 1, abs=1e-5)


@pytest.mark.parametrize(
    ("constraint", "far", "near", "inside"),
    [
        (["LESS_THAN", 1], 3, 1.001, 0.999),
        (["GREATER_THAN", 2.5], 0, 2.499, 2.501),
        (["BOUNDS", -1, 0], -2, 0.001, 0),
    ],
)
def test_each_kind_of_constraint_ranks_by_the_distance_from_its_limit(constraint, far, near, inside):
    outputs = [{"f": value, "c": level} for value, level in enumerate([far, near, inside])]
    assert ranked(outputs, constraints={"c": constraint}) == [2, 1, 0]


def test_the_limit_of_a_strict_constraint_is_infeasible():
    ours = generator(constraints={"c": ["LESS_THAN", 0]})
    one, other = ours.suggest(2)
    ours.ingest([one | {"f": 0, "c": 0}, other | {"f": 1, "c": -1}])
    assert ours.best["f"] == 1


@pytest.mark.parametrize(
    "failure", [{"f": None}, {"f": math.nan}, {"f": -1, "c": math.nan}, {"xopt_error": True}]
)
def test_failures_rank_last(failure):
    outputs = [failure, {"f": 9, "c": 5}, {"f": 9, "c": 0}]
    assert ranked(outputs, constraints={"c": ["LESS_THAN", 1]}) == [2, 1, 0]


@pytest.mark.parametrize("strategy", ["auto", "lshade"])
def test_a_constraint_that_was_not_measured_is_not_kept_and_may_follow_later(strategy):
    ours = generator(40, strategy, constraints={"c": ["LESS_THAN", 1], "C": ["BOUNDS", 5, 7]})
    one, other = ours.suggest(2)
    first = one | {"f": 0, "c": None, "C": math.nan}
    ours.ingest([first, other | {"f": 1, "c": 0, "C": 7}])
    ours = pickle.loads(pickle.dumps(ours))
    ours.ingest([{"_id": one["_id"], "c": 0.5}])
    assert ours.best["f"] == 1
    with pytest.raises(sk.InputError, match="another result"):
        ours.ingest([one | {"f": 2, "c": 0.5, "C": 6}])
    for again in ({"_id": one["_id"], "C": 5}, first):
        ours.ingest([again])
        assert ours.best == one | {"f": 0, "c": 0.5, "C": 5}


def test_a_result_without_a_value_still_tells_its_constraints():
    outputs = [{"f": None, "c": 9}, {"f": None, "c": "crashed"}, {"f": None, "c": 2}, {"f": 1, "c": 0}]
    assert ranked(outputs, constraints={"c": ["LESS_THAN", 1]}) == [3, 2, 0, 1]


def test_a_host_that_drops_the_ids_gets_the_same_run():
    def without_id(point):
        return {name: np.float64(value) for name, value in bowl(point).items() if name != "_id"}

    assert run(generator(100), without_id) == run(generator(100))


def test_earlier_data_joins_the_first_population_and_costs_no_budget():
    ours = generator(40, sk.get_strategy("ssa", population=4))
    ours.ingest([bowl({"x": 2, "y": 2}), {"x": 99, "y": 0, "f": -1}])
    points = run(ours)
    assert len(points) == 40 and ours.best == {"x": 2, "y": 2, "f": 0}
    assert bowl(points[-1])["f"] < 0.01 and {"x": 2, "y": 2, "_id": 0} not in points


def test_default_values_are_the_first_point():
    variables = {name: ContinuousVariable(domain=[-1, 3], default_value=0.25) for name in BOX}
    assert generator(variables=variables).suggest(1) == [{"x": 0.25, "y": 0.25, "_id": 0}]


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ({"_id": 99, "f": 0}, "_id 99 was not suggested"),
        ({"_id": -1, "f": 0}, "_id -1 was not suggested"),
        ({"_id": 1}, "has no 'f'"),
        ({"_id": 1, "f": "low"}, "must be one real number"),
        ({"_id": 0, "f": 7}, "already ingested"),
        ({"f": 0}, "has no 'x'"),
        ("x", "list of dicts"),
    ],
)
def test_one_bad_result_refuses_them_all(bad, message):
    ours = generator()
    good = ours.suggest(2)[0] | {"f": 1}
    with pytest.raises(ValueError, match=message):
        ours.ingest([good, bad])
    assert ours.best is None
    ours.ingest([good, good])
    ours.ingest([good])
    assert ours.best == good


@pytest.mark.parametrize(
    ("vocs", "message"),
    [
        ({"objectives": {}}, "one objective"),
        ({"objectives": {"f": "EXPLORE"}}, "one objective"),
        ({"objectives": {"f": "MINIMIZE", "g": "MINIMIZE"}}, "one objective"),
        ({"variables": {"x": [0, math.inf]}}, "variable 'x'"),
        ({"variables": {"x": "CONTEXTUAL"}}, "variable 'x'"),
        ({"variables": {"x": ContinuousVariable(domain=[0, 1], dtype=(float, (3,)))}}, "variable 'x'"),
    ],
)
def test_a_vocs_that_the_strategies_cannot_serve_is_refused(vocs, message):
    with pytest.raises(ValueError, match=message):
        generator(**vocs)


def test_an_asynchronous_generator_needs_no_spare_points_before_its_budget_is_out():
    ours = generator(602, options={"asynchronous": True})
    assert len(run(ours, count=7)) == 602 and ours.best["f"] < 1e-4


def test_a_steady_strategy_is_asynchronous_for_a_host_that_says_how_many_and_keeps_earlier_data():
    ours = generator(10, "surrogate")
    ours.ingest([bowl({"x": 2, "y": 2})])
    assert len(run(ours, count=5)) == 10 and ours.best == {"x": 2, "y": 2, "f": 0}
    assert len(generator(40, "surrogate").suggest()) > 1


def test_two_objectives_give_a_front_and_no_best():
    ours = generator(600, "nsga2", objectives={"f": "MINIMIZE", "g": "MAXIMIZE"})
    run(ours, lambda point: bowl(point) | {"g": -(point["x"] ** 2) - point["y"] ** 2}, count=7)
    front = np.array([(point["x"], point["y"], point["f"]) for point in ours.front])
    assert len(front) > 20 and (np.diff(front[:, 2]) >= 0).all()
    assert np.median(np.abs(front[:, 0] - front[:, 1])) < 0.3  # the true front is the line x = y
    assert front[0, 0] > 1.7 and front[-1, 0] < 0.3
    with pytest.raises(sk.InputError, match="front"):
        _ = ours.best


def test_ranges_take_steps_and_log_scales():
    finer = {"x": sk.Real(-1, 3, step=0.5), "y": sk.Integer(1, 1024, log=True)}
    ours = generator(300, variables={"x": [-1, 3], "y": [1, 1024]}, options={"variables": finer})
    points = run(ours, count=4)
    assert {point["x"] % 0.5 for point in points} == {0} and ours.best["f"] == 0
    assert np.median([point["y"] for point in points[:12]]) < 200
    for wrong in ({"z": sk.Real(0, 1)}, {"x": sk.Real(0, 4)}, {"x": (0, 1)}):
        with pytest.raises(sk.InputError, match=r"variable.* '[xz]'"):
            generator(options={"variables": wrong})


def test_the_strategy_learns_where_the_host_really_evaluated():
    seen = []

    class Watcher(sk.Strategy):
        population = 2

        def step(self, agents, search):
            seen.append(agents.x.tolist())
            return (yield search.uniform(2))

    ours = generator(9, Watcher())
    one, other = ours.suggest(2)
    ours.ingest([bowl(one | {"x": 0.25}), bowl(other | {"y": 3.0000001})])
    assert seen == [[[0.25, one["y"]], [other["x"], 3]]]


def test_a_setting_that_is_read_back_outside_the_space_still_answers_its_suggestion():
    ours = generator(8, options={"asynchronous": True}, variables={"x": [-1, 3], "y": {0.1, 0.2}})
    for _ in range(2):
        ours.ingest([bowl(point | {"y": float(np.float32(point["y"]))}) for point in ours.suggest(4)])
    assert ours.done and ours.best["f"] == bowl(ours.best)["f"]


@pytest.mark.parametrize("suggested_first", [0, 3])
def test_xopts_rows_of_an_earlier_run_are_data_despite_their_ids(suggested_first):
    ours = generator(20)
    ours.ingest([bowl(point) for point in ours.suggest(suggested_first)])
    earlier = [
        bowl({"x": 2, "y": y, "_id": id, "xopt_error": False}) for id, y in enumerate([0, 2, 1, 3, -1])
    ]
    ours.ingest(earlier)
    assert len(run(ours)) == 20 - suggested_first and ours.best == earlier[1]


def test_a_generator_pickled_with_points_out_goes_on_the_same():
    ours = generator(100)
    results = [bowl(point) for point in ours.suggest(3)]
    copy = pickle.loads(pickle.dumps(ours))
    for one in (ours, copy):
        one.ingest(results)
    assert run(copy, count=7) == run(ours, count=7)
