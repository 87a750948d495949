"""One part of the search: what is known about it, and how it is split."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from riskplan.arrays import Floats
from riskplan.siting.methods.auto.bounds.point import Point
from riskplan.siting.methods.auto.bounds.pooled import Pooled, Pooling
from riskplan.siting.methods.auto.bounds.relaxation import CALM, Certificate, Relaxation
from riskplan.siting.methods.auto.model import Domain, Terms
from riskplan.siting.methods.auto.records import CLOSED, FREE, OPEN

_MAX_ROUNDS, _MAX_ROUNDS_AT_ROOT = 2, 5
# Once sites are decided: the most rounds if the bound has come within that share of the estimate, and otherwise.
_SETTLED, _MAX_ROUNDS_SETTLED, _MAX_ROUNDS_UNSETTLED = 2e-3, 6, 10
# While sites are free, a bound is close enough to split on within this share of the estimate,
# or this share of the way from the estimate to the cutoff.
_DOUBT, _SHARE_OF_ROOM, _MOST_ROOM = 0.008, 0.35, 0.08
_FIRST_REACH, _MAX_VISITS = 0.01, 6


@dataclass(slots=True)
class Region:
    domain: Domain
    bound: float
    point: Point
    pooled: Pooled | None = None
    fitted: bool = False
    """Whether the point is the region's own, and not an ancestor's."""
    is_pooled: bool = False
    """The same of `pooled`."""
    rounds: int = 0
    estimate: float = 0.0
    """Of the Lagrangian relaxation's optimum, which is the most that further rounds could prove."""
    proven: float = -math.inf
    """With `penalty`, from the best certificate."""
    penalty: Floats | None = None
    unlisted: float = 0.0
    """What the last certificate lost to options that were too many to list."""
    certificate: Certificate | None = None
    """Kept only where sites are decided, as a menu may then need it."""
    visits: int = 0
    """How often branch-and-cut has had the region."""

    @property
    def nbytes(self) -> int:
        own = self.point.nbytes * self.fitted + self.domain.lines.nbytes + 2000
        return own if self.pooled is None else own + self.pooled.cuts.nbytes + 2 * self.pooled.weights.nbytes

    def wants_round(self, cutoff: float, at_root: bool = False) -> bool:
        """Whether more descent promises more than splitting."""
        if self.rounds == 0:
            return True
        doubt, room = self.estimate - self.bound, min(cutoff - self.estimate, _MOST_ROOM * self.estimate)
        if self.domain.sites_decided:
            most = _MAX_ROUNDS_SETTLED if abs(doubt) < _SETTLED * self.estimate else _MAX_ROUNDS_UNSETTLED
            unsettled = doubt < -_SETTLED * self.estimate or doubt > max(room / 3, 2e-5 * self.estimate)
            return self.rounds < most and unsettled
        if self.unlisted > max(doubt / 2, 4 * _DOUBT * self.estimate):
            return False
        doubtful = doubt > max(_DOUBT * self.estimate, _SHARE_OF_ROOM * room) or room < 0
        return doubtful and self.rounds < (_MAX_ROUNDS_AT_ROOT if at_root else _MAX_ROUNDS)

    def descend(self, relaxation: Relaxation, seed: Point | None = None) -> None:
        """One round of the Lagrangian relaxation. With a `seed`, it starts from that and the pooled solution."""
        if self.fitted:
            point = relaxation.resumed(self.point)
        else:
            point = relaxation.fitted(seed or self.point, self.domain, self.pooled if seed else None)
        thin = self.rounds < 2 or not self.domain.sites_decided
        estimate = relaxation.descend(point, rounds=self.rounds + CALM * self.domain.lines.any(), thin=thin)
        found = relaxation.certify(point, self.domain)
        self.point, self.fitted, self.rounds, self.estimate = point, True, self.rounds + 1, estimate
        self.bound, self.unlisted = max(self.bound, found.bound), found.unlisted
        if found.bound > self.proven:
            self.proven, self.penalty = found.bound, found.penalty
            self.certificate = found if self.domain.sites_decided else None

    def pool(self, pooling: Pooling, cutoff: float) -> None:
        self.pooled, self.is_pooled = pooling.solve(self.domain, self.pooled, cutoff), True
        self.bound = max(self.bound, self.pooled.bound)

    def split_on_site(self, terms: Terms, cutoff: float) -> list[Region]:
        """Parts that divide the region. The first ones hold what its penalties rule out."""
        supply = self._supply_by_site(terms)
        proven, penalty = self.proven, self.penalty
        if self.is_pooled and self.pooled is not None and self.pooled.bound > proven:
            proven, penalty = self.pooled.bound, self.pooled.penalty
        assert penalty is not None
        domain, parts = self.domain, []
        ruled = ((penalty != 0) & (proven + np.abs(penalty) >= cutoff)).nonzero()[0]
        for site in ruled[np.argsort(-np.abs(penalty[ruled]))].tolist():
            if domain.sites[site] == FREE:
                worse, bound = OPEN if penalty[site] > 0 else CLOSED, proven + abs(float(penalty[site]))
                parts.append(self._part(domain.with_sites(site, worse, terms), bound))
                domain = domain.with_sites(site, -worse, terms)
        if domain.sites_decided:
            return [*parts, self._part(domain, self.bound)]
        site = int(np.where(domain.sites == FREE, supply, -1.0).argmax())
        for choice in (OPEN, CLOSED):
            bound = max(self.bound, proven + choice * float(penalty[site]))
            parts.append(self._part(domain.with_sites(site, choice, terms), bound))
        return parts

    def lags(self, cutoff: float) -> bool:
        """Whether the bound is too far behind the relaxed plan for splits to close the region soon."""
        return self.estimate - self.bound > 2 * (cutoff - self.estimate)

    def split_on_line(self) -> list[Region]:
        """Two parts, or none where the relaxed plan has whole lines."""
        use = self.point.by_link()
        doubt = np.minimum(use, 1 - use) * (self.domain.lines == FREE)
        if doubt.max() < 0.02:
            return []
        node, site = divmod(int((doubt / self.point.nodes["step"][:, None]).argmax()), doubt.shape[1])
        domains = (self.domain.with_line(node, site, choice) for choice in (OPEN, CLOSED))
        return [Region(domain, self.bound, self.point, is_pooled=True) for domain in domains]

    def goal(self, cutoff: float) -> float:
        """The bound to prove next. A distant cutoff is approached in steps, as another region may lower it."""
        goal = max(self.bound, self.estimate) * (1 + _FIRST_REACH * 2**self.visits)
        return cutoff if self.visits >= _MAX_VISITS else min(goal, cutoff)

    def _part(self, domain: Domain, bound: float) -> Region:
        return Region(domain, bound, self.point, self.pooled)

    def _supply_by_site(self, terms: Terms) -> Floats:
        """How much rests on each farm that is not yet built in full. Splitting there pins down the most risk."""
        if self.rounds and (self.pooled is None or self.proven >= self.pooled.bound):
            load = (1 / self.point.nodes["step"]) @ self.point.by_link()
            supply: Floats = (1.001 - self.point.sites["opening"]) * (load + 1e-6)
            return supply
        assert self.pooled is not None
        limit, totals = terms.sites["limit"], self.pooled.totals
        unbuilt = 1.05 - (limit > 0) * totals / np.maximum(limit, 1)
        return np.asarray((totals * terms.sites["mean_output"] + 1e-6) * unbuilt)
