"""Seeds for large networks: load pockets that few lines feed, and the largest units."""

from collections.abc import Collection, Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from nkstudy.network.network import Bools, Floats, Network
from nkstudy.network.problem import Outage, Problem
from nkstudy.operation.context import Context

SEEDS = 300
MOST_BUSES = 40
CUTS_KEPT = 8
"""For each number of lines, times k."""
LINE_PRICES = 24


def largest_units(problem: Problem, k: int) -> Outage:
    capacity = problem.event_units @ problem.capacity
    return tuple(
        sorted(event for event in np.argsort(-capacity, kind="stable")[:k].tolist() if capacity[event])
    )


def pocket_outage(context: Context, problem: Problem, k: int) -> Outage:
    """Cuts around separate pockets that together leave the most load short, by the transport model."""
    best: list[tuple[float, frozenset[int], frozenset[int]]] = [(0.0, frozenset(), frozenset())] * (k + 1)
    for short, cut, buses in _Cuts(problem, k).best(context):
        for size in range(k, len(cut) - 1, -1):
            total, events, taken = best[size - len(cut)]
            if total + short > best[size][0] and taken.isdisjoint(buses):
                best[size] = (total + short, events | cut, taken | buses)
    return tuple(sorted(best[k][1]))


class _Cuts:
    """For sets of events, the most load that they leave short in one pocket."""

    def __init__(self, problem: Problem, k: int) -> None:
        self._problem, self._k = problem, k
        lines = problem.network.lines
        self._deficit = problem.upper - problem.supply()
        self._has_supply = (problem.supply() > 0) | problem.may_inject
        self._rating = np.minimum(np.maximum(lines.rating, lines.reverse_rating), problem.upper.sum())
        self._event_of = {
            line: place for place, event in reversed(list(enumerate(problem.events))) for line in event.lines
        }
        self._found: dict[frozenset[int], tuple[float, frozenset[int]]] = {}

    def best(self, context: Context) -> list[tuple[float, frozenset[int], frozenset[int]]]:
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
        ranked = sorted(
            ((short, cut, buses) for cut, (short, buses) in self._found.items()), key=lambda cut: -cut[0]
        )
        by_size = ([entry for entry in ranked if len(entry[1]) == size] for size in range(1, self._k + 1))
        return [entry for entries in by_size for entry in entries[: CUTS_KEPT * self._k]]

    def _record(self, pocket: Collection[int], boundary: set[int], deficit: float) -> None:
        short, cut = deficit - self._rating[list(boundary)].sum(), frozenset[int]()
        # Cutting off all of a pocket without supply would only isolate it.
        must_feed = self._problem.ignores_isolated and not self._has_supply[list(pocket)].any()
        by_rating = sorted(boundary & self._event_of.keys(), key=lambda line: (-self._rating[line], line))
        for line in by_rating[: min(self._k, max(len(boundary) - must_feed, 0))]:
            cut, short = cut | {self._event_of[line]}, short + self._rating[line]
            if short > self._found.get(cut, (0.0,))[0]:
                self._found[cut] = (short, frozenset(pocket))

    def _grow(self, bus: int, neighbours: list[list[tuple[int, int]]]) -> None:
        """Small pockets: take in the bus that brings most load for the lines that it adds to the boundary."""
        pocket, boundary, deficit = set[int](), set[int](), 0.0
        lines_in: dict[int, int] = {}
        while len(pocket) < MOST_BUSES:
            pocket.add(bus)
            lines_in.pop(bus, None)
            deficit += self._deficit[bus]
            for other, line in neighbours[bus]:
                boundary ^= {line}
                if other not in pocket:
                    lines_in[other] = lines_in.get(other, 0) + 1
            self._record(pocket, boundary, deficit)
            if not lines_in:
                return
            price = max(deficit, 1.0) / len(boundary)
            bus = max(
                lines_in,
                key=lambda bus: self._deficit[bus] - price * (len(neighbours[bus]) - 2 * lines_in[bus]),
            )

    def _cut_at_price(self, price: float) -> None:
        """Pockets of any size: the minimum cut when no line that can fail counts for more than `price`."""
        lines, can_fail = self._problem.network.lines, self._problem.event_lines.sum(axis=0)
        capacity = np.where(can_fail, np.minimum(self._rating, price), self._rating)
        for inside in short_pockets(self._problem.network, self._deficit, capacity):
            boundary = np.flatnonzero(inside[lines.from_bus] != inside[lines.to_bus])
            self._record(np.flatnonzero(inside).tolist(), set(boundary.tolist()), self._deficit[inside].sum())


def short_pockets(network: Network, deficit: Floats, capacity: Floats) -> Iterator[Bools]:
    """The connected parts of the side of a minimum cut that lines of these capacities leave short."""
    size = len(deficit)
    lines, buses, source, sink = network.lines, np.arange(size), size, size + 1
    tails = np.concatenate([lines.from_bus, lines.to_bus, np.full(size, source), buses])
    heads = np.concatenate([lines.to_bus, lines.from_bus, buses, np.full(size, sink)])
    power = np.concatenate([capacity, capacity, deficit.clip(0), (-deficit).clip(0)])
    whole = (power * 1e9 / (power.sum() or 1.0)).astype(np.int32)  # SciPy's maximum flow takes integers
    graph = sparse.csr_array((whole, (tails.astype(np.int32), heads.astype(np.int32))), shape=(size + 2,) * 2)
    spare = graph - maximum_flow(graph, source, sink).flow
    is_short = np.isin(buses, breadth_first_order(spare > 0, source, return_predecessors=False))
    piece = network.islands(is_short[lines.from_bus] & is_short[lines.to_bus])
    return (piece == label for label in np.unique(piece[is_short]))
