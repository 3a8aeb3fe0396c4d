"""`swarmkit add`."""

import json

import pytest
from study.helpers import cli, rows, status

import swarmkit as sk

OLD = "heat,metal,value\n82.5,steel,31\n100,304,40.25\n"
FORMS = {
    "clean": OLD,
    "as saved": "Last year\n\nMETAL;Value;Heat\n;%;°C\nSteel;31;82,5\n304,0;40,25;100\nMean;35,625;91,25\n",
    "not run yet": OLD + "60,steel,\nsee the blue notebook,,\n",
    "JSON": json.dumps(
        [
            {"Heat": "82.5", "metal": "steel", "value": 31},
            {"params": {"heat": 100, "metal": 304}, "value": 40.25},
        ]
    ),
}


def add(study, text, code=0):
    return cli("add", study.path, "-", input=text, code=code).stderr


@pytest.mark.parametrize("form", FORMS)
def test_results_are_added_once_and_cost_no_budget(study, form):
    assert "Added 2" in add(study, FORMS[form])
    assert "Added 0, 2 there already" in add(study, OLD)
    assert [(one.params, one.value, one.origin) for one in study.trials[6:]] == [
        ({"heat": 82.5, "metal": "steel"}, 31, "added"),
        ({"heat": 100, "metal": "304"}, 40.25, "added"),
    ]
    summary = status(study.path)
    assert (summary["added"], summary["evaluations"], summary["best"]["id"]) == (2, 0, 7)


def test_rows_outside_the_space_are_kept_and_reported(study):
    said = add(study, OLD + "130,steel,99\n50,tin,98\n")
    assert "line 4: heat = 130.0 is outside" in said and "line 5: metal = 'tin' is outside" in said
    assert study.best.value == 40.25
    assert [
        (row["metal"], row["state"], row["origin"]) for row in rows(cli("export", study.path).stdout)[-2:]
    ] == [
        ("steel", "outside", "added"),
        ("tin", "outside", "added"),
    ]


def test_a_file_that_is_added_again_brings_its_remarks_and_shows_its_changes(study):
    add(study, OLD)
    assert "id 7 has the same design" in add(
        study, "heat,metal,value,remark\n82.5,steel,31,wet\n100,304,4,\n"
    )
    assert study.trials[6].notes == {"remark": "wet"}


def test_a_thousands_separator_is_no_doubt_in_an_integer(path):
    study = sk.Study.create(path, {"rpm": sk.Integer(1, 9000)}, "random", max_evaluations=9)
    add(study, "rpm;value\n1.200;3\n")
    assert study.best.params == {"rpm": 1200}


def test_a_percentage_is_refused_where_the_range_may_be_in_percent(path):
    study = sk.Study.create(path, {"salt": (0, 2)}, "random", max_evaluations=9)
    assert "salt is '1.5%', but its range is 0 to 2" in add(study, "salt,value\n1.5%,1\n0.5%,2\n", code=2)
    add(study, "salt,value\n1.5%,1\n50%,2\n")
    assert [one.params["salt"] for one in study.trials] == [0.015, 0.5]


DAY = "id,heat,metal,value\n0,40,steel,1\n1,47.5,steel,2\n"


@pytest.mark.parametrize(
    "day", [DAY, json.dumps([row | {"id": int(row["id"])} for row in rows(DAY)])], ids=["csv", "json"]
)
def test_a_row_that_was_run_at_another_setting_is_added_and_the_rest_is_told(study, day):
    assert "swarmkit add" in cli("tell", study.path, "-", input=day, code=2).stderr
    assert "Added 1, 1 left for tell" in add(study, day)
    assert "added as id 6, so id 1 is still pending" in cli("tell", study.path, "-", input=day).stderr
    assert "Added 0, 2 there already" in add(study, day)
    assert (study.best.params["heat"], study.evaluations, len(study.trials)) == (47.5, 1, 7)


def test_a_row_that_was_added_long_ago_does_not_block_its_file(study):
    add(study, DAY)
    study.add([{"heat": 50, "metal": "304"}] * 600, range(600))
    assert "Told 1, 1 added before" in cli("tell", study.path, "-", input=DAY).stderr


@pytest.mark.parametrize("form", [[], ["--decimal", ","], ["--json"]], ids=["csv", "commas", "json"])
def test_an_export_carries_a_study_into_one_with_other_bounds(tmp_path, form):
    def make(name, high, objectives):
        space = {"x": (0, high), "origin": sk.Choice([None, True, 0.5])}
        return sk.Study.create(
            tmp_path / name, space, "nsga2", max_evaluations=9, seed=1, objectives=objectives
        )

    old, new = make("old.db", 1, ["mass", "cost"]), make("new.db", 2, ["cost", "mass"])
    results = [sk.Evaluation([place, 0.1], constraints={"sag": place - 0.5}) for place in range(3)]
    old.tell(old.ask(5).ids[:4], [*results, None], notes=[{"state": "wet"}, None, None, {"error": "leak"}])
    old.add([{"x": 1.5, "origin": None}], [[7, 8]], [0])
    assert "Added 5, 1 with no value" in add(new, cli("export", old.path, *form).stdout)
    told = [one for one in old.trials if one.state != "pending"]
    assert [
        (one.params, one.values[::-1], one.violation, one.constraints, one.notes) for one in new.trials
    ] == [(one.params, one.values, one.violation, one.constraints, one.notes) for one in told]
    assert new.trials[-1].state == "complete"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("heat,value\n50,1\n", "no column 'metal'"),
        (OLD + ",steel,3\n", "line 4: heat needs the value that was used"),
        (OLD + "warm,steel,3\n", "line 4: heat must be a plain number"),
        (OLD + "50%,steel,3\n", "line 4: heat is '50%', but its range is 40 to 120"),
        ("heat,metal,value\n50,сталь,1\n".encode("cp1251"), "--encoding cp1251"),
        ('[{"heat": 50, "value": 1}]', "entry 1: there is no value for the variable 'metal'"),
    ],
)
def test_one_bad_row_refuses_the_file(study, text, message):
    before = study.path.read_bytes()
    assert message in add(study, text, code=2)
    assert study.path.read_bytes() == before


@pytest.mark.parametrize("id", ["", "77"])
def test_an_experiment_of_ones_own_at_the_end_of_the_sheet_is_added_and_the_rest_is_told(study, id):
    day = f"id,heat,metal,value\n0,40,steel,1\n1,47.5,steel,\n{id},99,steel,2\n"
    assert "line 4" in cli("tell", study.path, "-", input=day, code=2).stderr
    add(study, day)
    assert "Told 1, 1 with no value, 1 added before" in cli("tell", study.path, "-", input=day).stderr
