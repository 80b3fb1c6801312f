"""Seeds for large networks: load pockets that few lines feed, and the largest units."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from nkstudy.network.network import Bools, Floats, Network
from nkstudy.network.problem import Outage, Problem
from nkstudy.operation.context import Context

SEEDS = 300
"""Pockets are grown from this many buses, those with the largest deficit."""
MOST_BUSES = 40
"""In a pocket that is grown."""
CUTS_KEPT = 8
"""Times k: the cuts that are kept of each size."""
LINE_PRICES = 24
"""The number of prices at which a minimum cut is taken."""
FLOW_STEPS = 1e9
"""SciPy's maximum flow takes 32-bit integers, so all capacities are scaled to sum to this."""


class _Cut(NamedTuple):
    """Events that leave the load of some buses short."""

    shortfall: float
    events: frozenset[int]
    buses: frozenset[int]

    def joined(self, other: "_Cut") -> "_Cut":
        """Both cuts at once. Their buses must be apart."""
        return _Cut(self.shortfall + other.shortfall, self.events | other.events, self.buses | other.buses)


_NO_CUT = _Cut(0.0, frozenset(), frozenset())


def largest_units(problem: Problem, k: int) -> Outage:
    """The at most k events that take out the most capacity."""
    capacity = problem.event_units @ problem.capacity
    largest = np.argsort(-capacity, kind="stable")[:k].tolist()
    return tuple(sorted(event for event in largest if capacity[event]))


def pocket_outage(context: Context, problem: Problem, k: int) -> Outage:
    """Cuts around separate pockets that together leave the most load short, by the transport model."""
    return _together(_Cuts(problem, k).best(context), k)[k]


def pocket_outages(context: Context, problem: Problem, k: int) -> tuple[list[Outage], dict[Outage, float]]:
    """The `pocket_outage` of each size up to k, and the single cuts with the load that each leaves short."""
    cuts = _Cuts(problem, k).best(context)
    return _together(cuts, k), {tuple(sorted(cut.events)): cut.shortfall for cut in cuts}


def _together(cuts: list[_Cut], k: int) -> list[Outage]:
    """For each number of events up to k, the separate cuts that leave the most load short: a knapsack."""
    best = [_NO_CUT] * (k + 1)
    for cut in cuts:
        for size in range(k, len(cut.events) - 1, -1):
            rest = best[size - len(cut.events)]
            if rest.shortfall + cut.shortfall > best[size].shortfall and rest.buses.isdisjoint(cut.buses):
                best[size] = rest.joined(cut)
    return [tuple(sorted(cut.events)) for cut in best]


