"""Solve the five KIRO instances under both rules, and set the results beside the public records.

python experiments/offshore_kiro.py DATA, where DATA holds instances/ and best-known.csv. With --variants, solve
altered and generated instances and risk measures instead, and set them beside plain simulated annealing.
"""

import argparse
import resource
import time
from dataclasses import replace
from pathlib import Path

import pandas as pd
from recording import add_grid_options, markdown, run_grid, write_environment, write_table

import riskplan as rp

NAMES = ("tiny", "small", "medium", "large", "huge")
RULES = ("evaluator", "statement")
RISKS = {"mean": None, "CVaR 0.95": rp.CVaR(alpha=0.95), "HMCR 3, 0.9": rp.HMCR(p=3, alpha=0.9)}


def less_reliable(problem):
    def scaled(types):
        return [replace(kind, probability_of_failure=5 * kind.probability_of_failure) for kind in types]

    kinds, cables = scaled(problem.substation_types), scaled(problem.land_substation_cable_types)
    return replace(problem, substation_types=kinds, land_substation_cable_types=cables)


CHANGES = {
    "none": lambda problem: problem,
    "failures x 5": less_reliable,
    "threshold / 3": lambda problem: replace(problem, maximum_curtailing=problem.maximum_curtailing / 3),
    "curtailing cost / 10": lambda problem: replace(problem, curtailing_cost=problem.curtailing_cost / 10),
}
CUTS = {f"first {sites} sites": sites for sites in (2, 3, 5)}


def problem_of(cell):
    if cell["instance"] in NAMES:
        problem = rp.offshore.read(Path(cell["data"], "instances", f"KIRO-{cell['instance']}.json"))
    else:
        turbines = int(cell["instance"].split()[1])
        problem = rp.offshore.generate(turbines=turbines, sites=turbines // 3, scenarios=200)
    if cell["change"] in CUTS:
        return replace(problem, substation_locations=problem.substation_locations[: CUTS[cell["change"]]])
    return CHANGES[cell["change"]](problem)


def yardstick(cell):
    from offshore_annealing import anneal

    return {"annealing": f"{anneal(problem_of(cell), RISKS[cell['risk']], cell['rule'], cell['moves']):.4f}"}


def measure(cell):
    problem = problem_of(cell)
    rp.offshore.solve(problem, time_limit=0)
    started = time.process_time()
    result = rp.offshore.solve(problem, RISKS[cell["risk"]], rule=cell["rule"], time_limit=cell["time_limit"])
    if cell["change"] == "none" and cell["risk"] == "mean":
        rp.offshore.write(result, Path(cell["out"], f"{cell['instance']}-{cell['rule']}.json"))
    return {
        "cost": f"{result.objective:.4f}",
        "bound": f"{result.bound:.4f}",
        "gap": f"{result.gap:.1e}",
        "seconds": round(result.seconds, 2),
        "cpu_seconds": round(time.process_time() - started, 2),
        "substations": len(result.plan.substations),
        "links": len(result.plan.links),
        "peak_mb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024,
    }


def variants():
    for name in NAMES[2:]:
        yield from ({"instance": name, "change": change} for change in list(CHANGES)[1:])
        yield from ({"instance": name, "risk": risk} for risk in list(RISKS)[1:])
    yield from ({"instance": f"generated {turbines}"} for turbines in (100, 300))
    yield from ({"instance": name, "change": change} for name in NAMES for change in CUTS)


def with_records(table, data):
    known = pd.read_csv(data / "best-known.csv", index_col="instance")
    files = [f"KIRO-{name}.json" for name in table.instance]
    records = [f"{record:.4f}" for record in known.public_record_evaluator[files]]
    return table.assign(
        **{
            "best known": [f"{known.loc[file, rule]:.4f}" for file, rule in zip(files, table.rule, strict=True)],
            "public record": pd.Series(records).where(table.rule == "evaluator"),
        }
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--variants", action="store_true")
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--moves", type=int, default=2_000_000, help="for each annealing run; 0 leaves them out")
    add_grid_options(parser, "results/offshore")
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    usual = {"instance": None, "rule": "statement", "change": "none", "risk": "mean"}
    setting = {"time_limit": options.time_limit, "data": str(options.data), "out": str(options.out)}
    cells = variants() if options.variants else ({"instance": name, "rule": rule} for name in NAMES for rule in RULES)
    name = "variants" if options.variants else "kiro"
    table = run_grid(measure, [usual | cell | setting for cell in cells], options.out / f"{name}.json", options)
    if options.variants and options.moves:
        cells = [usual | cell | {"data": setting["data"], "moves": options.moves} for cell in variants()]
        annealed = run_grid(yardstick, cells, options.out / "annealing.json", options)
        table = table.merge(annealed.drop(columns=["data", "moves"]), how="left")
    table = table.drop(columns=[*setting, *(["rule"] if options.variants else ["change", "risk"])])
    table = table if options.variants else with_records(table, options.data)
    write_table(table, options.out / name)
    write_environment(options.out)
    print(markdown(table))


if __name__ == "__main__":
    main()
