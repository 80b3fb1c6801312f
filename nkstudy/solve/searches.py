"""The stages that look for a worse state."""

import asyncio
from collections.abc import Awaitable, Callable
from functools import partial
from math import inf
from typing import Any

from nkstudy.operation.state import State
from nkstudy.operation.tolerances import TIE
from nkstudy.passes.effort import setup_seconds
from nkstudy.search import find
from nkstudy.search.local_search import uses_kernel
from nkstudy.solve.passes import kernel
from nkstudy.solve.stages import DEEPEN, FIND, PERSIST, Stage
from nkstudy.solve.worst_search import WorstSearch
from nkstudy.workers.pool import Job

RELUCTANCE = 4.0
"""A search counts as this many times its cost, since the proof still has to follow it."""
PAIRS_SHARE = 0.4
"""Of the deep search's time that is left, for swaps of two events. On a large network they could take all."""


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
    return Stage("local search", partial(improve, search), seconds, 0.3, DEEPEN, luck=0.0)


def deep(search: WorstSearch) -> Stage:
    """The relaxed MILPs, beside a search from bottlenecks and pockets. Then swaps of two events."""

    async def from_milps(job: Job, known: State) -> State:
        for overshoot, loop, share in find.relaxations(search.problem):
            search.seeds.insert(
                0, await job.run(find.propose, search.problem, search.k, overshoot, loop, share)
            )
        return await _run(job, search, find.improve, known, search.seeds, 1)

    async def run(job: Job) -> None:
        explored = _run(job, search, find.explore, search.state, list(search.seeds))
        await _side_by_side(search, explored, from_milps(job, search.state))
        await _swap_pairs(search, job.part(PAIRS_SHARE))

    seconds = RELUCTANCE * (2 + 0.01 * len(search.problem.network.lines))
    share = 0.7 if search.study.method.prove else 0.9
    return Stage("deep search", run, seconds, share, DEEPEN, luck=0.0)


def wider(search: WorstSearch, number: int) -> Stage:
    """One more round from other bottlenecks, beside one from random swaps."""

    async def run(job: Job) -> None:
        known = search.state
        await _side_by_side(
            search,
            _run(job, search, find.explore, known, search.seeds, number),
            _run(job, search, find.improve, known, search.seeds, 1 + number),
        )
        if search.state.shed > known.shed + TIE:
            await _swap_pairs(search, job)

    return Stage(f"wider search {number}", run, priority=PERSIST)


async def improve(search: WorstSearch, job: Job) -> None:
    """Local search from the known state and the seeds."""
    search.offer(await _run(job, search, find.improve, search.state, search.seeds))


async def _swap_pairs(search: WorstSearch, job: Job) -> None:
    if uses_kernel(search.problem):
        search.offer(await _run(job, search, find.swap_pairs, search.state))


async def _run(job: Job, search: WorstSearch, function: Callable[..., State], *arguments: Any) -> State:
    """Run a function of `search.find`, once the kernel is there if it needs that."""
    if uses_kernel(search.problem):
        await kernel(job)
    return await job.run(function, search.problem, search.k, *arguments)


async def _side_by_side(search: WorstSearch, *searches: Awaitable[State]) -> None:
    """Let all end, and keep the worst state. A tie goes by their order, and not by which ends first."""
    outcomes = await asyncio.gather(*searches, return_exceptions=True)
    for outcome in reversed(outcomes):
        if isinstance(outcome, State):
            search.prefer(outcome)
    for outcome in outcomes:
        if isinstance(outcome, BaseException):
            raise outcome
