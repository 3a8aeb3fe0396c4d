"""Outputs by name: in tables as simulators write them, in JSON, and in a pattern's groups."""

import shutil
import subprocess

import numpy as np
import pytest

import swarmkit as sk
from swarmkit.core.goal import Goal
from swarmkit.drive.outputs.reader import OutputReader

FIT = sk.Fit({"time": [0.5, 2], "v(out)": [0, 0]}, along="time")
CURVES = {"time": [0, 1, 2], "v(out)": [1.5, 2.5, 4]}


def read(folder, text, pattern=None, objectives=("value",), **goal):
    (folder / "out").write_bytes(text if isinstance(text, bytes) else text.encode())
    reader = OutputReader(pattern, "out", Goal(dict.fromkeys(objectives, "min"), **goal))
    return {
        name: np.asarray(one).tolist() for name, one in reader.read(folder).outputs.items() if name != "notes"
    }


@pytest.mark.parametrize(
    "text",
    [
        "time,v(out)\n0,1.5\n1,2.5\n2,4\n",
        '\ufeff"Time","V(OUT)","a, b"\r\n0,1.5,x\r\n\r\n1,2.5,y\r\n2,4,\r\n',
        "time,v(out)\n0,1.5\n1,2.5\n2,4\n".encode("utf-16"),
        ",v(out),time\n0,1.5,0\n1,2.5,1\n2,4,2",
        "case,time,v(out),\nA,0,1.5,\nA,1,2.5,\nA,2,4,",
        "Run 7\nsep=;\ntime;v(out)\ns;V\n0;1,5\n1;2,5\n2;4\n;\n",
        "time\tother thing\tv(out)\n0\t\t1.5\n1\t7\t2.5\n2\t7\t4",
        "# time v(out)\n0 0.15D+01\n1 0.25D+01\n2 0.4D+01\nElapsed time 3 s\n",
        "| time | v(out) |\n|---|---|\n| 0 | 1.5 |\n| 1 | 2.5 |\n| 2 | 4 |",
        "time v(out)\n0 9\n1 9\ntime v(out)\n0 1.5\n1 2.5\n2 4",
        "time v(out)\n0 1.5\n1 2.5\npage 2\ntime v(out)\n2 4\nstep cpu\n3 0.1",
        "time v(out)\n0 1.5\n1 2.5\n2 4\ntime i(r1)\n5 1\n6 1",
        "log\n0 1.5\n1 2.5\n2 4",
        "0,1.5\n1,2.5\n2,4",
        '{"Time": [0, 1, 2], "v(out)": [1.5, "2.5", 4]}',
    ],
)
def test_a_table_is_read_as_it_is_written(tmp_path, text):
    assert read(tmp_path, text, fit=FIT) == CURVES


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time v(in)\n0 1\n2 2", r"no column 'v\(out\)'"),
        ("t v\n0 1\n2 2", "no header with time, v"),
        ("0 1 2\n2 2 3", "no header with time, v"),
        ("time,v(out)\nn/a,1\n0,1\n2,2", "not a number"),
        ("time v(out)\n0 1\n2", "has 1 cells"),
        ("time v(out)\n0 1\n2 1.#INF", "not a number"),
        ("time;v(out)\n0;1,250\n2;2,500", "not a number"),
        ("time v(out)\n0 1\n1 2", "does not span"),
        ("time v(out) v(out)\n0 1 2\n2 3 4", "complex"),
        ("time v(out)\n0\t1.0,\t2.0\n2\t3.0,\t4.0", "complex"),
    ],
)
def test_a_table_in_doubt_is_not_guessed_at(tmp_path, text, words):
    with pytest.raises(sk.InputError, match=words):
        read(tmp_path, text, fit=FIT)


@pytest.mark.skipif(not shutil.which("ngspice"), reason="needs ngspice")
@pytest.mark.parametrize(
    "commands",
    [
        "wrdata out v(out) v(in,out)",
        "set wr_vecnames\nwrdata out v(in,out) v(in) v(out)",
        "set wr_singlescale\nwrdata out v(out) v(in,out)",
        "print v(out) v(in) i(v1) v(in,out) > out",
    ],
)
def test_ngspice_needs_no_glue(tmp_path, commands):
    (tmp_path / "rc.cir").write_text(
        "rc\nV1 in 0 PULSE(0 1 0 1n 1n 1 2)\nR1 in out 1k\nC1 out 0 1u\n"
        f".control\ntran 0.02m 5m\n{commands}\nquit\n.endc\n.end\n"
    )
    subprocess.run(["ngspice", "-b", "rc.cir"], cwd=tmp_path, capture_output=True, check=True)
    times = np.linspace(1e-4, 5e-3, 9)
    decay = np.exp(-times / 1e-3)
    fit = sk.Fit({"v(out)": 1 - decay, "v(in,out)": decay, "time": times}, along="time")
    assert OutputReader(None, "out", Goal({"value": "min"}, fit=fit)).read(tmp_path).values[0] < 1e-7


@pytest.mark.parametrize(
    ("text", "pattern"),
    [
        ("haze,mass\n9,9\n2.5,7", None),
        ("7 2.5", None),
        ("haze = 2.5\n7", None),
        ("Haze = 2.5 at 3\nmass: 7\nbye", None),
        ('{"mass": 7, "HAZE": "2.5"}', None),
        ('{"value": 7, "haze": 2.5}', None),
        ("h 2.5 m 7", r"h (?P<Haze>\S+) m (\S+)"),
        ("m 7 h 2.5", r"m (\S+) h (\S+)"),
    ],
)
def test_an_output_with_a_limit_has_its_own_name(tmp_path, text, pattern):
    assert read(tmp_path, text, pattern, ["mass"], limits=["haze <= 3"]) == {"mass": 7, "haze": 2.5}


@pytest.mark.parametrize(
    ("text", "pattern"),
    [
        ('{"residuals": [3, -4]}', None),
        ("residuals\n3\n-4", None),
        ("r 3\nr -4", r"r (?P<residuals>\S+)"),
    ],
)
def test_residuals_stand_in_for_the_value(tmp_path, text, pattern):
    assert read(tmp_path, text, pattern) == {"residuals": [3, -4]}


def test_a_curve_has_a_number_from_each_match(tmp_path):
    text = "t=0 v=1.5\nt=1 v=2.5\nt=2 v=4"
    assert read(tmp_path, text, r"t=(?P<time>\S+) v=(\S+)", fit=FIT) == CURVES


def test_a_header_puts_the_objectives_in_order_and_a_history_is_no_result(tmp_path):
    assert read(tmp_path, "gain,mass\n2,1", None, ["mass", "gain"]) == {"mass": 1, "gain": 2}
    assert read(tmp_path, "step residuals\n1 0.1\n2 0.01\nthe mass is\n7") == {"value": 7}


def test_side_results_are_outputs_and_stay_notes(tmp_path):
    side = '"steps": 12, "mesh": "fine", "ok": true, "residuals": {"p": 1e-5}, "kinks": 2'
    assert read(tmp_path, f'{{"value": 1, {side}}}') == {"value": 1, "steps": 12}
    notes = OutputReader(None, "out").read(tmp_path).outputs["notes"]
    assert notes == {"steps": 12, "mesh": "fine", "ok": True, "residuals": {"p": 1e-5}, "kinks": 2}
