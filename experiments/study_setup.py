"""The models and the out-of-sample test of sections 5.1 and 5.3 of the paper."""

import argparse
from pathlib import Path

import xarray as xr
from matplotlib.figure import Figure

import riskplan as rp
from riskplan.tables import atomic_path

GAMMA = 0.24
MODELS = {"GS": None, "CVaRS": rp.CVaR(alpha=0.95), "HMCRS": rp.HMCR(p=3, alpha=0.9)}
COLOURS = {"GS": "#7f7f7f", "CVaRS": "#0072b2", "HMCRS": "#d55e00"}
FRESH_SEED = 1
FULL_SCENARIOS, REDUCED_SCENARIOS = 2000, 500


def judged_plans(options: argparse.Namespace, nodes: int, sites: int, gammas: list[float]) -> xr.Dataset:
    """By model and gamma: the optimal plan, evaluated on fresh demand. As in the paper, the wind is not redrawn."""
    count = FULL_SCENARIOS if options.full else REDUCED_SCENARIOS
    problem = rp.siting.generate(nodes, sites, count, kind="simulated", seed=options.seed)
    store = options.out / f"plans-{nodes}x{sites}-{len(gammas)}-gammas-seed-{options.seed}.json"
    with rp.siting.open_executor(options.jobs, options.scheduler) as executor:
        points = rp.siting.sweep(problem, list(MODELS.values()), gammas, store=store, executor=executor)
    if not (points["status"] == "optimal").all():
        raise SystemExit(f"Not every plan of the {nodes} x {sites} case is optimal. See {store}.")
    demand = problem.generator.sample(count, FRESH_SEED)["demand"]
    fresh = problem.scenarios.assign(demand=problem.demand.copy(data=demand.values))
    evaluations = [
        [
            rp.siting.evaluate(rp.siting.plan_at(points.isel(risk=r, gamma=g)), fresh, problem=problem)
            for g in range(len(gammas))
        ]
        for r in range(len(MODELS))
    ]
    judged = xr.combine_nested(evaluations, ["model", "gamma"], combine_attrs="drop")
    return judged.assign_coords(model=list(MODELS), gamma=gammas)


def save(figure: Figure, path: Path) -> None:
    with atomic_path(path) as draft:
        figure.savefig(draft, dpi=120)
