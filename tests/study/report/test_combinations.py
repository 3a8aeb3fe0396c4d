"""`predict`, the noisy best and the page, for each kind of space with each kind of result."""

import itertools
import re

import numpy as np
import pytest

import swarmkit as sk
from swarmkit.study.report.data import StudyData
from swarmkit.study.report.page import study_document
from swarmkit.study.study import file_of

SPACE = {"a": (0, 1), "b": sk.Real(1, 100, log=True), "kind": sk.Choice(["u", "v"])}
ROWS = [{"a": k / 40, "b": 1.0 + 7 * k % 40, "kind": "uv"[k % 2]} for k in range(40)]
TIMES = np.linspace(0, 1, 5)
SPACES = {
    "condition": {"when": {"b": "kind != 'u'"}},
    "list": {"candidates": ROWS},
    "rules": {"require": ["a * b <= 30", "not (kind == 'u' and a > 0.8)"]},
}
# The goal, and the result for a reading of `a`. Each has an output `y` that ends in that reading.
RESULTS = {
    "limit": ({"limits": "y <= 0.5"}, lambda a, k: {"value": -a, "y": a}),
    "partial": ({"limits": "y <= 0.5"}, lambda a, k: [{"value": -a}, {"y": a}, {"value": -a, "y": a}][k % 3]),
    "curve": ({"limits": "y <= 0.5"}, lambda a, k: {"value": -a, "y": a * TIMES}),
    "fit": ({"fit": {"y": 0.4 * TIMES}}, lambda a, k: {"y": a * TIMES}),
    "front": ({"objectives": {"x": "max", "y": "min"}, "limits": "y <= 0.5"}, lambda a, k: {"x": a, "y": a}),
}


@pytest.mark.parametrize(("space", "result"), list(itertools.product(SPACES, RESULTS)))
def test_estimates_are_near_the_truth_and_the_page_has_the_same_answer(tmp_path, space, result):
    (goal, measure), rng = RESULTS[result], np.random.default_rng(0)
    options = {"noisy": True, "asynchronous": True, "max_evaluations": 99, "seed": 0}
    study = sk.Study.create(tmp_path / "s.db", SPACE, **SPACES[space], **goal, **options)
    batch = study.ask(24)
    study.tell(batch, [measure(a, k) for k, a in enumerate(rng.normal(batch.x[:, 0], 0.01))])

    mean, error = (np.ravel(part["y"])[-1] for part in study.predict({"a": 0.3, "b": 9, "kind": "v"}))
    assert abs(mean - 0.3) < 4 * error < 0.1
    answer = study.front if result == "front" else [study.best]
    assert 0.25 < max(one.params["a"] for one in answer) <= 0.5

    data = StudyData(file_of(study))
    assert data.best.tolist() == [one.id for one in answer]
    page = study_document(data)
    texts = [cell.text for table in page.tables for row in table.rows for cell in row]
    texts += [words for section in page.sections for words in section.paragraphs]
    assert not re.search(r"\b(nan|None)\b", " ".join(texts))
