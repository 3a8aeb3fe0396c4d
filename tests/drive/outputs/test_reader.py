import contextlib
import math
import random
import re

import pytest

import swarmkit as sk
from swarmkit.core.goal import Goal
from swarmkit.drive.outputs.logs import error_line
from swarmkit.drive.outputs.matches import AmbiguousResult, whole_number
from swarmkit.drive.outputs.reader import OutputReader


def read(folder, output, pattern=None, objectives=("value",)):
    (folder / "stdout.txt").write_bytes(output if isinstance(output, bytes) else output.encode())
    result = OutputReader(pattern, goal=Goal(dict.fromkeys(objectives, "min"))).read(folder)
    if result.error:
        raise sk.InputError(result.error)
    return *result.values, result.violation


@pytest.mark.parametrize(
    ("output", "value", "violation"),
    [
        ("step 1\n2\n  -1.5e-3 \r\n\r\n", -0.0015, 0),
        ("  1.5D+03\n", 1500, 0),
        ("0.15-101", 0.15e-101, 0),
        ("50%\r\x1b[32m7\x1b[0m", 7, 0),
        (b"\xff\x00\x81 noise\n7", 7, 0),
        ("7\r\n".encode("utf-16"), 7, 0),
        ("-Infinity", -math.inf, 0),
        ('log\n{"value": 2, "violation": 0.5}', 2, 0.5),
        ('log\n{\n "value": 2,\n "constraints": {\n  "a": -1,\n  "b": 3\n }\n}', 2, 3),
    ],
)
def test_the_result_is_the_last_line(tmp_path, output, value, violation):
    assert read(tmp_path, output) == (value, violation)


def test_the_end_of_a_long_output_is_read(tmp_path):
    assert read(tmp_path, b"iteration\n" * 2_000_000 + b"7\n") == (7, 0)


def test_a_pattern_gives_its_last_match_with_named_groups(tmp_path):
    pattern = r"f=(?P<value>\S+) g=(?P<violation>\S+) (?P<mesh>\w+)"
    assert read(tmp_path, "f=9 g=0 coarse\nf=1D0 g=2 fine\nbye", pattern) == (1, 2)
    assert OutputReader(pattern).read(tmp_path).outputs["notes"] == {"mesh": "fine"}


@pytest.mark.parametrize(
    "output", ["", "12 345", "2,5", "f = 3", "NaN", '{"cost": 1}', '{"value": "x"}', "}"]
)
def test_output_in_doubt_is_not_guessed_at(tmp_path, output):
    with pytest.raises(sk.InputError):
        read(tmp_path, output)


@pytest.mark.parametrize(
    ("output", "pattern", "value"),
    [
        ("MASS = 1.0D+03", r"MASS = ([-+.\dE]+)", 1000),
        ("m = 1.5e-05 kg", r"m = ([\d.]+)", 1.5e-5),
        ("m = 1.5e-05 kg", r"m = ([\d.e]+)", 1.5e-5),
        ("m = 1.5e-12 kg", r"m = (.{6})", 1.5e-12),
        ("m = 0.15-101", r"m = ([\d.]+)", 0.15e-101),
        ("m = 12.000 kg", r"m = (\d+)", 12),
        ("m = 12.500E+02", r"m = (\d+\.\d)", 1250),
        ("m = −2.5", r"m = (\S+)", -2.5),
        ("The mass is 12.", r"is (\d+)", 12),
        ("mass.....12.5", r"(\d+\.\d+)", 12.5),
        ("1.2345-2.3456", r"^(\d\.\d+)", 1.2345),
        ("1.5,2.25", r"^([\d.]+)", 1.5),
        ("7,25", r"^7,(\d+)", 25),
        ("7,25", r"^(\d+),", 7),
        ("2.5eV", r"([\d.]+)", 2.5),
        ("E = -3.5", r"E = -(\S+)", 3.5),
        ("run-3.5", r"(\d\.\d)", 3.5),
        ("1.0E+03  2.5E+03", r"(\S+)$", 2500),
        ("1.0E+03-2.5E+03", r"(-\S+)$", -2500),
    ],
)
def test_a_match_is_read_with_the_whole_of_its_number(tmp_path, output, pattern, value):
    assert read(tmp_path, output, pattern) == (value, 0)


@pytest.mark.parametrize(
    ("output", "pattern"),
    [
        ("m = 12.5", r"m = (\d+)"),
        ("m = 12.05", r"m = (\d+)"),
        ("m = 120", r"m = (\d\d)"),
        ("m = 1.000,5", r"m = (\d+)"),
        ("m = 1.#INF", r"m = ([\d.]+)"),
        ("m = 0.15E 03", r"m = ([\d.]+)"),
        ("m = 1.5 E+03", r"m = (\S+)"),
        ("m = 2.5\nm = -1.5", r"m = ([\d.]+)"),
        ("step 9 m = 0.25 kg\nstep 10 m = 1e-05 kg", r"step \d+ m = (\d+\.\d+) kg"),
        ("m = 12.57", r"m = (\d+\.\d)"),
        ("m = 12,5", r"m = ([\d.]+)"),
        ("m = 1,234.5", r"m = ([\d.]+)"),
        ("m = 1.234,5", r"m = ([\d.]+)"),
        ("m = 1'234.5", r"m = ([\d.]+)"),
        ("m = 1,234.5 kg", r"([\d.]+) kg"),
        ("m = 1.5e-3 kg", r"([\d.]+) kg"),
        ("m = 1.5e-3 kg", r"(-?[\d.]+) kg"),
        ("m = -1.5", r"m\D*(\d+\.\d+)"),
        ("m = 12.5", r"m.*(\d\.\d+)"),
        ("m = .5", r"(\d+)"),
        ("m = 1.5 x 10^3", r"m = (\S+)"),
        ("m = 1.5E+", r"m = ([\d.]+)"),
        ("m = 3/4", r"m = (\d+)"),
    ],
)
def test_a_part_of_a_number_is_never_a_result(tmp_path, output, pattern):
    with pytest.raises(AmbiguousResult):
        read(tmp_path, output, pattern)


