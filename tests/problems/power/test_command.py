import json

import numpy as np
import pytest
from click.testing import CliRunner
from grids import DC_CASES, EXAMPLES, WSCC9, command, pypower_case, run_pypower, saved
from scipy.io import loadmat

import swarmkit as sk
from swarmkit.cli import root
from swarmkit.problems.power import solve_opf, verify_opf
from swarmkit.problems.power.io.mfile import parse, written

QUICK = ("--evaluations", 800, "--seed", 0)


def test_the_tables_show_the_whole_operating_point(tmp_path):
    result = command(EXAMPLES / "two_links.toml", *QUICK, "--plot", tmp_path / "plot.svg")
    assert result.exit_code == 0
    for part in ("checked by PYPOWER", "Dispatch", "Voltages", "Shunts", "22-8 inverter", "Limits that bind"):
        assert part in result.stdout
    assert "of rating" in (tmp_path / "plot.svg").read_text()


@pytest.mark.parametrize("case", ["hvdc9", "case24_ieee_rts", EXAMPLES / "stepped.toml"])
def test_pypower_solves_a_saved_case_to_the_same_state(case, tmp_path):
    report = json.loads(command(case, *QUICK, "--json", "--save-case", tmp_path / "solved.m").stdout)
    fields = parse((tmp_path / "solved.m").read_text(), "solved.m")
    flat = fields["bus"].copy()
    flat[:, 7:9] = 1, 0
    result = run_pypower(fields | {"bus": flat})
    assert result["bus"][:, 7] == pytest.approx(report["details"]["vm"], abs=1e-8)
    for table in ("bus", "gen", "branch"):
        assert result[table] == pytest.approx(fields[table], abs=1e-6)


def test_our_own_solutions_verify(tmp_path):
    for name in ("solved.m", "solved.mat"):
        solved = command("hvdc9", *QUICK, "--json", "--save-case", tmp_path / name).stdout
    saved(tmp_path, "solved.json", solved)
    for name in ("solved.m", "solved.mat", "solved.json"):
        checked = command("hvdc9", "--verify", tmp_path / name, "--json")
        assert checked.exit_code == 0
        assert json.loads(checked.stdout)["value"] == pytest.approx(json.loads(solved)["value"], rel=1e-10)


def test_a_saved_case_keeps_the_inputs_rows_and_names(tmp_path):
    case = pypower_case()
    case["bus"], case["bus_name"] = case["bus"][::-1], ["it's'; system('x') %\n<script>", *"bcdefghé"]
    case["branch"] = case["branch"][[4, *range(9)]]
    case["branch"][0, 10] = 0
    solution = solve_opf(case, max_evaluations=500, seed=0)
    for name in ("1; rm x.m", "solved.mat"):
        solution.save_case(tmp_path / name)
    fields = parse((tmp_path / "1; rm x.m").read_text(encoding="utf-8"), "saved")
    assert fields["bus_name"] == [name.replace("\n", " ") for name in case["bus_name"]]
    assert np.array_equal(fields["bus"][:, :7], case["bus"][:, :7])
    assert np.array_equal(fields["branch"][:, :13], case["branch"])
    assert np.array_equal(loadmat(tmp_path / "solved.mat", simplify_cells=True)["mpc"]["gen"], fields["gen"])


def test_verify_lists_each_broken_limit(tmp_path):
    claim = pypower_case()
    claim["gen"][1, 1], claim["gen"][2, 5] = 310, 1.12
    result = command("case9", "--verify", saved(tmp_path, "claim.m", written("claim", [], claim)))
    assert result.exit_code == 1
    broken = result.stdout.partition("Broken limits")[2].partition("Dispatch")[0]
    for limit in ("P of generator 2", "P of generator 1", "voltage at bus 3", "to end of branch 8-2"):
        assert limit in broken
    assert "not a power flow" in result.stdout


def test_verify_notices_a_tap_between_its_steps_and_a_changed_load():
    details = solve_opf(EXAMPLES / "stepped.toml", max_evaluations=500, seed=0).details
    details["taps"]["6-9"] = 1.005
    broken = verify_opf(EXAMPLES / "stepped.toml", details).details["broken"]
    assert "distance from a step of tap_6-9" in [limit["limit"] for limit in broken]
    lighter = pypower_case()
    lighter["bus"][4, 2] = 80
    with pytest.raises(sk.InputError, match="Pd in row 5 of the bus table is 80"):
        verify_opf("case9", lighter)


