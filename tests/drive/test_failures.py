"""Programs that crash or hang, and drives that are interrupted or killed."""

import contextlib
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest
from study.helpers import SWARMKIT, cli, wait_until

from swarmkit.runners.presence import has_left, present

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the programs are shell scripts")


def script(text):
    """A command that runs the text with the id as $1, and x as $2. The study's folder is ../.."""
    Path("sim.sh").write_text(text)
    return "--", "sh", "sim.sh", "{id}", "{x}"


def numbers_in(file):
    return sorted(map(int, Path(file).read_text().split())) if Path(file).exists() else []


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@contextlib.contextmanager
def driving(*arguments):
    command = [*SWARMKIT, "drive", "study.db", *arguments]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job ignores it
    ) as process:
        try:
            yield process
        finally:
            process.kill()


@contextlib.contextmanager
def meanwhile(condition, *actions):
    """Take the actions in another thread, once the condition holds."""

    def act():
        wait_until(condition)
        for action in actions:
            action()

    with ThreadPoolExecutor(1) as thread:
        acted = thread.submit(act)
        yield
        acted.result()


def test_each_kind_of_failure_costs_one_candidate_and_is_explained(make):
    study = make(6)
    cases = "0) echo 1; echo no mesh >&2; exit 3;; 2) kill -SEGV $$;; 3) echo done;; 4) ;; *) echo $2;;"
    cli("drive", "study.db", "--workers", 2, *script(f"ulimit -c 0; case $1 in {cases} esac"))
    assert [trial.notes.get("error") for trial in study.trials] == [
        "the program ended with exit code 3: no mesh",
        None,
        "the program was ended by signal SIGSEGV",
        "the last line of the output is not a number such as -1.5 or 2e-3: 'done'",
        "the output is empty",
        None,
    ]
    assert [trial.id for trial in study.trials if trial.state == "complete"] == [1, 5]


def test_a_timeout_ends_the_whole_process_tree(make, monkeypatch):
    monkeypatch.setattr("swarmkit.drive.launching.attempt._GRACE_SECONDS", 0.1)
    study = make(2)
    hanging = """
        [ $1 = 0 ] && exec echo 1
        sleep 60 & echo $! >> ../../pids
        (sh -c 'trap "" TERM; exec sleep 60' & echo $! >> ../../pids)
        if command -v setsid; then (setsid sleep 60 & echo $! >> ../../pids); fi
        echo $$ >> ../../pids; echo 1; wait
    """
    cli("drive", "study.db", "--workers", 2, "--timeout", 1, *script(hanging))
    assert study.trials[1].notes["error"] == "the program timed out after 1 s"
    assert len(numbers_in("pids")) >= 3
    wait_until(lambda: all(map(has_ended, numbers_in("pids"))), 5)


def test_a_retry_has_a_folder_of_its_own(make):
    study = make(2)
    cli("drive", "study.db", "--retries", 2, *script("case $PWD in */0.2) echo 1;; *) exit 1;; esac"))
    assert [(trial.value, trial.notes["folder"]) for trial in study.trials] == [(1, "0.2"), (None, "1.3")]


@pytest.mark.parametrize("population", [2, 30])
def test_a_broken_command_stops_with_the_budget_unspent(make, population):
    study = make(4, population=population)
    broken = script("echo no licence >&2; exit 1")
    stopped = cli("drive", "study.db", "--workers", 2, "--give-up-after", 3, *broken, code=1)
    assert "no licence" in stopped.stderr
    assert study.evaluations == 0
    cli("drive", "study.db", "--workers", 2, *script("echo $2"))
    assert [trial.state for trial in study.trials] == ["complete"] * 4


def test_failures_can_be_expected(make):
    study = make(7)
    cli("drive", "study.db", "--give-up-after", 0, *script("[ $1 = 6 ] && echo 1"))
    assert [trial.state for trial in study.trials] == ["failed"] * 6 + ["complete"]


def states(study):
    return [trial.state for trial in study.trials]


@pytest.mark.parametrize(
    ("workers", "mode"), [(1, {}), (3, {}), (3, {"strategy": "random", "asynchronous": True})]
)
def test_an_outage_spends_no_budget(make, workers, mode):
    study = make(6, population=3, **mode)
    arguments = (
        "--workers",
        workers,
        *script("[ $1 -ge 2 -a -e ../../down ] && { echo no licence >&2; exit 3; }; echo $2"),
    )
    Path("down").touch()
    for _ in range(2):
        assert "had worked, and now it fails too" in cli("drive", "study.db", *arguments, code=1).stderr
        assert study.evaluations == 2
    Path("down").unlink()
    cli("drive", "study.db", *arguments)
    assert states(study) == ["complete"] * 6


