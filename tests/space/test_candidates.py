"""A list of the only designs that can be asked."""

import json

import numpy as np
import pandas as pd
import pytest

import swarmkit as sk
from swarmkit.plugins.registry import strategy_names
from swarmkit.space.candidates import CandidateList, space_of_columns
from swarmkit.space.encoding import Encoding

SPACE = {
    "name": sk.Choice([f"M{n}" for n in range(24)]),
    "mass": sk.Real(1, 1000, log=True),
    "rings": sk.Integer(0, 3),
    "family": sk.Choice(["acid", "base"]),
}
STOCK = [
    {"name": f"M{n}", "mass": 1.1 * 1.3**n, "rings": n * 7 % 4, "family": ["acid", "base"][n % 3 > 0]}
    for n in range(24)
]


def score(params):
    return abs(np.log(params["mass"] / 30)) + params["rings"]


def spend(optimizer, n=5):
    asked = []
    while not optimizer.done:
        batch = optimizer.ask(n)
        asked += batch.params
        optimizer.tell(batch, [score(one) for one in batch.params])
    return asked


def in_order(rows):
    return sorted(rows, key=lambda row: row["mass"])


def new(strategy="auto", **options):
    options = {"candidates": STOCK, "max_evaluations": 100, "seed": 1} | options
    return sk.Optimizer(SPACE, strategy, **options)


@pytest.mark.parametrize("strategy", strategy_names())
def test_every_strategy_asks_each_row_once_and_is_then_done(strategy):
    optimizer = new(strategy)
    assert in_order(spend(optimizer)) == STOCK
    assert optimizer.best.params == min(STOCK, key=score)
    with pytest.raises(sk.Finished, match="list of candidates is used up"):
        optimizer.ask()


@pytest.mark.parametrize(
    "options",
    [
        {"asynchronous": True},
        {"strategy": "lshade", "asynchronous": True, "history": False},
        {"strategy": "pso", "max_evaluations": None, "max_iterations": 50},
        {"max_evaluations": 100_000, "x0": STOCK[3]},
        {"candidates": STOCK + STOCK},
        {"candidates": pd.DataFrame(STOCK)},
        {"candidates": pd.DataFrame(STOCK).to_dict("list")},
    ],
)
def test_so_it_is_in_any_mode_and_for_any_form_of_table(options):
    assert in_order(spend(new(**options))) == STOCK


@pytest.mark.parametrize("strategy", ["auto", "pso"])
def test_a_study_and_a_restored_run_ask_the_same_rows(strategy, tmp_path):
    optimizer, path = new(strategy), tmp_path / "s.db"
    sk.Study.create(path, SPACE, strategy, candidates=STOCK, max_evaluations=100, seed=1)
    for expected in spend(new(strategy), 1):
        optimizer = sk.Optimizer.restore(json.dumps(optimizer.checkpoint()))
        for run in (optimizer, sk.Study.open(path)):
            batch = run.ask(1)
            assert batch.params == [expected]
            run.tell(batch, [score(expected)])
    assert sk.Study.open(path).done and optimizer.done


def test_rows_that_are_out_added_or_declined_are_not_asked_but_spoilt_ones_are():
    optimizer = new(asynchronous=True)
    optimizer.add([*STOCK[:4], STOCK[5] | {"mass": 2.0}], [1, 2, 3, 4, 5])
    out = optimizer.ask(50)
    assert in_order(out.params) == STOCK[4:]
    with pytest.raises(sk.ResultsPending):
        optimizer.ask()
    optimizer.tell(out.ids[1:], [score(one) for one in out.params[1:]])
    optimizer.cancel(out.ids[:2])
    assert spend(optimizer) == [out.params[1]]
    optimizer.enqueue(STOCK[0])  # a repeat that the user wants
    assert spend(optimizer) == [STOCK[0]]


def test_noisy_rows_repeat_until_the_budget_ends():
    asked = spend(new(candidates=STOCK[:5], noisy=True, max_evaluations=15))
    assert len(asked) == 15 and all(one in STOCK[:5] for one in asked)


def test_rules_and_revisions_leave_rows_out_and_let_them_in_again():
    optimizer = new(require="family == 'acid'", asynchronous=True)
    optimizer.revise(space={"mass": (1, 20)})
    assert in_order(spend(optimizer)) == STOCK[:12:3]
    optimizer.revise(space={"mass": (1, 1000), "family": sk.Choice(["base", "acid"])})
    assert in_order(spend(optimizer)) == STOCK[12::3]
    delivered = STOCK[0] | {"rings": 2}
    optimizer.revise(candidates=[*STOCK, delivered])
    assert spend(optimizer) == [delivered]


def test_fixed_and_shared_settings_choose_among_the_free_rows():
    optimizer = new(asynchronous=True)
    assert in_order(optimizer.ask(9, fixed={"rings": 0}).params) == STOCK[::4]
    with pytest.raises(sk.InputError, match="asked already"):
        optimizer.ask(fixed={"rings": 0})
    with pytest.raises(sk.InputError, match="no row of candidates"):
        optimizer.ask(fixed={"mass": 500})
    batch = optimizer.ask(9, same="rings").params
    assert in_order(batch) == [one for one in STOCK if one["rings"] == batch[0]["rings"]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"candidates": []}, "no rows"),
        ({"candidates": "stock.csv"}, "the table itself"),
        ({"candidates": [STOCK[0], STOCK[1] | {"rings": 9}]}, "candidates, row 2, variable 'rings'"),
        ({"candidates": [STOCK[0] | {"price": 9}]}, "names 'price'"),
        ({"candidates": np.broadcast_to(1.0, (1_000_001, 4))}, "at most"),
        ({"require": "mass > 900"}, "no row of candidates"),
        ({"x0": STOCK[0] | {"rings": 1}}, "x0 must repeat a row of candidates"),
    ],
)
def test_a_bad_list_is_refused(options, message):
    with pytest.raises(sk.InputError, match=message):
        new(**options)


def test_a_point_becomes_the_nearest_row_whatever_its_label():
    space = sk.Space(SPACE)
    encoding = Encoding(space, (), CandidateList.read(space, STOCK))
    assert encoding.levels.tolist() == [1, np.inf, 4, 2]
    points = encoding.listed.coordinates + np.array([0, 0.1, 0.2, 0.3])
    points[:, 0] = 0
    assert [space.params(row) for row in encoding.decode(encoding.repair(points))] == STOCK


def test_columns_give_variables_that_cover_them():
    columns = pd.DataFrame(STOCK).to_dict("list") | {"dose": [0.5, None, 1], "n": [1, 300, 600, 900]}
    assert space_of_columns(columns) == SPACE | {
        "mass": sk.Real(1.1, 1.1 * 1.3**23, log=True),
        "dose": sk.Real(0.5, 1),
        "n": sk.Integer(1, 900),
    }
