import contextlib
import io
import json
import random
import re
import subprocess
import sys
import zlib

import numpy as np
import pytest
from grids import BEST_KNOWN, EXAMPLES, LINK, WSCC9, middle, pypower_case, saved
from scipy.io import savemat

import swarmkit as sk
from swarmkit.problems.power import OptimalPowerFlow, verify_opf
from swarmkit.problems.power.io.reading import read_case

TABLES = ("bus", "gen", "branch", "gencost")
DCLINE = "mpc.dcline = [4 5 {} 10 9 0 0 1 1 0 20 -9 9 -9 9 1 0.01];"


def same_tables(one, other):
    return all(np.array_equal(getattr(one, table), getattr(other, table)) for table in TABLES)


def as_mat(variables, compressed=False):
    savemat(buffer := io.BytesIO(), variables, do_compression=compressed)
    return buffer.getvalue()


FORMS = {
    "commas": re.sub(r"(?<=\d)\t", ", ", WSCC9),
    "no semicolons": WSCC9.replace(";", ""),
    "continued lines": WSCC9.replace("\t300\t", " ... it's 100% fine\n 300 "),
    "comments": WSCC9.replace(";\n", "; % it's [a] ... remark;\n") + "%{\nmpc.baseMVA = 1;\n%}\n",
    "Windows": b"\xef\xbb\xbf" + WSCC9.replace("\n", "\r\n").encode(),
    "UTF-16": WSCC9.encode("utf-16"),
    "Latin-1 names": (WSCC9 + "mpc.bus_name = {\n'Zürich %1';\n'O''Hare }';\n};").encode("latin-1"),
    "exponents": WSCC9.replace("\t125\t", "\t+1.25D2\t").replace("\t0.0576", "\t.576e-1"),
    "another name": WSCC9.replace("mpc", "grid") + "end\n",
    "a script": WSCC9.partition("\n")[2],
    "version 1": WSCC9.replace("mpc = wscc9", "[baseMVA, bus, gen, branch, areas, gencost] = old")
    .replace("mpc.version = '2';", "")
    .replace("mpc.", ""),
    "an idle dcline": WSCC9 + DCLINE.format(0),
    "dclines switched on": WSCC9 + "mpc = toggle_dcline(mpc, 'on');\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_a_file_as_people_write_it_gives_the_same_case(form, tmp_path):
    assert same_tables(read_case(saved(tmp_path, "case.m", FORMS[form])), read_case("wscc9"))


@pytest.mark.parametrize("compressed", [False, True])
def test_mat_files_hold_a_structure_or_separate_variables(compressed, tmp_path):
    for variables in ({"mpc": pypower_case(), "other": {"a": 1}}, pypower_case()):
        assert same_tables(
            read_case(saved(tmp_path, "case.mat", as_mat(variables, compressed))), read_case("case9")
        )
    reserves = {"mpc": pypower_case() | {"reserves": {"req": 150}}}
    with pytest.raises(sk.InputError, match="reserve requirements"):
        read_case(saved(tmp_path, "case.mat", as_mat(reserves, compressed)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            WSCC9 + "mpc = scale_load(2, mpc);",
            f"line {WSCC9.count(chr(10)) + 1}: cannot read",
        ),
        (WSCC9.replace("= 100;", "= ...\n 100;\nsystem('touch x');"), "line 7: cannot read .system"),
        (WSCC9.replace("];", "]';", 1), "line 8"),
        (WSCC9.replace("\t125\t", "\t250/x\t"), "line 13: '250/x'"),
        (WSCC9.replace("\t125\t", "\t130 - 5\t"), "line 13: '-'"),
        (WSCC9.replace("\t125\t", "\t"), "line 13: this row of the bus table has 12"),
        (WSCC9.replace("\t125\t", "\tNaN\t"), "Pd in row 5"),
        (WSCC9[:-4], "never closed"),
        (WSCC9.replace("];", "", 1), "line 8: the table that begins here is never closed"),
        (WSCC9 + "mpc = toggle_dcline(mpc, 'off');", "cannot read"),
        (WSCC9.replace("0.0576", "0,0576"), "write 0.5 for 0,5"),
        (re.sub(r"(?<=\d)\.", ",", WSCC9), "decimal commas"),
        (WSCC9 + DCLINE.format(1).replace("4 5", "4 50"), "row 1 of the dcline table has tbus = 50"),
        (WSCC9 + "mpc.if.map = [1 2];", "interface flow limits"),
        (WSCC9 + "mpc.branch(:, 11) = 0;", "island of bus 5 has no generator"),
        (WSCC9.replace("\t250\t10", "\t10\t250"), "bus 1 .* reversed limits: Pmin is 250"),
        (WSCC9.replace("\t8\t9\t", "\t8\t19\t"), "branch 8-19 .* lacks"),
        (WSCC9.replace("\t9\t1\t0", "\t8\t1\t0"), "repeats"),
        (WSCC9.replace("0.0576", "0"), "no impedance"),
        (WSCC9.replace("\t3\t0.006", "\t4\t0.006"), "n = 4"),
    ],
    ids=lambda one: one if len(one) < 60 else "",
)
def test_a_case_that_we_cannot_solve_is_refused_with_the_reason(text, message, tmp_path):
    with pytest.raises(sk.InputError, match=message):
        OptimalPowerFlow(saved(tmp_path, "case.m", text))


