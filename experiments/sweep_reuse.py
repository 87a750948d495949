"""A 20-point sweep against 20 cold solves, side by side in one process."""

import argparse
import time
from pathlib import Path

import numpy as np
import pandas as pd
from recording import markdown, write_environment, write_table

import riskplan as rp

GAMMAS = np.round(np.arange(20) * 0.05, 2)
RISKS = {"cvar": rp.CVaR(alpha=0.95), "hmcr": rp.HMCR(p=3, alpha=0.9)}


def compare(problem, risk):
    """The medians of five runs."""
    rp.siting.solve(problem, risk, 0.24)  # Loads the compiled code.
    return pd.DataFrame([compare_once(problem, risk) for _ in range(5)]).median().to_dict()


def compare_once(problem, risk):
    started = time.perf_counter()
    cold = [rp.siting.solve(problem, risk, gamma).objective for gamma in GAMMAS]
    halfway = time.perf_counter()
    points = rp.siting.sweep(problem, risk, GAMMAS)
    cold_seconds, sweep_seconds = halfway - started, time.perf_counter() - halfway
    if (points["status"] != "optimal").any() or not np.allclose(points["objective"][0], cold, rtol=1e-4, atol=0):
        raise SystemExit("The sweep and the cold solves disagree.")
    return {"cold (s)": cold_seconds, "sweep (s)": sweep_seconds, "ratio": sweep_seconds / cold_seconds}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", type=Path, default=sorted(Path("scenarios").glob("paper-*")))
    parser.add_argument("--risks", nargs="+", choices=RISKS, default=list(RISKS))
    parser.add_argument("--out", type=Path, default=Path("results/sweep-reuse"))
    options = parser.parse_args()
    rows = [
        {"case": case.name, "risk": name, **compare(rp.siting.read(case), RISKS[name])}
        for case in options.cases
        for name in options.risks
    ]
    table = pd.DataFrame(rows).round(2)
    write_table(table, options.out / "times")
    write_environment(options.out)
    print(markdown(table))


if __name__ == "__main__":
    main()