def test_an_outage_that_passes_by_itself_fails_nobody(make):
    study = make(6)
    cli("drive", "study.db", *script("echo >> ../n; case $(wc -l < ../n) in *[234]) exit 3;; esac; echo $2"))
    assert states(study) == ["complete"] * 6


@pytest.mark.parametrize(
    ("runs", "words"),
    [("4", ""), ("4|5", ""), ("2", "no licence")],
    ids=["the last run", "the last run and a check", "one run that names it"],
)
def test_a_brief_outage_fails_nobody(make, runs, words):
    study = make(4)
    outage = f"echo >> ../n; case $(($(wc -l < ../n))) in {runs}) echo {words} >&2; exit 3;; esac; echo $2"
    cli("drive", "study.db", *script(outage))
    assert states(study) == ["complete"] * 4


def test_an_outage_from_the_last_run_on_leaves_it_unspent(make):
    study = make(3)
    cli("drive", "study.db", *script("[ $1 -lt 2 ] && echo $2"), code=1)
    assert states(study) == ["complete", "complete", "pending"]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux shows which signals a program catches")
def test_the_last_words_of_a_terminated_program_are_no_result(make):
    study = make(2)
    # The program gets the signal first, and `drive`, its supervisor's parent, once it has ended.
    polite = """
        if [ $1 = 1 -a ! -e ../again ]; then
            touch ../again; drive=$(cut -d' ' -f4 /proc/$PPID/stat)
            trap 'echo 99; exit 0' TERM
            (sleep 0.5; kill $$; sleep 0.2; kill $drive) > /dev/null 2>&1 & wait
        fi
        echo $2
    """
    with driving(*script(polite)) as process:
        assert process.wait(30) == 1
    assert states(study) == ["complete", "pending"]
    cli("drive", "study.db", *script(polite))
    assert all(trial.value == trial.params["x"] for trial in study.trials)


def test_a_simulator_that_crashes_on_most_of_the_space_reaches_its_end(make):
    study = make(12, strategy="random", x0=[[-1], [-2], [-3], [-4], [-5], [0]])
    cli("drive", "study.db", "--workers", 2, *script("case $2 in [34].*) echo $2;; *) exit 1;; esac"))
    assert states(study) == ["complete" if one.params["x"] >= 3 else "failed" for one in study.trials]
    assert study.done


@pytest.mark.parametrize("victim", ["$$", "$PPID", "0"], ids=["program", "supervisor", "group"])
def test_a_program_that_a_batch_system_ends_starts_over(make, victim):
    study = make(2)
    cli("drive", "study.db", *script(f"case $PWD in */1) kill -TERM {victim}; sleep 30;; esac; echo $2"))
    assert [trial.notes for trial in study.trials] == [{"folder": "0"}, {"folder": "1.2"}]


@pytest.mark.parametrize(("shared", "name"), [("../out", ""), ("{here}", "/out")])
def test_a_file_that_all_programs_write_gives_none_anothers_value(make, shared, name):
    study = make(3, strategy="random", asynchronous=True)
    command = script(f"""echo $2 | awk '{{ print $1 + 100 }}' > "$3{name}"; sleep 0.2; cat "$3{name}" """)
    assert "one at a time" in cli("drive", "study.db", "--workers", 3, *command, shared).stderr
    assert [one.value for one in study.trials] == pytest.approx(
        [one.params["x"] + 100 for one in study.trials], abs=1e-2
    )


def test_failed_candidates_can_be_run_again(make):
    study = make(4)
    cli("drive", "study.db", *script("case $1 in 0|2) exit 1;; esac; echo $2"))
    cli("drive", "study.db", "--retry-failed", *script("case $1 in 2) exit 2;; esac; echo $2"))
    mended, _, hopeless, _ = study.trials
    assert (mended.value, mended.notes, len(mended.corrections)) == (mended.params["x"], {"folder": "0.2"}, 1)
    assert (hopeless.notes["error"], study.evaluations) == ("the program ended with exit code 2", 4)


def test_a_retry_leaves_a_result_that_somebody_has_told_meanwhile(make):
    study = make(1)
    study.tell(study.ask(1), [None])
    with meanwhile(Path("started").exists, lambda: study.tell([0], [7], correct=True), Path("gate0").touch):
        said = cli("drive", "study.db", "--retry-failed", *script(GATED.replace("-lt 2", "-lt 0"))).stderr
    assert "told by somebody else" in said and study.best.value == 7


