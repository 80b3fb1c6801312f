"""A row's work as a sequence of stages, each with a cost and a share of the time."""

from collections.abc import Awaitable, Callable, Iterable
from dataclasses import dataclass
from math import inf

from nkstudy.errors import SolverError
from nkstudy.operation.context import OutOfTime
from nkstudy.workers.pool import Job

FIND, DEEPEN, PROVE, SETTLE, EXTRA, PERSIST = range(6)
"""Priorities: every row has an answer before any has a proof, and a proof before any has an extra."""

HOPELESS = 2.0
"""Work is not begun, or is given up, when it is expected to take this many times the time that is left."""


@dataclass(frozen=True)
class Stage:
    """One way to find a worse state or to lower the bound."""

    name: str
    """As the user sees it."""
    run: Callable[[Job], Awaitable[object]]
    seconds: float = 0.0
    """Expected, on one core. Infinite where the stage does not apply."""
    share: float = 1.0
    """Of the time that is left when it begins."""
    priority: int = PROVE
    luck: float = 1.0
    """It is worth trying if this share of its cost fits: 0 if it is of use even when cut short."""


def can_finish(job: Job, seconds: float) -> bool:
    """Whether work that takes this long on one core is worth beginning."""
    return seconds / job.pool.size <= HOPELESS * job.remaining


async def run_stages(job: Job, stages: Iterable[Stage], is_done: Callable[[], bool]) -> None:
    """Run each stage that can finish, until nothing is left to do.

    What a stage has found is kept however it ends. One may fail, if a later one makes up for it.
    Raises OutOfTime when the job's own time is up.
    """
    failure: SolverError | None = None
    for stage in stages:
        if is_done():
            return
        if stage.seconds == inf or not can_finish(job, stage.luck * stage.seconds):
            continue
        job.activity.begin(stage.name)
        try:
            await stage.run(job.part(stage.share, stage.priority))
        except OutOfTime:
            if job.remaining <= 0:
                raise
        except SolverError as error:
            if failure:
                raise
            failure = error
    if failure and not is_done():
        raise failure
