"""A formula whose inputs are still empty is not a result."""

import shutil
import subprocess

import openpyxl
import pytest
from openpyxl.worksheet.formula import ArrayFormula

from swarmkit.io.formulas import Formulas, SheetCell, SheetTable
from swarmkit.io.tables import read_sheet

# In row 2, A is the id, B is measured, C and D are not, and H1 is a constant.
FILLED = {
    (2, 1): SheetCell(7.0),
    (2, 2): SheetCell(5.0),
    (1, 8): SheetCell(2.0),
    (2, 6): SheetCell(0.0, "=C2*2"),
}


def lack(formula, stored=0.0, cells=None):
    grids = {
        "day": FILLED | {(2, 5): SheetCell(stored, formula)} | (cells or {}),
        "raw data": {(2, 1): SheetCell(3.0)},
    }
    table = SheetTable("A1:E9", [f"Column{place}" for place in range(1, 6)])
    return Formulas(grids, {"Runs": table}).lack("day", 2, 5)


@pytest.mark.parametrize(
    "formula",
    [
        "=B2*C2",
        "=100-c2",
        "=C2*$H$1",
        "=ROUND(B2/C2,1)",
        "=AVERAGE(C2:D2)",
        "=SUM(C2,D2)+B2",
        "=PRODUCT(B2,C2)",
        "=MAX($H$1,B2-C2)",
        "=IFERROR(B2/C2,0)",
        '=IF(B2="","",B2*C2)',
        "=IF(C2>5,1,0)",
        "=_xlfn.IFS(A2>5,C2,TRUE,0)",
        "=F2+B2",
        "=Runs[[#This Row],[Column3]]*B2",
        "=SUM(Runs[[#This Row],[Column3]:[Column4]])",
    ],
)
def test_a_formula_waits_for_an_empty_input(formula):
    assert lack(formula) == "C2 is empty"


@pytest.mark.parametrize(
    "formula",
    [
        "=1-1",
        "=B2-5",
        "=AVERAGE(B2:D2)",
        "=MIN(B2,C2,D2)",
        '=IF(C2="",B2,B2-C2)',
        '=IF(D2="peeled",0,B2*$H$1)',
        "='raw data'!A2*B2",
        "=SUM('raw data'!A:A)",
        "=E2+B2",
        "=offset*B2",
        '="C2"&B2)(',
    ],
)
def test_a_formula_that_has_its_inputs_gives_a_result(formula):
    assert lack(formula) == ""


def test_inputs_may_be_empty_in_other_ways():
    assert lack("='raw data'!B2") == "B2 is empty"
    assert lack("=B2*C2", "#VALUE!", {(2, 3): SheetCell("pending")}) == "C2 is empty"
    assert lack("=B2*C2", "#VALUE!", {(2, 3): SheetCell("", '=IF(D2="","",D2)')}) == "C2 is empty"
    assert lack("=B2/C2", "#DIV/0!", {(2, 3): SheetCell(0.0)}) == ""
    assert lack('=IF(A2=7,"failed",C2)', "failed") == ""


def test_a_lookup_that_finds_nothing_is_no_result():
    formula = "=SUMIF('raw data'!A:A,A2,'raw data'!A:A)"
    assert ("find nothing" in lack(formula), lack(formula, 3.0)) == (True, "")


def test_each_row_of_a_spilled_formula_has_its_own_inputs():
    cells = {
        (2, 1): SheetCell(4.0),
        (2, 2): SheetCell(8.0, ArrayFormula("B2:B3", "=A2:A3*2")),
        (3, 2): SheetCell(0.0),
    }
    formulas = Formulas({"day": cells}, {})
    assert [formulas.lack("day", row, 2) for row in (2, 3)] == ["", "A3 is empty"]


def test_a_long_chain_of_formulas_is_followed():
    cells = {(row, 1): SheetCell(0.0, f"=A{row - 1}+B{row}") for row in range(2, 2000)}
    cells |= {(row, 3): SheetCell(0.0, f"=C{row + 1}") for row in range(2, 2000)}
    formulas = Formulas({"day": cells}, {})
    assert all(formulas.lack("day", row, 1) for row in range(2, 2000))
    assert [formulas.lack("day", row, 3) for row in (2, 1999)] == ["", "C2000 is empty"]


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
def test_formulas_that_libreoffice_has_calculated(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["id", "mass", "volume", "value", "mean"])
    for row, inputs in enumerate([(6, 2), (0, 2), (6, None), (None, None)], 2):
        ratio = "=Runs[[#This Row],[mass]]/Runs[[#This Row],[volume]]"
        book.active.append([row, *inputs, ratio, f"=SUM(B{row}:C{row})/2"])
    book.active.add_table(openpyxl.worksheet.table.Table(displayName="Runs", ref="A1:E5"))
    book.save(day := tmp_path / "day.xlsx")
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", tmp_path / "saved", day]
    subprocess.run(command, check=True, capture_output=True)
    sheet = read_sheet(tmp_path / "saved/day.xlsx", ["id"])
    assert [[sheet.number(row, column) for row in sheet.rows] for column in ("value", "mean")] == [
        [3, 0, None, None],
        [4, 1, 3, None],
    ]
