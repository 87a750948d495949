"""How a tree or strings are operated: which switches are open normally, and after each failure.

Every setting, whether it came with the plan or was found here, passes `_loads`, which knows nothing of the search.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from itertools import count
from typing import NamedTuple

from riskplan.network.instance import ROOT, Instance
from riskplan.network.switching import Setting, Switchboard, UndecidedError

# Loops to open in the search for one setting, and then for the one that stops the least power.
_EFFORT, _EFFORT_ON_LOSS = 20_000, 300
_SHARES_OF_CAPACITY = (0.5, 0.625, 0.75, 0.875)


class State(NamedTuple):
    """A design with one cable out, or none."""

    failed: int | None
    loads: Mapping[int, int]
    """By closed arc."""
    lost: int = 0
    fault: str = ""
    """What is wrong, as the end of a sentence."""


class _FaultError(Exception):
    pass


class Operation:
    def __init__(self, instance: Instance, arcs: Collection[int], *, patient: bool = False) -> None:
        """`patient` lifts the limit on the search among loops."""
        self.instance, self.arcs, self.patient = instance, sorted(arcs), patient
        self.board, self.nodes = Switchboard(instance), list(range(1, len(instance.demand)))

    def given(self, failed: int | None, closed: Collection[int]) -> State:
        """The state under a setting from elsewhere."""
        try:
            return State(failed, self._loads([arc for arc in closed if arc != failed])[0])
        except _FaultError as fault:
            return State(failed, {}, 0, str(fault))

    def normal(self) -> State:
        """With no failure. Where there is a choice, the busiest cable carries a small share of what it can."""
        state = self._decide(None, self.nodes, self.arcs, frozenset())
        closed, capacity = set(state.loads), self.board.capacity
        if state.fault or len(closed) == len(self.arcs):
            return state
        for part in self.board.parts(self.nodes, self.arcs):
            for share in _SHARES_OF_CAPACITY:
                self.board.capacity = [round(share * most) for most in capacity]
                with suppress(UndecidedError):
                    if found := self._setting(*part, effort=_EFFORT_ON_LOSS):
                        closed = closed.difference(part.arcs) | found.closed
                        break
        self.board.capacity = capacity
        return self.given(None, closed)

    def after(self, failed: int, normal: State) -> State:
        """With a cable out. The fewer feeders' turbines are switched, the better."""
        if not normal.loads.get(failed):
            return self.given(failed, normal.loads)
        board, standing = self.board, [arc for arc in self.arcs if arc != failed]
        closed = {arc for arc in normal.loads if arc != failed}
        branches = board.parts(self.nodes, closed)
        branch_of = {node: part for part in branches for node in part.nodes}
        inside = set(branch_of[self._loads(normal.loads)[1][failed]].nodes)
        for tie in standing:
            reconnects = tie not in closed and (board.tails[tie] in inside) != (board.heads[tie] in inside)
            if reconnects and not (state := self.given(failed, {tie, *closed})).fault:
                return state
        while True:
            touching = [arc for arc in standing if board.tails[arc] in inside or board.heads[arc] in inside]
            beyond = {end for arc in touching for end in (board.tails[arc], board.heads[arc])} - inside - {ROOT}
            if not beyond:
                return self._decide(failed, sorted(inside), touching, closed.difference(touching))
            inside.update(node for end in beyond for node in branch_of[end].nodes)
            within = [arc for arc in standing if {board.tails[arc], board.heads[arc]} - {ROOT} <= inside]
            with suppress(UndecidedError):
                if found := self._setting(sorted(inside), within, effort=_EFFORT_ON_LOSS):
                    return self.given(failed, closed.difference(within) | found.closed)

    def _setting(self, nodes: list[int], arcs: list[int], effort: float, most_lost: int = 0) -> Setting | None:
        steps = count()
        self.board.stop = lambda: next(steps) > effort
        return self.board.setting(nodes, arcs, most_lost)

    def _decide(self, failed: int | None, nodes: list[int], arcs: list[int], elsewhere: Collection[int]) -> State:
        try:
            if found := self._setting(nodes, arcs, float("inf") if self.patient else _EFFORT):
                return self.given(failed, {*elsewhere, *found.closed})
        except UndecidedError:
            return State(failed, {}, 0, "the design has too many loops to find a setting of switches: give one with it")
        fault = "no setting of switches carries all the power"
        for most_lost in _doubling(int(self.instance.demand.max())):
            try:
                found = self._setting(nodes, arcs, _EFFORT_ON_LOSS, most_lost)
            except UndecidedError:
                return State(failed, {}, int(self.instance.demand[self.instance.turbines].min()), fault)
            if found:
                break
        assert found is not None
        return State(failed, {}, found.lost, f"{fault}: {power_words(self.instance, found.lost)} must stop")

    def _loads(self, closed: Collection[int]) -> tuple[dict[int, int], dict[int, int]]:
        """By closed arc that the root reaches: its load, and the end away from the root."""
        instance, board, cables = self.instance, self.board, defaultdict(list)
        for arc in closed:
            cables[board.tails[arc]].append(arc)
            cables[board.heads[arc]].append(arc)
        above, order = {ROOT: -1}, [ROOT]
        for node in order:
            for arc in cables[node]:
                other = board.tails[arc] + board.heads[arc] - node
                if arc != above[node]:
                    if other in above:
                        raise _FaultError(f"the closed cables form a loop through {self._name(arc)}")
                    above[other] = arc
                    order.append(other)
        if unserved := [node for node in self.nodes if board.demand[node] and node not in above]:
            raise _FaultError(f"no closed cables join the turbine {instance.names[unserved[0]]} to a substation")
        carried, loads = board.demand[:], {}
        for node in reversed(order[1:]):
            arc = above[node]
            loads[arc], backwards = carried[node], instance.directed and board.heads[arc] != node
            carried[board.tails[arc] + board.heads[arc] - node] += carried[node]
            if carried[node] > (0 if backwards else board.capacity[arc]):
                limit = "against its direction" if backwards else "which is more than it can"
                raise _FaultError(f"the cable {self._name(arc)} carries {power_words(instance, loads[arc])}, {limit}")
        return loads, {above[node]: node for node in order[1:]}

    def _name(self, arc: int) -> str:
        return " - ".join(self.instance.problem.arcs[arc][:2])


def power_words(instance: Instance, amount: int) -> str:
    return f"{instance.power(amount):g} MW" if instance.problem.rated else f"{amount} turbine{'s' * (amount != 1)}"


def _doubling(start: int) -> Iterator[int]:
    return (start << step for step in count())
