"""Every outage on the warm LP."""

from collections.abc import Iterator
from itertools import chain, combinations, islice
from math import comb

from nkstudy.network.problem import Outage, Problem
from nkstudy.operation.context import Context
from nkstudy.operation.demand.worst import corners
from nkstudy.operation.evaluator import warm_evaluator
from nkstudy.passes.collectors import AnyCollector, MildestIncumbent

RUN = 64
"""Blocks take this many neighbouring outages at a time, which keeps the LP warm."""


def sizes(problem: Problem, k: int, best: bool) -> range:
    return range(k, int(problem.can_strike.sum()) + 1) if best else range(k + 1)


def count_outages(problem: Problem, k: int, best: bool = False) -> int:
    events = int(problem.can_strike.sum())
    return sum(comb(events, size) for size in sizes(problem, k, best))


def count_states(problem: Problem, k: int, best: bool) -> int:
    """The mildest demand takes one LP, and the worst takes one for each corner."""
    return count_outages(problem, k, best) * (1 if best else 2 ** len(problem.uncertain))


def _outages(problem: Problem, size_range: range, block: int, blocks: int) -> Iterator[Outage]:
    events = problem.can_strike.nonzero()[0].tolist()
    every = chain.from_iterable(combinations(events, size) for size in size_range)
    skip = block * RUN
    while run := list(islice(every, skip, skip + RUN)):
        yield from run
        skip = (blocks - 1) * RUN


def enumerate_corners(
    context: Context, problem: Problem, k: int, collector: AnyCollector, block: int, blocks: int
) -> AnyCollector:
    """The method `enumerate`: no shortcut of any kind."""
    evaluator = warm_evaluator(problem, context)
    for outage in _outages(problem, sizes(problem, k, False), block, blocks):
        demands = corners(problem.lower, problem.upper) if len(problem.uncertain) else [None]
        states = (evaluator.state(outage, demand) for demand in demands)
        collector.take(evaluator, max(states, key=lambda state: round(state.shed, 5)))
    return collector


def examine_each(
    context: Context, problem: Problem, k: int, collector: AnyCollector, block: int, blocks: int
) -> AnyCollector:
    """For `auto`, where outages are few: the demand is bounded rather than enumerated."""
    evaluator = warm_evaluator(problem, context)
    for outage in _outages(problem, sizes(problem, k, False), block, blocks):
        collector.examine(evaluator, outage)
    return collector


def enumerate_mildest(
    context: Context, problem: Problem, k: int, collector: MildestIncumbent, block: int, blocks: int
) -> MildestIncumbent:
    evaluator = warm_evaluator(problem, context)
    for outage in _outages(problem, sizes(problem, k, True), block, blocks):
        collector.take(evaluator, evaluator.state(outage, evaluator.mildest_demand(outage)))
    return collector
