"""The search of one network's states under AC: all outages if they fit the time, else the likeliest."""

import asyncio
import time
from collections import Counter
from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain, combinations, islice

from nkstudy.analyses.ac.findings import AcFindings, StateKey, key_of
from nkstudy.analyses.ac.states import Checked, Knowledge, check_states
from nkstudy.analyses.ac.stress import derated, stressed_additions
from nkstudy.analyses.ranking.findings import RankingFindings, ranked_states
from nkstudy.analyses.ranking.work import rank
from nkstudy.errors import SolverError
from nkstudy.network.problem import Outage, Problem
from nkstudy.operation.context import OutOfTime
from nkstudy.operation.row import Row
from nkstudy.operation.scaling import in_own_scale
from nkstudy.operation.state import State
from nkstudy.passes.enumeration import count_outages
from nkstudy.search.local_search import without_one
from nkstudy.solve import worst
from nkstudy.solve.passes import on_every_lane
from nkstudy.solve.work import PublishFindings
from nkstudy.solve.worst import Phase
from nkstudy.solve.worst_search import WorstSearch
from nkstudy.study.schema import Study
from nkstudy.study.sections import Method
from nkstudy.workers.pool import Activity, Clock, Job

BATCH_SECONDS = 0.5
PUBLISH_SECONDS = 0.3
LEAST_WAIT = 120.0
"""Seconds for the row's own state, however short the time limit."""
STRESSED = 30
"""How many outages the DC ranking of the derated network gives."""
STRESSED_SHARE = 0.15
"""Of the time, for that ranking."""

Take = Callable[[int], Awaitable[list[StateKey]]]
"""Gives up to so many states to try next, and none once there are no more."""


