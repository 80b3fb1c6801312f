"""What a pass over outages keeps: the worst state, the mildest, or a ranking.

A pass is cut into blocks. Each gets a `fresh` copy of the judge, and the copies are merged. An outage whose
worst demand is not plain is set aside among the judge's doubts, so that it never holds up the pass.
"""

from bisect import bisect_left, insort
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import Protocol, Self, TypeVar

import numpy as np

from nkstudy.network.problem import Outage, Problem
from nkstudy.operation.demand.worst import first_look
from nkstudy.operation.evaluator import Evaluator
from nkstudy.operation.state import BoundedState, State
from nkstudy.operation.tolerances import CLEARANCE, TIE, tolerated


class Mergeable(Protocol):
    """What each block of a pass gets an empty copy of, and gives back filled."""

    def fresh(self) -> Self:
        """A copy for one block, which knows what is known so far."""

    def merge(self, other: Self) -> None:
        """Take in what a block's copy has found."""


class Collector(Mergeable, Protocol):
    """What a pass shows every outage to that may shed more than its threshold."""

    unsettled: dict[Outage, BoundedState]
    """The outages whose worst demand is still to be found."""

    @property
    def threshold(self) -> float:
        """An outage that sheds no more than this is of no interest."""

    def examine(self, evaluator: Evaluator, outage: Outage) -> float:
        """Solve the outage. Returns a shed up to which the outages that contain it are of no interest."""

    def take(self, evaluator: Evaluator, state: State) -> None:
        """Consider a state that is already solved."""

    def tolerated(self, bounded: BoundedState) -> float:
        """The bound at which an unsettled outage may be left."""

    def learn(self, bounded: BoundedState) -> None:
        """Take in better knowledge of an unsettled outage."""


AnyCollector = TypeVar("AnyCollector", bound=Collector)


@dataclass
class Incumbent:
    state: State
    gap: float = 0.0
    floor: float = 0.0
    """A shed that is of no interest even if `state` is milder."""
    max_shed: float = np.inf
    """While `state` meets this, no gap or tolerance may hide a state that does not."""
    unsettled: dict[Outage, BoundedState] = field(default_factory=dict)

    @property
    def threshold(self) -> float:
        return self._short_of_limit(max(self.state.shed * (1 + self.gap), self.floor)) + TIE

    @property
    def cutoff(self) -> float:
        """The threshold for proofs that cannot be as exact."""
        return self._short_of_limit(self.threshold - TIE + CLEARANCE) + TIE

    @property
    def bound(self) -> float:
        """For every outage, once a pass has ended."""
        return max([self.threshold, *(bounded.bound for bounded in self.unsettled.values())])

    def tolerated(self, bounded: BoundedState) -> float:
        return self._short_of_limit(self.threshold + 2 * CLEARANCE) + TIE

    def examine(self, evaluator: Evaluator, outage: Outage) -> float:
        bounded = first_look(evaluator, outage)
        if bounded.state.off_peak and bounded.state.shed > self.state.shed + TIE:
            # Among tied corners a warm LP picks by its history, which depends on the number of workers.
            bounded = first_look(Evaluator(evaluator.problem, evaluator.context), outage)
        self.take(evaluator, bounded.state)
        if bounded.bound > self.threshold:
            self.unsettled[outage] = bounded
        return 0.0

    def take(self, evaluator: Evaluator, state: State | None) -> None:
        if state is not None and state.shed > self.state.shed + TIE:
            self.state = state
            evaluator.context.report(state)

    def learn(self, bounded: BoundedState) -> None:
        self.unsettled[bounded.state.outage] = bounded
        if bounded.state.shed > self.state.shed + TIE:
            self.state = bounded.state

    def merge(self, other: Self) -> None:
        self.unsettled |= other.unsettled
        if other.state.shed > self.state.shed + TIE:
            self.state = other.state
        elif other.threshold > self.threshold + TIE / 100:
            self.floor = other.threshold - TIE

    def fresh(self) -> Self:
        return replace(self, unsettled={})

    def _short_of_limit(self, shed: float) -> float:
        if max(self.state.shed, self.floor) > self.max_shed + TIE:
            return shed
        return max(min(shed, self.max_shed), self.state.shed, self.floor)


@dataclass
class Breaches(Incumbent):
    """Reports the states that break the standard, until it has enough. A pass that finds none is a proof."""

    wanted: int = 1
    found: frozenset[Outage] = frozenset()

    @property
    def threshold(self) -> float:
        return self.max_shed + TIE if len(self.found) < self.wanted else np.inf

    @property
    def bound(self) -> float:
        return np.inf if self.found else super().bound

    def tolerated(self, bounded: BoundedState) -> float:
        return np.inf if self.found else self.threshold

    def examine(self, evaluator: Evaluator, outage: Outage) -> float:
        """What contains a breach tells little more, and is passed over."""
        if len(self.found) >= self.wanted or any(set(outage).issuperset(known) for known in self.found):
            return np.inf
        bounded = first_look(evaluator, outage)
        self.take(evaluator, bounded.state)
        if outage in self.found:
            return np.inf
        if bounded.bound > self.threshold:
            self.unsettled[outage] = bounded
        return 0.0

    def take(self, evaluator: Evaluator, state: State | None) -> None:
        if state and state.shed > tolerated(self.max_shed) and state.outage not in self.found:
            self.found |= {state.outage}
            evaluator.context.report(state)

    def learn(self, bounded: BoundedState) -> None:
        super().learn(bounded)
        if bounded.state.shed > tolerated(self.max_shed):
            self.found, self.state = self.found | {bounded.state.outage}, bounded.state

    def merge(self, other: Self) -> None:
        self.unsettled |= other.unsettled
        self.found |= other.found


