"""Damaged files of every format give a result or an InputError. RISKPLAN_MUTATIONS multiplies the trials."""

import gzip
import io
import os
import random
import re
import shutil
import zipfile
from pathlib import Path

import pytest

import riskplan as rp
from riskplan.tables import write_text
from tests.tables.saving import write_xls

FIXTURES = Path(__file__).parent / "siting" / "files" / "fixtures"
EFFORT = int(os.environ.get("RISKPLAN_MUTATIONS", "1"))
TOKENS = [
    *(
        "",
        " ",
        "0",
        "-1",
        "0.5",
        "1e308",
        "1e999",
        "1e-320",
        "9" * 30,
        "nan",
        "inf",
        "null",
        "true",
        "x",
        "é",
        "²",
        "S1",
    ),
    *(
        '"',
        '""',
        '"a"',
        '"\\ud800"',
        '"\\u0000"',
        "[]",
        "[[]]",
        "[1]",
        "{}",
        "{a = 1}",
        ",",
        ";",
        "\n",
        "\0",
        "1,234",
        "=1",
    ),
    *("2020-02-30", "24:00", "0001-01-01", "2199-01-01", "12:00+99", "1979-05-27T07:32:00Z"),
]
RECIPE = """farms = 1
max_turbines_per_link = 500
line_cost = 0.05
[wind]
files = "wind.csv"
unit = "knots"
height = 10
timezone = "UTC"
{fit}
[demand]
files = ["load.csv"]
factor = 0.5
{fit}
[turbine]
hub_height = 90
rated_power = 3
cut_out = 25
[scenarios]
period = "hour"
seed = 1
[coordinates]
unit = "km"
"""
HISTORY = {
    "case.toml": RECIPE.format(fit=""),
    "fitted.toml": RECIPE.format(fit="distribution = 'normal'"),
    "sites.csv": "site,fixed_cost,turbine_cost,latitude,longitude,max_turbines\nA,14,0.05,31.9,-102.2,400\n",
    "nodes.csv": "node,latitude,longitude\nFAR_WEST,32.0,-102.0\n",
    "wind.csv": "station,date,speed\n" + "".join(f"A,2017-11-05T0{hour}:00Z,1{hour}\n" for hour in range(5, 9)),
    "load.csv": "Hour Ending,FWEST,ERCOT\n"
    + "".join(f"11/05/2017 {clock},22.5,99\n" for clock in ("01:00", "02:00", "02:00 DST", "03:00")),
}


def load(path):
    history = rp.scenarios.read_load(path)
    return history.means("month"), history.notes("month")


def read_case(path):
    return rp.siting.read(path if path.suffix == ".toml" else path.parent)


TARGETS = {
    **{f"problem-v1/{path.name}": read_case for path in sorted((FIXTURES / "problem-v1").iterdir())},
    **{f"history/{name}": read_case for name in HISTORY},
    **dict.fromkeys(["problem-v1.xlsx", "problem-v1.nc", "recipe/case.toml"], lambda path: rp.siting.read(path)),
    **{f"plan-v1.{suffix}": lambda path: rp.siting.read_plan(path) for suffix in ("csv", "json", "xlsx", "nc")},
    **dict.fromkeys(["load.tsv", "load.csv.gz", "load.xls"], load),
    "instance.json": lambda path: rp.offshore.read(path),
    "solution.json": lambda path: rp.offshore.check(
        rp.offshore.read(path.parent / "instance.json"), rp.offshore.read_plan(path)
    ),
    **{f"network/{name}": lambda path: rp.network.read(path.parent) for name in ("case.toml", "nodes.csv", "arcs.csv")},
    "layout.csv": lambda path: rp.network.read(path, capacity=3),
    **dict.fromkeys(["design.json", "design.csv"], lambda path: rp.network.read_plan(path)),
}


