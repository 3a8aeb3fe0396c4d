"""Each pair of options works under any order of calls, in both modes, or is refused with the way out."""

import itertools
import shutil

import pytest
from hypothesis import settings
from hypothesis.stateful import run_state_machine_as_test
from machine.any_order.cases import OLD_FILES, OPTIONS, options_of
from machine.any_order.pair import Pair

import swarmkit as sk

pytestmark = pytest.mark.filterwarnings("ignore:.*(has no constraint|stays so)")

SMALL = {name: sk.get_strategy(name, population=6) for name in ("lshade", "tlbo", "random", "nsga2")}
COMMON = "limits when ordered formulas require steps patience"
# Every case has constraints, adds, corrections, steering and restores. Those of `auto` run in both modes.
AUTO = [
    f"fit version1 noisy {COMMON}",
    f"fit version2 target {COMMON}",
    f"residuals version2 noisy {COMMON}",
    f"residuals version1 target {COMMON}",
    f"several noisy {COMMON}",
    f"candidates penalty fit version1 target {COMMON}",
    f"candidates penalty residuals version2 noisy {COMMON}",
    f"candidates several {COMMON}",
    "candidates patience",
    "require when target",
]
CASES = [
    *(("auto", mode + names) for mode in ("", "asynchronous ") for names in AUTO),
    ("tlbo", "require steps noisy"),
    ("tlbo", "limits candidates patience"),
    ("tlbo", "version1"),
    ("auto", "version2"),
    ("lshade", "target fit when formulas"),
    ("lshade", "asynchronous require steps limits"),
    ("random", "asynchronous several"),
    ("nsga2", "require steps several patience"),
]
REFUSED = {
    ("several", "target"): "leave it out, and",
    ("noisy", "target"): "leave it out, and",
    ("several", "penalty"): "leave it out, and",
    ("several", "fit"): "leave out maximize and further objectives",
    ("several", "version1"): "tell it for some trial first",
    ("several", "version2"): "tell it for some trial first",
}
NO_PAIRS = [("version1", "version2"), ("several", "residuals"), ("fit", "residuals")]
"""Residuals are a form of result, which `tell` refuses if the goal is another."""


def run_any_order(strategy, names, head_start, examples, folder):
    run_state_machine_as_test(
        lambda: Pair(SMALL.get(strategy, strategy), names.split(), head_start, folder),
        settings=settings(max_examples=examples, stateful_step_count=40),
    )


@pytest.mark.parametrize("examples", [2, pytest.param(5, marks=pytest.mark.slow)])
@pytest.mark.parametrize(("strategy", "names"), CASES)
def test_any_order_of_calls_keeps_a_study_equal_to_an_optimizer(strategy, names, examples, tmp_path):
    run_any_order(strategy, names, 0, examples, tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("names", "head_start"),
    [
        ("limits", 80),
        ("require", 260),
        ("asynchronous limits", 80),
        ("asynchronous steps", 260),
        ("several", 160),
    ],
)
def test_so_it_does_past_the_opening_of_auto(names, head_start, tmp_path):
    run_any_order("auto", names, head_start, 4, tmp_path)


def test_every_other_pair_is_a_case_of_auto():
    """A list or a penalty takes `auto` another way, so its case counts for its own pairs only."""
    for pair in itertools.combinations([name for name in OPTIONS if name != "asynchronous"], 2):
        hiding = set() if {"candidates", "penalty"} & set(pair) else {"candidates", "penalty"}
        is_covered = any(
            set(pair) <= set(names.split()) and not hiding & set(names.split()) for names in AUTO
        )
        assert is_covered != (pair in [*REFUSED, *NO_PAIRS]), pair


@pytest.mark.parametrize("mode", [[], ["asynchronous"]])
@pytest.mark.parametrize("pair", REFUSED, ids="-".join)
def test_a_pair_that_cannot_work_is_refused_at_the_start_with_the_way_out(pair, mode, tmp_path):
    options, path = options_of([*pair, *mode]), tmp_path / "study.db"
    if pair[1].startswith("version"):
        old = OLD_FILES / f"study-v{pair[1][-1]}.db"
        with pytest.raises(sk.InputError, match=REFUSED[pair]):
            sk.Study.open(shutil.copy(old, path)).revise(strategy="auto", **options)
        assert path.read_bytes() == old.read_bytes()
    else:
        with pytest.raises(sk.InputError, match=REFUSED[pair]):
            sk.Study.create(path, max_evaluations=9, **options)
        assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("name", [name for name in OPTIONS if OPTIONS[name]])
def test_minimize_does_not_change_an_old_study_s_options_in_silence(name, version, tmp_path):
    old = OLD_FILES / f"study-v{version}.db"
    study = sk.Study.open(shutil.copy(old, tmp_path))
    options = OPTIONS[name] | {"space": {**study.space, **OPTIONS[name].get("space", {})}}
    with pytest.raises(sk.InputError, match=r"name another file|take one of"):
        sk.minimize(
            lambda design: pytest.fail("nothing may be evaluated"),
            strategy=study.strategy,
            study=study.path,
            **options,
        )
    assert study.path.read_bytes() == old.read_bytes()
