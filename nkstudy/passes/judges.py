"""What a pass over outages keeps: the worst state, the mildest, or a ranking.

A pass is cut into blocks. Each gets a `fresh` copy of the judge, and the copies are merged.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import Self, TypeVar

import numpy as np

from nkstudy.network.problem import Outage, Problem
from nkstudy.operation.demand.worst import worst_demand
from nkstudy.operation.evaluator import Evaluator
from nkstudy.operation.state import TIE, State


@dataclass
class Worst:
    state: State
    gap: float = 0.0
    floor: float = 0.0
    """A shed that is of no interest even if `state` is milder."""

    @property
    def threshold(self) -> float:
        return max(self.state.shed * (1 + self.gap), self.floor) + TIE

    def examine(self, evaluator: Evaluator, outage: Outage) -> float:
        state = worst_demand(evaluator, outage, self.threshold)
        if state and state.off_peak:
            # Among tied corners a warm LP picks by its history, which depends on the number of workers.
            state = worst_demand(Evaluator(evaluator.problem, evaluator.context), outage)
        self.take(evaluator, state)
        return 0.0

    def take(self, evaluator: Evaluator, state: State | None) -> None:
        if state is not None and state.shed > self.state.shed + TIE:
            self.state = state
            evaluator.context.report(state)

    def merge(self, other: Self) -> None:
        if other.state.shed > self.state.shed + TIE:
            self.state = other.state

    def fresh(self) -> Self:
        return replace(self)


@dataclass
class Mildest:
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
    """The worst outages that are worse than every part of themselves."""

    problem: Problem
    k: int
    length: int
    intact: float
    """The worst shed known with nothing out."""
    states: tuple[State, ...] = ()
    exact: bool = True
    """If not, a large outage is compared only with the parts that lack one event."""
    _seen: dict[Outage, float] = field(default_factory=dict)

    @property
    def threshold(self) -> float:
        # Ties with the last entry are looked at too, so that the order of discovery decides nothing.
        last = self.states[-1].shed - 10 * TIE if len(self.states) == self.length else 0.0
        return max(min(last, np.finfo(float).max), self.intact + TIE)

    def examine(self, evaluator: Evaluator, outage: Outage) -> float:
        state = worst_demand(evaluator, outage, self.threshold)
        self.take(evaluator, state)
        return 0.0 if state is None else state.shed + TIE

    def take(self, evaluator: Evaluator, state: State | None) -> None:
        if state is None or state.shed <= self.threshold:
            return
        self._seen[state.outage] = state.shed
        if not state.outage:
            self.intact = state.shed
            evaluator.context.report(state)
            return
        least = 0 if self.exact or len(state.outage) <= 5 else len(state.outage) - 1
        rivals = parts(self.problem, state.outage, self.k, least)
        if not any(self._reaches(evaluator, part, state.shed - TIE) for part in rivals):
            self.add([state])
            evaluator.context.report(state)

    def merge(self, other: Self) -> None:
        self.intact = max(self.intact, other.intact)
        self.add(other.states)

    def fresh(self) -> Self:
        return replace(self, _seen={})

    def add(self, states: Iterable[State]) -> None:
        distinct: dict[object, State] = {}
        for state in sorted(
            (*self.states, *states), key=lambda s: (-round(s.shed, 3), len(s.outage), s.outage)
        ):
            distinct.setdefault(self.problem.lost(state.outage), state)
        self.states = tuple(distinct.values())[: self.length]

    def _reaches(self, evaluator: Evaluator, part: Outage, shed: float) -> bool:
        if part not in self._seen:
            state = worst_demand(evaluator, part, self.threshold - 2 * TIE)
            self._seen[part] = -np.inf if state is None else state.shed
        return self._seen[part] >= shed


Judge = TypeVar("Judge", Worst, Ranking)
