"""One row of the result, from its first state to its explanation, whatever its question."""

import time
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass, replace
from math import inf

from nkstudy.network.problem import Outage, Problem
from nkstudy.operation.context import Context, OutOfTime
from nkstudy.operation.evaluator import Evaluator
from nkstudy.operation.explain import Explanation, explain
from nkstudy.operation.row import Findings, Row, RowActivity
from nkstudy.operation.scaling import scaled_explanation, scaled_row
from nkstudy.operation.state import State
from nkstudy.operation.status import Status, status_of
from nkstudy.operation.tolerances import PROVEN_WITHIN, TIE
from nkstudy.operation.trim import trim
from nkstudy.solve.smaller_k import SmallerK
from nkstudy.solve.work import FollowUp, Work
from nkstudy.study.schema import Study
from nkstudy.workers.lane import as_failure
from nkstudy.workers.pool import Clock, Job, Pool

Publish = Callable[[Row, Explanation | None], None]


@dataclass(frozen=True)
class Scenario:
    """What the rows of one scenario share."""

    study: Study
    problem: Problem
    """On its own scale."""
    works: Sequence[Work]
    place: int
    """Among the scenarios. An earlier one is given lanes first."""
    pool: Pool
    publish: Publish


def first_state(context: Context, problem: Problem, outage: Outage) -> tuple[State, float]:
    """A state to start from, and the seconds that a cold LP takes."""
    started = time.monotonic()
    state = Evaluator(problem, context).state(outage)
    return state, time.monotonic() - started


def final_state(
    context: Context, problem: Problem, state: State, best_of: int | None
) -> tuple[State, Explanation]:
    """The plainest state that sheds as much, solved from cold and explained."""
    state = trim(context, problem, state, best_of)
    explanation = explain(problem, state)
    return replace(state, shed=explanation.operation.shed), explanation


