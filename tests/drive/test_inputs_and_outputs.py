import json
import sys
from pathlib import Path

import pytest
from study.helpers import cli

import swarmkit as sk
from swarmkit.runners.presence import others_share, present

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the programs are POSIX tools")


def test_a_driven_study_is_the_run_in_memory(make):
    study = make(8, population=4)
    summary = json.loads(cli("drive", "study.db", "--workers", 3, "--json", "--", "echo", "{x}").stdout)
    memory, asked = sk.Optimizer(study.space, study.strategy, max_evaluations=8, seed=1), []
    while not memory.done:
        batch = memory.ask()
        memory.tell(batch, batch.x[:, 0])
        asked += list(batch.x[:, 0])
    assert [trial.value for trial in study.trials] == asked
    assert (summary["done"], summary["best"]["value"]) == (True, memory.best.value)
    assert Path("study.db.runs/7/stdout.txt").read_text() == f"{asked[7]}\n"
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


@pytest.mark.parametrize(("evaluations", "workers"), [(2, 1), (8, 1), (8, 3)])
def test_double_braces_that_a_program_reads_as_zero_store_nothing(make, evaluations, workers):
    study, drive = make(evaluations), ["drive", "study.db", "--workers", workers, "--template", "deck", "--"]
    Path("deck").write_text("T = {{x}}\n")
    stopped = cli(*drive, "awk", "{ print 2 * $3 }", "deck", code=1)
    assert "Write {x} for the value alone" in stopped.stderr
    assert study.evaluations == 0
    Path("deck").write_text("T = {x}\n")
    cli(*drive, "awk", "{ print 2 * $3 }", "deck")
    assert [one.value for one in study.trials] == pytest.approx(
        [2 * one.params["x"] for one in study.trials], 1e-5
    )


@pytest.mark.parametrize(("evaluations", "population"), [(1, 2), (5, 1), (5, 6)])
def test_double_braces_that_a_program_understands_are_no_obstacle(make, evaluations, population):
    study = make(evaluations, strategy=sk.get_strategy("random", population=population))
    Path("deck").write_text("{{x}}\n")
    done = cli("drive", "study.db", "--stdin", "deck", "--", "tr", "-d", "{}")
    assert [one.value for one in study.trials] == [one.params["x"] for one in study.trials]
    assert study.done and "Waiting" not in done.stderr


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
        (["--copy", "absent", "--", "true"], "no file or folder absent"),
        (["--copy", ".", "--", "true"], "the folder that you work in"),
        (["--scheduler", "no-such://", "--workers", 2, "--", "true"], "not both"),
        (["--max-seconds", -1, "--", "true"], "--max-seconds"),
        (["--timeout", 0, "--", "true"], "--timeout"),
        (["--workers", 0, "--", "true"], "--workers"),
    ],
)
def test_a_mistake_is_found_before_anything_is_asked(make, arguments, message):
    study = make(3)
    assert message in cli("drive", "study.db", *arguments, code=2).stderr
    assert study.trials == []


def test_a_deck_goes_to_standard_input_and_its_includes_are_copied(make):
    study = make(2)
    Path("inputs/lib").mkdir(parents=True)
    Path("inputs/lib/scale").write_text("e1")
    Path("inputs/deck").write_text("{x:.3f}")
    flags = "--stdin", "inputs/deck", "--copy", "inputs/lib"
    cli("drive", "study.db", *flags, "--", "cat", "-", "lib/scale")
    assert [one.value for one in study.trials] == [
        pytest.approx(10 * one.params["x"], abs=0.006) for one in study.trials
    ]


