"""Old data as labs keep it, and as other tools export it."""

import json
import os
import shlex
from pathlib import Path

import pytest
from study.helpers import cli, rows

import swarmkit as sk


def made(path, *flags):
    cli("new", path, "--evaluations", 9, "--async", "--strategy", "random", *flags)
    return sk.Study.open(path)


def add(study, text, *flags, code=0):
    return cli("add", study.path, "-", *flags, input=text, code=code).stderr


def test_settings_that_miss_by_rounding_count_and_the_best_keeps_the_rules(path):
    study = made(path, *(f"--var={name}=0:100" for name in "abc"), "--require=a+b+c==100", "--maximize")
    old = "a,b,c,value\n50,25,25,4\n33.34,33.34,33.33,9\n100.02,0,0,5\n40,40,40,99\n"
    said = add(study, old)
    assert (
        "line 3: the design misses a bound or a rule only by rounding" in said and "Likewise 1 more" in said
    )
    assert [one.state for one in study.trials] == ["complete"] * 3 + ["outside"]
    assert (study.best.value, sum(study.best.params.values())) == (9, pytest.approx(100, abs=1e-9))
    assert rows(cli("export", path).stdout)[2]["given.a"] == "100.02"
    assert "Added 0, 4 there already" in add(study, old)


@pytest.mark.parametrize("word", ["PENDING", "tbd", "-", "not measured", "#BUSY!", "#GETTING_DATA"])
def test_a_word_for_not_yet_leaves_a_row_out(path, word):
    study = made(path, "--var=heat=0:100")
    study.ask(2)
    assert f"line 3: value is {word!r}" in cli("tell", path, "-", input=f"id,value\n0,1\n1,{word}\n").stderr
    assert "Added 1, 1 with no value" in add(study, f"heat,value\n10,{word}\n20,41\n")
    assert [one.state for one in study.trials] == ["complete", "pending", "complete"]


@pytest.mark.parametrize("word", [">=90", "≥90%", "<LOD", "n.d.", "~5", "80-90", "no reaction"])
def test_a_censored_value_is_named_and_not_guessed(path, word):
    study = made(path, "--var=heat=0:100", "--objective=yield:max", "--limit=haze<=3")
    said = add(study, f"heat,yield,haze\n10,{word},\n20,41,{word}\n")
    assert f"line 2: yield {word!r} is no exact number" in said and f"line 3: haze {word!r}" in said
    assert [(one.outputs, one.notes) for one in study.trials] == [({"yield": 41}, {"haze": word})]


def test_a_heading_that_differs_is_suggested_and_mapped(path):
    study = made(path, "--var=heat=0:100", "--objective=yield:max", "--limit=haze<=3")
    old = "Heat (°C),yield,Yield (%),Haze [NTU]\n20,raw,41,2\n"
    assert '--column "heat=Heat (°C)"' in add(study, old, code=2)
    assert "no column 'T'" in add(study, old, "--column=heat=T", code=2)
    assert "did you mean 'heat'" in add(study, old, "--column=haet=Heat (°C)", code=2)
    flags = "--column=heat=heat (°C)", "--column=Yield=Yield (%)"
    assert '--column "haze=Haze [NTU]"' in add(study, old, *flags)
    assert "1 completed" in add(study, old, *flags, "--column=haze=Haze [NTU]")
    assert [one.outputs for one in study.trials] == [{"yield": 41, "haze": 2}]
    add(study, '{"T": 30, "Y": 50, "haze": 1}', "--column=heat=T", "--column=yield=Y")
    assert study.best.params == {"heat": 30}


EXPORTS = {
    "Optuna": ",number,value,params_rate,state\n0,0,0.5,1,COMPLETE\n1,1,0.1,2,PRUNED\n2,2,,3,FAIL\n"
    "3,3,,,FAIL\n4,4,,4,RUNNING\n",
    "Optuna's JSON": json.dumps(
        [
            {"number": 0, "value": value, "params": {"rate": rate}, "state": state}
            for value, rate, state in [(0.5, 1, "COMPLETE"), (0.1, 2, "PRUNED"), (None, 3, "FAIL")]
        ]
    ),
    "Ax": "trial_index,arm_name,trial_status,loss,rate\n0,0_0,COMPLETED,0.5,1\n1,1_0,EARLY_STOPPED,0.1,2\n"
    "2,2_0,FAILED,,3\n3,3_0,ABANDONED,0.01,4\n",
    "Optuna Dashboard": "Number,State,Value,Param rate\n0,COMPLETE,0.5,1\n1,PRUNED,0.1,2\n2,FAIL,,3\n",
    "Optuna, in another letter case": "NUMBER,VALUE,PARAMS_RATE,STATE\n0,0.5,1,complete\n1,0.1,2,Pruned\n"
    "2,,3,fail\n",
    "Dakota": "%eval_id interface   rate   obj_fn \n1   NO_ID   1   0.5 \n"
    "2   NO_ID   2   nan \n3\tNO_ID 3 NaN\n",
}


@pytest.mark.parametrize("tool", EXPORTS)
def test_only_the_complete_trials_of_an_export_have_values(path, tool):
    study = made(path, "--var=rate=0:5", "--objective=loss")
    add(study, EXPORTS[tool])
    assert [(one.params["rate"], one.value) for one in study.trials] == [(1, 0.5), (2, None), (3, None)]