@pytest.mark.parametrize("last", ["NaN", "-inf", "*******"])
def test_an_earlier_iteration_does_not_stand_in_for_a_run_that_diverged(tmp_path, last):
    with pytest.raises(sk.InputError, match="last result is no number"):
        read(tmp_path, f"m =   2.5 kg\nm = {last} kg", r"m =\s+([-\d.]+) kg")


@pytest.mark.parametrize("later", ["m1 = 5.5 lb", "sum1 = -3 kg", "m2 = 3 kg", "m1 = see above"])
def test_later_lines_about_something_else_do_not_matter(tmp_path, later):
    assert read(tmp_path, f"m1 = 2.5 kg\n{later}", r"^m1 = ([\d.]+) kg") == (2.5, 0)


def test_whatever_a_careless_pattern_catches_is_the_printed_number_or_an_error():
    rng, read_right = random.Random(1), 0
    groups = [
        r"\d+",
        r"\d",
        r"[\d.]+",
        r"-?[\d.]+",
        r"\d+\.\d+",
        r"\d+\.\d{2}",
        r"[-+.\dE]+",
        r"\S+",
        r"\S{4}",
        r"\w+",
        r"\d*\.?\d+",
        r"[\d.,]+",
        r"\d+\.",
    ]
    for _ in range(5000):
        number = rng.choice([-1, 1]) * 10 ** rng.uniform(-12, 12)
        plain = format(number, form := rng.choice(["", ".3f", ".4E", ".2e", ",.2f", ".0f", "#.0E", "g"]))
        marks = rng.choice([("E", "E"), ("E", "D"), (",.", ".,") if "f" in form else ("e", "E")])
        before, after = rng.choice(["m = ", "m=", "m ("]), rng.choice([" kg", "", "kg", ")", ", ok", "."])
        lead, end = (
            rng.choice(["", re.escape(before), r"m\D*", "m.*"]),
            rng.choice(["", re.escape(after), "$"]),
        )
        text = before + plain.translate(str.maketrans(*marks)) + after
        for match in re.finditer(f"{lead}({rng.choice(groups)}){end}", text):
            with contextlib.suppress(sk.SwarmkitError):
                assert whole_number(match, 1, "it") == float(plain.replace(",", "")), (text, match)
                read_right += 1
    assert read_right > 500


def test_a_line_that_the_limit_cuts_is_not_read(tmp_path):
    with pytest.raises(sk.InputError):
        read(tmp_path, b"12345" + b" " * (16 * 2**20 - 2))


@pytest.mark.parametrize(
    ("output", "pattern"),
    [
        ("1.5 -2", None),
        ("[1.5, -2]", None),
        ('{"Gain": -2, "mass": 1.5}', None),
        ('{"values": [1.5, -2]}', None),
        ('{"value": {"gain": -2, "mass": 1.5}}', None),
        ("gain -2 mass 1.5", r"gain (?P<gain>\S+) mass (?P<mass>\S+)"),
        ("m 1.5 g -2", r"m (\S+) g (\S+)"),
    ],
)
def test_several_objectives_are_read_in_their_order(tmp_path, output, pattern):
    assert read(tmp_path, output, pattern, ["mass", "gain"]) == (1.5, -2, 0)


@pytest.mark.parametrize("output", ["1.5", "1 2 3", "1,5 2,5", '{"mass": 1}', '{"value": 1}', "1 nan"])
def test_several_objectives_need_a_number_each(tmp_path, output):
    with pytest.raises(sk.InputError):
        read(tmp_path, output, None, ["mass", "gain"])


def test_constraints_stay_separate_and_may_stand_in_for_a_value(tmp_path):
    pattern = r"f (\S+) s (?P<constraint_sag>\S+) t (?P<constraint_heat>\S+)"
    assert read(tmp_path, "f 1 s -2 t 3", pattern) == (1, 3)
    outputs = OutputReader(pattern).read(tmp_path).outputs
    assert (outputs["constraints.sag"], outputs["constraints.heat"]) == (-2, 3)
    value, violation = read(tmp_path, '{"value": null, "constraints": [0.5, -1]}')
    assert math.isnan(value) and violation == 0.5


@pytest.mark.parametrize(
    ("stdout", "stderr", "line"),
    [
        (
            "",
            "Error: no include file m.lib\n  at line 2\nNote: no simulations run",
            "Error: no include file m.lib",
        ),
        (
            "error = 1e-3\n *** FATAL: singular matrix\nbye",
            "warning: no error log",
            "*** FATAL: singular matrix",
        ),
        ("", 'Traceback (most recent call last):\n  File "error.py"\nKeyError: 3\n', "KeyError: 3"),
        ("0 errors", "one\ntwo", "two"),
    ],
)
def test_the_error_shown_is_the_line_that_names_the_cause(tmp_path, stdout, stderr, line):
    (tmp_path / "stdout.txt").write_text(stdout)
    (tmp_path / "stderr.txt").write_text(stderr)
    assert error_line(tmp_path, or_last=True) == line
