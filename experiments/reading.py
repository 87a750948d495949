"""How reading scales with the size of a case, and whether many solves grow a process.

python experiments/reading.py [--out FOLDER]
"""

import argparse
import gc
import tempfile
import time
import tracemalloc
from pathlib import Path

import pandas as pd
import psutil
from recording import markdown, write_environment, write_table

import riskplan as rp

SIZES = (2_000, 20_000)
REPEATS = 5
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
    out = parser.parse_args().out
    write_environment(out)
    for experiment in (growth, scaling):
        with tempfile.TemporaryDirectory() as scratch:
            table = experiment(Path(scratch))
        write_table(table, out / experiment.__name__)
        print(markdown(table), flush=True)
