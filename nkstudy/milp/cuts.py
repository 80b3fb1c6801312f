"""What any secure plan must build around a set of buses, whatever the voltage law does.

In each breach, the set's own supply and the ratings of the lines into it must add up to its demand less the
limit. Items come whole, so the shortfall is rounded up. Every cut is valid, whichever sets are chosen.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from nkstudy.network.expansion import Breach, Expansion
from nkstudy.network.network import Bools, Floats
from nkstudy.operation.state import State
from nkstudy.operation.tolerances import TIE, tolerated
from nkstudy.search.pockets import short_pockets

MOST_SETS = 1500
MOST_ENTRIES = 4e6
"""Of a dense table."""
MOST_STEPS = 12


def valid_cuts(expansion: Expansion, breaches: Sequence[Breach]) -> Floats:
    """Rows over the items, each of which a secure plan brings to at least 1."""
    shortfalls = _Shortfalls(expansion, breaches)
    sets = shortfalls.sets()
    missing = shortfalls.of(sets)
    places, states = np.nonzero(missing > 0)
    # A breach that has no effect on a set repeats the cut of another.
    touched = shortfalls.rows_of(sets)
    marks = (touched * np.random.default_rng(0).random(touched.shape[1])) @ shortfalls.capacity.T
    first = np.unique([places, missing[places, states], marks[places, states]], axis=1, return_index=True)[1]
    first = first[: int(MOST_ENTRIES / max(touched.shape[1], len(expansion.items)))]
    places, states = places[first], states[first]
    gains = ((touched[places] * shortfalls.capacity[states]) @ expansion.effects).clip(0)
    cuts = np.vstack(_rounded(gains, missing[places, states])).clip(max=1)
    # Copies are built in order, so none need give more than those before it leave to give.
    total = cuts.copy()
    for earlier, later in expansion.following.items():
        cuts[:, later] = np.minimum(cuts[:, later], (1 - total[:, earlier]).clip(0))
        total[:, later] = total[:, earlier] + cuts[:, later]
    cuts = np.ceil(cuts * 1e6) / 1e6
    return cuts[
        np.sort(np.unique(cuts @ np.random.default_rng(0).random(cuts.shape[1]), return_index=True)[1])
    ]


def _rounded(gains: Floats, missing: Floats) -> list[Floats]:
    """`gains @ built >= missing` as it is, and by mixed-integer rounding in units of some of its gains."""
    gains, missing = np.minimum(gains, missing[:, None]), missing[:, None]
    cuts = [gains / missing]
    least = np.where(gains > 0, gains, missing).min(axis=1, initial=np.inf, keepdims=True)
    greatest = np.where(gains < missing, gains, least).max(axis=1, initial=0, keepdims=True)
    middle = np.where(gains < greatest, gains, least).max(axis=1, initial=0, keepdims=True)
    for unit in (least, middle, greatest, least / 2):
        unit = np.clip(unit, missing / 100, missing)
        needed, size = np.ceil(missing / unit), gains / unit
        rest = np.maximum(missing / unit - needed + 1, 1e-9)
        cuts.append((np.floor(size) + np.minimum(size % 1 / rest, 1)) / needed)
    return cuts


class _Shortfalls:
    def __init__(self, expansion: Expansion, breaches: Sequence[Breach]) -> None:
        whole, self._today = expansion.whole, expansion.built(())
        self._network, self._breaches = whole.network, breaches
        lines = whole.network.lines
        size = np.concatenate([np.maximum(lines.rating, lines.reverse_rating), whole.capacity])
        self.capacity = np.array([~np.concatenate(whole.masks(breach.outage)) for breach in breaches])
        """Breaches by rows. Nothing can bring in more than the whole demand."""
        self.capacity = self.capacity * np.minimum(size, whole.upper.sum())
        self._capacity_today = self.capacity * expansion.is_today
        self._deficit = np.array([self._counted(breach) - whole.injection for breach in breaches])
        self._limit = np.array([tolerated(breach.limit) + TIE for breach in breaches])

    def _counted(self, breach: Breach) -> Floats:
        """What has supply today has it under every plan."""
        demand = State(breach.outage, 0.0, breach.off_peak).demand(self._today)
        return demand * ~self._today.isolated(breach.outage) if self._today.ignores_isolated else demand

    def rows_of(self, sets: Bools) -> Bools:
        """For each set, the lines into it and the units in it."""
        lines = self._network.lines
        return np.hstack([sets[:, lines.from_bus] ^ sets[:, lines.to_bus], sets[:, self._network.units.bus]])

    def of(self, sets: Bools) -> Floats:
        """Sets by breaches: the MW that are missing today."""
        return sets @ self._deficit.T - self.rows_of(sets) @ self._capacity_today.T - self._limit

    def sets(self) -> Bools:
        """The pockets that some breach leaves short, and those that stay so as buses join or leave."""
        network, count = self._network, len(self._network.lines)
        buses, most = len(network.buses), int(MOST_ENTRIES / self.capacity.shape[1])
        found = [
            pocket
            for deficit, capacity in zip(self._deficit, self._capacity_today, strict=True)
            for share in (1.0, 0.7)
            for pocket in short_pockets(
                network,
                deficit - np.bincount(network.units.bus, capacity[count:], buses),
                share * capacity[:count],
            )
        ]
        loads = np.argsort(-self._deficit.max(axis=0), kind="stable")[: most // 2]
        frontier = np.vstack([*found, loads[:, None] == np.arange(buses)])
        ends, seen, kept = abs(network.incidence()), set[bytes](), [frontier[:0]]
        for _ in range(MOST_STEPS):
            fresh = {key: each for each in frontier if (key := each.tobytes()) not in seen}
            seen |= fresh.keys()
            frontier = np.reshape(list(fresh.values()), (-1, buses)).astype(bool)
            room = min(MOST_SETS, most) - sum(map(len, kept))
            kept.append(frontier := frontier[self.of(frontier).max(axis=1) > 0][:room])
            if len(frontier) in (0, room):
                break
            places, flipped = np.nonzero(sparse.csr_array(self.rows_of(frontier)[:, :count]) @ ends)
            places, flipped = places[:most], flipped[:most]
            frontier = frontier[places] ^ (flipped[:, None] == np.arange(buses))
        return np.vstack(kept)
