"""Results as people and spreadsheets save them."""

import csv
import json
import shutil

import pytest
from study.helpers import cli

import swarmkit as sk

SPACE = {"x": (-5, 5), "n": sk.Integer(1, 9000), "metal": sk.Choice(["steel", "étain"])}
STARTS = [{"x": 1.23456789, "n": 1200, "metal": "étain"}, {"x": -0.04, "n": 7, "metal": "steel"}]
CLEAN = "id,x,n,metal,value\n0,1.23456789,1200,étain,1234.5\n1,-0.04,7,steel,-0.25\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture(scope="module")
def asked(tmp_path_factory):
    path = tmp_path_factory.mktemp("asked") / "study.db"
    sk.Study.create(path, SPACE, "ssa", max_evaluations=9, seed=1, x0=STARTS).ask(2)
    return path


@pytest.fixture
def tell(asked, path):
    shutil.copy(asked, path)

    def tell(content, *flags, code=0):
        file = path.with_name("results")
        file.write_bytes(content if isinstance(content, bytes) else content.encode())
        result = cli("tell", path, file, *flags, code=code)
        if code:
            assert path.read_bytes() == asked.read_bytes()
            return result.stderr
        return sk.Study.open(path).trials

    return tell


FORMS = {
    "clean": CLEAN,
    "Excel's UTF-8": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "Excel's Unicode text": CLEAN.replace(",", "\t").encode("utf-16"),
    "old Mac": CLEAN.replace("\n", "\r"),
    "German Windows": GERMAN.encode("cp1252"),
    "thousands": "sep=;\n" + GERMAN.replace("1234,5", "1.234,50").replace("1200", "1.200"),
    "French": GERMAN.replace("1234,5", "1\u202f234,5").replace("-", "−"),
    "quoted commas": 'id,value\n0,"1234,5"\n1,"-0,25"\n',
    "one cell a row": "".join(f'"{line}"\n' for line in CLEAN.splitlines()),
    "rounded": CLEAN.replace("1.23456789", "1.23").replace("-0.04", "-0.0").replace("1200", "1.2E+03"),
    "title and gaps": "Monday's runs\n\n Value , ID ,\n(0.25),1.0,\n,,\n1.2345E+03,0,\n",
    "units": CLEAN.replace("value\n", "value\n,mm,,,kg\n"),
    "a total": CLEAN + "Total:,,,,1234.25\n,,,Mean,617.125\n",
    "remarks that look like totals": "remark,id,value\nmean,0.0,1234.5\ntotal,1.0,-0.25\n",
    "numbers as remarks": "id,value,note\n0,1234.5,7\n1,-0.25,8\n",
    "joined files": "id,value\n0,1234.5\nid,value\n1,-.25\n0,1234.5",
    "JSON": json.dumps([{"id": 0, "params": STARTS[0], "value": 1234.5}, {"ID": "1", "Value": "-0.25"}]),
    "JSON Lines": '// Monday\n{"id": 0, "value": 1234.5}\n{"id": 1, "value": -0.25}\n',
    "fenced": '```json\n[{"id": 0, "value": 1234.5}, {"id": 1, "value": -0.25}]\n```\n',
}


@pytest.mark.parametrize("form", FORMS)
def test_every_ordinary_form_gives_the_same_results(tell, form):
    assert [trial.value for trial in tell(FORMS[form])] == [1234.5, -0.25]


@pytest.mark.parametrize("cell", ["nan", "NaN", "Failed", "#DIV/0!", "#N/A", "#WERT!", "#¡VALOR!", "Err:502"])
def test_a_failure_is_told_and_an_empty_value_stays_pending(tell, cell):
    assert [trial.state for trial in tell(f"id,value\n0,{cell}\n1,\n")] == ["failed", "pending"]


def test_violations_and_other_columns_are_kept(tell):
    first, second = tell('id,value,violation,Who\n0,1,0.5,"Zoë, twice"\n1,2,,\n')
    assert (first.violation, first.notes, second.violation, second.notes) == (
        0.5,
        {"Who": "Zoë, twice"},
        0,
        {},
    )


def test_json_constraints_add_up_to_the_violation(tell):
    first, second = tell('[{"id": 0, "value": 1, "constraints": [-4, 1, 0.5]}, {"id": 1, "value": null}]')
    assert (first.violation, first.notes, second.state) == (1.5, {"constraints": [-4, 1, 0.5]}, "failed")


def test_a_number_in_doubt_needs_the_decimal_mark(tell):
    assert "could be 1.25 or 1250" in tell("id;value\n0;1,250\n", code=2)
    assert tell("id;value\n0;1,250\n", "--decimal", ",")[0].value == 1.25


