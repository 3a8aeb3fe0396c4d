import json
import math
import sys
from pathlib import Path

import pytest
from study.helpers import cli

import swarmkit as sk
from swarmkit.drive.output import OutputReader

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the programs are POSIX tools")


def test_a_driven_study_is_the_run_in_memory(make):
    study = make(20)
    summary = json.loads(cli("drive", "study.db", "--workers", 3, "--json", "--", "echo", "{x}").stdout)
    memory, asked = sk.Optimizer(study.space, study.strategy, max_evaluations=20, seed=1), []
    while not memory.done:
        batch = memory.ask()
        memory.tell(batch, batch.x[:, 0])
        asked += list(batch.x[:, 0])
    assert [trial.value for trial in study.trials] == asked
    assert (summary["done"], summary["best"]["value"]) == (True, memory.best.value)
    assert Path("study.db.runs/19/stdout.txt").read_text() == f"{asked[19]}\n"
    assert sorted(path.name for path in Path().iterdir()) == ["study.db", "study.db.runs"]
    cli("drive", "study.db", "--", "false")  # nothing is left to run


def test_arguments_and_standard_input_reach_a_script_beside_the_study_as_they_are(make):
    text = "$(touch gotcha); {x} *"
    space = {"x": (0, 1), "n": sk.Integer(1, 9), "text": sk.Choice([text])}
    study = make(1, space, x0={"x": 0.125, "n": 3, "text": text})
    Path("sim.py").write_text(
        "import json, os, sys\n"
        "seen = dict(argv=sys.argv[1:], stdin=json.load(sys.stdin), cwd=os.getcwd())\n"
        "print(json.dumps(seen | {'value': 1, 'id': os.environ['SWARMKIT_ID']}, indent=2))"
    )
    arguments = ["--x={x}", "{x:.1e}", "{n:03d}", "{text}", "run{id}", "{here}/data", "{a: 1}"]
    cli("drive", "study.db", "--folders", "out", "--", sys.executable, "sim.py", *arguments)
    assert study.trials[0].notes == {
        "argv": ["--x=0.125", "1.2e-01", "003", text, "run0", f"{Path.cwd()}/data", "{a: 1}"],
        "stdin": {"id": 0, "params": {"x": 0.125, "n": 3, "text": text}},
        "cwd": str(Path.cwd() / "out" / "0"),
        "id": "0",
        "folder": "0",
    }


def test_a_template_is_filled_in_and_a_file_is_read_with_a_pattern(make):
    study = make(1, x0=[2.5])
    Path("deck.in.template").write_bytes(b"20 \xb0C {2*r}\r\ncost = {x}\r\n")
    flags = "--template", "deck.in.template", "--result", "deck.out", "--pattern", r"cost = (\S+)"
    cli("drive", "study.db", *flags, "--", "cp", "deck.in", "deck.out")
    assert Path("study.db.runs/0/deck.in").read_bytes() == b"20 \xb0C {2*r}\r\ncost = 2.5\r\n"
    assert study.best.value == 2.5


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "name the program"),
        (["--", "no-such-program"], "there is no program"),
        (["--", "echo {x}"], "leave out the quotes"),
        (["--", "study.db"], "interpreter"),
        (["--", "echo", "{y}"], "{y} is not a variable"),
        (["--", "echo", "{x:d}"], "does not suit"),
        (["--pattern", "(", "--", "true"], "not a regular expression"),
        (["--result", "../out", "--", "true"], "own folder"),
        (["--template", "absent", "--", "true"], "cannot read absent"),
        (["--timeout", 0, "--", "true"], "--timeout"),
        (["--workers", 0, "--", "true"], "--workers"),
    ],
)
def test_a_mistake_is_found_before_anything_is_asked(make, arguments, message):
    study = make(3)
    assert message in cli("drive", "study.db", *arguments, code=2).stderr
    assert study.trials == []


def read(folder, output, pattern=None):
    (folder / "stdout.txt").write_bytes(output if isinstance(output, bytes) else output.encode())
    return OutputReader(pattern).read(folder)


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
    assert read(tmp_path, output)[:2] == (value, violation)


def test_the_end_of_a_long_output_is_read(tmp_path):
    assert read(tmp_path, b"iteration\n" * 2_000_000 + b"7\n").value == 7


def test_a_pattern_gives_its_last_match_with_named_groups(tmp_path):
    pattern = r"f=(?P<value>\S+) g=(?P<violation>\S+) (?P<mesh>\w+)"
    assert read(tmp_path, "f=9 g=0 coarse\nf=1D0 g=2 fine\nbye", pattern) == (1, 2, {"mesh": "fine"})


@pytest.mark.parametrize(
    "output", ["", "12 345", "2,5", "f = 3", "NaN", '{"cost": 1}', '{"value": "x"}', "}"]
)
def test_output_in_doubt_is_not_guessed_at(tmp_path, output):
    with pytest.raises(sk.InputError):
        read(tmp_path, output)
