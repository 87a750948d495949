from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import riskplan as rp
from riskplan.errors import InputError
from riskplan.siting.analysis.sweep_store import _fingerprint

NODES = {"N2": (29.76, -95.37), "N1": (32.78, -96.8)}
SITES = pd.DataFrame({"site": ["S3", "S1", "S2"], "Lon": [-103.0, -101.0, -102.0], "Lat": [33.0, 31.0, 32.0]})


@pytest.fixture
def plain():
    return rp.siting.generate(nodes=2, sites=3, scenarios=4, farms=1)


@pytest.fixture
def placed(plain):
    return replace(plain, coordinates={"nodes": NODES, "sites": SITES})


def test_coordinates_are_matched_by_label_and_change_no_fingerprint(plain, placed):
    assert placed.coordinates["node_latitude"].values.tolist() == [32.78, 29.76]
    assert placed.coordinates["site_longitude"].values.tolist() == [-101, -102, -103]
    assert plain.coordinates is None
    assert _fingerprint(placed) == _fingerprint(plain)


@pytest.mark.parametrize("name", ["case", "case.xlsx", "case.nc"])
def test_every_saved_form_keeps_them(placed, tmp_path, name):
    rp.siting.write(placed, tmp_path / name)
    again = rp.siting.read(tmp_path / name)
    assert again.coordinates.equals(placed.coordinates)
    assert again.distances.equals(placed.distances)


def test_a_case_without_distances_keeps_them(placed, tmp_path):
    rp.siting.write(placed, tmp_path)
    (tmp_path / "distances.csv").unlink()
    assert rp.siting.read(tmp_path).coordinates.equals(placed.coordinates)


def test_faulty_coordinates_beside_distances_are_dropped(placed, tmp_path, caplog):
    rp.siting.write(placed, tmp_path)
    (tmp_path / "nodes.csv").write_text("node,latitude,longitude\nN1,,\n")
    assert rp.siting.read(tmp_path).coordinates is None
    assert "nodes.csv, row 2" in caplog.text


def test_a_copy_may_have_fewer_or_other_places(placed):
    fewer = replace(placed, distances=placed.distances[1:], demand=placed.demand[:, 1:])
    assert fewer.coordinates["node_latitude"].values.tolist() == [29.76]
    renamed = {name: getattr(placed, name).assign_coords(node=["a", "b"]) for name in ("distances", "demand")}
    assert replace(placed, **renamed).coordinates is None


@pytest.mark.parametrize(
    ("nodes", "message"),
    [
        ({"N1": (1, 2)}, "'N2' has no latitude"),
        (np.array([[100, 0], [0, 0]]), "not on the globe"),
        ([1], "each of the 2"),
    ],
)
def test_bad_coordinates_are_refused(plain, nodes, message):
    with pytest.raises(InputError, match=message):
        replace(plain, coordinates={"nodes": nodes, "sites": SITES})
