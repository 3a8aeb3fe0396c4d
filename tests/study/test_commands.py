import json
import sys
from xml.etree import ElementTree

import pytest
from running import python
from study.helpers import cli, rows, status

import swarmkit as sk


@pytest.fixture
def made(path):
    cli("new", path, "--var=x=-5:5", "--var=y=0:1", "--strategy", "ssa", "--evaluations", 40, "--seed", 1)
    return path


def test_the_loop_of_commands_is_the_run_in_memory(made):
    memory = sk.Optimizer({"x": (-5, 5), "y": (0, 1)}, "ssa", max_evaluations=40, seed=1)
    while not memory.done:
        batch = memory.ask(7)
        asked = json.loads(cli("ask", made, "-n", 7, "--json").stdout)
        assert asked == [{"id": id, "params": one} for id, one in zip(batch.ids, batch.params, strict=True)]
        memory.tell(batch, batch.x.sum(axis=1))
        cli(
            "tell",
            made,
            "-",
            input=json.dumps([one | {"value": sum(one["params"].values())} for one in asked]),
        )
    summary = status(made)
    assert (summary["done"], summary["evaluations"], summary["pending"]) == (True, 40, 0)
    assert (summary["best"]["value"], summary["best"]["params"]) == (memory.best.value, memory.best.params)


def test_ask_has_exit_codes_for_waiting_and_for_the_end(made):
    first = cli("ask", made).stdout
    assert first.startswith("id,x,y,value\n0,")
    waiting = cli("ask", made, code=3)
    assert (waiting.stdout, "28, 29" in waiting.stderr) == ("", True)
    assert cli("ask", made, "--pending").stdout == first == cli("ask", made, "--reclaim", 0).stdout
    cli("ask", made, "--reclaim", 3600, code=3)
    cli("tell", made, "-", input=first.replace(",\n", ",1\n"))
    told = cli("tell", made, "-", input=cli("ask", made).stdout.replace(",\n", ",2\n"))
    assert told.stderr.endswith("id 39: value 2\nTold 10. The study is finished.\n")
    assert "extend" in cli("ask", made, code=4).stderr
    cli("extend", made, "--evaluations", 42)
    assert [row["id"] for row in rows(cli("ask", made).stdout)] == ["40", "41"]


def test_ask_says_why_it_hands_out_fewer_and_what_to_do(made, tmp_path):
    assert cli("ask", made, "-n", 28).stderr == ""
    assert "Only 2 of 6" in (short := cli("ask", made, "-n", 6).stderr) and "--async" in short
    steady = tmp_path / "steady.db"
    cli("new", steady, "--var", "x=0:1", "--async", "--strategy", "random", "--evaluations", 15)
    assert [len(rows(cli("ask", steady, "-n", 6).stdout)) for _ in range(2)] == [6, 6]
    assert "Only 3 of 6: the whole budget" in cli("ask", steady, "-n", 6).stderr


def test_ask_writes_a_new_file_or_hands_out_nothing(made, tmp_path, monkeypatch):
    day = tmp_path / "day.csv"
    assert cli("ask", made, "-n", 3, "-o", day).stdout == ""
    assert day.read_text() == cli("ask", made, "--pending").stdout
    assert "exists" in cli("ask", made, "-o", day, code=2).stderr

    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full_disk)
    assert "No space" in cli("ask", made, "-o", tmp_path / "next.xlsx", code=1).stderr
    assert len(rows(day.read_text())) == status(made)["pending"] == 3
    assert not (tmp_path / "next.xlsx").exists()


def test_a_target_finishes_the_study(path):
    cli("new", path, "--var", "x=0:1", "--evaluations", 50, "--maximize", "--target", 90, "--strategy", "ssa")
    cli("ask", path, "-n", 2)
    assert "reached its target" in cli("tell", path, "--id", 1, "--value", 91).stderr
    assert "finished: the target 90 is reached" in cli("status", path).stdout
    assert "extend" not in cli("ask", path, code=4).stderr


def test_the_status_of_a_noisy_study_has_the_estimate(path):
    cli("new", path, "--var", "x=0:1", "--evaluations", 50, "--noisy", "--strategy", "random")
    cli("add", path, "-", input="x,value\n" + "".join(f"{n % 3 / 2},{n % 3 + n / 20}\n" for n in range(12)))
    best = sk.Study.open(path).best
    assert [status(path)["best"][name] for name in ("estimate", "error")] == [best.estimate, best.error]
    assert f"{best.estimate:.6g} for this design" in cli("status", path).stdout


