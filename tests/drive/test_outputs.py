"""Studies with limits, fits and conditions, and those that are steered while a drive works on them."""

import sys
from pathlib import Path

import pytest
from study.helpers import cli

import swarmkit as sk

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the programs are POSIX tools")


def test_limits_are_kept_by_outputs_as_they_were_printed(make):
    study = make(6, limits=["haze <= 0"], maximize=True)
    assert cli("drive", "study.db", "--workers", 2, "--", "echo", '{"value": {x}, "haze": {x}}').stderr == ""
    xs = [one.params["x"] for one in study.trials]
    assert [(one.outputs["haze"], one.violation) for one in study.trials] == [(x, max(x, 0)) for x in xs]
    assert study.best.value == max(x for x in xs if x <= 0)


def test_an_output_that_the_program_lacks_is_named_once(make):
    study = make(3, limits=["haze <= 0"])
    assert cli("drive", "study.db", "--", "echo", "{x}").stderr.count("no output 'haze'") == 1
    assert [one.state for one in study.trials] == ["partial"] * 3


def test_a_failed_run_keeps_its_other_outputs(make):
    study = make(2, x0=[[1], [-1]], strategy="random")
    awk = r'BEGIN { printf "{\"value\": %s, \"steps\": 9}", x < 0 ? "null" : 1 }'
    cli("drive", "study.db", "--", "awk", "-v", "x={x}", awk)
    assert [(one.state, one.outputs["steps"]) for one in study.trials] == [("complete", 9), ("failed", 9)]


def test_a_fit_reads_the_programs_table_and_one_that_is_too_short_spends_nothing(make):
    study = make(3, fit=sk.Fit({"t": [1, 2], "y": [1, 1]}, along="t"))
    Path("deck").write_text("t,y\n0,{x}\n1.5,{x}\n")
    drive = "drive", "study.db", "--template", "deck", "--result", "y.csv", "--give-up-after", 2
    assert "does not span" in cli(*drive, "--", "cp", "deck", "y.csv", code=1).stderr
    assert study.evaluations == 0
    Path("deck").write_text("t,y\n" + "".join(f"{time},{{x}}\n" for time in range(20)))
    assert "(20 numbers)" in cli(*drive, "--dry-run", "--", "cp", "deck", "y.csv").stdout
    cli(*drive, "--", "cp", "deck", "y.csv")
    assert [one.value for one in study.trials] == [2 * (one.params["x"] - 1) ** 2 for one in study.trials]


def test_a_program_that_always_gives_one_result_is_pointed_out_with_its_errors(make):
    study = make(8)
    said = cli("drive", "study.db", "--", "sh", "-c", "echo RHS invalid >&2; echo 0", "{x}").stderr
    assert (
        said.count("the first 5 designs all gave the same result, 0") == said.count("\n    RHS invalid") == 1
    )
    assert study.done


def test_an_inactive_variable_is_null_or_its_default(make):
    space = {"salt": sk.Choice([False, True]), "dose": (1, 2)}
    make(1, space, strategy="random", when={"dose": "salt == True"}, x0={"salt": False})
    Path("deck").write_text("{salt} {dose} {dose:F6.2} {dose = 0.0}\n1")
    cli("drive", "study.db", "--stdin", "deck", "--", "cat")
    assert Path("study.db.runs/0/deck").read_text() == "false null   null 0.0\n1"


def test_patience_ends_the_drive(make):
    study = make(50, patience=3, strategy="random", asynchronous=True)
    cli("drive", "study.db", "--", "echo", "{id}")
    assert study.evaluations == 4


def test_a_program_under_way_may_renew_the_patience(make):
    study = make(8, patience=2, strategy="random", asynchronous=True)
    slow = "[ $0 = 0 ] && { until [ -e ../3/.swarmkit-exit ]; do sleep 0.05; done; sleep 0.5; }; echo $0"
    cli("drive", "study.db", "--workers", 2, "--", "sh", "-c", slow, "{id}", "{x}")
    assert study.best.id == 0 and study.done and not len(study.pending)


def test_a_study_may_be_steered_meanwhile(make):
    study = make(5, strategy="random", asynchronous=True)
    Path("sim.py").write_text(
        "import json, sys\n"
        "if sys.argv[1] == '1':\n"
        "    import swarmkit as sk\n"
        "    study = sk.Study.open('../../study.db')\n"
        "    study.revise(space={'x': (7, 8)}, limits=['haze <= 1'])\n"
        "    study.cancel([1]); study.enqueue([{'x': 7.5}])\n"
        "print(json.dumps({'value': float(sys.argv[2]), 'haze': 0.5}))"
    )
    assert (
        "id 1 was cancelled" in cli("drive", "study.db", "--", sys.executable, "sim.py", "{id}", "{x}").stderr
    )
    _, cancelled, enqueued, *later = study.trials
    assert (cancelled.state, enqueued.value, len(later)) == ("cancelled", 7.5, 3)
    assert all(7 <= one.value <= 8 and not one.violation for one in later)


def test_an_objective_is_read_by_name_only_from_the_last_line(make):
    study = make(2, objectives=["mass"])
    cli("drive", "study.db", "--give-up-after", 1, "--", "printf", "mass = {x}\\ndiverged", code=1)
    cli("drive", "study.db", "--", "printf", "mass = 9\\nmass = {x}")
    assert [one.value for one in study.trials] == [one.params["x"] for one in study.trials]


def test_a_program_that_writes_its_result_elsewhere_is_pointed_to_the_flags(make):
    make(2)
    stopped = cli("drive", "study.db", "--give-up-after", 1, "--", "sh", "-c", "echo {x} > b.out", code=1)
    assert "--pattern or --result. The program wrote b.out." in stopped.stderr
    assert "--result" not in cli("drive", "study.db", "--give-up-after", 1, "--", "false", code=1).stderr
