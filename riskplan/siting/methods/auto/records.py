"""The tables that the compiled loops of `auto` share.

An *option* is one way to serve one node: a set of lines, with a count of turbines on each.
Most tables are NumPy record arrays, because the time to compile a loop grows with the arrays that it is handed.
"""

from __future__ import annotations

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from riskplan.arrays import Bools, Floats

Records = NDArray[Any]
Record: TypeAlias = Any
"""One row of `Records`."""

CLOSED, FREE, OPEN = -1, 0, 1
"""What a part of the search has decided about a site or a line."""


def record(**fields: type) -> np.dtype[Any]:
    """Its fields are attributes, in plain Python too. So none may be named like one of an array, such as `size`."""
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)))


def copied(table: Records) -> Records:
    """A copy as raw bytes. NumPy's own goes field by field, which takes 15 times as long."""
    return np.frombuffer(bytearray(table.view(np.uint8).data), table.dtype).reshape(table.shape)


SITE = record(
    fixed_cost=float,
    turbine_cost=float,
    mean_output=float,
    limit=float,  # The cap on its turbines, or 0 where it has none.
    status=np.int64,
    opening=float,  # How much of the farm a relaxed plan builds.
    cap_price=float,
    # Kept from one step of a descent to the next.
    ahead=float,  # The opening, carried one step further.
    mean_cap_price=float,
    excess=float,  # The turbines above the cap.
    inertia=float,  # The money that moves its opening by 1 in a step.
    # Work space.
    reduced_cost=float,
    load=float,  # Its turbines.
    trial=float,  # Its opening or its turbines after a move.
    movable=np.int64,  # Whether a count there is between its limits.
    rate=float,  # What a unit of mean supply from it costs a node, with its part of the line.
    mobility=float,  # How far the load moves in a step, for each unit of its price.
    spare=float,  # How much more the nodes could pay for the farm before it would be built.
    relief=float,  # The weighted output of a turbine.
    leading=np.int64,  # Whether the node's best option has a line to it.
)

NODE = record(
    required=float,  # The least mean supply.
    step=float,  # How far a share moves for each unit of money that its option is dearer.
    margin=float,  # Options this much dearer than the cheapest are still listed.
    least=float,  # The least priced value of the listed options.
    unlisted=float,  # A lower bound on the priced value of all other options.
    listed=np.int64,  # How many of its rows in the table of options are in use. They come first.
    weighted_demand=float,
    drift=float,  # How much the values of its options in use rose in the last step.
)

LINK = record(
    line_cost=float,
    fewest=float,  # The turbines that meet mean demand with this line alone.
    most=float,
)

OPTION = record(
    node=np.int64,
    length=np.int64,  # Its number of lines. A row of length 0 is unused.
    share=float,  # How much of the node it serves in a relaxed plan.
    ahead=float,  # The share, carried one step further.
    value=float,  # What its lines, turbines and weighted shortage cost, with the prices of caps.
    priced=float,  # The value with the link prices.
    rank=float,  # The priced value, with a handicap for farms that are not built.
    resting=np.int64,  # Whether the last step left its value alone.
    stride=float,  # The share of a full step that its counts take.
)

LINE = record(
    site=np.int32,
    heading=np.float32,  # The last move of the count.
    count=float,
    slope=float,  # The weighted shortage that one more turbine saves.
)


class Options(NamedTuple):
    """A table of options, in which each node has the same number of rows or, in a menu, its own number."""

    rows: Records
    lines: Records
    """Option x line."""

    @classmethod
    def empty(cls, nodes: int, each: int, width: int) -> Options:
        rows = np.zeros((nodes, each), OPTION)
        rows["node"] = np.arange(nodes)[:, None]
        return cls(rows.reshape(-1), np.zeros((nodes * each, width), LINE))

    @classmethod
    def of_plan(cls, turbines: NDArray[Any]) -> Options:
        """One option for each node."""
        used = turbines > 0
        size = used.sum(axis=1)
        options = cls.empty(size.size, 1, max(int(size.max()), 1))
        options.rows["length"], options.rows["share"] = size, 1.0
        present = options.present
        options.lines["site"][present], options.lines["count"][present] = used.nonzero()[1], turbines[used]
        return options

    @property
    def present(self) -> Bools:
        """Option x line: whether the option has that line."""
        present: Bools = np.arange(self.lines.shape[1]) < self.rows["length"][:, None]
        return present

    def copy(self) -> Options:
        return Options(copied(self.rows), copied(self.lines))

    def take(self, rows: NDArray[np.int64]) -> Options:
        return Options(self.rows.take(rows), self.lines.take(rows, axis=0))


class Sample(NamedTuple):
    """Some of the scenarios, with a weight for each. The scenario is the last axis."""

    output: Floats
    demand: Floats
    weights: Floats
    unmet: Floats
    """Work space: two rows that take turns to hold the demand left after each line."""

    @classmethod
    def of(cls, output: Floats, demand: Floats, weights: Floats) -> Sample:
        return cls(output, demand, weights, np.empty((2, weights.size)))

    def weighted(self, weights: Floats) -> Sample:
        return Sample(self.output, self.demand, weights, self.unmet)
