"""The replications of `riskplan siting trust` with one job and with several, start-up included."""

import argparse
import json
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
from recording import markdown, write_environment, write_table


def trust(case, replications, jobs):
    command = [sys.executable, "-m", "riskplan", "siting", "trust", case, "--risk", "cvar", "--json"]
    started = time.perf_counter()
    printed = subprocess.check_output([*command, f"--replications={replications}", f"--jobs={jobs}"])
    return time.perf_counter() - started, json.loads(printed)["gaps"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", nargs="?", default="scenarios/paper-14x8")
    parser.add_argument("--replications", type=int, default=100)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--out", type=Path, default=Path("results/parallel-replications"))
    options = parser.parse_args()
    trust(options.case, 2, 1)  # Fills the cache of compiled code.
    (alone, gaps), (shared, same_gaps) = (trust(options.case, options.replications, jobs) for jobs in (1, options.jobs))
    if gaps != same_gaps:
        raise SystemExit("The replications depend on the number of jobs.")
    table = pd.DataFrame({"jobs": [1, options.jobs], "seconds": [alone, shared], "speed-up": [1, alone / shared]})
    write_table(table.round(2), options.out / "times")
    write_environment(options.out, case=options.case, replications=options.replications)
    print(markdown(table.round(2)))


if __name__ == "__main__":
    main()
