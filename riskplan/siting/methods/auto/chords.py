"""Cuts that use the wholeness of turbines: between two whole counts, shortage is at least their chord."""

import numpy as np

from riskplan.arrays import Floats
from riskplan.siting.methods.auto.model import Options, Sample
from riskplan.siting.methods.auto.shortage import tangents


def whole_neighbours(options: Options) -> Options:
    """Each option twice. A line that stands alone divides its share between the whole counts around its own."""
    node, size, sites, counts, share = (np.concatenate([column, column]) for column in options)
    rows, alone = options.size.size, options.size == 1
    below = np.where(alone, np.floor(options.counts[:, 0]), options.counts[:, 0])
    counts[:rows, 0], counts[rows:, 0] = below, below + 1
    share[rows:] *= options.counts[:, 0] - below
    share[:rows] -= share[rows:]
    size[rows:] = alone
    return Options(node, size, sites, counts, share)


def chords(sample: Sample, ends: Options) -> tuple[Floats, Floats]:
    """Heights and slopes for the options behind `whole_neighbours`. Those of several lines get their tangent."""
    (heights, slopes), rows = tangents(sample, ends), ends.size.size // 2
    shortage, alone = heights - slopes[:, 0] * ends.counts[:, 0], ends.size[rows:] == 1
    relief = np.maximum(shortage[:rows] - shortage[rows:], 0.0)
    slopes[:rows, 0] = np.where(alone, relief, slopes[:rows, 0])
    return np.where(alone, shortage[:rows] + relief * ends.counts[:rows, 0], heights[:rows]), slopes[:rows]
