import io

import numpy as np
import pandas as pd
import pytest

from riskplan.tables import write_text
from tests.tables.saving import WAYS, write_xlsx

ZONES = ["COAST", "EAST", "FAR_WEST", "NORTH", "NORTH_C", "SOUTHERN", "SOUTH_C", "WEST"]
HEADER = ["HourEnding", "COAST", "EAST", "FWEST", "NORTH", "NCENT", "SOUTH", "SCENT", "WEST", "ERCOT"]


def ercot(stamps=("01/31/2018 23:00", "01/31/2018 24:00", "02/01/2018 01:00")):
    return [HEADER, *([stamp, *[1000.5 + hour] * 8, 9999.0] for hour, stamp in enumerate(stamps))]


def assert_months(outcome):
    frame = pd.read_csv(io.StringIO(outcome.out))
    assert list(frame) == ["month", *ZONES]
    assert frame.values.tolist() == [["2018-01", *[1001] * 8], ["2018-02", *[1002.5] * 8]]


@pytest.mark.parametrize("way", WAYS)
def test_ercot_load_saved_in_any_way(cli, tmp_path, way):
    assert_months(cli("data", "load", WAYS[way](tmp_path / "load", ercot()), "--period", "month"))


def test_a_resaved_workbook_with_mixed_cells_and_extras(cli, tmp_path):
    rows = ercot([pd.Timestamp("2018-01-31 22:59:59.997"), "1/31/18 24:00", 43132 + 1 / 24])
    rows[1][1] = "1,000.50"
    rows = [[*row, extra] for row, extra in zip(rows, ["Temperature", -3, 4, 5], strict=True)]
    summary = [["Year", "Month", *HEADER[1:]], [2018, 1, *[5] * 9]]
    assert_months(cli("data", "load", write_xlsx(tmp_path / "load.xlsx", {"Summary": summary, "Hourly": rows})))


def test_wind_with_units_height_and_a_gap(cli, tmp_path):
    write_text(tmp_path / "wind.csv", "date;=A\n01/02/2020;36\n03/02/2020;18")
    command = ["data", "wind", tmp_path / "wind.csv", "--period", "day", "--unit", "km/h"]
    refused = cli(*command)
    assert (refused.code, refused.out) == (2, "")
    assert "--day-first" in refused.err
    outcome = cli(*command, "--day-first", "--height", 10, "--hub-height", 40, "--shear", 0.5)
    assert outcome.out == "day,'=A\n2020-02-01,20.0\n2020-02-02,\n2020-02-03,10.0\n"
    assert "=A 1" in outcome.err


def test_hourly_output_reads_back_and_its_source_is_never_replaced(cli, tmp_path):
    source, hourly = WAYS["tsv"](tmp_path / "load", ercot()), tmp_path / "hourly.csv"
    assert cli("data", "load", source, "--out", source).code == 2
    assert cli("data", "load", source, "--period", "hour", "--out", hourly).code == 0
    assert_months(cli("data", "load", hourly))


def test_the_published_workbooks_give_the_published_means(cli, shared):
    folder = shared / "data" / "ercot"
    outcome = cli("data", "load", *folder.glob("*.xls*"), "--period", "month")
    found, expected = (
        pd.read_csv(file, index_col="month") for file in (io.StringIO(outcome.out), folder / "monthly-means.csv")
    )
    assert (len(found), list(found.index), list(found)) == (84, list(expected.index), ZONES)
    assert np.allclose(found, expected, rtol=1e-3)
    assert "COAST 1," in outcome.err


def test_one_line_says_how_a_file_was_read(cli, tmp_path):
    rows = [f"2023-06-01 0{hour}:00,{zone},{kind},3000" for hour in (1, 2) for zone in (1, 2) for kind in "FD"]
    write_text(tmp_path / "load.csv", "\n".join(["Hour Ending (UTC+1),k,type,Load (kW)", *rows]))
    outcome = cli("data", "load", tmp_path / "load.csv", "--place", "k", "--where", "type=D", "--period", "hour")
    assert outcome.out == "hour,1,2\n2023-06-01T00:00+01:00,3.0,3.0\n2023-06-01T01:00+01:00,3.0,3.0\n"
    assert outcome.err == (
        f"Read {tmp_path / 'load.csv'}: power in kW from 'Load (kW)'; 2 places under 'k'; rows with type = D; "
        "steps of 1 h that end at the times under 'Hour Ending (UTC+1)'; clock UTC+01:00.\n"
    )


def test_files_can_be_named_and_power_is_called_power(cli, tmp_path):
    write_text(tmp_path / "a.csv", "time,local_time,electricity\n2023-06-01 00:00,2023-06-01 01:00,4200")
    outcome = cli("data", "wind", f"Hill={tmp_path / 'a.csv'}")
    assert outcome.out == "month,Hill\n2023-06,4.2\n"
    assert "Hill is power" in outcome.err
