"""Programs in Python and batch files, so that these tests run on Windows too (see `.ci/wine`)."""

import os
import pickle
import subprocess
import sys
import threading
from pathlib import Path

import psutil
import pytest
from clusters import Cluster
from study.helpers import SWARMKIT, cli, wait_until

import swarmkit as sk
from swarmkit.drive.inputs.program import Launch
from swarmkit.drive.launching import supervisor
from swarmkit.drive.launching.attempt import Attempt
from swarmkit.drive.launching.folders import ProgramEnd
from swarmkit.io.locks import replace_file

on_windows = pytest.mark.skipif(sys.platform != "win32", reason="it is about Windows")


def program(code):
    Path("sim.py").write_text(f"import json, os, pathlib, subprocess, sys, time\n{code}", encoding="utf-8")
    return "--", sys.executable, "-S", "sim.py"


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_arguments_arrive_as_they_were_typed(make):
    study = make(1, {"m": sk.Choice(['A&B "é" 5%'])})
    Path("a.inp").touch()
    typed = ["*.inp", "~", "~/x", "100%%", "%PATH%", "$PATH", "", "a\\"]
    command = program("print(json.dumps({'value': 1, 'notes': {'argv': sys.argv[1:]}}))")
    subprocess.run([*SWARMKIT, "drive", "study.db", *command, *typed, "{m}"], check=True, capture_output=True)
    notes = study.trials[0].notes
    assert notes.get("notes", notes)["argv"] == [*typed, 'A&B "é" 5%']


@pytest.mark.parametrize("shared", ["{here}|out.txt", "..|out.txt", "FULL|out.txt"])
@pytest.mark.parametrize("in_template", [False, True])
def test_a_shared_output_file_is_noticed_with_the_systems_own_separator(make, tmp_path, shared, in_template):
    study, shared = make(2), shared.replace("FULL", str(tmp_path)).replace("|", os.sep)
    Path("deck").write_text(f"{shared}\n{{x}}", encoding="utf-8")
    command = program(
        "name, x = sys.argv[1:] or pathlib.Path('deck').read_text('utf-8').splitlines()\n"
        "pathlib.Path(name).write_text(x); pathlib.Path(f'../ran{os.getpid()}').touch()\n"
        "while len(list(pathlib.Path('..').glob('ran*'))) < 2: time.sleep(0.01)\n"
        "print(pathlib.Path(name).read_text())"
    )
    arguments = ("--template", "deck", *command) if in_template else (*command, shared, "{x}")
    assert "one at a time" in cli("drive", "study.db", "--workers", 2, *arguments).stderr
    assert [one.value for one in study.trials] == [one.params["x"] for one in study.trials]


def test_a_timeout_ends_a_process_whose_parent_has_left(make):
    _, *command = program(
        "if sys.argv[1] == 'orphan': time.sleep(0.5); pathlib.Path('pid').write_text(str(os.getpid()))\n"
        "child = 'orphan' if sys.argv[1] == 'parent' else 'parent'\n"
        "if sys.argv[1] != 'orphan': subprocess.Popen([sys.executable, '-S', sys.argv[0], child])\n"
        "time.sleep(60 * (sys.argv[1] != 'parent'))"
    )
    Path("stdin").touch()
    launch = Launch({}, 0, [*command, "first"], {}, "stdin", "0", ids=[0])
    attempt = Attempt.start(Path.cwd(), launch, outlives_us=False)
    wait_until(lambda: Path("pid").exists() and Path("pid").read_text())
    assert attempt.poll(timeout=0.001).timed_out
    wait_until(lambda: is_gone(int(Path("pid").read_text())), 20)


def test_the_next_drive_collects_the_program_of_one_that_was_killed(make):
    study = make(1)
    command = program(
        "open('../started', 'a').write('.')\nwhile not os.path.exists('../go'): time.sleep(0.02)\nprint(3)"
    )
    with subprocess.Popen([*SWARMKIT, "drive", "study.db", *command, "{x}"]) as first:
        try:
            wait_until(Path("study.db.runs/started").exists, seconds=200)
        finally:
            first.kill()
    Path("study.db.runs/go").touch()
    cli("drive", "study.db", *command, "{x}")
    assert (study.best.value, Path("study.db.runs/started").read_text()) == (3, ".")


