"""One part of the search: what is known about it, and how it is split."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from riskplan.arrays import Floats
from riskplan.siting.methods.auto.bounds.point import DescentPoint
from riskplan.siting.methods.auto.bounds.relaxation import Certificate, Relaxation
from riskplan.siting.methods.auto.model import CLOSED, FREE, OPEN, Domain, Terms

_STEPS = 27
_MAX_ROUNDS = 4
# Once sites are decided: the most rounds if the bound has come within that share of the estimate, and otherwise.
_SETTLED, _MAX_ROUNDS_SETTLED, _MAX_ROUNDS_UNSETTLED = 2e-3, 6, 20
# While sites are free, a bound within this share of the estimate is close enough to split on.
_DOUBT = 0.01
_FIRST_REACH, _MAX_VISITS = 0.01, 6


@dataclass(frozen=True)
class Region:
    domain: Domain
    bound: float
    point: DescentPoint
    fitted: bool = False
    """Whether the point is the region's own."""
    rounds: int = 0
    estimate: float = 0.0
    """Of the relaxation's optimum, which is the most that further rounds could prove."""
    penalty: Floats | None = None
    """With `proven`, from the best certificate."""
    proven: float = -math.inf
    certificate: Certificate | None = None
    """Kept only where sites are decided, as a menu may then need it."""
    visits: int = 0
    """How often branch-and-cut has had the region."""

    def wants_round(self, cutoff: float) -> bool:
        """Whether more descent promises more than splitting."""
        doubt = self.estimate - self.bound
        if self.rounds == 0:
            return True
        if self.domain.sites_decided:
            room = min(cutoff - self.estimate, 0.02 * self.estimate)
            most = _MAX_ROUNDS_SETTLED if doubt < _SETTLED * self.estimate else _MAX_ROUNDS_UNSETTLED
            return self.rounds < most and doubt > max(room / 2, 2e-5 * self.estimate)
        return self.rounds < _MAX_ROUNDS and (doubt > _DOUBT * self.estimate or self.estimate > cutoff)

    def after_round(self, relaxation: Relaxation) -> Region:
        point = self.point.copy()
        if not self.fitted:
            relaxation.restrict(point, self.domain)
        thin = self.rounds < 2 or not self.domain.sites_decided
        estimate = relaxation.descend(point, self.domain.sites, _STEPS, 1 / (1 + self.rounds / 3), thin=thin)
        found = relaxation.certify(point, self.domain)
        region = replace(
            self,
            bound=max(self.bound, found.bound),
            point=point,
            fitted=True,
            rounds=self.rounds + 1,
            estimate=estimate,
        )
        if not found.bound > self.proven:
            return region
        certificate = found if self.domain.sites_decided else None
        return replace(region, penalty=found.penalty, proven=found.bound, certificate=certificate)

    def split_on_site(self, terms: Terms, cutoff: float) -> list[Region]:
        """Parts that divide the region. The first ones hold what its penalties rule out."""
        assert self.penalty is not None
        penalty, domain, parts = self.penalty, self.domain, []
        ruled = np.flatnonzero((penalty != 0) & (self.proven + np.abs(penalty) >= cutoff))
        for site in ruled[np.argsort(-np.abs(penalty[ruled]))].tolist():
            if domain.sites[site] == FREE:
                worse, bound = OPEN if penalty[site] > 0 else CLOSED, self.proven + abs(float(penalty[site]))
                parts.append(Region(domain.with_sites(site, worse, terms), bound, self.point))
                domain = domain.with_sites(site, -worse, terms)
        if domain.sites_decided:
            return [*parts, Region(domain, self.bound, self.point)]
        # Opening a farm that carries much of the demand pins down the most risk.
        score = (1.001 - self.point.opening) * (self.point.scale @ self._line_use() + 1e-6)
        site = int(np.where(domain.sites == FREE, score, -1.0).argmax())
        for choice in (OPEN, CLOSED):
            bound = max(self.bound, self.proven + choice * float(penalty[site]))
            parts.append(Region(domain.with_sites(site, choice, terms), bound, self.point))
        return parts

    def split_on_line(self, cutoff: float) -> list[Region]:
        """Two parts, or none where the relaxed plan has whole lines, or where its bound lags too far behind it."""
        use = self._line_use()
        doubt = np.minimum(use, 1 - use) * (self.domain.lines == FREE)
        if doubt.max() < 0.02 or self.estimate - self.bound > 2 * (cutoff - self.estimate):
            return []
        node, site = map(int, np.unravel_index((doubt * self.point.scale[:, None]).argmax(), doubt.shape))
        return [Region(self.domain.with_line(node, site, choice), self.bound, self.point) for choice in (OPEN, CLOSED)]

    def goal(self, cutoff: float) -> float:
        """The bound to prove next. A distant cutoff is approached in steps, as another region may lower it."""
        goal = max(self.bound, self.estimate) * (1 + _FIRST_REACH * 2**self.visits)
        return cutoff if self.visits >= _MAX_VISITS else min(goal, cutoff)

    def _line_use(self) -> Floats:
        return self.point.options.line_use(self.domain.sites.size)