def test_a_long_note_comes_back(tell):
    assert tell(f"id,value,log\n0,1,{'x' * 140_000}\n")[0].notes == {"log": "x" * 140_000}
    assert csv.field_size_limit() < 140_000


def test_text_in_a_doubtful_code_page_gets_a_warning_and_its_numbers_count(tell):
    with pytest.warns(UnicodeWarning, match="--encoding cp1251"):
        assert tell("Опыты\nid,value\n0,1\n".encode("cp1251"))[0].value == 1


def test_a_violation_that_sums_up_the_constraints_counts_once(tell):
    first, second = tell("id,value,violation,constraints.sag\n0,1,0.5,0.5\n1,1,2,0.5\n")
    assert (first.violation, second.violation) == (0.5, 2.5)


def test_a_programs_own_state_is_a_note_and_makes_no_export(tell):
    notes = {"state": "converged", "iteration": 37, "notes": "fine", "asked_at": 1, "told_at": 2}
    tell(json.dumps({"id": 1, "value": 1} | notes))
    first, second = tell("id,value,violation,state,iteration\n0,1,0,converged,37\n")
    assert (first.notes, second.notes) == ({"state": "converged", "iteration": "37"}, notes)


def test_a_json_note_may_differ_from_a_variable_only_in_letter_case(tell):
    assert tell('{"id": 0, "value": 1, "N": 5}')[0].notes == {"N": 5}


def test_a_constraint_without_a_value_is_kept_but_a_forms_default_is_not(tell):
    first, second = tell('[{"id": 0, "value": "", "violation": 0}, {"id": 1, "constraints": [-2]}]')
    assert (first.state, second.state, second.constraints) == ("pending", "pending", (-2,))


@pytest.mark.parametrize("levels", ["2,", ",2", "2,2", "2"])
def test_a_program_may_append_a_column_that_the_sheet_has(tell, levels):
    tell("id,value,constraints.sag\n0,1,-1\n")
    assert tell(f"id,value,constraints.sag,constraints.sag\n1,1,{levels}\n")[1].constraints == (2,)


def test_another_code_page_can_be_named(tell):
    assert tell("id,value,note\n0,1,温度\n".encode("gbk"), "--encoding", "gbk")[0].notes == {"note": "温度"}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("-0.04", "3.3"), "line 3: id 1 has x = -0.04, not '3.3'"),
        (CLEAN.replace(",7,", ",8,"), "line 3: id 1 has n = 7"),
        (CLEAN.replace("steel", "étain"), "line 3: id 1 has metal = 'steel'"),
        (CLEAN.replace("-0.25", "12 kg"), "line 3: value must be a plain number"),
        (CLEAN.replace("-0.25", "#####"), "line 3: value must be a plain number"),
        (CLEAN.replace("-0.25", "25%"), "line 3: value '25%' is ambiguous beside '1234.5'"),
        ("id,value\n0,1.2%\n1,0.8\n", "value '1.2%' is ambiguous beside '0.8'"),
        ("id,value,constraints.sag\n0,1,\n", "line 2: 'constraints.sag' is empty"),
        (CLEAN.replace("-0.25", "0,25"), "line 3: the row has more cells"),
        (CLEAN.replace("\n1,", "\n2,"), "line 3: there is no id 2"),
        (CLEAN.replace("\n1,", "\n,"), "line 3: id must be a whole number"),
        (CLEAN.replace("steel", '"steel'), "line 3: a quoted cell is not closed"),
        ("id,value\n0,1\n0,2\n", "line 3: id 0 was already told"),
        ("id,value,violation\n0,1,0\n1,1,-2\n", "line 3: a violation must be 0 or more"),
        ("id,value,Value\n0,1,2\n", "two columns"),
        ("id,result\n0,1\n", "no column 'value'"),
        ("", "is empty"),
        (b"PK\x03\x04\x14\0\x06\0\x08" + bytes(range(256)), "save it as CSV"),
        ('[{"id": 0, "value": 1}, {"id": 1, "value": true}]', "entry 2: value must be a number"),
        ('[{"id": 0, "value": 1, "value": 2}]', "given twice"),
        ('[{"id": 0, "value": 1, "params": {"x": 4}}]', "entry 1: id 0 has x"),
        ('{"0": 1.5}', "expected an object"),
        ('[{"id": 0, "value": 1}', "not valid JSON"),
    ],
)
def test_one_bad_row_refuses_the_file_and_changes_nothing(tell, content, message):
    assert message in tell(content, code=2)
