"""An offshore design, and the result that carries one."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from riskplan import solver
from riskplan.errors import InputError
from riskplan.offshore.problem import Id, checked_id
from riskplan.solver.result import format_amount


class Substation(NamedTuple):
    id: Id
    substation_type: Id
    land_cable_type: Id


class Link(NamedTuple):
    substation_id: Id
    other_substation_id: Id
    cable_type: Id


class Turbine(NamedTuple):
    id: Id
    substation_id: Id


@dataclass(frozen=True, repr=False)
class Plan:
    """The three lists of a KIRO solution, as given: `check` says whether they make a feasible design."""

    substations: tuple[Substation, ...]
    turbines: tuple[Turbine, ...]
    links: tuple[Link, ...] = ()

    def __post_init__(self) -> None:
        for name, kind in (("substations", Substation), ("turbines", Turbine), ("links", Link)):
            object.__setattr__(self, name, _checked_rows(name, kind, getattr(self, name)))

    @property
    def counts(self) -> dict[Id, int]:
        """The number of turbines at each substation."""
        served = Counter(turbine.substation_id for turbine in self.turbines)
        return {substation.id: served[substation.id] for substation in self.substations}

    def to_dict(self) -> dict[str, Any]:
        """The plan in the KIRO solution format."""
        return {
            "substations": [substation._asdict() for substation in self.substations],
            "substation_substation_cables": [link._asdict() for link in self.links],
            "turbines": [turbine._asdict() for turbine in self.turbines],
        }

    def __repr__(self) -> str:
        sizes = len(self.substations), len(self.links), len(self.turbines)
        return "<offshore.Plan: {} substations, {} links, {} turbines>".format(*sizes)


def _checked_rows(name: str, kind: Any, rows: Iterable[Any]) -> tuple[Any, ...]:
    checked = []
    for position, row in enumerate(rows):
        if not isinstance(row, tuple | list) or len(row) != len(kind._fields):
            raise InputError(f"{name}[{position}] is {row!r}. Give ({', '.join(kind._fields)}).")
        labels = zip(kind._fields, row, strict=True)
        checked.append(kind(*(checked_id(f"{name}[{position}].{key}", label) for key, label in labels)))
    return tuple(checked)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result(solver.Result[Plan]):
    """An offshore result. `costs` has the parts that `check` gives."""

    rule: str
    objective_by_rule: Mapping[str, float] = field(default_factory=dict)
    """What this plan costs under each rule. The bound holds for `rule` alone."""

    def _plan_fields(self) -> dict[str, Any]:
        lists = (self.plan or Plan((), ())).to_dict()
        return {"rule": self.rule, "objective_by_rule": dict(self.objective_by_rule), **lists}

    def _headline_rows(self) -> list[tuple[str, str]]:
        others = [
            (f"cost under {rule} rule", format_amount(cost))
            for rule, cost in self.objective_by_rule.items()
            if rule != self.rule
        ]
        return [*super()._headline_rows(), ("rule", self.rule), *others]

    def _plan_lines(self) -> list[str]:
        if self.plan is None:
            return []
        counts = self.plan.counts
        substations = [
            f"Substation {site}: type {kind}, land cable type {cable}, {counts[site]} turbines"
            for site, kind, cable in self.plan.substations
        ]
        return substations + [f"Link {one} - {other}: cable type {cable}" for one, other, cable in self.plan.links]
