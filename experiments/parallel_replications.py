"""The replications of `riskplan siting trust` with one job and with several."""

import argparse
import json
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
from recording import markdown, write_environment, write_table

import riskplan as rp


def trust(case, replications, jobs):
    command = [sys.executable, "-m", "riskplan", "siting", "trust", case, "--risk", "cvar", "--json"]
    started = time.perf_counter()
    printed = subprocess.check_output([*command, f"--replications={replications}", f"--jobs={jobs}"])
    return time.perf_counter() - started, json.loads(printed)["gaps"]


def trust_warm(case, replications, jobs):
    """The same in this process, with the clock started once the workers have loaded the library."""
    problem, risk = rp.siting.read(case), rp.CVaR(alpha=0.95)
    with rp.siting.open_executor(jobs, preload=("riskplan.siting.methods.auto",)) as executor:
        plan = rp.siting.solve(problem, risk).plan
        rp.siting.gap_interval(problem, plan, risk, replications=4 * jobs, seed=1, executor=executor)
        started = time.perf_counter()
        interval = rp.siting.gap_interval(problem, plan, risk, replications=replications, executor=executor)
        return time.perf_counter() - started, interval.gaps


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", nargs="?", default="scenarios/paper-14x8")
    parser.add_argument("--replications", type=int, default=1000)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--warm", action="store_true", help="leave start-up out of the times")
    parser.add_argument("--out", type=Path, default=Path("results/parallel-replications"))
    options = parser.parse_args()
    if not options.warm:
        trust(options.case, 2, 1)  # Fills the cache of compiled code.
    run = trust_warm if options.warm else trust
    (alone, gaps), (shared, same_gaps) = (run(options.case, options.replications, jobs) for jobs in (1, options.jobs))
    if gaps != same_gaps:
        raise SystemExit("The replications depend on the number of jobs.")
    table = pd.DataFrame({"jobs": [1, options.jobs], "seconds": [alone, shared], "speed-up": [1, alone / shared]})
    write_table(table.round(2), options.out / "times")
    write_environment(options.out, case=options.case, replications=options.replications, warm=options.warm)
    print(markdown(table.round(2)))


if __name__ == "__main__":
    main()
