from pathlib import Path

import pytest
from pypower.api import case9
from scipy.io import savemat

import swarmkit as sk
from swarmkit.comparisons import compare, report


def test_a_case_file_is_compared_and_a_changed_one_is_refused(tmp_path, no_figures):
    case, path = case9(), tmp_path / "grid.mat"

    def run(runs):
        savemat(path, {"mpc": case})
        grid = {"name": "opf", "label": "grid", "options": {"case": str(path)}}
        return compare("lshade", [grid], evaluations=300, runs=runs, workers=1, out=tmp_path / "out")

    assert run(1).summary[0].best == pytest.approx(5296.69, rel=0.01)
    case["bus"][4, 2] += 1
    with pytest.raises(sk.InputError, match="grid"):
        run(2)


def test_an_experiment_file_names_an_own_objective_and_an_edit_to_it_is_refused(cli, no_figures):
    Path("paper").mkdir()
    Path("paper/goal.py").write_text("def goal(flow):\n    return flow.cost + 1000\n")
    Path("paper/e.toml").write_text(
        "strategies = ['lshade']\nevaluations = 300\nout = 'out'\n"
        "problems = [{name = 'opf', options = {case = 'case9', objective = 'goal.py:goal'}}]"
    )
    cli("compare paper/e.toml --runs 1 --workers 1")
    assert report("paper/out").summary[0].best == pytest.approx(6296.69, rel=0.01)
    Path("paper/goal.py").write_text("def goal(flow):\n    return flow.cost\n")
    assert "has changed" in cli("compare paper/e.toml --runs 2 --workers 1", code=2).output


def test_a_case_in_the_place_of_a_problem_is_refused_with_the_way_out():
    with pytest.raises(sk.InputError, match=r"name = \"opf\", options = { case = 'Grids/mine.m' }"):
        compare("de", "Grids/mine.m", evaluations=10)
