"""The LODFs of single lines, those that split an island too.

Losing a line is driving its flow to zero. For a line in a loop, the drive is a phase shift on itself. For a
bridge, it is an injection on its far side: by the running units there, or at its own end if there are none.
"""

from functools import cached_property, lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from nkstudy.analyses.overloads.base_case import BaseCase, batches
from nkstudy.network.network import Bools, Floats, Ints
from nkstudy.passes.covering.bridges import find_bridges

LEAST_PIVOT = 1e-4
"""Below this, a division would lose the accuracy that the screening needs."""


class Lodfs:
    """Computed as they are needed, since on 10,000 buses all of them would take gigabytes."""

    def __init__(self, base: BaseCase) -> None:
        self.base = base
        network = base.grid.network
        is_bridge = find_bridges(network, base.conducts)
        sides = _FarSides(base, is_bridge)

        running = np.flatnonzero(base.grid.weight)
        units = sides.holding(running) @ sparse.diags_array(base.grid.weight)
        weight = units.sum(axis=1)
        is_dark = is_bridge & (weight == 0)
        dark = np.flatnonzero(is_dark)
        at_own_end = sparse.csr_array((np.ones(len(dark)), (dark, sides.far_end[dark])), units.shape)
        injections = sparse.diags_array(1 / np.where(weight > 0, weight, 1.0)) @ units + at_own_end

        self._is_shifted = base.conducts & ~is_bridge
        reduction = base.factors.reduction
        shifts = reduction[:, : len(is_bridge)] @ sparse.diags_array(self._is_shifted.astype(float))
        self._drives = sparse.csr_array(shifts.T + injections @ reduction[:, base.factors.rows :].T)
        """For each line a row: the right-hand side of its drive."""
        self._own_flow = -base.factors.susceptance[: len(is_bridge)] * self._is_shifted
        """What a drive adds to its own line's flow, beyond what follows from the angles."""

        links = np.flatnonzero(base.link_flow)
        link_ends = np.concatenate([network.lines.from_bus[links], network.lines.to_bus[links]])
        stops_a_link = is_dark & (sides.holding(link_ends).sum(axis=1) > 0)
        self.has_lodf = base.conducts & ~stops_a_link
        """By line: whether its loss is no more than one drive."""

    def of_losing(self, lines: Ints) -> Floats:
        """All lines by these: the share of a lost line's flow that each takes over."""
        return self._with_pivots(lines)[0]

    def _with_pivots(self, lines: Ints) -> tuple[Floats, Floats]:
        """`of_losing`, and the flow that each line's drive puts on itself."""
        columns = np.arange(len(lines))
        flows = self.base.solve(self._drives[lines].T.toarray(order="C"))
        flows[lines, columns] += self._own_flow[lines]
        flows[~self.base.conducts] = 0.0
        pivots = flows[lines, columns]
        with np.errstate(all="ignore"):  # A pivot of zero is seen by `are_sound`.
            flows /= -pivots
        return flows, pivots

    def onto(self, lines: Ints) -> Floats:
        """The transpose: all lines by these, the share of each one's flow that these take over."""
        distinct, place = np.unique(lines, return_inverse=True)
        flows = self._drives @ self.base.sensitivities(distinct)
        flows[distinct, np.arange(len(distinct))] += self._own_flow[distinct]
        flows *= self.inverse_pivots[:, None]
        return flows[:, place]

    @cached_property
    def inverse_pivots(self) -> Floats:
        """By line: the drive that takes one MW off it, or 0 if it has no sound LODFs."""
        inverse = np.zeros(len(self.has_lodf))
        for batch in batches(np.flatnonzero(self.has_lodf)):
            lodfs, pivots = self._with_pivots(batch)
            is_sound = are_sound(lodfs)
            inverse[batch[is_sound]] = -1 / pivots[is_sound]
        return inverse


def are_sound(lodfs: Floats) -> Bools:
    """For each column of `of_losing`: whether it can be relied on. Reactances that cancel make it huge."""
    return np.abs(lodfs).max(axis=0, initial=0.0) < 1 / LEAST_PIVOT


@lru_cache(maxsize=2)
def lodfs_of(base: BaseCase) -> Lodfs:
    return Lodfs(base)


class _FarSides:
    """What lies behind each bridge, seen from the unit of the greatest weight in its island.

    The bridges join the meshed parts of an island into a tree, which has its root at that unit.
    """

    def __init__(self, base: BaseCase, is_bridge: Bools) -> None:
        lines = base.grid.network.lines
        self._part = base.grid.network.islands(base.conducts & ~is_bridge)
        bridges = np.flatnonzero(is_bridge)
        from_part = self._part[lines.from_bus[bridges]]
        to_part = self._part[lines.to_bus[bridges]]

        heaviest_first = np.argsort(-base.grid.weight, kind="stable")
        _, first_of_island = np.unique(base.factors.island[heaviest_first], return_index=True)
        roots = self._part[heaviest_first[first_of_island]]
        top = self._part.max() + 1  # One more part, which joins the roots.
        ends = np.array([[*from_part, *roots], [*to_part, *np.full(len(roots), top)]], np.int32)
        tree = sparse.csr_array((np.ones(ends.shape[1]), ends), (top + 1, top + 1))
        _, self._parent = breadth_first_order(tree, top, directed=False)

        is_to_far = self._parent[to_part] == from_part
        self.far_end = np.zeros(len(lines), np.int64)
        """By bridge, its bus on the far side."""
        self.far_end[bridges] = np.where(is_to_far, lines.to_bus[bridges], lines.from_bus[bridges])
        self._bridge_above = np.full(top, -1)
        self._bridge_above[self._part[self.far_end[bridges]]] = bridges

    def holding(self, buses: Ints) -> sparse.csr_array:
        """Lines by all buses: 1 where one of these buses is on a bridge's far side."""
        rows = [np.array([], np.int64)]
        columns = [np.array([], np.int64)]
        part = self._part[buses]
        while len(part):
            bridge = self._bridge_above[part]
            buses = buses[bridge >= 0]
            part = self._parent[part[bridge >= 0]]
            rows.append(bridge[bridge >= 0])
            columns.append(buses)
        places = (np.concatenate(rows), np.concatenate(columns))
        return sparse.csr_array((np.ones(len(places[0])), places), (len(self.far_end), len(self._part)))
