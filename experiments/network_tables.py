"""Tables 1-3 of Bentz, Costa, Poirion and Ridremont, with `auto` added, and its speed against their best method.

python experiments/network_tables.py [--cases FOLDER] [--limit 60] [--jobs 2]
"""

import argparse
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from recording import add_grid_options, run_grid, write_environment, write_table

from riskplan import network

SEED = 1
PAPER = ["bilevel", "cutset", "flow"]
SETTING = ["case", "k", "k'"]
TABLES = {
    1: list(product(["uniform-20-5-90"], [1, 2, 3], [0])),
    2: list(product(["mixed-30-3-140"], [1, 2, 3], [0, 1, 2])),
    3: list(product(["mixed-20-5-100", "mixed-25-8-120", "mixed-35-3-175"], [1, 2, 3], [0, 1, 2, 3])),
}
# Every third setting is run by all three of the paper's methods, for the ratio of speeds.
COMPARED = [setting for settings in TABLES.values() for setting in settings][::3]


def load(case, folder):
    if folder:
        return network.read(Path(folder, case))
    kind, *sizes = case.split("-")
    return network.generate(*map(int, sizes), capacity=3 if kind == "uniform" else None, seed=SEED)


def measure(folder, cell):
    result = network.solve(
        load(cell["case"], folder), cell["k"], cell["k'"], method=cell["method"], time_limit=cell["limit"]
    )
    return {
        "status": result.status.value,
        "objective": result.objective,
        "bound": result.bound,
        "seconds": result.seconds,
    }


def cells(options):
    for number, settings in TABLES.items():
        for setting in settings:
            methods = PAPER if number < 3 or setting in COMPARED else ["bilevel"]
            for method in ["auto", *methods]:
                source = "given" if options.cases else f"seed {SEED}"
                yield {
                    **dict(zip(SETTING, setting, strict=True)),
                    "method": method,
                    "limit": options.limit,
                    "source": source,
                }


def paper_table(runs, settings):
    """Seconds where a method finished, and otherwise how far its bound stayed below the best design."""
    best = runs.groupby(SETTING).objective.transform("min")
    texts = [
        f"{row.seconds:.2f}" if row.finished else "(open)" if np.isnan(cost) else f"({1 - row.bound / cost:.0%})"
        for row, cost in zip(runs.itertuples(), best, strict=True)
    ]
    costs = ["none" if np.isnan(cost) else f"{cost:.0f}" for cost in best]
    table = runs.assign(text=texts, cost=costs).pivot(index=[*SETTING, "cost"], columns="method", values="text")
    return table[table.index.droplevel("cost").isin(settings)][[*PAPER, "auto"]].reset_index()


def speed(runs):
    """Geometric means over the feasible settings that every method ran. A time-out counts at its limit."""
    seconds = runs.assign(counted=runs.seconds.where(runs.finished, runs.limit))
    seconds = seconds.pivot(index=SETTING, columns="method", values="counted")
    compared = seconds[runs.groupby(SETTING).objective.count() > 0].dropna()
    best = compared[PAPER].min(axis=1)
    figures = {
        "settings": len(compared),
        "auto (s)": np.exp(np.log(compared.auto).mean()),
        "best of three (s)": np.exp(np.log(best).mean()),
        "ratio": np.exp(np.log(best / compared.auto).mean()),
        "least ratio": (best / compared.auto).min(),
        "all three timed out": (best >= runs.limit.max()).sum(),
        "slowest auto (s)": seconds.auto.max(),
    }
    return pd.DataFrame([figures]).round(3)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", help="a folder of cases with the tables' names, in place of generated ones")
    parser.add_argument("--limit", type=float, default=60.0, help="seconds for each solve")
    add_grid_options(parser, "results/network-tables")
    options = parser.parse_args()
    wanted = list(cells(options))
    runs = run_grid(partial(measure, options.cases), wanted, options.out / "runs.json", options)
    if len(runs) < len(wanted):
        return
    runs["finished"] = runs.status.isin(["optimal", "infeasible"])
    groups = runs.groupby(SETTING)
    if (groups.bound.max() > groups.objective.min() * (1 + 1e-9)).any():
        raise SystemExit("One method's bound is above another's design.")
    for number, settings in TABLES.items():
        write_table(paper_table(runs, settings), options.out / f"table-{number}")
    write_table(speed(runs), options.out / "speed")
    write_environment(options.out, seed=SEED, limit=options.limit, jobs=options.jobs)


if __name__ == "__main__":
    main()
