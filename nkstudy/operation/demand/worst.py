"""The worst demand for one outage. The least shed is convex in demand, so the worst is at a corner."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import product

import numpy as np

from nkstudy.network.network import Floats
from nkstudy.network.problem import Outage
from nkstudy.operation.demand.affine import AffineBounds
from nkstudy.operation.demand.controls import Controls
from nkstudy.operation.demand.pairing import Pairing
from nkstudy.operation.evaluator import Evaluator
from nkstudy.operation.factors import SingularNetwork
from nkstudy.operation.state import TIE, State

FEW_BUSES = 5
"""Up to this many intervals, trying every corner is quicker than bounding them."""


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


def worst_demand(evaluator: Evaluator, outage: Outage, above: float = -np.inf) -> State | None:
    """The outage's worst state, exactly, or None if no demand makes it shed more than `above`."""
    problem = evaluator.problem
    worst: State | None = None

    def consider(state: State) -> None:
        nonlocal worst, above
        if state.shed > above:
            worst, above = state, state.shed + TIE
            evaluator.context.report(state)

    consider(bad_demand(evaluator, outage))
    boxes = [(problem.lower, problem.upper)] if len(problem.uncertain) else []
    controls: Controls | None = None
    while boxes and above < np.inf:
        lower, upper = boxes.pop()
        at_lower = evaluator.state(outage, lower)
        if at_lower.shed + (upper - lower).sum() <= above:
            continue
        if np.count_nonzero(upper > lower) <= FEW_BUSES:
            for demand in corners(lower, upper):
                consider(evaluator.state(outage, demand))
            continue
        consider(bad_demand(evaluator, outage, upper))
        # Lower demand only shrinks the set of dispatches, so if any corner has none, this one has none.
        consider(at_lower)
        if above == np.inf:
            break
        bus = int((upper - lower).argmax())
        with suppress(SingularNetwork):
            controls = controls or Controls(problem, outage)
            if Pairing(controls, lower, upper).reaches(above, evaluator.context):
                continue
            bound = AffineBounds(controls, evaluator.context).bound(
                lower, upper, evaluator.operation(outage, upper), above
            )
            if bound.shed <= above:
                continue
            bus = bound.culprit
        raised, lowered = lower.copy(), upper.copy()
        raised[bus], lowered[bus] = upper[bus], lower[bus]
        boxes += [(raised, upper), (lower, lowered)]
    return worst
