import html
import math
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from browsing import check_layout, opened
from click.testing import CliRunner
from running import ROOT

import swarmkit as sk
from swarmkit.cli import root
from swarmkit.study.report import data, page
from swarmkit.study.study import file_of

MARKUP = "</script><img src=x onerror=alert(1)> $x$"


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def report(*arguments, code=0):
    result = CliRunner().invoke(root, ["report", *map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result.output


def new_study(space=((0, 1),), count=6, **options):
    strategy = sk.get_strategy("nsga2" if "objectives" in options else "random", population=count)
    return sk.Study.create("s.db", space, strategy, **{"max_evaluations": count, "seed": 1} | options)


def column(tab, place):
    return tab.locator(f"#trials-part-1 tbody tr:visible td:nth-child({place})").all_text_contents()


def test_in_a_browser_trials_sort_filter_and_are_picked_and_text_stays_text():
    study = new_study({"<b>heat</b>": (20, 80), "kind": sk.Choice(["a", MARKUP])}, count=12)
    values = [5, 100, 20, None, -3, 7e-5, 41, 42, 43, 44, 45]
    notes = [None, {"remark": MARKUP}, None, {"error": MARKUP}, *[None] * 7]
    study.tell(study.ask()[:11], values, notes=notes)
    study.tell([2], [2], correct=True)
    assert "The best value is -3, from trial 4" in report("s.db")
    with opened(Path("s-report.html")) as tab:
        check_layout(tab)
        assert column(tab, 1)[:4] == ["4", "5", "2", "0"] and MARKUP in column(tab, 4)
        assert tab.locator("img:not([src^='data:']), th b").count() == 0
        heading = tab.locator("#trials-part-1 th", has_text="value")
        heading.click()
        heading.click()
        assert column(tab, 2) == ["100", "45", "44", "43", "42", "41", "5", "2", "7e-05", "-3", "", ""]
        tab.fill("#filter", "corrected: was 20")
        assert column(tab, 1) == ["2"]
        tab.reload()
        assert column(tab, 1) == ["2"] and heading.get_attribute("aria-sort") == "descending"

        tab.locator("#trials-part-1 tbody tr:visible").click()
        assert tab.locator(".ring").count() == 4 and "trial 2 · value 2" in tab.inner_text("#picked")
        ring = tab.locator("#progress .ring")
        ring.scroll_into_view_if_needed()
        box = ring.bounding_box()
        tab.click("#picked")
        assert not tab.is_visible("#picked")
        tab.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
        assert "trial 2 · value 2" in tab.inner_text("#picked")


@pytest.mark.parametrize(
    ("results", "options"),
    [
        (None, {}),
        ([None] * 16, {}),
        ([1e308, -1e308, math.inf, -math.inf] * 4, {"maximize": True}),
        (sk.Evaluation([0.0] * 16, [1] * 16, constraints=[[math.inf, math.nan, 1]] * 16), {}),
        ([[math.inf, 1], [0, 1e308], None, [1, 2]] * 4, {"objectives": 2}),
        (sk.Evaluation(np.eye(16, 5), [1] * 16), {"objectives": 5}),
        (np.eye(16, 5), {"objectives": 5}),
    ],
    ids=["empty", "failed", "huge", "infeasible", "huge front", "no front", "five objectives"],
)
@pytest.mark.filterwarnings("ignore:a result has no constraint")
def test_any_state_of_a_study_gives_a_page(results, options):
    study = new_study({"a": sk.Real(1e-300, 1e300, log=True)}, 16, **options)
    if results is not None:
        study.tell(study.ask(16), results)
        study.add({"a": -1.0}, [[1] * options["objectives"]] if "objectives" in options else [1])
    report("s.db", "--out", "p.html")
    prose = " ".join(re.findall(r"<p>(.*?)</p>", Path("p.html").read_text(encoding="utf-8")))
    assert prose and not re.search(r"\bnan\b", html.unescape(prose))


def test_python_writes_the_page_too():
    study = new_study()
    study.tell(study.ask(), [3, 2, 1, 4, 5, 6])
    assert study.report().samefile("s-report.html") and study.report("p.html").samefile("p.html")
    assert "The best value is 1, from trial 2" in Path("p.html").read_text(encoding="utf-8")
    with pytest.raises(sk.InputError, match=r"must end in \.html"):
        study.report("s.db")


def test_a_cancelled_trial_is_neither_failed_nor_pending():
    study = new_study()
    study.tell(study.ask()[:5], [3, 2, 1, 4, None])
    study.add([[2.0]], [1])
    study.cancel([4, 5, 6])
    assert "4 of 6 evaluations, 3 cancelled." in report("s.db")


def test_a_large_study_lists_its_best_latest_and_corrected_trials(monkeypatch):
    monkeypatch.setattr(data, "_MAX_ROWS", 50)
    study = new_study(count=400)
    study.tell(study.ask(), np.abs(np.arange(400.0) - 123))
    study.tell([301], [77], correct=True)
    listed = data.StudyData(file_of(study)).shown.tolist()
    assert len(listed) == 50 and listed[:3] == [123, 122, 124] and {301, 399} <= set(listed)


def test_a_study_of_the_first_release_is_reported_and_left_unchanged():
    shutil.copy(ROOT / "tests/fixtures/study-v1.db", "old.study")
    before = Path("old.study").read_bytes()
    assert "The report is old-report.html" in report("old.study")
    assert Path("old.study").read_bytes() == before


@pytest.mark.parametrize("interrupted", [False, True])
def test_watching_follows_each_change_and_leaves_a_page_that_no_longer_reloads(monkeypatch, interrupted):
    study, seen = new_study(), []
    batch = study.ask()
    steps = iter([batch[:2], batch[:0], batch[2:]])

    def between_looks(_):
        text = Path("s-report.html").read_text(encoding="utf-8")
        seen.append(re.search(r"In progress: (\d)", text)[1] + re.search('data-live="(.)', text)[1])
        if len(part := next(steps)) == 4 and interrupted:
            raise KeyboardInterrupt
        if len(part):
            study.tell(part, part.x[:, 0])

    monkeypatch.setattr(page.time, "sleep", between_looks)
    output = report("s.db", "--watch")
    assert seen == ["01", "21", "21"] and output.count("In progress") == 2 + interrupted
    assert 'data-live="0"' in Path("s-report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("s.db --out s.db", "must end in .html"),
        ("s.db --out nowhere/p.html", "there is no folder"),
        ("s.db --reference a", "--reference is for the runs of a comparison"),
        ("missing.db", "missing.db"),
        (". --watch", "--watch is for a study"),
    ],
)
def test_a_mistake_gets_a_message_and_writes_nothing(arguments, words):
    new_study()
    assert words in report(*arguments.split(), code=2)
    assert not list(Path().glob("*.html"))
