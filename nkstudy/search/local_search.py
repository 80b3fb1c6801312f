"""Local search: add the most harmful event, or swap one for a worse one. It finds, and proves nothing."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property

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

FEW_EVENTS = 100
"""Up to this many, each neighbour gets an LP. Beyond, the covering kernel rules most of them out."""


def uses_kernel(problem: Problem) -> bool:
    return len(problem.events) > FEW_EVENTS


class LocalSearch:
    """Works at upper demand, and turns to the intervals only for its result."""

    def __init__(self, evaluator: Evaluator, expected: float = 0.0) -> None:
        """`expected` is roughly the shed in question, which tells the kernel how much it may spend."""
        self._evaluator, self._problem = evaluator, evaluator.problem
        self._expected = expected
        self._tried: dict[Outage, tuple[float, State | None]] = {}

    def extend(self, outage: Outage, k: int) -> State:
        """Add the most harmful event for as long as there is room and one does harm."""
        state = self._evaluator.state(outage)
        self._evaluator.context.report(state)
        while len(state.outage) < k and (worse := self._worst_addition(state.outage, state.shed)):
            state = worse
        return state

    def shrink(self, outage: Outage, k: int) -> Outage:
        """Drop the least harmful event until k remain."""
        while len(outage) > k:
            outage = max(without_one(outage), key=lambda part: round(self._evaluator.shed(part), 3))
        return outage

    def improve(self, outage: Outage, k: int) -> State:
        """A state that no added or swapped event makes worse."""
        state = self.extend(self.shrink(outage, k), k)
        while worse := next(
            filter(None, (self._worst_addition(part, state.shed) for part in without_one(state.outage))), None
        ):
            state = self.extend(worse.outage, k)
        return bad_demand(self._evaluator, state.outage)

    def _worst_addition(self, outage: Outage, above: float) -> State | None:
        if above == np.inf:
            return None
        if outage not in self._tried or self._tried[outage][0] > above:
            collector = Incumbent(State(outage, above))
            if self._sweeper:
                self._sweeper.sweep(collector, len(outage) + 1, start=outage)
            else:
                self._try_each(collector, outage)
            self._tried[outage] = (above, collector.state if collector.state.shed > above else None)
        state = self._tried[outage][1]
        return state if state and state.shed > above + TIE else None

    def _try_each(self, collector: Incumbent, outage: Outage) -> None:
        problem, operation = self._problem, self._evaluator.operation(outage)
        collector.take(self._evaluator, State(outage, operation.shed))
        # Losing what is not in use changes nothing.
        in_use = (
            problem.event_lines @ np.abs(operation.flow) + problem.event_units @ operation.dispatch > 1e-9
        )
        for chain in problem.chains:
            intact = [event for event in chain if event not in outage]
            if in_use[intact].any():
                collector.take(self._evaluator, self._evaluator.state((*outage, intact[0])))

    @cached_property
    def _sweeper(self) -> Sweeper | None:
        problem, context = self._problem, self._evaluator.context
        if uses_kernel(problem):
            at_upper = replace(problem, load_lower=problem.load_upper)
            evaluator = self._evaluator if at_upper == problem else Evaluator(at_upper, context)
            with suppress(SingularNetwork):
                return Sweeper(evaluator, make_setup(context, at_upper, self._expected, 2))
        return None


def without_one(outage: Outage) -> list[Outage]:
    return [outage[:place] + outage[place + 1 :] for place in range(len(outage))]
