"""Figure 3: the four criteria of section 5.3.2 as gamma goes from 0 to 0.95."""

import argparse

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from recording import write_table
from study_setup import COLOURS, MODELS, judged_plans, save

GAMMAS = [step / 20 for step in range(20)]
CRITERIA = {
    "annual_cost": "annual cost (millions)",
    "extreme_mean_shortage": "mean shortage (MW)",
    "extreme_shortage_scenarios": "scenarios with a shortage",
    "extreme_short_nodes": "mean number of nodes short",
}


def run(options: argparse.Namespace) -> None:
    judged = judged_plans(options, 7, 6, GAMMAS)
    write_table(
        judged[[*CRITERIA, "shortage_scenarios"]].to_dataframe(["model", "gamma"]).reset_index(),
        options.out / "figure3",
    )
    save(draw(judged), options.out / "figure3.png")


def draw(judged: xr.Dataset) -> Figure:
    figure = Figure(figsize=(9, 6), layout="constrained")
    figure.suptitle(f"7 nodes, 6 sites: the worst 5% of {judged.sizes['scenario']:,} fresh scenarios")
    panels = figure.subplots(2, 2, sharex=True)
    for axes, (criterion, label) in zip(panels.flat, CRITERIA.items(), strict=True):
        plot(axes, judged[criterion])
        axes.set_ylabel(label)
    # The count among the worst 5% hardly moves, so the count among all scenarios is shown above it.
    plot(panels[1, 0], judged["shortage_scenarios"])
    for name, criterion in (("of the worst 5%", "extreme_shortage_scenarios"), ("of all", "shortage_scenarios")):
        corner = (GAMMAS[-1], float(judged[criterion].max()))
        panels[1, 0].annotate(name, corner, xytext=(0, 5), textcoords="offset points", ha="right")
    for axes in panels[1]:
        axes.set_xlabel("gamma (millions per MW)")
    panels[0, 0].legend(frameon=False)
    return figure


def plot(axes: Axes, values: xr.DataArray) -> None:
    for model, style in zip(MODELS, ("--", "o-", "s-"), strict=True):
        axes.plot(GAMMAS, values.sel(model=model), style, color=COLOURS[model], markersize=4, label=model)
    axes.set_ylim(0, 1.12 * float(values.max()))
    axes.grid(visible=True, alpha=0.3)