@pytest.fixture
def small_disk(make):
    Path("small").mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=200k", "tmpfs", "small"]
    if sys.platform != "linux" or os.geteuid() or subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("needs the right to mount a small disk")
    yield "--folders", "small/runs"
    subprocess.run(["umount", "--lazy", "small"], check=True)


@pytest.mark.parametrize(
    "text",
    [
        "echo $2",
        "head -c 100000 /dev/zero > scratch; code=$?; rm scratch; [ $code = 0 ] && echo $2",
        "head -c 4093 /dev/zero; [ $1 = 2 ] && cat /dev/zero > scratch; echo $2; rm -f scratch",
    ],
    ids=["fills up", "no room for scratch", "output cut short"],
)
def test_a_full_disk_stores_nothing_wrong_and_is_named(make, small_disk, text):
    study = make(30)
    assert "The disk of " in cli("drive", "study.db", *small_disk, *script(text), code=1).stderr.replace(
        "the d", "The d"
    )
    told = [trial for trial in study.trials if trial.state != "pending"]
    assert told and [trial.value for trial in told] == [trial.params["x"] for trial in told]


# Ids from 2 on wait for the file `gate`, or for one of their own such as `gate2`, for half a minute at most.
GATED = """
    echo $1 >> ../../started; echo $$ > pid
    for _ in $(seq 600); do [ $1 -lt 2 -o -e ../../gate -o -e ../../gate$1 ] && break; sleep 0.05; done
    echo $1 >> ../../finished; echo $2
"""


@pytest.mark.parametrize("stop", ["SIGINT", "SIGTERM"])
def test_an_interrupt_ends_the_programs_and_the_same_command_goes_on(make, stop):
    study, arguments = make(6), ("--workers", "2", *script(GATED))
    pids = [Path(f"study.db.runs/{id}/pid") for id in (2, 3)]
    with driving(*arguments) as process:
        wait_until(lambda: all(map(numbers_in, pids)))
        process.send_signal(getattr(signal, stop))
        assert "the same command goes on" in process.communicate(timeout=30)[1]
    assert (process.returncode, study.evaluations) == (1, 2)
    assert all(has_ended(*numbers_in(pid)) for pid in pids)
    Path("gate").touch()
    cli("drive", "study.db", *arguments)
    assert numbers_in("finished") == list(range(6))
    assert all(trial.value == trial.params["x"] for trial in study.trials)


def test_after_a_kill_no_work_is_repeated_whether_it_has_ended_or_still_runs(make):
    study, arguments = make(5), ("--workers", "2", *script(GATED))
    with driving(*arguments):
        wait_until(lambda: len(numbers_in("started")) == 4)
    Path("gate2").touch()
    wait_until(Path("study.db.runs/2/.swarmkit-exit").exists)
    with meanwhile(lambda: 4 in numbers_in("started"), Path("gate").touch):
        cli("drive", "study.db", *arguments)
    assert numbers_in("started") == list(range(5))
    assert all(trial.value == trial.params["x"] for trial in study.trials)


def test_two_drives_share_a_study(make):
    study, arguments = make(8), script(GATED)
    with driving(*arguments) as other, meanwhile(lambda: 3 in numbers_in("started"), Path("gate").touch):
        wait_until(lambda: 2 in numbers_in("started"))
        cli("drive", "study.db", *arguments)
        assert other.wait(30) == 0
    assert (numbers_in("started"), study.done) == (list(range(8)), True)


def test_what_a_person_asked_for_is_waited_for_unless_it_is_reclaimed(make):
    study = make(3)
    study.ask(1)
    with driving("--", "echo", "1") as process:
        assert "Waiting for ids 0" in process.stderr.readline()
    cli("drive", "study.db", "--reclaim", 0, "--", "echo", "2")
    assert [trial.value for trial in study.trials] == [2, 1, 1]


def test_only_the_locks_of_dead_drives_are_swept_away(make):
    study, dead = make(1), Path(".swarmkit-drive-0123456789abcdef")
    with present(study.path) as holder:
        dead.touch()
        for lock in Path().glob(".swarmkit-drive-*"):
            os.utime(lock, (0, 0))
        cli("drive", "study.db", "--", "echo", 1)
        assert (dead.exists(), has_left(study.path, holder)) == (False, False)


def test_a_variable_with_no_braces_gets_a_warning(make):
    make(2)
    assert "write {x}" in cli("drive", "study.db", *script("echo 1")[:-1], "x").stderr
    assert "Warning" not in cli("drive", "study.db", *script("echo 1"), "x").stderr
