"""Whole cases after section 5.1 of Sun, Krokhmal and Chen."""

import json
from importlib.resources import files
from typing import Any

import numpy as np

from riskplan.arrays import Floats
from riskplan.errors import InputError, require_count, suggest
from riskplan.scenarios import MixedNormalDemand, NormalDemand, NormalWind, ScenarioModel, WeibullWind
from riskplan.scenarios.distributions import MAX_PLACES
from riskplan.siting.problem import Problem

KINDS = ("simulated", "historical")
PAPER_SETTINGS = {"farms": 3, "max_turbines_per_link": 500, "line_cost": 0.05}
_AMORTISATION_YEARS = 20
_PROHIBITIVE_MILES = 1e6
_SHARED_VARIANCE = 0.85
"""How much of its variance a node beyond the eighth shares with the ERCOT zone that it is modelled on."""


def generate(
    nodes: int = 7, sites: int = 6, scenarios: int = 2000, farms: int = 3, kind: str = "simulated", seed: int = 0
) -> Problem:
    """A random case. Costs, distances and distributions depend on the seed and not on the number of scenarios.

    `simulated` has Weibull wind and mixed-normal demand. `historical` has the normal wind and demand of monthly means.
    `problem.generator` draws more scenarios from the same distributions.
    """
    if kind not in KINDS:
        raise InputError(f"kind is {kind!r}. {suggest(str(kind), KINDS)}")
    nodes, sites = require_count("nodes", nodes, minimum=1), require_count("sites", sites, minimum=1)
    if max(nodes, sites) > MAX_PLACES:
        raise InputError(f"The limit is {MAX_PLACES:,} generated nodes and as many sites. Ask for fewer.")
    costs, lines, winds, loads = np.random.default_rng([require_count("seed", seed), nodes, sites]).spawn(4)
    texas = json.loads(files("riskplan.scenarios").joinpath("texas.json").read_text(encoding="utf-8"))
    demand = _demand_statistics(texas, nodes, loads)
    if kind == "simulated":
        model = ScenarioModel(
            WeibullWind(scale=winds.integers(8, 14, sites, endpoint=True)), MixedNormalDemand(**demand)
        )
    else:
        mean = winds.uniform(7, 11, sites).round(2)
        std = (mean * np.resize(texas["wind_std_over_mean"], sites)).round(3)
        model = ScenarioModel(NormalWind(mean=mean, std=std), NormalDemand(**demand))
    drawn = model.sample(scenarios, seed, training=True)
    settings: dict[str, Any] = {**PAPER_SETTINGS, "farms": farms}
    return Problem(
        fixed_cost=(costs.uniform(260, 300, sites) / _AMORTISATION_YEARS).round(5),
        turbine_cost=(costs.uniform(1, 2, sites) / _AMORTISATION_YEARS).round(5),
        distances=_distances(nodes, sites, lines),
        output=drawn["output"],
        demand=drawn["demand"],
        generator=model,
        **settings,
    )


def _distances(nodes: int, sites: int, random: np.random.Generator) -> Floats:
    """Two nodes in three have one site that is out of reach."""
    miles = random.uniform(200, 2000, (nodes, sites)).round(1)
    if sites > 1:
        barred = np.flatnonzero(random.random(nodes) < 2 / 3)
        miles[barred, random.integers(sites, size=len(barred))] = _PROHIBITIVE_MILES
    return miles


def _demand_statistics(texas: dict[str, Any], nodes: int, random: np.random.Generator) -> dict[str, Any]:
    """Nodes take ERCOT's zones in turn, each within a tenth of the zone's size."""
    zone = np.arange(nodes) % len(texas["zones"])
    size = random.uniform(0.9, 1.1, nodes)
    loading = np.where(np.arange(nodes) == zone, 1, np.sqrt(_SHARED_VARIANCE))
    correlation = np.array(texas["correlation"])[np.ix_(zone, zone)] * np.outer(loading, loading)
    np.fill_diagonal(correlation, 1)
    return {
        "mean": (np.array(texas["mean"])[zone] * size).round(2),
        "std": (np.array(texas["std"])[zone] * size).round(2),
        "correlation": correlation.round(4),
    }
