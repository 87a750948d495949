import gzip
import io
import zipfile

import numpy as np
import pytest

from riskplan import InputError
from riskplan.tables import ReadOptions, find_table, limits, read_table
from tests.tables.saving import WAYS, write_xlsx


@pytest.fixture
def table(tmp_path):
    def read(content, columns=(), **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, columns, ReadOptions(**options))

    return read


@pytest.mark.parametrize("way", WAYS)
def test_every_way_of_saving_gives_the_same_cells(way, tmp_path):
    rows = [["name", "fixed_cost"], ["01", 1234567.25], ["NA", 0.125], ["Süd, alt", 1234.0]]
    table = read_table(WAYS[way](tmp_path / "costs", rows), rows[0])
    assert [name.lower() for name in table.labels("name")] == ["01", "na", "süd, alt"]
    assert table.numbers("Fixed Cost").tolist() == [1234567.25, 0.125, 1234]


@pytest.mark.parametrize(
    ("content", "point", "comma"),
    [('a,b\nx,"1,234"\ny,7', 1234, 1.234), ("a;b\nx;1.234", 1.234, 1234), ("a\tb\nx\t1.234\ny\t987", 1.234, 1234)],
)
def test_an_ambiguous_number_needs_the_option(table, content, point, comma):
    with pytest.raises(InputError, match=r"table.csv, row 2, column 'b'.*ambiguous.*--decimal"):
        table(content).numbers("b")
    assert table(content, decimal="point").numbers("b")[0] == point
    assert table(content, decimal="comma").numbers("b")[0] == comma


@pytest.mark.parametrize(
    ("content", "value"),
    [
        ("a,b\nx,1.234", 1.234),
        ("a;b\nx;1,234\ny;2,5", 1.234),
        ("a;b\nx;1,234\ny;2.5", 1234),
        ("a;b;c\nx;1.234;0,5", 1234),
        ("a;b\nx;0,234", 0.234),
        ('a,b\nx,"1,234,567"', 1234567),
        ('a,b\nx,"$1,200.50"', 1200.5),
        ("a,b\nx,\u22122e3", -2000),
        ("a b\nx   4", 4),
    ],
)
def test_the_table_settles_its_numbers(table, content, value):
    assert table(content).numbers("b")[0] == value


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a;b\nx;1,5\ny;2.5", "row 3, column 'b': '2.5' is not a number with a decimal comma"),
        ("Title\n\na,b\nx,1_0", "row 4, column 'b': '1_0' is not a number"),
        ("a,b\nx,inf", "not finite"),
        ("a,b\nx,NaN", "gives no value"),
        ("a,b\nx,-1", "at least 0"),
        ("a,b\nx,1.5", "whole number"),
        ("a,b\nx,1,5\ny,2,5", "row 2, column 3: '5' has no title"),
        ('a,b\nx,"1\ny,2', "row 2: a quotation mark is never closed"),
        ("a,b\n-,kW\nx,1", "row 2: this is a row of units"),
        ("a,b,B\nx,1,2", "'b' is there twice"),
        ("a,c\nx,1", "no column 'b'"),
        ("a,b\n", "no rows"),
        ("", "is empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
        ("a,b\nSüd,1\nZürich,2\n".encode() + b"K\xf6ln,3", "line 4: the text is not valid utf-8"),
    ],
)
def test_errors_name_the_place(table, content, message):
    with pytest.raises(InputError, match=message):
        table(content, ["a", "b"]).counts("b")


def test_labels_that_differ_only_in_case_need_the_option(table):
    content = "name,x\nNorth,1\nNORTH,2"
    with pytest.raises(InputError, match=r"row 3.*differ only in case.*--case-sensitive"):
        table(content).labels("name")
    assert table(content, case_sensitive=True).match("name", ["NORTH", "North"], "a site").tolist() == [1, 0]


def test_a_guessed_code_page_is_reported_and_can_be_given(table, caplog):
    assert table("a,b\nПилипцы,1".encode("cp1251")).labels("a") == ["Пилипцы"]
    assert "cp1251" in caplog.text
    assert "--encoding" in caplog.text
    assert table("a,b\nŁódź,1".encode("cp1250"), encoding="cp1250").labels("a") == ["Łódź"]


def test_two_sheets_that_fit_need_the_option(tmp_path):
    path = write_xlsx(tmp_path / "book.xlsx", {"old": [["a", "b"], ["x", 1]], "new": [["a", "b"], ["x", 2]]})
    with pytest.raises(InputError, match="--sheet"):
        read_table(path, ["a", "b"])
    assert read_table(path, ["a", "b"], ReadOptions(sheet="New")).numbers("b")[0] == 2


@pytest.mark.parametrize(("cell", "shown"), [("#REF!", "#REF!"), ("=1+1", "#UNCOMPUTED")])
def test_a_faulty_formula_is_not_taken_for_an_empty_cell(tmp_path, cell, shown):
    path = write_xlsx(tmp_path / "book.xlsx", {"data": [["a", "b"], ["x", cell]]})
    with pytest.raises(InputError, match=f"sheet 'data', row 2, column 'b': '{shown}'"):
        read_table(path).numbers("b", missing=np.nan)


def test_two_files_for_one_table_are_refused(tmp_path):
    (tmp_path / "Sites.CSV").touch()
    assert find_table(tmp_path, "sites").name == "Sites.CSV"
    (tmp_path / "sites.xlsx").touch()
    with pytest.raises(InputError, match="both"):
        find_table(tmp_path, "sites")


def test_sizes_are_limited(table, tmp_path, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as sparse:
        sparse.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match=r"limit is .* bytes"):
        read_table(tmp_path / "huge.csv")
    with pytest.raises(InputError, match=r"limit is .* columns"):
        table("," * (limits.MAX_COLUMNS + 1))
    with pytest.raises(InputError, match=r"limit is .* cells"):
        table("a," * 50_000 + "\n" + "1\n" * 2_000)
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 1000)
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as book:
        book.writestr("xl/workbook.xml", " " * 2000)
    for content in (gzip.compress(b"1,2\n" * 1000), archive.getvalue()):
        with pytest.raises(InputError, match="limit is 1,000 unpacked bytes"):
            table(content)


def test_a_stray_cell_in_the_far_corner_of_a_sheet_is_refused(tmp_path):
    import openpyxl

    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = "x"
    book.save(tmp_path / "sparse.xlsx")
    with pytest.raises(InputError, match="stray cells"):
        read_table(tmp_path / "sparse.xlsx")
