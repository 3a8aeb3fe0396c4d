"""Workbooks, as programs write them and as people save them."""

import datetime
import io
import shutil
import subprocess
import zipfile

import openpyxl
import pytest
from study.helpers import cli

import swarmkit as sk
from swarmkit.io import workbook_files, workbooks
from swarmkit.io.tables import read_sheet


@pytest.fixture
def study(tmp_path):
    space = {"heat": (40, 120), "=mix": sk.Choice(["=A1", "#N/A", "304"])}
    starts = [{"heat": 100 / 3 + 10, "=mix": option} for option in space["=mix"].options]
    return sk.Study.create(tmp_path / "study.db", space, "ssa", max_evaluations=9, x0=starts)


def saved(file, **sheets):
    """A cell may be a pair of a value and its format."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, lines in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title == "hidden" else "visible"
        for row, line in enumerate(lines, 1):
            for column, given in enumerate(line, 1):
                value, style = given if isinstance(given, tuple) else (given, "General")
                sheet.cell(row, column, value).number_format = style
    book.save(file)
    return file


def edited(file, part, old, new):
    source = zipfile.ZipFile(io.BytesIO(file.read_bytes()))
    assert old in source.read(part)
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in source.namelist():
            archive.writestr(name, source.read(name).replace(old, new) if name == part else source.read(name))
    return file


def test_the_sheet_from_ask_has_only_text_and_numbers_and_comes_back(study, tmp_path):
    cli("ask", study.path, "-n", 3, "-o", day := tmp_path / "day.xlsx")
    book = openpyxl.load_workbook(day)
    assert [(cell.value, cell.data_type) for cell in book.active["C"]] == [
        (text, "s") for text in ("=mix", "=A1", "#N/A", "304")
    ]
    book.active["D2"], book.active["D3"] = 1.234, "failed"
    book.save(day)
    cli("tell", study.path, day)
    assert [(one.value, one.state) for one in study.trials] == [
        (1.234, "complete"),
        (None, "failed"),
        (None, "pending"),
    ]


@pytest.mark.parametrize(
    ("cell", "number"),
    [
        (1.234, 1.234),
        ((1234, "#,##0"), 1234),
        (" 2,5 ", 2.5),
        ((0.4412, "0%"), 0.4412),
        ((44, '0"%"'), 44),
        ("44 %", 0.44),
    ],
)
def test_numbers_are_read_whatever_their_format(tmp_path, cell, number):
    lines = [["Monday"], [], [None, "Value", "ID"], [None, cell, 1.0]]
    sheet = read_sheet(saved(tmp_path / "day.xlsx", notes=[["nothing"]], results=lines), ["id", "value"])
    assert [(sheet.whole(row, "id"), sheet.number(row, "value")) for row in sheet.rows] == [(1, number)]


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ((0.44, "0%"), "row 3: value '44%' is ambiguous beside '31'"),
        (
            (datetime.date(2026, 5, 1), "d. mmm"),
            "row 3: value must be a plain number such as -1.5 or 2e-3, not '2026-05-01'",
        ),
        ("1,250", "could be 1.25 or 1250"),
        (True, "not 'true'"),
        ("=2*3", "row 3: value is a formula with no stored value"),
    ],
)
def test_a_cell_in_doubt_is_refused(study, tmp_path, cell, message):
    study.ask(2)
    day = saved(tmp_path / "day.xlsx", day=[["id", "value"], [0, 31], [1, cell]])
    assert message in cli("tell", study.path, day, code=2).stderr


def test_the_zero_that_a_program_stores_for_a_formula_is_no_result(study, tmp_path):
    study.ask(1)
    day = saved(tmp_path / "day.xlsx", day=[["id", "value"], [0, "=2*3"]])
    edited(day, "xl/worksheets/sheet1.xml", b"</f><v", b"</f><v>0</v><w")
    assert "no stored value" in cli("tell", study.path, day, code=2).stderr


def test_tell_reads_every_sheet_and_add_must_be_told_which(study, tmp_path):
    study.ask(3)
    sheets = {
        name: [["id", "value"], [id, id + 1]] for id, name in enumerate(["monday", "tuesday", "hidden"])
    }
    cli("tell", study.path, saved(tmp_path / "week.xlsx", **sheets))
    assert [one.value for one in study.trials] == [1, 2, None]
    space = {"heat": (40, 120), "steel": sk.Choice(["304", "316"])}
    other = sk.Study.create(tmp_path / "other.db", space, max_evaluations=9)
    old = saved(
        tmp_path / "old.xlsx", a=[[*space, "value"], [50, 304, 1]], b=[[*space, "value"], [60, 316, 2]]
    )
    assert "--sheet" in cli("add", other.path, old, code=2).stderr
    cli("add", other.path, old, "--sheet", "B")
    assert [one.params for one in other.trials] == [{"heat": 60, "steel": "316"}]


@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
def test_a_workbook_that_libreoffice_has_calculated_and_saved(study, tmp_path):
    cli("ask", study.path, "-n", 4, "-o", day := tmp_path / "day.xlsx")
    book = openpyxl.load_workbook(day)
    sheet = book.active
    sheet.insert_rows(1, 2)
    sheet["A1"], sheet["A8"], sheet["D8"] = "Monday", "Total", "=SUM(D4:D7)"
    sheet["D4"], sheet["D5"], sheet["D6"], sheet["D7"] = "=11/25", "=1/0", '=IF(E6="","",E6)', "=1-1"
    sheet["D4"].number_format = "0%"
    book.save(day)
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", tmp_path / "saved", day]
    subprocess.run(command, check=True, capture_output=True)
    assert "(from 44%)" in cli("tell", study.path, tmp_path / "saved/day.xlsx").stderr
    assert [(one.value, one.state) for one in study.trials] == [
        (0.44, "complete"),
        (None, "failed"),
        (None, "pending"),
        (0, "complete"),
    ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"<sheetData>", b"<sheetData>" + b" " * 2**20, "limit of 1 MB"),
        (b'<row r="2"', b'<row r="9999999999"', "rows or"),
        (b"<worksheet", b'<!DOCTYPE a [<!ENTITY b "c">]><worksheet', "cannot be read"),
        (b"</sheetData>", b"", "cannot be read"),
    ],
    ids=["size", "rows", "entities", "damage"],
)
def test_a_workbook_past_a_limit_or_damaged_is_refused(tmp_path, monkeypatch, old, new, message):
    monkeypatch.setattr(workbooks, "MAX_ROWS", 1000)
    monkeypatch.setattr(workbook_files, "MAX_UNPACKED", 2**20)
    day = saved(tmp_path / "day.xlsx", day=[["id", "value"], [0, 1]])
    with pytest.raises(sk.InputError, match=message):
        read_sheet(edited(day, "xl/worksheets/sheet1.xml", old, new), ["id", "value"])


def test_a_formula_that_is_filled_down_over_unmeasured_rows_is_no_result(study, tmp_path):
    study.ask(3)
    lines = [[id, mass, f"=B{id + 2}*2"] for id, mass in enumerate([5, None, None])]
    day = saved(tmp_path / "day.xlsx", day=[["id", "mass", "value"], *lines])
    for row, stored in enumerate([10, 0, 0], 2):
        edited(day, "xl/worksheets/sheet1.xml", b"B%d*2</f><v" % row, b"B%d*2</f><v>%d</v><w" % (row, stored))
    said = cli("tell", study.path, edited(day, "xl/workbook.xml", b' fullCalcOnLoad="1"', b"")).stderr
    assert "row 3: value is a formula, but B3 is empty, so it counts as not measured. Likewise row 4." in said
    assert [one.state for one in study.trials] == ["complete", "pending", "pending"]


def test_a_strict_workbook_is_read(tmp_path):
    day = saved(tmp_path / "day.xlsx", day=[["id", "value"], [0, 1.5]])
    for part in ("xl/workbook.xml", "xl/worksheets/sheet1.xml", "xl/styles.xml"):
        edited(
            day, part, b"schemas.openxmlformats.org/spreadsheetml/2006", b"purl.oclc.org/ooxml/spreadsheetml"
        )
    for part in ("xl/workbook.xml", "xl/_rels/workbook.xml.rels"):
        edited(
            day,
            part,
            b"schemas.openxmlformats.org/officeDocument/2006",
            b"purl.oclc.org/ooxml/officeDocument",
        )
    assert read_sheet(day, ["id", "value"]).rows[0].numbers == {"id": 0, "value": 1.5}


def test_hidden_rows_and_an_open_workbook_get_a_remark(study, tmp_path):
    study.ask(2)
    day = saved(tmp_path / "day.xlsx", day=[["id", "value"], [0, 1], [1, 2]])
    edited(day, "xl/worksheets/sheet1.xml", b'<row r="3"', b'<row hidden="1" r="3"')
    (mark := tmp_path / "~$day.xlsx").touch()
    said = cli("tell", study.path, day).stderr
    assert "row 3: the row is hidden" in said and "as it was last saved" in said and "Told 2" in said
    assert "without ~$" in cli("tell", study.path, mark, code=2).stderr


def test_a_workbook_that_windows_will_not_share_names_the_way_out(tmp_path, monkeypatch):
    def held(*_):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr("pathlib.Path.open", held)
    with pytest.raises(sk.InputError, match="open in Excel"):
        read_sheet(tmp_path / "day.xlsx", ["id"])


def test_excels_escapes_are_undone_and_made(tmp_path):
    day = saved(tmp_path / "day.xlsx", day=[["id", "note"], [0, "one_x000D_\ntwo"]])
    assert read_sheet(day, ["id"]).rows[0].cells["note"] == "one\ntwo"
    day.write_bytes(workbooks.workbook_bytes("day", ["id", "note"], [[0, "plate_x0041_"]]))
    assert read_sheet(day, ["id"]).rows[0].cells["note"] == "plate_x0041_"


@pytest.mark.parametrize(
    ("stream", "message"), [("EncryptedPackage", "with a password"), ("Workbook", "such as .xls")]
)
def test_a_workbook_that_cannot_be_opened_is_named(tmp_path, stream, message):
    (tmp_path / "day.xlsx").write_bytes(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + stream.encode("utf-16-le"))
    with pytest.raises(sk.InputError, match=message):
        read_sheet(tmp_path / "day.xlsx", ["id"])
