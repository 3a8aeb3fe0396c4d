"""`swarmkit list` and `swarmkit run`, and the root that all commands share."""

import json
import logging

import click
import numpy as np
import pytest
from click.testing import CliRunner
from running import STRATEGIES, python

import swarmkit as sk
from swarmkit.cli import root
from swarmkit.cli.options import verbose_option


def swarmkit(*arguments):
    return CliRunner().invoke(root, arguments, catch_exceptions=False)


def test_list_shows_full_names_and_sources():
    listed = json.loads(swarmkit("list", "--json").stdout)
    assert [row["name"] for row in listed["strategies"]] == STRATEGIES
    assert all(row["title"] and row["source"] for row in listed["strategies"] + listed["problems"])
    assert {"f29", "f13-shifted", "hvdc39-lindex"} <= {row["name"] for row in listed["problems"]}
    assert "Salp Swarm Algorithm" in swarmkit("list").stdout


def test_run_prints_the_result_of_minimize():
    flags = "--strategy msa --set population=12 --dim 3 --iterations 20 --seed 7 --json"
    printed = json.loads(swarmkit("run", "F9", *flags.split()).stdout)
    strategy = sk.get_strategy("msa", population=12)
    result = sk.minimize(sk.get_problem("f9", dim=3), strategy=strategy, max_iterations=20, seed=7)
    assert (printed["value"], printed["x"], printed["violation"]) == (result.fun, result.x.tolist(), 0)
    assert (printed["evaluations"], printed["seed"], printed["details"]) == (240, 7, result.params)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("run f99", "no problem 'f99'"),
        ("run f1 --strategy msaac", "did you mean 'msa-ac'"),
        ("run f1 --evaluations 0", "--evaluations must be at least 1"),
        ("run f16 --dim 3", "no option 'dim'"),
        ("run f1 --strategy msa --set population", "NAME=VALUE"),
        ("run missing.py:Mine", "no file missing.py"),
        ("rnu f1", "did you mean 'run'"),
    ],
)
def test_a_mistake_gets_one_message_and_exit_code_2(line, words):
    done = swarmkit(*line.split())
    assert (done.exit_code, done.stdout) == (2, "")
    assert words in done.stderr


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("return sk.Evaluation(X[:, 0], X[:, 0] + 1)", "no feasible point"),
        ("return sk.Evaluation(X[:, 0] * float('nan'))", "all 50 evaluations"),
        ("return {}['mesh']", "KeyError: 'mesh' (mine.py, line 4)"),
    ],
)
def test_a_problem_that_gives_no_answer_exits_with_1(tmp_path, body, words):
    header = "import swarmkit as sk\nclass Mine(sk.Problem):\n    space = [(0, 1)]\n"
    (tmp_path / "mine.py").write_text(f"{header}    def evaluate(self, X): {body}\n")
    done = swarmkit("run", f"{tmp_path}/mine.py:Mine", "--evaluations", "50")
    assert (done.exit_code, words in done.stderr) == (1, True)


def test_python_dash_m_is_the_same_program():
    assert python("-m", "swarmkit", "--version").stdout == f"swarmkit, version {sk.__version__}\n"


SLIPS = """
from attrs import frozen
import swarmkit as sk

@frozen
class Sound(sk.Strategy):
    population: int = 4
    def step(self, agents, search):
        return (yield search.uniform(len(agents)))

class NotFrozen(Sound):
    population: int = 20

@frozen
class Untyped(Sound):
    rate = 0.5

class ByHand(Sound):
    population = 20
    def __init__(self):
        super().__init__(20)

class Swapped(Sound):
    def step(self, search, agents):
        return (yield search.uniform(4))

class Forgetful(Sound):
    def start(self, search):
        yield search.uniform(4)

class Quiet(Sound):
    def start(self, search):
        return [0] * 4

class Idle(Sound):
    def start(self, search):
        yield from ()
        return [0] * 4

class Counting(Sound):
    def step(self, agents, search):
        self.population += 1
        yield agents.x

class Bounded(sk.Problem):
    def __init__(self):
        self.bounds = [(0, 1)]
    def evaluate(self, X):
        return X[:, 0]

class Pair(sk.Problem):
    space = [(0, 1)]
    def evaluate(self, X):
        return X[:, 0], X[:, 0]

def objective(x):
    return 0
"""


@pytest.mark.parametrize(
    ("command", "code", "words"),
    [
        ("run f16 --strategy slips.py:NotFrozen", 2, "@frozen above the class"),
        ("run f16 --strategy slips.py:Untyped --set rate=1", 2, "`rate: float = 0.5`"),
        ("run f16 --strategy slips.py:Swapped", 1, "step(self, state, search)"),
        ("run f16 --strategy slips.py:Forgetful", 1, "`start` must return"),
        ("run f16 --strategy slips.py:Quiet", 1, "yield from ()"),
        ("run f16 --strategy slips.py:Idle", 0, ""),
        ("run f16 --strategy slips.py:ByHand", 0, ""),
        ("run f16 --strategy slips.py:Counting", 1, "Keep what changes in the state"),
        ("run slips.py:Bounded", 2, "set self.space"),
        ("run slips.py:Pair", 2, "swarmkit.Evaluation(values"),
        ("run slips.py:objective", 2, "evaluate method"),
        ("run msa", 2, "is a strategy"),
        ("compare --strategies msa tlbo --problems f1 --out results", 2, "commas"),
    ],
)
def test_a_newcomers_slip_is_named(command, code, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "slips.py").write_text(SLIPS)
    result = swarmkit(*command.split(), "--evaluations", "20")
    assert result.exit_code == code
    assert words in result.stderr


def run(words):
    return swarmkit("run", *words.split())


def test_run_gives_a_strategy_its_full_name():
    assert "fa (Firefly Algorithm)" in run("f16 --strategy fa --evaluations 50").stdout
    printed = json.loads(run("f16 --strategy ssa --evaluations 50 --json").stdout)
    assert (printed["strategy"], printed["strategy_title"]) == ("ssa", "Salp Swarm Algorithm")


def test_several_objectives_give_the_front():
    words = "bnh --strategy nsga2 --evaluations 300 --seed 1"
    front = json.loads(run(f"{words} --json").stdout)["front"]
    again = sk.get_problem("bnh").evaluate([one["x"] for one in front])
    np.testing.assert_array_equal(again.values, [one["values"] for one in front])
    assert len(front) > 20 and not again.violations.any()
    text = run(words).stdout
    assert f"{len(front)} points" in text and "--json gives every point" in text
    assert all(f"{end['values'][0]:.6g}" in text for end in (front[0], front[-1]))


def test_verbose_shows_the_log_while_its_command_runs():
    @click.command()
    @verbose_option
    def talk():
        logging.getLogger("swarmkit.strategies.any").info("a stage begins")
        logging.getLogger("swarmkit.strategies.any").debug("a step")

    shown = [CliRunner().invoke(talk, ["--verbose"] * times).stderr for times in (2, 1, 0)]
    assert shown == ["a stage begins\na step\n", "a stage begins\n", ""]
