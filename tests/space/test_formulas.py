"""Rules with any arithmetic and logic. Python's own reading of each text is the judge."""

import contextlib
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import swarmkit as sk
from swarmkit.plugins.registry import strategy_names
from swarmkit.space.encoding import Encoding
from swarmkit.space.limits import parse_limit
from swarmkit.space.space import with_conditions

FUNCTIONS = {"count": lambda *truths: sum(truths), "sqrt": math.sqrt, "log10": math.log10}
SOLVENT = sk.Choice(["water", "ether", "oil"])
EIGHT = "abcdefgh"
TWO_OF_EIGHT = f"count({', '.join(f'{name} > 0' for name in EIGHT)}) <= 2"
WHOLE = f"abs({' + '.join(EIGHT)} - 100) <= 1e-9"

CASES = {
    "product": (dict.fromkeys("ab", (1, 20)), ["a*b <= 32"]),
    "product of integers": (dict.fromkeys("abc", sk.Integer(1, 64)), ["500 <= a*b*c <= 520"]),
    "log scales": ({"a": sk.Real(1e-6, 1, log=True), "b": sk.Integer(1, 512, log=True)}, ["a*b <= 1e-3"]),
    "forbidden": ({"solvent": SOLVENT, "heat": (20, 80)}, ["not (solvent == 'ether' and heat > 35)"]),
    "forbidden on a log scale": (
        {"solvent": SOLVENT, "heat": sk.Real(1, 800, log=True)},
        ["solvent in ['water', 'oil'] or heat <= 35"],
    ),
    "two of eight": (dict.fromkeys(EIGHT, (0, 100)), [TWO_OF_EIGHT]),
    "mixture of two": (dict.fromkeys(EIGHT, (0, 100)), [TWO_OF_EIGHT, f"{' + '.join(EIGHT)} == 100"]),
    "stepped mixture of two": (
        dict.fromkeys(EIGHT, sk.Real(0, 70, step=5)),
        [TWO_OF_EIGHT, f"{' + '.join(EIGHT)} == 100"],
    ),
    "none or enough": (dict.fromkeys("ab", (-1, 1)), ["a == 0 or a >= 0.5", "(a != 0) + (b != 0) == 1"]),
    "small ball": (dict.fromkeys("abcdef", (-5, 5)), ["(a-1)**2 + b**2 + c**2 + d**2 + e**2 + f**2 <= 0.01"]),
    "ring": (dict.fromkeys("ab", (-5, 5)), ["0.99 <= sqrt(a*a + b*b) <= 1"]),
    "apart": (dict.fromkeys("abc", (0, 1)), ["min(abs(a - b), abs(b - c)) > 0.4", "a < c"]),
    "curve and plane": (dict.fromkeys("abc", (0, 1)), ["a + b + c == 1", "a*b >= 0.2", "c > 0"]),
    "divisible": ({"width": sk.Integer(32, 512), "heads": sk.Integer(2, 16)}, ["width % heads == 0"]),
    "numeric choice": ({"dose": sk.Choice([10, 1, 5, 2]), "a": (2, 9)}, ["dose * a <= 12", "dose != 2"]),
    "different options": (
        {"s": SOLVENT, "t": sk.Choice(["oil", "ether"])},
        ["s != t", "s not in ('water',)"],
    ),
    "rising integers": (dict.fromkeys("abcdefghijkl", sk.Integer(0, 14)), [" < ".join("abcdefghijkl")]),
    "rising steps": (dict.fromkeys("abcdefghijkl", sk.Real(0, 1.4, step=0.1)), [" < ".join("abcdefghijkl")]),
    "flag": ({"stir": sk.Choice([False, True]), "a": (0, 1)}, ["stir or a <= 0.1"]),
    "weighted count": (dict.fromkeys("abc", (0, 1)), ["3*(a > 0) + 2*(b > 0) + 2*(c > 0) <= 4"]),
}


def keeps(params, rules):
    rules = [rule.replace(f"{' + '.join(EIGHT)} == 100", WHOLE) for rule in rules]
    rules = [rule.replace("a + b + c == 1", "abs(a + b + c - 1) <= 1e-12") for rule in rules]
    return all(eval(rule, FUNCTIONS | params) for rule in rules)


def designs(name, count):
    space = sk.Space(CASES[name][0])
    encoding = Encoding(space, CASES[name][1])
    return encoding.decode(encoding.sample(np.random.default_rng(0), count))


@pytest.mark.parametrize("name", CASES)
def test_any_point_is_repaired_once_and_for_all(name):
    space, rules = sk.Space(CASES[name][0]), CASES[name][1]
    encoding, free = Encoding(space, rules), Encoding(space)
    points = encoding.low + encoding.width * np.random.default_rng(1).uniform(-0.3, 1.3, (200, len(space)))
    points[:3] = np.array([[np.nan], [np.inf], [-np.inf]])
    repaired = encoding.repair(points)
    for rows in (encoding.decode(repaired), designs(name, 200)):
        assert all(keeps(space.params(row), rules) for row in rows)
        assert encoding.contains(rows).all()
        assert np.allclose(free.decode(free.encode(rows)), rows, rtol=1e-14, atol=0)  # on the steps
    assert np.array_equal(encoding.repair(repaired), repaired)
    assert np.array_equal([encoding.repair(point) for point in points[:12]], repaired[:12])


