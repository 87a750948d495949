"""The measurements of the siting benchmark. Each ratio has both of its sides measured in one process."""

import json
import resource
import statistics
import sys
from pathlib import Path
from typing import Any

import riskplan as rp

GAMMA = 0.24
MEASURES = {"CVaR": rp.CVaR(alpha=0.95), "HMCR": rp.HMCR(p=3, alpha=0.9)}


def seconds(problem: rp.siting.Problem, risk: rp.RiskMeasure | None, gamma: float | None = GAMMA) -> float:
    """The median of three solves by `auto`, each to a proven gap of 1e-4."""
    results = [rp.siting.solve(problem, risk, gamma) for _ in range(3)]
    if any(result.status != "optimal" for result in results):
        raise RuntimeError(f"auto did not prove {problem} under {risk}.")
    return statistics.median(result.seconds for result in results)


def peak_gigabytes() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / 2**30 if sys.platform == "darwin" else peak / 2**20


def scale(measure: str, seed: int) -> dict[str, Any]:
    counts = (2_000, 200_000, 1_000_000)
    times = [seconds(rp.siting.generate(scenarios=count, seed=seed), MEASURES[measure]) for count in counts]
    return {
        **{f"{count:,} (s)": taken for count, taken in zip(counts, times, strict=True)},
        "200,000 / 2,000": times[1] / times[0],
        "1,000,000 / 2,000": times[2] / times[0],
        "GB": peak_gigabytes(),
    }


def medium(measure: str, seed: int) -> dict[str, Any]:
    return {
        f"{kind}, {count:,} (s)": seconds(rp.siting.generate(14, 8, count, kind=kind, seed=seed), MEASURES[measure])
        for kind in ("simulated", "historical")
        for count in (500, 2000)
    }


def large(measure: str, seed: int) -> dict[str, Any]:
    problem = rp.siting.generate(nodes=50, sites=30, scenarios=5000, farms=8, seed=seed)
    result = rp.siting.solve(problem, MEASURES[measure], GAMMA, gap=0.01, time_limit=120)
    return {
        "first plan (s)": next(point.seconds for point in result.history if point.objective is not None),
        "seconds": result.seconds,
        "gap (%)": 100 * result.gap,
        "GB": peak_gigabytes(),
    }


def baseline(measure: str, seed: int, solver: str, factor: float) -> dict[str, Any]:
    problem, risk = rp.siting.generate(seed=seed), MEASURES[measure]
    ours = seconds(problem, risk)
    result = rp.siting.solve(problem, risk, GAMMA, method="extensive", solver=solver, time_limit=factor * ours)
    return {
        "auto (s)": ours,
        "extensive (s)": result.seconds,
        "ratio": result.seconds / ours,
        "its status": result.status.value,
        "its gap (%)": None if result.gap is None else 100 * result.gap,
    }


def reference(folder: Path, factor: float) -> dict[str, Any]:
    """The slowest setting of a case, and how near the other methods come when given `factor` times as long."""
    problem, ours = rp.siting.read(folder), []
    ratios: dict[str, list[float]] = {"extensive": [], "benders": []}
    for setting in json.loads((folder / "reference.json").read_text(encoding="utf-8")):
        risk = None if setting["risk"] == "neutral" else rp.HMCR(p=setting.get("p", 1), alpha=setting["alpha"])
        risk = rp.CVaR(alpha=setting["alpha"]) if setting["risk"] == "cvar" else risk
        ours.append(seconds(problem, risk, setting.get("gamma")))
        for method, found in ratios.items():
            result = rp.siting.solve(problem, risk, setting.get("gamma"), method=method, time_limit=factor * ours[-1])
            found.append(result.seconds / ours[-1] if result.status == "optimal" else factor)
    least = {f"least {method} / auto": min(*found, factor) for method, found in ratios.items()}
    return {"settings": len(ours), "slowest auto (s)": max(ours), **least}
