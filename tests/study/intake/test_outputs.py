"""Named outputs, limits, partial results and fits, on the command line."""

import json
import math

import pytest
from study.helpers import cli, rows, status

import swarmkit as sk

FORMS = pytest.mark.parametrize("form", [[], ["--decimal", ","], ["--json"]], ids=["csv", "commas", "json"])
COATING = "--objective=strength:max", "--limit=haze <= 3", "--limit=5 <= ph <= 7"


def made(path, *flags, asked=4):
    cli("new", path, "--var=x=0:9", "--evaluations=30", "--async", "--strategy=random", "--seed=1", *flags)
    study = sk.Study.open(path)
    if asked:
        study.ask(asked)
    return study


def tell(study, text, *flags, code=0):
    return cli("tell", study.path, "-", *flags, input=text, code=code).stderr


def test_limits_have_their_columns_from_the_first_day_and_are_shown_as_written(path):
    study = made(path, *COATING)
    assert cli("ask", path).stdout.startswith("id,x,strength,haze,ph\n4,")
    assert "id 0: strength 80, haze 3.5 (from 3,5), ph 6, breaks haze <= 3" in tell(
        study, "ID;Strength;HAZE;pH\n0;80;3,5;6\n"
    )
    assert "3.5, breaks haze <= 3" in cli("status", path).stdout
    tell(study, '{"id": 1, "strength": 70, "Haze": 2.8, "ph": 5.5}')
    cli("tell", path, "--id", 2, "strength=60", "haze=1", "--value", "pH=7")
    cli("tell", path, "--id", 3, "--value", 99, "--value", "ph=6")
    assert status(path)["best"]["outputs"] == {"strength": 70, "haze": 2.8, "ph": 5.5}
    shown = " ".join(cli("status", path).stdout.split())
    assert "haze 2.8, keeps haze <= 3" in shown and "partial 1 (id 3)" in shown
    exported = [(row["haze"], row["state"], row["limits.broken"]) for row in rows(cli("export", path).stdout)]
    assert exported[0] == ("3.5", "complete", "haze <= 3") and exported[3] == ("", "partial", "")


def test_a_partial_result_is_completed_without_correct(path):
    study = made(path, *COATING)
    said = tell(study, "id,strength,haze,ph\n0,80,,6\n1,,2,\n2,,,\n")
    assert "No haze yet for id 0" in said and "No strength yet for id 1" in said
    assert not study.best.feasible
    assert "Told 1, 2 completed" in tell(study, "id,strength,haze,ph\n0,80,1,6\n1,70,2,5\n2,1,1,\n")
    assert "1 completed" in tell(study, "id,ph\n2,6\n")
    assert "--correct" in tell(study, "id,haze\n0,1.5\n", code=2)
    assert (study.best.id, study.best.feasible, status(path)["corrected"]) == (0, True, 0)


def test_a_failed_objective_loses_no_other_number(path):
    study = made(path, "--objective=a", "--objective=b:max")
    tell(study, "id,a,b\n0,1.25,n/a\n")
    cli("add", path, "-", input="x,a,b\n2,71.5,\n")
    assert [row["a"] for row in rows(cli("export", path).stdout)] == ["1.25", "", "", "", "71.5"]
    cli("tell", path, "--id", 0, "--value", "b=4", "--correct")
    assert study.trials[0].values == (1.25, 4)


def test_no_constraint_is_dropped_in_silence(path):
    study = made(path)
    tell(study, "id,value,constraints.haze\n0,5,-1\n1,40,2\n")
    assert cli("ask", path).stdout.startswith("id,x,value,constraints.haze\n")
    tell(study, "id,value,constraints.haze,constraints.sag\n0,5,-3,-0.5\n", code=2)
    assert "Warning" in tell(study, "id,value,constraint haze\n2,30,7\n")
    tell(study, "ID,Value,Constraints.Haze\n0,5,-2\n", "--correct")
    cli("tell", path, "--id", 1, "--value", "failed", "--correct")
    cli("tell", path, "--id", 1, "--value", 4, "--correct")
    assert [one.constraints for one in study.trials[:2]] == [(-2,), (2,)] and study.best.id == 0