def test_dakotas_constraints_count_and_a_short_row_is_refused(path):
    study, header = made(path, "--var=w=0:5"), "%eval_id interface w obj_fn nln_ineq_con_1\n"
    assert "line 2: the row has 4 cells" in add(study, header + "1 NO_ID 7 0.2\n", code=2)
    add(study, header + "1 NO_ID 1 7 0.2\n2 NO_ID 2 9 -1\n")
    assert study.best.value == 9


def test_dakotas_residuals_give_the_value_and_its_equalities_are_named(path):
    study = made(path, "--var=w=0:5")
    header = "%eval_id interface w least_sq_term_1 least_sq_term_2 nln_eq_con_1\n"
    assert "line 2: a least_sq_term must be a number" in add(study, header + "1 NO_ID 1 3 x 0.5\n", code=2)
    assert "the equality nln_eq_con_1 is only a note" in add(study, header + "1 NO_ID 1 3 -4 0.5\n")
    assert (study.best.value, study.best.outputs["residuals"]) == (25, [3, -4])


def test_a_real_optuna_study_comes_in_as_it_is(path):
    optuna = pytest.importorskip("optuna")

    def objective(trial):
        x = trial.suggest_float("x", 0, 1)
        dose = trial.suggest_int("dose", 1, 5) if trial.suggest_categorical("salt", [True, False]) else 0
        trial.set_user_attr("haze", 3 * x)
        trial.set_constraint("sag", x - 0.5)
        return x, dose

    old = optuna.create_study(directions=["minimize"] * 2, sampler=optuna.samplers.RandomSampler(1))
    old.optimize(objective, 6)
    flags = "--var=x=0:1 --var=salt=true,false --var=dose=1:5:int --objective=a --objective=b --limit=haze<=9"
    study = made(path, *flags.split(), "--when=dose: salt == true")
    add(study, old.trials_dataframe().to_csv())
    assert [(one.params, one.values, one.constraints, one.outputs["haze"]) for one in study.trials] == [
        ({"dose": None} | one.params, tuple(one.values), (one.constraints["sag"],), one.user_attrs["haze"])
        for one in old.trials
    ]


@pytest.mark.skipif("SWARMKIT_LAB_TABLES_DIR" not in os.environ, reason="needs the lab tables")
def test_every_row_of_a_real_table_of_mixtures_counts(path):
    names = ["P3HT", "D1", "D2", "D6", "D8"]
    flags = [f"--var={name}=0:100" for name in names]
    study = made(path, *flags, f"--require={'+'.join(names)}==100", "--objective=conductivity:max", "--noisy")
    columns = [f"--column={name}={name} content (%)" for name in names]
    table = Path(os.environ["SWARMKIT_LAB_TABLES_DIR"], "P3HT_dataset.csv")
    cli("add", path, table, *columns, "--column=conductivity=Conductivity (measured) (S/cm)")
    assert [one.state for one in study.trials] == ["complete"] * 233


def test_one_message_has_the_flags_for_all_headings(path):
    study = made(path, "--var=heat=0:100", "--var=stir=0:900", "--objective=yield:max", "--limit=haze<=3")
    old = "Sample ID,Heat (°C),Stir (rpm),Yield (%),Haze [NTU]\nA,20,300,41,2\n"
    flags = shlex.split(add(study, old, code=2).partition(" give ")[2])
    add(study, old, *flags)
    (trial,) = study.trials
    assert (trial.params, trial.outputs) == ({"heat": 20, "stir": 300}, {"yield": 41, "haze": 2})


def test_one_message_names_the_first_ten_bad_rows(path):
    study = made(path, "--var=heat=0:100")
    said = add(study, "heat,value\n1,2\n" + "".join(f"{heat},5 kg\n" for heat in range(12)), code=2)
    assert [f"line {line}:" in said for line in range(2, 14)] == [False, *[True] * 10, False]
    assert not study.trials


def test_an_option_may_be_spaced_otherwise_and_a_misspelt_one_is_suggested(path):
    study = made(path, "--var=soap=Tween 80,SDS", "--var=mesh=1 2,3 4")
    said = add(study, "soap,mesh,value\nTween80.,1 2,1\nTwen 80,1 2,2\nSDS,12,3\n")
    assert [one.state for one in study.trials] == ["complete", "outside", "outside"]
    assert "did you mean 'Tween 80'" in said and "swarmkit cancel" in said


def test_a_mistyped_output_and_a_spoilt_run_are_refused_with_the_way_out(path):
    study = made(path, "--var=heat=0:100", "--limit=viscosity<=9")
    study.ask(2)
    assert "did you mean 'viscosity'" in cli("tell", path, "--id=0", "value=1", "viscosty=8", code=2).stderr
    assert "swarmkit cancel" in cli("tell", path, "-", input="id,value\n1,spilled\n", code=2).stderr
    cli("tell", path, "--id=0", "value=1", "viscosity=8", "viscosity2=7")
    assert [one.outputs for one in study.trials] == [{"value": 1, "viscosity": 8, "viscosity2": 7}, {}]
