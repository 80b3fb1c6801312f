"""The worst demand for one outage. The least shed is convex in demand, so the worst is at a corner."""

import heapq
import time
from collections.abc import Iterator
from functools import reduce
from itertools import count, product

import numpy as np

from nkstudy.network.network import Floats, Ints
from nkstudy.network.problem import Outage, Problem
from nkstudy.operation.context import Context
from nkstudy.operation.demand.policy import Policy
from nkstudy.operation.evaluator import Evaluator
from nkstudy.operation.factors import SingularNetwork
from nkstudy.operation.state import BoundedState, State
from nkstudy.operation.tolerances import TIE

FEW_BUSES = 5
"""Up to this many intervals, trying every corner is quicker than bounding them."""
PATIENCE = 2.0
"""Seconds spent on the last thousandths of a MW."""


def corners(lower: Floats, upper: Floats) -> Iterator[Floats]:
    """Every corner of the box, the upper one first."""
    buses = np.flatnonzero(upper > lower)
    for values in product(*zip(upper[buses], lower[buses], strict=True)):
        demand = upper.copy()
        demand[buses] = values
        yield demand


def bad_demand(evaluator: Evaluator, outage: Outage, start: Floats | None = None) -> State:
    """A local worst: lower the demand wherever its price is negative, for as long as that adds shed."""
    problem = evaluator.problem
    best = evaluator.state(outage, start)
    while len(problem.uncertain) and 0 < best.shed < np.inf:
        demand = np.where(evaluator.prices() < -1e-9, problem.lower, problem.upper)
        if np.array_equal(demand, best.demand(problem)):
            break
        state = evaluator.state(outage, demand)
        if state.shed <= best.shed + TIE:
            break
        best = state
    return best


def first_look(evaluator: Evaluator, outage: Outage) -> BoundedState:
    """What a few LPs tell. The bound is infinite only if the state has no dispatch."""
    problem, state = evaluator.problem, bad_demand(evaluator, outage)
    if not len(problem.uncertain) or state.shed == np.inf:
        return BoundedState(state, state.shed)
    if len(problem.uncertain) <= FEW_BUSES:
        states = [evaluator.state(outage, demand) for demand in corners(problem.lower, problem.upper)]
        return BoundedState(reduce(_worse, states, state), max(other.shed for other in (state, *states)))
    # Lower demand only shrinks the set of dispatches, so if any corner has none, this one has none.
    evaluator.twin.context = evaluator.context
    at_lower = evaluator.twin.state(outage, problem.lower)
    return BoundedState(_worse(state, at_lower), at_lower.shed + float((problem.upper - problem.lower).sum()))


def narrow(context: Context, problem: Problem, bounded: BoundedState, above: float) -> Iterator[BoundedState]:
    """Ever better knowledge of the outage, until its bound is down to its state or to `above`.

    Each branch assumes the sign of some buses' prices, and the one with the greatest bound is taken next.
    """
    state, outage, arrivals = bounded.state, bounded.state.outage, count()
    branches = [(-bounded.bound, next(arrivals), np.zeros(len(problem.upper), np.int64))]
    closed = -np.inf

    def target() -> float:
        return max(state.shed + TIE, above)

    def known(*bounds: float) -> BoundedState:
        return BoundedState(state, max(state.shed, closed, *bounds, *(-branch[0] for branch in branches[:1])))

    if bounded.bound <= target():
        return
    problem = problem.counting_all(outage)
    if not len(problem.uncertain):
        yield BoundedState(state, state.shed)
        return
    evaluator, rule = Evaluator(problem, context), _rule(context, problem, outage)
    while branches and -branches[0][0] > target():
        least, _, signs = heapq.heappop(branches)
        bound = -least
        rule.assume(signs)
        for value in rule.bounds(target()):
            yield known(bound := min(bound, value))
        if bound <= target():
            closed = max(closed, bound)
            continue
        is_low = np.where(signs, signs < 0, rule.prices() < -1e-9)
        state = _worse(state, bad_demand(evaluator, outage, np.where(is_low, problem.lower, problem.upper)))
        if signs[problem.uncertain].all():
            closed = max(closed, state.shed + TIE)
        else:
            is_chosen = np.arange(len(signs)) == rule.branching_bus()
            for sign in (-1, 1):
                heapq.heappush(branches, (-bound, next(arrivals), np.where(is_chosen, sign, signs)))
        yield known()


def settle(
    context: Context, problem: Problem, bounded: BoundedState, above: float, enough: float
) -> BoundedState:
    """`narrow`, reporting each step. If it drags on, `enough` plus any rise in the shed will do."""
    started, known = time.monotonic(), max(bounded.state.shed, above)
    for step in narrow(context, problem, bounded, above):
        context.report(bounded := step)
        rise = max(bounded.state.shed - known, 0.0)
        if bounded.bound <= enough + rise and time.monotonic() - started > PATIENCE:
            break
    return bounded


def worst_demand(evaluator: Evaluator, outage: Outage, above: float = -np.inf) -> State | None:
    """The outage's worst state, exactly, or None if no demand makes it shed more than `above`."""
    first = first_look(evaluator, outage)
    *_, last = first, *narrow(evaluator.context, evaluator.problem, first, above)
    return last.state if last.state.shed > above else None


def _worse(state: State, other: State) -> State:
    return other if other.shed > state.shed + TIE / 2 else state


class _Widths(Evaluator):
    """Stands in for a policy where flows do not follow from injections: it serves only the lower demand."""

    def __init__(self, problem: Problem, context: Context, outage: Outage) -> None:
        super().__init__(problem, context)
        self._outage = outage

    def assume(self, signs: Ints) -> None:
        self._least = np.where(signs > 0, self.problem.upper, self.problem.lower)
        self._width = np.where(signs, 0.0, self.problem.upper - self.problem.lower)

    def bounds(self, target: float) -> Iterator[float]:
        yield self.shed(self._outage, self._least) + float(self._width.sum())

    def branching_bus(self) -> int:
        return int(self._width.argmax())


def _rule(context: Context, problem: Problem, outage: Outage) -> Policy | _Widths:
    try:
        return Policy(problem, context, outage)
    except SingularNetwork:
        return _Widths(problem, context, outage)
