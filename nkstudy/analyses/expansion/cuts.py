"""What any secure plan must build around a set of buses, whatever the voltage law does.

In each breach, the set's own supply and the ratings of the lines into it must add up to its demand less the
limit. Items come whole, so the shortfall is rounded up. Every cut is valid, whichever sets are chosen.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse

from nkstudy.analyses.expansion.expansion import Breach, Expansion
from nkstudy.network.network import Bools, Floats
from nkstudy.operation.tolerances import TIE, tolerated
from nkstudy.search.pockets import short_pockets

MOST_SETS = 1500
MOST_ENTRIES = 4e6
"""Of a dense table."""
MOST_STEPS = 12
NOISE = 1e-9
"""The share of a shortfall that is given up before rounding. It is far more than floating point can err."""


def valid_cuts(expansion: Expansion, breaches: Sequence[Breach]) -> Floats:
    """Rows over the items, each of which a secure plan brings to at least 1."""
    gains, missing = _Shortfalls(expansion, breaches).inequalities()
    cuts = np.vstack(rounded_cuts(gains, missing)).clip(max=1)
    # Copies are built in order, so none need give more than those before it leave to give.
    total = cuts.copy()
    for earlier, later in expansion.following.items():
        cuts[:, later] = np.minimum(cuts[:, later], (1 - total[:, earlier]).clip(0))
        total[:, later] = total[:, earlier] + cuts[:, later]
    cuts = np.ceil(cuts * 1e6) / 1e6  # Upwards, which can only weaken a cut.
    _, first_of_each = np.unique(cuts @ _fingerprints(cuts.shape[1]), return_index=True)
    return cuts[np.sort(first_of_each)]


def rounded_cuts(gains: Floats, missing: Floats) -> list[Floats]:
    """`gains @ built >= missing` as it is, and by mixed-integer rounding in multiples of some of its gains.

    Each is divided by its right-hand side.
    """
    missing = missing[:, None]
    gains = np.minimum(gains, missing)
    least = np.where(gains > 0, gains, missing).min(axis=1, initial=np.inf, keepdims=True)
    greatest = np.where(gains < missing, gains, least).max(axis=1, initial=0, keepdims=True)
    middle = np.where(gains < greatest, gains, least).max(axis=1, initial=0, keepdims=True)
    cuts = [gains / missing]
    for divisor in (least, middle, greatest, least / 2):
        divisor = np.clip(divisor, missing / 100, missing)
        # A quotient that is whole but for noise must not be rounded up to the next number.
        required = missing / divisor * (1 - NOISE)
        rounded_up = np.ceil(required)
        fraction = required - (rounded_up - 1)
        size = gains / divisor
        cuts.append((np.floor(size) + np.minimum(size % 1 / fraction, 1)) / rounded_up)
    return cuts


def _fingerprints(count: int) -> Floats:
    """Fixed random weights. Rows with the same weighted sum are taken to be equal, and one is kept."""
    return np.random.default_rng(0).random(count)


class _Shortfalls:
    """The MW that sets of buses lack in each breach. A set is a row of flags by bus."""

    def __init__(self, expansion: Expansion, breaches: Sequence[Breach]) -> None:
        whole = expansion.whole
        lines = whole.network.lines
        self._expansion = expansion
        self._network = whole.network
        self._today = expansion.built(())

        size = np.concatenate([np.maximum(lines.rating, lines.reverse_rating), whole.capacity])
        size = np.minimum(size, whole.upper.sum())  # Nothing can bring in more than the whole demand.
        is_lost = np.array([np.concatenate(whole.masks(breach.outage)) for breach in breaches])
        self._capacity = np.where(is_lost, 0.0, size)
        """Breaches by rows."""
        self._capacity_today = np.where(expansion.is_today, self._capacity, 0.0)
        self._net_demand = np.array([self._counted_demand(breach) - whole.injection for breach in breaches])
        """Breaches by buses."""
        self._limit = np.array([tolerated(breach.limit) + TIE for breach in breaches])

    def inequalities(self) -> tuple[Floats, Floats]:
        """For each set that some breach leaves short: what each item adds, and the MW that are missing."""
        sets = self._short_sets()
        missing = self._missing(sets)
        feeders = self._feeders(sets)
        short_sets, breaches = np.nonzero(missing > 0)

        # A breach that has no effect on a set repeats the cut of another.
        effect = (feeders * _fingerprints(feeders.shape[1])) @ self._capacity.T
        traits = [short_sets, missing[short_sets, breaches], effect[short_sets, breaches]]
        _, kept = np.unique(traits, axis=1, return_index=True)
        kept = kept[: int(MOST_ENTRIES / max(feeders.shape[1], len(self._expansion.items)))]
        short_sets = short_sets[kept]
        breaches = breaches[kept]

        gains = (feeders[short_sets] * self._capacity[breaches]) @ self._expansion.effects
        return gains.clip(0), missing[short_sets, breaches]

    def _counted_demand(self, breach: Breach) -> Floats:
        """The demand whose shed counts under every plan. What has supply today has it under them all."""
        demand = breach.demand(self._today)
        if self._today.ignores_isolated:
            return np.where(self._today.isolated(breach.outage), 0.0, demand)
        return demand

    def _feeders(self, sets: Bools) -> Bools:
        """Sets by rows: the lines into each set, and the units in it."""
        lines = self._network.lines
        return np.hstack([sets[:, lines.from_bus] ^ sets[:, lines.to_bus], sets[:, self._network.units.bus]])

    def _missing(self, sets: Bools) -> Floats:
        """Sets by breaches: the MW that are missing today."""
        return sets @ self._net_demand.T - self._feeders(sets) @ self._capacity_today.T - self._limit

    def _short_sets(self) -> Bools:
        """The pockets that some breach leaves short, and those that stay so as buses join or leave."""
        buses = len(self._network.buses)
        most = int(MOST_ENTRIES / self._capacity.shape[1])
        largest_loads = np.argsort(-self._net_demand.max(axis=0), kind="stable")[: most // 2]
        frontier = np.vstack([*self._pockets(), largest_loads[:, None] == np.arange(buses)])
        seen: set[bytes] = set()
        kept = [frontier[:0]]
        for _ in range(MOST_STEPS):
            unseen = {each.tobytes(): each for each in frontier if each.tobytes() not in seen}
            seen |= unseen.keys()
            frontier = np.reshape(list(unseen.values()), (-1, buses)).astype(bool)
            room = min(MOST_SETS, most) - sum(map(len, kept))
            frontier = frontier[self._missing(frontier).max(axis=1) > 0][:room]
            kept.append(frontier)
            if len(frontier) in (0, room):
                break
            frontier = self._neighbours(frontier, most)
        return np.vstack(kept)

    def _pockets(self) -> Iterator[Bools]:
        """The sets that each breach leaves short, at full ratings and at lower ones."""
        network = self._network
        line_count = len(network.lines)
        for net_demand, capacity in zip(self._net_demand, self._capacity_today, strict=True):
            generation = np.bincount(network.units.bus, capacity[line_count:], len(network.buses))
            for share in (1.0, 0.7):
                yield from short_pockets(network, net_demand - generation, share * capacity[:line_count])

    def _neighbours(self, sets: Bools, most: int) -> Bools:
        """The sets with one bus more or fewer, at either end of a line into them."""
        network = self._network
        lines_in = sparse.csr_array(self._feeders(sets)[:, : len(network.lines)])
        origin, bus = np.nonzero(lines_in @ abs(network.incidence()))
        return np.asarray(sets[origin[:most]] ^ (bus[:most, None] == np.arange(len(network.buses))))