def test_a_capability_curve_is_refused_by_name():
    case = pypower_case()
    case["gen"][1, 11] = 200
    with pytest.raises(sk.InputError, match="capability curve"):
        read_case(case)


def test_a_file_with_the_name_of_one_of_pypowers_cases_is_named_in_a_warning(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert not read_case("case9").warnings
    saved(tmp_path, "case9.m", WSCC9)
    assert "to solve the file case9.m" in read_case("case9").warnings[0]
    assert same_tables(read_case("case9.m"), read_case("wscc9"))


def test_a_new_generator_gets_a_type_and_a_fuel(tmp_path):
    saved(
        tmp_path,
        "case.m",
        WSCC9 + "mpc.gentype = {'HY'; 'ST'; 'ST'};\nmpc.genfuel = {'hydro'; 'coal'; 'ng'};",
    )
    text = 'case = "case.m"\nnew_generator = [{bus = 5, p_mw_limits = [0, 9]}]'
    extras = read_case(saved(tmp_path, "more.toml", text)).extras
    assert (extras["gentype"][2:], extras["genfuel"][2:]) == (["ST", "UN"], ["ng", "unknown"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("format = 2", "upgrade"),
        ("[[links]]", "did you mean 'link'"),
        (LINK.replace("bus = 5", "bus = 50"), "no bus 50"),
        (LINK.replace("bus = 5", "bus = 4"), "both converters"),
        (LINK.replace("[7, 20]", "[20, 7]"), "alpha_deg_limits has reversed limits"),
        (LINK.replace("r_dc = 0.001", ""), "r_dc is missing"),
        (LINK.replace("r_dc = 0.001", "r_dc = 5"), "per unit"),
        (LINK.replace("bus = 5", "bus = 20") + "replaces_branch = true", "no branch between"),
        ("tap = [{from = 24, to = 3, limits = [0.9, 1.1]}]", "from 3 to 24"),
        ("tap = [{from = 3, to = 24, limits = [0.9, 1.1], step = 1.25}]", "does not fit"),
        ("branch = [{from = 15, to = 21, rating_mva = 5}]", "say which with circuit"),
        ("generator = [{bus = 1, cost = [1, 0]}]", "say which with unit"),
        ("generator = [{cost_points = [[5, 1], [2, 3]]}]", "do not rise"),
        ("generator = [{bus = 3, cost = [1, 0]}]", "add one with"),
        ("generator = [{emission_exp = [2e-4, 2.857]}]", "its P is in MW"),
        ("shunt = [{bus = 1, mvar_limits = [0, 5]}, {bus = 1, mvar_limits = [0, 5]}]", "same place"),
    ],
    ids=lambda one: one[-30:],
)
def test_a_bad_addition_is_refused_with_the_reason(text, message, tmp_path):
    with pytest.raises(sk.InputError, match=message):
        read_case(saved(tmp_path, "case.toml", f'case = "case24_ieee_rts"\n{text}'))


def test_additions_change_the_rows_that_they_name(tmp_path):
    text = """format = 1
    case = "case24_ieee_rts"
    bus = [{voltage_limits = [0.8, 1.2]}, {bus = 3, voltage_limits = [1, 1.01]}]
    generator = [{bus = 1, unit = 2, p_mw_limits = [1, 2], cost = [7, 8]}, {bus = 14, in_service = false}]
    branch = [{from = 21, to = 15, circuit = 2, rating_mva = 5, angle_deg_limits = [-1, 4]}]
    """
    case, expected = read_case(saved(tmp_path, "case.toml", text + LINK)), read_case("case24_ieee_rts")
    expected.bus[:, 11:13], expected.bus[2, 11:13] = (1.2, 0.8), (1.01, 1)
    expected.gen[1, 8:10], expected.gen[14, 7], expected.gencost[1] = (2, 1), 0, (2, 0, 0, 2, 7, 8, 0)
    expected.branch[25, [5, 11, 12]] = 5, -4, 1
    assert same_tables(case, expected) and len(case.links) == 1


def test_the_data_source_changes_with_the_numbers_and_not_with_the_layout(tmp_path):
    texts = WSCC9, FORMS["commas"], WSCC9.replace("0.0576", "0.0577")
    plain, commas, edited = (OptimalPowerFlow(saved(tmp_path, "case.m", text)).data_source for text in texts)
    assert plain == commas != edited


def test_the_data_source_of_a_released_case_stays():
    assert (
        OptimalPowerFlow(EXAMPLES / "two_links.toml").data_source
        == "two_links.toml (checksum 1432d42f), cost"
    )


def damaged(data, rng):
    pieces = [
        b"",
        b"0",
        b"-1",
        b"1e308",
        b"1e-320",
        b"nan",
        b"inf",
        b"Inf",
        b"9" * 30,
        b"4",
        b"true",
        b"null",
        b"[]",
        b"{}",
        b'"x"',
    ]
    for _ in range(rng.randint(1, 3)):
        numbers = list(re.finditer(rb"[\d.]+", data))
        start = rng.randrange(len(data))
        if numbers and rng.random() < 0.7:
            start, stop = rng.choice(numbers).span()
            data = data[:start] + rng.choice(pieces) + data[stop:]
        else:
            data = data[:start] + rng.randbytes(rng.randint(0, 1)) + data[start + rng.choice([1, 1, 1, 40]) :]
    return data


SAMPLES = {
    "case.m": WSCC9.encode(),
    "dc.m": (EXAMPLES / "mesh7.m").read_bytes(),
    "case.toml": (EXAMPLES / "stepped.toml").read_bytes() + LINK.encode(),
    "case.mat": b" " * 116 + as_mat({"mpc": pypower_case()})[116:],  # without the date in its header
    "solution.json": json.dumps(BEST_KNOWN[0]).encode(),
}


def fuzz(name, folder, rounds):
    rng, accepted = random.Random(0), 0
    for _ in range(rounds):
        path = saved(folder, name, damaged(SAMPLES[name], rng))
        with contextlib.suppress(sk.InputError):
            if name.startswith("solution"):
                str(verify_opf("hvdc9", path))
            else:
                problem = OptimalPowerFlow(path, "cost + lindex")
                assert problem.evaluate_with_constraints(middle(problem)).violations[0] >= 0
            accepted += 1
    return accepted


@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_file_gives_a_result_or_our_error(name, tmp_path):
    assert 0 < fuzz(name, tmp_path, 100) < 100


CAPPED = """
import resource, sys
from swarmkit import InputError
from swarmkit.problems.power.io.reading import read_case
in_use = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (in_use + 2**29,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
for path in sys.argv[1:]:
    try:
        read_case(path)
    except InputError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")
def test_input_past_the_limits_is_refused_under_caps_on_memory_and_time(tmp_path):
    bomb = zlib.compress(bytes(33 * 2**20), 1)
    files = {
        "large.m": (b" " * (32 * 2**20 + 1), "larger than the limit"),
        "rows.m": ("mpc.bus = [" + "1;" * 10**7 + "];", "limit"),
        "wide.m": ("mpc.bus = [" + "1 " * 10**7 + "];", "limit"),
        "brackets.m": ("mpc.bus = " + "[" * 10**6, "cannot read"),
        "quotes.m": ("mpc.bus_name = {" + "'" * (10**6 + 1), "cannot read"),
        "statements.m": ("mpc.a=1;" * 10**6, "limit"),
        "bomb.mat": (as_mat({})[:128] + np.array([15, len(bomb)], "u4").tobytes() + bomb, "unpacks to more"),
        "deep.toml": ("tap = " + "[" * 10**5, "nested deeper"),
        "many.toml": ('case = "case9"\n' + "[[bus]]\n" * 10_001, "limit is 10,000"),
    }
    paths = [saved(tmp_path, name, content) for name, (content, _) in files.items()]
    lines = subprocess.check_output([sys.executable, "-c", CAPPED, *paths], text=True).splitlines()
    for line, (_, message) in zip(lines, files.values(), strict=True):
        assert message in line
