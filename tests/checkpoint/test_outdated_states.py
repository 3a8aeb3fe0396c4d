"""A strategy's state is a cache: a stored one that today's classes cannot hold is rebuilt from the trials."""

import json
import shutil

import numpy as np
import pytest
from running import BOX, ROOT, finish, sphere

import swarmkit as sk
from swarmkit.checkpoint import codec
from swarmkit.machine.interface import open_run, settings_of

FIXTURES = ROOT / "tests/fixtures"
STORED = {
    f"{path.stem[-2:]}-{name}": one
    for path in sorted(FIXTURES.glob("checkpoints-v*.json"))
    for name, one in json.loads(path.read_text()).items()
}
LONG = 800
pytestmark = pytest.mark.filterwarnings("ignore:.*has no constraint")


@pytest.fixture
def change_classes(monkeypatch):
    """While it is in force, every class of a stored state has gained a field."""
    decode_record = codec._decode_record

    def changed(owner, module, name, fields):
        return decode_record(owner, module, name, dict(list(fields.items())[1:]))

    return lambda: monkeypatch.setattr(codec, "_decode_record", changed)


def go_to_the_end(run):
    told, out, budget = (
        [one for one in run.trials if one.state != "pending"],
        run.pending,
        run.max_evaluations,
    )

    def results(X):
        if settings_of(run).fit:
            return [{"time": [0, 5], "level": [row[0], row[1]]} for row in X]
        return np.column_stack([sphere(X), sphere(X + 2)])[:, : len(run.objectives)]

    finish(run, results)
    assert run.evaluations == budget
    trials = {one.id: one for one in run.trials}
    if trials:  # the run has a history
        assert [trials[one.id].values for one in told] == [one.values for one in told]
        assert [trials[id].params for id in out.ids] == out.params


def marked(name):
    is_long = STORED[name]["checkpoint"]["settings"]["max_evaluations"] > LONG
    return pytest.param(name, marks=[pytest.mark.slow] * is_long)


@pytest.mark.parametrize("name", list(map(marked, STORED)))
def test_every_stored_checkpoint_goes_on_to_its_end(name, change_classes):
    change_classes()
    run = sk.Optimizer.restore(STORED[name]["checkpoint"])
    go_to_the_end(sk.Optimizer.restore(run.checkpoint()))


@pytest.mark.parametrize("stored", sorted(FIXTURES.glob("study-v*.db")), ids=lambda path: path.stem)
def test_every_stored_study_goes_on_to_its_end(stored, change_classes, tmp_path):
    change_classes()
    go_to_the_end(sk.Study.open(shutil.copy(stored, tmp_path)))


@pytest.mark.parametrize(("name", "asynchronous"), [("pso", False), ("lshade", False), ("lshade", True)])
def test_the_new_state_starts_from_what_was_learnt(name, asynchronous, change_classes):
    run = sk.Optimizer(BOX, name, max_evaluations=1600, seed=1, asynchronous=asynchronous)
    while run.evaluations < 1000:
        batch = run.ask(10)
        run.tell(batch, sphere(batch.x))
    change_classes()
    rest = finish(sk.Optimizer.restore(run.checkpoint()))
    assert np.median(sphere(rest)) < 1  # a random point has about 35
    assert [one.iteration for one in run.history] == list(range(1, run.iteration + 1))


def test_polish_goes_on_from_the_best(change_classes):
    change_classes()
    optimizer = sk.Optimizer.restore(STORED["v2-polish"]["checkpoint"])
    batch = optimizer.pending
    for _ in range(20):
        optimizer.tell(batch, sphere(batch.x))
        with open_run(optimizer, write=True) as run:
            batch = run.ask_polish(200)
    assert sphere(optimizer.best.x) < 1e-8


def test_a_built_in_state_of_another_release_is_not_trusted(monkeypatch):
    run = sk.Optimizer(BOX, "lshade", max_evaluations=99, asynchronous=True)
    run.ask()
    data = run.checkpoint()
    for release, is_kept in ((sk.__version__, True), ("99.0", False)):
        monkeypatch.setattr("swarmkit.machine.engines.steady.__version__", release)
        with open_run(sk.Optimizer.restore(data)) as restored:
            assert restored.store.engine("search").has_state == is_kept
