"""What a pass keeps in order to rank outages."""

from bisect import bisect_left, insort
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import Self

import numpy as np

from nkstudy.network.problem import Outage, Problem
from nkstudy.operation.demand.worst import first_look
from nkstudy.operation.evaluator import Evaluator
from nkstudy.operation.state import BoundedState, State
from nkstudy.operation.tolerances import CLEARANCE, TIE

_COMPARED_WITH_ALL_PARTS = 5
"""Events. Where the ranking need not be exact, a larger outage is compared only with its largest parts."""


@dataclass
class Ranking:
    """The collector of the worst outages that are worse than every part of themselves.

    It goes by the worst demands found. Should an unsettled outage turn out worse, the ranking is stale, and
    must be made again.
    """

    problem: Problem
    k: int
    length: int
    intact: float
    """The worst shed known with nothing out."""
    floor: float = 0.0
    """Outages that shed no more than this are left out."""
    exact: bool = True
    states: tuple[State, ...] = ()
    """The entries, the worst first."""
    known: Mapping[Outage, BoundedState] = field(default_factory=dict)
    """What earlier rankings have settled."""
    unsettled: dict[Outage, BoundedState] = field(default_factory=dict)
    is_stale: bool = False
    worst: float = 0.0
    """The greatest shed of all the states that it was shown."""
    _sheds: dict[Outage, float] = field(default_factory=dict)
    _entries: dict[object, State] = field(default_factory=dict)
    """`states`, by what they take out."""

    @property
    def threshold(self) -> float:
        to_enter = 0.0
        if len(self.states) == self.length:
            # Ties with the last entry are looked at too, so that the order of discovery decides nothing.
            to_enter = min(self.states[-1].shed - 10 * TIE, np.finfo(float).max)
        return max(to_enter, self.intact + TIE, self.floor)

    def tolerated(self, bounded: BoundedState) -> float:
        return max(self.threshold, bounded.state.shed) + CLEARANCE

    def examine(self, evaluator: Evaluator, outage: Outage) -> float:
        if not self.problem.is_credible(outage):
            return np.inf
        state = self._look(evaluator, outage)
        self.take(evaluator, state)
        return state.shed + TIE

    def take(self, evaluator: Evaluator, state: State) -> None:
        if not self.problem.is_credible(state.outage):
            return
        self.worst = max(self.worst, state.shed)
        if state.shed <= self.threshold:
            return
        self._sheds[state.outage] = state.shed
        if not state.outage:
            self.intact = state.shed
            evaluator.context.report(state)
        elif self._is_worse_than_its_parts(evaluator, state):
            self.add([state])
            evaluator.context.report(state)

    def learn(self, bounded: BoundedState) -> None:
        outage = bounded.state.outage
        earlier = self.unsettled[outage].state.shed
        if bounded.state.shed > max(earlier, self.threshold - 2 * TIE):
            self.is_stale = True
        self.unsettled[outage] = bounded

    def merge(self, other: Self) -> None:
        self.intact = max(self.intact, other.intact)
        self.worst = max(self.worst, other.worst)
        for outage, theirs in other.unsettled.items():
            # Of two looks at one outage the ranking may rest on either, so the milder must be confirmed.
            ours = self.unsettled.get(outage, theirs)
            self.unsettled[outage] = min(theirs, ours, key=lambda bounded: bounded.state.shed)
        self.add(other.states)

    def fresh(self) -> Self:
        return replace(self, unsettled={}, _sheds={}, _entries={})

    def again(self) -> Self:
        """An empty ranking that knows the worst demands which this one has settled."""
        known = {**self.known, **self.unsettled}
        return replace(self.fresh(), states=(), known=known, is_stale=False, worst=0.0)

    def add(self, states: Iterable[State]) -> None:
        """Put the states in their places. Of two that take out the same elements, the plainer stays."""
        if not self._entries:
            self._entries = {self.problem.lost(state.outage): state for state in self.states}
        ranked = list(self.states)
        for state in states:
            lost = self.problem.lost(state.outage)
            rival = self._entries.get(lost)
            if state.shed <= self.floor or (rival and _order(rival) <= _order(state)):
                continue
            if rival:
                del ranked[bisect_left(ranked, _order(rival), key=_order)]
            insort(ranked, state, key=_order)
            self._entries[lost] = state
            if len(ranked) > self.length:
                dropped = ranked.pop()
                del self._entries[self.problem.lost(dropped.outage)]
        self.states = tuple(ranked)

    def _is_worse_than_its_parts(self, evaluator: Evaluator, state: State) -> bool:
        size = len(state.outage)
        fewest = 0 if self.exact or size <= _COMPARED_WITH_ALL_PARTS else size - 1
        rivals = parts(self.problem, state.outage, self.k, fewest)
        return not any(self._shed(evaluator, part) >= state.shed - TIE for part in rivals)

    def _look(self, evaluator: Evaluator, outage: Outage) -> State:
        """The outage's worst state as far as it is known. One that could be worse is set aside."""
        bounded = self.known.get(outage) or self.unsettled.get(outage) or first_look(evaluator, outage)
        if bounded.bound > max(self.threshold, bounded.state.shed + TIE):
            self.unsettled[outage] = bounded
        return bounded.state

    def _shed(self, evaluator: Evaluator, outage: Outage) -> float:
        if outage not in self._sheds:
            self._sheds[outage] = self._look(evaluator, outage).shed
        return self._sheds[outage]


def parts(problem: Problem, outage: Outage, k: int, fewest: int = 0) -> Iterator[Outage]:
    """The credible outages of `fewest` to k events that take out only a part of this one, largest first."""
    whole = problem.lost(outage)
    inside = problem.events_within(outage)
    for size in range(min(k, len(inside)), fewest - 1, -1):
        for part in combinations(inside, size):
            if problem.lost(part) != whole and problem.is_credible(part):
                yield part


def _order(state: State) -> tuple[float, int, Outage]:
    """The key of a state's place: by shed, and among ties the smaller outage first."""
    return -round(state.shed, 3), len(state.outage), state.outage
