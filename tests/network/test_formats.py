"""Layouts and designs as planners have them: degrees, other column names, ratings, windIO and GeoJSON."""

import json
import pickle
import shutil
from contextlib import suppress
from io import StringIO
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from pyproj import Geod

from riskplan import InputError, network
from tests.network.test_borders import THREE, WRECK

FIXTURES = Path(__file__).parent / "fixtures"
DEGREES = "OSS,OSS,2.0,58.0\nT1,WTG,2.012,58.003\nT2,wtg,2.012,58.012\n"
METRES = Geod(ellps="WGS84").line_length([2.0, 2.012, 2.012], [58.0, 58.003, 58.012])


def written(folder, text, name="farm.csv"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def length(problem):
    return network.check(problem, network.Plan([("OSS", "T1"), ("T1", "T2")]), 0).objective


@pytest.mark.parametrize(
    ("header", "crs"),
    [("name,kind,longitude,latitude", None), ("ID,Type,Lon (deg),Lat (deg)", None), ("name,kind,x,y", "EPSG:4326")],
)
def test_degrees_are_projected(tmp_path, header, crs):
    problem = network.read(written(tmp_path, f"{header}\n{DEGREES}"), capacity=8, crs=crs)
    assert length(problem) == pytest.approx(METRES, rel=1e-3)
    assert problem.site.crs == "EPSG:32631" and "projected" in problem.notes[0]


def test_x_and_y_that_look_like_degrees_are_refused_unless_told(tmp_path):
    path = written(tmp_path, f"name,kind,x,y\n{DEGREES}")
    with pytest.raises(InputError, match=r"farm.csv: x and y look like degrees.*--crs"):
        network.read(path, capacity=8)
    assert length(network.read(path, capacity=8, crs="plane")) == pytest.approx(0.02137, abs=1e-5)


def test_eastings_are_kept_unless_their_map_distorts(tmp_path):
    rows = "OSS,OSS,222639,7967317\nT1,WTG,223975,7967947\nT2,WTG,223975,7969838\n"
    path = written(tmp_path, f"Name,Type,Easting (m),Northing [m]\n{rows}")
    assert network.read(path, capacity=8, crs="EPSG:32631").nodes[0][2:] == (222639, 7967317)
    assert length(network.read(path, capacity=8, crs="EPSG:3857")) == pytest.approx(METRES, rel=2e-3)


def test_ratings_count_when_capacities_are_in_mw_and_are_named_when_not(tmp_path):
    rows = "OSS,substation,0,0,\nT1,turbine,0,1000,8\nT2,turbine,1000,1000,15\n"
    path = written(tmp_path, f"name,kind,x,y,power\n{rows}")
    assert "power is ignored" in network.solve(network.read(path, capacity=2), 0, topology="tree").warnings[0]
    chained, apart = (network.solve(network.read(path, capacity_mw=mw), 0, topology="tree") for mw in (23, 22.9))
    assert (chained.objective, apart.objective) == pytest.approx((2000, 1000 + 1000 * 2**0.5))
    problem = network.read(path, catalogue=written(tmp_path, "Capacity (MW),cost\n15.5,1\n30,1.2\n", "types.csv"))
    verdict = network.check(problem, network.solve(problem, 0, topology="tree").plan, 0)
    assert (verdict.objective, verdict.normal_loads) == (pytest.approx(2200), (23, 15))
    assert "T2" in network.solve(network.read(path, capacity_mw=14), 0, topology="tree").reason


def test_the_columns_of_a_dataframe_go_by_title_and_only_unknown_ones_by_position():
    nodes = pd.DataFrame({"kind": ["OSS", "WTG", "WTG"], "name": ["S", "A", "B"], "y": [0, 0, 100], "x": [0, 100, 0]})
    arcs = pd.DataFrame({"from": ["S", "S", "A"], "to": ["A", "B", "B"], "cost": [10, 12, 4], "capacity": [2, 2, 1]})
    problem = network.Problem(nodes, arcs)
    assert network.solve(problem, 1).objective == 26 and problem.nodes[1] == ("A", "turbine", 100, 0)
    assert network.Problem(nodes, arcs.iloc[:, [0, 1, 3, 2]].set_axis(list("abcd"), axis=1)) == problem
    assert network.check(problem, network.Plan(arcs), 1).feasible
    types = pd.DataFrame({"cost_per_length": [350], "capacity": [2]})
    assert network.solve(network.from_layout(nodes, catalogue=types), 0).objective == 70_000
    degrees = pd.read_csv(StringIO(f"name,kind,lon,lat\n{DEGREES}")).iloc[:, ::-1]
    assert length(network.from_layout(degrees, capacity=8)) == pytest.approx(METRES, rel=1e-3)


@pytest.fixture(scope="module", params=[None, "EPSG:32631"])
def solved(request):
    nodes = [(name, kind, x + 500_000, y + 6e6, 9.5) for name, kind, x, y in THREE]
    nodes[2:] = [("=1+1", *nodes[2][1:]), ("010", *nodes[3][1:])]
    border = network.Border(*([np.add(rings[0], [500_000, 6e6])] for rings in (WRECK.boundaries, WRECK.obstacles)))
    problem = network.from_layout(nodes, catalogue_mw=[(19.5, 2), (30, 3)], border=border, crs=request.param)
    return problem, network.solve(problem, 1, topology="tree")


@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx", "yaml", "geojson"])
def test_a_switched_design_with_bends_survives_every_format(solved, tmp_path, suffix):
    problem, result = solved
    network.write(result, tmp_path / f"design.{suffix}", problem=problem)
    plan = network.read_plan(tmp_path / f"design.{suffix}", problem=problem)
    verdict = network.check(problem, plan, 1)
    assert (verdict.feasible, verdict.topology, verdict.objective) == (True, "tree", pytest.approx(result.objective))
    assert verdict.closed == tuple(cable.closed for cable in result.plan.arcs)
    assert plan.switching == (None if suffix in ("csv", "xlsx") else result.plan.switching)
    if suffix in ("yaml", "geojson"):
        cables = {} if suffix == "yaml" else {"capacity_mw": 30}
        again = network.read(tmp_path / f"design.{suffix}", **cables)
        assert {node.name for node in again.nodes} == {node.name for node in problem.nodes}
        assert again.rated and len(again.site.border.obstacles) == 1 and again.site.crs == problem.site.crs


def test_a_layouts_problem_survives_a_case_folder_a_graph_and_pickling(solved, tmp_path):
    problem, result = solved
    network.write(problem, tmp_path)
    assert network.read(tmp_path) == problem == pickle.loads(pickle.dumps(problem))
    assert network.check(network.from_networkx(network.to_networkx(problem)), result.plan, 1).feasible
    assert (len(problem.nodes[1]), len(problem.arcs[0]), len(result.plan.arcs[0])) == (4, 4, 5)


def test_written_files_follow_their_standards(solved, tmp_path):
    problem, result = solved
    for name in "plant.yaml", "map.geojson":
        network.write(result, tmp_path / name, problem=problem)
    plant = yaml.safe_load((tmp_path / "plant.yaml").read_text(encoding="utf-8"))
    assert [-1, 0, 1] in plant["electrical_collection_array"]["edges"]
    features = json.loads((tmp_path / "map.geojson").read_text(encoding="utf-8"))["features"]
    station = next(feature for feature in features if feature["properties"]["kind"] == "substation")
    assert station["geometry"]["coordinates"] == pytest.approx(
        [3.0, 54.148] if problem.site.crs else [5e5, 6e6], abs=1e-3
    )


def test_a_windio_system_is_read_through_its_includes():
    system = FIXTURES / "windio" / "system.yaml"
    problem = network.read(system)
    assert [node.name for node in problem.nodes] == ["01", "NO", "C", "OSS1"]
    assert problem.site.catalogue == ((1, 300), (3, 400)) and len(problem.site.border.obstacles) == 1
    verdict = network.check(problem, network.read_plan(system), 0, topology="tree")
    assert verdict.feasible and verdict.objective == pytest.approx(2500 * 400 + 1500 * 400 + 1000 * 300)
    assert [node.power for node in network.read(system, capacity_mw=40).nodes] == [10, 15, 10, None]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("!include farm.yaml", "without end"),
        ("layouts: !include absent.yaml", r"at layouts: the included file .*absent.yaml does not exist"),
        ("layouts: !!python/object/apply:os.getcwd []", "line 1: this is not plain YAML"),
        ("layouts: {coordinates: {x: [1, a], y: [1, 2]}}", r"coordinates.x\[1\]: found 'a'"),
        ("layouts: {coordinates: {x: [1, 900], y: [1, 2]}}", "electrical_substations"),
        ("name: nothing", "no key layouts"),
    ],
)
def test_bad_plants_are_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        network.read(written(tmp_path, text, "farm.yaml"), capacity=8)


