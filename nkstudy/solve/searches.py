"""The stages that look for a worse state."""

from functools import partial
from math import inf

from nkstudy.passes.effort import setup_seconds
from nkstudy.search import find
from nkstudy.search.local_search import uses_kernel
from nkstudy.solve.passes import kernel
from nkstudy.solve.stages import DEEPEN, FIND, PERSIST, Stage
from nkstudy.solve.worst_search import WorstSearch
from nkstudy.workers.pool import Job

RELUCTANCE = 4.0
"""A search counts as this many times its cost, since the proof still has to follow it."""


def first_answer(search: WorstSearch) -> Stage:
    """A quick search. The kernel compiles meanwhile, if it is needed."""

    async def run(job: Job) -> None:
        if uses_kernel(search.problem):
            kernel(job)  # Started, and not waited for.
        search.offer(await job.run(find.first_answer, search.problem, search.k, search.state))

    return Stage("first answer", run, priority=FIND)


def local(search: WorstSearch) -> Stage:
    """Local search, ahead of a pass for k above 2, which is slow from a poor incumbent.

    On a small network the first answer has included it.
    """
    seconds = setup_seconds(search.problem) if uses_kernel(search.problem) and search.k > 2 else inf
    return Stage("local search", partial(_improve, search, 0), seconds, 0.3, DEEPEN, luck=0.0)


def deep(search: WorstSearch) -> Stage:
    """Local search from the outages that the relaxed MILPs propose."""

    async def run(job: Job) -> None:
        search.seeds[:0] = await search.slow_seeds()
        if uses_kernel(search.problem):
            await _improve(search, 0, job)
        for overshoot, loop, share in find.relaxations(search.problem):
            search.seeds.insert(
                0, await job.run(find.propose, search.problem, search.k, overshoot, loop, share)
            )
        await _improve(search, 1, job)

    seconds = RELUCTANCE * (2 + 0.01 * len(search.problem.network.lines))
    return Stage("deep search", run, seconds, 0.9, DEEPEN, luck=0.0)


def wider(search: WorstSearch, number: int) -> Stage:
    """One more round of local search from random swaps."""
    return Stage(f"wider search {number}", partial(_improve, search, 1 + number), priority=PERSIST)


async def _improve(search: WorstSearch, kicks: int, job: Job) -> None:
    if uses_kernel(search.problem):
        await kernel(job)
    search.offer(await job.run(find.improve, search.problem, search.k, search.state, search.seeds, kicks))