def test_an_infeasible_case_says_so_and_exits_with_1(tmp_path):
    case = saved(tmp_path, "short.toml", 'case = "case9"\n[[generator]]\np_mw_limits = [10, 100]')
    result = command(case, *QUICK, "--save-case", tmp_path / "out.m", "--plot", tmp_path / "out.png")
    assert result.exit_code == 1
    assert "no feasible point" in result.stderr and "P of generator 1" in result.stderr
    assert "NOT FEASIBLE" in (tmp_path / "out.m").read_text()


def test_a_case_with_no_flow_at_all_exits_with_1(tmp_path):
    result = command(saved(tmp_path, "heavy.m", WSCC9.replace("\t125\t", "\t12500\t")), *QUICK, "--json")
    assert result.exit_code == 1 and "does not converge" in result.stderr
    assert json.loads(result.stdout)["feasible"] is False


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["case31"], "did you mean"),
        (["case4gs"], "no gencost"),
        (["case9", "--objective", "costs"], "did you mean 'cost'"),
        (["case9", "--engine", "slow"], "'pypower'"),
        (["case9", "--evaluations", 0], "at least 1"),
        (["case9", "--save-case", "out.txt"], ".m or .mat"),
        (["case9", "--save-front", "front.csv"], "needs several objectives"),
        (["case9", "--plot", "nowhere/out.png"], "no folder"),
        (["case9", "--verify", "own.m", "--seed", 1], "leave out --seed"),
        (["case9", "--verify", "own.m"], "same order"),
        (["own.m", "--save-case", "own.m"], "overwrite"),
        (["own.toml", "--save-case", "own.m"], "overwrite"),
    ],
)
def test_a_mistake_gets_one_message(words, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    saved(tmp_path, "own.m", WSCC9)
    saved(tmp_path, "own.toml", 'case = "own.m"')
    result = command(*words)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_the_tables_show_the_dc_side():
    shown = "".join(command(case, *QUICK).stdout for case in DC_CASES[::2])
    for part in (
        "DC lines",
        "116.320",
        "VSC stations",
        "AC island",
        "DC voltages",
        "DC branches",
        "dc_loss_mw",
    ):
        assert part in shown
    assert "-0.000 " not in shown


def test_a_case_without_controls_reports_its_flow_and_verifies(tmp_path):
    feeder = EXAMPLES / "feeder.m"
    for words in (("--save-case", tmp_path / "solved.m"), ("--verify", tmp_path / "solved.m")):
        result = command(feeder, *words, "--json")
        assert result.exit_code == 0 and json.loads(result.stdout)["value"] == pytest.approx(
            30.6893, abs=1e-4
        )
    result = command(saved(tmp_path, "weak.m", feeder.read_text() + "mpc.bus(3, 13) = 0.99;"))
    assert (
        result.exit_code == 1 and "has no controls" in result.stderr and "voltage at bus 3" in result.stderr
    )


def test_run_takes_a_case_by_option():
    words = [
        "run",
        "opf",
        "--option",
        "case=case9",
        "--option",
        "objective=loss",
        "--strategy",
        "local",
        "--json",
        *map(str, QUICK),
    ]
    report = json.loads(CliRunner().invoke(root, words).stdout)
    assert report["feasible"] and report["value"] == report["details"]["loss_mw"] < 2.4


def test_solving_a_saved_case_again_warns_that_its_links_are_fixed(tmp_path, caplog):
    solve_opf("hvdc9", max_evaluations=500, seed=0).save_case(tmp_path / "solved.m")
    verify_opf("hvdc9", tmp_path / "solved.m")
    assert not caplog.text
    assert "i_d" not in str(sk.get_problem("opf", case=tmp_path / "solved.m").space)
    assert "fixed loads" in caplog.text


def test_a_dispatch_in_megawatts_is_recognised():
    details = solve_opf("case9", max_evaluations=500, seed=0).details
    with pytest.raises(sk.InputError, match="per unit of 100 MVA"):
        verify_opf("case9", details | {"pg": [100 * output for output in details["pg"]]})
