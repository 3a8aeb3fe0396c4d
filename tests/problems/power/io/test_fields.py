"""Each field of a case is used, known to be harmless, or named in a refusal or a warning."""

import numpy as np
import pytest
from grids import (
    FIXTURES,
    MESH7,
    assert_engines_agree,
    fields_of,
    random_points,
    saved,
    three_buses,
    warnings_of,
)
from scipy.io import savemat
from scipy.sparse import csc_array

import swarmkit as sk
from swarmkit.problems.power import OptimalPowerFlow, solve_opf
from swarmkit.problems.power.io.fields import COLUMN_NAMES
from swarmkit.problems.power.io.mfile import written
from swarmkit.problems.power.io.reading import read_case


def solved(case):
    solution = solve_opf(case, seed=0, max_evaluations=600)
    assert solution.feasible
    return solution


def test_an_unknown_field_is_named_in_a_warning(caplog):
    harmless = {"bus_name": ["a", "b", "c"], "success": 1, "ne_branch": np.zeros((0, 3))}
    assert not warnings_of(three_buses() | harmless) and not caplog.text
    (warning,) = warnings_of(three_buses() | {"shunt_steps": np.ones((1, 3)), "weather": 3})
    assert warning.endswith("shunt_steps and weather") and warning in caplog.text


@pytest.mark.parametrize(("typed", "meant"), [("dclines", "dcline"), ("convDC", "convdc"), ("pol", "dcpol")])
def test_a_misnamed_dc_field_gets_a_hint(typed, meant):
    assert f"{typed} (did you mean '{meant}'?)" in read_case(three_buses() | {typed: 1}).warnings[0]


def test_matacdcs_own_tables_are_refused_with_the_cure():
    tables = {"busdc": np.ones((2, 9)), "convdc": np.ones((2, 20)), "branchdc": np.ones((1, 9))}
    for fields in (tables | {"baseMVAac": 100}, three_buses() | tables):
        with pytest.raises(sk.InputError, match="columns of PowerModelsACDC"):
            read_case(fields)


@pytest.mark.parametrize("field", ["pst", "sssc", "gendc", "tcsc", "vsc", "branch_r_asym", "storage"])
def test_equipment_that_is_not_modelled_is_refused_by_name(field):
    with pytest.raises(sk.InputError, match=f"the field {field} holds"):
        read_case(three_buses() | {field: np.ones((1, 3))})


def test_an_empty_table_of_any_kind_is_no_equipment(tmp_path):
    savemat(
        tmp_path / "case.mat",
        {"mpc": three_buses() | {"A": csc_array((0, 9)), "svc": np.zeros((0, 4), complex)}},
    )
    assert not read_case(tmp_path / "case.mat").warnings


def test_pandapowers_iron_losses_count(tmp_path):
    solution = solved(FIXTURES / "iron_losses.mat")
    assert solution.value == pytest.approx(214.64, abs=0.005)
    assert solution.details["loss_mw"] == pytest.approx(sum(solution.details["pg"]) - 5)
    solution.save_case(tmp_path / "again.m")
    assert solved(tmp_path / "again.m").value == pytest.approx(solution.value)
    tapped = saved(tmp_path, "tap.toml", 'case = "again.m"\ntap = [{from = 1, to = 2, limits = [0.9, 1.1]}]')
    assert_engines_agree(tapped, "cost + loss", random_points(OptimalPowerFlow(tapped), 3, 0.1))


@pytest.mark.parametrize("suffix", [".m", ".mat"])
@pytest.mark.parametrize(("version", "limits"), [("1", [-360, 360]), (None, [-360, 360]), ("2", [-100, -20])])
def test_the_results_in_a_version_1_file_are_not_angle_limits(version, limits, suffix, tmp_path):
    case, path = three_buses() | {"version": version}, tmp_path / f"case{suffix}"
    case["branch"] = np.hstack([case["branch"][:, :11], np.tile([-100, -20, 101, 31, 0, 0], (3, 1))])
    case["gen"] = np.hstack([case["gen"], np.tile([5, 0, 0, 0], (2, 1))])  # the limits' shadow prices
    case = {key: value for key, value in case.items() if value is not None}
    case["gen"] = case["gen"][:, :10] if version == "2" else case["gen"]
    savemat(path, {"mpc": case}) if suffix == ".mat" else path.write_text(written("case", [], case))
    assert read_case(path).branch[0, 11:13].tolist() == limits


def test_what_has_no_effect_is_not_refused():
    case = three_buses()
    case["gen"] = np.hstack([case["gen"], np.tile([0, 250, -150, 150, -160, 150], (2, 1))])
    case["gen"][1, 8] = np.inf
    case["bus"] = np.vstack([case["bus"], [9, 1, 0, 0, 0, 0, 1, 1, 0, 230, 1, 1.05, 0.95]])
    case["gencost"] = np.vstack([np.pad(case["gencost"], [(0, 0), (0, 2)]), [[1, 0, 0, 2, -9, 0, 9, 0]] * 2])
    solution = solved(case)
    assert solution.value == pytest.approx(1717.280, abs=1e-3)
    assert solution.details["vm"][3] is None and not solution.details["warnings"]