@dataclass
class MildestIncumbent:
    state: State

    def take(self, evaluator: Evaluator, state: State) -> None:
        if state.shed < self.state.shed - TIE:
            self.state = state
            evaluator.context.report(state)

    def merge(self, other: Self) -> None:
        if other.state.shed < self.state.shed - TIE:
            self.state = other.state

    def fresh(self) -> Self:
        return replace(self)


def parts(problem: Problem, outage: Outage, k: int, least: int = 0) -> Iterator[Outage]:
    """The outages of `least` to k events that take out only some of this one's elements, largest first."""
    whole = problem.lost(outage)
    inside = problem.events_within(outage)
    for size in range(min(k, len(inside)), least - 1, -1):
        yield from (part for part in combinations(inside, size) if problem.lost(part) != whole)


@dataclass
class Ranking:
    """The worst outages that are worse than every part of themselves.

    It goes by the worst demands found. Should a doubt turn out worse, the ranking must be made again.
    """

    problem: Problem
    k: int
    length: int
    intact: float
    """The worst shed known with nothing out."""
    states: tuple[State, ...] = ()
    exact: bool = True
    """If not, a large outage is compared only with the parts that lack one event."""
    known: Mapping[Outage, BoundedState] = field(default_factory=dict)
    """What earlier rankings have settled."""
    unsettled: dict[Outage, BoundedState] = field(default_factory=dict)
    is_stale: bool = False
    worst: float = 0.0
    """Of all the states that it was shown."""
    floor: float = 0.0
    """Outages that shed no more than this are left out."""
    _seen: dict[Outage, float] = field(default_factory=dict)
    _places: dict[object, State] = field(default_factory=dict)
    """The entries, by what they take out."""

    @property
    def threshold(self) -> float:
        # Ties with the last entry are looked at too, so that the order of discovery decides nothing.
        last = self.states[-1].shed - 10 * TIE if len(self.states) == self.length else 0.0
        return max(min(last, np.finfo(float).max), self.intact + TIE, self.floor)

    def tolerated(self, bounded: BoundedState) -> float:
        return max(self.threshold, bounded.state.shed) + CLEARANCE

    def examine(self, evaluator: Evaluator, outage: Outage) -> float:
        state = self._look(evaluator, outage)
        self.take(evaluator, state)
        return state.shed + TIE

    def take(self, evaluator: Evaluator, state: State) -> None:
        self.worst = max(self.worst, state.shed)
        if state.shed <= self.threshold:
            return
        self._seen[state.outage] = state.shed
        if not state.outage:
            self.intact = state.shed
            evaluator.context.report(state)
            return
        least = 0 if self.exact or len(state.outage) <= 5 else len(state.outage) - 1
        rivals = parts(self.problem, state.outage, self.k, least)
        if not any(self._shed(evaluator, part) >= state.shed - TIE for part in rivals):
            self.add([state])
            evaluator.context.report(state)

    def learn(self, bounded: BoundedState) -> None:
        earlier = self.unsettled[bounded.state.outage].state.shed
        self.is_stale |= bounded.state.shed > max(earlier, self.threshold - 2 * TIE)
        self.unsettled[bounded.state.outage] = bounded

    def merge(self, other: Self) -> None:
        self.intact, self.worst = max(self.intact, other.intact), max(self.worst, other.worst)
        for outage, bounded in other.unsettled.items():
            # Of two looks at one outage the ranking may rest on either, so the milder must be confirmed.
            self.unsettled[outage] = min(
                bounded, self.unsettled.get(outage, bounded), key=lambda d: d.state.shed
            )
        self.add(other.states)

    def fresh(self) -> Self:
        return replace(self, unsettled={}, _seen={}, _places={})

    def again(self) -> "Ranking":
        known = {**self.known, **self.unsettled}
        return replace(self.fresh(), states=(), known=known, is_stale=False, worst=0.0)

    def add(self, states: Iterable[State]) -> None:
        if not self._places:
            self._places = {self.problem.lost(state.outage): state for state in self.states}
        entries = list(self.states)
        for state in states:
            rival = self._places.get(lost := self.problem.lost(state.outage))
            if state.shed <= self.floor or (rival and _order(rival) <= _order(state)):
                continue
            if rival:
                del entries[bisect_left(entries, _order(rival), key=_order)]
            insort(entries, state, key=_order)
            self._places[lost] = state
            if len(entries) > self.length:
                del self._places[self.problem.lost(entries.pop().outage)]
        self.states = tuple(entries)

    def _look(self, evaluator: Evaluator, outage: Outage) -> State:
        bounded = self.known.get(outage) or self.unsettled.get(outage) or first_look(evaluator, outage)
        if bounded.bound > max(self.threshold, bounded.state.shed + TIE):
            self.unsettled[outage] = bounded
        return bounded.state

    def _shed(self, evaluator: Evaluator, outage: Outage) -> float:
        if outage not in self._seen:
            self._seen[outage] = self._look(evaluator, outage).shed
        return self._seen[outage]


def _order(state: State) -> tuple[float, int, Outage]:
    return -round(state.shed, 3), len(state.outage), state.outage
