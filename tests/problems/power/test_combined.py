"""All kinds of control in one case, through each output; and what a TOML file may get wrong about them."""

import csv
import json

import pytest
from grids import (
    LINK,
    MESH7,
    RADIAL,
    assert_engines_agree,
    command,
    fields_of,
    meshed_feeder,
    random_points,
    run_pypower,
    saved,
    with_toml,
)

import swarmkit as sk
from swarmkit.problems.power import OptimalPowerFlow, solve_opf, verify_opf

EVERYTHING = """
generator = [
    {bus = 2, prohibited_mw = [[30, 40]], ramp_mw_limits = [20, 70]},
    {bus = 2, valve_point = [9, 0.1], q_cost = [0.01, 0, 0]},
]
new_generator = [
    {buses = "any", count = 2, p_mw_limits = [0, 9], power_factor_limits = [0.9, 1], cost = [20, 0]},
    {buses = [2, 4, 5], p_mw_limits = [-5, 0], q_mvar_limits = [0, 5], q_cost = [0.1, 0]},
]
shunt = [{buses = "any", count = 2, mvar_limits = [0, 6], step_mvar = 2}, {bus = 5, mvar_limits = [0, 5]}]
branch = [
    {from = 2, to = 3, shift_deg_limits = [-3, 3]},
    {from = 2, to = 3, compensation_limits = [0, 0.4], compensation_step = 0.1},
]
switching = {branches = [[2, 3], [4, 5]]}
security = {outages = [[1, 2], [4, 5]]}
"""


@pytest.mark.parametrize("case", ["case14", MESH7], ids=["AC", "DC grid"])
def test_the_engines_agree_and_a_solution_verifies_from_each_of_its_forms(case, tmp_path):
    path = with_toml(tmp_path, case, EVERYTHING + LINK)
    assert_engines_agree(
        path, "0.001*cost + vd + lindex + 0.1*loss", random_points(OptimalPowerFlow(path), 4, 0.7)
    )
    solution = solve_opf(path, seed=0, max_evaluations=1500)
    for name in ("solved.m", "solved.mat"):
        solution.save_case(tmp_path / name)
    for stated in (tmp_path / "solved.m", tmp_path / "solved.mat", solution):
        checked = verify_opf(path, stated)
        assert (checked.value, checked.violation) == pytest.approx(
            (solution.value, solution.violation), abs=1e-6
        )
        assert checked.details["open_branches"] == solution.details["open_branches"]
        assert [site["bus"] for site in checked.details["sites"]] == [
            site["bus"] for site in solution.details["sites"]
        ]


def test_the_tables_the_plot_and_the_saved_case_show_it_all(tmp_path):
    path = with_toml(tmp_path, "case14", EVERYTHING)
    files = "--plot", tmp_path / "plot.svg", "--save-case", tmp_path / "solved.m"
    result = command(path, "--evaluations", 3000, "--seed", 0, *files)
    for part in ("Sites", "shunt_new2", "switches", "Outages", "Phase shifters", "Series capacitors"):
        assert part in result.stdout
    for part in ("placed unit", "worst outage", "range in the outages"):
        assert part in (tmp_path / "plot.svg").read_text()
    fields = fields_of(tmp_path / "solved.m")
    flat = fields["bus"].copy()
    flat[:, 7:9] = 1, 0
    assert run_pypower(fields | {"bus": flat})["bus"] == pytest.approx(fields["bus"], abs=1e-6)


@pytest.mark.parametrize("strategy", ["auto", "nsga2"])
def test_a_front_over_sites_and_switches_names_them(strategy, tmp_path):
    text = "new_generator = [{buses = 'any', p_mw_limits = [0, 3]}]\n" + RADIAL
    words = "--objective", "loss,vd", "--strategy", strategy, "--evaluations", 300, "--seed", 0, "--json"
    result = command(
        with_toml(tmp_path, meshed_feeder(), text), *words, "--save-front", tmp_path / "front.csv"
    )
    rows = list(csv.DictReader((tmp_path / "front.csv").read_text().splitlines()))
    assert len(rows) > 1
    for row, point in zip(rows, json.loads(result.stdout)["front"], strict=True):
        assert int(row["bus_new1"]) == point["details"]["sites"][0]["bus"]
        assert list(map(int, row["open_branches"].split())) == point["details"]["open_branches"]


@pytest.mark.parametrize("budget", [1, 2, 3, 40, 400])
def test_a_neighbourhood_search_keeps_any_budget_and_repeats_under_its_seed(budget, tmp_path):
    path = with_toml(tmp_path, "case14", EVERYTHING)
    first, second = (solve_opf(path, seed=3, max_evaluations=budget) for _ in range(2))
    assert 1 <= first.evaluations <= budget and first.x.tolist() == second.x.tolist()


