"""Real Dask processes. They work in another folder than the drive, and get its files only through Dask."""

import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from clusters import Cluster
from study.helpers import SWARMKIT, cli, wait_until

pytest.importorskip("distributed")
pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the programs are shell scripts")

# The ids in the file `hold` wait. $3 is the test's folder, which only the test's own signals go through.
GATED = """#!/bin/sh
echo $1 >> "$3/started"; echo $$ $PPID > "$3/pid.$1"
for _ in $(seq 1200); do grep -qx $1 "$3/hold" || break; sleep 0.05; done
echo $2
"""


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("cluster")) as cluster:
        cluster.add_worker(threads=3)
        yield cluster


def gated(cluster, held):
    Path("sim").write_text(GATED)
    Path("sim").chmod(0o755)
    Path("hold").write_text(f"{held}\n")
    return "drive", "study.db", "--scheduler", cluster.address, "--", "./sim", "{id}", "{x}", "{here}"


def held_program(id):
    wait_until(lambda: Path(f"pid.{id}").exists() and Path(f"pid.{id}").read_text())
    return [psutil.Process(int(pid)) for pid in Path(f"pid.{id}").read_text().split()]


def wait_for_end(process):
    def has_ended():
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_until(has_ended, 20)


def is_right(study):
    return study.done and all(trial.value == trial.params["x"] for trial in study.trials)


def test_files_travel_and_logs_failures_and_timeouts_come_back(make, cluster):
    study = make(4)
    Path("lib").mkdir()
    Path("lib/scale").write_text("e0")
    Path("deck").write_text("{x:.6f}")
    Path("sim.sh").write_text(
        "pwd; case $1 in 1) echo no mesh >&2; exit 3;; 2) sleep 60;; esac; cat - lib/scale > out"
    )
    flags = (
        "--stdin",
        "deck",
        "--copy",
        "lib",
        "--result",
        "out",
        "--timeout",
        1,
        "--scheduler",
        cluster.address,
    )
    cli("drive", "study.db", *flags, "--", "sh", "sim.sh", "{id}")
    assert [trial.notes.get("error") or trial.value for trial in study.trials] == [
        pytest.approx(study.trials[0].params["x"], abs=1e-6),
        "the program ended with exit code 3: no mesh",
        "the program timed out after 1 s",
        pytest.approx(study.trials[3].params["x"], abs=1e-6),
    ]
    remote = Path(Path("study.db.runs/0/stdout.txt").read_text().strip())
    assert remote.is_relative_to(cluster.folder) and not remote.exists()


def test_a_program_that_the_workers_lack_spends_nothing(make, cluster):
    study = make(3)
    said = cli("drive", "study.db", "--scheduler", cluster.address, "--", "no-such-solver", "{x}", code=1)
    assert ("Each worker needs the program" in said.stderr, study.evaluations) == (True, 0)


@pytest.mark.parametrize("ending", ["SIGTERM", "SIGKILL"])
def test_a_drive_that_is_stopped_ends_its_programs_and_one_that_is_killed_collects_them(
    make, cluster, ending
):
    study, arguments = make(2), gated(cluster, held=1)
    with subprocess.Popen([*SWARMKIT, *arguments], stderr=subprocess.DEVNULL) as drive:
        program, _ = held_program(1)
        wait_until(lambda: study.evaluations == 1)
        drive.send_signal(getattr(signal, ending))
    if ending == "SIGTERM":
        wait_for_end(program)
    Path("hold").write_text("")
    cli(*arguments)
    assert is_right(study)
    assert Path("started").read_text().count("1") == (2 if ending == "SIGTERM" else 1)


def test_a_killed_worker_takes_its_program_along_and_another_runs_it(make, cluster):
    study, arguments = make(3), gated(cluster, held=1)
    with subprocess.Popen([*SWARMKIT, *arguments], stderr=subprocess.DEVNULL) as drive:
        program, supervisor = held_program(1)
        supervisor.parent().kill()
        wait_for_end(program)
        Path("hold").write_text("")
        cluster.add_worker(threads=3)
        assert drive.wait(90) == 0
    assert is_right(study)
