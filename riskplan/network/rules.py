"""What is asked of a design, besides the problem's own rules."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from riskplan.arrays import Ints
from riskplan.errors import InputError, require_count, suggest
from riskplan.network.problem import MAX_ARCS, Problem

TOPOLOGIES = ("mesh", "tree", "strings")
UNLIMITED = 2 * MAX_ARCS

FeederLimit = int | Mapping[str, int] | None


class Rules(NamedTuple):
    failures: int
    protected: int = 0
    topology: str = "mesh"
    max_feeders: FeederLimit = None
    max_cables: int | None = None

    @property
    def switched(self) -> bool:
        """Whether each turbine's power takes one way."""
        return self.topology != "mesh"

    def options(self) -> dict[str, Any]:
        """The keywords of `solve` and `check` that are not at their defaults."""
        named = {name: getattr(self, name) for name in self._fields[2:]}
        return {name: value for name, value in named.items() if value != self._field_defaults[name]}

    def limits(self, problem: Problem) -> Ints:
        """By node: the most cables that may end there."""
        at_turbine = min(self.max_cables or UNLIMITED, 2 if self.topology == "strings" else UNLIMITED)
        limits = np.array([at_turbine if node.kind == "turbine" else UNLIMITED for node in problem.nodes], np.int64)
        for index, node in enumerate(problem.nodes):
            most = self.max_feeders.get(node.name) if isinstance(self.max_feeders, Mapping) else self.max_feeders
            if node.kind == "substation" and most is not None:
                limits[index] = min(most, UNLIMITED)
        return limits


def checked_rules(problem: Problem, rules: Rules) -> Rules:
    failures, protected = require_count("failures", rules.failures), require_count("protected", rules.protected)
    if rules.topology not in TOPOLOGIES:
        raise InputError(f"topology is {rules.topology!r}. {suggest(str(rules.topology), TOPOLOGIES)}")
    if rules.switched and failures > 1:
        raise InputError(
            f"The topology {rules.topology} is offered for 0 or 1 failure, not {failures}. "
            "Ask for fewer, or use the topology mesh."
        )
    if rules.switched and protected:
        raise InputError(
            f"The topology {rules.topology} is not offered with protected cables. Protect none, or use a mesh."
        )
    max_cables = None if rules.max_cables is None else require_count("max_cables", rules.max_cables, 1)
    return Rules(failures, protected, str(rules.topology), _checked_feeders(problem, rules.max_feeders), max_cables)


def _checked_feeders(problem: Problem, limit: FeederLimit) -> FeederLimit:
    if not isinstance(limit, Mapping):
        return None if limit is None else require_count("max_feeders", limit, 1)
    substations = [node.name for node in problem.nodes if node.kind == "substation"]
    for name in limit:
        if name not in substations:
            raise InputError(f"max_feeders names {name!r}, which is no substation. {suggest(str(name), substations)}")
    return {name: require_count(f"max_feeders of {name}", most) for name, most in limit.items()}
