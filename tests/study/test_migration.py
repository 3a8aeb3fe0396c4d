"""A study of an earlier version is migrated by its first write: whole, or not at all."""

import contextlib
import shutil
import sqlite3
import subprocess
import sys

import pytest
from running import ROOT
from study.helpers import cli

import swarmkit as sk
from swarmkit.study.storage.schema import VERSION

FIXTURES = ROOT / "tests/fixtures"


def version(path):
    with contextlib.closing(sqlite3.connect(path)) as connection:
        return connection.execute("PRAGMA user_version").fetchone()[0]


def contents(path):
    study = sk.Study.open(path)
    return study.trials, study.history, study.best, study.pending.params


@pytest.fixture(params=range(1, VERSION))
def old(request, path):
    return shutil.copy(FIXTURES / f"study-v{request.param}.db", path)


def test_reading_leaves_it_as_it_is_and_so_does_a_refused_write(old):
    before = old.read_bytes()
    sk.Study.open(old).checkpoint()
    for command in (["status"], ["export"], ["ask", "--pending"]):
        cli(command[0], old, *command[1:])
    with pytest.raises(sk.InputError):
        sk.Study.open(old).tell([contents(old)[2].id], [99])
    assert old.read_bytes() == before


def test_the_first_write_migrates_it_whole_and_a_reader_follows(old):
    reader, before = sk.Study.open(old), contents(old)
    with contextlib.closing(sqlite3.connect(old)) as connection:
        connection.executescript("CREATE VIEW mine AS SELECT id, value FROM trials")
    sk.Study.open(old).extend(max_evaluations=5000)
    assert (version(old), contents(old), reader.max_evaluations) == (VERSION, before, 5000)
    with contextlib.closing(sqlite3.connect(old)) as connection:
        assert len(connection.execute("SELECT * FROM mine").fetchall()) == len(before[0])


def test_it_can_be_steered_and_told_outputs(old):
    study = sk.Study.open(old)
    designs = [one.params for one in study.trials]
    study.revise(strategy="random", asynchronous=True, limits=["haze <= 3"])
    assert [one.params for one in study.trials] == designs
    assert not study.best.feasible
    study.tell(study.pending[0], {"haze": 2, "violation": 0} | dict.fromkeys(study.objectives, 1))
    assert study.best.outputs["haze"] == 2


def test_a_damaged_one_is_refused_and_left_as_it_is(old):
    with contextlib.closing(sqlite3.connect(old)) as connection:
        connection.executescript("UPDATE trials SET value = -2 WHERE id = 3")
    before = old.read_bytes()
    assert "damaged" in cli("ask", old, code=2).stderr
    assert old.read_bytes() == before


# It stops inside the migration, after its tables were dropped and some of the new ones reached the file.
MIGRATOR = """
import resource, sys, time
import swarmkit as sk
from swarmkit.study.storage.store import SqliteStore

study, write_rows = sk.Study.open(sys.argv[1]), SqliteStore.write_rows

def write_much(store, rows):
    write_rows(store, rows)
    store.connection.execute("PRAGMA cache_size = 1")
    store.connection.execute("INSERT INTO queue VALUES (-1, zeroblob(500000), 0)")
    if sys.argv[2] == "kill":
        print("kill", flush=True)
        time.sleep(60)

SqliteStore.write_rows = write_much
if sys.argv[2] == "full":
    resource.setrlimit(resource.RLIMIT_FSIZE, (study.path.stat().st_size + 4096,) * 2)
try:
    study.extend(max_evaluations=5000)
except sk.StorageError:
    print("full", flush=True)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs resource limits")
@pytest.mark.parametrize("end", ["kill", "full"])
def test_a_migration_that_is_cut_short_leaves_the_old_version(old, end):
    before = contents(old), version(old)
    with subprocess.Popen(
        [sys.executable, "-c", MIGRATOR, old, end], stdout=subprocess.PIPE, text=True
    ) as child:
        assert child.stdout.readline() == f"{end}\n"
        assert end == "full" or old.stat().st_size > 400_000
        child.kill()
    assert (contents(old), version(old)) == before
