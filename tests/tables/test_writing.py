import csv
import subprocess
import sys

import openpyxl
import pytest

from riskplan import InputError
from riskplan.tables import atomic_path, latex_text, read_table, require_writable, write_table, write_text

NAMES = ["=1+1", "+49", "-x", "@home", "'=quoted", "'s-Hertogenbosch", "a;=b", 'say "hi", twice', "01", "NA", "#REF!"]


@pytest.mark.parametrize("name", ["names.csv", "names.tsv", "names.csv.gz", "names.xlsx"])
def test_names_and_numbers_read_back_the_same(tmp_path, name):
    write_table(tmp_path / name, ["=name", "value"], [[label, -0.1 - 0.2] for label in NAMES])
    table = read_table(tmp_path / name)
    assert table.labels("=name") == NAMES
    assert set(table.numbers("value")) == {-0.1 - 0.2}


def test_no_name_is_a_formula(tmp_path):
    for name in ("names.csv", "names.xlsx"):
        write_table(tmp_path / name, ["=name"], [[label] for label in NAMES])
    with (tmp_path / "names.csv").open(encoding="utf-8", newline="") as stream:
        assert not any(row[0].startswith(tuple("=+-@")) for row in csv.reader(stream))
    assert {cell.data_type for (cell,) in openpyxl.load_workbook(tmp_path / "names.xlsx").active} == {"s"}


def test_latex_is_escaped():
    assert latex_text(r"\input{x} 5% a_b") == r"\textbackslash{}input\{x\} 5\% a\_b"


def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "plan.csv"
    write_text(path, "old")
    with pytest.raises(KeyboardInterrupt), atomic_path(path) as draft:
        draft.write_bytes(b"half")
        raise KeyboardInterrupt
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_bytes() == b"old"


def test_a_write_goes_through_a_link_and_keeps_the_mode(tmp_path):
    real, link = tmp_path / "real", tmp_path / "link"
    real.touch(mode=0o600)
    link.symlink_to(real)
    write_text(link, "new")
    assert (link.is_symlink(), real.read_bytes(), real.stat().st_mode & 0o777) == (True, b"new", 0o600)


def test_unwritable_destinations_are_found_without_writing(tmp_path):
    (tmp_path / "file").touch()
    for path in (tmp_path, tmp_path / "file" / "plan.csv", tmp_path / ("x" * 300)):
        with pytest.raises(InputError, match="Cannot write"):
            require_writable(path)
    require_writable(tmp_path / "new" / "folder" / "plan.csv")
    assert [path.name for path in tmp_path.iterdir()] == ["file"]


def test_checking_a_destination_loads_no_heavy_library():
    code = "import sys, riskplan.tables; print(sorted({'numpy', 'pandas', 'pydantic'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[]\n"
