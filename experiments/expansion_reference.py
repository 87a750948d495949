"""Solve each setting of a list of known optima, and say whether the answer lies in its bracket.

    python experiments/expansion_reference.py reference.json FOLDER_OF_NETWORKS

An entry has `network`, `risk`, `low` and `high`, and perhaps `split`, `alpha`, `p` and `omega`.
"""

import argparse
import json
from functools import cache
from pathlib import Path

import riskplan as rp


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("reference", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--skip", help="a network to leave out")
    options = parser.parse_args()
    read = cache(rp.expansion.read)
    for case in json.loads(options.reference.read_text(encoding="utf-8")):
        if case["network"] == options.skip:
            continue
        risk = rp.Expectation() if case["risk"] == "neutral" else rp.HMCR(case.get("p", 1), case["alpha"])
        problem = read(options.folder / case["network"], split=case.get("split"))
        result = rp.expansion.solve(problem, risk, omega=case.get("omega"))
        agrees = result.bound <= case["high"] * (1 + 1e-9) and case["low"] <= result.objective <= case["high"] * 1.0001
        print(case["network"], case["risk"], result, "agrees" if agrees else "DIFFERS", flush=True)


if __name__ == "__main__":
    main()
