"""Lists of promising options: which a domain allows, and which the descent works with."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from riskplan.arrays import Bools, Floats, Ints
from riskplan.siting.methods.auto.model import CLOSED, OPEN, SLOTS, Domain, OptionTable
from riskplan.solver.compiled import inlined, lean


class Shortlist(NamedTuple):
    """The options whose priced value is within a margin of their node's least."""

    options: OptionTable
    ranks: Floats
    least: Floats
    """By node: a lower bound on the priced value of every option, listed or not."""
    margins: Floats
    handicap: Floats
    """By site: the share of the margin that is added to the rank of its options."""
    incomplete: Bools
    """By node: whether an option within the margin may be missing."""

    @classmethod
    def empty(cls, least: Floats, margins: Floats, handicap: Floats, each: int, width: int) -> Shortlist:
        options, ranks = OptionTable.empty(least.size, each, width), np.full(least.size * each, np.inf)
        return cls(options, ranks, least, margins, handicap, np.zeros(least.size, bool))


@inlined
def find_row(options: OptionTable, node: int, sites: Ints, lines: int) -> int:
    """The node's slot that has these lines in any order, or -1."""
    for row in range(node * SLOTS, (node + 1) * SLOTS):
        if options.size[row] == lines:
            matches = 0
            for line in range(lines):
                for other in range(lines):
                    matches += options.sites[row, line] == sites[other]
            if matches == lines:
                return row
    return -1


@inlined
def _write_row(options: OptionTable, row: int, sites: Ints, counts: Floats, lines: int) -> None:
    options.size[row] = lines
    for line in range(lines):
        options.sites[row, line], options.counts[row, line] = sites[line], counts[line]


@inlined
def count_open_lines(domain: Domain, node: int) -> int:
    count = 0
    for site in range(domain.sites.size):
        count += domain.lines[node, site] == OPEN
    return count


@inlined
def allows(domain: Domain, node: int, sites: Ints, lines: int, open_lines: int) -> bool:
    """Whether an option avoids what is closed and has all of its node's `open_lines`."""
    for line in range(lines):
        if domain.sites[sites[line]] == CLOSED or domain.lines[node, sites[line]] == CLOSED:
            return False
        open_lines -= domain.lines[node, sites[line]] == OPEN
    return open_lines == 0


@lean
def drop_forbidden(domain: Domain, options: OptionTable) -> None:
    for node in range(len(domain.lines)):
        open_lines = count_open_lines(domain, node)
        for row in range(node * SLOTS, (node + 1) * SLOTS):
            if not allows(domain, node, options.sites[row], options.size[row], open_lines):
                options.size[row] = 0


@inlined
def record(shortlist: Shortlist, node: int, sites: Ints, counts: Floats, lines: int, priced_value: float) -> None:
    """Put an option in place of its node's worst, if it ranks better."""
    ranks, each = shortlist.ranks, shortlist.ranks.size // shortlist.least.size
    worst, rank = node * each, priced_value
    for line in range(lines):
        rank += shortlist.margins[node] * shortlist.handicap[sites[line]] / lines
    for row in range(node * each, (node + 1) * each):
        worst = row if ranks[row] > ranks[worst] else worst
    shortlist.incomplete[node] |= ranks[worst] < np.inf
    if rank < ranks[worst]:
        ranks[worst] = rank
        _write_row(shortlist.options, worst, sites, counts, lines)


@lean
def refresh(options: OptionTable, shortlist: Shortlist) -> None:
    """Keep the options that have a share, fill up from the shortlist, and give any free share to its best."""
    listed, ranks, each = shortlist.options, shortlist.ranks, shortlist.ranks.size // shortlist.least.size
    for node in range(shortlist.least.size):
        slot, unshared = node * SLOTS, 1.0
        for row in range(node * SLOTS, (node + 1) * SLOTS):
            lines, share = options.size[row], options.share[row]
            options.size[row], options.share[row] = 0, 0.0
            if lines and share > 0:
                _write_row(options, slot, options.sites[row], options.counts[row], lines)
                options.share[slot], unshared, slot = share, unshared - share, slot + 1
        while slot < (node + 1) * SLOTS:
            best = node * each
            for row in range(node * each, (node + 1) * each):
                best = row if ranks[row] < ranks[best] else best
            if ranks[best] == np.inf:
                break
            row, ranks[best] = find_row(options, node, listed.sites[best], listed.size[best]), np.inf
            if row < 0:
                _write_row(options, slot, listed.sites[best], listed.counts[best], listed.size[best])
                row, slot = slot, slot + 1
            options.share[row], unshared = options.share[row] + max(unshared, 0.0), 0.0
