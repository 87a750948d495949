"""Reading a siting case."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import xarray as xr

from riskplan.errors import InputError, naming
from riskplan.scenarios.geography import LATITUDE, Places, great_circle_distances
from riskplan.scenarios.recipe import Recipe
from riskplan.siting.files import grids
from riskplan.siting.files.archive import read_archive, read_archived_scenarios
from riskplan.siting.files.schema import CaseFile, CoordinatesSection
from riskplan.siting.files.source import CaseSource, open_source
from riskplan.siting.generation import generate
from riskplan.siting.problem import Problem
from riskplan.tables import ReadOptions, is_netcdf
from riskplan.tables.options import PathLike
from riskplan.tables.table import match_labels


def read(path: PathLike, options: ReadOptions | None = None) -> Problem:
    """Read a siting case.

    Args:
        path: A folder, its case.toml, a workbook with a sheet for each table, or a netCDF file.
        options: The choices for files that can be read in two ways. They come before those in case.toml.

    Returns:
        The problem, with its scenarios read, drawn or made from records, as the case says.
    """
    if is_netcdf(path):
        return read_archive(path)
    origin, settings = _open(path, options)
    if settings is None:
        wanted = "case.toml" if origin.sheets is None else "sheet 'case'"
        raise InputError(f"{origin.path} has no {wanted}. Add one with farms, max_turbines_per_link and line_cost.")
    return _problem(origin, *settings)


def read_scenarios(path: PathLike, options: ReadOptions | None = None, *, problem: Problem | None = None) -> xr.Dataset:
    """Read scenarios, such as fresh ones on which to evaluate a plan.

    Args:
        path: A case, or a folder, workbook or netCDF file that has only `output` and `demand`.
        options: The choices for files that can be read in two ways.
        problem: If given, tables must have its sites and nodes, and take its spelling of them.

    Returns:
        `output` (scenario x site) and `demand` (scenario x node) in MW, and perhaps `probability`.
    """
    if is_netcdf(path):
        return read_archived_scenarios(path)
    origin, settings = _open(path, options)
    if settings is not None and not origin.has("output") and not origin.has("demand"):
        return _problem(origin, *settings).scenarios
    if problem is None:
        return grids.read_scenario_tables(origin, None, None)
    sites, nodes = (
        grids.Labels(*each, "the case") for each in (("site", [*problem.sites]), ("node", [*problem.nodes]))
    )
    return grids.read_scenario_tables(origin, sites, nodes)


def _open(path: PathLike, options: ReadOptions | None) -> tuple[CaseSource, tuple[CaseFile, object] | None]:
    origin = open_source(Path(path), options or ReadOptions())
    if (settings := origin.settings()) is None:
        return origin, None
    with naming(settings[1], "reading"):
        stated = ReadOptions(**settings[0].reading.model_dump())
    return replace(origin, options=stated.overridden_by(options)), settings


def _problem(origin: CaseSource, case: CaseFile, source: object) -> Problem:
    parts = _tables(origin, case, source) if case.generate is None else _generated(origin, case, source)
    sites = list(parts["distances"].indexes["site"])

    def spelled(key: str, names: Any) -> list[str]:
        found = match_labels(list(names), sites, "a site", lambda _: f"{source}, at {key}", origin.options)
        return [sites[position] for position in found]

    stated: Any = case.max_turbines_per_site
    if isinstance(stated, dict):
        stated = dict(zip(spelled("max_turbines_per_site", stated), stated.values(), strict=True))
    if (listed := parts.pop("caps", None)) is not None:
        stated = (dict.fromkeys(sites, stated) if isinstance(stated, int) else stated or {}) | listed
    forced: dict[str, Any] = {key: spelled(key, getattr(case, key)) for key in ("forced_in", "forced_out")}
    numbers = case.model_dump(include={"farms", "max_turbines_per_link", "line_cost", "at_most"})
    with naming(source):
        return Problem(**parts, **numbers, **forced, max_turbines_per_site=stated)


def _generated(origin: CaseSource, case: CaseFile, source: object) -> dict[str, Any]:
    assert case.generate is not None
    others = [f"[{name}]" for name in ("wind", "demand", "turbine", "scenarios", "coordinates") if getattr(case, name)]
    others += [
        f"the table {name!r}" for name in ("sites", "distances", "output", "demand", "probability") if origin.has(name)
    ]
    if others:
        raise InputError(f"{source}: [generate] makes the whole case, so {others[0]} would be ignored. Remove one.")
    with naming(source, "generate"):
        made = generate(**case.generate.model_dump(), farms=1)
    return {
        name: getattr(made, name)
        for name in ("fixed_cost", "turbine_cost", "distances", "output", "demand", "generator", "coordinates")
    }


def _tables(origin: CaseSource, case: CaseFile, source: object) -> dict[str, Any]:
    table, sites = grids.read_sites(origin)
    costs = table.matrix(["fixed_cost", "turbine_cost"], minimum=0)
    if case.coordinates is not None and origin.has("distances"):
        raise InputError(f"{source}: there are both [coordinates] and a table of distances. Remove one.")
    section = case.coordinates or CoordinatesSection()
    recipe = Recipe(case, source, origin.folder, origin.options, sites.names, None)
    coordinates: dict[str, Places] | None
    if origin.has("distances") or not (case.coordinates or origin.has("nodes") or table.find(*LATITUDE) is not None):
        distances, nodes = grids.read_distances(origin, sites)
        places = grids.leniently(lambda: grids.site_coordinates(origin, section, table, sites))
        recipe = replace(recipe, coordinates=places or {})
        ends = grids.leniently(lambda: grids.known_node_coordinates(origin, nodes))
        if ends and not places and not origin.has("output"):
            places = recipe.stated_coordinates()
        coordinates = {"nodes": ends, "sites": places} if ends and places and len(places) == len(sites.names) else None
    else:
        recipe = replace(recipe, coordinates=grids.site_coordinates(origin, section, table, sites))
        ends, nodes = grids.node_coordinates(origin, section)
        places = dict(recipe.coordinates) or recipe.stated_coordinates()
        if absent := [site for site in sites.names if site not in places]:
            raise InputError(
                f"{sites.source}: nothing gives the coordinates of {absent[0]!r}. "
                "Add the columns latitude and longitude, or give distances.csv."
            )
        distances, coordinates = great_circle_distances(ends, places, section.unit), {"nodes": ends, "sites": places}
    recipe = replace(recipe, nodes=nodes.names)
    described = any((case.wind, case.demand, case.turbine, case.scenarios))
    if described and not origin.has("output") and not origin.has("demand"):
        scenarios, model = recipe.scenarios()
        if origin.has("probability"):
            labels = grids.Labels("scenario", list(map(str, scenarios.indexes["scenario"])), str(source))
            scenarios["probability"] = grids.read_probability(origin, labels)
    elif case.scenarios is not None or any(part and not part.distribution for part in (case.wind, case.demand)):
        raise InputError(
            f"{source} says how to make the scenarios, but the case also has a table 'output' or 'demand'. Remove the "
            "tables, or keep only distributions in [wind] and [demand] and no [scenarios]."
        )
    else:
        scenarios, model = (
            grids.read_scenario_tables(origin, sites, nodes),
            recipe.stored_model() if described else None,
        )
    return {
        "fixed_cost": dict(zip(sites.names, costs[:, 0], strict=True)),
        "turbine_cost": dict(zip(sites.names, costs[:, 1], strict=True)),
        "distances": distances,
        "caps": grids.site_caps(table, sites),
        "generator": model,
        "coordinates": coordinates,
        **{str(name): array for name, array in scenarios.items()},
    }
