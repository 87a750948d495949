"""The keys of case.toml."""

from typing import Literal

from pydantic import Field, StrictBool

from riskplan.scenarios.sections import Sections
from riskplan.siting.problem import Problem
from riskplan.tables import Schema
from riskplan.tables.documents import Count, Number, Texts

FORMAT_VERSION = 1


class GenerateSection(Schema):
    kind: Literal["simulated", "historical", "modern"] = "simulated"
    nodes: Count = 7
    sites: Count = 6
    scenarios: Count = 2000
    seed: Count = 0


class CoordinatesSection(Schema):
    sites: str | None = None
    nodes: str | None = None
    unit: Literal["miles", "km"] = "miles"


class ReadingSection(Schema):
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    day_first: StrictBool | None = None
    case_sensitive: StrictBool | None = None
    sheet: str | None = None


class CaseFile(Sections):
    format_version: Count = FORMAT_VERSION
    farms: Count = Field(ge=1)
    max_turbines_per_link: Count = Field(ge=1)
    line_cost: Number = Field(ge=0)
    max_turbines_per_site: Count | dict[str, Count] | None = None
    at_most: StrictBool = False
    forced_in: Texts = ()
    forced_out: Texts = ()
    generate: GenerateSection | None = None
    coordinates: CoordinatesSection | None = None
    reading: ReadingSection = Field(default_factory=ReadingSection)


def settings_of(problem: Problem) -> dict[str, object]:
    """The keys for a problem's numbers and for the options that are on. Caps go with the sites."""
    options = {name: getattr(problem, name) for name in ("at_most", "forced_in", "forced_out")}
    return {
        "format_version": FORMAT_VERSION,
        "farms": problem.farms,
        "max_turbines_per_link": problem.max_turbines_per_link,
        "line_cost": problem.line_cost,
        **{name: value for name, value in options.items() if value},
    }
