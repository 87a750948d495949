"""Trees with catalogues of cables, on the instances of Fischetti and Pisinger (EJOR, 2018), under their rules.

python experiments/network_catalogues.py INSTANCES [--limit 60] [--jobs 2]

INSTANCES holds a layout NAME.csv and NAME.catalogue.csv for each row of its best-known.csv, which has the columns
instance, turbines, max_feeders and best_known_cost. Cables are straight, do not cross, and keep no clearance.
"""

import argparse
from functools import partial
from pathlib import Path

import pandas as pd
from recording import add_grid_options, run_grid, write_environment, write_table

from riskplan import network


def measure(folder, cell):
    catalogue = folder / f"{cell['instance']}.catalogue.csv"
    problem = network.read(folder / f"{cell['instance']}.csv", catalogue=catalogue, straight=True, clearance=0)
    result = network.solve(problem, 0, topology="tree", max_feeders=cell["feeders"], time_limit=cell["limit"])
    return {
        "types": len(problem.site.catalogue),
        "cost": result.objective,
        "gap": result.gap,
        "seconds": result.seconds,
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instances", type=Path)
    parser.add_argument("--limit", type=float, default=60.0, help="seconds for each solve")
    add_grid_options(parser, "results/network-catalogues")
    options = parser.parse_args()
    known = pd.read_csv(options.instances / "best-known.csv", index_col="instance")
    cells = [
        {"instance": name, "feeders": None if pd.isna(feeders) else int(feeders), "limit": options.limit}
        for name, feeders in known.max_feeders.items()
    ]
    runs = run_grid(partial(measure, options.instances), cells, options.out / "runs.json", options)
    if len(runs) < len(cells):
        return
    runs = runs.join(known, on="instance")
    columns = {
        "cost": runs.cost.round().astype(int),
        "above best known (%)": (100 * (runs.cost / runs.best_known_cost - 1)).round(2) + 0.0,
        "gap (%)": (100 * runs.gap).round(2),
        "seconds": runs.seconds.round(1),
    }
    write_table(runs[["instance", "turbines", "types"]].assign(**columns), options.out / "catalogues")
    write_environment(options.out, limit=options.limit, jobs=options.jobs)


if __name__ == "__main__":
    main()