@pytest.fixture(scope="module")
def valid(tmp_path_factory):
    folder = tmp_path_factory.mktemp("valid")
    shutil.copytree(FIXTURES, folder, dirs_exist_ok=True)
    for name, content in HISTORY.items():
        write_text(folder / "history" / name, content)
    settings = RECIPE.partition("[")[0]
    write_text(
        folder / "recipe" / "case.toml", settings + "[generate]\nnodes = 2\nsites = 3\nscenarios = 4\nseed = 5\n"
    )
    write_text(folder / "load.tsv", "Datum\tTime\tA\tB\n31.01.2020\t22:00\t1.234,5\t3\n31.01.2020\t23:00\t7,5\t\n")
    (folder / "load.csv.gz").write_bytes(gzip.compress(HISTORY["load.csv"].encode(), mtime=0))
    write_xls(folder / "load.xls", {"load": [["time", "A"], [43000.0, 5.5], [43000.5, 6.5]]})
    offshore = rp.offshore.generate(turbines=2, sites=2, scenarios=2)
    rp.offshore.write(offshore, folder / "instance.json")
    rp.offshore.write(rp.offshore.solve(offshore).plan, folder / "solution.json")
    rp.network.write(rp.network.generate(5, 3, 12), folder / "network")
    write_text(
        folder / "layout.csv", "name,kind,x,y\nS,substation,0,0\n01,turbine,1,2\n02,turbine,3,1\n03,turbine,4,4\n"
    )
    for name in ("design.json", "design.csv"):
        rp.network.write(rp.network.Plan([rp.network.Cable("S", "01"), rp.network.Cable("01", "02")]), folder / name)
    return folder


def damage_bytes(content, rng):
    at = rng.randrange(len(content))
    changed = content[:at] + bytes([rng.randrange(256)]) + content[at + 1 :]
    return rng.choice([content[:at], content[:at] + content[at + rng.randint(1, 9) :], changed, changed, changed])


def damage_text(content, rng):
    if rng.random() < 0.15:
        return damage_bytes(content, rng)
    if rng.random() < 0.2:
        lines = content.split(b"\n")
        at = rng.randrange(len(lines))
        lines[at : at + 1] = rng.choice([[], [rng.choice(lines)], [lines[at]] * 2])
        return b"\n".join(lines)
    word = rng.choice(list(re.finditer(rb"""["'][\w/.]+["']|[\w.+-]+""", content)))
    return content[: word.start()] + rng.choice(TOKENS).encode() + content[word.end() :]


def damage_cell(content, rng):
    """Change what a cell of an xlsx file holds, and keep the archive whole."""
    damaged = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(damaged, "w") as target:
        parts = {name: source.read(name) for name in source.namelist()}
        cells = [(name, cell) for name in parts for cell in re.finditer(rb"(?<=<[vt]>)[^<]+", parts[name])]
        name, cell = rng.choice(cells)
        parts[name] = parts[name][: cell.start()] + rng.choice(TOKENS).encode() + parts[name][cell.end() :]
        for name, part in parts.items():
            target.writestr(name, part)
    return damaged.getvalue()


@pytest.mark.parametrize("name", TARGETS)
def test_a_damaged_file_gives_a_result_or_a_clear_error(name, valid, tmp_path):
    path, read = Path(shutil.copytree(valid, tmp_path / "files"), name), TARGETS[name]
    read(path)
    content, refused = path.read_bytes(), 0
    binary = {
        ".xlsx": [damage_bytes, damage_cell],
        ".xls": [damage_bytes],
        ".nc": [damage_bytes],
        ".gz": [damage_bytes],
    }
    for seed in range(EFFORT * (6 if path.suffix in binary else 12)):
        rng = random.Random(f"{name} {seed}")
        path.write_bytes(rng.choice(binary.get(path.suffix, [damage_text]))(content, rng))
        try:
            read(path)
        except rp.InputError as error:
            refused += 1
            assert str(tmp_path) in str(error) or name == "solution.json", f"seed {seed}"
    assert refused
