"""One pass over all outages, cut into blocks that any worker can take."""

import asyncio
import math
import statistics
import time
from collections.abc import Callable
from typing import Any, TypeVar

from nkstudy.network.problem import Problem
from nkstudy.operation.factors import SingularNetwork
from nkstudy.passes.covering.plan import make_plan
from nkstudy.passes.covering.sweep import cover_block
from nkstudy.passes.covering.warmup import load_kernel
from nkstudy.passes.effort import covering_seconds, lp_seconds
from nkstudy.passes.enumeration import RUN, count_outages, examine_each
from nkstudy.passes.judges import Judge, Mildest, Ranking, Worst
from nkstudy.workers.pool import Job

AnyJudge = TypeVar("AnyJudge", Worst, Ranking, Mildest)

BLOCK_SECONDS = 1.0
MOST_BLOCKS = 4096
TRIAL_BLOCKS = 6
HOPELESS = 2.0
"""A pass is not begun, or is given up, when it is expected to take this many times the time that is left."""


def can_finish(job: Job, seconds: float) -> bool:
    """Whether work that takes this long on one core is worth trying."""
    return seconds / job.pool.size <= HOPELESS * job.clock.remaining


def has_few_outages(problem: Problem, k: int) -> bool:
    """So few that an LP for each is quicker than loading the kernel."""
    solves = min(2 ** len(problem.uncertain), 40)
    return k == 0 or count_outages(problem, k) * solves <= 0.1 / lp_seconds(problem)


def kernel(job: Job) -> "asyncio.Task[None]":
    return job.pool.set_up(load_kernel, "Compiling the covering proof. This happens once after installing.")


async def cover(job: Job, problem: Problem, k: int, judge: Judge) -> str:
    """Show the judge every outage that could matter. Returns the proof's name, or nothing if unfinished."""
    if not has_few_outages(problem, k):
        await kernel(job)
        try:
            plan = await job.run(make_plan, problem, judge.threshold, k > 1)
        except SingularNetwork:
            pass
        else:
            seconds = covering_seconds(problem, k)
            most = math.comb(len(problem.chains), min(max(k - 1, 1), 2)) // 4
            blocks = min(_block_count(seconds), max(most, 1))
            return "covering" if await run_blocks(job, cover_block, (problem, k, plan), judge, blocks) else ""
    return await enumerate_with(job, examine_each, problem, k, judge, count_outages(problem, k))


async def enumerate_with(
    job: Job, function: Callable[..., Any], problem: Problem, k: int, judge: AnyJudge, states: int
) -> str:
    seconds = min(states, 10**30) * lp_seconds(problem)
    if not can_finish(job, seconds):
        return ""
    # Every block counts through all outages to find its own, which must stay cheap beside its LPs.
    blocks = min(_block_count(seconds), 128, states // RUN + 1)
    return "enumeration" if await run_blocks(job, function, (problem, k), judge, blocks) else ""


def _block_count(seconds: float) -> int:
    """The same for any number of workers, because the blocks decide which of tied outages comes first."""
    return 1 if seconds < 0.2 else min(max(math.ceil(seconds / BLOCK_SECONDS), 16), MOST_BLOCKS)


async def run_blocks(
    job: Job, function: Callable[..., Any], arguments: tuple[Any, ...], judge: AnyJudge, blocks: int
) -> bool:
    """Merge each block's findings into the judge. Returns whether every block came back.

    A block starts from what earlier blocks have found, and ties go to the earliest block, so the outcome
    does not depend on which finishes first.
    """
    waiting, running_judge = iter(range(blocks)), judge.fresh()
    findings: dict[int, AnyJudge] = {}
    durations: list[float] = []

    def is_hopeless() -> bool:
        expected = statistics.median(durations) * (blocks - len(findings)) if durations else 0.0
        return len(durations) >= TRIAL_BLOCKS + job.pool.size and not can_finish(job, expected)

    async def work() -> None:
        while True:
            async with job.pool.lane(job.priority) as lane:
                if is_hopeless() or (block := next(waiting, None)) is None:
                    return
                started = time.monotonic()
                findings[block] = await job.run_on(
                    lane, function, *arguments, running_judge.fresh(), block, blocks
                )
                durations.append(time.monotonic() - started)
                running_judge.merge(findings[block])

    # One more than there are lanes, so that a lane that comes free finds this row waiting for it.
    outcomes = await asyncio.gather(
        *(work() for _ in range(min(job.pool.size + 1, blocks))), return_exceptions=True
    )
    for block in sorted(findings):
        judge.merge(findings[block])
    for outcome in outcomes:
        if isinstance(outcome, BaseException):
            raise outcome
    return len(findings) == blocks
