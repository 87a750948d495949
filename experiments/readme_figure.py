"""The README's figure: a risk-neutral and a risk-averse plan, and their shortages on fresh scenarios."""

import argparse
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

import riskplan as rp
from riskplan.tables import atomic_path

ROOT = Path(__file__).resolve().parents[1]
RISK, GAMMA = rp.CVaR(alpha=0.95), 0.24
FRESH, SEED = 20_000, 1
INK, MUTED, FAINT = "#1c2530", "#5b6673", "#b9c1c9"
PLANS = {"The cheapest plan": (None, "#d9692a"), "The risk-averse plan": (RISK, "#1f6aa5")}


def draw(problem: rp.siting.Problem) -> Figure:
    fresh = problem.generator.sample(FRESH, SEED)
    plans = [rp.siting.solve(problem, risk, GAMMA if risk else None).plan for risk, _ in PLANS.values()]
    scores = [rp.siting.evaluate(plan, fresh, problem=problem, risk=RISK) for plan in plans]
    reach = 1.35 * max(float(one["shortage_risk"]) for one in scores)
    # Nodes stand in one order in both drawings, near the farms that serve them.
    served = sum(plan.turbines / plan.turbines.sum("site") for plan in plans).values
    order = np.argsort(served @ np.arange(len(problem.sites)), kind="stable")

    figure = Figure(figsize=(10, 4.9), layout="constrained")
    figure.get_layout_engine().set(wspace=0.07, w_pad=0.12, h_pad=0.08)
    tops, bottoms = figure.subplots(2, 2, sharey="row", height_ratios=[1.1, 1])
    for (name, (_, colour)), plan, score, top, bottom in zip(PLANS.items(), plans, scores, tops, bottoms, strict=True):
        cost, risk = (float(score[key]) for key in ("annual_cost", "shortage_risk"))
        dearer, safer = cost / float(scores[0]["annual_cost"]) - 1, 1 - risk / float(scores[0]["shortage_risk"])
        change = f": {dearer:.0%} more, for {safer:.0%} less risk" if dearer else ""
        top.set_title(name, loc="left", color=colour, size=15, weight="bold", pad=22)
        top.text(0, 1.04, f"{cost:,.0f} million a year{change}", transform=top.transAxes, color=INK, size=11)
        draw_plan(top, plan, order, colour)
        draw_shortages(bottom, score, reach, colour)
        print(f"{name}: {cost:.1f} million a year, {RISK!r} of {risk:.1f} MW on {FRESH:,} fresh scenarios")
    bottoms[0].set_ylabel("scenarios that are short\nby more than this", color=MUTED)
    return figure


def draw_plan(axes: Axes, plan: rp.siting.Plan, order: np.ndarray, colour: str) -> None:
    """Candidate sites above, nodes below, and lines as wide as their turbines are many."""
    turbines = plan.turbines.values[order]
    nodes, sites = (np.linspace(0, 1, count) for count in turbines.shape)
    along = np.linspace(0, 1, 40)
    for node, site in np.argwhere(turbines):
        x = sites[site] + (nodes[node] - sites[site]) * along**2 * (3 - 2 * along)
        axes.plot(
            x, 1 - along, color=colour, alpha=0.5, linewidth=0.7 + turbines[node, site] / 55, solid_capstyle="butt"
        )
    for x, site, count in zip(sites, plan.turbines["site"].values, turbines.sum(axis=0), strict=True):
        built = site in plan.sites
        face, edge = (colour, colour) if built else ("white", FAINT)
        axes.scatter(x, 1, 760 if built else 110, face, edgecolors=edge, zorder=3, clip_on=False)
        if built:
            axes.text(x, 1, count, color="white", size=8.5, weight="bold", ha="center", va="center_baseline")
    axes.scatter(nodes, np.zeros(nodes.size), 62, INK, marker="s", zorder=3)
    note = f"turbines at {len(plan.sites)} of {sites.size} sites, and their lines to {nodes.size} demand nodes"
    axes.text(0.5, -0.16, note, color=MUTED, size=9.5, ha="center", va="top")
    axes.set(xlim=(-0.05, 1.05), ylim=(-0.3, 1.2))
    axes.set_axis_off()


def draw_shortages(axes: Axes, score: xr.Dataset, reach: float, colour: str) -> None:
    amounts, risk = np.linspace(0, reach, 400), float(score["shortage_risk"])
    chances = (score["total_shortage"].values[:, None] > amounts).mean(axis=0)
    axes.fill_between(amounts, chances, color=colour, alpha=0.3, linewidth=0)
    axes.plot(amounts, chances, color=colour, linewidth=2)
    axes.vlines(risk, 0, 0.52, color=INK, linewidth=1, linestyle="dashed")
    axes.text(risk, 0.69, f"{risk:,.0f} MW", color=colour, size=15, weight="bold", ha="center")
    axes.text(risk, 0.56, "mean of the worst 5%", color=INK, size=9.5, ha="center")
    axes.set_xlabel(f"shortage in MW, on {FRESH:,} fresh scenarios", color=MUTED)
    axes.set(xlim=(0, reach), ylim=(0, 1), yticks=[0, 0.5, 1])
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[:].set_color(FAINT)
    axes.tick_params(color=FAINT, labelcolor=MUTED, labelsize=9.5)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=ROOT / "docs" / "images" / "overview.png")
    with atomic_path(parser.parse_args().out) as draft:
        draw(rp.siting.read(ROOT / "scenarios" / "paper-14x8-history")).savefig(draft, dpi=110)
