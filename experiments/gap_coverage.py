"""How often the 95% gap interval covers the true gap, on a small case whose truth comes from a very large sample."""

import argparse
from functools import cache

from recording import add_grid_options, markdown, run_grid, write_environment, write_table

import riskplan as rp

RISKS = {"cvar": rp.CVaR(alpha=0.95), "hmcr": rp.HMCR(p=2, alpha=0.7)}
CASE = {"nodes": 3, "sites": 4, "farms": 2, "seed": 0}
GAMMA, REPLICATIONS, TRUTH_SEED = 0.24, 10, 10**9


@cache
def truth(name, size):
    problem = rp.siting.generate(**CASE)
    problem = problem.with_scenarios(problem.generator.sample(size, TRUTH_SEED))
    return problem, rp.siting.solve(problem, RISKS[name], GAMMA, gap=1e-6).bound


def trial(cell):
    risk, (large, optimum) = RISKS[cell["risk"]], truth(cell["risk"], cell["truth"])
    problem = large.with_scenarios(large.generator.sample(cell["scenarios"], cell["seed"]))
    plan = rp.siting.solve(problem, risk, GAMMA).plan
    interval = rp.siting.gap_interval(problem, plan, risk, GAMMA, replications=REPLICATIONS, seed=cell["seed"])
    true_gap = rp.siting.check(large, plan, risk=risk, gamma=GAMMA).objective - optimum
    return {
        "covered": true_gap <= interval.limit,
        "gap": 100 * true_gap / optimum,
        "limit": 100 * interval.limit / optimum,
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=100)
    parser.add_argument("--sizes", nargs="+", type=int, default=[100, 1600])
    parser.add_argument("--risks", nargs="+", choices=RISKS, default=list(RISKS))
    parser.add_argument("--truth", type=int, default=1_000_000, help="how many scenarios stand for the truth")
    add_grid_options(parser, "results/gap-coverage")
    options = parser.parse_args()
    cells = [
        {"risk": risk, "scenarios": size, "seed": seed, "truth": options.truth}
        for risk in options.risks
        for size in options.sizes
        for seed in range(options.trials)
    ]
    trials = run_grid(trial, cells, options.out / "trials.json", options)
    columns = {
        "trials": ("covered", "size"),
        "covered": ("covered", "sum"),
        "mean true gap (%)": ("gap", "mean"),
        "mean limit (%)": ("limit", "mean"),
    }
    table = trials.groupby(["risk", "scenarios"], as_index=False).agg(**columns).round(2)
    write_table(table, options.out / "coverage")
    write_environment(options.out, case=CASE, gamma=GAMMA, replications=REPLICATIONS, truth_seed=TRUTH_SEED)
    print(markdown(table))


if __name__ == "__main__":
    main()
