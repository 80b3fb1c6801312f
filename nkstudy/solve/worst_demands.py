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
from nkstudy.workers.pool import Job

FIRST_LPS = 2000
"""An outage's first turn lasts at least this many plain LPs, and each further one 4 times longer."""


async def settle_demands(
    job: Job, problem: Problem, collector: Collector, changed: Callable[[], None], within: float = 0.0
) -> None:
    """Until each bound is within this share of what the judge needs. A stop at any point loses nothing."""

    def enough(bounded: BoundedState) -> float:
        return collector.tolerated(bounded) * (1 + within)

    def still_open() -> list[BoundedState]:
        return [
            d for d in collector.unsettled.values() if d.bound > enough(d) and d.state.outage not in ended
        ]

    busy: set[Outage] = set()
    ended: set[Outage] = set()
    turns: Counter[Outage] = Counter()
    total, job.activity.stage = len(still_open()), "worst demands"

    def learn(bounded: BoundedState) -> None:
        earlier = collector.unsettled[bounded.state.outage]
        state = max(earlier.state, bounded.state, key=lambda state: state.shed)
        collector.learn(BoundedState(state, max(min(earlier.bound, bounded.bound), state.shed)))
        changed()

    async def work() -> None:
        while True:
            async with job.pool.lane(job.priority) as lane:
                waiting = [bounded for bounded in still_open() if bounded.state.outage not in busy]
                if not waiting:
                    return
                if job.remaining <= 0:
                    raise OutOfTime
                bounded = max(waiting, key=lambda bounded: bounded.bound)
                outage, job.activity.done = bounded.state.outage, 1 - (len(waiting) + len(busy)) / total
                least = FIRST_LPS * lp_seconds(problem) * 4 ** turns[outage] / job.remaining
                turn = replace(job.part(max(job.pool.size / (len(waiting) + len(busy)), least)), report=learn)
                busy.add(outage)
                turns[outage] += 1
                with suppress(OutOfTime):
                    learn(
                        await turn.run_on(
                            lane, settle, problem, bounded, collector.threshold, enough(bounded)
                        )
                    )
                    ended.add(outage)
                busy.remove(outage)

    await on_every_lane(job, work, total)