class RowSolver:
    """What every question shares: the clock, failures, and the final LP.

    The scenario calls `find`, `complete` and `finish` in turn, with `share` after each. A subclass fills
    in the steps at the end of this class.
    """

    def __init__(self, scenario: Scenario, row: Row) -> None:
        self.row = row
        self._scenario = scenario
        self._study = scenario.study
        self._problem = scenario.problem
        self._job = Job(scenario.pool, Clock(), (scenario.place, row.k), self._offer)
        self._earlier_seconds = row.seconds
        self._is_best = self._study.state == "best"
        self._is_restored = row.finished
        self._is_conditional = row.finished and row.status == "conditional"

    async def find(self) -> None:
        """Get a first answer. However short the time limit, the row has a state afterwards."""
        if not self.row.finished:
            await self._attempt(self._begin)

    async def complete(self, seeds: Sequence[Outage], smaller_k: SmallerK) -> None:
        """Run the main stages, and the rest if that is quick. `seeds` are other rows' first answers."""
        if self.row.finished:
            return
        await self._attempt(lambda: self._complete(seeds, smaller_k))
        if self.row.error or self._job.remaining <= 0 or not self._has_more_to_do():
            await self.finish()

    async def finish(self) -> None:
        """Run what can take all the time that is left, and conclude."""
        if not self.row.finished:
            await self._attempt(self._finish)
            await self._conclude()

    async def share(self, others: Sequence[Row]) -> None:
        """Take what the other rows of the scenario have shown about this one."""

    async def follow_up(self, work: Work, run: FollowUp, in_megawatts: Problem) -> None:
        """Run an analysis's follow-up on the finished row, in the time that is left."""
        row = self.row

        def publish(findings: Findings) -> None:
            row.put(findings)
            row.seconds = self._seconds()
            self._send()

        works = self._scenario.works
        self._job.clock.limit = self._time_limit_before(works[works.index(work) + 1 :])
        self._job.activity.begin(work.title)
        try:
            await run(self._job, scaled_row(row, self._problem.mw_scale), row.changed(in_megawatts), publish)
        except Exception as error:
            row.error = f"the {work.title} failed: {as_failure(error)}"
            self._send()

    def activity(self) -> RowActivity:
        row = self.row
        job = self._job
        return RowActivity(
            row.scenario, row.k, job.activity.stage, job.clock.is_running, self._seconds(), job.activity.done
        )

    def _seconds(self) -> float:
        return self._earlier_seconds + self._job.clock.spent

    def _time_limit_before(self, works: Sequence[Work]) -> float:
        """The time limit, less what is kept for the follow-ups of these analyses."""
        return self._study.solver.time_limit * (1 - sum(work.follow_up_share for work in works))

    async def _begin(self) -> None:
        outage = tuple(range(self.row.k)) if self._is_best else ()
        at_once = replace(self._job, priority=())
        first, cold_seconds = await at_once.run(first_state, self._problem, outage)
        # The conclusion takes two cold LPs and some warm ones, and must fit within the limit too.
        self._job.clock.limit = self._time_limit_before(self._scenario.works) - 3 * cold_seconds
        self.row.state = self.row.state or first
        self._start(first, self.row.state)
        await self._find()

    async def _conclude(self) -> None:
        """Trim and explain the row's state, however long that takes, and publish the finished row."""
        row = self.row
        if row.state is None or row.error:
            return
        self._job.clock.limit = inf
        self._job.activity.begin("explaining")
        at_once = replace(self._job, priority=())
        problem = row.changed(self._problem)
        best_of = row.k if self._is_best else None
        try:
            row.state, explanation = await at_once.run(final_state, problem, row.state, best_of)
        except Exception as error:
            self._fail(error)
            return
        row.seconds = self._seconds()
        row.finished = True
        for work in self._scenario.works:
            work.conclude(self._study, problem, row)
        self._send(explanation)

    async def _attempt(self, step: Callable[[], Awaitable[None]]) -> None:
        """Run a step until it ends, fails or is out of time. What it has found is kept."""
        if self.row.error:
            return
        try:
            await step()
        except OutOfTime:
            pass
        except Exception as error:
            self._fail(error)
        self._changed()

    def _fail(self, error: Exception) -> None:
        self.row.error = str(as_failure(error))
        self._send()

    def _offer(self, state: State) -> None:
        known = self.row.state
        if known is None or self._beyond(state.shed, known.shed) > TIE:
            self.row.state = state
            self._changed()

    def _beyond(self, shed: float, other: float) -> float:
        """How far the shed goes beyond the other, in the direction that the row seeks."""
        return other - shed if self._is_best else shed - other

    def _changed(self) -> None:
        if not self.row.finished and not self.row.error:
            self._gather()
            self.row.seconds = self._seconds()
            self._send()

    def _send(self, explanation: Explanation | None = None) -> None:
        """Publish a copy of the row, in MW."""
        row = self.row
        mw_scale = self._problem.mw_scale
        self._withdraw_refuted_bound()
        row.status = self._status()
        if row.bound == inf:
            row.proof = ""
        row.warnings = list(dict.fromkeys(row.warnings))
        if explanation:
            explanation = scaled_explanation(explanation, mw_scale)
        self._scenario.publish(scaled_row(row, mw_scale), explanation)

    def _withdraw_refuted_bound(self) -> None:
        """Drop a bound that the row's own state goes beyond. Only a fault in a proof can lead here."""
        row = self.row
        if row.state and self._beyond(row.state.shed, row.bound) > PROVEN_WITHIN:
            bound = row.bound * self._problem.mw_scale
            row.warnings.append(f"A bound of {bound:.2f} MW was refuted by an LP, and is withdrawn.")
            row.bound = 0.0 if self._is_best else inf
            row.proof = ""

    def _status(self) -> Status:
        status = status_of(self.row.bound, self.row.state.shed) if self.row.state else "unproven"
        if status == "unproven" and self._is_conditional:
            return "conditional"
        return status

    def _start(self, first: State, known: State) -> None:
        """Set up, from the first state that was solved and the one that the row knows."""

    async def _find(self) -> None:
        """Find a first answer."""

    async def _complete(self, seeds: Sequence[Outage], smaller_k: SmallerK) -> None:
        """Run the main stages."""

    def _has_more_to_do(self) -> bool:
        """Whether `_finish` could take long, and so must wait for the other rows' main stages."""
        return False

    async def _finish(self) -> None:
        """Run the remaining stages."""

    def _gather(self) -> None:
        """Bring the row up to date with the search."""
