"""Limits on outputs, as people type them."""

from math import inf, nextafter

import pytest

import swarmkit as sk
from swarmkit.space.limits import parse_limit


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        ("haze <= 3", ("haze", -inf, 3)),
        ("3>haze", ("haze", -inf, nextafter(3, 0))),
        ("5 <= ph <= 7", ("ph", 5, 7)),
        ("7 ≥ pH ≥ −1/2", ("pH", -0.5, 7)),
        (" yield (%) >= 8e1 ", ("yield (%)", 80, inf)),
        ("v(out)=<1.5E-3", ("v(out)", -inf, 0.0015)),
        ("flow (ml/min) > -2", ("flow (ml/min)", nextafter(-2, 0), inf)),
        ("2-butanol <= 1", ("2-butanol", -inf, 1)),
        ("count <= 4", ("count", -inf, 4)),
        ("e <= 4", ("e", -inf, 4)),
        ("Na+ <= 4", ("Na+", -inf, 4)),
        ("1 <= 'a + b' <= 2", ("a + b", 1, 2)),
        ('"share > 5 µm" <= 2', ("share > 5 µm", -inf, 2)),
    ],
)
def test_a_limit_is_read(text, limit):
    assert parse_limit(text) == (*limit, text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("haze", "one output"),
        ("1 <= 2", "one output"),
        ("haze <= gloss", "one output"),
        ("haze + gloss <= 3", "one output"),
        ("2*haze <= 3", "one output"),
        ("haze/2 <= 3", "one output"),
        ("-haze <= 3", "one output"),
        ("abs(haze) <= 3", "one output"),
        ("haze <= 3 mm", "one output"),
        ("haze <= 3 and ph >= 2", "one output"),
        ("1 <= haze >= 2", "one output"),
        ("haze != 3", "one output"),
        ("ph == 7", "give a range"),
        ("7 <= ph <= 5", "no number"),
        ("haze <= 0,5", "with a point"),
        ("haze <= 5%", "without %"),
        ("haze <= 1e999", "too large"),
        ("haze <=", "a number"),
        (3, "a text"),
    ],
)
def test_a_bad_limit_is_refused_by_name(text, message):
    with pytest.raises(sk.InputError, match=message) as error:
        parse_limit(text)
    assert str(text) in str(error.value)


@pytest.mark.parametrize(
    ("limit", "is_kept"), [("haze <= 9", True), ("haze < 9", False), ("haze > 9", False)]
)
def test_a_reading_on_a_strict_limit_breaks_it(limit, is_kept):
    run = sk.Optimizer([(0, 1)], max_evaluations=5, limits=limit)
    run.tell(run.ask(1), {"value": 1, "haze": 9})
    assert run.best.feasible == is_kept