def test_a_repaired_point_is_close():
    def repaired(name, *point):
        return Encoding(sk.Space(CASES[name][0]), CASES[name][1]).repair(np.array(point, dtype=float))

    assert repaired("product", 9, 9) == pytest.approx([32**0.5] * 2)
    assert repaired("ring", 3, 4) == pytest.approx([0.6, 0.8], abs=1e-5)
    assert repaired("forbidden", 1, 38).tolist() == [1, 35]
    assert repaired("forbidden", 1, 75).tolist() == [0, 75]
    assert repaired("mixture of two", 5, 60, 0, 10, 0, 20, 5, 0) == pytest.approx([0, 70, 0, 0, 0, 30, 0, 0])


def test_a_candidate_keeps_an_inequality_to_the_last_digit():
    encoding = Encoding(sk.Space(CASES["product"][0]), CASES["product"][1])
    assert 32 - 1e-8 < encoding.repair(np.array([4 + 1e-14, 8])).prod() <= 32


def test_a_local_solver_gets_the_inequalities_that_its_start_keeps():
    encoding = Encoding(sk.Space(CASES["forbidden"][0]), CASES["forbidden"][1])
    margins = encoding.rule_margins(np.array([1.0, 30]))
    assert np.sign(margins(np.array([[1, 34.0], [1, 35], [1, 36]]))).tolist() == [[1], [0], [-1]]
    assert encoding.rule_margins(np.array([0.0, 70]))(np.array([[0, 80.0]])).shape == (1, 0)


def test_first_points_are_spread_over_the_region():
    for name in ("two of eight", "mixture of two", "stepped mixture of two"):
        supports = np.unique(designs(name, 400) > 0, axis=0)
        assert (supports.sum(axis=1) == 2).sum() == 28
    assert np.mean(designs("forbidden", 2000)[:, 0] == 1) == pytest.approx(0.25 / 2.25, abs=0.03)
    assert np.median(np.linalg.norm(designs("small ball", 100) - [1, 0, 0, 0, 0, 0], axis=1)) < 0.095


def test_a_conflict_names_only_the_rules_that_make_it():
    rules = ["c <= d", "a*b >= 0.5", "c*d <= 0.5", "a + b <= 1"]
    with pytest.raises(sk.InputError, match=r"the rules 'a\*b >= 0.5' and 'a \+ b <= 1' together"):
        Encoding(sk.Space(dict.fromkeys("abcd", (0, 1))), rules)


def test_a_variable_may_have_the_name_of_a_word_or_a_sign_of_the_syntax():
    space = sk.Space(dict.fromkeys(["count", "not", "in", "max", "a, b", "fat %", "<", "it's"], (0, 1)))
    encoding = Encoding(space, ["count + not + in + max + a, b + fat % + < + it's == 1"])
    assert encoding.linear_rules()[0].tolist() == [[1] * 8]


@pytest.mark.parametrize("strategy", strategy_names())
def test_every_strategy_keeps_any_rule(strategy):
    space = {"solvent": SOLVENT, "heat": (20, 80)} | dict.fromkeys("abc", (0, 1))
    rules = [*CASES["forbidden"][1], "count(a > 0, b > 0, c > 0) <= 2", "a + b + c == 1", "a * heat <= 30"]
    objectives = 2 if strategy == "nsga2" else 1
    optimizer = sk.Optimizer(
        space, strategy, max_evaluations=40, require=rules, seed=1, objectives=objectives
    )
    while not optimizer.done:
        batch = optimizer.ask()
        assert all(keeps(params, rules) for params in batch.params)
        optimizer.tell(batch, (batch.x[:, 2 : 2 + objectives] - 0.8) ** 2)


OPERANDS = ["a", "n", "metal", "dose", "stir", "0", "2", "0.5", "1e308", "'tin'", "None", "True"]
OPERATORS = ["+", "-", "*", "/", "**", "%", "<", "<=", "==", "!=", ">=", "and", "or", "in", ","]
WORDS = [*OPERANDS, *OPERATORS, "(", ")", "[", "]", "not", "count(", "abs(", "log(", "min(", "'", "\0"]
FORMULAS = st.recursive(
    st.sampled_from(OPERANDS),
    lambda parts: (
        st.builds("({} {} {})".format, parts, st.sampled_from(OPERATORS), parts)
        | st.builds("{}({})".format, st.sampled_from(["not ", "-", "count", "log", "max", "exp"]), parts)
    ),
    max_leaves=6,
)
COMPARISONS = st.builds("{} {} {}".format, FORMULAS, st.sampled_from(["<", ">=", "==", "!="]), FORMULAS)


@settings(max_examples=250, deadline=None)
@given(st.text(max_size=20) | st.lists(st.sampled_from(WORDS), max_size=9).map(" ".join) | COMPARISONS)
def test_any_text_is_read_or_gets_an_error_of_ours(text):
    variables = {"a": (-1, 3), "n": sk.Integer(0, 4), "metal": sk.Choice(["tin", None])}
    space = sk.Space(variables | {"dose": sk.Choice([2, 0.5]), "stir": sk.Choice([True, False])})
    with contextlib.suppress(sk.InputError):
        parse_limit(text)
    for rules, when in (([text], {"n": "stir"}), ([], {"dose": text})):
        with contextlib.suppress(sk.InputError):
            encoding = Encoding(with_conditions(space, when), rules)
            assert encoding.keeps_rules(encoding.decode(encoding.sample(np.random.default_rng(0), 4))).all()
