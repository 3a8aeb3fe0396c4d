"""`revise`, `enqueue`, `cancel`, `predict`, and the flags that describe which designs are possible."""

import json
import math

import pytest
from study.helpers import cli, rows, status

import swarmkit as sk
from swarmkit.machine.interface import settings_of

COATING = "--var=heat=40:120:step=5", "--var=salt=NaCl,KCl,KOH (aq)", "--objective=strength:max"


def made(path, *flags):
    cli("new", path, "--evaluations=30", "--async", "--strategy=random", "--seed=1", *flags)
    return sk.Study.open(path)


def add(path, text):
    return cli("add", path, "-", input=text).stderr


def test_a_revision_keeps_the_results_and_the_steps(path):
    made(path, *COATING, "--limit=haze <= 3")
    add(path, "heat,salt,strength,haze\n60,KCl,50,1\n140,KCl,70,2.5\n")
    assert "The best is now id 1" in cli("revise", path, "--var=heat=40:160").stderr
    assert sk.Study.open(path).space["heat"] == sk.Real(40, 160, step=5)
    assert "The best is now id 0" in cli("revise", path, "--limit=haze <= 2").stderr
    assert "Nothing has changed" in cli("revise", path, "--limit=haze <= 2").stderr
    cli("revise", path, "--limit=none", "--var=heat=140", "--var=salt=kcl", "--noisy", "--patience=9")
    summary = status(path)
    assert (summary["limits"], summary["noisy"], summary["patience"], summary["revised"]) == ([], True, 9, 3)
    assert [(row["heat"], row["salt"]) for row in rows(cli("ask", path).stdout)] == [("140.0", "KCl")]


def test_a_column_that_was_a_note_serves_a_new_limit(path):
    made(path, *COATING)
    add(path, "heat;salt;strength;Gloss\n60;KCl;50;7,5\n80;KCl;70;2\n90;KCl;80;dull\n")
    cli("revise", path, "--limit=gloss >= 5")
    assert status(path)["best"]["outputs"] == {"strength": 50, "gloss": 7.5}


def test_a_space_file_revises_too(path):
    made(path, *COATING)
    cli("revise", path, "--space=-", input='limits = ["haze < 3"]\nstrategy = "lshade"')
    assert (status(path)["limits"], status(path)["strategy"]) == (["haze < 3"], "lshade")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("revise", "say what changes"),
        ("revise --var haet=1:2", "did you mean 'heat'"),
        ("revise --require heat>=200", "heat>=200"),
        ("revise --set population=5", "--strategy"),
        ("cancel 0-99999999999", "no id"),
        ("cancel first", "whole number"),
        ("ask --fix heat=500", "heat"),
        ("ask --fix heat", "NAME=VALUE"),
        ("ask --same haet", "haet"),
        ("ask --pending --fix heat=50", "shows old ones"),
        ("enqueue -", "heat"),
    ],
)
def test_a_mistake_changes_nothing(path, arguments, message):
    made(path, *COATING).ask(2)
    before, (command, *rest) = path.read_bytes(), arguments.split()
    assert message in cli(command, path, *rest, input="heat,salt\n50,KCl\n500,KCl\n", code=2).stderr
    assert path.read_bytes() == before


def test_own_designs_come_first_and_cancelled_ones_give_their_budget_back(path):
    made(path, *COATING)
    assert "Enqueued 2" in cli("enqueue", path, "-", input="Ideas\nSalt;Heat\nkcl;85\nNaCl;90,0\n").stderr
    cli("enqueue", path, "-", input='{"heat": 95, "salt": "KCl"}')
    asked = rows(cli("ask", path, "-n", 30).stdout)
    assert [(row["heat"], row["salt"]) for row in asked[:3]] == [
        ("85.0", "KCl"),
        ("90.0", "NaCl"),
        ("95.0", "KCl"),
    ]
    cli("tell", path, "--id", 0, "--value", 99)
    assert "Cancelled id 0, 3, 4, 5. 26 pending" in cli("cancel", path, "0,", "3-5").stderr
    assert (status(path)["best"], status(path)["cancelled"]) == (None, 4)
    assert len(rows(cli("ask", path, "-n", 9).stdout)) == 4


def test_a_setting_is_fixed_or_shared_for_one_ask(path):
    made(path, *COATING, "--var=time=1:9")
    asked = rows(cli("ask", path, "-n", 4, "--fix", "salt=koh (aq)", "--same", "heat").stdout)
    assert [len({row[name] for row in asked}) for name in ("salt", "heat", "time")] == [1, 1, 4]
    assert asked[0]["salt"] == "KOH (aq)"


