"""How reading scales with the size of a case or of records, and whether many solves grow a process.

python experiments/reading.py [--only growth|scaling|records] [--out FOLDER]
"""

import argparse
import gc
import multiprocessing
import re
import tempfile
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
from recording import markdown, write_environment, write_table

import riskplan as rp

SIZES = (2_000, 20_000)
REPEATS = 5
PLACES = 100
SOLVES, WARM_UP = 500, 50


def best_seconds(path: Path) -> float:
    seconds = []
    for _ in range(REPEATS):
        start = time.perf_counter()
        rp.siting.read(path)
        seconds.append(time.perf_counter() - start)
    return min(seconds)


def peak_megabytes(path: Path) -> float:
    """What Python and NumPy allocate. The process that parses a workbook is not counted."""
    tracemalloc.start()
    rp.siting.read(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def scaling(folder: Path) -> pd.DataFrame:
    rows = []
    for name, suffix in {"CSV": "", "xlsx": ".xlsx", "netCDF": ".nc"}.items():
        paths = [folder / f"case-{size}{suffix}" for size in SIZES]
        for size, path in zip(SIZES, paths, strict=True):
            rp.siting.write(rp.siting.generate(scenarios=size), path)
        row = {"format": name}
        for unit, measure in (("s", best_seconds), ("MB", peak_megabytes)):
            small, large = map(measure, paths)
            row |= {f"{SIZES[0]:,}, {unit}": small, f"{SIZES[1]:,}, {unit}": large, f"ratio, {unit}": large / small}
        rows.append(row)
    return pd.DataFrame(rows)


def write_records(path: Path, layout: str, days: float) -> None:
    times = (
        pd.date_range("2023-01-01", periods=round(288 * days), freq="5min").strftime("%Y-%m-%d %H:%M").rename("time")
    )
    load = np.random.default_rng(0).uniform(10, 900, (len(times), PLACES)).round(1)
    table = pd.DataFrame(load, times, pd.Index([f"Z{place}" for place in range(PLACES)], name="zone"))
    (table if layout == "a column for each place" else table.stack().rename("MW")).to_csv(path)


def read_records(path: Path) -> tuple[float, float]:
    """The CPU seconds and the peak of resident MB that daily means add to a process."""
    read_load = rp.scenarios.read_load
    before, start = peak_resident(), time.process_time()
    read_load(path, clock="UTC", timezone="Europe/Berlin").means("day")
    return time.process_time() - start, peak_resident() - before


def peak_resident() -> float:
    """In MB, on Linux. A child's `ru_maxrss` would start at its parent's."""
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text(encoding="utf-8"))[1]) * 1024 / 1e6


def records(folder: Path) -> pd.DataFrame:
    """A year of five-minute records, and a tenth of it, each in a new process."""
    rows = []
    for layout in ("a column for each place", "a row for each place and time"):
        found = []
        for days in (36.5, 365):
            write_records(folder / "load.csv", layout, days)
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as child:
                found.append(child.submit(read_records, folder / "load.csv").result())
        row = {"layout": layout, "file, MB": (folder / "load.csv").stat().st_size / 1e6}
        for unit, (small, large) in zip(("s", "MB"), zip(*found, strict=True), strict=True):
            row |= {f"a tenth, {unit}": small, f"a year, {unit}": large, f"ratio, {unit}": large / small}
        rows.append(row)
    return pd.DataFrame(rows)


def growth(folder: Path) -> pd.DataFrame:
    """Resident memory while small cases are read and solved, under each model in turn."""
    risks = [None, rp.CVaR(alpha=0.9), rp.HMCR(p=2, alpha=0.5)]
    for seed in range(10):
        rp.siting.write(rp.siting.generate(nodes=3, sites=4, scenarios=30, farms=2, seed=seed), folder / str(seed))
    rows = []
    for done in range(1, WARM_UP + SOLVES + 1):
        risk = risks[done % len(risks)]
        rp.siting.solve(rp.siting.read(folder / str(done % 10)), risk=risk, gamma=0.2 if risk else 0.0)
        if done % 100 == WARM_UP:
            gc.collect()
            rows.append({"solves after warm-up": done - WARM_UP, "MB": psutil.Process().memory_info().rss / 1e6})
    return pd.DataFrame(rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("results/reading"))
    experiments = {experiment.__name__: experiment for experiment in (growth, scaling, records)}
    parser.add_argument("--only", choices=experiments)
    arguments = parser.parse_args()
    out = arguments.out
    write_environment(out)
    for experiment in [experiments[arguments.only]] if arguments.only else experiments.values():
        with tempfile.TemporaryDirectory() as scratch:
            table = experiment(Path(scratch))
        write_table(table, out / experiment.__name__)
        print(markdown(table), flush=True)
