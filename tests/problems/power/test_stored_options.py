"""Files of version 1 with the keys that release 0.3 added, and what that release stored for them."""

import json
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner
from grids import FIXTURES, saved

import swarmkit as sk
from swarmkit.cli import root
from swarmkit.problems.power import OptimalPowerFlow, verify_opf


@pytest.fixture(autouse=True)
def in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(FIXTURES / "options-v1", tmp_path / "copy"))


def test_a_stored_candidate_and_solution_keep_their_meaning():
    stored = json.loads(Path("solved.json").read_text())
    found = [verify_opf("grid.toml", name).details for name in ("solved.json", "solved.m")]
    for details in (*found, OptimalPowerFlow("grid.toml").describe(stored["x"])):
        assert details["feasible"] and details["cost"] == pytest.approx(4568.542721)
        assert details["vm"] == pytest.approx(stored["details"]["vm"])


def test_a_folder_with_rivals_and_times_goes_on():
    before = Path("results/runs.jsonl").read_text()
    words = "compare experiment.toml --runs 2 --workers 1 --out results"
    result = CliRunner().invoke(root, words.split(), catch_exceptions=False)
    assert (
        "3 of 6 runs are stored already" in result.output and "centre stopped with over 5%" in result.output
    )
    assert Path("results/runs.jsonl").read_text().startswith(before)
    assert "popsize = 2; otherwise SciPy’s defaults" in Path("results/tables.md").read_text("utf-8")
    assert "L-SHADE & DE & centre" in Path("results/tables/time.tex").read_text()
    assert "phase shift 4-5 (degrees) & $-$3 & 3" in Path("results/tables/solution-grid.tex").read_text()


def test_a_solution_may_be_pasted_and_may_hold_only_shunts():
    fixed = "case = 'case9'\ngenerator.p_mw_limits = [105, 105]\nbus.voltage_limits = [1, 1]\n"
    case = saved(Path(), "shunt.toml", fixed + "shunt = {bus = 5, mvar_limits = [0, 9]}")
    pasted = saved(Path(), "paper.json", '```json\n// Table 2\n{"shunts_mvar": {"5": 4}}\n```')
    assert verify_opf(case, pasted).details["shunts_mvar"] == {"5": 4}
    with pytest.raises(sk.InputError, match="'5' is given twice"):
        verify_opf(case, saved(Path(), "twice.json", '{"shunts_mvar": {"5": 4, "5": 3}}'))
