"""A sample of the campaign in benchmarks/awkward.py, whose runs fail on any exception, warning or stall."""

import importlib
from pathlib import Path

import pytest


@pytest.fixture
def campaign(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    return importlib.import_module("awkward")


@pytest.mark.slow
def test_auto_beats_random_search_on_small_problems_of_every_family(campaign):
    problems = [one for one in map(campaign.AwkwardProblem, range(60)) if one.budget <= 40]
    assert {one.family for one in problems} == set(campaign.FAMILIES)
    outcomes = [campaign.outcome(one, one.number) for one in problems]
    assert campaign.sign_test(wins=outcomes.count(1), losses=outcomes.count(-1)) < 0.001
