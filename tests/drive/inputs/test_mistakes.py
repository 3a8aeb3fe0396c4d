"""Commands that would run without a candidate's values are refused, and their sound look-alikes are not."""

import sys
from pathlib import Path

import pytest

import swarmkit as sk
from swarmkit.drive.inputs.program import Program, ProgramFiles

WRAPPER = "#!/usr/bin/env python3\nimport json, sys\nfill(sys.argv[1], json.load(sys.stdin))\n"


@pytest.fixture
def program(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if sys.platform == "win32":  # it lacks these programs, none of which is run
        monkeypatch.setattr("shutil.which", str)

    def program(command, files, templates=(), copies=()):
        for name, text in files.items():
            Path(name).parent.mkdir(exist_ok=True)
            Path(name).write_text(text, newline="")
            Path(name).chmod(0o755)
        named = ProgramFiles(templates=list(map(Path, templates)), copies=list(map(Path, copies)))
        return Program(command, named, sk.Space({"t": (0, 0.4)}))

    return program


@pytest.mark.parametrize(
    ("command", "files", "templates"),
    [
        (["./wrap", "deck"], {"wrap": WRAPPER, "deck": "T = {t}"}, []),
        (["./wrap", "deck"], {"wrap": WRAPPER, "deck": "T = @t@"}, ["deck"]),
        (["cat", "sim.pl"], {"sim.pl": "print decode_json(<STDIN>)->{params}{t}"}, []),
        (["./wrap", "a.js"], {"wrap": WRAPPER, "a.js": "log({T: kelvin, value: 1})"}, ["a.js"]),
        (["env", "t={t}", "cat", "model"], {"model": "R1 {t*2}"}, ["model"]),
    ],
)
def test_a_program_that_fills_in_its_own_files_is_left_to_it(program, command, files, templates):
    made = program(command, files, templates).launch(0, {"t": 0.25})
    assert all(made.files[name].decode() == files[name] for name in templates)


@pytest.mark.parametrize(
    ("argument", "deck", "templates"),
    [("{here}/deck", "T = {t}", []), ("deck", "T = $t\n", ["deck"]), ("deck", "T = $(t)", ["deck"])],
)
def test_a_deck_that_nothing_would_fill_in_is_refused(program, argument, deck, templates):
    with pytest.raises(sk.InputError, match="would not be filled in"):
        program(["cat", argument], {"deck": deck}, templates)


@pytest.mark.parametrize(
    ("name", "deck", "filled", "warning"),
    [
        ("deck", "T = {{t}}", "T = {0.25}", "for the value alone, write {t}"),
        ("deck.cir", "R1 {{t}}", "R1 {0.25}", ""),
        ("deck", "* run {t:.0f}\nT = {t}", "* run 0\nT = 0.25", "writes every value as 0"),
    ],
)
def test_what_may_be_meant_is_filled_in_as_written(program, name, deck, filled, warning):
    made = program(["cat", name], {name: deck}, [name])
    assert made.launch(0, {"t": 0.25}).files[name].decode() == filled
    assert len(made.warnings) == bool(warning) and warning in "".join(made.warnings)


def test_a_format_that_loses_the_value_is_refused_where_nothing_else_gives_it(program):
    with pytest.raises(sk.InputError, match="every value as 0: give it more digits"):
        program(["echo", "{t:.0f}"], {})


def test_a_less_than_sign_is_refused_only_before_a_file_and_without_a_shell(program):
    for redirection in (["<", "deck"], ["<deck"]):
        with pytest.raises(sk.InputError, match="--stdin deck"):
            program(["cat", "{t}", *redirection], {"deck": ""})
    assert "gets < as an argument" in program(["echo", "{t}", "<", "limit"], {}).warnings[0]
    assert program(["./ssh", "node", "solver", "{t}", "<", "deck"], {"ssh": ""}).warnings == []


def test_a_copied_file_lies_where_the_deck_looks_for_it(program):
    files = {"deck": "T = {t}\nINCLUDE parts/a.inc\nINCLUDE b.inc", "parts/a.inc": "", "parts/b.inc": ""}
    made = program(["cat", "deck"], files, ["deck"], ["parts/a.inc", "parts/b.inc"])
    assert list(made.copies) == ["parts/a.inc", "b.inc"]


@pytest.mark.skipif(sys.platform == "win32", reason="it has no /dev")
def test_a_file_on_the_disk_in_memory_is_watched_and_a_device_is_not(program):
    made = program(["echo", "{t}", "/dev/shm/out", "/dev/stdout"], {})
    assert made.fixed_paths(Path("runs")) == {Path("/dev/shm/out")}