def test_a_file_is_replaced_once_its_reader_has_closed_it(tmp_path):
    draft, page = tmp_path / "draft", tmp_path / "page"
    draft.write_text("new")
    with page.open("w") as held:
        threading.Timer(0.2, held.close).start()
        replace_file(draft, page)
    assert page.read_text() == "new"


def test_a_program_that_is_not_to_outlive_us_ends_with_us(tmp_path):
    sleeper = "import os, pathlib, time; pathlib.Path('pid').write_text(str(os.getpid())); time.sleep(60)"
    starter = (
        "import os, subprocess, sys; subprocess.Popen([sys.executable, '-S', *sys.argv[1:3], "
        "str(os.getpid()), *sys.argv[3:]], start_new_session=True); input()"
    )
    arguments = supervisor.__file__, tmp_path, sys.executable, "-S", "-c", sleeper
    with subprocess.Popen([sys.executable, "-S", "-c", starter, *arguments], stdin=subprocess.PIPE) as parent:
        wait_until(lambda: (tmp_path / "pid").exists() and (tmp_path / "pid").read_text())
        parent.kill()
    wait_until(lambda: is_gone(int((tmp_path / "pid").read_text())), 20)


@on_windows
def test_the_home_folder_is_found_though_no_shell_expands_it(make, monkeypatch):
    make(1)
    monkeypatch.setenv("USERPROFILE", str(Path.cwd()))
    Path("deck").write_text("{x}")
    command = "drive", "study.db", "--template", "~\\deck", *program("print(open('deck').read())")
    subprocess.run([*SWARMKIT, *command], check=True, capture_output=True)
    assert Path("study.db.runs/0/deck").exists()


@on_windows
def test_a_batch_file_gets_one_argument_for_each_value(make):
    study = make(1, {"x": (0, 1), "m": sk.Choice(["2,4-(a) b;c"])}, x0={"x": 0.5, "m": "2,4-(a) b;c"})
    Path("sim.bat").write_text("@echo off\necho %1>got\necho %2>>got\necho [%3]>>got\necho 1\n")
    cli("drive", "study.db", "--", ".\\sim.bat", "--x={x}", "{m}")
    assert Path("study.db.runs/0/got").read_text().splitlines() == ['"--x=0.5"', '"2,4-(a) b;c"', "[]"]
    assert study.best.value == 1


@pytest.mark.parametrize(
    ("command", "option"),
    [("sim.bat", "A&B"), ("SIM.CMD", "%PATH%"), ("cmd.exe /c sim", 'a"b'), ("powershell.exe sim.ps1", "A;B")],
)
def test_an_option_that_a_windows_shell_would_run_is_refused(make, command, option):
    study, (name, *rest) = make(1, {"m": sk.Choice(["plain", option])}), command.split()
    Path(name).touch(0o755)
    said = cli("drive", "study.db", "--", f".{os.sep}{name}", *rest, "{m}", code=2).stderr
    assert "pass m in a --template" in said and study.trials == []


@pytest.mark.parametrize(
    ("code", "words"), [(3221225781, "0xC0000135 (STATUS_DLL_NOT_FOUND"), (2**32 - 1, "0xFFFFFFFF (-1)")]
)
def test_a_windows_status_is_named(tmp_path, code, words):
    (tmp_path / supervisor.EXIT_FILE).write_text(str(code))
    assert words in ProgramEnd.recorded(tmp_path, 1).trouble


@pytest.mark.skipif(sys.platform == "win32", reason="Windows does not show what the user had set")
def test_a_cluster_leaves_the_threads_alone_and_sends_no_path(make, tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    study, answers, load = make(1), [], pickle.loads
    monkeypatch.setenv("MKL_NUM_THREADS", "1")
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    monkeypatch.setattr(pickle, "loads", lambda data, **more: answers.append(data) or load(data, **more))
    command = program("print(os.getenv('OMP_NUM_THREADS', 7), os.getenv('MKL_NUM_THREADS'), sep='')")
    with Cluster(tmp_path) as cluster:
        cluster.add_worker(threads=1, nanny=True)
        cli("drive", "study.db", "--scheduler", cluster.address, *command, "{x}")
    assert study.best.value == 71
    (answer, *_) = (one for one in map(bytes, answers) if b"_Returned" in one)
    assert b"pathlib" not in answer