@pytest.mark.parametrize("argument", ["inputs/deck.template", "{here}/inputs/deck.template", "./deck"])
def test_an_argument_that_names_a_template_gets_the_filled_one(make, argument):
    study = make(1, x0=[2.5])
    Path("inputs").mkdir()
    Path("inputs/deck.template").write_text("{x}")
    cli("drive", "study.db", "--template", "inputs/deck.template", "--", "cat", argument)
    assert study.best.value == 2.5


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        ("t = {x}", [], "--template deck"),
        ("t = {x}", ["--copy", "deck"], "--template deck"),
        ("t = {x=1.0}", [], "--template deck"),
        ("t = {X=1.0}", ["--template", "deck"], "did you mean 'x'"),
        ("t = {x=2*h}", ["--template", "deck"], "would not be filled"),
        ("t = {x=1} {h=2}", ["--template", "deck"], "{h=2} in deck names no variable"),
        ("t = <x>", ["--template", "deck"], "'<x>'"),
        ("t = {x:.3f", ["--template", "deck"], "would not be filled"),
        ("t = {X:.3f}", ["--template", "deck"], "did you mean 'x'"),
        ("t = 1", ["--stdin", "deck"], "no variable would reach"),
    ],
)
def test_a_deck_that_would_not_get_the_values_is_refused(make, text, flags, message):
    study = make(1)
    Path("deck").write_text(text)
    assert message in cli("drive", "study.db", *flags, "--", "cat", "deck", code=2).stderr
    assert study.trials == []


def test_a_script_that_reads_the_json_may_have_braces_of_its_own(make):
    study = make(1, x0=[2.5])
    Path("sim.py").write_text("import json; x = json.loads(input())['params']['x']; print(f'{x}')")
    assert cli("drive", "study.db", "--", sys.executable, "-S", "sim.py").stderr == ""
    assert study.best.value == 2.5


def test_a_result_file_that_was_copied_in_is_not_the_result(make):
    study = make(1)
    Path("out").write_text("7")
    flags = "--copy", "out", "--result", "out", "--give-up-after", 1
    assert "did not write out" in cli("drive", "study.db", *flags, "--", "true", "{x}", code=1).stderr
    assert study.evaluations == 0


# Each program writes its value to $2, and reads it back once both have written.
RACE = 'echo $1 > "$2"; touch ../$$; while [ $(ls .. | wc -l) -lt 4 ]; do sleep 0.01; done; cat "$2"'


@pytest.mark.parametrize("argument", ["out.txt", "{here}/out.txt"])
def test_a_file_that_another_drives_programs_write_too_stops_the_drive(make, argument):
    study = make(1)
    Path("out.txt").write_text("my earlier run")
    arguments = "drive", "study.db", "--", "sh", "-c", 'echo $0 > "$1"; cat "$1"', "{x}", argument
    with present(study.path, [Path("out.txt")]) as other:
        assert "out.txt was overwritten, and another" in cli(*arguments, code=1).stderr
        assert others_share(study.path, other, Path("out.txt"))  # though this drive has left
    assert study.evaluations == 0
    with present(study.path, [Path("other.txt")]):
        cli(*arguments)
    assert [(one.value, one.notes["folder"]) for one in study.trials] == [(study.best.params["x"], "0.2")]


@pytest.mark.parametrize(
    ("argument", "exists"), [("out.txt", True), ("{here}/out.txt", True), ("{here}/out.txt", False)]
)
def test_programs_that_are_told_to_write_one_file_run_one_at_a_time(make, argument, exists):
    study = make(2)
    if exists:
        Path("out.txt").write_text("my earlier run")
    command = "sh", "-c", RACE, "sh", "{x}", argument
    assert "out.txt, so they now run one" in cli("drive", "study.db", "--workers", 2, "--", *command).stderr
    assert [one.value for one in study.trials] == [one.params["x"] for one in study.trials]


def test_with_one_worker_a_shared_output_file_is_only_pointed_out(make):
    study = make(2)
    Path("out.txt").write_text("my earlier run")
    command = "sh", "-c", 'echo $0 > "$1"; cat "$1"', "{x}", "out.txt"
    assert cli("drive", "study.db", "--", *command).stderr.count("out.txt, which all candidates share") == 1
    assert [one.value for one in study.trials] == [one.params["x"] for one in study.trials]


