"""The sections of a case file that describe wind, turbine and demand, to and from the objects they stand for."""

from __future__ import annotations

import logging
from collections.abc import Mapping, Sequence
from dataclasses import MISSING, asdict, dataclass, field, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import xarray as xr

from riskplan.errors import InputError, naming
from riskplan.scenarios.distributions import Distribution, MixedNormalDemand, NormalDemand, NormalWind, WeibullWind
from riskplan.scenarios.model import ScenarioModel
from riskplan.scenarios.power import LARGEST_RATING, CubicLaw, PowerCurve, PowerTable, RatedCurve, scale_to_height
from riskplan.scenarios.sections import (
    BOTH_HEIGHTS,
    READING_KEYS,
    DemandSection,
    ScenariosSection,
    Sections,
    TurbineSection,
    WindSection,
)
from riskplan.tables import ReadOptions
from riskplan.tables.table import match_labels

if TYPE_CHECKING:
    from riskplan.scenarios.history import History

_WIND: dict[str, Any] = {"weibull": WeibullWind, "normal": NormalWind}
_DEMAND: dict[str, Any] = {"normal": NormalDemand, "mixed-normal": MixedNormalDemand}
_FITTED = {"mean", "std", "scale", "shape", "correlation", "labels"}
_PARAMETERS = _FITTED | {"extreme_probability", "extreme_factor"}
_log = logging.getLogger("riskplan")


def describe(model: ScenarioModel) -> dict[str, Any] | None:
    """The sections that give `model` back, or None if a part of it is a user's own class."""
    names = {kind: name for name, kind in (*_WIND.items(), *_DEMAND.items())}
    parts: dict[str, Any] = {"wind": model.wind, "demand": model.demand, "turbine": model.turbine}
    if not {type(part) for part in parts.values()} <= {*names, CubicLaw, RatedCurve, PowerTable}:
        return None
    sections = {key: {"distribution": names.get(type(part)), **asdict(part)} for key, part in parts.items()}
    return {key: {name: value for name, value in given.items() if value is not None} for key, given in sections.items()}


