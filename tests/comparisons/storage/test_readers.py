import contextlib
import json
import random
import shutil
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest

import swarmkit as sk
from swarmkit.comparisons.api import document_of
from swarmkit.comparisons.experiment.planning import plan
from swarmkit.comparisons.experiment.toml_reader import read_experiment
from swarmkit.comparisons.statistics.analysis import Analysis
from swarmkit.comparisons.storage.folder import read_folder
from swarmkit.comparisons.storage.run_table import read_runs
from swarmkit.documents.latex import latex
from swarmkit.documents.text_formats import markdown

FIXTURE = Path(__file__).parents[2] / "fixtures" / "results-v1"
RUNS = """problem,strategy,run,value,violation
beam,DE,1,1.5,0
beam,DE,2,2.25,0.5
beam,PSO,1,3e-05,0
beam,PSO,2,,
"""
EXPERIMENT = """evaluations = 100
runs = 2
strategies = ["tlbo", { name = "msa", label = "big", parameters = { population = 50 } }]
problems = ["f16", { name = "f1", options = { dim = 3 }, evaluations = 50 }]
"""
ODD_VALUES = [None, True, -1, 0, 1e308, 10**30, "", "inf", "\ud800", [], [[]], {}, {"float": 1}, [None], "f1"]


def rows(text, saved_as="utf-8", **options):
    Path("runs.csv").write_bytes(text.encode(saved_as))
    runs = read_runs("runs.csv", **options)[1]
    return [(run.problem, run.strategy, run.run, repr(run.value), run.violation) for run in runs]


def test_a_csv_file_gives_its_runs_and_an_empty_value_is_a_crash():
    assert rows(RUNS) == [
        ("beam", "DE", 1, "1.5", 0),
        ("beam", "DE", 2, "2.25", 0.5),
        ("beam", "PSO", 1, "3e-05", 0),
        ("beam", "PSO", 2, "nan", 0),
    ]


def test_a_csv_file_reads_the_same_as_spreadsheets_save_it():
    assert rows(RUNS.replace(",", ";").replace(".", ",").replace("\n", "\r\n"), "utf-16") == rows(RUNS)
    assert rows(RUNS.replace("beam,DE,2", "Beam ,de,2").replace("value", "Value")) == rows(RUNS)
    assert rows(RUNS.replace("beam", "балка"), "cp1251", encoding="cp1251")[0][0] == "балка"
    assert rows(RUNS.replace("strategy", "solver"), columns={"strategy": "solver"}) == rows(RUNS)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("DE,2", "DE,1", "line 3: run '1' of DE on beam is also on line 2"),
        ("2.25", "good", "line 3: value must be a plain number"),
        ("0.5", "-0.5", "violation must be 0 or more"),
        ("beam,PSO,1", ",PSO,1", "line 4: the problem is empty"),
        ("strategy", "solver", "--column strategy=algorithm"),
    ],
)
def test_a_mistake_in_a_csv_file_is_named_with_its_line(old, new, words):
    with pytest.raises(sk.InputError, match=words):
        rows(RUNS.replace(old, new))


