"""The readers of text, numbers and tables, their limits, and what random input does to them."""

import contextlib
import math
import random
import shutil
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st
from study.helpers import cli

import swarmkit as sk
from swarmkit.drive.outputs.reader import OutputReader
from swarmkit.io.delimited import sheet_text
from swarmkit.io.numbers import plain_number, readings
from swarmkit.io.tables import read_sheet
from swarmkit.io.text import decode
from swarmkit.study.formats.cells import shows
from swarmkit.study.formats.export import columns_of
from swarmkit.study.formats.results_file import ReadOptions, read_results
from swarmkit.study.formats.space_file import read_space
from swarmkit.study.formats.space_flags import parse_point, parse_variables


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_text_is_decoded_with_plain_line_ends(encoding):
    assert decode("Zoë – 5 €\r\nb\rc".encode(encoding), "file") == "Zoë – 5 €\nb\nc"


def test_a_stray_byte_does_not_garble_utf_8():
    assert decode("Zoë, café, ".encode() + b"20 \xb0C", "file") == "Zoë, café, 20 °C"


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("2,5", 2.5),
        ("1.250", 1.25),
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1'234.5", 1234.5),
        ("12,34,567.5", 1234567.5),
        ("−１.５", -1.5),
        ("(2.5)", -2.5),
        ("1.5D+03", 1500),
        ("12,5 %", 0.125),
        ("-Infinity", -math.inf),
        *((text, None) for text in ("1,250", "", "-", "10²", "1_000", "0x10", "1.2.3", "2024-01-02", "3 kg")),
    ],
)
def test_numbers_are_read_in_any_locale_or_not_at_all(text, number):
    assert plain_number(text) == number


@given(st.floats(allow_nan=False))
def test_no_digit_of_a_number_is_lost(number):
    assert readings(repr(number))["."] == readings(repr(number).replace(".", ","))[","] == number


@given(st.floats(-1e12, 1e12), st.sampled_from([".0f", ".2f", ",.3f", ".2E", ".6g", ".15g"]), st.booleans())
def test_a_rounded_cell_still_shows_its_value(value, form, with_comma):
    cell = format(value, form).translate(str.maketrans(",.", ".,") if with_comma else {})
    assert shows(cell, value, sk.Real(-1e12, 1e12))


@pytest.mark.parametrize(
    ("cell", "value", "step", "is_shown"),
    [
        ("81", 80.95, None, True),
        ("80", 80.95, None, False),
        ("0.3", 0.25, 0.05, False),
        ("25%", 0.25, 0.05, True),
        ("0.33", 1 / 3, 1 / 3, True),
    ],
)
def test_another_setting_is_not_taken_for_a_rounded_one(cell, value, step, is_shown):
    assert shows(cell, value, sk.Real(0, 100, step=step)) == is_shown


@given(st.text("=+-@'\",;\t\n aé1", min_size=1).map(str.strip).filter(bool), st.sampled_from(".,"))
def test_text_comes_back_from_a_sheet(tmp_path_factory, text, decimal):
    file = tmp_path_factory.getbasetemp() / "notes.csv"
    file.write_bytes(sheet_text(["id", "note"], [[1, text]], decimal).encode())
    sheet = read_sheet(file, ["id", "note"])
    assert sheet.rows[0].cells == {"id": "1", "note": text}


PIECES = [
    *"\"',;:\t\n\r\0[]{}=#.-+e09é\ud800",
    *(
        "nan",
        "inf",
        "1e999",
        "9" * 5000,
        "null",
        "true",
        "[]",
        "{}",
        '""',
        "id",
        "value",
        "\\ud800",
        "1979-05-27",
    ),
]


def mutants(sample, count):
    chance = random.Random(sample)
    for _ in range(count):
        text = sample
        for _ in range(chance.randint(1, 3)):
            start = chance.randrange(len(text) + 1)
            text = text[:start] + chance.choice(PIECES) + text[start + chance.choice([0, 0, 1, 1, 3, 9]) :]
        yield text


def as_bytes(text):
    return text.encode(errors="surrogatepass")


@pytest.mark.parametrize(
    "sample",
    [
        "id,x,pick,value,violation,note\n0,0.5,7,1.5,0,a\n1,,,#N/A,,b\n",
        '[{"id": 0, "params": {"x": 0.5, "pick": 7}, "value": 1, "constraints": [1], "note": "a"}]',
    ],
    ids=["csv", "json"],
)
def test_mutated_results_are_told_or_change_nothing(path, sample):
    space = {"x": (0, 1), "pick": sk.Choice([7, "b"])}
    asked = sk.Study.create(path.with_name("asked.db"), space, "ssa", max_evaluations=9, x0=[0.5, 0])
    asked.ask(2)
    codes = set()
    for text in mutants(sample, 60):
        shutil.copy(asked.path, path)
        codes.add(code := cli("tell", path, "-", input=as_bytes(text), code=None).exit_code)
        if code:
            assert path.read_bytes() == asked.path.read_bytes()
        else:
            cli("export", path, "--json")
    assert codes == {0, 2}


