"""Which of the two relaxations a region gets, learned as the search goes."""

from collections import defaultdict

import numpy as np

from riskplan.siting.methods.auto.branching.region import Region
from riskplan.siting.methods.auto.records import CLOSED

# The share of a bound that the Lagrangian relaxation has to add to the pooled one, to be worth its time.
_WORTH = 0.002
# Where it is not, it is tried again after so many regions for each 1% that it was behind, within these limits.
_WAIT_PER_PERCENT, _SHORTEST_WAIT, _LONGEST_WAIT = 8, 6, 1000


class BoundChoice:
    """The fewer sites a region allows, the sooner its options are listed. So regions are judged by that number."""

    def __init__(self) -> None:
        self._gain: dict[int, float] = {}
        self._seen: defaultdict[int, int] = defaultdict(int)

    def wants_lagrangian(self, region: Region) -> bool:
        """For a region that has its pooled bound, and has had no round of descent."""
        allowed = _allowed(region)
        self._seen[allowed] += 1
        if (gain := self._gain.get(allowed)) is None:
            return True
        wait = int(min(_SHORTEST_WAIT - 100 * gain * _WAIT_PER_PERCENT, _LONGEST_WAIT))
        return gain > _WORTH or self._seen[allowed] % wait == 0

    def record(self, region: Region) -> None:
        """Take note of a region that has had both."""
        assert region.pooled is not None
        allowed = _allowed(region)
        gain = min(max(region.proven / max(region.pooled.bound, 1e-9) - 1, -1.0), 1.0)
        self._gain[allowed] = 0.7 * self._gain.get(allowed, gain) + 0.3 * gain


def _allowed(region: Region) -> int:
    return int(np.count_nonzero(region.domain.sites != CLOSED))
