"""What stands around the data in people's tables: units, totals, comments and remarks."""

from swarmkit.io.numbers import means_not_yet, readings
from swarmkit.io.tables import Row, Sheet
from swarmkit.io.text import fold_case

SUMMARY_WORDS = {"total", "totals", "subtotal", "grand total", "sum", "mean", "average", "avg", "median"}
SUMMARY_WORDS |= {"std", "stdev", "summe", "gesamt", "mittelwert", "somme", "moyenne", "totale", "итого"}
SUMMARY_WORDS |= {"means", "averages", "std dev", "std. dev", "standard deviation", "durchschnitt", "suma"}
SUMMARY_WORDS |= {"promedio", "média", "totaal", "gemiddelde", "среднее", "合计", "合計", "平均", "平均值"}


def label_of(row: Row) -> str:
    """The row's first cell as it is compared with `SUMMARY_WORDS`: "Mean (n=5):" is "mean"."""
    return fold_case(next(iter(row.cells.values()), "")).partition("(")[0].rstrip(":. ")


def data_rows(sheet: Sheet) -> list[Row]:
    """The rows without comments, the units at the top, and the totals at the bottom."""
    rows = [row for row in sheet.rows if not label_of(row).startswith(("# ", "% ", "//"))]
    if len(rows) > 1 and _holds_units(rows[0], rows[1]):
        del rows[0]
    while len(rows) > 1 and label_of(rows[-1]) in SUMMARY_WORDS and _has_number(rows[-1]):
        del rows[-1]
    return rows


def data_columns(sheet: Sheet) -> list[str]:
    """The columns that have a heading, without those for remarks."""
    remarks = ("remark", "note", "comment")
    return [column for column in sheet.headed_columns if fold_case(column).removesuffix("s") not in remarks]


def _holds_units(row: Row, following: Row) -> bool:
    """Units stand only above numbers, where a first candidate has its name above the next one's."""
    worded = [column for column, text in row.cells.items() if not means_not_yet(text)]
    return (
        _has_number(following)
        and not _has_number(row)
        and not any(column in following.cells and not readings(following.cells[column]) for column in worded)
    )


def _has_number(row: Row) -> bool:
    return any(map(readings, row.cells.values()))