def test_the_controls_of_a_paper_are_enough_to_verify(tmp_path):
    whole = OptimalPowerFlow("case9").describe([1.34, 0.94, 1.05, 1.04, 1.03])
    voltages = [1.05, 1.04, 1.03]
    for stated in (
        {"pg": [0.9, 1.34, 0.94], "vm": voltages},
        {"pg": [1.34, 0.94], "vg": voltages},
        {"pg": [None, 1.34, 0.94], "vm": [*voltages, *[None] * 6]},
    ):
        checked = verify_opf("case9", saved(tmp_path, "paper.json", json.dumps(stated)))
        assert checked.details["vm"] == whole["vm"] and checked.details["vm_difference"] < 1e-12
    for wrong in (voltages[:2], [1.05, None, 1.03]):
        with pytest.raises(sk.InputError, match="vm must be 9 or 3 numbers"):
            verify_opf("case9", {"pg": [1.34, 0.94], "vm": wrong})


def test_sites_alone_are_enough_to_verify(tmp_path):
    text = "new_generator = [{buses = [4, 5, 8], count = 2, p_mw_limits = [0, 1]}]"
    path = with_toml(tmp_path, meshed_feeder(), text)

    def verified(*buses, mw=0.5):
        return verify_opf(path, {"sites": [{"bus": bus, "p_mw": mw} for bus in buses]}, "loss")

    assert verified(4, 8).value == pytest.approx(
        OptimalPowerFlow(path, "loss").verify([0.05, 0.05, 0, 2]).values[0]
    )
    assert verified(4, 8, mw=1.2).details["broken"][0]["limit"] == "P of generator new1"
    for buses, message in (((4, 6), "bus 6, which"), ((4, 4), "same bus"), ((4,), "must list the 2 sites")):
        with pytest.raises(sk.InputError, match=message):
            verified(*buses)


def test_a_tie_that_can_never_close_is_named(tmp_path):
    text = "switching = {branches = [[5, 8], [5, 10], [6, 9], [6, 7]], radial = true}"
    (warning,) = solve_opf(with_toml(tmp_path, meshed_feeder(), text), "loss", max_evaluations=2).details[
        "warnings"
    ]
    assert "no other switch lies in the loop of 5-10 and 6-9" in warning


UNIT = "[[new_generator]]\np_mw_limits = [0, 1]\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (UNIT + "buses = 'all'", 'buses must be "any"'),
        (UNIT + "buses = [4, 40]", "has no bus 40"),
        (UNIT + "buses = [1, 4]\ncount = 2", "needs as many buses"),
        (UNIT + "buses = 'any'\nbus = 4", "not both"),
        (UNIT + "bus = 4\ncount = 2", "count needs buses"),
        (UNIT + "buses = 'any'\ncount = 1000000000", "count must be"),
        (UNIT + "buses = 'any'\npower_factor_limits = [80, 100]", "at most 1"),
        (UNIT + "bus = 4\npower_factor_limits = [0.8, 1]\nq_mvar_limits = [0, 1]", "not both"),
        ("generator = [{bus = 2, prohibited_mw = [[40, 30]]}]", "reversed"),
        ("generator = [{bus = 2, prohibited_mw = [[0, 200], [150, 400]]}]", "covers all"),
        ("generator = [{bus = 2, ramp_mw_limits = [400, 500]}]", "outside its 10 to 300"),
        ("branch = [{from = 4, to = 5, compensation_limits = [0, 50]}]", "at most 0.99"),
        ("branch = [{shift_deg_limits = [-5, 5]}]", "needs its branch's from and to"),
        ("branch = [{from = 4, to = 5, shift_deg_limits = [0, 5], in_service = false}]", "out of service"),
        ("switching = {branches = ['4-5']}", r"each as \[from, to\]"),
        ("switching = {branches = [7, 8, 1]}", "with the numbers of its buses"),
        ("switching = {branches = [[4, 7]]}", "no branch between buses 4 and 7"),
        ("switching = {branches = [[1, 4]], radial = true}", "cannot be radial"),
        ("switching = [{branches = 'all'}, {branches = 'all'}]", "only one"),
        ("switching = {branches = 'all', radial = true}\nsecurity.outages = [[4, 5]]", "splits a radial"),
        ("security.outages = [[1, 4]]", "1-4 leaves an island"),
        ("security.outages = []", "a list of 1 to"),
        ("security.outage = 'branches'", "did you mean 'outages'"),
        ("branch = [{from = 4, to = 5, in_service = false}]\nsecurity.outages = 'branches'", "has no outage"),
    ],
)
def test_a_mistake_in_the_file_is_named(text, message, tmp_path):
    with pytest.raises(sk.InputError, match=message):
        OptimalPowerFlow(with_toml(tmp_path, "case9", text))
