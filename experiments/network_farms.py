"""Designs for built offshore farms, against the radial and ring designs of other tools.

python experiments/network_farms.py LAYOUTS [--limit 60] [--jobs 2]

LAYOUTS holds a layout NAME.csv for each row of its peers.csv: layout, turbines, capacity, radial_m, rings_m.
"""

import argparse
import resource
import sys
from functools import partial
from pathlib import Path

import pandas as pd
from recording import add_grid_options, run_grid, write_environment, write_table

from riskplan import network


def measure(folder, out, cell):
    problem = network.read(folder / f"{cell['layout']}.csv", capacity=cell["capacity"])
    result = network.solve(problem, cell["k"], time_limit=cell["limit"])
    network.write(result, out / f"{cell['layout']}-k{cell['k']}.json")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return {
        "candidates": len(problem.arcs),
        "length": result.objective,
        "gap": result.gap,
        "seconds": result.seconds,
        "peak": peak,
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("layouts", type=Path)
    parser.add_argument("--limit", type=float, default=60.0, help="seconds for each solve")
    add_grid_options(parser, "results/network-farms")
    options = parser.parse_args()
    peers = pd.read_csv(options.layouts / "peers.csv", index_col="layout")
    cells = [
        {"layout": layout, "capacity": int(capacity), "k": k, "limit": options.limit}
        for k in (0, 1)
        for layout, capacity in peers.capacity.items()
    ]
    runs = run_grid(partial(measure, options.layouts, options.out), cells, options.out / "runs.json", options)
    if len(runs) < len(cells):
        return
    runs = runs.join(peers.drop(columns="capacity"), on="layout")
    peer = runs.radial_m.where(runs.k == 0, runs.rings_m)
    table = runs[["layout", "turbines", "candidates", "k"]].assign(
        **{
            "length (m)": runs.length.round().astype(int),
            "peer (m)": peer,
            "against peer": (runs.length / peer - 1).map("{:+.1%}".format),
            "gap": runs.gap.map("{:.1%}".format),
            "seconds": runs.seconds.round(1),
        }
    )
    write_table(table, options.out / "farms")
    write_environment(options.out, limit=options.limit, jobs=options.jobs, peak_memory_mb=round(runs.peak.max()))


if __name__ == "__main__":
    main()