def test_an_included_file_is_not_written_over(cli, tmp_path):
    plant = shutil.copytree(FIXTURES / "windio", tmp_path / "plant")
    outcome = cli("network", "solve", plant / "system.yaml", "--failures", 0, "--out", plant / "farm.yaml")
    assert outcome.code == 2 and "also read" in outcome.err


def test_the_published_cables_of_the_iea_plant_are_a_tree_that_we_can_beat(shared):
    path = shared / "data/farms/iea740-regular.yaml"
    problem = network.read(path)
    published = network.check(problem, network.read_plan(path), 0, topology="tree")
    assert published.feasible and network.solve(problem, 0, topology="tree", gap=0.03).bound < published.objective


def test_mutated_maps_give_a_problem_or_a_clear_error(solved, tmp_path):
    random, opened = np.random.default_rng(0), 0
    for name in "design.yaml", "design.geojson":
        network.write(solved[1], tmp_path / name, problem=solved[0])
        load, dump = (yaml.safe_load, yaml.safe_dump) if name.endswith("yaml") else (json.loads, json.dumps)
        original = load((tmp_path / name).read_text(encoding="utf-8"))
        for _ in range(10):
            document = holder = json.loads(json.dumps(original))
            while True:
                key = (
                    list(holder)[random.integers(len(holder))]
                    if isinstance(holder, dict)
                    else random.integers(len(holder))
                )
                if not (isinstance(holder[key], dict | list) and holder[key] and random.random() < 0.85):
                    break
                holder = holder[key]
            holder[key] = [None, "x", [], {}, -1, 1e30, True, [[1]], {"a": 1}][random.integers(9)]
            path = written(tmp_path, dump(document), name)
            with suppress(InputError):
                network.check(solved[0], network.read_plan(path, problem=solved[0]), 1)
            with suppress(InputError):
                opened += bool(network.read(path, capacity_mw=30, straight=True))
    assert opened
