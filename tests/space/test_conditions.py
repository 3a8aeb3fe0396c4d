"""Variables that exist only under a condition, and choices with an order."""

import json
import pickle

import numpy as np
import pytest

import swarmkit as sk
from swarmkit.space.encoding import Encoding
from swarmkit.space.points import rows_anywhere, rows_inside
from swarmkit.space.space import space_from_data, space_to_data, with_conditions

VARIABLES = sk.Space(
    {
        "grade": sk.Choice(["fine", "coarse"]),
        "dose": sk.Integer(1, 4),
        "additive": sk.Choice(["none", "salt"]),
        "base": sk.Integer(0, 10),
    }
)
WHEN = {"grade": "dose >= 3", "dose": "additive != 'none'"}
SPACE = with_conditions(VARIABLES, WHEN)
PLAIN = {"grade": None, "dose": None, "additive": "none", "base": 2}


def allowed(*rules):
    encoding = Encoding(SPACE, rules)
    rows = np.unique(encoding.decode(encoding.sample(np.random.default_rng(0), 3000)), axis=0)
    return [SPACE.params(row) for row in rows]


def test_each_design_has_one_row_and_an_inactive_variable_is_none():
    designs = allowed()
    assert len(designs) == (1 + 2 + 2 * 2) * 11
    for one in designs:
        assert (one["dose"] is None) == (one["additive"] == "none")
        assert (one["grade"] is None) == ((one["dose"] or 0) < 3)


def test_an_inactive_variable_adds_nothing_to_a_sum_and_other_rules_on_it_do_not_apply():
    pairs = {(one["dose"], one["base"]) for one in allowed("dose + base == 5")}
    assert pairs == {(None, 5), (1, 4), (2, 3), (3, 2), (4, 1)}
    assert {one["dose"] for one in allowed("dose >= 4", "2 * dose * base >= 1")} == {None, 4}
    assert {one["dose"] for one in allowed("grade == 'fine'", "dose != None")} == {1, 2, 3, 4}
    assert {one["dose"] for one in allowed("count(dose > 1, grade == 'fine') == 1")} == {2, 3, 4}


@pytest.mark.parametrize(
    "point",
    [
        PLAIN,
        {"additive": "none", "base": 2},
        PLAIN | {"dose": 4, "grade": "coarse"},
        PLAIN | {"dose": 0, "grade": np.nan},
        [np.nan, np.nan, 0, 2],
    ],
)
def test_whatever_is_given_for_an_inactive_variable_it_is_the_same_design(point):
    assert rows_inside(SPACE, point).tolist() == [[0, 1, 0, 2]]
    rows, outside = rows_anywhere(SPACE, point, "add")
    assert (rows.tolist(), outside) == ([[0, 1, 0, 2]], {})


def test_an_active_variable_needs_a_value_also_outside_the_bounds():
    for read in (rows_inside, rows_anywhere):
        with pytest.raises(sk.InputError, match="no value for 'dose', though additive != 'none'"):
            read(SPACE, PLAIN | {"additive": "salt"}, "add")
    beyond = {"grade": "coarse", "dose": 9, "additive": "salt", "base": 2}
    assert rows_anywhere(SPACE, [beyond, PLAIN | {"base": 12}], "add")[1] == {
        0: beyond,
        1: PLAIN | {"base": 12},
    }
    with pytest.raises(sk.InputError, match="no value for 'grade'"):
        rows_anywhere(SPACE, beyond | {"grade": None}, "add")


@pytest.mark.parametrize(
    ("when", "message"),
    [
        ({"dos": "base > 1"}, "did you mean 'dose'"),
        ({"dose": "additive != 'non'"}, "of 'dose': additive is a choice .*did you mean 'none'"),
        ({"dose": "dose > 1"}, "depend on itself"),
        (WHEN | {"additive": "grade == 'fine'"}, "'grade' needs 'dose'"),
        ({"dose": lambda params: True}, "must be a text"),
        (["dose: base > 1"], "a condition for each name"),
    ],
)
def test_a_bad_condition_is_refused_by_name(when, message):
    with pytest.raises(sk.InputError, match=message):
        with_conditions(VARIABLES, when)


def test_conditions_are_stored_and_pickled_with_the_space():
    for copy in (
        space_from_data(json.loads(json.dumps(space_to_data(SPACE)))),
        pickle.loads(pickle.dumps(SPACE)),
    ):
        assert copy.params([1, 4, 0, 2]) == PLAIN


def test_numbers_are_ordered_by_value_and_x_holds_their_positions_as_listed():
    choices = [sk.Choice([10, 1, 5]), sk.Choice([10, 1, 5], ordered=False), sk.Choice(["c", "a"])]
    encoding = Encoding(sk.Space([*choices, sk.Choice(["low", "mid", "high"], ordered=True)]))
    assert encoding.categorical.tolist() == [False, True, True, False]
    ranks = np.array([[0.0, 0, 0, 0], [1, 1, 1, 1], [2, 2, 1, 2]])
    assert encoding.decode(ranks).tolist() == [[1, 0, 0, 0], [2, 1, 1, 1], [0, 2, 1, 2]]
    assert np.array_equal(encoding.encode(encoding.decode(ranks)), ranks)
    assert not sk.Choice([False, True]).ordered


def test_a_choice_that_was_stored_without_an_order_has_none():
    data = {"named": True, "variables": [{"name": "n", "type": "choice", "options": [10, 1, 5]}]}
    stored, new = space_from_data(data), sk.Space({"n": sk.Choice([10, 1, 5])})
    assert not stored["n"].ordered and space_to_data(stored) == data
    assert stored == new  # or the program that made a study could not resume it
    assert space_from_data(space_to_data(new))["n"].ordered


def test_the_search_uses_the_order_of_levels():
    levels, best = [200, 1, 2, 3, 120, 5, 8, 12, 20, 30, 50, 80], {"a": 3, "b": 30, "c": 80}
    space = dict.fromkeys(best, sk.Choice(levels))
    found = sk.minimize(
        lambda p: sum(np.log(p[k] / best[k]) ** 2 for k in best), space, max_evaluations=30, seed=0
    )
    assert found.params == best
