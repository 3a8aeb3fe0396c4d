"""Linear rules: how they are read, and that every candidate keeps them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, minimize

import swarmkit as sk
from swarmkit.plugins.registry import strategy_names
from swarmkit.space.encoding import Encoding
from swarmkit.space.rules import parse_rule

NAMED = sk.Space({"a": (0, 1), "ab": (0, 1), "flow (ml/min)": (0, 9), "metal": sk.Choice(["tin", "zinc"])})
SUM = "a + b + c + d + e == 1"


def shares(step=None):
    return {name: sk.Real(0, 1, step=step) for name in "abcde"}


# The space, the rules, and the same rules as functions that must not be above 0.
CASES = {
    "shares": (shares(), [SUM], lambda *x: [abs(sum(x) - 1)]),
    "stepped shares": (shares(0.05), [SUM], lambda *x: [abs(sum(x) - 1)]),
    "overlapping rules": (
        shares(),
        [SUM, "a <= 2*b", "0.2 <= b + c <= 0.5", "d >= e"],
        lambda a, b, c, d, e: [abs(a + b + c + d + e - 1), a - 2 * b, abs(b + c - 0.35) - 0.15, e - d],
    ),
    "overlapping rules with steps": (
        shares(0.05),
        [SUM, "a <= 2*b", "0.2 <= b + c <= 0.5", "d >= e"],
        lambda a, b, c, d, e: [abs(a + b + c + d + e - 1), a - 2 * b, abs(b + c - 0.35) - 0.15, e - d],
    ),
    "unequal steps": (
        {"a": sk.Real(0, 1, step=0.05), "b": sk.Real(0, 1, step=0.02), "c": sk.Real(0, 1, step=0.25)},
        ["a + b + c == 1"],
        lambda *x: [abs(sum(x) - 1)],
    ),
    "coins": (
        dict.fromkeys("abc", sk.Integer(0, 300)),
        ["137*a + 211*b + 313*c == 50000"],
        lambda a, b, c: [abs(137 * a + 211 * b + 313 * c - 50000)],
    ),
    "every kind": (
        {
            "dope": sk.Real(1e-6, 1, log=True),
            "n": sk.Integer(1, 64, log=True),
            "metal": sk.Choice(["tin", "zinc"]),
            "salt": sk.Real(0, 1, step=0.1),
            "water": (0, 1),
        },
        ["dope + salt + water == 1", "n <= 100*water", "salt >= 2*dope"],
        lambda dope, n, _, salt, water: [abs(dope + salt + water - 1), n - 100 * water, 2 * dope - salt],
    ),
    "thin": (shares(), ["a - b <= 0.001", "b <= a"], lambda a, b, *_: [a - b - 0.001, b - a]),
    "wide bounds": ({"a": (-1e9, 1e9), "b": (0, 1)}, ["a == b"], lambda a, b: [abs(a - b)]),
    "one design": (shares(), ["a + b >= 2", "a + b == 2*c"], lambda a, b, c, *_: [3 - a - b - c]),
}


def designs(name, count=2000):
    encoding = Encoding(sk.Space(CASES[name][0]), CASES[name][1])
    return encoding.decode(encoding.sample(np.random.default_rng(0), count))


@pytest.mark.parametrize(
    ("text", "coefficients", "limit", "is_equality"),
    [
        ("a+ab=1", {"a": 1, "ab": 1}, 1, True),
        ("a ≥ 2 × (ab − 1.5e0) / 4", {"a": -1, "ab": 0.5}, 0.75, False),
        ("-flow (ml/min)*2 <= --a + .5", {"flow (ml/min)": -2, "a": -1}, 0.5, False),
    ],
)
def test_a_rule_is_read_as_people_write_it(text, coefficients, limit, is_equality):
    assert parse_rule(text, NAMED) == [(text, coefficients, limit, is_equality)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a * ab == 0.5", "not linear"),
        ("a**2 == 1 or ab > 0", "not linear"),
        ("1 / a == 2", "not linear"),
        ("abs(a, ab) <= 1", "takes one number"),
        ("__import__('os').getcwd() == 1", "cannot call '__import__'"),
        ("metal == 'tn'", "did you mean 'tin'"),
        ("metal == tin", "needs quotes"),
        ("metal < 'zinc'", "no order"),
        ("metal + a <= 1", "is a choice, and no number"),
        ("a == 'tin'", "in place of a number"),
        ("metal == 'tin", "not closed"),
        ("count(a, ab) <= 1", "takes comparisons"),
        ("a > 0 & ab > 0", "write 'and'"),
        ("a % 2 == 0", "needs steps"),
        ("a * ab > 1", "no design"),
        ("sqrt(a - 2) < 1", "no design"),
        ("count(a > 0, ab > 0) >= 3", "no design"),
        ("metal == 'tin' and metal != 'tin'", "no design"),
        ("a + abc <= 1", "'abc' is not a variable .did you mean 'ab'"),
        ("metal == 1", "is a choice"),
        ("a + ab", "needs ==, <= or >="),
        ("2a <= 1", "such as \\*"),
        ("a <= 0,5", "with a point"),
        ("a <= 50%", "without %"),
        ("a - a == 0", "no variable"),
        ("a / 0 <= 1", "divides by 0"),
        ("a <= 1e999", "too large"),
        ("a + 1e-320*ab == 1", "too small"),
        ("", "a number or a variable"),
        pytest.param("(" * 999 + "a", "nested deeper", id="deep"),
        pytest.param("a+" * 99999, "longer than", id="long"),
        pytest.param("0<(" * 25 + "a" + ")<1" * 25, "more terms", id="nested chains"),
        pytest.param("1 != (" * 28 + "a" + ")" * 28, "more terms", id="nested counts"),
        ("a + ab >= 2.001", "no design"),
    ],
)
def test_a_bad_rule_is_refused_by_name(text, message):
    with pytest.raises(sk.InputError, match=message) as error:
        sk.Optimizer(NAMED, max_evaluations=9, require=["a >= 0", text])
    assert text[:20] in str(error.value) and "a >= 0" not in str(error.value)


def test_a_conflict_names_only_the_rules_that_make_it():
    with pytest.raises(sk.InputError, match=r"the rules 'a >= b \+ 0.5' and 'b >= 0.6' together"):
        Encoding(sk.Space(shares()), ["a >= b + 0.5", "c <= d", "b >= 0.6"])
    harmless = [f"c - d <= {limit}" for limit in range(6)]
    with pytest.raises(
        sk.InputError, match=r"keeps the rules 'a >= 0.6' and 'b >= a' and 'b <= 0.5' together"
    ):
        Encoding(sk.Space(shares()), [*harmless, "a >= 0.6", *harmless, "b >= a", "b <= 0.5", "e >= d"])
    with pytest.raises(sk.InputError, match="bounds and steps"):
        Encoding(sk.Space(shares(0.3)), [SUM])


@pytest.mark.parametrize("name", CASES)
def test_any_point_is_repaired_once_and_for_all(name):
    space, rules, excesses = CASES[name]
    encoding, free = Encoding(sk.Space(space), rules), Encoding(sk.Space(space))
    points = encoding.low + encoding.width * np.random.default_rng(1).uniform(-0.3, 1.3, (300, len(space)))
    points[:3] = np.array([[np.nan], [np.inf], [-np.inf]])
    repaired = encoding.repair(points)
    for rows in (encoding.decode(repaired), designs(name, 300)):
        assert np.max(excesses(*rows.T)) < 1e-11
        assert encoding.keeps_rules(rows).all()
        assert np.allclose(free.decode(free.encode(rows)), rows, rtol=1e-14, atol=0)  # on the steps
    assert np.array_equal(encoding.repair(repaired), repaired)
    assert np.array_equal([encoding.repair(point) for point in points[:20]], repaired[:20])


def test_the_repaired_point_is_the_nearest():
    encoding = Encoding(sk.Space(shares()), CASES["overlapping rules"][1])
    matrix = [[1, 1, 1, 1, 1], [1, -2, 0, 0, 0], [0, 1, 1, 0, 0], [0, 0, 0, -1, 1]]
    rules = [LinearConstraint(matrix[0], 1, 1), LinearConstraint(matrix[1:], [-9, 0.2, -9], [0, 0.5, 0])]
    for point in np.random.default_rng(2).random((15, 5)):
        nearest = minimize(
            lambda x, point=point: ((x - point) ** 2).sum(),
            point,
            bounds=[(0, 1)] * 5,
            constraints=rules,
            tol=1e-12,
        )
        assert encoding.repair(point) == pytest.approx(nearest.x, abs=1e-5)


def test_a_share_that_is_zero_but_for_rounding_is_zero():
    encoding = Encoding(sk.Space(dict.fromkeys("abc", (0, 100))), ["a + b + c == 100"])
    assert encoding.repair(np.array([3e-15, 40, 60])).tolist() == [0, 40, 60]
    assert encoding.repair(np.array([1e-9, 40, 60 - 1e-9]))[0] == 1e-9


def test_local_solvers_get_the_rules_that_are_linear_in_coordinates():
    space = sk.Space({"a": (0, 9), "rate": sk.Real(1, 9, log=True), "b": (0, 9)})
    matrix, least, most = Encoding(space, ["a + b == 4", "rate >= a", "2*a >= b"]).linear_rules()
    assert (matrix.tolist(), least.tolist(), most.tolist()) == (
        [[1, 0, 1], [-1, 0, 0.5]],
        [4, -np.inf],
        [4, 0],
    )


def test_first_points_are_spread_over_the_region():
    quantiles = np.array([0.1, 0.5, 0.9])
    for share in designs("shares").T:  # one of five uniform shares follows the law Beta(1, 4)
        assert 1 - (1 - np.quantile(share, quantiles)) ** 4 == pytest.approx(quantiles, abs=0.04)
    assert len(np.unique(designs("stepped shares"), axis=0)) > 1700
    assert np.quantile(designs("thin")[:, 0], quantiles) == pytest.approx(quantiles, abs=0.04)
    assert 0.35 < np.mean(designs("every kind")[:, 0] < 1e-3) < 0.7
    assert len(np.unique(designs("coins", 300), axis=0)) > 100


@settings(max_examples=20)
@given(st.integers(0, 2**32))
def test_rules_that_some_design_keeps_are_accepted_and_kept(seed):
    rng = np.random.default_rng(seed)
    kinds = [
        sk.Real(-3, 7),
        sk.Real(1e-4, 10, log=True),
        sk.Real(0, 2, step=0.1),
        sk.Integer(1, 40, log=True),
    ]
    space = sk.Space([kinds[kind] for kind in rng.integers(4, size=rng.integers(2, 7))])
    free = Encoding(space)
    matrix = rng.integers(-3, 4, (rng.integers(1, 4), len(space)))
    matrix[:, 0] += ~matrix.any(axis=1)
    limits, equal = matrix @ free.decode(free.sample(rng, 1))[0], rng.random(len(matrix)) < 0.4
    rules = [
        " + ".join(f"{factor}*x{column}" for column, factor in enumerate(row))
        + f" {'<='[int(same)]}= {limit}"
        for row, limit, same in zip(matrix, limits, equal, strict=True)
    ]
    encoding = Encoding(space, rules)
    points = np.vstack((encoding.repair(free.sample(rng, 20)), encoding.sample(rng, 20)))
    residuals = encoding.decode(points) @ matrix.T - limits
    assert np.where(equal, abs(residuals), residuals).max() < 1e-10
    assert np.array_equal(encoding.repair(points), points)


@pytest.mark.parametrize("strategy", strategy_names())
def test_every_strategy_keeps_rules_and_steps(strategy):
    space, seen = shares(0.05) | {"e": (0, 1)}, []
    objectives = 2 if strategy == "nsga2" else 1
    optimizer = sk.Optimizer(
        space, strategy, max_evaluations=40, require=[SUM], seed=1, objectives=objectives
    )
    while not optimizer.done:
        batch = optimizer.ask()
        optimizer.tell(batch, (batch.x[:, :objectives] - 0.3) ** 2)
        seen += batch.x.tolist()
    assert np.sum(seen, axis=1) == pytest.approx(1, abs=1e-12)
    assert all(share == round(share * 20) / 20 for row in seen for share in row[:4])


def test_all_designs_of_a_sparse_equality_are_found_without_a_search_for_each():
    factors, grid = np.array([1249, 3599, 799, 2150]), np.indices([51] * 3).reshape(3, -1).T
    last, remainder = np.divmod(60000 - grid @ factors[:3], factors[3])
    expected = np.column_stack((grid, last))[(remainder == 0) & (last >= 0)]
    space = sk.Space(dict.fromkeys("abcd", sk.Integer(0, 50)))
    encoding, rng = Encoding(space, ["1249*a + 3599*b + 799*c + 2150*d == 60000"]), np.random.default_rng(0)
    for points in (encoding.sample(rng, 50_000), encoding.repair(rng.uniform(0, 50, (20_000, 4)))):
        assert np.array_equal(np.unique(encoding.decode(points), axis=0), expected)
