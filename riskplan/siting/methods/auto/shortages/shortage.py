"""Compiled passes over scenarios: the shortage that options leave, and its tangents."""

import numpy as np

from riskplan.arrays import Floats, Ints
from riskplan.siting.methods.auto.model import OptionTable, Reals, Sample
from riskplan.solver.compiled import compiled, inlined, inner, lean

_BLOCK = 2048


@inner
def _add_many_lines(
    output: Reals, need: Reals, sites: Ints, counts: Floats, share: float, start: int, total: Reals
) -> None:
    for k in range(total.size):
        short = np.float64(need[k])
        for line in range(sites.size):
            short -= counts[line] * output[sites[line], start + k]
        total[k] += share * max(short, 0.0)


@lean
def fill_shortage(output: Reals, demand: Reals, options: OptionTable, total: Reals) -> None:
    """Set `total` to the shortage of all options, each counted by its share."""
    real = total.dtype.type
    zero = real(0)
    for begin in range(0, total.size, _BLOCK):
        end = min(begin + _BLOCK, total.size)
        block = total[begin:end]
        for k in range(block.size):
            block[k] = zero
        for row in range(options.size.size):
            size, share = options.size[row], real(options.share[row])
            if size == 0 or share <= 0:
                continue
            need, sites, counts = demand[options.node[row]][begin:end], options.sites[row], options.counts[row]
            first, first_count = output[sites[0]][begin:end], real(counts[0])
            if size == 1:
                for k in range(block.size):
                    short = need[k] - first_count * first[k]
                    block[k] += share * short if short > zero else zero
            elif size <= 3:
                second, second_count = output[sites[1]][begin:end], real(counts[1])
                third, third_count = output[sites[size - 1]][begin:end], real(counts[2] if size == 3 else 0)
                for k in range(block.size):
                    short = need[k] - first_count * first[k] - second_count * second[k] - third_count * third[k]
                    block[k] += share * short if short > zero else zero
            else:
                _add_many_lines(output, need, sites[:size], counts, options.share[row], begin, block)


@inlined
def weighted_sum(weights: Reals, values: Reals) -> float:
    total = weights.dtype.type(0)
    for k in range(weights.size):
        total += weights[k] * values[k]
    return np.float64(total)


@inlined
def largest(values: Reals) -> float:
    """The maximum of values of at least 0. Four running maxima, because one cannot use SIMD or overlap."""
    first = second = third = fourth = values.dtype.type(0)
    for k in range(values.size // 4):
        first, second = max(first, values[4 * k]), max(second, values[4 * k + 1])
        third, fourth = max(third, values[4 * k + 2]), max(fourth, values[4 * k + 3])
    for k in range(values.size - values.size % 4, values.size):
        first = max(first, values[k])
    return np.float64(max(first, second, third, fourth))


@inlined
def single_tangent(supply: Reals, need: Reals, weights: Reals, count: float) -> tuple[float, float]:
    """(height, slope) such that the weighted shortage is at least `height - slope * n`, and that at `count`."""
    real = weights.dtype.type
    zero, turbines = real(0), real(count)
    height, slope = zero, zero
    for k in range(weights.size):
        demanded, supplied, weight = need[k], supply[k], weights[k]
        weight = weight if demanded > turbines * supplied else zero
        height += weight * demanded
        slope += weight * supplied
    return np.float64(height), np.float64(slope)


@inlined
def _few_lines_tangent(
    output: Reals, need: Reals, weights: Reals, sites: Ints, counts: Floats, size: int, slopes: Floats
) -> float:
    """As `single_tangent`, for two or three lines."""
    real = weights.dtype.type
    zero = real(0)
    first, second, third = output[sites[0]], output[sites[1]], output[sites[size - 1]]
    first_count, second_count, third_count = real(counts[0]), real(counts[1]), real(counts[2] if size == 3 else 0)
    height, first_slope, second_slope, third_slope = zero, zero, zero, zero
    for k in range(weights.size):
        demanded, one, two, three, weight = need[k], first[k], second[k], third[k], weights[k]
        weight = weight if demanded > first_count * one + second_count * two + third_count * three else zero
        height += weight * demanded
        first_slope += weight * one
        second_slope += weight * two
        third_slope += weight * three
    slopes[size - 1], slopes[0], slopes[1] = third_slope, first_slope, second_slope
    return np.float64(height)


@inner
def _many_lines_tangent(
    output: Reals, need: Reals, weights: Reals, sites: Ints, counts: Floats, size: int, slopes: Floats
) -> float:
    height = 0.0
    for line in range(size):
        slopes[line] = 0.0
    for k in range(weights.size):
        if weights[k] > 0:
            short = np.float64(need[k])
            for line in range(size):
                short -= counts[line] * output[sites[line], k]
            if short > 0:
                height += weights[k] * need[k]
                for line in range(size):
                    slopes[line] += weights[k] * output[sites[line], k]
    return height


@inlined
def tangent(
    output: Reals, need: Reals, weights: Reals, sites: Ints, counts: Floats, size: int, slopes: Floats
) -> float:
    """As `single_tangent`, for any number of lines. Fills `slopes` and returns the height."""
    if size == 1:
        height, slopes[0] = single_tangent(output[sites[0]], need, weights, counts[0])
        return height
    if size <= 3:
        return _few_lines_tangent(output, need, weights, sites, counts, size, slopes)
    return _many_lines_tangent(output, need, weights, sites, counts, size, slopes)


@compiled
def tangents(sample: Sample, options: OptionTable) -> tuple[Floats, Floats]:
    """The height and slopes of every option's tangent."""
    heights, slopes = np.zeros(options.size.size), np.zeros(options.counts.shape)
    for row in range(heights.size):
        size = options.size[row]
        if size:
            need, sites, counts = sample.demand[options.node[row]], options.sites[row], options.counts[row]
            heights[row] = tangent(sample.output, need, sample.weights, sites, counts, size, slopes[row])
    return heights, slopes


@lean
def gather(table: Reals, rows: Ints, columns: Ints, chosen: Reals) -> None:
    """Copy the given columns of the given rows into the same rows of `chosen`, and pad them with zeros."""
    for row in rows:
        source, target = table[row], chosen[row]
        for k in range(columns.size):
            target[k] = source[np.uint64(columns[k])]
        for k in range(columns.size, target.size):
            target[k] = 0
