"""Cuts that use the wholeness of turbines: between two whole counts, shortage is at least their chord."""

from riskplan.arrays import Floats
from riskplan.siting.methods.auto.model import OptionTable, Sample
from riskplan.siting.methods.auto.shortages.shortage import single_tangent, tangent
from riskplan.solver.compiled import lean


@lean
def fill_whole_neighbours(options: OptionTable, ends: OptionTable) -> None:
    """Give each option two rows of `ends`. A line that stands alone is a mix of the whole counts around its own."""
    for row in range(options.size.size):
        below, above, size = 2 * row, 2 * row + 1, options.size[row]
        ends.node[below] = ends.node[above] = options.node[row]
        ends.size[below], ends.size[above], ends.share[below] = size, size == 1, options.share[row]
        for line in range(size):
            ends.sites[below, line] = ends.sites[above, line] = options.sites[row, line]
            ends.counts[below, line] = options.counts[row, line]
        if size == 1:
            whole = options.counts[row, 0] // 1
            ends.counts[below, 0], ends.counts[above, 0] = whole, whole + 1
            ends.share[above] = options.share[row] * (options.counts[row, 0] - whole)
            ends.share[below] -= ends.share[above]


@lean
def fill_chords(sample: Sample, ends: OptionTable, heights: Floats, slopes: Floats) -> None:
    """For each option behind `ends`: its chord, or its tangent if it has several lines."""
    for row in range(heights.size):
        size, sites, counts = ends.size[2 * row], ends.sites[2 * row], ends.counts[2 * row]
        need, whole = sample.demand[ends.node[2 * row]], counts[0]
        if size == 1:
            height, slope = single_tangent(sample.output[sites[0]], need, sample.weights, whole)
            next_height, next_slope = single_tangent(sample.output[sites[0]], need, sample.weights, whole + 1)
            shortage = height - slope * whole
            slopes[row, 0] = max(shortage - (next_height - next_slope * (whole + 1)), 0.0)
            heights[row] = shortage + slopes[row, 0] * whole
        elif size:
            heights[row] = tangent(sample.output, need, sample.weights, sites, counts, size, slopes[row])
