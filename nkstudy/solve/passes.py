"""One pass over all outages, cut into blocks that any worker can take."""

import asyncio
import math
import statistics
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any, TypeVar

from nkstudy.network.problem import Problem
from nkstudy.operation.context import OutOfTime
from nkstudy.operation.factors import SingularNetwork
from nkstudy.passes.collectors import Collector, Incumbent, Mergeable
from nkstudy.passes.covering.pass_setup import make_setup
from nkstudy.passes.covering.sweep import cover_block, look_again, scouted_setup
from nkstudy.passes.covering.warmup import load_kernel
from nkstudy.passes.effort import covering_seconds, enumeration_seconds, lp_seconds
from nkstudy.passes.enumeration import RUN, count_outages, count_states, enumerate_corners, examine_each
from nkstudy.solve.stages import HOPELESS, can_finish
from nkstudy.workers.pool import Job

AnyMergeable = TypeVar("AnyMergeable", bound=Mergeable)
Pass = Callable[[Job, Problem, int, Collector], Awaitable[bool]]
"""Shows the collector every outage of up to k events that could matter. Returns whether it has ended."""

BLOCK_SECONDS = 1.0
FEWEST_BLOCKS = 16
MOST_BLOCKS = 4096
MOST_ENUMERATED_BLOCKS = 128
"""Every block counts through all outages to find its own, which must stay cheap beside its LPs."""
TRIAL_BLOCKS = 6
"""After so many, and one for each lane, a pass can tell how long it will take."""


def kernel(job: Job) -> "asyncio.Task[None]":
    """The task that loads the covering kernel on the lanes. The first call starts it."""
    return job.pool.set_up(load_kernel, "Compiling the covering proof. This happens once after installing.")


async def cover(job: Job, problem: Problem, k: int, collector: Collector, patient: bool = False) -> bool:
    """The pass by covering. Unless it is patient, it is given up once it seems hopeless."""
    await kernel(job)
    try:
        if isinstance(collector, Incumbent):
            setup, collector.state = await job.run(scouted_setup, problem, k, collector.fresh())
        else:
            setup = await job.run(make_setup, problem, collector.threshold, k)
    except SingularNetwork:
        return False
    subtrees = math.comb(len(problem.chains), 2 if k > 2 else 1)
    blocks = min(_block_count(covering_seconds(problem, k)), max(subtrees // 4, 1))
    if not await run_blocks(job, cover_block, (problem, k, setup), collector, blocks, patient):
        return False
    if unsettled := list(collector.unsettled.values()):
        # Without time for this the pass stands, with the bounds that its outages had.
        with suppress(OutOfTime):
            for bounded in await job.run(look_again, problem, setup, unsettled, collector.threshold):
                collector.learn(bounded)
    return True


async def examine_all(job: Job, problem: Problem, k: int, collector: Collector) -> bool:
    """The pass with an LP for every outage, and a bound on its worst demand."""
    outages = count_outages(problem, k)
    seconds = enumeration_seconds(problem, k)
    return await enumerate_with(job, examine_each, problem, k, collector, outages, seconds)


async def examine_corners(job: Job, problem: Problem, k: int, collector: Collector) -> bool:
    """The pass with an LP for every outage at every corner of the load intervals."""
    outages = count_outages(problem, k)
    seconds = min(count_states(problem, k, best=False), 10**30) * lp_seconds(problem)
    return await enumerate_with(job, enumerate_corners, problem, k, collector, outages, seconds)


async def enumerate_with(
    job: Job,
    function: Callable[..., Any],
    problem: Problem,
    k: int,
    collector: AnyMergeable,
    outages: int,
    seconds: float,
) -> bool:
    """Run a function of `passes.enumeration` on all blocks. It is expected to take these seconds in all."""
    blocks = min(_block_count(seconds), MOST_ENUMERATED_BLOCKS, outages // RUN + 1)
    return await run_blocks(job, function, (problem, k), collector, blocks, patient=True)


def _block_count(seconds: float) -> int:
    """How many blocks a pass of this length is cut into.

    It is the same for any number of workers, because the blocks decide which of tied outages comes first.
    """
    if seconds < 0.2:
        return 1
    wanted = math.ceil(min(seconds, 1e9) / BLOCK_SECONDS)
    return min(max(wanted, FEWEST_BLOCKS), MOST_BLOCKS)


async def on_every_lane(job: Job, work: Callable[[], Awaitable[None]], most: int) -> None:
    """Run copies of the work side by side, and let all end before a failure is raised."""
    # One more than there are lanes, so that a lane that comes free finds this row waiting for it.
    copies = (work() for _ in range(min(job.pool.size + 1, most)))
    for outcome in await asyncio.gather(*copies, return_exceptions=True):
        if isinstance(outcome, BaseException):
            raise outcome


async def run_blocks(
    job: Job,
    function: Callable[..., Any],
    arguments: tuple[Any, ...],
    collector: AnyMergeable,
    blocks: int,
    patient: bool,
) -> bool:
    """Merge each block's findings into the collector. Returns whether every block came back.

    A block starts from what earlier blocks have found, and ties go to the earliest block, so the outcome
    does not depend on which finishes first. Unless patient, the pass is given up once it seems hopeless.
    """
    waiting = iter(range(blocks))
    so_far = collector.fresh()
    findings: dict[int, AnyMergeable] = {}
    durations: list[float] = []
    has_failed = False

    def is_hopeless() -> bool:
        if patient or len(durations) < TRIAL_BLOCKS + job.pool.size:
            return False
        return not can_finish(job, statistics.median(durations) * (blocks - len(findings)))

    async def work() -> None:
        nonlocal has_failed
        while True:
            async with job.pool.lane(job.priority) as lane:
                if has_failed or is_hopeless():
                    return
                block = next(waiting, None)
                if block is None:
                    return
                started = time.monotonic()
                share = HOPELESS * job.pool.size / (blocks - len(findings))
                block_job = job if patient else job.part(max(share, 0.6))
                try:
                    findings[block] = await block_job.run_on(
                        lane, function, *arguments, so_far.fresh(), block, blocks
                    )
                except BaseException:
                    has_failed = True
                    raise
                durations.append(time.monotonic() - started)
                so_far.merge(findings[block])
                job.activity.done = len(findings) / blocks

    job.activity.done = 0.0
    try:
        await on_every_lane(job, work, blocks)
    finally:
        for block in sorted(findings):
            collector.merge(findings[block])
    return len(findings) == blocks
