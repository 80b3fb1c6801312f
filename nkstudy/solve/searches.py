"""The stages that look for a worse state."""

from functools import partial
from math import inf

from nkstudy.passes.effort import plan_seconds
from nkstudy.search import find
from nkstudy.search.local_search import uses_kernel
from nkstudy.solve.case import Case
from nkstudy.solve.passes import kernel
from nkstudy.solve.stages import DEEPEN, FIND, PERSIST, Stage
from nkstudy.workers.pool import Job

RELUCTANCE = 4.0
"""A search counts as this many times its cost, since the proof still has to follow it."""


def first_answer(case: Case) -> Stage:
    async def run(job: Job) -> None:
        if uses_kernel(case.problem):
            kernel(job)
        case.offer(await job.run(find.first_answer, case.problem, case.k, case.state))

    return Stage("first answer", run, priority=FIND)


def local(case: Case) -> Stage:
    """Ahead of a pass beyond pairs, which is slow from a poor incumbent. Small networks have had it."""
    seconds = plan_seconds(case.problem) if uses_kernel(case.problem) and case.k > 2 else inf
    return Stage("local search", partial(_improve, case, 0), seconds, 0.3, DEEPEN, luck=0.0)


def deep(case: Case) -> Stage:
    async def run(job: Job) -> None:
        case.seeds[:0] = await case.slow_seeds()
        if uses_kernel(case.problem):
            await _improve(case, 0, job)
        for overshoot, loop, share in find.relaxations(case.problem):
            case.seeds.insert(0, await job.run(find.propose, case.problem, case.k, overshoot, loop, share))
        await _improve(case, 1, job)

    seconds = RELUCTANCE * (2 + 0.01 * len(case.problem.network.lines))
    return Stage("deep search", run, seconds, 0.9, DEEPEN, luck=0.0)


def wider(case: Case, number: int) -> Stage:
    return Stage(f"wider search {number}", partial(_improve, case, 1 + number), priority=PERSIST)


async def _improve(case: Case, kicks: int, job: Job) -> None:
    if uses_kernel(case.problem):
        await kernel(job)
    case.offer(await job.run(find.improve, case.problem, case.k, case.state, case.seeds, kicks))
