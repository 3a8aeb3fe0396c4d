"""Corrections, notes, constraints, percentages and several objectives, through `swarmkit tell`."""

import json

import pytest
from study.helpers import cli, rows, status

import swarmkit as sk


def tell(study, text, *flags, code=0):
    return cli("tell", study.path, "-", *flags, input=text, code=code).stderr


def test_a_slip_is_pointed_out_and_can_be_corrected(study):
    assert "Warning" not in tell(study, "id,value\n0,61\n1,55.5\n2,74\n3,68\n")
    assert "712.0 of id 4 is far outside the others, which run from 55.5 to 74" in tell(
        study, "id,value\n4,712"
    )
    assert "--correct" in tell(study, "id,value\n4,71.2", code=2)
    assert tell(study, "id;value\n2;74\n4;71,2", "--correct") == (
        "  id 4: value 71.2 (from 71,2) (was 712.0)\nTold 0, 1 corrected, 1 told before. 1 pending.\n"
    )
    assert "would undo the correction" in tell(study, "id,value\n4,712", code=2)
    assert (status(study.path)["best"]["id"], status(study.path)["corrected"]) == (2, 1)
    assert rows(cli("export", study.path).stdout)[4]["corrections"].startswith("was 712.0 until 2")


def test_a_failed_candidate_can_be_run_again(study):
    tell(study, "id,value\n0,1\n1,#DIV/0!\n")
    again = cli("ask", study.path, "--failed").stdout
    assert again == "id,heat,metal,value\n1,45.0,steel,\n"
    tell(study, again.replace(",\n", ",9\n"), "--correct")
    assert (study.best.value, study.trials[1].notes, study.evaluations) == (9, {}, 2)


def test_a_correction_keeps_the_violation_unless_it_gives_another(study):
    tell(study, "id,value,violation\n0,1,0.5\n")
    assert "violation 0.5 (kept" in tell(study, "id,value,violation\n0,2,\n", "--correct")
    assert (study.best.value, study.best.violation) == (2, 0.5)
    cli("tell", study.path, "--id", 0, "--violation", 0, "--correct")
    assert (study.best.value, study.best.violation) == (2, 0)


def test_separate_constraints_are_told_corrected_and_asked_for(study, tmp_path):
    tell(study, "id,value,constraints.sag,Constraint: cost\n0,1,0.25,-3\n1,failed,,\n")
    cli("tell", study.path, "--id", 0, "--value", 2, "--correct")
    assert (study.trials[0].constraints, study.trials[0].violation) == ((0.25, -3), 0.25)
    cli("tell", study.path, "--id", 0, "--constraint", "cost=1", "--correct")
    assert (study.trials[0].constraints, study.trials[0].violation, study.best.value) == ((0.25, 1), 1.25, 2)
    exported = cli("export", study.path).stdout
    tell(study, exported.replace(",0.25,1.0,", ",-1,-2,"), "--correct")
    assert (study.trials[0].constraints, study.trials[0].violation) == ((-1, -2), 0)
    cli("ask", study.path, "-o", tmp_path / "day.csv")
    assert (
        (tmp_path / "day.csv")
        .read_text()
        .startswith("id,heat,metal,value,constraints.sag,constraints.cost\n")
    )


def test_a_late_remark_is_kept(study):
    tell(study, "id,value,who\n0,1,\n1,2,\n2,,Zoë")
    assert (study.trials[2].state, study.trials[2].notes) == ("pending", {"who": "Zoë"})
    assert "2 with new notes" in tell(study, "id,value,remark\n0,1,contaminated\n1,,cloudy\n")
    cli("tell", study.path, "--id", 1, "--note", "smells of pH=4", "--note", "who=Zoë")
    assert [(one.value, one.notes) for one in study.trials[:2]] == [
        (1, {"remark": "contaminated"}),
        (2, {"remark": "cloudy", "note": "smells of pH=4", "who": "Zoë"}),
    ]


