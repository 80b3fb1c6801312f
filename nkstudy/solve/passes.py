"""One pass over all outages, cut into blocks that any worker can take."""

import asyncio
import math
import statistics
import time
from collections.abc import Awaitable, Callable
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
Pass = Callable[..., Awaitable[bool]]

BLOCK_SECONDS = 1.0
MOST_BLOCKS = 4096
TRIAL_BLOCKS = 6


def kernel(job: Job) -> "asyncio.Task[None]":
    return job.pool.set_up(load_kernel, "Compiling the covering proof. This happens once after installing.")


async def cover(job: Job, problem: Problem, k: int, collector: Collector, patient: bool = False) -> bool:
    """Show the judge every outage that could matter. Returns whether the pass came to its end."""
    await kernel(job)
    try:
        if isinstance(collector, Incumbent):
            setup, collector.state = await job.run(scouted_setup, problem, k, collector.fresh())
        else:
            setup = await job.run(make_setup, problem, collector.threshold, k)
    except SingularNetwork:
        return False
    most = math.comb(len(problem.chains), 2 if k > 2 else 1) // 4
    blocks = min(_block_count(covering_seconds(problem, k)), max(most, 1))
    if not await run_blocks(job, cover_block, (problem, k, setup), collector, blocks, patient):
        return False
    if collector.unsettled:
        try:
            for bounded in await job.run(
                look_again, problem, setup, list(collector.unsettled.values()), collector.threshold
            ):
                collector.learn(bounded)
        except OutOfTime:
            pass  # The pass stands, with the bounds that its doubts had.
    return True


async def examine_all(job: Job, problem: Problem, k: int, collector: Collector) -> bool:
    seconds, outages = enumeration_seconds(problem, k), count_outages(problem, k)
    return await enumerate_with(job, examine_each, problem, k, collector, outages, seconds)


async def examine_corners(job: Job, problem: Problem, k: int, collector: Collector) -> bool:
    seconds = min(count_states(problem, k, best=False), 10**30) * lp_seconds(problem)
    return await enumerate_with(
        job, enumerate_corners, problem, k, collector, count_outages(problem, k), seconds
    )


async def enumerate_with(
    job: Job,
    function: Callable[..., Any],
    problem: Problem,
    k: int,
    collector: AnyMergeable,
    outages: int,
    seconds: float,
) -> bool:
    # Every block counts through all outages to find its own, which must stay cheap beside its LPs.
    blocks = min(_block_count(seconds), 128, outages // RUN + 1)
    return await run_blocks(job, function, (problem, k), collector, blocks, patient=True)


def _block_count(seconds: float) -> int:
    """The same for any number of workers, because the blocks decide which of tied outages comes first."""
    return 1 if seconds < 0.2 else min(max(math.ceil(min(seconds, 1e9) / BLOCK_SECONDS), 16), MOST_BLOCKS)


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
    """Merge each block's findings into the judge. Returns whether every block came back.

    A block starts from what earlier blocks have found, and ties go to the earliest block, so the outcome
    does not depend on which finishes first. Unless patient, the pass is given up once it seems hopeless.
    """
    waiting, so_far = iter(range(blocks)), collector.fresh()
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
                if has_failed or is_hopeless() or (block := next(waiting, None)) is None:
                    return
                started, share = time.monotonic(), HOPELESS * job.pool.size / (blocks - len(findings))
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
