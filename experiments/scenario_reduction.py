"""Plans from reduced scenarios and from random samples, scored on all the scenarios of a case."""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from recording import markdown, write_environment, write_table

import riskplan as rp

RISK, GAMMA = rp.CVaR(alpha=0.95), 0.24


def sampled(problem, count, seed):
    chosen = np.random.default_rng(seed).choice(problem.probability.size, count, False, problem.probability.values)
    return problem.with_scenarios(problem.scenarios.drop_vars("probability").isel(scenario=chosen))


def summarise(problem, optimum, plans):
    scores = [rp.siting.check(problem, plan, risk=RISK, gamma=GAMMA) for plan in plans]
    excess = [100 * (score.objective / optimum - 1) for score in scores]
    return {
        "plans": len(plans),
        "meet mean demand": sum(score.feasible for score in scores),
        "median excess (%)": np.median(excess),
        "largest excess (%)": max(excess),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", type=Path)
    parser.add_argument("--sizes", nargs="+", type=int, default=[100, 500])
    parser.add_argument("--samples", type=int, default=20, help="how many random samples of each size")
    parser.add_argument("--out", type=Path, default=Path("results/scenario-reduction"))
    options = parser.parse_args()
    problem = rp.siting.read(options.case)
    optimum = rp.siting.solve(problem, RISK, GAMMA, gap=0).objective
    rows = []
    for size in options.sizes:
        reduction = rp.siting.reduce(problem, size, RISK, GAMMA)
        scores = summarise(problem, optimum, [reduction.result.plan])
        rows.append({"scenarios": size, "by": "reduce", **scores, "proven error (%)": 100 * reduction.error})
        plans = [rp.siting.solve(sampled(problem, size, seed), RISK, GAMMA).plan for seed in range(options.samples)]
        rows.append({"scenarios": size, "by": "random sample", **summarise(problem, optimum, plans)})
    table = pd.DataFrame(rows).round(3)
    write_table(table, options.out / "errors")
    write_environment(options.out, case=options.case.name, optimum=optimum, seeds=list(range(options.samples)))
    print(markdown(table))


if __name__ == "__main__":
    main()