def test_paths_in_an_experiment_file_are_relative_to_it():
    Path("study").mkdir()
    Path("study/e.toml").write_text(
        'out = "r"\nproblems = ["own.py:Bowl", { name = "opf", options = { case = "grid.m" } }]'
    )
    arguments = read_experiment("study/e.toml")
    own, grid = arguments["problems"]
    paths = arguments["out"], own["name"], grid["options"]["case"]
    assert [Path(one).as_posix() for one in paths] == ["study/r", "study/own.py:Bowl", "study/grid.m"]


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("compare", "compare needs strategies"),
        ("compare e.toml", "compare needs out"),
        ("compare typo.toml --out o", "did you mean 'evaluations'"),
        ("compare e.toml --out o --runs 0", "runs must be at least 1"),
        ("compare e.toml --out o --runs 900000", "1,000,000 runs at most"),
        ("compare e.toml --out o --strategies msa,msa", "two strategies are called 'msa'"),
        ("compare e.toml --out o --problems shiftd", "there is no problem 'shiftd'"),
        ("compare e.toml --out o --problems f16 --dim 3", "dim applies to none"),
        ("compare e.toml --out o --redo bog", "did you mean 'big'"),
        ("compare e.toml --out o --workers 0", "workers must be"),
        ("compare e.toml --out o --problems f24 --composite-data nowhere", "nowhere"),
        ("compare e.toml --out e.toml --workers 1", "is a file"),
        ("compare --strategies msa --problems f1 --out o", "needs a budget"),
        ("compare e.toml --out o --set populaton=9", "did you mean 'population'"),
        ("compare e.toml --out o --set tlob.population=9", "did you mean 'tlbo'"),
        ("compare e.toml --out o --dim 2.5", "--dim takes a whole number"),
        ("compare e.toml --out o --evaluations many", "as in 1000*dim"),
        ("compare e.toml --out o --reference bog", "did you mean 'big'"),
        ("report runs.csv --reference GA", "choose from DE, PSO"),
        ("reproduce --tables 4", "not in Table 4"),
        ("reproduce --tables five", "such as 5,9-11"),
        ("report .", "not a result folder"),
        ("report runs.csv --out .", "would replace runs.csv"),
        ("report runs.csv --column solver", "two names"),
    ],
)
def test_a_mistake_gets_one_message_and_writes_nothing(cli, command, words):
    Path("e.toml").write_text(EXPERIMENT)
    Path("typo.toml").write_text(EXPERIMENT.replace("evaluations", "evaluation", 1))
    Path("runs.csv").write_text(RUNS)
    assert words in cli(command, code=2).stderr
    assert len(list(Path().iterdir())) == 3


def test_a_folder_of_a_later_format_asks_for_an_upgrade():
    shutil.copytree(FIXTURE, "out")
    setup = Path("out/experiment.json")
    setup.write_text(json.dumps(json.loads(setup.read_text()) | {"version": 3}))
    with pytest.raises(sk.InputError, match="upgrade swarmkit"):
        read_folder(Path("out"))


@pytest.mark.parametrize("end", [b"\r\n", b"\r"])
def test_a_folder_keeps_its_runs_under_other_line_ends(end):
    shutil.copytree(FIXTURE, "out")
    Path("out/runs.jsonl").write_bytes(end.join((FIXTURE / "runs.jsonl").read_bytes().splitlines()))
    assert tables_of(*read_folder(Path("out"))) == tables_of(*read_folder(FIXTURE))


def garbled(text, chance):
    pieces = [*',;"\n=[]{}.-', "1e999", "nan", "-inf", "\0", "é", "9" * 30, "true", ""]
    for _ in range(chance.randint(1, 3)):
        place = chance.randrange(len(text))
        text = text[:place] + chance.choice(pieces) + text[place + chance.randint(0, 4) :]
    return text


def with_an_odd_value(data, chance):
    if not isinstance(data, dict | list) or not data or chance.random() < 0.1:
        return chance.choice(ODD_VALUES)
    key = chance.choice(list(data) if isinstance(data, dict) else range(len(data)))
    data[key] = with_an_odd_value(data[key], chance)
    return data


def survivors(tries, attempt):
    """How many seeded attempts gave a result rather than our error. Anything else fails the test."""
    count = 0
    for seed in range(tries):
        with contextlib.suppress(sk.InputError):
            attempt(random.Random(seed))
            count += 1
    return count


def tables_of(setup, runs):
    document = document_of(Analysis(setup, runs))
    return markdown(document), latex(document)


def test_a_garbled_csv_file_gives_tables_or_our_error():
    def attempt(chance):
        Path("runs.csv").write_text(garbled(RUNS, chance), encoding="utf-8")
        tables_of(*read_runs("runs.csv"))

    assert 0 < survivors(200, attempt) < 200


