"""Figures 1 and 2: the worst 5% of the out-of-sample shortages of each model's plan."""

import argparse

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from recording import write_table
from study_setup import COLOURS, GAMMA, MODELS, judged_plans, save

SIZES = {1: (7, 6), 2: (14, 8)}


def run(options: argparse.Namespace) -> None:
    for number, (nodes, sites) in SIZES.items():
        judged = judged_plans(options, nodes, sites, [GAMMA]).squeeze("gamma")
        by_model = {model: judged.sel(model=model) for model in MODELS}
        extremes = pd.DataFrame(
            {model: np.sort(one["total_shortage"][one["extreme"]]) for model, one in by_model.items()}
        )
        summary = {
            "model": list(MODELS),
            "annual cost": judged["annual_cost"].values,
            "mean shortage": extremes.mean().values,
            "median": extremes.median().values,
            "largest": extremes.max().values,
        }
        write_table(extremes, options.out / f"figure{number}-shortages")
        write_table(pd.DataFrame(summary).round(1), options.out / f"figure{number}")
        title = (
            f"{nodes} nodes, {sites} sites: the worst {len(extremes)} of {judged.sizes['scenario']:,} fresh scenarios"
        )
        save(draw(extremes, title), options.out / f"figure{number}.png")


def draw(extremes: pd.DataFrame, title: str) -> Figure:
    figure = Figure(figsize=(9, 5), layout="constrained")
    figure.suptitle(title)
    axes = figure.subplot_mosaic([[model, "boxes"] for model in MODELS], width_ratios=[3, 2])
    edges = MaxNLocator(30).tick_values(0, max(extremes.max().max(), 1))
    for model in MODELS:
        axes[model].hist(extremes[model], edges, color=COLOURS[model], edgecolor="white", label=model)
        axes[model].set(ylabel="scenarios", xlim=(0, edges[-1]))
        axes[model].yaxis.set_major_locator(MaxNLocator(4, integer=True))
        axes[model].legend(frameon=False)
    axes["HMCRS"].set_xlabel("total shortage (MW)")
    boxes = axes["boxes"].boxplot(extremes, tick_labels=list(MODELS), patch_artist=True, medianprops={"color": "black"})
    for box, colour in zip(boxes["boxes"], COLOURS.values(), strict=True):
        box.set_facecolor(colour)
    axes["boxes"].set(ylabel="total shortage (MW)", ylim=(0, None))
    return figure
