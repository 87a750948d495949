"""A problem with no failure as a choice of one link for each node: the cable by which its power leaves."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from riskplan.arrays import Floats, Ints
from riskplan.network.instance import ROOT, Design, Instance


@dataclass(frozen=True, eq=False)
class Links:
    """A link is a route in one direction. Links are sorted by child, then parent, then price."""

    instance: Instance
    children: Ints
    parents: Ints
    routes: Ints
    levels: Ints
    """The distinct capacities, rising."""
    arcs: Ints
    """Route x level: the cheapest arc that carries that much, or else the largest."""
    first_tree: Ints
    """By node: its link in a tree of cheapest paths, or -1 if it has no way to the root."""

    @classmethod
    def of(cls, instance: Instance) -> Links:
        usable = np.flatnonzero(instance.capacity > 0)
        levels, level = np.unique(instance.capacity[usable], return_inverse=True)
        # Ranks by cost let a running minimum pick arcs.
        by_cost = np.argsort(instance.cost[usable], kind="stable")
        ranks = np.full((len(instance.first_arcs), len(levels)), len(usable))
        np.minimum.at(ranks, (instance.routes[usable[by_cost]], level[by_cost]), np.arange(len(usable)))
        ranks = np.minimum.accumulate(ranks[:, ::-1], axis=1)[:, ::-1]
        ranks = np.maximum.accumulate(np.where(ranks < len(usable), ranks, -1), axis=1)
        routes = np.flatnonzero(ranks[:, 0] >= 0)
        arcs = usable[by_cost][ranks]
        parents, children = instance.tails[arcs[routes, 0]], instance.heads[arcs[routes, 0]]
        back = (parents != ROOT) & (not instance.directed)
        parents, children = np.append(parents, children[back]), np.append(children, parents[back])
        routes = np.append(routes, routes[back])
        order = np.lexsort((instance.cost[arcs[routes, 0]], parents, children))
        children, parents, routes = children[order], parents[order], routes[order]
        above = _cheapest_paths(children, parents, instance.cost[arcs[routes, 0]], len(instance.demand))
        reached = (parents == ROOT) | (above[parents] >= 0)
        children, parents, routes = children[reached], parents[reached], routes[reached]
        first = np.searchsorted(children * len(above) + parents, np.arange(len(above)) * len(above) + above)
        return cls(instance, children, parents, routes, levels, arcs, np.where(above >= 0, first, -1))

    @cached_property
    def capacity(self) -> Ints:
        """By link: the most that it can carry."""
        return np.asarray(self.instance.capacity[self.arcs[self.routes, -1]])

    @cached_property
    def places(self) -> Ints:
        """Link x 2: its ends among the problem's nodes."""
        return np.asarray(self.instance.problem.ends[self.arcs[self.routes, 0]])

    @cached_property
    def leaving(self) -> csr_array:
        """Node x link: 1 at the link's child."""
        return _incidence(self.children[:, None], len(self.first_tree))

    @cached_property
    def entering(self) -> csr_array:
        """Node x link: 1 at the link's parent."""
        return _incidence(self.parents[:, None], len(self.first_tree))

    def limit_matrix(self) -> tuple[csr_array, Ints]:
        """Row x link for each limit on cables at a node that can bind, and those limits."""
        limits = self.instance.limits
        ending = _incidence(self.places, len(limits))
        binding = np.flatnonzero(ending.sum(axis=1) > limits)
        return ending[binding], limits[binding]

    def on_routes(self, groups: Sequence[Sequence[int] | Ints]) -> csr_array:
        """Group x link: 1 where the link is on one of the group's routes."""
        starts, routes = np.cumsum([0, *map(len, groups)]), np.concatenate([np.empty(0, np.int64), *groups])
        holding = csr_array((np.ones(len(routes)), routes, starts), shape=(len(groups), len(self.arcs)))
        return holding @ _incidence(self.routes[:, None], len(self.arcs))

    def arcs_for(self, links: Ints, loads: Ints) -> Ints:
        return self.arcs[self.routes[links], np.searchsorted(self.levels[:-1], loads)]

    def loads(self, tree: Ints) -> Ints | None:
        """By node: what leaves it, where `tree` has each node's link or -1. None if some power never arrives."""
        parents = np.where(tree >= 0, self.parents[tree], np.arange(len(tree)))
        loads, moving = np.zeros(len(tree), np.int64), self.instance.demand.copy()
        for _ in range(len(tree)):
            loads += moving
            moving = np.bincount(parents, moving, len(tree)).astype(np.int64)
            moving[ROOT] = 0
            if not moving.any():
                return loads
        return None

    def tree_of(self, design: Design) -> Ints | None:
        """The links by which a search from the root meets the nodes of a design, if they make a valid tree."""
        tree, reached = np.full(len(self.first_tree), -1), np.arange(len(self.first_tree)) == ROOT
        built = np.flatnonzero(np.isin(self.routes, self.instance.routes[design.built]))
        while len(fresh := built[reached[self.parents[built]] & ~reached[self.children[built]]]):
            tree[self.children[fresh]], reached[self.children[fresh]] = fresh, True
        return None if self.design(tree) is None else tree

    def design(self, tree: Ints) -> Design | None:
        """The cheapest cables on the links of `tree`, if they can carry its loads."""
        if (loads := self.loads(tree)) is None:
            return None
        design, arcs = self.instance.empty_design(), self.arcs_for(tree[loads > 0], loads[loads > 0])
        design.built[arcs] = True
        return design if (self.instance.capacity[arcs] >= loads[loads > 0]).all() else None


def _incidence(rows: Ints, count: int) -> csr_array:
    """`count` x link, from the rows that each link is in."""
    columns = np.repeat(np.arange(len(rows)), rows.shape[1])
    return csr_array((np.ones(rows.size), (rows.ravel(), columns)), shape=(count, len(rows)))


def _cheapest_paths(children: Ints, parents: Ints, prices: Floats, nodes: int) -> Ints:
    """By node: the next on its cheapest path to the root, or a negative number."""
    first = np.unique(children * nodes + parents, return_index=True)[1]
    ends = parents[first].astype(np.int32), children[first].astype(np.int32)
    graph = csr_array((prices[first] + 1e-9, ends), shape=(nodes, nodes))
    return np.asarray(dijkstra(graph, indices=ROOT, return_predecessors=True)[1], np.int64)
