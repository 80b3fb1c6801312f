"""Which states are summed, and how the others are drawn.

States fall into cells by how many events of lines they have, and how many of units alone. The likeliest small
cells are summed state by state. The others are drawn by the square root of their probability, so that states
with several lines out are seen far more often than they occur, and each draw has the weight that undoes this.
"""

from collections.abc import Iterator
from itertools import combinations, product

import numpy as np
from scipy.optimize import brentq
from scipy.special import comb, expit, logit

from nkstudy.analyses.adequacy.year import Year
from nkstudy.network.network import Floats, Ints
from nkstudy.network.problem import Outage


class _Kind:
    """Events of one kind, each of which may or may not be out."""

    def __init__(self, events: Ints, unavailability: Floats) -> None:
        self.events = events
        self._chances = unavailability[events]
        mean = self._chances.sum()
        most = int(mean + 12 * np.sqrt(mean) + 30)  # More are never out.
        self.chance_of_count = np.ones(1)
        for chance in self._chances.tolist():
            self.chance_of_count = np.convolve(self.chance_of_count, [1 - chance, chance])[: most + 1]
        self._tilted: dict[int, Floats] = {}

    def draw(self, count: int, random: np.random.Generator) -> list[int]:
        """So many events, as likely as they are to be the ones out if so many are."""
        if count in (0, len(self.events)):
            return list(self.events[:count].tolist())
        chances = self._tilted_towards(count)
        while True:
            is_out = random.random(len(chances)) < chances
            if np.count_nonzero(is_out) == count:
                return list(self.events[is_out].tolist())

    def _tilted_towards(self, count: int) -> Floats:
        """Chances under which so many are out on average.

        One factor on the odds of all events leaves the chances among the sets of one size as they are.
        """
        if count not in self._tilted:
            log_odds = logit(self._chances)
            tilt = brentq(lambda tilt: expit(log_odds + tilt).sum() - count, -800, 800)
            self._tilted[count] = expit(log_odds + tilt)
        return self._tilted[count]


class States:
    """All states of a year's events. At most `most_summed` of them are summed."""

    def __init__(self, year: Year, most_summed: int) -> None:
        self._unavailability = year.unavailability
        problem = year.problem
        self.certain: Outage = tuple(np.flatnonzero(self._unavailability == 1).tolist())
        """The events that are always out."""
        self.is_uncertain = problem.can_strike & (self._unavailability > 0) & (self._unavailability < 1)
        has_lines = problem.event_lines.sum(axis=1) > 0
        self._kinds = [
            _Kind(np.flatnonzero(self.is_uncertain & has_lines), self._unavailability),
            _Kind(np.flatnonzero(self.is_uncertain & ~has_lines), self._unavailability),
        ]

        chance = np.outer(*(kind.chance_of_count for kind in self._kinds))
        self._counts = np.argwhere(chance > 0)
        """By cell: how many events of each kind are out."""
        self._chance = chance[chance > 0]
        with np.errstate(over="ignore"):
            size = comb([len(kind.events) for kind in self._kinds], self._counts).prod(axis=1)
            likeliest_first = np.argsort(-self._chance / size, kind="stable")
            self._summed = likeliest_first[np.cumsum(size[likeliest_first]) <= most_summed]
        self._drawn = likeliest_first[len(self._summed) :]
        root = np.sqrt(self._chance[self._drawn])
        self._share = root / root.sum() if len(root) else root
        self._weight = self._chance[self._drawn] / self._share

    @property
    def greatest_weight(self) -> float:
        """Of any draw. It is 0 if every state is summed."""
        return float(self._weight.max(initial=0))

    def summed(self) -> Iterator[tuple[Outage, float]]:
        """Each state that is summed, with its probability."""
        nothing_out = np.prod(1 - self._unavailability[self.is_uncertain])
        for counts in self._counts[self._summed].tolist():
            sets = [
                combinations(kind.events.tolist(), count)
                for kind, count in zip(self._kinds, counts, strict=True)
            ]
            for of_lines, of_units in product(*sets):
                chances = self._unavailability[[*of_lines, *of_units]]
                yield (
                    self._state([*of_lines, *of_units]),
                    float(nothing_out * np.prod(chances / (1 - chances))),
                )

    def draw(self, count: int, random: np.random.Generator) -> Iterator[tuple[Outage, float]]:
        """So many of the other states, each with its weight."""
        for place in random.choice(len(self._drawn), count, p=self._share).tolist():
            counts = self._counts[self._drawn[place]].tolist()
            events = [
                event
                for kind, out in zip(self._kinds, counts, strict=True)
                for event in kind.draw(out, random)
            ]
            yield self._state(events), float(self._weight[place])

    def _state(self, events: list[int]) -> Outage:
        return tuple(sorted([*self.certain, *events]))
