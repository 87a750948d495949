"""The siting problem of Sun, Krokhmal and Chen."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np
import xarray as xr

from riskplan.arrays import Floats
from riskplan.errors import InputError, require_count, require_number, suggest
from riskplan.risk.measure import checked_probabilities
from riskplan.scenarios.geography import Places, degrees_of
from riskplan.siting.labels import Labelled, align, require_amounts

MAX_TURBINES_PER_LINK = 10**9
COORDINATES = ("node_latitude", "node_longitude", "site_latitude", "site_longitude")
_log = logging.getLogger("riskplan")


class ScenarioSource(Protocol):
    """Draws fresh scenarios for a problem."""

    def sample(self, count: int, seed: int) -> xr.Dataset:
        """`count` independent scenarios: `output` (scenario x site) and `demand` (scenario x node)."""


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Problem:
    """Candidate sites, demand nodes and scenarios. Money is in millions a year, power in MW.

    Tables may be arrays, mappings, Series, DataFrames or DataArrays. Those with labels are matched by label, and each
    is kept as a DataArray. `dataclasses.replace` gives a changed copy.

    Attributes:
        fixed_cost: By site: the cost of building a farm there (the paper's f).
        turbine_cost: By site: the cost of one turbine (c).
        distances: Node x site, in any unit (d). NaN where no line can be built.
        output: Scenario x site: the power of one turbine (Q).
        demand: Scenario x node (D).
        probability: By scenario (pi). By default the scenarios are equally likely.
        farms: How many sites to build (h).
        max_turbines_per_link: The most turbines that one line may carry (M).
        line_cost: The cost of a line for each unit of distance (lambda).
        max_turbines_per_site: One cap for all sites, or caps by site, with infinity for none. By default None.
        at_most: Whether fewer than `farms` sites may be built. By default not.
        forced_in: The sites that must be built. By default none.
        forced_out: The sites that may not be built. By default none.
        generator: Where fresh scenarios come from, such as a `ScenarioModel`. By default None.
        coordinates: `node_latitude`, `node_longitude`, `site_latitude` and `site_longitude` in degrees, for maps. They
            change no cost. Give `{"nodes": ..., "sites": ...}`, each with (latitude, longitude) by label. By default
            None.
    """

    fixed_cost: xr.DataArray
    turbine_cost: xr.DataArray
    distances: xr.DataArray
    output: xr.DataArray
    demand: xr.DataArray
    probability: xr.DataArray
    farms: int
    max_turbines_per_link: int
    line_cost: float
    max_turbines_per_site: xr.DataArray | None
    at_most: bool
    forced_in: tuple[str, ...]
    forced_out: tuple[str, ...]
    generator: ScenarioSource | None
    coordinates: xr.Dataset | None

    def __init__(
        self,
        *,
        fixed_cost: Labelled,
        turbine_cost: Labelled,
        distances: Labelled,
        output: Labelled,
        demand: Labelled,
        farms: int,
        max_turbines_per_link: int,
        line_cost: float,
        probability: Labelled | None = None,
        max_turbines_per_site: Labelled | None = None,
        at_most: bool = False,
        forced_in: Iterable[str] = (),
        forced_out: Iterable[str] = (),
        generator: ScenarioSource | None = None,
        coordinates: xr.Dataset | Mapping[str, Places | Floats] | None = None,
    ) -> None:
        tables = checked_scenarios(
            output,
            demand,
            probability,
            fixed_cost=(fixed_cost, ("site",)),
            turbine_cost=(turbine_cost, ("site",)),
            distances=(distances, ("node", "site")),
        )
        require_amounts(tables["fixed_cost"])
        require_amounts(tables["turbine_cost"])
        require_amounts(tables["distances"], missing_allowed=True)
        sites = tuple(tables["fixed_cost"].indexes["site"])
        # The class is frozen, so its fields are set past the guard.
        vars(self).update(
            tables,
            farms=require_count("farms", farms, minimum=1),
            max_turbines_per_link=require_count("max_turbines_per_link", max_turbines_per_link, minimum=1),
            line_cost=require_number("line_cost", line_cost),
            max_turbines_per_site=_site_caps(max_turbines_per_site, sites),
            at_most=bool(at_most),
            forced_in=_known_sites("forced_in", forced_in, sites),
            forced_out=_known_sites("forced_out", forced_out, sites),
            generator=generator,
            coordinates=_coordinates(coordinates, tuple(tables["distances"].indexes["node"]), sites),
        )
        self._check_counts()

    def _check_counts(self) -> None:
        if self.max_turbines_per_link > MAX_TURBINES_PER_LINK:
            raise InputError(f"max_turbines_per_link is too large. Give at most {MAX_TURBINES_PER_LINK:,}.")
        if both := sorted(set(self.forced_in) & set(self.forced_out)):
            raise InputError(f"The site {both[0]!r} is in forced_in and in forced_out. Remove it from one.")
        if len(self.forced_in) > self.farms:
            raise InputError(
                f"forced_in names {len(self.forced_in)} sites but farms is {self.farms}. "
                "Raise farms, or force fewer sites."
            )
        available = len(self.sites) - (0 if self.at_most else len(self.forced_out))
        if self.farms > available:
            raise InputError(
                f"farms is {self.farms} but only {available} sites can be built. Lower farms, or add sites."
            )

    @cached_property
    def sites(self) -> tuple[str, ...]:
        """The labels of the candidate sites."""
        return tuple(self.distances.indexes["site"])

    @cached_property
    def nodes(self) -> tuple[str, ...]:
        """The labels of the nodes that have demand."""
        return tuple(self.distances.indexes["node"])

    @property
    def scenarios(self) -> xr.Dataset:
        """`output`, `demand` and `probability` together."""
        return xr.Dataset({"output": self.output, "demand": self.demand, "probability": self.probability})

    def with_scenarios(self, scenarios: xr.Dataset) -> Problem:
        """Exchange the scenarios.

        Args:
            scenarios: `output` and `demand` in MW. They are equally likely unless there is `probability` too.

        Returns:
            A problem with the same sites, nodes and costs.
        """
        if not isinstance(scenarios, xr.Dataset) or not {"output", "demand"} <= set(scenarios):
            raise InputError("scenarios: give a Dataset with the variables 'output' and 'demand'.")
        return replace(
            self,
            output=scenarios["output"],
            demand=scenarios["demand"],
            probability=scenarios.get("probability"),  # type: ignore[arg-type]
        )

    def __repr__(self) -> str:
        sizes = f"{len(self.nodes)} nodes, {len(self.sites)} sites, {self.probability.size} scenarios"
        return f"<siting.Problem: {sizes}, {'at most ' if self.at_most else ''}{self.farms} farms>"


def require_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise InputError(f"problem is {problem!r}. Give a siting problem, such as riskplan.siting.read(folder).")


def checked_scenarios(
    output: Any, demand: Any, probability: Any, **others: tuple[Any, tuple[str, ...]]
) -> dict[str, xr.DataArray]:
    """The three tables of scenarios, checked and aligned with `others`, which set the order of labels."""
    given = {**others, "output": (output, ("scenario", "site")), "demand": (demand, ("scenario", "node"))}
    if probability is not None:
        given["probability"] = (probability, ("scenario",))
    tables = align(given)
    require_amounts(tables["output"])
    require_amounts(tables["demand"])
    count = tables["demand"].sizes["scenario"]
    if probability is None:
        chances = np.full(count, 1 / count)
    else:
        require_amounts(tables["probability"])
        chances = checked_probabilities("probability", tables["probability"].values, count)
    chances.flags.writeable = False
    coords = {"scenario": tables["demand"]["scenario"]}
    return {**tables, "probability": xr.DataArray(chances, coords, ("scenario",), name="probability")}


def _known_sites(name: str, chosen: Iterable[str], sites: tuple[str, ...]) -> tuple[str, ...]:
    labels = [chosen] if isinstance(chosen, str) else [str(site) for site in chosen]
    for label in labels:
        if label not in sites:
            raise InputError(f"{name} names the unknown site {label!r}. {suggest(label, sites)}")
    return tuple(site for site in sites if site in labels)


def _coordinates(given: object, nodes: tuple[str, ...], sites: tuple[str, ...]) -> xr.Dataset | None:
    """From a Dataset such as another problem has, or from `{"nodes": ..., "sites": ...}`."""
    if given is None:
        return None
    labels = {"node": nodes, "site": sites}
    if isinstance(given, xr.Dataset) and all(name in given and given[name].dims == (name[:4],) for name in COORDINATES):
        given = {
            f"{dim}s": given[[f"{dim}_latitude", f"{dim}_longitude"]]
            .rename({f"{dim}_{axis}": axis for axis in ("latitude", "longitude")})
            .to_dataframe()
            for dim in labels
        }
        # `dataclasses.replace` hands the old coordinates to a problem that may have other places.
        if any(set(labels[dim]) - set(map(str, given[f"{dim}s"].index)) for dim in labels):
            _log.warning("Warning: the coordinates lack some nodes or sites of the problem, so it keeps none.")
            return None
    if not isinstance(given, Mapping) or set(given) != {"nodes", "sites"}:
        raise InputError("coordinates: give {'nodes': ..., 'sites': ...}, each with a latitude and longitude by label.")
    variables: dict[str, tuple[str, Floats]] = {}
    for dim, names in labels.items():
        degrees = degrees_of(f"coordinates of the {dim}s", given[f"{dim}s"], names)
        degrees.flags.writeable = False
        variables |= {f"{dim}_latitude": (dim, degrees[:, 0]), f"{dim}_longitude": (dim, degrees[:, 1])}
    return xr.Dataset(variables, {dim: np.array(names, dtype=object) for dim, names in labels.items()})


def _site_caps(caps: Any, sites: tuple[str, ...]) -> xr.DataArray | None:
    """One number for all sites, a mapping for some, or a table in which NaN means no cap."""
    name = "max_turbines_per_site"
    if caps is None:
        return None
    if isinstance(caps, Mapping):
        _known_sites(name, caps, sites)
        by_label = {str(site): cap for site, cap in caps.items()}
        caps = [by_label.get(site, np.inf) for site in sites]
    elif np.ndim(caps) == 0:
        caps = [require_count(name, caps)] * len(sites)
    table = align({"the sites": (dict.fromkeys(sites, 0), ("site",)), name: (caps, ("site",))})[name]
    table = table.fillna(np.inf)
    for site, cap in zip(sites, table.values.tolist(), strict=True):
        if cap != np.inf:
            require_count(f"{name} at site {site!r}", cap)
    table.values.flags.writeable = False
    return table
