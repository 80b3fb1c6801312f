"""The worst state under AC for each row, once every row has its DC answer."""

import asyncio
import time
from collections import Counter
from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import chain, combinations, islice
from math import inf, isnan, nan

from nkstudy.analyses.ac.solver import ac_state
from nkstudy.errors import SolverError
from nkstudy.network.problem import Outage, Problem
from nkstudy.operation.context import Context, OutOfTime
from nkstudy.operation.evaluator import warm_evaluator
from nkstudy.operation.row import AC_WITHIN, AcFindings, AcState, Row
from nkstudy.operation.scaling import in_own_scale
from nkstudy.operation.state import State
from nkstudy.operation.tolerances import mw_scale_for
from nkstudy.passes.enumeration import count_outages
from nkstudy.search.local_search import without_one
from nkstudy.search.stress import derated, stressed_additions
from nkstudy.solve import worst
from nkstudy.solve.passes import on_every_lane
from nkstudy.solve.ranking import rank
from nkstudy.solve.worst_search import WorstSearch
from nkstudy.study.schema import Study
from nkstudy.study.sections import Method
from nkstudy.workers.pool import Activity, Clock, Job

BATCH_SECONDS = 0.5
STRESSED, STRESSED_SHARE = 30, 0.15
"""How many outages the DC ranking of the derated network gives, and in what share of the time."""

Key = tuple[Outage, tuple[tuple[int, float], ...]]
"""An outage and its off-peak demand."""


@dataclass(frozen=True)
class Checked:
    key: Key
    shed: float
    """NaN if it did not converge."""
    sags: bool
    seconds: float
    state: AcState | None
    """Only where it may be the worst."""


def check_states(context: Context, problem: Problem, keys: Sequence[Key], above: float) -> None:
    """Reports each."""
    for outage, off_peak in keys:
        started = time.monotonic()
        found = ac_state(context, problem, State(outage, nan, off_peak))
        seconds, sags = time.monotonic() - started, found is not None and "below" in found.voltage_limit
        shed = found.shed if found else nan
        if found and shed > above:
            dc = warm_evaluator(problem, replace(context, deadline=inf)).shed(
                outage, found.dc.demand(problem)
            )
            found, above = replace(found, dc=replace(found.dc, shed=dc)), shed
        else:
            found = None
        context.report(Checked((outage, off_peak), shed, sags, seconds, found))