class AcSearch:
    """Rows of one network take it in turn, the smallest k first, and each starts from what the last knew."""

    def __init__(self, study: Study, problem: Problem) -> None:
        self._study = study
        self._problem = problem
        self._known = Knowledge(problem)
        self._taken: set[StateKey] = set()
        """The states that have been tried, or are being tried."""
        self._timed = 0
        self._timed_seconds = 0.0
        self._children: dict[Outage, Iterator[Outage]] = {}
        """For an outage, those with one event more that are still to come, the most stressful first."""
        self._children_taken: Counter[Outage] = Counter()
        self._turn = 0

    async def check(self, job: Job, row: Row, publish: PublishFindings) -> None:
        """Check the row's own state, even if its time is up; then its ranking; then other outages."""
        assert row.state
        earlier = row.get(AcFindings) or AcFindings()
        self._known.recall(earlier)
        own = key_of(row.state)
        ranked = list(map(key_of, ranked_states(row)))
        self._taken = set(self._known.outcomes)
        next_publication = 0.0
        is_over = False

        def findings() -> AcFindings:
            found = self._known.findings(row, self._study.limit(row.k))
            return replace(found, checked=max(found.checked, earlier.checked))

        def learn(checked: Checked) -> None:
            nonlocal next_publication
            self._learn(checked)
            is_due = checked.state is not None or time.monotonic() >= next_publication
            if is_due and not is_over:
                publish(findings())
                next_publication = time.monotonic() + PUBLISH_SECONDS

        job = replace(job, report=learn)
        unhurried = replace(job, clock=Clock(max(self._study.solver.time_limit, LEAST_WAIT)))
        is_exhaustive = False
        with suppress(OutOfTime):
            await asyncio.gather(self._solve(unhurried, [own]), self._solve_while_time_lasts(job, ranked))
            if not ranked:  # Otherwise the row's clock has run meanwhile.
                job.clock.charge(unhurried.clock.spent)
            await self._search(job, self._problem.most_events(row.k))
            is_exhaustive = self._taken <= self._known.outcomes.keys()
        is_over = True  # A late report must not make the row unfinished again.
        publish(replace(findings(), is_exhaustive=is_exhaustive, finished=True))

    def _learn(self, checked: Checked) -> None:
        if checked.outcome.key not in self._known.outcomes:
            self._known.learn(checked.outcome, checked.state)
            self._timed += 1
            self._timed_seconds += checked.seconds

    async def _search(self, job: Job, k: int) -> None:
        """Return once every outage has been tried. Raises OutOfTime."""
        events = self._problem.can_strike.nonzero()[0].tolist()
        every = (StateKey(outage) for size in range(k + 1) for outage in combinations(events, size))
        total = count_outages(self._problem, k)
        choosing = asyncio.Lock()

        def all_fit() -> bool:
            left = min(total - len(self._taken), 10**30)
            return left * self._seconds_a_state() <= 0.7 * job.remaining * job.pool.size

        async def take(count: int) -> list[StateKey]:
            async with choosing:
                if all_fit():
                    job.activity.done = min(len(self._known.outcomes) / total, 1.0)
                    return self._take(every, count)
                job.activity.done = None
                return await self._likeliest(job, k, count) or self._take(every, count)

        await self._solve(job, [StateKey(())])
        if not all_fit():
            await self._solve(job, await self._most_stressed(job, k))
        await self._work(job, take)

    async def _solve_while_time_lasts(self, job: Job, keys: Sequence[StateKey]) -> None:
        with suppress(OutOfTime):
            await self._solve(job, keys)

    async def _solve(self, job: Job, keys: Sequence[StateKey]) -> None:
        waiting = iter(keys)

        async def take(count: int) -> list[StateKey]:
            return self._take(waiting, count)

        await self._work(job, take)

    async def _work(self, job: Job, take: Take) -> None:
        """Try batches of states on every lane, until there are no more."""

        async def work() -> None:
            while keys := await take(max(int(BATCH_SECONDS / self._seconds_a_state()), 1)):
                for checked in await job.run(check_states, self._problem, keys, self._known.records):
                    self._learn(checked)  # Its report may still be on its way.

        await on_every_lane(job, work, job.pool.size)

    def _seconds_a_state(self) -> float:
        return self._timed_seconds / self._timed + 2e-3 if self._timed else BATCH_SECONDS

    def _take(self, keys: Iterator[StateKey], count: int) -> list[StateKey]:
        """The next so many of these states that are credible, and that nobody has taken yet."""
        taken = []
        untaken = (key for key in keys if key not in self._taken and self._problem.is_credible(key.outage))
        for key in islice(untaken, count):
            self._taken.add(key)
            taken.append(key)
        return taken

    async def _most_stressed(self, job: Job, k: int) -> list[StateKey]:
        """The outages that shed most under DC with derated lines."""
        study = self._study.model_copy(update={"rank": STRESSED, "criterion": None, "method": Method()})
        part = replace(job.part(STRESSED_SHARE), activity=Activity())
        search = WorstSearch(part, study, in_own_scale(derated(self._problem)), k, State((), 0.0))
        with suppress(OutOfTime, SolverError):
            await worst.run(search, Phase.FIRST_ANSWER)
            await rank(search)
        ranking = search.findings.get(RankingFindings)
        ranked = ranking.states if isinstance(ranking, RankingFindings) else ()
        return [StateKey(state.outage) for state in (search.state, *ranked)]

    async def _likeliest(self, job: Job, k: int, count: int) -> list[StateKey]:
        """Up to so many outages, each made by adding an event to a parent: a bad outage, or a part of one.

        Turns alternate between the parents of the worst state and those of lesser states.
        """
        self._turn += 1
        near = self._parents_near_worst(k)
        lesser = (parent for parent in self._parents_by_shed(k) if parent not in near)
        parents = chain(near, lesser) if self._turn % 2 == 0 else chain(lesser, near)
        # The share of a lesser parent grows slowly, so that ever more of them get a turn.
        lesser_share = self._turn**0.5 * count
        for parent in parents:
            if parent not in near and self._children_taken[parent] > lesser_share:
                continue
            children = await self._children_of(job, parent)
            if keys := self._take(map(StateKey, children), count):
                self._children_taken[parent] += len(keys)
                return keys
        return []

    def _parents_near_worst(self, k: int) -> list[Outage]:
        """The worst outage if it can grow, and its parts with one event fewer. Each is first in turn."""
        worst_outage = self._known.worst.dc.outage if self._known.worst else ()
        parents = without_one(worst_outage)
        if len(worst_outage) < k:
            parents.insert(0, worst_outage)
        first = self._turn // 2 % max(len(parents), 1)
        return parents[first:] + parents[:first]

    def _parents_by_shed(self, k: int) -> Iterator[Outage]:
        """The solved outages that can grow, and their parts with one event fewer, the greatest shed first."""
        solved = [outcome for outcome in self._known.outcomes.values() if outcome.is_solved]
        for outcome in sorted(solved, key=lambda outcome: -outcome.shed):
            outage = outcome.key.outage
            if len(outage) < k:
                yield outage
            yield from without_one(outage)

    async def _children_of(self, job: Job, parent: Outage) -> Iterator[Outage]:
        if parent not in self._children:
            seconds = min(max(self._seconds_a_state(), 0.2), job.remaining / 20)
            self._children[parent] = iter(await job.run(stressed_additions, self._problem, parent, seconds))
        return self._children[parent]
