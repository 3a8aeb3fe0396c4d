import dataclasses
import json
import sys
from typing import NamedTuple

import numpy as np
import pytest
from attrs import frozen
from hypothesis import given, settings
from hypothesis import strategies as st
from running import BOX, ROOT, finish, sphere

import swarmkit as sk
from swarmkit.checkpoint.codec import decode, encode
from swarmkit.checkpoint.envelope import seal


def midway(strategy="msa-ac", rounds=3):
    opt = sk.Optimizer(BOX, strategy, max_evaluations=300, seed=2)
    for _ in range(rounds):
        batch = opt.ask()
        opt.tell(batch, sphere(batch.x))
    batch = opt.ask()
    opt.tell(batch[1], [np.inf], [0.5])
    return opt


def resealed(data):
    return seal({key: value for key, value in data.items() if key not in ("format", "version", "checksum")})


class Pair(NamedTuple):
    left: object
    right: object


@dataclasses.dataclass
class Bag:
    content: object


def test_every_kind_of_state_comes_back_exactly():
    state = Bag(
        {
            1: Pair(float("nan"), -0.0),
            "big": [2**100, True, None, "text", (np.float32(0.1), np.int8(3))],
            (1, 2): np.asfortranarray(np.arange(6.0).reshape(2, 3)),
            "empty": np.empty((0, 4), dtype=bool),
        }
    )
    back = decode(json.loads(json.dumps(encode(state), allow_nan=False)), Bag)
    assert repr(back) == repr(state)
    assert back.content[1, 2].flags.f_contiguous


def test_a_state_that_cannot_be_stored_is_named():
    with pytest.raises(sk.StrategyError, match="cannot hold a set"):
        encode({"seen": {1}})


def test_another_languages_json_library_may_rewrite_it():
    opt = midway()
    rewritten = json.loads(json.dumps(opt.checkpoint(), sort_keys=True), parse_float=_shortest)
    assert np.array_equal(finish(sk.Optimizer.restore(rewritten)), finish(opt))


def _shortest(text):
    return int(float(text)) if float(text).is_integer() else float(text)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda data: data | {"asked": 0}, "checksum"),
        (lambda data: data | {"version": 4}, "version 4.*upgrade"),
        (lambda data: {"format": "other"}, "not a swarmkit checkpoint"),
        (lambda data: json.dumps(data)[:-9], "damaged"),
        (lambda data: "checkpoint.json", "takes the data"),
        (lambda data: '{"a":' * 1_000_000, "nest"),
    ],
)
def test_a_spoilt_checkpoint_is_refused_with_the_reason(change, words):
    with pytest.raises(sk.InputError, match=words):
        sk.Optimizer.restore(change(midway().checkpoint()))


def test_restoring_never_imports_what_the_data_names(tmp_path, monkeypatch):
    (tmp_path / "planted.py").write_text("raise SystemExit('it ran')")
    monkeypatch.syspath_prepend(tmp_path)
    for name in (None, "planted:Evil", f"{tmp_path}/planted.py:Evil"):
        data = midway().checkpoint()
        data["settings"]["strategy"] |= {"name": name, "module": "planted", "class": "Evil"}
        with pytest.raises(sk.InputError, match=r"never loads code|not installed"):
            sk.Optimizer.restore(resealed(data))
    data = midway().checkpoint()
    data["engines"]["search"]["state"] = {"record": ["planted", "Evil", {}]}
    finish(sk.Optimizer.restore(resealed(data)))
    assert "planted" not in sys.modules


def test_a_strategy_in_a_file_is_restored_once_it_is_named_again(tmp_path):
    path = tmp_path / "mine.py"
    path.write_text("from swarmkit.strategies import Ssa\nclass Mine(Ssa): pass\n")
    opt = midway(f"{path}:Mine")
    with pytest.raises(sk.InputError, match="name it again"):
        sk.Optimizer.restore(opt.checkpoint())
    path.write_text(path.read_text() + "# edited since\n")
    assert np.array_equal(finish(sk.Optimizer.restore(opt.checkpoint(), f"{path}:Mine")), finish(opt))


def test_nothing_told_is_lost_when_the_rounds_no_longer_fit_the_strategy():
    sizes = [3, 4, 5]

    @frozen
    class Changing(sk.Strategy):
        def step(self, agents, search):
            for size in sizes:
                yield search.uniform(size)
            return agents

    opt = midway(Changing(), rounds=2)
    sizes[:] = [7, 7]
    restored = sk.Optimizer.restore(opt.checkpoint(), Changing())
    assert (restored.best, restored.pending.ids) == (opt.best, opt.pending.ids)
    assert len(finish(restored)) == 300 - 30 - 3 - 4
    with pytest.raises(sk.InputError, match="already told"):
        restored.tell([31], [-1])


def _places(data, path=()):
    children = data.items() if isinstance(data, dict) else enumerate(data) if isinstance(data, list) else ()
    for key, child in children:
        yield (*path, key)
        yield from _places(child, (*path, key))


SAMPLES = [json.dumps(midway(name).checkpoint()) for name in ("msa-ac", "lshade", "da")]
JUNK = [None, -1, 0, 3, 10**9, 10**30, 1e308, True, "", "x", "O", [], [0], [[1]], {}, {"float": "nan"}]


@settings(max_examples=600)
@given(st.integers(0, len(SAMPLES) - 1), st.data())
def test_even_a_forged_checkpoint_gives_a_run_or_one_of_our_errors(sample, data):
    forged = json.loads(SAMPLES[sample])
    *path, last = data.draw(st.sampled_from(list(_places(forged))))
    parent = forged
    for key in path:
        parent = parent[key]
    parent[last] = data.draw(st.sampled_from(JUNK))
    try:
        opt = sk.Optimizer.restore(resealed(forged))
        opt.tell(opt.pending, opt.pending.x[:, 0])
        for _ in range(4):
            batch = opt.ask(50)
            assert np.isfinite(batch.x).all()
            opt.tell(batch, batch.x[:, 0])
        opt.best, opt.history, opt.checkpoint()
    except sk.SwarmkitError:
        pass


@settings(max_examples=200)
@given(st.integers(0, len(SAMPLES[0])), st.integers(0, 30), st.binary(max_size=4))
def test_damaged_text_is_refused_or_is_the_same_run(start, length, inserted):
    text = SAMPLES[0].encode()
    try:
        restored = sk.Optimizer.restore(text[:start] + inserted + text[start + length :])
    except sk.InputError:
        return
    assert restored.checkpoint() == json.loads(text)


STORED = json.loads((ROOT / "tests/fixtures/checkpoints-v1.json").read_text())


@pytest.mark.parametrize("name", STORED)
def test_a_checkpoint_of_format_1_opens_whole_and_goes_on(name):
    stored = STORED[name]
    opt = sk.Optimizer.restore(stored["checkpoint"])
    assert (opt.evaluations, opt.pending.ids) == (stored["evaluations"], stored["pending"])
    assert (opt.best.params, opt.best.value) == (stored["params"], stored["value"])
    assert [list(record) for record in opt.history] == stored["history"]
    finish(opt)
    assert opt.evaluations == 400
    assert opt.best.value < stored["value"]