def test_limits_of_the_ratio_in_the_angle_columns_are_recognised(tmp_path):
    case = three_buses()
    case["branch"][1, 11:13] = 0.9, 1.1
    assert "limits of the ratio" in read_case(case).warnings[0]
    case["branch"][1, 11:13] = 1.1, 0.9
    with pytest.raises(sk.InputError, match=r"limits of the ratio.*angle_deg_limits.*\[\[tap\]\]"):
        read_case(saved(tmp_path, "case.m", written("case", [], case)))
    assert not read_case(
        saved(tmp_path, "cure.toml", 'case = "case.m"\n[[branch]]\nangle_deg_limits = [-360, 360]')
    ).warnings


@pytest.mark.parametrize(
    ("name", "cure"), [("grid.RAW", "psse2mpc"), ("net.json", "to_mpc"), ("front.csv", ".m or .mat")]
)
def test_another_format_is_refused_with_the_cure(name, cure, tmp_path):
    with pytest.raises(sk.InputError, match=cure):
        read_case(saved(tmp_path, name, "0, 100.00, 33, 0, 0, 60.00"))


def shuffled_columns():
    fields = fields_of(MESH7)
    for table, headings in fields[COLUMN_NAMES].items():
        fields[table] = fields[table][:, ::-1]
        fields[COLUMN_NAMES][table] = [heading.upper() for heading in headings[::-1]]
    return written("case", [], fields)


DC_FORMS = {
    "braces": lambda text: (
        text[: text.index("mpc.busdc")] + text[text.index("mpc.busdc") :].translate({91: 123, 93: 125})
    ),
    "the second spelling": lambda text: (
        text.replace(".busdc", ".dcbus").replace(".convdc", ".dcconv").replace(".branchdc", ".dcbranch")
    ),
    "no names": lambda text: text.replace("%column_names%", "%colunm_names%"),
    "another order": lambda _: shuffled_columns(),
    "no dcpol": lambda text: text.replace("mpc.dcpol = 2;", ""),
}


@pytest.mark.parametrize("form", DC_FORMS)
def test_dc_tables_as_people_write_them_give_the_same_case(form, tmp_path):
    case = read_case(saved(tmp_path, "case.m", DC_FORMS[form](MESH7.read_text())))
    assert (
        case.checksum()
        == read_case(MESH7).checksum()
        != read_case(fields_of(MESH7) | {"dcpol": 1}).checksum()
    )


@pytest.mark.parametrize(("table", "columns"), [("bus", [11, 12]), ("busdc", [5, 6]), ("convdc", [18, 19])])
def test_voltage_limits_in_kilovolts_are_recognised(table, columns):
    fields = fields_of(MESH7)
    fields[table][:, columns] = 240, 200
    with pytest.raises(sk.InputError, match="min = 200: give its limits in per unit"):
        read_case(fields)


def test_an_unknown_column_is_named_in_a_warning():
    fields = fields_of(MESH7)
    fields["branchdc"] = np.hstack([np.ones((3, 1)), fields["branchdc"]])
    fields[COLUMN_NAMES]["branchdc"].insert(0, "return_type")
    assert "return_type" in read_case(fields).warnings[0]
    del fields[COLUMN_NAMES]["branchdc"]
    with pytest.raises(sk.InputError, match="has 10 columns, and not the usual 9"):
        read_case(fields)


@pytest.mark.parametrize(
    ("table", "column", "value", "message"),
    [
        ("convdc", "islcc", 1, "row 1 of the convdc table is a line-commutated"),
        ("convdc", "busac_i", 99, "busac_i = 99, and the bus table has no such bus"),
        ("convdc", "busdc_i", 4, "busdc_i = 4, and the busdc table has no such bus"),
        ("convdc", "Pacmin", 500, "Pacmin is above Pacmax"),
        ("convdc", "LossB", np.nan, "finite number as LossB"),
        ("convdc", "status", 0, "DC bus 2 has a load, and no converter"),
        ("branchdc", "r", 0, "resistance r above 0"),
        ("branchdc", "status", 0, "no converter can hold the voltage of the DC grid of bus 3"),
        ("busdc", "busdc_i", 1, "repeats"),
    ],
)
def test_dc_equipment_that_we_cannot_solve_is_refused_with_the_reason(table, column, value, message):
    fields = fields_of(MESH7)
    fields[table][:, fields[COLUMN_NAMES][table].index(column)] = value
    with pytest.raises(sk.InputError, match=message):
        OptimalPowerFlow(fields)
