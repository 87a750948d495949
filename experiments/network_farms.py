"""Cable lengths for real farms, against the strings and rings of another tool.

python experiments/network_farms.py FARMS [--limit 30] [--designs strings-0 tree-0 tree-1] [--jobs 2]

FARMS holds a layout NAME.csv, and perhaps NAME.border.csv, for each row of its peers.csv. That has the columns farm,
turbines, strings_m and rings_8_m: the peer's lengths at 8 turbines a cable, for no failure and for one.
"""

import argparse
from functools import partial
from pathlib import Path

import pandas as pd
from recording import add_grid_options, run_grid, write_environment, write_table

from riskplan import network

CAPACITY = 8
DESIGNS = [f"{topology}-{failures}" for topology in ("strings", "tree", "mesh") for failures in (0, 1)]


def measure(folder, out, cell):
    border, (topology, failures) = folder / f"{cell['farm']}.border.csv", cell["design"].split("-")
    problem = network.read(
        folder / f"{cell['farm']}.csv", capacity=CAPACITY, border=border if border.exists() else None
    )
    result = network.solve(problem, int(failures), topology=topology, time_limit=cell["limit"])
    if result.plan:
        network.write(result, out / f"{cell['farm']}-{cell['design']}.json")
    return {"candidates": len(problem.arcs), "length": result.objective, "gap": result.gap, "seconds": result.seconds}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("farms", type=Path)
    parser.add_argument("--limit", type=float, default=30.0, help="seconds for each solve")
    parser.add_argument("--designs", nargs="+", choices=DESIGNS, default=["strings-0", "tree-0", "tree-1"])
    add_grid_options(parser, "results/network-farms")
    options = parser.parse_args()
    peers = pd.read_csv(options.farms / "peers.csv", index_col="farm")
    cells = [
        {"farm": farm, "design": design, "limit": options.limit} for design in options.designs for farm in peers.index
    ]
    runs = run_grid(partial(measure, options.farms, options.out), cells, options.out / "runs.json", options)
    if len(runs) < len(cells):
        return
    runs = runs.join(peers, on="farm")
    peer = runs.strings_m.where(runs.design.str.endswith("0"), runs.rings_8_m)
    excess = 100 * (runs.length / peer - 1)
    columns = {
        "length (m)": runs.length.round().astype("Int64"),
        "peer (m)": peer,
        "above peer (%)": excess.round(2) + 0.0,
        "gap (%)": (100 * runs.gap).round(2),
        "seconds": runs.seconds.round(1),
    }
    write_table(runs[["design", "farm", "turbines", "candidates"]].assign(**columns), options.out / "farms")
    means = excess.groupby(runs.design, sort=False).agg(["mean", "min", "max"]).round(2)
    write_table(means.reset_index(), options.out / "means")
    write_environment(options.out, limit=options.limit, jobs=options.jobs)


if __name__ == "__main__":
    main()
