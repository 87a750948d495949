"""The siting benchmark: `auto` on the paper's costs and on today's, and against its baselines.

Run nothing else meanwhile. An interrupted run resumes; remove the output folder to measure afresh.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import benchmark_modern
import benchmark_parts
import benchmark_startup
import pandas as pd
from recording import Cell, add_grid_options, markdown, run_grid, write_environment, write_table

PARTS = ("startup", "scale", "medium", "reference", "baseline", "large", "modern", "rivals")


def cells(part: str, options: argparse.Namespace) -> list[dict[str, Any]]:
    if part == "startup":
        return [{}]
    if part == "reference":
        found = sorted(options.cases.glob("*/reference.json")) if options.cases else []
        return [{"case": path.parent.name, "factor": 10} for path in found]
    if part in ("modern", "rivals"):
        grid = product(options.regimes, benchmark_parts.MEASURES, options.seeds[: 2 if part == "modern" else 1])
        return [{"regime": regime, "measure": name, "seed": seed} for regime, name, seed in grid]
    if part == "baseline":
        # HiGHS has no cones.
        solvers = [("CVaR", "highs"), ("CVaR", "scip"), ("HMCR", "scip")]
        return [
            {"measure": name, "seed": seed, "solver": solver, "factor": 1000}
            for name, solver in solvers
            for seed in options.seeds[:3]
        ]
    return [{"measure": name, "seed": seed} for name in benchmark_parts.MEASURES for seed in options.seeds]


def measure(part: str, cases: Path | None, cell: Cell) -> dict[str, Any]:
    """In a process of its own, so that peak memory is the cell's."""
    arguments = {"folder": cases / cell["case"], "factor": cell["factor"]} if part == "reference" else cell
    module = benchmark_modern if "regime" in cell else benchmark_startup if part == "startup" else benchmark_parts
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        return process.submit(getattr(module, part), **arguments).result()


def summarise(table: pd.DataFrame) -> pd.DataFrame:
    """Over the seeds: the median, and the least and greatest in brackets."""

    def spread(values: pd.Series) -> str:
        return f"{values.median():.3g} ({values.min():.3g} to {values.max():.3g})"

    return table.drop(columns="seed").groupby("measure").agg(spread).reset_index()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--seeds", nargs="+", type=int, default=list(range(101, 111)))
    regimes = list(benchmark_modern.REGIMES)
    parser.add_argument("--regimes", nargs="+", choices=regimes, default=regimes, help="for modern and rivals")
    parser.add_argument("--cases", type=Path, help="a folder of siting cases, each with a reference.json")
    add_grid_options(parser, "results/benchmark")
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    write_environment(options.out, seeds=options.seeds)
    for part in options.parts:
        table = run_grid(
            partial(measure, part, options.cases), cells(part, options), options.out / f"{part}.json", options
        )
        if not table.empty:
            table = summarise(table) if part in ("scale", "medium", "large") else table.round(3)
            write_table(table, options.out / part)
            print(f"\n{part}\n\n{markdown(table)}")


if __name__ == "__main__":
    main()