def test_an_inactive_variable_is_an_empty_cell(path):
    study = made(path, "--var=salt=none,KCl", "--var=dose=1,2,5,10:ordered", "--when=dose: salt != 'none'")
    asked = cli("ask", path, "-n", 5).stdout
    assert {(row["salt"], row["dose"] == "") for row in rows(asked)} == {("none", True), ("KCl", False)}
    assert "Told 5" in cli("tell", path, "-", input=asked.replace(",\n", ",1\n")).stderr
    add(path, "salt,dose,value\nnone,,2\nnone,n/a,3\nnone,0,4\n")
    assert [one.params["dose"] for one in study.trials[5:]] == [None] * 3
    assert "dose" in cli("add", path, "-", input="salt,dose,value\nKCl,,2\n", code=2).stderr


STOCK = 'Our shelf\n\nname;carbons;polarity;yield\n"1,4-dioxane";4;0,45;\nTHF;4;1,75;\nethanol;2;1,69;\n'


@pytest.mark.parametrize("variables", [[], ["--var=carbons=1:9:int", "--var=polarity=0:2"]])
def test_only_listed_candidates_are_asked(path, tmp_path, variables):
    (stock := tmp_path / "stock.csv").write_text(STOCK)
    study = made(path, "--candidates", stock, "--objective=yield:max", *variables)
    assert list(study.space) == ["name", "carbons", "polarity"][bool(variables) :]
    shown = cli("ask", path, "-n", 9)
    assert "Only 3 of 9: every listed candidate is handed out" in shown.stderr
    asked = rows(shown.stdout)
    assert sorted((row["carbons"], row["polarity"]) for row in asked) == [
        ("2", "1.69"),
        ("4", "0.45"),
        ("4", "1.75"),
    ]


def test_a_list_that_is_used_up_can_be_replaced(path, tmp_path):
    (stock := tmp_path / "stock.csv").write_text("size\n1\n3\n")
    study = made(path, "--candidates", stock)
    study.tell(study.ask(2), [1, 2])
    assert "revise --candidates" in cli("ask", path, code=4).stderr
    assert "every listed candidate is tried" in cli("status", path).stdout
    stock.write_text("size\n1\n2\n3\n")
    cli("revise", path, "--candidates", stock)
    assert cli("ask", path).stdout == "id,size,value\n2,2,\n"


def test_each_new_option_is_a_key_of_a_space_file(tmp_path):
    (tmp_path / "measured.csv").write_text("time,level\n1,2\n2,5\n")
    (tmp_path / "stock.csv").write_text("size,dose\nsmall,\nlarge,2\n")
    (tmp_path / "space.toml").write_text("""limits = "haze <= 3"
        fit = "measured.csv"
        along = "time"
        sigma = { level = 0.5 }
        patience = 7
        candidates = "stock.csv"
        when = { dose = "size == 'large'" }
        [variables]
        size = { options = ["small", "large"], ordered = true }
        dose = { options = [1, 2], ordered = false }""")
    study = made(tmp_path / "file.db", "--space", tmp_path / "space.toml")
    expected = sk.Optimizer(
        {"size": sk.Choice(["small", "large"], ordered=True), "dose": sk.Choice([1, 2], ordered=False)},
        "random",
        max_evaluations=30,
        asynchronous=True,
        seed=1,
        limits=["haze <= 3"],
        fit=sk.Fit({"time": [1, 2], "level": [2, 5]}, {"level": 0.5}, "time"),
        patience=7,
        candidates=[{"size": "small", "dose": None}, {"size": "large", "dose": 2}],
        when={"dose": "size == 'large'"},
    )
    assert settings_of(study).to_data() == settings_of(expected).to_data()


def test_variables_may_have_the_names_of_the_new_options(path):
    content = 'fit = [0, 1]\nwhen = ["day", "night"]\nlimits = { low = 1, high = 2 }\npatience = [1, 9]'
    cli("new", path, "--space=-", "--evaluations=9", input=content)
    assert list(sk.Study.open(path).space) == ["fit", "when", "limits", "patience"]


def test_patience_finishes_a_study(path):
    study = made(path, "--var=x=0:1", "--patience=2")
    study.tell(study.ask(3), [1, 2, 3])
    assert "the last 2 results brought no gain" in cli("status", path).stdout
    assert "--patience" in cli("ask", path, code=4).stderr


