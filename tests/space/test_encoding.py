"""Fixed settings, revised spaces, and settings that miss a bound or a rule by rounding."""

import numpy as np
import pytest

import swarmkit as sk
from swarmkit.space.encoding import Encoding
from swarmkit.space.points import convert_rows, rows_anywhere
from swarmkit.space.space import conditions_of, revised_space, with_conditions

LAB = with_conditions(
    sk.Space(
        {
            "additive": sk.Choice(["none", "salt", "acid"]),
            "dose": sk.Real(0.1, 10, log=True),
            "heat": sk.Real(20, 80, step=5),
            "time": sk.Choice([30, 10, 20]),
            "a": (0, 100),
            "b": (0, 100),
        }
    ),
    {"dose": "additive != 'none'"},
)
RULES = ["a + b + heat == 150", "additive != 'acid' or heat * time <= 900"]


@pytest.mark.parametrize(
    "fixed", [{"heat": 41.3}, {"dose": 0.3}, {"dose": None}, {"additive": "acid", "time": 30}, {"a": 0}]
)
def test_a_fixed_setting_is_held_exactly_and_the_rules_are_kept(fixed):
    free, rng = Encoding(LAB, RULES), np.random.default_rng(0)
    encoding = free.with_fixed(fixed)
    assert np.array_equal(encoding.width, free.width)
    rows = encoding.decode(np.vstack((encoding.sample(rng, 50), encoding.repair(free.sample(rng, 50)))))
    assert all(LAB.params(row).items() >= fixed.items() for row in rows)
    assert free.contains(rows).all()
    assert len(np.unique(rows, axis=0)) > 30


@pytest.mark.parametrize(
    ("fixed", "message"),
    [
        ({"heet": 40}, "did you mean 'heat'"),
        ({"heat": 90}, "variable 'heat'"),
        ({"a": 0, "heat": 20}, r"fixed settings .* 'a \+ b \+ heat == 150'"),
        ({"additive": "none", "dose": 1}, "additive != 'none'"),
        ({"additive": "acid", "time": 30, "heat": 40}, "additive != 'acid'"),
    ],
)
def test_a_setting_that_cannot_be_fixed_is_refused(fixed, message):
    with pytest.raises(sk.InputError, match=message):
        Encoding(LAB, RULES).with_fixed(fixed)


def test_a_revised_space_keeps_what_is_not_named_and_rows_follow_it():
    space = revised_space(LAB, {"dose": (1, 5), "heat": (40, 40), "time": sk.Choice([20, 30, 60])})
    assert (space["dose"], space["heat"]) == (sk.Real(1, 5, log=True), sk.Real(40, 40, step=5))
    assert conditions_of(space) == conditions_of(LAB)
    rows = convert_rows(LAB, space, np.array([[0, 0.1, 40, 0, 1, 2], [1, 9, 50, 1, 1, 2]]))
    assert np.array_equal(rows, [[0, 1, 40, 1, 1, 2], [1, 9, 50, np.nan, 1, 2]], equal_nan=True)
    encoding = Encoding(space)
    assert encoding.contains(rows).tolist() == [True, False]
    assert encoding.encode(rows, clip=False)[1] == pytest.approx(
        [1, np.log(9), 50, np.nan, 1, 2], nan_ok=True
    )


def test_rules_and_conditions_may_name_options_that_a_revision_has_taken_away(tmp_path):
    space = {"additive": LAB["additive"], "dose": (1, 2), "size": sk.Choice(list("SML"), ordered=True)}
    options = {"when": conditions_of(LAB), "require": ["additive == 'acid' or size >= 'M'"]}
    study = sk.Study.create(tmp_path / "s.db", space, max_evaluations=9, asynchronous=True, **options)
    study.revise(space={"additive": sk.Choice(["salt", "acid"]), "size": sk.Choice(list("SL"), ordered=True)})
    study.revise(space={"additive": sk.Choice(["lime", "salt"])})
    asked = sk.Study.open(tmp_path / "s.db").ask(9).params
    assert {(one["size"], one["dose"] is None) for one in asked} == {("L", False)}
    with pytest.raises(sk.InputError, match="did you mean 'lime'"):
        study.revise(require="additive != 'lim'")


@pytest.mark.parametrize(
    ("given", "moved"),
    [
        ((33.34, 33.34, 33.33, 2.508, 1), (33.34 - 0.01 / 3, 33.34 - 0.01 / 3, 33.33 - 0.01 / 3, 2.5, 1)),
        ((0, 49.9, 49.99, 0.498, 1), (0, 49.955, 50.045, 0.5, 1)),
        ((33, 33, 33, 1, 1), (100 / 3, 100 / 3, 100 / 3, 1, 1)),
        ((-0.02, 50, 50, 1, 1), (0, 50, 50, 1, 1)),
        ((50, 25, 25, 2.01, 5), (50, 25, 25, 2, 5)),
        ((50, 25, 25, 1, 1), None),
        ((34, 34, 34, 1, 1), None),
        ((50, 25, 25, 2.6, 1), None),
        ((50, 25, 25, 0.49, 1), None),
        ((50, 25, 25, 1, 1001), None),
    ],
)
def test_only_a_miss_by_rounding_is_moved(given, moved):
    space = sk.Space(dict.fromkeys("abc", (0, 100)) | {"load": (0.5, 2.5), "n": sk.Integer(1, 1000)})
    encoding = Encoding(space, ["a + b + c == 100", "load * n <= 10 or n > 900"])
    rows, near = encoding.within_rounding(rows_anywhere(space, given, "add")[0])
    assert near.tolist() == [moved is not None]
    assert rows[0] == pytest.approx(moved or given)
    assert moved is None or encoding.contains(rows).all()
