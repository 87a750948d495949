"""Tables 1-3: the seconds that each method takes, or its gap at the time limit."""

import argparse
from typing import Any

import pandas as pd
from recording import Cell, markdown, run_grid, write_table
from study_setup import GAMMA, MODELS

import riskplan as rp

# The kind of data, nodes and sites of each table, and its numbers of scenarios in the full and the reduced run.
TABLES = {
    1: ("historical", 7, 6, (200, 500, 1000), (20, 50)),
    2: ("simulated", 7, 6, (500, 1000, 2000), (20, 50)),
    3: ("historical", 14, 8, (100, 200, 500), (10, 20)),
}
SOLVE_OPTIONS: dict[str, dict[str, Any]] = {
    "MIP": {"method": "extensive", "flows": True},
    "MISOCP": {"method": "extensive", "flows": True},
    "compact": {"method": "extensive"},
    "MIP-B": {"method": "benders"},
    "BnB": {"method": "lifted"},
    "BnB-B": {"method": "benders"},
    "auto": {"method": "auto"},
}
COLUMNS = {
    "GS": ("MIP", "compact", "MIP-B", "auto"),
    "CVaRS": ("MIP", "compact", "MIP-B", "auto"),
    "HMCRS": ("MISOCP", "BnB", "BnB-B", "auto"),
}


def run(options: argparse.Namespace) -> None:
    cells = [
        {
            "table": table,
            "K": count,
            "model": model,
            "column": column,
            "limit": options.time_limit,
            "seed": options.seed,
        }
        for table, (*_, full, reduced) in TABLES.items()
        for count in (full if options.full else reduced)
        for model, columns in COLUMNS.items()
        for column in columns
    ]
    results = run_grid(measure, cells, options.out / "cells.json", options, lambda cell: cell["column"] in options.redo)
    write_table(results, options.out / "cells")
    require_agreement(results)
    for number, rows in results.groupby("table"):
        table = arrange(rows)
        write_table(table, options.out / f"table{number}")
        print(f"Table {number}\n\n{markdown(table)}")


def measure(cell: Cell) -> dict[str, Any]:
    kind, nodes, sites, *_ = TABLES[cell["table"]]
    arguments = {"risk": MODELS[cell["model"]], "gamma": GAMMA, **SOLVE_OPTIONS[cell["column"]]}
    # Loading libraries and compiled code is not part of a method's time.
    rp.siting.solve(rp.siting.generate(2, 3, 4), **arguments, time_limit=0.5)
    problem = rp.siting.generate(nodes, sites, cell["K"], kind=kind, seed=cell["seed"])
    result = rp.siting.solve(problem, **arguments, time_limit=cell["limit"]).to_dict()
    return {name: result[name] for name in ("status", "seconds", "objective", "bound", "gap")}


def require_agreement(results: pd.DataFrame) -> None:
    """No method's bound may pass another's plan. Two optima are then within the gap of 1e-4 of each other."""
    for _, rows in results.groupby(["table", "K", "model"]):
        bounds = rows["bound"].astype(float).mask(rows["status"] == "infeasible", float("inf"))
        if bounds.max() > rows["objective"].astype(float).min() * (1 + 1e-6):
            raise SystemExit(f"The methods disagree:\n\n{markdown(rows)}")


def arrange(rows: pd.DataFrame) -> pd.DataFrame:
    """A row for each K, and a column for each model and method."""
    rows = rows.assign(heading=rows["model"] + " " + rows["column"], text=rows.apply(describe, axis=1))
    return rows.pivot(index="K", columns="heading", values="text")[rows["heading"].unique()].reset_index()


def describe(row: pd.Series) -> str:
    if row["status"] == "optimal":
        return f"{row['seconds']:.2f}" if row["seconds"] < 10 else f"{row['seconds']:.1f}"
    if row["status"] == "feasible":
        return f"gap {row['gap']:.0%}" if row["gap"] >= 0.1 else f"gap {100 * row['gap']:.2g}%"
    return "no plan"