@pytest.mark.parametrize("form", [[], ["--decimal", ","], ["--json"]], ids=["csv", "commas", "json"])
def test_telling_a_study_its_own_export_changes_nothing(study, form):
    notes = {
        "mass": 1.25,
        "runs": 3,
        "log": [1, "a"],
        "state": "wet",
        "origin": "shelf",
        "constraints.x": True,
    }
    study.tell([0], sk.Evaluation(0.1, constraints={"sag": 0.5, "cost": 2.0}), notes=notes)
    study.tell([1, 2], [sk.Evaluation(None, constraints={"sag": 1.0}), sk.Evaluation(7.0, 1.5)])
    study.tell([2], [8], [0], correct=True)
    study.add([{"heat": 500, "metal": "tin"}, {"heat": 42, "metal": "304"}], [3, 4], [0, 0])
    before = study.trials
    tell(study, cli("export", study.path, *form).stdout, "--correct")
    assert study.trials == before


def test_percentages_and_plain_numbers_do_not_mix_across_files(study):
    assert "0.44 (from 44%)" in tell(study, "id,value\n0,44%\n1,0\n2,failed\n")
    assert "'31' is ambiguous beside the study's earlier results" in tell(study, "id,value\n3,31\n", code=2)
    cli("tell", study.path, "--id", 3, "--value", 31, code=2)
    cli("add", study.path, "-", input="heat,metal,value\n50,steel,31\n", code=2)
    tell(study, cli("export", study.path).stdout.replace("55.0,steel,", "55.0,steel,31%"))
    assert [trial.value for trial in study.trials] == [0.44, 0, None, 0.31, None, None]


@pytest.mark.parametrize("files", [["0,44%\n1,0.31"], ["0,44%", "1,0.31"], ["1,0.31", "0,44%"]])
def test_a_fraction_beside_a_percentage_is_told_with_a_warning(study, files):
    said = [tell(study, f"id,value\n{lines}") for lines in files]
    assert "Plain numbers count as fractions" in said[-1]
    assert [trial.value for trial in study.trials[:2]] == [0.44, 0.31]


def test_a_rounded_setting_may_have_lost_its_last_zero(path):
    study = sk.Study.create(path, {"x": (1.8, 2.2)}, "ssa", max_evaluations=9, x0=[[2.04], [1.87]])
    study.ask(2)
    assert "id 0 has x = 2.04" in tell(study, "id,x,value\n0,2,1\n1,1.87,2\n", code=2)
    assert "Told 2" in tell(study, "id,x,value\n0,2,1\n1,1.9,2\n")


def test_numbered_constraints_keep_their_places_in_any_order_of_columns(study):
    tell(study, "id,value,constraints.1,constraints.2\n0,1,-1,-2\n")
    tell(study, "id,value,constraints.2,constraints.1\n1,1,-2,-1\n2,failed,4,\n")
    exported = rows(cli("export", study.path).stdout)[:3]
    assert [row["constraints.2"] for row in exported] == ["-2.0", "-2.0", "4.0"]


def test_a_percentage_is_refused_beside_values_from_python(study):
    study.tell([0], [31])
    assert "without a percent sign" in tell(study, "id,value\n1,44%\n", code=2)


def test_several_objectives_have_a_column_each(path):
    flags = "--var mass=0:9 --objective mass --objective gain:max --evaluations 20 --strategy nsga2"
    cli("new", path, *flags.split())
    assert cli("ask", path, "-n", 7).stdout.startswith("id,params.mass,mass,gain\n")
    study = sk.Study.open(path)
    assert "No mass yet for id 3" in tell(study, "id,Gain,Mass\n0,5,1\n1,4,2\n2,failed,\n3,1,\n")
    tell(study, '{"id": 3, "mass": 3, "gain": 6}\n{"id": 4, "values": [9, 1]}\n{"id": 5, "value": null}')
    cli("tell", path, "--id", 6, "--value", "gain=2", "--value", "mass=0.5")
    cli("tell", path, "--id", 1, "--value", "gain=5.5", "--correct")
    assert "one --value for each" in cli("tell", path, "--id", 1, "--value", 2, "--correct", code=2).stderr
    assert [one["values"] for one in status(path)["front"]] == [[0.5, 2], [1, 5], [2, 5.5], [3, 6]]
    assert "mass 2, gain 5.5 at mass" in cli("status", path).stdout
    assert [row["gain"] for row in rows(cli("export", path).stdout)][:3] == ["5.0", "5.5", "nan"]
    assert json.loads(cli("export", path, "--json").stdout)[0]["objectives"] == {"mass": 1, "gain": 5}