def test_a_shared_log_is_no_danger(make):
    make(6)
    command = "sh", "-c", 'echo $0 >> "$1"; echo $0', "{x}", "{here}/log"
    assert cli("drive", "study.db", "--workers", 3, "--", *command).stderr == ""


def test_a_cut_off_match_stops_the_drive_and_a_mended_pattern_needs_no_new_run(make):
    study, command = make(1), ("--", "echo", "mass 12.5 for {x}")
    assert "part of a number" in cli("drive", "study.db", "--pattern", r"mass (\d+)", *command, code=1).stderr
    cli("drive", "study.db", "--pattern", r"mass (\S+)", *command)
    assert [(one.value, one.notes["folder"]) for one in study.trials] == [(12.5, "0")]


def test_a_dry_run_shows_each_step_and_leaves_the_study_as_it_was(make):
    study = make(3, x0=[2.5])
    Path("deck").write_text("* filler\n" * 100 + "mass = {x:F6.2}\n")
    before, flags = Path("study.db").read_bytes(), ("--dry-run", "--template", "deck", "--pattern")
    shown = cli("drive", "study.db", *flags, r"= +(\S+)", "--", "tail", "-1", "deck").stdout
    for part in ("line 101: mass =   2.50", "tail -1 deck", "stdout.txt:\n    mass =   2.50", "value = 2.5"):
        assert part in shown
    assert "nothing in" in cli("drive", "study.db", *flags, "cost", "--", "cat", "deck", code=1).stderr
    assert (Path("study.db").read_bytes(), study.trials) == (before, [])


def test_a_changed_command_or_template_is_pointed_out(make):
    study, command = make(1), ("drive", "study.db", "--template", "deck", "--", "cat", "deck")
    Path("deck").write_text("{x}")
    cli(*command)
    study.extend(max_evaluations=2)
    assert cli(*command).stderr == ""
    Path("deck").write_text("{x}e1")
    assert "deck has changed since the study began" in cli(*command).stderr
    assert "It was: cat deck" in cli(*command, "-").stderr


def test_a_study_of_two_objectives_keeps_the_separate_constraints(make):
    study = make(8, strategy="nsga2", objectives={"mass": "min", "gain": "max"})
    printed = '{"mass": {x}, "gain": {x}, "constraints": {"sag": {x}}}'
    assert cli("drive", "study.db", "--workers", 3, "--", "echo", printed).stderr == ""
    xs = [one.params["x"] for one in study.trials]
    assert [(one.values, one.constraints) for one in study.trials] == [((x, x), (x,)) for x in xs]
    assert [one.value for one in study.front] == sorted(x for x in xs if x <= 0)


def test_a_target_ends_the_drive(make):
    study = make(50, target=0.0)
    cli("drive", "study.db", "--", "echo", "{x}")
    assert [one.value <= 0 for one in study.trials] == [False] * (study.evaluations - 1) + [True]


def test_no_program_starts_once_the_time_is_spent(make):
    study = make(50)
    assert "time is spent" in cli("drive", "study.db", "--max-seconds", 1e-9, "--", "echo", "{x}").stderr
    assert study.trials == []


def test_time_can_be_the_only_budget(make, monkeypatch):
    monkeypatch.setattr("swarmkit.runners.budgets.PROVISIONAL_BUDGET", 2)
    cli("new", "study.db", "--var", "x=-5:5", "--by-time", "--strategy", "random")
    assert "give --max-seconds" in cli("drive", "study.db", "--", "echo", "{x}", code=2).stderr
    study = sk.Study.open("study.db")
    for _ in range(30):  # a busy machine needs more than one turn
        assert "time is spent" in cli("drive", "study.db", "--max-seconds", 0.3, "--", "echo", "{x}").stderr
        if study.evaluations > 2:
            break
    assert 2 < study.evaluations < study.max_evaluations


def test_rounds_that_leave_workers_idle_are_pointed_out(make):
    make(8, population=4)
    said = cli("drive", "study.db", "--workers", 6, "--", "echo", "{x}").stderr
    assert said.count("leaves 2 of the 6 workers idle: a study made with --async") == 1