def from_file(read):
    def write_and_read(text, folder):
        (folder / "stdout.txt").write_bytes(as_bytes(text))
        return read(folder / "stdout.txt")

    return write_and_read


@pytest.mark.filterwarnings("ignore::UnicodeWarning")
@pytest.mark.parametrize(
    ("sample", "read"),
    [
        (
            'x0 = { a = 1, b = 2, c = "u" }\n[variables]\na = [0, 1]\n'
            'b = { low = 1, high = 9, type = "int" }\nc = { options = ["u", 2] }\n',
            from_file(read_space),
        ),
        (
            'step 1\n{"value": 1.5, "constraints": [1]}\n',
            from_file(lambda file: OutputReader().read(file.parent)),
        ),
        ("x=1e-3:10:log", lambda text, _: parse_variables([text])),
        ("x=1,b,2.5", lambda text, _: parse_variables([text])),
        ("x=0.5,y=1", lambda text, _: parse_point(text, sk.Space({"x": (0, 1), "y": sk.Choice([1, "a"])}))),
    ],
    ids=["space", "output", "range", "choice", "point"],
)
def test_mutated_input_gives_a_result_or_our_error(tmp_path, sample, read):
    accepted = 0
    for text in mutants(sample, 400):
        with contextlib.suppress(sk.InputError):
            read(text, tmp_path)
            accepted += 1
    assert 0 < accepted < 400


PAST_THE_LIMITS = """
import pathlib, resource
import swarmkit as sk
from swarmkit.study.formats.results_file import read_results
from swarmkit.study.formats.space_file import read_space
from swarmkit.study.formats.export import columns_of
import psutil

columns = columns_of(sk.Optimizer([(0, 1)], "random", max_evaluations=1))
room = psutil.Process().memory_info().vms + 500 * 2**20
resource.setrlimit(resource.RLIMIT_AS, (room, room))
resource.setrlimit(resource.RLIMIT_CPU, (20, 20))


def refuse(read, text):
    file = pathlib.Path("/dev/zero" if text is None else "input")
    if text is not None:
        file.write_text(text)
    try:
        read(file)
    except sk.InputError as error:
        print(error)


for text in (None, "id,value\\n" + "0,1\\n" * 10**6, "," * 10**6, "id,value\\n" + "," * 11 * 10**6,
             "[" * 10**6, "[" + "0," * 3 * 10**6):
    refuse(lambda file: read_results(file, columns), text)
for text in (None, "x = " + "[" * 10**6, "a." * 10**6 + "a = 1"):
    refuse(read_space, text)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on memory")
def test_input_past_a_limit_is_refused_under_a_cap_on_memory_and_time(tmp_path):
    refusals = subprocess.check_output([sys.executable, "-c", PAST_THE_LIMITS], cwd=tmp_path, text=True)
    assert ["than the limit" in line for line in refusals.splitlines()] == [True] * 9


@pytest.mark.parametrize(
    ("cell", "value", "low", "high", "is_shown"),
    [
        ("1", 0.62, 0, 1, False),
        ("1550", 1549.2, 1549, 1551, False),
        ("1550.0", 1549.2, 1549, 1551, False),
        ("25", 2.5, 0, 100, False),
        ("1549.2", 1549.2381, 1549, 1551, True),
        ("0,01", 0.0051, 0, 0.01, True),
        ("62%", 0.6213, 0, 1, True),
    ],
)
def test_a_round_number_in_a_narrow_range_is_another_setting(cell, value, low, high, is_shown):
    assert shows(cell, value, sk.Real(low, high)) == is_shown


def test_rows_of_statistics_are_not_added_as_results(tmp_path):
    rows = "who,x,value\nAnn,1,5\nMax,3,7\nMean (n=2),2,6\nMax,3,7\nMin,1,5\n"
    (tmp_path / "old.csv").write_text(rows)
    columns = columns_of(sk.Optimizer({"x": (0, 9)}, "random", max_evaluations=5))
    entries, remarks = read_results(tmp_path / "old.csv", columns, "add")
    assert ([one.outputs["value"] for one in entries], len(remarks)) == ([5, 7], 3)


def test_a_decimal_comma_does_not_slip_into_the_remark(tmp_path):
    columns = columns_of(sk.Optimizer({"x": (0, 9)}, "random", max_evaluations=5))
    (tmp_path / "day.csv").write_text("id,value,plate,remark\n0,12,5,\n")
    assert read_results(tmp_path / "day.csv", columns)[0][0].outputs == {"value": 12}
    (tmp_path / "day.csv").write_text("id,value,remark\n0,12,5\n")
    with pytest.raises(sk.InputError, match="decimal comma"):
        read_results(tmp_path / "day.csv", columns)
    assert read_results(tmp_path / "day.csv", columns, reading=ReadOptions("."))[0][0].outputs == {
        "value": 12
    }
    (tmp_path / "day.csv").write_text("id,value,remark\n0,12,5\n1,3.5,6\n")
    assert read_results(tmp_path / "day.csv", columns)[0][0].outputs == {"value": 12}
