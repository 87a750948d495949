"""Merge scenarios that are alike into their means."""

import heapq

import numpy as np
import xarray as xr

from riskplan.arrays import Floats, Ints


def group_scenarios(features: Floats, importance: Floats, count: int) -> Ints:
    """A group number below `count` for each row of `features`. Important rows end up in the smallest groups.

    The group with the largest weighted spread is cut across its main axis, until there are `count` groups or each
    holds equal rows. `importance` is positive.
    """
    groups = np.zeros(len(features), dtype=np.int64)
    widest = [(-1.0, 0, np.arange(len(features)))]
    made = 1
    while widest and made < count:
        _, number, members = heapq.heappop(widest)
        centred = _centred(features[members], importance[members])
        axis = np.linalg.eigh((centred.T * importance[members]) @ centred)[1][:, -1]
        beyond = centred @ axis > 0
        if beyond.all() or not beyond.any():
            continue
        groups[members[beyond]] = made
        for part_number, part in ((number, members[~beyond]), (made, members[beyond])):
            spread = float(importance[part] @ (_centred(features[part], importance[part]) ** 2).sum(axis=1))
            heapq.heappush(widest, (-spread, part_number, part))
        made += 1
    return groups


def merge_groups(scenarios: xr.Dataset, groups: Ints) -> xr.Dataset:
    """One scenario for each group: its members' mean, with their probability. Every overall mean is kept."""
    probability = scenarios["probability"].values
    mass = np.bincount(groups, probability)
    merged = xr.Dataset({"probability": ("scenario", mass)}, {"scenario": np.arange(1, mass.size + 1)})
    for name, table in scenarios.drop_vars("probability").items():
        means = [np.bincount(groups, probability * column) / mass for column in table.transpose(..., "scenario").values]
        (other,) = (dim for dim in table.dims if dim != "scenario")
        merged[name] = xr.DataArray(np.column_stack(means), {other: table[other]}, ("scenario", other))
    return merged


def _centred(rows: Floats, weights: Floats) -> Floats:
    centred: Floats = rows - weights @ rows / weights.sum()
    return centred
