import sys
from importlib import import_module
from pathlib import Path

import pandas as pd
import pytest

from tests.network.cases import grid_layout


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "experiments")
    return import_module


def test_the_papers_tables_have_a_column_for_auto(script, monkeypatch, tmp_path):
    tables, settings = script("network_tables"), [("mixed-5-2-12", 1, 1), ("mixed-5-2-12", 6, 0)]
    monkeypatch.setattr(tables, "TABLES", {1: settings})
    monkeypatch.setattr(sys, "argv", ["", "--out", str(tmp_path)])
    tables.main()
    table = pd.read_csv(tmp_path / "table-1.csv")
    assert list(table.columns[-4:]) == ["bilevel", "cutset", "flow", "auto"] and table.cost[1] == "none"
    assert pd.read_csv(tmp_path / "speed.csv").settings[0] == 1


def test_the_farm_table_compares_each_k_with_its_own_peer(script, monkeypatch, tmp_path):
    pd.DataFrame(grid_layout(2, 2), columns=["name", "kind", "x", "y"]).to_csv(tmp_path / "four.csv", index=False)
    (tmp_path / "peers.csv").write_text(
        "layout,turbines,capacity,radial_m,rings_m\nfour,4,4,3000,5000\n", encoding="utf-8"
    )
    monkeypatch.setattr(sys, "argv", ["", str(tmp_path), "--out", str(tmp_path)])
    script("network_farms").main()
    table = pd.read_csv(tmp_path / "farms.csv")
    assert list(table["peer (m)"]) == [3000, 5000] and list(table.gap) == ["0.0%", "0.0%"]
