"""The plainest state that sheds as much as a given one."""

from collections.abc import Iterator

import numpy as np

from nkstudy.network.problem import Outage, Problem
from nkstudy.operation.context import Context
from nkstudy.operation.evaluator import Evaluator
from nkstudy.operation.state import State
from nkstudy.operation.tolerances import TIE


def trim(context: Context, problem: Problem, state: State, best_of: int | None = None) -> State:
    """Put demand back to its peak and events back in service, wherever that makes no difference.

    For a best state, `best_of` is its k: no fewer events may remain.
    """
    if not state.outage and not state.off_peak:
        return state
    evaluator = Evaluator(problem, context)
    target = state.shed
    best = best_of is not None
    while True:
        state = raise_demand(evaluator, state, target, best)
        for outage in filter(problem.is_credible, _smaller(problem, state.outage, best_of or 0)):
            plainer = evaluator.state(outage, state.demand(problem))
            if _is_as_good(plainer, target, best):
                state = plainer
                break
        else:
            return state


def raise_demand(evaluator: Evaluator, state: State, target: float, best: bool) -> State:
    """The state with each demand back at its peak where the shed then stays as good as `target`."""
    problem = evaluator.problem
    buses = [bus for bus, _ in state.off_peak]
    if buses and not best and evaluator.shed(state.outage, state.demand(problem)) < np.inf:
        # Where more demand plainly relieves the shed, trying it would cost an LP for nothing.
        relief = -evaluator.prices() * (problem.upper - state.demand(problem))
        buses = [bus for bus in buses if relief[bus] < 10 * TIE]
    one_at_a_time = [[bus] for bus in buses]
    for raised in [buses, *one_at_a_time]:
        demand = state.demand(problem)
        if (demand[raised] == problem.upper[raised]).all():
            continue
        demand[raised] = problem.upper[raised]
        plainer = evaluator.state(state.outage, demand)
        if _is_as_good(plainer, target, best):
            state = plainer
    return state


def _is_as_good(state: State, target: float, best: bool) -> bool:
    """Whether the state sheds as much as `target`, or as little if the best state is sought."""
    return state.shed <= target + TIE if best else state.shed >= target - TIE


def _smaller(problem: Problem, outage: Outage, least: int) -> Iterator[Outage]:
    """Outages of at least `least` events that take out less: nothing, an event fewer, or part of a group."""
    if not least and outage:
        yield ()
    for event in reversed(outage):
        others = tuple(other for other in outage if other != event)
        if len(others) >= least:
            yield others
        if problem.events[event].is_group:
            for member in problem.events_within([event]):
                if member not in outage and problem.lost([member]) != problem.lost([event]):
                    yield (*others, member)