class _Cuts:
    """For sets of events, the most load that they leave short in one pocket."""

    def __init__(self, problem: Problem, k: int) -> None:
        self._problem = problem
        self._k = k
        lines = problem.network.lines
        self._deficit = problem.upper - problem.supply()
        self._has_supply = (problem.supply() > 0) | problem.may_inject
        self._rating = np.minimum(np.maximum(lines.rating, lines.reverse_rating), problem.upper.sum())
        self._event_of: dict[int, int] = {}
        """The first event that takes out each line."""
        for place, event in enumerate(problem.events):
            for line in event.lines:
                self._event_of.setdefault(line, place)
        self._found: dict[frozenset[int], _Cut] = {}

    def best(self, context: Context) -> list[_Cut]:
        """The cuts with the largest shortfalls, of one event first and of k events last."""
        largest = np.argsort(-self._deficit, kind="stable")[:SEEDS]
        if self._deficit[largest[0]] <= 0:
            return []
        neighbours = self._problem.network.neighbours()
        for bus in largest.tolist():
            context.check()
            self._grow(bus, neighbours)
        for price in self._deficit.max() * np.geomspace(0.03, 5, LINE_PRICES):
            context.check()
            self._cut_at_price(price)
        worst_first = sorted(self._found.values(), key=lambda cut: -cut.shortfall)
        kept: list[_Cut] = []
        for size in range(1, self._k + 1):
            of_size = [cut for cut in worst_first if len(cut.events) == size]
            kept += of_size[: CUTS_KEPT * self._k]
        return kept

    def _record(self, pocket: Collection[int], boundary: set[int], deficit: float) -> None:
        """Note what the pocket is short of without its strongest line, its two strongest, and so on."""
        most_lost = len(boundary)
        if self._problem.ignores_isolated and not self._has_supply[list(pocket)].any():
            # Cutting off all of a pocket without supply would only isolate it.
            most_lost = max(most_lost - 1, 0)
        can_fail = boundary & self._event_of.keys()
        strongest_first = sorted(can_fail, key=lambda line: (-self._rating[line], line))
        shortfall = deficit - self._rating[list(boundary)].sum()
        events = frozenset[int]()
        for line in strongest_first[: min(self._k, most_lost)]:
            events |= {self._event_of[line]}
            shortfall += self._rating[line]
            if shortfall > self._found.get(events, _NO_CUT).shortfall:
                self._found[events] = _Cut(shortfall, events, frozenset(pocket))

    def _grow(self, bus: int, neighbours: list[list[tuple[int, int]]]) -> None:
        """Record the small pockets around this bus, taking in one neighbour at a time."""
        pocket: set[int] = set()
        boundary: set[int] = set()
        deficit = 0.0
        lines_in: dict[int, int] = {}  # for each bus next to the pocket, the number of its lines into it
        while len(pocket) < MOST_BUSES:
            pocket.add(bus)
            lines_in.pop(bus, None)
            deficit += self._deficit[bus]
            for other, line in neighbours[bus]:
                # A line joins the boundary with its first end, and leaves with its second.
                boundary ^= {line}
                if other not in pocket:
                    lines_in[other] = lines_in.get(other, 0) + 1
            self._record(pocket, boundary, deficit)
            if not lines_in:
                return
            bus = self._best_neighbour(lines_in, neighbours, price=max(deficit, 1.0) / len(boundary))

    def _best_neighbour(
        self, lines_in: dict[int, int], neighbours: list[list[tuple[int, int]]], price: float
    ) -> int:
        """The bus that brings the most deficit, less `price` for each line that it adds to the boundary."""

        def gain(bus: int) -> float:
            added_lines = len(neighbours[bus]) - 2 * lines_in[bus]
            return self._deficit[bus] - price * added_lines

        return max(lines_in, key=gain)

    def _cut_at_price(self, price: float) -> None:
        """Record the pockets of the minimum cut when no line that can fail counts for more than `price`."""
        lines = self._problem.network.lines
        can_fail = self._problem.event_lines.sum(axis=0) > 0
        capacity = np.where(can_fail, np.minimum(self._rating, price), self._rating)
        for inside in short_pockets(self._problem.network, self._deficit, capacity):
            boundary = np.flatnonzero(inside[lines.from_bus] != inside[lines.to_bus])
            self._record(np.flatnonzero(inside).tolist(), set(boundary.tolist()), self._deficit[inside].sum())


def short_pockets(network: Network, deficit: Floats, capacity: Floats) -> Iterator[Bools]:
    """The connected parts of the side of a minimum cut that lines of these capacities leave short."""
    lines = network.lines
    size = len(deficit)
    buses = np.arange(size)
    # Deficit flows from a source, over the lines in either direction, to a sink behind the spare supply.
    source = size
    sink = size + 1
    tails = np.concatenate([lines.from_bus, lines.to_bus, np.full(size, source), buses]).astype(np.int32)
    heads = np.concatenate([lines.to_bus, lines.from_bus, buses, np.full(size, sink)]).astype(np.int32)
    power = np.concatenate([capacity, capacity, deficit.clip(0), (-deficit).clip(0)])
    steps = (power * FLOW_STEPS / (power.sum() or 1.0)).astype(np.int32)
    graph = sparse.csr_array((steps, (tails, heads)), shape=(size + 2, size + 2))
    residual = graph - maximum_flow(graph, source, sink).flow
    is_short = np.isin(buses, breadth_first_order(residual > 0, source, return_predecessors=False))
    piece = network.islands(is_short[lines.from_bus] & is_short[lines.to_bus])
    return (piece == label for label in np.unique(piece[is_short]))