def test_a_garbled_experiment_file_gives_a_plan_or_our_error():
    def attempt(chance):
        Path("e.toml").write_text(garbled(EXPERIMENT, chance), encoding="utf-8")
        plan(
            "compare", **{"strategies": [], "problems": [], "runs": 1, "seed": 1} | read_experiment("e.toml")
        )

    assert 0 < survivors(300, attempt) < 300


@pytest.mark.parametrize("version", [1, 2])
def test_a_garbled_folder_gives_tables_or_our_error(version):
    def attempt(chance):
        edited = chance.choice(["experiment.json", "runs.jsonl"])
        for name in ("experiment.json", "runs.jsonl"):
            lines = (FIXTURE.with_name(f"results-v{version}") / name).read_text().splitlines()
            if name == edited:
                lines[0] = json.dumps(with_an_odd_value(json.loads(lines[0]), chance))
            Path(name).write_text("\n".join(lines))
        tables_of(*read_folder(Path()))

    assert 0 < survivors(200, attempt) < 200


CAPPED = """
import resource
from pathlib import Path
from swarmkit import InputError
from swarmkit.comparisons.experiment.toml_reader import read_experiment
from swarmkit.comparisons.storage.folder import read_folder
from swarmkit.comparisons.storage.run_table import read_runs
import psutil
cap = psutil.Process().memory_info().vms + 2**29
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
for read, name in [(read_experiment, "deep.toml"), (read_experiment, "huge"), (read_runs, "huge"),
                   (read_runs, "many.csv"), (read_folder, "deep"), (read_folder, "long")]:
    try:
        read(Path(name))
    except InputError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it needs Linux's caps on memory")
def test_input_past_the_limits_is_refused_under_a_cap_on_memory_and_time():
    for name in ("deep", "long"):
        shutil.copytree(FIXTURE, name)
    Path("deep.toml").write_text("strategies = " + "[" * 100_000)
    Path("deep/experiment.json").write_text("[" * 1_000_000)
    Path("many.csv").write_text("problem,strategy,value\n" + "".join(f"p,s{n},1\n" for n in range(5000)))
    for name in ("huge", "long/runs.jsonl"):
        with Path(name).open("wb") as file:
            file.truncate(2**31)
    result = subprocess.run([sys.executable, "-c", CAPPED], capture_output=True, text=True, timeout=60)
    messages = result.stdout.splitlines()
    assert len(messages) == 6, result.stderr
    assert all("limit" in message or "at most" in message for message in messages), messages


def test_a_column_named_the_wrong_way_round_is_turned_in_the_message():
    with pytest.raises(sk.InputError, match="write strategy=algorithm"):
        read_runs("runs.csv", {"algorithm": "strategy"})


def test_a_workbook_gives_the_same_report_as_its_csv_file(cli, no_figures):
    book = openpyxl.Workbook()
    book.active.append(["Results of May"])
    for line in RUNS.splitlines():
        book.active.append([float(cell) if cell[:1].isdigit() else cell for cell in line.split(",")])
    book.save("book.xlsx")
    Path("runs.csv").write_text(RUNS)
    assert "book-report" in cli("report book.xlsx").stdout
    assert tables_of(*read_runs("book.xlsx")) == tables_of(*read_runs("runs.csv"))


@pytest.mark.parametrize("crashed", ["nan,nan", ","])  # pandas saves NaN as an empty cell
def test_a_table_with_its_values_again_as_hypervolumes_ranks_the_higher_first(crashed):
    Path("runs.csv").write_text(
        f"problem,strategy,value,hypervolume\np,a,0.1,0.1\np,b,0.9,0.9\np,a,{crashed}"
    )
    assert Analysis(*read_runs("runs.csv")).best_run("p").strategy == "b"
