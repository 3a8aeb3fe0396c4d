"""`swarmkit check` passes what keeps the rules, and names what does not."""

import json
import os

import numpy as np
import pytest
from attrs import frozen
from click.testing import CliRunner
from running import STRATEGIES

import swarmkit as sk
from swarmkit.cli import root
from swarmkit.testing import centre_bias, check_strategy, contract


class Climber(sk.Strategy):
    """Sound, until a subclass spoils its moves."""

    def moves(self, agents, search):
        return agents.best.x + 0.05 * search.width * search.rng.standard_normal(agents.x.shape)

    def step(self, agents, search):
        return agents.keep_better((yield self.moves(agents, search)))


class GlobalDraws(Climber):
    def moves(self, agents, search):
        return agents.x + np.random.normal(size=agents.x.shape)  # noqa: NPY002


class OwnGenerator(Climber):
    def moves(self, agents, search):
        return agents.x + np.random.default_rng().normal(size=agents.x.shape)


class StateOnSelf(Climber):
    def start(self, search):
        self.reach = 1.0
        return super().start(search)

    def moves(self, agents, search):
        self.reach *= 0.9
        return agents.x + self.reach * search.rng.standard_normal(agents.x.shape)


class StateInAGlobal(Climber):
    def start(self, search):
        StateInAGlobal.reach = 1.0
        return super().start(search)

    def moves(self, agents, search):
        StateInAGlobal.reach *= 0.9
        return agents.x + self.reach * search.rng.standard_normal(agents.x.shape)


class BoundToItsProcess(Climber):
    def moves(self, agents, search):
        return super().moves(agents, search) + 1e-9 * os.getpid()


class DividesByTheSpread(Climber):
    def moves(self, agents, search):
        return agents.x + (agents.values / np.ptp(agents.values))[:, None]


class NeedsTwoVariables(Climber):
    def moves(self, agents, search):
        return super().moves(agents, search) + agents.x[0, 1]


class WritesIntoItsState(Climber):
    def moves(self, agents, search):
        agents.x[0] += 1
        return agents.x


class ForgetsToReturn(Climber):
    def step(self, agents, search):
        yield self.moves(agents, search)


@pytest.mark.slow
@pytest.mark.parametrize("name", STRATEGIES)
def test_the_registered_strategies_keep_every_rule(name):
    assert [verdict for verdict in contract.verdicts(sk.get_strategy(name)) if verdict[1]] == []


@pytest.mark.parametrize(
    ("broken", "rule", "words"),
    [
        (GlobalDraws, "touches no global state", "global random generator"),
        (OwnGenerator, "one seed gives one run", "two runs"),
        (StateOnSelf, "resumes from checkpoints", "no attribute 'reach'"),
        (StateInAGlobal, "resumes from checkpoints", "restored run differs"),
        (DividesByTheSpread, "takes any values", "proposes NaN"),
        (DividesByTheSpread, "takes failed evaluations", "proposes NaN"),
        (NeedsTwoVariables, "takes any space", "one variable.*IndexError"),
        (WritesIntoItsState, "spends its budget exactly", "copy an array"),
        (ForgetsToReturn, "spends its budget exactly", "return its next state"),
    ],
)
def test_a_broken_strategy_fails_the_rule_that_it_breaks(broken, rule, words):
    contract._CHECKS[rule](Climber())
    with pytest.raises(sk.StrategyError, match=words):
        contract._CHECKS[rule](broken())


def test_check_strategy_lists_only_the_broken_rules():
    @frozen
    class Local(BoundToItsProcess):
        pass

    with pytest.raises(sk.StrategyError) as caught:
        check_strategy(Local)
    assert str(caught.value).splitlines()[1:] == [
        "- repeats in another process: another process gave another run"
    ]


def test_one_mistake_is_named_once():
    with pytest.raises(sk.StrategyError) as caught:
        check_strategy(ForgetsToReturn)
    assert str(caught.value).count("return its next state") == 1


@pytest.mark.parametrize("broken", [GlobalDraws, OwnGenerator])
def test_a_stray_random_generator_breaks_one_rule(broken):
    assert sum(fault is not None for _, fault in contract.verdicts(broken())) == 1


class SteadyClimber(sk.SteadyStrategy):
    def propose(self, best, count, search):
        centre = search.uniform(count) if best is None else best.x
        return centre + 0.1 * search.rng.standard_normal((count, search.dim)), best

    def update(self, best, results, search):
        return results.best if best is None else (best + results).best


class ExpectsWholeRounds(SteadyClimber):
    def update(self, best, results, search):
        return super().update(best, results[[3]] if results.proposals.min() >= 0 else results, search)


class IgnoresTheCount(SteadyClimber):
    def propose(self, best, count, search):
        return super().propose(best, 4, search)


class ForTwoObjectivesOnly(SteadyClimber):
    multi_objective = True

    def update(self, best, results, search):
        if search.objectives > 1:
            results.objectives @ [0.5, 0.5]
        return super().update(best, results, search)


@pytest.mark.parametrize(
    ("broken", "rule", "words"),
    [
        (ExpectsWholeRounds, "never waits", "IndexError"),
        (IgnoresTheCount, "never waits", "proposed 4 candidates when `count` was 20"),
        (ForTwoObjectivesOnly, "takes several objectives", "with three objectives"),
    ],
)
def test_steady_plug_ins_and_those_for_several_objectives_are_tried_as_such(broken, rule, words):
    assert words in dict(contract.verdicts(broken()))[rule]


def test_a_sound_steady_plug_in_passes():
    check_strategy(SteadyClimber)


def test_lshade_does_not_lean_to_the_centre():
    assert not centre_bias("lshade", evaluations=6000, runs=1).biased


def test_the_command_exits_with_1_for_a_broken_file_and_0_for_a_bias(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import swarmkit as sk\n"
        "class Mine(sk.Strategy):\n"
        "    def step(self, agents, search):\n"
        "        return (yield agents.x * float('nan'))\n"
    )
    broken = CliRunner().invoke(root, ["check", f"{tmp_path}/mine.py:Mine"])
    assert (broken.exit_code, broken.stdout.count("proposes NaN")) == (1, 1)
    biased = CliRunner().invoke(root, ["check", "msa", "--runs", "1", "--evaluations", "900", "--json"])
    report = json.loads(biased.stdout)
    assert (biased.exit_code, report["biased"]) == (0, True)
    assert report["ratio"] > 1000
