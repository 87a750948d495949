"""An expansion problem: a PyPSA network, its scenarios, and the assets that can be built."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from riskplan.arrays import Floats, Ints
from riskplan.errors import InputError, require_count, require_number, suggest
from riskplan.expansion.library import quiet_pypsa
from riskplan.expansion.networks import CAPACITY, CYCLIC, copy_of, require_supported, static_of
from riskplan.risk.measure import checked_probabilities

if TYPE_CHECKING:
    from pypsa import Network

_LABELS = {"day": "%Y-%m-%d", "week": "%G-W%V", "month": "%Y-%m", "year": "%Y"}
# PyPSA accepts scenario weights whose sum is this far from 1.
_WEIGHT_TOLERANCE = 1e-5


class Periods(NamedTuple):
    names: list[str]
    snapshots: list[Ints]
    weights: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """A grid to expand. It keeps a copy of the network, and the model of it once that is built.

    Attributes:
        network: The PyPSA network, in its own units. To change it, make a new problem.
        split: "day", "week", "month" or "year" cuts the snapshots into periods, which are the scenarios. By default
            the scenarios are the network's own, and a network without any is one scenario.
        farms: The most generators with a `site_cost` that may be built. No limit by default.
        lost_load: Lets every load be shed at this price per MWh. By default only the network's own shedding applies.
        losses: How many tangents approximate the losses of each line. The default, 0, ignores losses.
    """

    network: Network
    _: KW_ONLY
    split: str | None = None
    farms: int | None = None
    lost_load: float | None = None
    losses: int = 0
    _built: dict[range, Any] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        if self.split not in (None, *_LABELS):
            raise InputError(f"split is {self.split!r}. {suggest(str(self.split), _LABELS)}")
        if self.farms is not None:
            object.__setattr__(self, "farms", require_count("farms", self.farms))
        if self.lost_load is not None:
            object.__setattr__(self, "lost_load", require_number("lost_load", self.lost_load))
        object.__setattr__(self, "losses", require_count("losses", self.losses))
        with quiet_pypsa() as pypsa:
            if not isinstance(self.network, pypsa.Network):
                raise InputError(f"network is a {type(self.network).__name__}. Give a pypsa.Network, or use read.")
            object.__setattr__(self, "network", copy_of(self.network))
            require_supported(self.network)
        # Both are worked out now, so that a fault shows here and not in a solve.
        _ = self.probability, self.assets

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_built": {}}

    def __repr__(self) -> str:
        return f"<expansion.Problem: {len(self.assets)} assets, {len(self.probability)} scenarios>"

    @cached_property
    def probability(self) -> pd.Series:
        """The probability of each scenario, by its name."""
        if self.split is not None:
            names, _, weights = self._periods
            chances = weights / weights.sum()
        elif self.network.has_scenarios:
            names, chances = list(self.network.scenarios), self.network.scenario_weightings["weight"].to_numpy(float)
            if abs(chances.sum() - 1) <= _WEIGHT_TOLERANCE:
                chances = chances / chances.sum()
        else:
            names, chances = ["all"], np.ones(1)
        chances = checked_probabilities("The scenarios' weights", chances, len(names))
        return pd.Series(chances, pd.Index(names, name="scenario"), name="probability")

    @cached_property
    def assets(self) -> pd.DataFrame:
        """The active extendable assets by component and name, with their `carrier`, `module` and `site_cost`.

        `module` is the size of a whole unit, or 0 where any capacity can be built.
        """
        rows: list[tuple[str, str, str, float]] = []
        for component, attribute in CAPACITY.items():
            table = static_of(self.network, component)
            table = table[table[f"{attribute}_extendable"] & table.active]
            modules = table[f"{attribute}_mod"].fillna(0)
            for name, carrier in table.get("carrier", pd.Series("", table.index)).items():
                module = require_number(f"The {attribute}_mod of {component} {name!r}", float(modules[name]))
                rows.append((component, name, carrier, module))
        assets = pd.DataFrame(rows, columns=["component", "name", "carrier", "module"]).astype({"module": float})
        costs = [self._site_costs.get(name, 0.0) if kind == "Generator" else 0.0 for kind, name, *_ in rows]
        return assets.assign(site_cost=np.array(costs, float)).set_index(["component", "name"])

    @cached_property
    def _site_costs(self) -> dict[str, float]:
        cells = self.network.c.generators.static.get("site_cost", pd.Series([]))
        costs = pd.to_numeric(cells, errors="coerce")
        for name, cell in cells[cells.notna() & (cells != "") & ~costs.between(0, np.inf, "left")].items():
            raise InputError(f"Generator {name!r} has the site_cost {cell!r}. Give a number of at least 0, or none.")
        costs = costs.fillna(0).astype(float)
        if costs.index.nlevels > 1:
            costs = costs.mul(self.probability, level=0).groupby(level=-1).sum()
        return dict(costs[costs > 0])

    @cached_property
    def _peak_load(self) -> float:
        with quiet_pypsa():
            demand = self.network.get_switchable_as_dense("Load", "p_set").abs()
        copies = len(self.network.scenarios) or 1
        return float(demand.sum(axis=1).max()) / copies or 1000.0

    @cached_property
    def _periods(self) -> Periods:
        stamps = self.network.snapshots
        if self.network.has_scenarios:
            raise InputError("The network has scenarios of its own, so it cannot be split. Leave out split.")
        if not (isinstance(stamps, pd.DatetimeIndex) and stamps.is_monotonic_increasing):
            raise InputError("split needs snapshots that are dates in rising order. Set such, or leave out split.")
        period, names = pd.factorize(stamps.strftime(_LABELS[str(self.split)]))
        weights = np.bincount(period, self.network.snapshot_weightings["objective"].to_numpy(float))
        if not (kept := np.flatnonzero(weights)).size:
            raise InputError("Every objective weighting is 0, so no period has a probability. Give weightings.")
        snapshots = np.split(np.arange(len(stamps)), np.flatnonzero(np.diff(period)) + 1)
        return Periods(list(names[kept]), [snapshots[index] for index in kept], weights[kept].astype(float))

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What a reader of any result on this problem should know."""
        notes = []
        if self.split is not None:
            notes.append(
                f"Each {self.split} is a scenario: storage cycles within it, a limit on the whole horizon holds in it "
                f"pro rata, and its cost is scaled up to the whole horizon."
            )
            tables = [static_of(self.network, component)[column] for component, column in CYCLIC.items()]
            if changed := [name for cyclic in tables for name in cyclic.index[~cyclic]]:
                notes.append(f"This storage is not cyclic in the network, and loses its initial level: {few(changed)}.")
        sites = self.assets.index[self.assets.site_cost > 0].get_level_values("name")
        if ignored := [name for name in self._site_costs if name not in sites]:
            notes.append(f"site_cost has no effect on generators that are not extendable: {few(ignored)}.")
        if self.farms is not None and sites.empty:
            notes.append("farms has no effect, as no extendable generator has a site_cost above 0.")
        return tuple(notes)


def few(names: list[str]) -> str:
    return ", ".join(map(repr, names[:5])) + (f" and {len(names) - 5} more" if len(names) > 5 else "")


def require_problem(problem: object) -> Problem:
    """`problem`, or the plain problem of a network."""
    if isinstance(problem, Problem):
        return problem
    if any(kind.__module__.startswith("pypsa.") for kind in type(problem).__mro__):
        return Problem(problem)
    raise InputError(f"problem is a {type(problem).__name__}. Give a pypsa.Network, or what expansion.read returned.")
