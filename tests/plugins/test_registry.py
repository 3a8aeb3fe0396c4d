import pickle

import cloudpickle
import pytest

import swarmkit as sk
from swarmkit.core.problem import Catalogue
from swarmkit.plugins import registry
from swarmkit.plugins.loading import format_exception


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ("rastrigin", "did you mean 'f9', Rastrigin"),
        ("Ackley", "did you mean 'f10', Ackley"),
        ("sphere", "did you mean 'f1', Sphere"),
        ("goldstein_price", "did you mean 'f18', Goldstein-Price"),
        ("cec2017_f5", "did you mean 'cec2017-f5'"),
        ("cec2022", "is a suite.*such as cec2022-f1"),
        ("--", "no problem '--': see"),
    ],
)
def test_an_unknown_problem_gets_the_name_that_was_meant(asked, message):
    with pytest.raises(sk.InputError, match=message):
        sk.get_problem(asked)


@pytest.mark.parametrize(("asked", "meant"), [("firefly", "fa"), ("Grey Wolf", "gwo"), ("salp-swarm", "ssa")])
def test_a_strategys_full_name_leads_to_its_short_one(asked, meant):
    with pytest.raises(sk.InputError, match=f"did you mean '{meant}'"):
        sk.get_strategy(asked)


def test_a_plug_ins_suite_takes_over_none_of_our_names(monkeypatch):
    theirs = Catalogue({}, dict.fromkeys(["shifted", "f1", "theirs"], ("f2",)))
    installed = [*registry._catalogues(), theirs]
    monkeypatch.setattr(registry, "_catalogues", lambda: installed)
    suites = registry.problem_suites()
    assert (len(suites["shifted"]), "f1" in suites, suites["theirs"]) == (13, False, ("f2",))


@pytest.mark.parametrize(
    ("reference", "message"),
    [("script.py:Mine", "since it ends the program"), ("~no-such-user.py:Mine", "there is no file")],
)
def test_a_file_that_cannot_be_loaded_gets_our_error(tmp_path, monkeypatch, reference, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "script.py").write_text("raise SystemExit(0)")
    with pytest.raises(sk.InputError, match=message):
        sk.get_strategy(reference)


def test_an_error_in_code_that_was_sent_to_a_worker_names_its_function():
    def solve():
        raise ValueError("oops")

    with pytest.raises(ValueError, match="oops") as caught:
        pickle.loads(cloudpickle.dumps(solve))()
    line = solve.__code__.co_firstlineno + 1  # older releases of cloudpickle keep the file's name
    assert format_exception(caught.value).endswith((f"in solve, line {line})", f"registry.py, line {line})"))
