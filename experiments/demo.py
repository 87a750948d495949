"""Solve the paper's 7 x 6 case under its three models, and compare the plans on fresh scenarios."""

from pathlib import Path

import pandas as pd

import riskplan as rp

MODELS = {"GS": None, "CVaRS": rp.CVaR(alpha=0.95), "HMCRS": rp.HMCR(p=3, alpha=0.9)}


def describe(problem: rp.siting.Problem, risk: rp.RiskMeasure | None) -> dict[str, object]:
    result = rp.siting.solve(problem, risk, gamma=0.24 if risk else None)
    fresh = problem.with_scenarios(problem.generator.sample(20_000, seed=1))
    scored = rp.siting.check(fresh, result.plan, risk=rp.CVaR(alpha=0.95))
    return {
        "status": result.status.value,
        "objective": f"{result.objective:.2f}",
        "proven bound": f"{result.bound:.2f}",
        "seconds": f"{result.seconds:.3f}",
        "farms": " ".join(result.plan.sites),
        "lines": len(result.plan.links),
        "turbines": int(result.plan.turbines.sum()),
        "annual cost (millions)": f"{result.annual_cost:.2f}",
        "fresh scenarios: mean shortage (MW)": f"{scored.mean_shortage:.0f}",
        "fresh scenarios: worst 5% (MW)": f"{scored.shortage_risk:.0f}",
    }


def main() -> None:
    problem = rp.siting.read(Path(__file__).parents[1] / "scenarios" / "paper-7x6")
    print(f"{problem}\n", flush=True)
    print(pd.DataFrame({name: describe(problem, risk) for name, risk in MODELS.items()}).to_string())


if __name__ == "__main__":
    main()
