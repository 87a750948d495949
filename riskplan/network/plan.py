"""A network design, and the result that carries one."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from riskplan import solver
from riskplan.errors import InputError, require_count, require_number
from riskplan.network.problem import as_record, records
from riskplan.solver.result import format_amount


class Cable(NamedTuple):
    """A built candidate. `capacity` and `cost` are needed only to tell parallel candidates apart."""

    tail: str
    head: str
    protected: bool = False
    capacity: int | None = None
    cost: float | None = None

    def to_dict(self) -> dict[str, Any]:
        return dict(zip(("from", "to", *self._fields[2:]), self, strict=True))

    def __str__(self) -> str:
        return f"{self.tail} - {self.head}"


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Plan:
    """The cables that are built."""

    arcs: tuple[Cable, ...]

    def __init__(self, arcs: Iterable[Sequence[Any]]) -> None:
        rows = enumerate(records(arcs, "arcs"))
        vars(self)["arcs"] = tuple(_checked_cable(row, f"arcs[{index}]") for index, row in rows)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Plan) and Counter(self.arcs) == Counter(other.arcs)

    def __hash__(self) -> int:
        return hash(frozenset(self.arcs))

    def __repr__(self) -> str:
        return f"<network.Plan: {len(self.arcs)} cables, {sum(cable.protected for cable in self.arcs)} protected>"


def _checked_cable(row: Sequence[Any], place: str) -> Cable:
    tail, head, protected, capacity, cost = as_record(Cable, row, place)
    if not isinstance(protected, bool | np.bool_):
        raise InputError(f"{place}: protected is {protected!r}. Give True or False.")
    return Cable(
        str(tail),
        str(head),
        bool(protected),
        None if capacity is None else require_count(f"{place}: capacity", capacity),
        None if cost is None else require_number(f"{place}: cost", cost),
    )


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result(solver.Result[Plan]):
    """A network result, for `failures` (k) cable failures with up to `protected` (k') cables protected."""

    failures: int
    protected: int

    def _plan_fields(self) -> dict[str, Any]:
        arcs = [cable.to_dict() for cable in self.plan.arcs] if self.plan else []
        return {"failures": self.failures, "protected": self.protected, "arcs": arcs}

    def _headline_rows(self) -> list[tuple[str, str]]:
        return [*super()._headline_rows(), ("failures", f"any {self.failures}, with up to {self.protected} protected")]

    def _plan_lines(self) -> list[str]:
        if self.plan is None:
            return []
        width = max(len(str(cable)) for cable in self.plan.arcs)
        return [f"{len(self.plan.arcs)} cables:"] + [
            f"  {cable!s:<{width}}  capacity {cable.capacity:>3}  cost {format_amount(cable.cost or 0.0):>12}"
            + ("  protected" if cable.protected else "")
            for cable in self.plan.arcs
        ]
