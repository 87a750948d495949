"""The sections of a case file that describe wind, turbine and demand, to and from the objects they stand for."""

import logging
from collections.abc import Sequence
from dataclasses import MISSING, asdict, dataclass, fields, replace
from pathlib import Path
from typing import Annotated, Any, Literal

import xarray as xr
from pydantic import BeforeValidator, Field, StrictBool

from riskplan.errors import InputError, naming
from riskplan.scenarios.distributions import Distribution, MixedNormalDemand, NormalDemand, NormalWind, WeibullWind
from riskplan.scenarios.history import History, from_history
from riskplan.scenarios.model import ScenarioModel
from riskplan.scenarios.power import DEFAULT_SHEAR, CubicLaw, PowerCurve, PowerTable, RatedCurve, scale_to_height
from riskplan.scenarios.records import find_files, read_load, read_wind
from riskplan.tables import ReadOptions, Schema, read_table
from riskplan.tables.documents import Count, Number, Texts
from riskplan.tables.table import match_labels

_WIND: dict[str, Any] = {"weibull": WeibullWind, "normal": NormalWind}
_DEMAND: dict[str, Any] = {"normal": NormalDemand, "mixed-normal": MixedNormalDemand}
_FITTED = {"mean", "std", "scale", "shape", "correlation", "labels"}
_PARAMETERS = _FITTED | {"extreme_probability", "extreme_factor"}
_log = logging.getLogger("riskplan")

ByPlace = Number | list[Number] | dict[str, Number] | None
Name = BeforeValidator(lambda text: text.strip().lower().replace("_", "-") if isinstance(text, str) else text)


class _Source(Schema):
    files: Texts = ()
    unit: str | None = None
    timezone: str | None = None
    stamps: Literal["start", "end"] | None = None
    column: str | None = None
    missing: Texts = ()
    correlated: StrictBool | None = None
    labels: Texts | None = None
    mean: ByPlace = None
    std: ByPlace = None
    correlation: Number | list[list[Number]] | None = None


class WindSection(_Source):
    distribution: Annotated[Literal["weibull", "normal"] | None, Name] = None
    height: Number | dict[str, Number] | None = None
    scale: ByPlace = None
    shape: ByPlace = None


class DemandSection(_Source):
    distribution: Annotated[Literal["normal", "mixed-normal"] | None, Name] = None
    factor: Number = Field(default=1.0, ge=0)
    remove_growth: StrictBool = False
    extreme_probability: Number | None = None
    extreme_factor: Number | None = None


class TurbineSection(Schema):
    hub_height: Number | None = None
    shear: Number = DEFAULT_SHEAR
    curve: str | None = None
    speeds: list[Number] | None = None
    power: list[Number] | None = None
    rotor_radius: Number | None = None
    air_density: Number | None = None
    power_coefficient: Number | None = None
    cut_in: Number | None = None
    rated_speed: Number | None = None
    rated_power: Number | None = None
    cut_out: Number | None = None


class ScenariosSection(Schema):
    count: Count | None = Field(default=None, ge=1)
    seed: Count = Field(default=0, ge=0)
    period: Literal["hour", "day", "month"] | None = None
    min_coverage: Number = Field(default=0.5, ge=0, le=1)


class Sections(Schema):
    wind: WindSection | None = None
    demand: DemandSection | None = None
    turbine: TurbineSection | None = None
    scenarios: ScenariosSection | None = None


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
        speeds, load, turbine = self._speeds(wind), self._load(demand), self._turbine()
        with naming(self.source):
            return from_history(speeds, load, turbine=turbine, **settings.model_dump(exclude={"count", "seed"})), None

    def model(self) -> ScenarioModel:
        wind, demand = self._sources()
        if wind.distribution is None or demand.distribution is None:
            name, kinds = ("demand", _DEMAND) if wind.distribution else ("wind", _WIND)
            raise InputError(f"{self.source}, [{name}]: distribution is missing. Give {' or '.join(map(repr, kinds))}.")
        speeds, load = self._speeds(wind) if wind.files else None, self._load(demand) if demand.files else None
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
            idle = (
                _FITTED
                if section.files
                else {"unit", "timezone", "stamps", "column", "missing", "correlated", "remove_growth"}
            )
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
        self, kind: Any, section: _Source, history: History | None, places: Sequence[str] | None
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

    def _history(self, read: Any, section: _Source, places: Sequence[str] | None) -> History:
        given = section.model_dump(include={"unit", "timezone", "stamps", "column", "missing"}, exclude_none=True)
        history: History = read(find_files(section.files, self.folder), options=self.options, **given)
        if places is not None:
            found = match_labels(places, history.labels, "in the files", lambda _: "files", self.options)
            history = history.select({place: history.labels[index] for place, index in zip(places, found, strict=True)})
        for note in history.notes(self.sections.scenarios.period if self.sections.scenarios else None):
            _log.warning("Warning: %s: %s", ", ".join(section.files[:3]), note)
        return history

    def _speeds(self, wind: WindSection) -> History:
        with naming(self.source, "wind"):
            history = self._history(read_wind, wind, self.sites)
            return history.scaled(self._height_factors(wind, history.labels))

    def _load(self, demand: DemandSection) -> History:
        with naming(self.source, "demand"):
            history = self._history(read_load, demand, self.nodes).scaled(demand.factor)
            return history.without_growth() if demand.remove_growth else history

    def _height_factors(self, wind: WindSection, sites: Sequence[str]) -> dict[str, float]:
        turbine = self.sections.turbine or TurbineSection()
        if wind.height is None and turbine.hub_height is None:
            return dict.fromkeys(sites, 1.0)
        if wind.height is None or turbine.hub_height is None:
            raise InputError("height here and hub_height in [turbine] go together. Give both, or neither.")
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
                table = read_table(self.folder / given.pop("curve"), ["speed", "power"], self.options)
                given |= {"speeds": table.numbers("speed", minimum=0), "power": table.numbers("power", minimum=0)}
            kind = (
                PowerTable if given.keys() & {"speeds", "power"} else RatedCurve if "rated_speed" in given else CubicLaw
            )
            curve: PowerCurve = _build(kind, given)
        return curve


def _build(kind: Any, given: dict[str, Any]) -> Any:
    required = {field.name: field.default is MISSING for field in fields(kind)}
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
