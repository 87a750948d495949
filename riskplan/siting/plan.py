"""A siting plan, and the result that carries one."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from riskplan import solver
from riskplan.arrays import Ints
from riskplan.errors import InputError, suggest
from riskplan.risk import RiskMeasure
from riskplan.siting.labels import align, require_amounts
from riskplan.solver.result import format_amount


class Link(NamedTuple):
    """A line of a plan.

    Attributes:
        node: The label of the node that it serves.
        site: The label of its farm.
        turbines: How many of that farm's turbines serve the node.
    """

    node: str
    site: str
    turbines: int


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Plan:
    """Which farms are built, and how many of their turbines serve each node.

    Attributes:
        turbines: Whole numbers by node and site (the paper's zeta). A line is built wherever one is positive.
            Give an array, a DataFrame or a DataArray.
        sites: The farms that are built (the paper's x), which may include one without turbines.
            By default those that have turbines.
    """

    turbines: xr.DataArray
    sites: tuple[str, ...]

    def __init__(self, turbines: ArrayLike, sites: Iterable[str] | None = None) -> None:
        table = align({"turbines": (turbines, ("node", "site"))})["turbines"]
        require_amounts(table)
        if (table.values % 1).any() or table.values.max() > 2**53:
            raise InputError("turbines holds a fraction or a huge number. Give whole numbers of turbines.")
        table = table.copy(data=table.values.astype(np.int64))
        table.values.flags.writeable = False
        candidates = list(table.indexes["site"])
        used = {site for site, count in zip(candidates, table.values.sum(axis=0), strict=True) if count}
        built = used if sites is None else {str(site) for site in sites}
        if unknown := sorted(built - set(candidates)):
            raise InputError(f"sites names the unknown site {unknown[0]!r}. {suggest(unknown[0], candidates)}")
        if unbuilt := sorted(used - built):
            raise InputError(f"The site {unbuilt[0]!r} has turbines but is not built. Add it to sites.")
        vars(self).update(turbines=table, sites=tuple(site for site in candidates if site in built))

    @classmethod
    def _found(cls, template: xr.DataArray, turbines: Ints, sites: tuple[str, ...]) -> Plan:
        """A method's plan under the labels of `template`, which need no second check."""
        plan, table = cls.__new__(cls), template.copy(deep=False, data=turbines.astype(np.int64))
        table.name, table.values.flags.writeable = "turbines", False
        vars(plan).update(turbines=table, sites=sites)
        return plan

    @cached_property
    def links(self) -> tuple[Link, ...]:
        """The lines that are built, by node and then by site."""
        indexes, counts = self.turbines.indexes, self.turbines.values
        nodes, sites = indexes["node"].tolist(), indexes["site"].tolist()
        return tuple(Link(nodes[i], sites[j], int(counts[i, j])) for i, j in np.argwhere(counts).tolist())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Plan) and (set(self.sites), set(self.links)) == (
            set(other.sites),
            set(other.links),
        )

    def __hash__(self) -> int:
        return hash((frozenset(self.sites), frozenset(self.links)))

    def __repr__(self) -> str:
        return f"<siting.Plan: {', '.join(self.sites)}; {len(self.links)} lines, {self.turbines.values.sum()} turbines>"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result(solver.Result[Plan]):
    """A siting result. `costs` has `farms`, `lines`, `turbines` and `risk`, which is gamma times `shortage_risk`.

    Attributes:
        risk: The measure that was used. None for the risk-neutral model.
        gamma: The price of risk, in millions a year per MW.
        shortage_risk: The risk measure of the plan's total shortage, in MW. None without a measure or a plan.
        mean_shortage: The mean of the plan's total shortage, in MW. None without a plan.
    """

    risk: RiskMeasure | None = None
    gamma: float = 0.0
    shortage_risk: float | None = None
    mean_shortage: float | None = None

    @property
    def annual_cost(self) -> float | None:
        """What the plan costs to build, without the price of its risk."""
        return None if self.plan is None else self.costs["farms"] + self.costs["lines"] + self.costs["turbines"]

    def _plan_fields(self) -> dict[str, Any]:
        return {
            "gamma": self.gamma,
            "sites": list(self.plan.sites) if self.plan else [],
            "links": [link._asdict() for link in self.plan.links] if self.plan else [],
            "annual_cost": self.annual_cost,
            "shortage_risk": self.shortage_risk,
            "mean_shortage": self.mean_shortage,
        }

    def _headline_rows(self) -> list[tuple[str, str]]:
        shortages = {"mean shortage": self.mean_shortage, "shortage risk": self.shortage_risk}
        rows = [(name, f"{format_amount(power)} MW") for name, power in shortages.items() if power is not None]
        return super()._headline_rows() + rows

    def _plan_lines(self) -> list[str]:
        if self.plan is None:
            return []
        lines, links = [], self.plan.links
        width = max((len(link.node) for link in links), default=0)
        for site in self.plan.sites:
            served = [link for link in links if link.site == site]
            lines.append(f"Farm {site}: {sum(link.turbines for link in served)} turbines")
            lines += [f"  to {link.node:<{width}} {link.turbines:>6}" for link in served]
        return lines