@dataclass(frozen=True)
class Recipe:
    """The sections of the case file `source`, for given sites and, if they are known yet, nodes."""

    sections: Sections
    source: object
    folder: Path
    options: ReadOptions
    sites: Sequence[str]
    nodes: Sequence[str] | None
    coordinates: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """Of the sites, where the case has them."""
    _read: list[History] = field(default_factory=list)
    """The wind, once it is read. A copy for other nodes shares it."""

    def stated_coordinates(self) -> dict[str, tuple[float, float]]:
        """The coordinates in the sites' wind files."""
        wind = self.sections.wind
        return self._wind(wind).coordinates if wind is not None and wind.files else {}

    def stored_model(self) -> ScenarioModel | None:
        """The model beside stored scenarios, which a turbine in kW must not keep from opening."""
        turbine = self.sections.turbine or TurbineSection()
        if max([turbine.rated_power or 0, *(turbine.power or ())]) <= LARGEST_RATING:
            return self.model()
        _log.warning("Warning: %s: the turbine is not in MW, so no fresh scenarios can be drawn.", self.source)
        return None

    def scenarios(self) -> tuple[xr.Dataset, ScenarioModel | None]:
        """The scenarios of the case, and their model unless they are the history itself."""
        wind, demand = self._sources()
        settings = self.sections.scenarios or ScenariosSection()
        if wind.distribution or demand.distribution:
            model = self.model()
            with naming(self.source, "scenarios"):
                return model.sample(settings.count or 2000, settings.seed, training=True), model
        if settings.count is not None:
            raise InputError(
                f"{self.source}, [scenarios]: count needs a distribution in [wind] and [demand]. Add them."
            )
        from riskplan.scenarios.pairing import from_history

        winds, load, turbine = self._wind(wind), self._load(demand), self._turbine()
        rated = {name: entry.rated_power for name, entry in wind.files.items() if entry.rated_power is not None}
        found = match_labels(list(rated), self.sites, "a site", lambda _: "files", self.options)
        ratings = {self.sites[position]: rating for position, rating in zip(found, rated.values(), strict=True)}
        with naming(self.source):
            pairing = settings.model_dump(exclude={"count", "seed"})
            return from_history(winds, load, turbine=turbine, rated_power=ratings, **pairing), None

    def model(self) -> ScenarioModel:
        wind, demand = self._sources()
        if wind.distribution is None or demand.distribution is None:
            name, kinds = ("demand", _DEMAND) if wind.distribution else ("wind", _WIND)
            raise InputError(f"{self.source}, [{name}]: distribution is missing. Give {' or '.join(map(repr, kinds))}.")
        speeds, load = self._wind(wind) if wind.files else None, self._load(demand) if demand.files else None
        if speeds and (others := [site for site, quantity in speeds.quantities.items() if quantity != "speed"]):
            raise InputError(
                f"{self.source}, [wind]: a distribution is fitted to speeds, and {others[0]!r} has output. "
                "Remove the distributions, to use the history itself."
            )
        with naming(self.source, "wind"):
            winds = self._distribution(_WIND[wind.distribution], wind, speeds, self.sites)
            if speeds is None:
                factors = self._height_factors(wind, winds.labels)
                winds = _scaled(winds, [factors[site] for site in winds.labels])
        with naming(self.source, "demand"):
            demands = self._distribution(_DEMAND[demand.distribution], demand, load, self.nodes)
            if load is None:
                demands = _scaled(demands, [demand.factor] * len(demands.labels))
        return ScenarioModel(winds, demands, self._turbine())

    def _sources(self) -> tuple[WindSection, DemandSection]:
        wind, demand = self.sections.wind, self.sections.demand
        if wind is None or demand is None:
            raise InputError(f"{self.source}: [{'demand' if wind else 'wind'}] is missing. Give [wind] and [demand].")
        for name, section in (("wind", wind), ("demand", demand)):
            if not section.files and not section.distribution:
                raise InputError(f"{self.source}, [{name}]: give files of history, a distribution, or both.")
            idle = _FITTED if section.files else READING_KEYS - {"height"} | {"names", "correlated", "remove_growth"}
            idle = idle if section.distribution else _PARAMETERS | {"correlated"}
            if keys := sorted(section.model_fields_set & idle):
                cause = (
                    "without a distribution"
                    if not section.distribution
                    else "with files"
                    if section.files
                    else "without files"
                )
                raise InputError(f"{self.source}, [{name}]: {keys[0]} has no effect {cause}. Remove it.")
        return wind, demand

    def _distribution(
        self, kind: Any, section: WindSection | DemandSection, history: History | None, places: Sequence[str] | None
    ) -> Distribution:
        given = section.model_dump(include=_PARAMETERS, exclude_none=True)
        if history is not None:
            means = history.means(self.sections.scenarios.period if self.sections.scenarios else None)
            given = asdict(kind.fit(means, **section.model_dump(include={"correlated"}, exclude_none=True))) | given
        elif not any(isinstance(value, dict) for value in given.values()):
            given.setdefault("labels", places)
        made: Distribution = _build(kind, given)
        if places is None:
            return made
        what = f"a {made.dimension} of the case"
        order = match_labels(made.labels, places, what, lambda _: "its labels", self.options)
        if absent := sorted(set(range(len(places))) - set(order.tolist())):
            raise InputError(f"the {made.dimension} {places[absent[0]]!r} has no parameters. Add them.")
        return replace(made, labels=[places[position] for position in order])

    def _wind(self, wind: WindSection) -> History:
        from riskplan.scenarios.records.case import CaseRecords

        if not self._read:
            with naming(self.source, "wind"):
                records = CaseRecords(self.sections, self.folder, self.options)
                self._read.append(records.wind(wind, self.sites, self.coordinates))
        return self._read[0]

    def _load(self, demand: DemandSection) -> History:
        from riskplan.scenarios.records.case import CaseRecords

        with naming(self.source, "demand"):
            return CaseRecords(self.sections, self.folder, self.options).load(demand, self.nodes or ())

    def _height_factors(self, wind: WindSection, sites: Sequence[str]) -> dict[str, float]:
        turbine = self.sections.turbine or TurbineSection()
        if wind.height is None and turbine.hub_height is None:
            return dict.fromkeys(sites, 1.0)
        if wind.height is None or turbine.hub_height is None:
            raise InputError(BOTH_HEIGHTS)
        heights = wind.height if isinstance(wind.height, dict) else dict.fromkeys(sites, wind.height)
        found = match_labels(sites, list(heights), "listed", lambda _: "height", self.options)
        measured = list(heights.values())
        return {
            site: float(scale_to_height(1.0, measured[index], turbine.hub_height, turbine.shear))
            for site, index in zip(sites, found, strict=True)
        }

    def _turbine(self) -> PowerCurve:
        given = (self.sections.turbine or TurbineSection()).model_dump(
            exclude={"hub_height", "shear"}, exclude_none=True
        )
        with naming(self.source, "turbine"):
            if "curve" in given:
                from riskplan.scenarios.records.curves import read_power_curve

                file = {key: given.pop(key, None) for key in ("name", "unit")}
                given |= asdict(read_power_curve(self.folder / given.pop("curve"), options=self.options, **file))
            elif keys := sorted(given.keys() & {"name", "unit"}):
                raise InputError(f"{keys[0]} is about a file, which curve names. Add that, or give the power in MW.")
            kind = (
                PowerTable if given.keys() & {"speeds", "power"} else RatedCurve if "rated_speed" in given else CubicLaw
            )
            curve: PowerCurve = _build(kind, given)
        return curve


def _build(kind: Any, given: dict[str, Any]) -> Any:
    required = {entry.name: entry.default is MISSING for entry in fields(kind)}
    if extra := sorted(given.keys() - required.keys()):
        raise InputError(f"{extra[0]} does not apply to {kind.__name__}, which takes {', '.join(required)}. Remove it.")
    if absent := [name for name, needed in required.items() if needed and name not in given]:
        raise InputError(f"the key {absent[0]!r} is missing. Add it.")
    return kind(**given)


def _scaled(distribution: Distribution, factors: list[float]) -> Distribution:
    sizes: dict[str, Any] = {
        name: [value * factor for value, factor in zip(getattr(distribution, name), factors, strict=True)]
        for name in distribution.by_place
        if name != "shape"
    }
    return replace(distribution, **sizes)
