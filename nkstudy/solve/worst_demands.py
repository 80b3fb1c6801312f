"""Settling the worst demands of the outages that a pass set aside, the greatest bound first."""

from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from nkstudy.network.problem import Outage, Problem
from nkstudy.operation.context import OutOfTime
from nkstudy.operation.demand.worst import settle
from nkstudy.operation.state import BoundedState
from nkstudy.passes.collectors import Collector
from nkstudy.passes.effort import lp_seconds
from nkstudy.solve.passes import on_every_lane
from nkstudy.workers.lane import Lane
from nkstudy.workers.pool import Job

FIRST_LPS = 2000
"""An outage's first turn lasts at least this many plain LPs, and each further one 4 times longer."""


async def settle_demands(
    job: Job, problem: Problem, collector: Collector, changed: Callable[[], None], within: float = 0.0
) -> None:
    """Lower each outage's bound until it is within this share of what the collector needs.

    A stop at any point loses nothing. Raises OutOfTime.
    """
    busy: set[Outage] = set()
    ended: set[Outage] = set()
    turns: Counter[Outage] = Counter()

    def enough(bounded: BoundedState) -> float:
        return collector.tolerated(bounded) * (1 + within)

    def waiting() -> list[BoundedState]:
        return [
            bounded
            for outage, bounded in collector.unsettled.items()
            if bounded.bound > enough(bounded) and outage not in ended and outage not in busy
        ]

    def learn(bounded: BoundedState) -> None:
        earlier = collector.unsettled[bounded.state.outage]
        state = max(earlier.state, bounded.state, key=lambda state: state.shed)
        bound = max(min(earlier.bound, bounded.bound), state.shed)
        collector.learn(BoundedState(state, bound))
        changed()

    async def take_turn(lane: Lane, bounded: BoundedState, still_open: int) -> None:
        outage = bounded.state.outage
        fair_share = job.pool.size / still_open
        least_share = FIRST_LPS * lp_seconds(problem) * 4 ** turns[outage] / max(job.remaining, 1e-9)
        turn = replace(job.part(max(fair_share, least_share)), report=learn)
        turns[outage] += 1
        busy.add(outage)
        with suppress(OutOfTime):
            learn(await turn.run_on(lane, settle, problem, bounded, collector.threshold, enough(bounded)))
            ended.add(outage)
        busy.remove(outage)

    async def work() -> None:
        while True:
            async with job.pool.lane(job.priority) as lane:
                outages = waiting()
                if not outages:
                    return
                if job.remaining <= 0:
                    raise OutOfTime
                still_open = len(outages) + len(busy)
                job.activity.done = 1 - still_open / total
                await take_turn(lane, max(outages, key=lambda bounded: bounded.bound), still_open)

    total = len(waiting())
    job.activity.stage = "worst demands"
    await on_every_lane(job, work, total)
