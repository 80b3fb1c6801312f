"""The nodes of the walk, from the intact network down to the current outage."""

from typing import NamedTuple

import numpy as np

from nkstudy.network.network import Bools, Floats, Ints
from nkstudy.passes.covering.kernel.arrays.inputs import Grid

PAIRS_A_BUS = 3
EXTRA_PAIRS = 64


class Path(NamedTuple):
    """The dispatch and the children of each node. Every array is indexed first by depth."""

    # By row
    flow: Floats
    """At upper demand."""
    offset: Floats
    radius: Floats
    """At any demand, the flow stays within `radius` of its *centre*, which is flow + offset."""

    # By bus
    generation: Floats
    served: Floats
    """At upper demand."""
    capacity: Floats
    """Of the supply that is left."""
    followed: Floats
    """As demand falls, `served` falls by up to this much, and sources follow it."""
    reserve: Floats
    """`generation` falls by up to this much, to follow its loads."""
    released: Bools
    """It follows some load less than it does in the base dispatch."""
    island: Ints
    is_ignored: Bools
    """Its island has no supply, and its shed does not count."""

    # By pair: a source that follows a load in its island. A bus's pairs add up to `followed` and `reserve`.
    pair_load: Ints
    pair_source: Ints
    pair_power: Floats

    # One value a node
    pair_count: Ints
    island_count: Ints
    loss_count: Ints
    elimination_count: Ints
    """How many of the elements and of the eliminated lines in `Work.losses` are this node's."""
    is_broken: Bools
    """The factors do not describe this network, so nothing from here down is covered."""

    # The walk
    threshold: Floats
    """The most that a cover may shed."""
    event: Ints
    """The one that this node adds to its parent's outage."""
    children: Ints
    listed: Ints
    opened: Ints
    taken: Ints
    """Of the `listed` children, the first `opened` need a visit, and the first `taken` have had it."""


DISPATCH_FIELDS = Path._fields[: Path._fields.index("threshold")]
"""Those that describe a node's dispatch, and not the walk."""


def new_path(grid: Grid, depth: int, events: int) -> Path:
    """A path of zeros, for outages of up to `depth` events."""
    nodes = depth + 1
    by_row = (nodes, len(grid.limit))
    by_bus = (nodes, len(grid.upper))
    by_pair = (nodes, PAIRS_A_BUS * len(grid.upper) + EXTRA_PAIRS if grid.has_intervals else 0)
    return Path(
        flow=np.zeros(by_row),
        offset=np.zeros(by_row),
        radius=np.zeros(by_row),
        generation=np.zeros(by_bus),
        served=np.zeros(by_bus),
        capacity=np.zeros(by_bus),
        followed=np.zeros(by_bus),
        reserve=np.zeros(by_bus),
        released=np.zeros(by_bus, bool),
        island=np.zeros(by_bus, np.int64),
        is_ignored=np.zeros(by_bus, bool),
        pair_load=np.zeros(by_pair, np.int64),
        pair_source=np.zeros(by_pair, np.int64),
        pair_power=np.zeros(by_pair),
        pair_count=np.zeros(nodes, np.int64),
        island_count=np.zeros(nodes, np.int64),
        loss_count=np.zeros(nodes, np.int64),
        elimination_count=np.zeros(nodes, np.int64),
        is_broken=np.zeros(nodes, bool),
        threshold=np.zeros(nodes),
        event=np.zeros(nodes, np.int64),
        children=np.zeros((nodes, events), np.int64),
        listed=np.zeros(nodes, np.int64),
        opened=np.zeros(nodes, np.int64),
        taken=np.zeros(nodes, np.int64),
    )
