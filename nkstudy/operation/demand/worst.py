"""The worst demand for one outage. The least shed is convex in demand, so the worst is at a corner."""

import heapq
import time
from collections.abc import Iterator
from functools import reduce
from itertools import count, product
from typing import NamedTuple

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
NEGATIVE_PRICE = -1e-9
"""Below this, more demand at a bus lowers the shed."""


class _Branch(NamedTuple):
    """Some of the demands, in the search for the worst. A heap gives the one with the greatest bound."""

    negated_bound: float
    arrival: int
    signs: Ints
    """By bus: the sign that its price is assumed to have, or 0."""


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
        demand = np.where(evaluator.prices() < NEGATIVE_PRICE, problem.lower, problem.upper)
        if np.array_equal(demand, best.demand(problem)):
            break
        state = evaluator.state(outage, demand)
        if state.shed <= best.shed + TIE:
            break
        best = state
    return best


def first_look(evaluator: Evaluator, outage: Outage) -> BoundedState:
    """A bad state of the outage and a bound, from a few LPs. It is infinite only if there is no dispatch."""
    problem = evaluator.problem
    state = bad_demand(evaluator, outage)
    if not len(problem.uncertain) or state.shed == np.inf:
        return BoundedState(state, state.shed)
    if len(problem.uncertain) <= FEW_BUSES:
        states = [evaluator.state(outage, demand) for demand in corners(problem.lower, problem.upper)]
        return BoundedState(reduce(_worse, states, state), max(other.shed for other in (state, *states)))
    # Lower demand only shrinks the set of dispatches, so if any corner has none, this one has none.
    evaluator.twin.context = evaluator.context
    at_lower = evaluator.twin.state(outage, problem.lower)
    widths = float((problem.upper - problem.lower).sum())
    return BoundedState(_worse(state, at_lower), at_lower.shed + widths)


def narrow(context: Context, problem: Problem, bounded: BoundedState, above: float) -> Iterator[BoundedState]:
    """Ever better knowledge of the outage, until its bound is down to its state or to `above`.

    Each branch assumes the sign of some buses' prices, and the one with the greatest bound is taken next.
    """
    state = bounded.state
    outage = state.outage
    arrivals = count()
    branches = [_Branch(-bounded.bound, next(arrivals), np.zeros(len(problem.upper), np.int64))]
    closed_bound = -np.inf

    def target() -> float:
        return max(state.shed + TIE, above)

    def waiting_bound() -> float:
        return -branches[0].negated_bound if branches else -np.inf

    def known(current_bound: float = -np.inf) -> BoundedState:
        return BoundedState(state, max(state.shed, closed_bound, current_bound, waiting_bound()))

    if bounded.bound <= target():
        return
    problem = problem.counting_all(outage)
    if not len(problem.uncertain):
        yield BoundedState(state, state.shed)
        return
    evaluator = Evaluator(problem, context)
    rule = _rule(context, problem, outage)
    while waiting_bound() > target():
        bound = waiting_bound()
        signs = heapq.heappop(branches).signs
        rule.assume(signs)
        for value in rule.bounds(target()):
            bound = min(bound, value)
            yield known(bound)
        if bound <= target():
            closed_bound = max(closed_bound, bound)
            continue
        is_low = np.where(signs, signs < 0, rule.prices() < NEGATIVE_PRICE)
        state = _worse(state, bad_demand(evaluator, outage, np.where(is_low, problem.lower, problem.upper)))
        if signs[problem.uncertain].all():
            closed_bound = max(closed_bound, state.shed + TIE)
        else:
            is_chosen = np.arange(len(signs)) == rule.branching_bus()
            for sign in (-1, 1):
                heapq.heappush(branches, _Branch(-bound, next(arrivals), np.where(is_chosen, sign, signs)))
        yield known()


def settle(
    context: Context, problem: Problem, bounded: BoundedState, above: float, enough: float
) -> BoundedState:
    """The last step of `narrow`, with each step reported on the way.

    If it drags on, it ends at a bound of `enough`, plus any rise in the shed that it has found.
    """
    started = time.monotonic()
    known = max(bounded.state.shed, above)
    for step in narrow(context, problem, bounded, above):
        bounded = step
        context.report(bounded)
        rise = max(bounded.state.shed - known, 0.0)
        if bounded.bound <= enough + rise and time.monotonic() - started > PATIENCE:
            break
    return bounded


def worst_demand(evaluator: Evaluator, outage: Outage, above: float = -np.inf) -> State | None:
    """The outage's worst state, exactly, or None if no demand makes it shed more than `above`."""
    first = first_look(evaluator, outage)
    steps = list(narrow(evaluator.context, evaluator.problem, first, above))
    last = steps[-1] if steps else first
    return last.state if last.state.shed > above else None


def _worse(state: State, other: State) -> State:
    """The state that sheds more, or the first if they tie."""
    return other if other.shed > state.shed + TIE / 2 else state


class _Widths(Evaluator):
    """Stands in for a policy where there are no PTDFs. It serves the lower demand, and sheds all above it."""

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
    """What bounds the outage's branches: a policy if there can be one."""
    try:
        return Policy(problem, context, outage)
    except SingularNetwork:
        return _Widths(problem, context, outage)