def test_a_small_correction_is_stored_but_a_spreadsheets_rounding_is_none(path):
    study = made(path)
    study.tell([0, 1], [1000000000000.001, 2 / 3])
    cli("tell", path, "--id", 0, "--value", "1000000000000.009", "--correct")
    assert "2 told before" in tell(study, "id,value\n1,0.666666666666667\n1,0.666666666666666\n")
    assert [one.value for one in study.trials[:2]] == [1000000000000.009, 2 / 3]


def test_a_repeat_on_another_day_is_a_replicate(path):
    made(path, "--noisy", asked=0)
    for day in ("Monday", "Friday", "Friday"):
        cli("add", path, "-", input=f"x,value,day\n6,55,{day}\n")
    assert [row["day"] for row in rows(cli("export", path).stdout)] == ["Monday", "Friday"]


def test_a_slip_in_a_limited_output_is_pointed_out(path):
    study = made(path, *COATING, asked=6)
    lines = [f"{id},{70 + id},{haze},6" for id, haze in enumerate([2.1, 2.9, 3.3, 1.8, 2.2, 28])]
    assert "the haze 28.0 of id 5 is far outside" in tell(study, "\n".join(["id,strength,haze,ph", *lines]))


@FORMS
def test_an_export_with_limits_goes_back_in_and_into_another_study(tmp_path, form):
    study = made(tmp_path / "old.db", *COATING, asked=7)
    results = [
        {"strength": 70, "haze": 4, "ph": 6, "violation": 0.5},
        {"strength": 60, "haze": 5, "ph": 6, "spectrum": [1.5, 2]},
        {"strength": 50, "ph": 6},
        {"haze": 1},
        {"strength": None, "haze": 2},
        {"strength": 99, "haze": 1, "ph": 6},
    ]
    study.tell(range(6), results)
    study.cancel([5])
    before, exported = study.trials, cli("export", study.path, *form).stdout
    tell(study, exported, "--correct")
    assert study.trials == before
    other = made(tmp_path / "new.db", "--objective=strength:max", "--limit=haze <= 9", asked=0)
    cli("add", other.path, "-", input=exported)
    assert [(one.value, one.violation, one.outputs.get("haze")) for one in other.trials] == [
        (70, 0.5, 4),
        (60, 0, 5),
        (50, math.inf, None),
        (None, None, 1),
        (None, None, 2),
    ]


def test_a_fit_to_numbers(path):
    study = made(path, "--fit=ph=7", "--fit=mass=2", "--fit=sigma.mass=0.5")
    assert cli("ask", path).stdout.startswith("id,x,ph,mass\n")
    assert "id 0: value 5, ph 8, mass 3" in tell(study, "id,ph,mass\n0,8,3\n1,failed,\n")
    cli("tell", path, "--id", 2, "--value", "failed")
    cli("tell", path, "--id", 3, "--value", 7, "--value", 2.5)
    assert [one.value for one in study.trials[:4]] == [5, None, None, 1]


MEASURED = {
    "clean": "time,level,sigma.level\n1,2,0.5\n2,5,0.5\n3,,\n",
    "as saved": "Tank 4\n\nTime;Level;Sigma.Level;remark\ns;m;m;\n1;2,0;0,5;calm\n2;5,0;0,5;\n3;-;;\n",
    "aligned": "# tank 4\n# time  level  sigma.level\n  1   2   0.5\n  2   5   0.5\n  3   nan  nan\n",
}


@pytest.mark.parametrize("form", MEASURED)
def test_a_fit_to_a_table_takes_curves_in_every_form(path, tmp_path, form):
    (measured := tmp_path / "measured.csv").write_text(MEASURED[form])
    study = made(path, "--fit", measured, "--along=time")
    tell(study, '{"id": 0, "time": [0, 4], "level": [0, 8]}')
    tell(study, 'id,time,level\n1,"[0, 4]","[0, 8]"\n2,0,0\n2,1,2\n2,4,8\n')
    (simulated := tmp_path / "sim.txt").write_text("Index time level\n-----\n0 0 0\n1 4 8\n")
    cli("tell", path, "--id", 3, simulated)
    assert [one.value for one in study.trials] == [4] * 4
    assert "does not span" in cli("add", path, "-", input="x,time,level\n1,0,0\n1,1,2\n", code=2).stderr


