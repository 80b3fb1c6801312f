"""Local search: add the most harmful event, or swap one for a worse one. It finds, and proves nothing."""

from dataclasses import replace
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np

from nkstudy.network.problem import Outage, Problem
from nkstudy.operation.demand.worst import bad_demand
from nkstudy.operation.evaluator import Evaluator
from nkstudy.operation.factors import SingularNetwork
from nkstudy.operation.state import State
from nkstudy.operation.tolerances import TIE
from nkstudy.passes.collectors import Incumbent
from nkstudy.passes.covering.pass_setup import make_setup
from nkstudy.passes.covering.sweep import Sweeper
from nkstudy.search.pairs import InteractingPairs

FEW_EVENTS = 100
"""Up to this many, each neighbour gets an LP. Beyond, the covering kernel rules most of them out."""


def uses_kernel(problem: Problem) -> bool:
    """Whether the local search needs the covering kernel on this problem."""
    return len(problem.events) > FEW_EVENTS


class _Addition(NamedTuple):
    """What came of adding each event to an outage."""

    above: float
    """Only states that shed more than this were looked for."""
    worst: State | None


class LocalSearch:
    """A search among neighbouring outages at upper demand. Only `improve` ends by varying the demand."""

    def __init__(self, evaluator: Evaluator, expected: float = 0.0) -> None:
        """`expected` is roughly the shed in question, which tells the kernel how much it may spend."""
        self._evaluator = evaluator
        self._problem = evaluator.problem
        self._expected = expected
        self._tried: dict[Outage, _Addition] = {}
        self._paired: set[Outage] = set()
        """The parts to which every pair has been added."""

    def extend(self, outage: Outage, k: int) -> State:
        """Add the most harmful event for as long as there is room and one does harm."""
        state = self._evaluator.state(outage)
        self._evaluator.context.report(state)
        while len(state.outage) < k:
            worse = self._worst_addition(state.outage, state.shed)
            if worse is None:
                break
            state = worse
        return state

    def shrink(self, outage: Outage, k: int) -> Outage:
        """Drop the least harmful event until at most k remain, and they are credible."""
        while len(outage) > k or not self._problem.is_credible(outage):
            outage = max(without_one(outage), key=lambda part: round(self._evaluator.shed(part), 3))
        return outage

    def improve(self, outage: Outage, k: int) -> State:
        """A state that no added or swapped event makes worse."""
        state = self.extend(self.shrink(outage, k), k)
        while worse := self._worse_by_swap(state):
            state = self.extend(worse.outage, k)
        return bad_demand(self._evaluator, state.outage)

    def worse_by_two(self, state: State, k: int, most: int) -> State | None:
        """The first worse state that comes of choosing two of the k events anew, or None.

        The kernel goes through all pairs, for the `most` parts of the outage that shed most without them.
        """
        if not self._sweeper or k < 2 or state.shed == np.inf:
            return None
        parts = list(combinations(state.outage, min(k - 2, len(state.outage))))
        if len(parts) > most:
            adds = {
                event: state.shed - self._evaluator.shed(part)
                for event, part in zip(state.outage, without_one(state.outage), strict=True)
            }
            parts.sort(key=lambda part: -round(sum(adds[event] for event in part), 3))
        for part in parts[:most]:
            if part not in self._paired:
                self._paired.add(part)
                incumbent = Incumbent(state)
                self._sweeper.sweep(incumbent, len(part) + 2, start=part)
                if incumbent.state.shed > state.shed:
                    return incumbent.state
        return None

    def bad_pairs(self, above: float) -> list[Outage]:
        """The worst pair met in a pass through all, and the worst above this shed whose events interact."""
        collector = InteractingPairs(State((), 0.0), floor=above)
        if self._sweeper:
            self._sweeper.sweep(collector, 2)
        return list(dict.fromkeys([collector.state.outage, *collector.worst_first]))

    def _worse_by_swap(self, state: State) -> State | None:
        """The first worse state that comes of replacing one event, or None."""
        for part in without_one(state.outage):
            if worse := self._worst_addition(part, state.shed):
                return worse
        return None

    def _worst_addition(self, outage: Outage, above: float) -> State | None:
        """The worst state with one event more, or None unless it sheds more than `above`."""
        if above == np.inf:
            return None
        if outage not in self._tried or self._tried[outage].above > above:
            self._tried[outage] = self._try_additions(outage, above)
        state = self._tried[outage].worst
        return state if state and state.shed > above + TIE else None

    def _try_additions(self, outage: Outage, above: float) -> _Addition:
        incumbent = Incumbent(State(outage, above))
        if self._sweeper:
            self._sweeper.sweep(incumbent, len(outage) + 1, start=outage)
        else:
            self._solve_each_addition(incumbent, outage)
        return _Addition(above, incumbent.state if incumbent.state.shed > above else None)

    def _solve_each_addition(self, incumbent: Incumbent, outage: Outage) -> None:
        """Offer the incumbent this outage, and this outage with the next event of each chain."""
        problem = self._problem
        operation = self._evaluator.operation(outage)
        incumbent.take(self._evaluator, State(outage, operation.shed))
        # Losing what is not in use changes nothing.
        power = problem.event_lines @ np.abs(operation.flow) + problem.event_units @ operation.dispatch
        in_use = power > 1e-9
        for chain in problem.chains:
            intact = [event for event in chain if event not in outage]
            if in_use[intact].any():
                incumbent.take(self._evaluator, self._evaluator.state((*outage, intact[0])))

    @cached_property
    def _sweeper(self) -> Sweeper | None:
        """The covering pass at upper demand, or None if events are few or the network has no PTDF."""
        if not uses_kernel(self._problem):
            return None
        context = self._evaluator.context
        at_upper = replace(self._problem, load_lower=self._problem.load_upper)
        evaluator = self._evaluator if at_upper == self._problem else Evaluator(at_upper, context)
        try:
            return Sweeper(evaluator, make_setup(context, at_upper, self._expected, 2))
        except SingularNetwork:
            return None


def without_one(outage: Outage) -> list[Outage]:
    """The outage without each of its events in turn."""
    return [outage[:place] + outage[place + 1 :] for place in range(len(outage))]