@dataclass
class AcSearch:
    """Of one network. Rows take it in turn, the smallest k first, and each starts from what the last knew."""

    study: Study
    problem: Problem
    _sheds: dict[Key, float] = field(default_factory=dict)
    _unsolved: list[Outage] = field(default_factory=list)
    _taken: set[Key] = field(default_factory=set)
    _additions: dict[Outage, Iterator[Outage]] = field(default_factory=dict)
    _drawn: Counter[Outage] = field(default_factory=Counter)
    _worst: AcState | None = None
    _seconds: float = 0.0
    _sagging: int = 0
    _turns: int = 0

    async def check(self, job: Job, row: Row, changed: Callable[[AcFindings], None]) -> None:
        """The row's own state is solved even if its time is up. `row` is in MW."""
        assert row.state
        own, ranked = _key(row.state), list(map(_key, row.ranking))
        earlier = row.ac or AcFindings()
        self._worst = max(
            filter(None, (self._worst, earlier.worst)), key=lambda state: state.shed, default=None
        )

        def findings() -> AcFindings:
            known = AcFindings(
                self._worst,
                self._sheds.get(own, nan),
                tuple(self._sheds.get(key, nan) for key in ranked),
                len(self._sheds) - len(self._unsolved),
                tuple(dict.fromkeys([*earlier.unsolved, *self._unsolved])),
                self._sagging,
            )
            return replace(known, checked=max(known.checked, earlier.checked))

        def learn(checked: Checked) -> None:
            self._learn(checked)
            changed(findings())

        job, is_exhaustive = replace(job, report=learn), False
        job.activity.stage, job.activity.done = "AC check", None
        grace = replace(job, clock=Clock(max(self.study.solver.time_limit, 120)))
        with suppress(OutOfTime):
            # The ranking shares the wait for the row's own state.
            await asyncio.gather(self._solve(grace, [own]), self._solve_ranking(job, ranked))
            job.clock.charge(grace.clock.spent * (not ranked))
            await self._search(job, row.k)
            is_exhaustive = True
        self._taken = set(self._sheds)
        changed(replace(findings(), is_exhaustive=is_exhaustive, finished=True))

    def _learn(self, checked: Checked) -> None:
        if checked.key in self._sheds:
            return
        self._sheds[checked.key] = checked.shed
        self._seconds, self._sagging = self._seconds + checked.seconds, self._sagging + checked.sags
        if isnan(checked.shed):
            self._unsolved.append(checked.key[0])
        if checked.state and checked.shed > self._above():
            self._worst = checked.state

    def _above(self) -> float:
        """Of states that tie, the first stays."""
        return (
            self._worst.shed + AC_WITHIN / 10 * mw_scale_for(float(self.problem.upper.sum()))
            if self._worst
            else -1.0
        )

    async def _solve_ranking(self, job: Job, keys: list[Key]) -> None:
        with suppress(OutOfTime):
            await self._solve(job, keys)

    async def _solve(self, job: Job, keys: Sequence[Key]) -> None:
        waiting = iter(keys)

        async def take(count: int) -> list[Key]:
            return self._take(waiting, count)

        await self._work(job, take)

    async def _search(self, job: Job, k: int) -> None:
        """Returns once every outage is checked. Raises OutOfTime."""
        events, total = self.problem.can_strike.nonzero()[0].tolist(), count_outages(self.problem, k)
        every = ((outage, ()) for size in range(k + 1) for outage in combinations(events, size))
        choosing = asyncio.Lock()

        def all_fit() -> bool:
            return min(total - len(self._taken), 10**30) * self._pace() <= 0.7 * job.remaining * job.pool.size

        async def take(count: int) -> list[Key]:
            async with choosing:
                job.activity.done = min(len(self._sheds) / total, 1.0) if all_fit() else None
                return ([] if all_fit() else await self._guided(job, k, count)) or self._take(every, count)

        await self._solve(job, [((), ())])
        if not all_fit():
            await self._solve(job, await self._most_stressed(job, k))
        await self._work(job, take)

    async def _work(self, job: Job, take: Callable[[int], Awaitable[list[Key]]]) -> None:
        async def work() -> None:
            while keys := await take(max(int(BATCH_SECONDS / self._pace()), 1)):
                await job.run(check_states, self.problem, keys, self._above())
                await asyncio.sleep(0)  # The last report may still be on its way.

        await on_every_lane(job, work, job.pool.size)

    def _pace(self) -> float:
        return self._seconds / len(self._sheds) + 2e-3 if self._sheds else BATCH_SECONDS

    def _take(self, keys: Iterator[Key], count: int) -> list[Key]:
        taken = []
        for key in islice((key for key in keys if key not in self._taken), count):
            self._taken.add(key)
            taken.append(key)
        return taken

    async def _most_stressed(self, job: Job, k: int) -> list[Key]:
        study = self.study.model_copy(update={"rank": STRESSED, "criterion": None, "method": Method()})
        part = replace(job.part(STRESSED_SHARE), activity=Activity())
        search = WorstSearch(
            part, study, in_own_scale(derated(self.problem)), k, State((), 0.0), lambda: None
        )
        with suppress(OutOfTime, SolverError):
            await worst.work(search, worst.first_stages(search))
            await rank(search, 0.0)
        return [(state.outage, ()) for state in (search.state, *search.ranking)]

    async def _guided(self, job: Job, k: int, count: int) -> list[Key]:
        """One event added to the worst state, or swapped into it. Every other turn goes to a lesser state."""
        best = self._worst.dc.outage if self._worst else ()
        self._turns += 1
        near = [best] * (len(best) < k) + without_one(best)
        near = near[self._turns // 2 % len(near) :] + near if near else []
        solved = sorted(
            (key for key, shed in self._sheds.items() if shed >= 0), key=lambda key: -self._sheds[key]
        )
        parts = (part for outage, _ in solved for part in (outage, *without_one(outage)))
        lesser = (part for part in parts if len(part) < k and part not in near)
        for parent in chain(near * (self._turns % 2 == 0), lesser, near):
            if parent not in self._additions:
                seconds = min(max(self._pace(), 0.2), job.remaining / 20)
                self._additions[parent] = iter(
                    await job.run(stressed_additions, self.problem, parent, seconds)
                )
            if parent not in near and self._drawn[parent] > self._turns**0.5 * count:
                continue
            if keys := self._take(((outage, ()) for outage in self._additions[parent]), count):
                self._drawn[parent] += len(keys)
                return keys
        return []


def _key(state: State) -> Key:
    return state.outage, state.off_peak
