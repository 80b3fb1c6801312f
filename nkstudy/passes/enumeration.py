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
    """The numbers of events in an outage: at least k for the best state, and at most k for the worst."""
    return range(k, int(problem.can_strike.sum()) + 1) if best else range(k + 1)


def count_outages(problem: Problem, k: int, best: bool = False) -> int:
    """The number of outages that a row ranges over."""
    events = int(problem.can_strike.sum())
    return sum(comb(events, size) for size in sizes(problem, k, best))


def count_states(problem: Problem, k: int, best: bool) -> int:
    """The number of LPs in an enumeration: one for a mildest demand, and one a corner for a worst."""
    lps_per_outage = 1 if best else 2 ** len(problem.uncertain)
    return count_outages(problem, k, best) * lps_per_outage


def _outages(problem: Problem, size_range: range, block: int, blocks: int) -> Iterator[Outage]:
    """The credible outages of one block. Runs of `RUN` outages are dealt to the blocks in turn."""
    events = problem.can_strike.nonzero()[0].tolist()
    every = chain.from_iterable(combinations(events, size) for size in size_range)
    skip = block * RUN
    while run := list(islice(every, skip, skip + RUN)):
        yield from filter(problem.is_credible, run)
        skip = (blocks - 1) * RUN


def enumerate_corners(
    context: Context, problem: Problem, k: int, collector: AnyCollector, block: int, blocks: int
) -> AnyCollector:
    """Solve one block's outages at every corner of the demand. This is the method `enumerate`."""
    evaluator = warm_evaluator(problem, context)
    for outage in _outages(problem, sizes(problem, k, best=False), block, blocks):
        demands = corners(problem.lower, problem.upper) if len(problem.uncertain) else [None]
        states = (evaluator.state(outage, demand) for demand in demands)
        collector.take(evaluator, max(states, key=lambda state: round(state.shed, 5)))
    return collector


def examine_each(
    context: Context, problem: Problem, k: int, collector: AnyCollector, block: int, blocks: int
) -> AnyCollector:
    """Let the collector examine one block's outages, which bounds the demand rather than enumerating it."""
    evaluator = warm_evaluator(problem, context)
    for outage in _outages(problem, sizes(problem, k, best=False), block, blocks):
        collector.examine(evaluator, outage)
    return collector


def enumerate_mildest(
    context: Context, problem: Problem, k: int, incumbent: MildestIncumbent, block: int, blocks: int
) -> MildestIncumbent:
    """Solve one block's outages of at least k events, each at its mildest demand."""
    evaluator = warm_evaluator(problem, context)
    for outage in _outages(problem, sizes(problem, k, best=True), block, blocks):
        incumbent.take(evaluator, evaluator.state(outage, evaluator.mildest_demand(outage)))
    return incumbent