@pytest.mark.parametrize("form", MEASURED)
def test_the_header_of_measurements_is_found_without_along(path, tmp_path, form):
    (measured := tmp_path / "measured.csv").write_text(MEASURED[form])
    said = cli("new", path, "--var=x=0:1", "--evaluations=9", "--fit", measured).stderr
    assert "fits time, level to 5 measured numbers, with a sigma for level" in said.lower()


@FORMS
@pytest.mark.parametrize("name", ["level", "residuals"])
def test_curves_come_back_from_an_export(tmp_path, form, name):
    flags = ["--fit=level=[1, 1]"] * (name == "level")
    old, new = made(tmp_path / "old.db", *flags), made(tmp_path / "new.db", *flags, asked=0)
    tell(old, json.dumps([{"id": 0, name: [2, 1 / 3]}, {"id": 1, "value": None}]))
    before, exported = old.trials, cli("export", old.path, *form).stdout
    tell(old, exported)
    cli("add", new.path, "-", input=exported)
    assert old.trials == before and before[0].outputs[name] == [2, 1 / 3]
    assert [(one.value, one.outputs) for one in new.trials] == [
        (one.value, one.outputs) for one in before[:2]
    ]


@pytest.mark.parametrize(
    ("flag", "cell", "code", "message"),
    [
        ("--limit=haze <= 3", "4.5%", 2, "write it without %"),
        ("--limit=haze >= 80", "85%", 2, "write it without %"),
        ("--fit=haze=3", "4.5%", 2, "write it without %"),
        ("--limit=haze <= 0.5", "0.7%", 0, "Warning"),
        ("--limit=haze <= 0.03", "4.5%", 0, "breaks haze <= 0.03\nNo value"),
    ],
)
def test_a_percentage_does_not_slip_under_a_limit_in_percent(path, flag, cell, code, message):
    assert message in tell(made(path, flag), f"id,haze\n0,{cell}\n", code=code)


def test_a_note_that_repeats_an_output_is_exported_once(path):
    made(path).tell([0], [{"value": 1, "steps": 12}], notes={"steps": "12"})
    assert cli("export", path).stdout.startswith("id,x,value,steps,violation,state,iteration\n")


def test_a_solvers_residuals_beside_a_value_stay_notes(path):
    study = made(path, "--maximize")
    tell(study, "id,value,residuals\n0,1,converged\n1,2,1e-9\n")
    tell(study, '{"id": 2, "value": 3, "residuals": {"p": 0.1}}\n{"id": 3, "value": 4, "residuals": [0.5]}')
    assert [one.notes["residuals"] for one in study.trials] == ["converged", "1e-9", {"p": 0.1}, [0.5]]
    assert [one.value for one in study.trials] == [1, 2, 3, 4]


def test_an_output_may_be_typed_without_its_unit(path):
    study = made(path, "--objective=Yield (%):max", "--limit=Haze [NTU] <= 3")
    cli("tell", path, "--id", 0, "yield=85", "haze [ntu]=2")
    assert study.best.outputs == {"Yield (%)": 85, "Haze [NTU]": 2}


@FORMS
def test_a_row_that_awaits_its_value_stays_pending_with_its_numbers(path, tmp_path, form):
    study, copy = made(path), made(tmp_path / "copy.db", asked=0)
    said = tell(study, "id,value,constraints.sag\n0,,2\n")
    assert "No value yet for id 0" in said and "1 in part. 4 pending" in said
    exported = cli("export", path, *form).stdout
    assert "1 told before" in tell(study, exported)
    cli("add", copy.path, "-", input=exported)
    assert [one.outputs for one in copy.trials] == [{"constraints.sag": 2}]
    assert "Told 1. 3 pending" in tell(study, "id,value\n0,5\n")
    assert (study.best.value, study.best.violation) == (5, 2)


def test_a_pending_candidate_that_is_run_again_keeps_its_first_numbers_as_a_correction(path):
    study = made(path)
    tell(study, "id,value,constraints.sag\n0,,2\n")
    assert "pending with constraints.sag = 2.0" in tell(study, "id,value,constraints.sag\n0,5,-1\n")
    assert (study.best.feasible, study.trials[0].corrections[0].constraints) == (True, (2,))
