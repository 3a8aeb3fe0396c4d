"""Study files that are old, damaged, foreign, newer, or name a user's code."""

import contextlib
import errno
import random
import shutil
import sqlite3
from pathlib import Path

import pytest
from study.helpers import cli, rows, status

import swarmkit as sk
from swarmkit.study.storage.database import sqlite_uri

FIXTURES = Path(__file__).parents[1] / "fixtures"
COMMANDS = [
    ["ask"],
    ["tell", "--id", 34, "--value", 1],
    ["status"],
    ["export"],
    ["extend", "--evaluations", 999],
    ["drive", "--", "true"],
]


@pytest.fixture
def study(path):
    study = sk.Study.create(path, [(-5, 5)] * 2, "ssa", max_evaluations=99, seed=1)
    study.tell(study.ask(), range(30))
    study.tell(study.ask(5)[:2], [-1, None])
    return study


def execute(path, script):
    with contextlib.closing(sqlite3.connect(path)) as connection:
        connection.executescript(script)


def test_a_study_of_format_1_opens_and_goes_on(path):
    shutil.copy(FIXTURES / "study-v1.db", path)
    assert cli("export", path).stdout == (FIXTURES / "study-v1.csv").read_text(encoding="utf-8")
    study = sk.Study.open(path)
    assert (study.evaluations, study.pending.ids, study.seed) == (12, [12, 13], 7)
    assert (study.best.id, study.best.value, len(study.history)) == (11, 11.0, 2)
    while not study.done:
        batch = study.ask(reclaim=0)
        study.tell(batch, batch.ids)
    assert (study.evaluations, study.best.value) == (40, 39)


def someone_elses_database(path):
    path.unlink()
    execute(path, "CREATE TABLE trials (id)")


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: path.write_bytes(b""), "not a swarmkit study"),
        (lambda path: path.write_text("id,value\n" * 99), "not a swarmkit study"),
        (someone_elses_database, "not a swarmkit study"),
        (lambda path: path.write_bytes(path.read_bytes()[:9000]), "damaged"),
        ("PRAGMA user_version = 4", "newer release"),
        ("DROP TABLE history", "damaged"),
        ("DELETE FROM parts", "damaged"),
        ("DELETE FROM trials WHERE id = 31", "damaged"),
        ("UPDATE trials SET value = -2 WHERE id = 30", "damaged"),
        ("""UPDATE parts SET data = replace(data, '"seed": 1', '"seed": 2')""", "damaged"),
        ("CREATE INDEX v ON trials (value)", "DROP INDEX v"),
        ("CREATE TRIGGER t AFTER INSERT ON trials BEGIN DELETE FROM history; END", "trigger"),
    ],
)
def test_a_bad_file_is_refused_by_name_and_left_as_it_is(study, path, spoil, message):
    execute(path, spoil) if isinstance(spoil, str) else spoil(path)
    before = path.read_bytes()
    for command, *arguments in COMMANDS:
        complaint = cli(command, path, *arguments, code=2).stderr
        assert message in complaint
        assert str(path) in complaint
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


def test_a_missing_study_is_not_created(path):
    for command, *arguments in COMMANDS:
        assert "there is no study" in cli(command, path, *arguments, code=2).stderr
    assert not list(path.parent.iterdir())


def test_new_never_overwrites(study, path):
    before = path.read_bytes()
    assert "already exists" in cli("new", path, "--var", "x=0:1", "--evaluations", 5, code=2).stderr
    assert path.read_bytes() == before


def test_a_study_that_is_replaced_while_open_takes_no_results_of_the_old_one(study, path):
    path.unlink()
    sk.Study.create(path, [(-5, 5)] * 2, "ssa", max_evaluations=99, seed=2).ask()
    with pytest.raises(sk.InputError, match="replaced"):
        study.tell([0], [1.0])


def test_flipped_bytes_give_the_true_run_or_an_error(study, path):
    def contents():
        opened = sk.Study.open(path)
        return opened.trials, opened.history, opened.best, opened.pending.params

    whole, expected, chance, refused = path.read_bytes(), contents(), random.Random(1), 0
    used = [place for place, byte in enumerate(whole) if byte]
    for _ in range(400):
        spoilt = bytearray(whole)
        spoilt[chance.choice(used if chance.random() < 0.8 else range(120))] ^= 1 << chance.randrange(8)
        path.write_bytes(spoilt)
        try:
            assert contents() == expected
        except sk.SwarmkitError:
            refused += 1
        assert path.read_bytes() == spoilt
    assert refused > 200


OWN_STRATEGY = """
import pathlib
import swarmkit as sk

pathlib.Path("was-run").touch()


class Mine(sk.Strategy):
    def start(self, search):
        return (yield search.uniform(2))

    def step(self, state, search):
        return (yield search.uniform(2))
"""


def test_a_users_strategy_file_is_run_only_when_it_is_named_again(tmp_path, path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text(OWN_STRATEGY)
    named = "--strategy", "mine.py:Mine"
    cli("new", path, "--var", "x=0:1", "--evaluations", 6, *named)
    cli("ask", path, *named)
    Path("was-run").unlink()
    Path("mine.py").write_text(OWN_STRATEGY + "# so that it would be run anew\n")

    assert "--strategy FILE.py:Mine" in cli("ask", path, code=2).stderr
    assert len(rows(cli("ask", path, "--pending").stdout)) == 2
    cli("tell", path, "-", input="id,value\n0,5\n1,4\n")
    assert (status(path)["evaluations"], status(path)["best"]["value"]) == (2, 4)
    assert not Path("was-run").exists()

    memory = sk.Optimizer({"x": (0, 1)}, "mine.py:Mine", max_evaluations=6, seed=status(path)["seed"])
    memory.tell(memory.ask(), [5, 4])
    assert [float(row["x"]) for row in rows(cli("ask", path, *named).stdout)] == list(memory.ask().x[:, 0])


def test_a_study_on_a_network_share_has_a_uri_that_sqlite_takes():
    assert sqlite_uri("file://server/share/x%20y.db") == "file:////server/share/x%20y.db"
    assert sqlite_uri("file:///C:/x.db") == "file:///C:/x.db"


def test_a_file_system_without_locks_is_named_at_once(study, path, monkeypatch):
    def no_locks(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "lockf", no_locks)
    with contextlib.closing(sqlite3.connect(path)) as other:
        other.execute("BEGIN EXCLUSIVE")  # SQLite reports a missing lock as it does a held one
        with pytest.raises(sk.StorageError, match="no working file locks"):
            study.ask()