def test_a_prediction_is_pythons(path):
    study = made(path, "--var=x=0:9", "--objective=strength:max", "--limit=haze <= 3", "--noisy")
    add(path, "x,strength,haze\n0,70,0\n")
    assert "too few results" in cli("predict", path, "-", input="x\n1\n").stderr
    add(path, "x,strength,haze\n" + "".join(f"{x},{70 + x + x % 2},{x / 2}\n" for x in range(10)))
    expected = study.predict([{"x": 2.5}])
    (row,) = rows(cli("predict", path, "-", input="x\n2.5\n").stdout)
    assert list(row) == ["x", "strength", "error.strength", "haze", "error.haze"]
    assert float(row["error.strength"]) == pytest.approx(expected.error["strength"][0])
    (found,) = json.loads(cli("predict", path, "-", "--json", input='{"x": 2.5}').stdout)
    assert found["mean"]["haze"] == expected.mean["haze"][0] == pytest.approx(1.25, abs=0.1)
    assert status(path)["best"]["chance_feasible"] == study.best.chance_feasible > 0.5
    assert "truly keeps the limits" in cli("status", path).stdout


def test_the_status_of_a_fit_has_the_standard_errors(path):
    measured = [1.1, 2.9, 5.2, 6.9, 9.1]
    cli("new", path, "--var=a=0:5", "--var=b=0:5", f"--fit=y={measured}", "--evaluations=30", "--seed=1")
    study = sk.Study.open(path)
    while not study.done:
        batch = study.ask()
        study.tell(batch, [{"y": [one["a"] + one["b"] * time for time in range(5)]} for one in batch.params])
    errors, scatter = status(path)["uncertainty"]["errors"], math.sqrt(study.best.value / 3)
    assert errors["b"] == pytest.approx(scatter / math.sqrt(10), rel=0.01)  # a straight line's slope
    assert f"± {errors['b']:.2g}" in cli("status", path).stdout


@pytest.mark.parametrize("lifted", ["none", "heat: none"])
def test_none_removes_a_setting(path, lifted):
    study = made(path, *COATING, "--when=heat: salt != 'KCl'", "--patience=5", "--target=99")
    add(path, "heat,salt,strength\n,KCl,50\n60,NaCl,40\n")
    cli("revise", path, "--when", lifted, "--patience=none", "--target=none")
    assert None not in [one["heat"] for one in study.ask(9).params]
    assert (status(path)["patience"], status(path)["target"], study.best.id) == (None, None, 1)
    assert study.trials[0].params == {"heat": None, "salt": "KCl"}
    cli("revise", path, "--when=heat: salt == 'NaCl'")
    assert study.best.id == 0


def test_a_revision_names_what_it_leaves_stranded(path):
    study = made(path, *COATING, "--limit=haze <= 3")
    add(path, "heat,salt,strength,haze\n60,KCl,50,1\n")
    study.ask(fixed={"heat": 120})
    said = cli("revise", path, "--var=heat=40:80", "--limit=hase <= 2").stderr
    assert "now outside the space: id 1" in said and "no result so far has the output 'hase'" in said


def test_a_revision_says_which_results_it_puts_outside(path):
    made(path, "--var=x=0:9")
    add(path, "x,value\n1,5\n2,4\n")
    assert "never the best: id 0, 1" in cli("revise", path, "--var=x=7").stderr
    assert "none yet inside the revised space" in cli("status", path).stdout


def test_a_forgotten_axis_is_suggested_and_stays_through_new_measurements(path, tmp_path):
    (table := tmp_path / "log.csv").write_text("time,heat,sigma.heat\n0,5,1\n1,3,2\n2,2,1\n")
    assert "--along time" in cli("new", path, "--var=x=0:9", "--evaluations=9", "--fit", table).stderr
    cli("revise", path, "--along=time")
    fit = settings_of(sk.Study.open(path)).fit
    assert (fit.along, fit.sigma["heat"].tolist()) == ("time", [1, 2, 1])
    table.write_text("time,heat\n0,5\n1,4\n")
    cli("revise", path, "--fit", table)
    fit = settings_of(sk.Study.open(path)).fit
    assert (fit.along, fit.measured["heat"].tolist()) == ("time", [5, 4])
    cli("revise", path, "--along=none")
    assert settings_of(sk.Study.open(path)).fit.along is None


def test_a_prediction_keeps_the_labels_of_its_designs(path):
    made(path, "--var=x=0:9")
    add(path, "x,value\n" + "".join(f"{x},{x}\n" for x in range(6)))
    found = rows(cli("predict", path, "-", input="name,x\nA,1\n,2\n=C,3\n").stdout)
    assert [row["name"] for row in found] == ["A", "", "'=C"]


def test_no_chance_is_stated_for_a_limit_that_was_never_measured(path):
    made(path, "--var=x=0:9", "--limit=haze <= 3", "--noisy")
    add(path, "x,value,haze\n" + "".join(f"{x},{x + x % 2},\n" for x in range(8)))
    said = cli("status", path).stdout
    assert "a limit was not measured" in said and "%" not in said
