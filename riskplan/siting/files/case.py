"""Reading a siting case."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import xarray as xr

from riskplan.errors import InputError
from riskplan.scenarios.geography import LATITUDE
from riskplan.scenarios.recipe import Recipe, within
from riskplan.siting.files import grids
from riskplan.siting.files.archive import read_archive, read_archived_scenarios
from riskplan.siting.files.schema import CaseFile, CoordinatesSection
from riskplan.siting.files.store import Store, open_store
from riskplan.siting.generation import generate
from riskplan.siting.problem import Problem
from riskplan.tables import ReadOptions, is_netcdf
from riskplan.tables.options import PathLike
from riskplan.tables.table import match_labels


def read(path: PathLike, options: ReadOptions | None = None) -> Problem:
    """The problem in a folder, its case.toml, a workbook with a sheet per table, or a netCDF file."""
    if is_netcdf(path):
        return read_archive(path)
    store, settings = _open(path, options)
    if settings is None:
        wanted = "case.toml" if store.sheets is None else "sheet 'case'"
        raise InputError(f"{store.path} has no {wanted}. Add one with farms, max_turbines_per_link and line_cost.")
    return _problem(store, *settings)


def read_scenarios(path: PathLike, options: ReadOptions | None = None, *, problem: Problem | None = None) -> xr.Dataset:
    """The scenarios of a case, or of a folder, workbook or netCDF file that has only `output` and `demand`.

    With `problem`, tables must have its sites and nodes, and take its spelling of them.
    """
    if is_netcdf(path):
        return read_archived_scenarios(path)
    store, settings = _open(path, options)
    if settings is not None and not store.has("output") and not store.has("demand"):
        return _problem(store, *settings).scenarios
    if problem is None:
        return grids.read_scenario_tables(store, None, None)
    sites, nodes = (
        grids.Labels(*each, "the case") for each in (("site", [*problem.sites]), ("node", [*problem.nodes]))
    )
    return grids.read_scenario_tables(store, sites, nodes)


def _open(path: PathLike, options: ReadOptions | None) -> tuple[Store, tuple[CaseFile, object] | None]:
    store = open_store(Path(path), options or ReadOptions())
    if (settings := store.settings()) is None:
        return store, None
    with within(settings[1], "reading"):
        stated = ReadOptions(**settings[0].reading.model_dump())
    return replace(store, options=stated.overridden_by(options)), settings


def _problem(store: Store, case: CaseFile, source: object) -> Problem:
    parts = _tables(store, case, source) if case.generate is None else _generated(store, case, source)
    sites = list(parts["distances"].indexes["site"])

    def spelled(key: str, names: Any) -> list[str]:
        found = match_labels(list(names), sites, "a site", lambda _: f"{source}, at {key}", store.options)
        return [sites[position] for position in found]

    stated: Any = case.max_turbines_per_site
    if isinstance(stated, dict):
        stated = dict(zip(spelled("max_turbines_per_site", stated), stated.values(), strict=True))
    if (listed := parts.pop("caps", None)) is not None:
        stated = (dict.fromkeys(sites, stated) if isinstance(stated, int) else stated or {}) | listed
    forced: dict[str, Any] = {key: spelled(key, getattr(case, key)) for key in ("forced_in", "forced_out")}
    numbers = case.model_dump(include={"farms", "max_turbines_per_link", "line_cost", "at_most"})
    with within(source):
        return Problem(**parts, **numbers, **forced, max_turbines_per_site=stated)


def _generated(store: Store, case: CaseFile, source: object) -> dict[str, Any]:
    assert case.generate is not None
    others = [f"[{name}]" for name in ("wind", "demand", "turbine", "scenarios", "coordinates") if getattr(case, name)]
    others += [
        f"the table {name!r}" for name in ("sites", "distances", "output", "demand", "probability") if store.has(name)
    ]
    if others:
        raise InputError(f"{source}: [generate] makes the whole case, so {others[0]} would be ignored. Remove one.")
    with within(source, "generate"):
        made = generate(**case.generate.model_dump(), farms=1)
    return {
        name: getattr(made, name)
        for name in ("fixed_cost", "turbine_cost", "distances", "output", "demand", "generator")
    }


def _tables(store: Store, case: CaseFile, source: object) -> dict[str, Any]:
    table, sites = grids.read_sites(store)
    costs = table.matrix(["fixed_cost", "turbine_cost"], minimum=0)
    if case.coordinates is not None and store.has("distances"):
        raise InputError(f"{source}: there are both [coordinates] and a table of distances. Remove one.")
    if case.coordinates is not None or (table.find(*LATITUDE) is not None and not store.has("distances")):
        distances, nodes = grids.distances_from_coordinates(
            store, case.coordinates or CoordinatesSection(), table, sites
        )
    else:
        distances, nodes = grids.read_distances(store, sites)
    recipe = Recipe(case, source, store.folder, store.options, sites.names, nodes.names)
    described = any((case.wind, case.demand, case.turbine, case.scenarios))
    if described and not store.has("output") and not store.has("demand"):
        scenarios, model = recipe.scenarios()
        if store.has("probability"):
            labels = grids.Labels("scenario", list(map(str, scenarios.indexes["scenario"])), str(source))
            scenarios["probability"] = grids.read_probability(store, labels)
    elif case.scenarios is not None or any(part and not part.distribution for part in (case.wind, case.demand)):
        raise InputError(
            f"{source} says how to make the scenarios, but the case also has a table 'output' or 'demand'. Remove the "
            "tables, or keep only distributions in [wind] and [demand] and no [scenarios]."
        )
    else:
        scenarios, model = grids.read_scenario_tables(store, sites, nodes), recipe.model() if described else None
    return {
        "fixed_cost": dict(zip(sites.names, costs[:, 0], strict=True)),
        "turbine_cost": dict(zip(sites.names, costs[:, 1], strict=True)),
        "distances": distances,
        "caps": grids.site_caps(table, sites),
        "generator": model,
        **{str(name): array for name, array in scenarios.items()},
    }
