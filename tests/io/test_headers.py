"""Finding the header of a table whose columns are not known."""

import pytest

from swarmkit.io.tables import TableFile


@pytest.mark.parametrize(
    ("text", "headings", "count"),
    [
        ("a,b\n1,2", ["a", "b"], 1),
        ("Monday, by Ann\n\na,b,c\nmm,s,kg\n1,2,3\n4,5,6\n", ["a", "b", "c"], 3),
        ("Mass, dry;b\n1,5;2,5\n3,5;4\n", ["Mass, dry", "b"], 2),
        ("name,b\nx;y,1\nu\tv,2\nw,3\n", ["name", "b"], 3),
        (",a,b\n0,1,2\n1,3,4\n", ["a", "b"], 2),
        ("# from the rig\n# a  b\n 1  2\n 3  4\n", ["a", "b"], 2),
        ("| a | b |\n|---|---|\n| 1 | 2 |\n", ["a", "b"], 1),
        ("solvent name\nethyl acetate\ndiethyl ether\n", ["solvent name"], 2),
        ("salt,base\nKCl,NaOH\nNaCl,KOH\n", ["salt", "base"], 2),
    ],
)
def test_the_layout_shows_the_header(tmp_path, text, headings, count):
    (tmp_path / "table").write_text(text)
    sheet = TableFile(tmp_path / "table").sheet()
    assert (sheet.headed_columns, len(sheet.rows)) == (headings, count)
