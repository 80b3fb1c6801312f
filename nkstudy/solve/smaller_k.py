"""The values of k below an unproven row that can be proven. Each is a floor and a seed for that row."""

import asyncio
from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from math import inf, nan

from nkstudy.errors import SolverError
from nkstudy.operation.context import OutOfTime
from nkstudy.operation.row import Outlook, Row
from nkstudy.operation.state import State
from nkstudy.passes.effort import covering_luck, covering_seconds, enumeration_seconds
from nkstudy.solve import proofs, searches
from nkstudy.solve.stages import Stage, run_stages
from nkstudy.solve.worst_search import WorstSearch
from nkstudy.workers.pool import Job

MORE_TIME = 2.0
"""A k that was not settled is tried again only with this many times the time."""
WORTH_TIMING = 1.0
"""Seconds. A shorter pass is mostly set-up, and says little of the pace."""
USUAL_LUCK = 0.75
"""The power of its best luck that a pass is expected to have."""


class SmallerK:
    """The searches of one scenario by k: those of its rows, and others for values that it does not list."""

    def __init__(self, rows: Sequence[Row], completion: Callable[[int], Awaitable[None]]) -> None:
        """`completion` waits for the main stages of the row for a k."""
        self._rows = rows
        self._completion = completion
        self._searches: dict[int, WorstSearch] = {}
        self._seconds_given: dict[int, float] = {}
        self._in_use = asyncio.Lock()

    def add(self, search: WorstSearch) -> None:
        """Take in a row's search, and let it prove smaller values of k."""
        self._searches[search.k] = search
        search.prove_smaller_k = self._climb

    def below(self, k: int) -> list[WorstSearch]:
        """The searches so far for smaller values of k, in ascending order."""
        return [self._searches[smaller] for smaller in sorted(self._searches) if smaller < k]

    def outlook(self, search: WorstSearch) -> Outlook:
        """How far this search is from a proof."""
        return Outlook(*self._greatest_proven(search.k), self._proof_seconds(search))

    def _greatest_proven(self, below: int) -> tuple[int, float]:
        """The greatest smaller k that is proven, in this run or in one that it resumes, and its shed."""
        proven = {row.outlook.proven_k: row.outlook.proven_shed for row in self._rows}
        proven |= {row.k: row.state.shed for row in self._rows if row.state and row.status == "proven"}
        proven |= {search.k: search.state.shed for search in self.below(below) if search.is_proven}
        return max(((k, shed) for k, shed in proven.items() if 0 < k < below), default=(0, nan))

    def _proof_seconds(self, search: WorstSearch) -> float:
        """The time for a pass, at the pace of the one that was timed at the greatest k.

        It is NaN where no pass is wanting: one has ended, or the dual MILP is the likelier proof.
        """
        if (
            search.ended_pass
            or search.study.method.name != "auto"
            or proofs.valid_bounds(search).seconds < inf
        ):
            return nan
        expected = _expected_seconds(search)
        seconds = expected / search.job.pool.size
        for timed in (*self.below(search.k), search):
            if timed.pass_seconds and timed.pass_seconds > WORTH_TIMING:
                seconds = timed.pass_seconds * expected / _expected_seconds(timed)
        return seconds

    async def _climb(self, search: WorstSearch, job: Job) -> None:
        """Prove one k after another in the job's time, and give the search their states as seeds."""
        end = await self._first_open_row(search.k)
        async with self._in_use:
            greatest, _ = self._greatest_proven(end)
            with suppress(OutOfTime, SolverError):
                for k in range(greatest + 1, end):
                    if not await self._settle(k, search, job):
                        break
        for smaller in self.below(search.k):
            search.offer(smaller.state)
        search.seeds[:0] = [smaller.state.outage for smaller in self.below(end)[-2:]]

    async def _first_open_row(self, k: int) -> int:
        """The least k up to this one that has a row which its main stages do not prove."""
        for row in self._rows:
            if row.k < k:
                await self._completion(row.k)
                if row.status != "proven":
                    return row.k
        return k

    async def _settle(self, k: int, larger: WorstSearch, job: Job) -> bool:
        """Whether this k is settled, now or earlier. Raises OutOfTime."""
        if k not in self._searches:
            known = self._searches[k - 1].state if k - 1 in self._searches else State((), 0.0)
            self._searches[k] = WorstSearch(job, larger.study, larger.problem, k, known)
        search = self._searches[k]
        if not search.is_settled() and job.remaining > MORE_TIME * self._seconds_given.get(k, 0.0):
            self._seconds_given[k] = job.remaining
            search.job = replace(job, report=search.offer)
            search.changed = lambda: larger.offer(search.state)
            search.seeds = [larger.state.outage]
            stages = (replace(stage, name=f"{stage.name} at k = {k}") for stage in _stages(search))
            await run_stages(search.job, stages, search.is_settled)
        return search.is_settled()


def _expected_seconds(search: WorstSearch) -> float:
    """For the cheaper pass, on one core."""
    problem = search.problem
    covering = covering_seconds(problem, search.k) * covering_luck(problem, search.k) ** USUAL_LUCK
    return min(enumeration_seconds(problem, search.k), covering)


def _stages(search: WorstSearch) -> Iterator[Stage]:
    """Local search from the larger outage, and then the proofs, the cheapest first."""
    yield searches.local(search)
    for proof in sorted(proofs.exact(search), key=lambda stage: stage.seconds):
        if search.ended_pass:
            break
        yield proof
    yield proofs.exact_demands(search)