def test_single_results_are_told_with_flags_and_exported(made):
    cli("ask", made, "-n", 4)
    cli("tell", made, "--id", 0, "--value", "-1.5e3", "--violation", 2)
    assert "not feasible: violation 2" in cli("status", made).stdout
    cli("tell", made, "--id", 1, "--value", "failed")
    cli("tell", made, "--id", 2, "--value", "-inf")
    assert [(row["value"], row["violation"], row["state"]) for row in rows(cli("export", made).stdout)] == [
        ("-1500.0", "2.0", "complete"),
        ("nan", "", "failed"),
        ("-inf", "0.0", "complete"),
        ("", "", "pending"),
    ]
    assert [one["value"] for one in json.loads(cli("export", made, "--json").stdout)] == [
        -1500,
        None,
        "-inf",
        None,
    ]
    assert (status(made)["failed"], status(made)["best"]["id"]) == (1, 2)
    for decimal in ".,":
        told = cli("tell", made, "-", input=cli("export", made, "--decimal", decimal).stdout)
        assert told.stderr == "Told 0, 3 told before, 1 with no value. 1 pending.\n"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("tell", "either a file"),
        ("tell --id 0", "either a file"),
        ("tell --id 9 --value 1", "no id 9"),
        ("tell --id 0 --value soon", "'soon'"),
        ("tell --id 0 --value 1,250", "'1,250'"),
        ("tell --id 0 --value 1 --violation -1", "max(0, g(x))"),
        ("tell nowhere.csv", "cannot read nowhere.csv"),
        ("tell --id 0 --value 1 --value 2", "one --value for each"),
        ("ask -o day.xls", ".xlsx or .csv"),
        ("ask -o nowhere/day.xlsx", "Nothing was handed out"),
        ("ask -n 0", "-n"),
        ("ask --reclaim nan", "reclaim"),
        ("ask --pending --reclaim 1", "one of the two"),
        ("ask --strategy fa", "made with the strategy ssa"),
        ("extend", "--evaluations"),
        ("extend --evaluations 10", "40"),
        ("status --plot progress.doc", ".png"),
    ],
)
def test_a_mistake_gets_a_message_and_changes_nothing(made, arguments, message):
    cli("ask", made, "-n", 2)
    before = made.read_bytes()
    command, *rest = arguments.split()
    assert message in cli(command, made, *rest, code=2).stderr
    assert made.read_bytes() == before


def test_odd_names_stay_text_and_come_back(path):
    names = ["=1+1", "<script>", "a_b%", "; rm x", "value", "ID", "温度"]
    space = dict.fromkeys(names, (0, 1)) | {"pick": sk.Choice(["=A1", "@x,y"])}
    sk.Study.create(path, space, "ssa", max_evaluations=9, seed=1)
    asked = cli("ask", path).stdout
    assert asked.startswith("id,'=1+1,<script>,a_b%,; rm x,params.value,params.ID,温度,pick,value\n")
    assert {row["pick"] for row in rows(asked)} == {"'=A1", "'@x,y"}
    cli("tell", path, "-", input=asked.replace("value\n", "value,note\n").replace(",\n", ",-3,=2+2\n"))
    assert {(row["value"], row["note"]) for row in rows(cli("export", path).stdout)} == {("-3.0", "'=2+2")}
    assert sk.Study.open(path).trials[0].notes == {"note": "=2+2"}


def test_status_draws_the_progress(tmp_path):
    name = "$b.db" if sys.platform == "win32" else "$<b>.db"
    study = sk.Study.create(tmp_path / name, [(0, 1)], "ssa", max_evaluations=9, maximize=True)
    cli("status", study.path, "--plot", tmp_path / "empty.png")
    assert (tmp_path / "empty.png").read_bytes().startswith(b"\x89PNG")
    study.tell(study.ask(6)[:5], [1, 9, None, 3, 2], [0, 1, 0, 0, 0])
    cli("status", study.path, "--plot", tmp_path / "progress.svg")
    assert ElementTree.parse(tmp_path / "progress.svg").getroot().tag.endswith("svg")


LOOP_OF_COMMANDS = """
import sys
from swarmkit.cli import root

for line in ("ask rules.db", "tell auto.db --id 0 --value 1", "status auto.db", "export auto.db"):
    root(line.split(), standalone_mode=False)
print(*sys.modules, file=open("modules.txt", "w"))
"""


def test_the_commands_of_a_loop_load_nothing_heavy(tmp_path):
    sk.Study.create(tmp_path / "auto.db", [(0, 1)], max_evaluations=9, asynchronous=True).ask()
    shares = dict.fromkeys("abc", sk.Real(0, 1, step=0.05))
    sk.Study.create(
        tmp_path / "rules.db", shares, "random", max_evaluations=9, require="a + b + c == 1", seed=1
    )
    python("-c", LOOP_OF_COMMANDS, cwd=tmp_path, check=True)
    modules = set((tmp_path / "modules.txt").read_text().split())
    heavy = {
        "scipy.linalg",
        "scipy.optimize",
        "scipy.special",
        "matplotlib",
        "numba",
        "psutil",
        "tqdm",
        "openpyxl",
    }
    assert "numpy" in modules and not heavy & modules


def test_tell_names_swapped_arguments():
    assert "swap results.csv and study.db" in cli("tell", "results.csv", "study.db", code=2).stderr


def test_a_file_with_no_value_filled_in_gets_a_hint(made):
    asked = cli("ask", made, "-n", 2).stdout
    assert "Is the file saved" in cli("tell", made, "-", input=asked).stderr
    assert "saved" not in cli("tell", made, "-", input="id,value\n0,1\n1,\n").stderr
