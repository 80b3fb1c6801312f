"""One row of the result, from its first state to its explanation, whatever its question."""

import time
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import replace

from nkstudy.network.problem import Outage, Problem
from nkstudy.operation.context import Context, OutOfTime
from nkstudy.operation.evaluator import Evaluator
from nkstudy.operation.explain import Explanation, explain
from nkstudy.operation.row import AcFindings, Row, RowActivity
from nkstudy.operation.scaling import scaled_explanation, scaled_row
from nkstudy.operation.state import State
from nkstudy.operation.status import Status, status_of
from nkstudy.operation.tolerances import PROVEN_WITHIN, TIE
from nkstudy.operation.trim import trim
from nkstudy.solve.ac_check import AcSearch
from nkstudy.study.schema import Study
from nkstudy.workers.lane import as_failure
from nkstudy.workers.pool import Clock, Job, Pool

DC_SHARE = 0.75
"""Of the time limit, so that an unproven row leaves some to its AC check."""

Publish = Callable[[Row, Explanation | None], None]
Pair = Callable[[Clock], Awaitable[Outage]]
"""Gives the worst outage of two events. If that takes extra work, this clock runs meanwhile."""


def first_state(context: Context, problem: Problem, outage: Outage) -> tuple[State, float]:
    """A state to start from, and the seconds that a cold LP takes."""
    started = time.monotonic()
    return Evaluator(problem, context).state(outage), time.monotonic() - started


def conclude(
    context: Context, problem: Problem, state: State, best_of: int | None
) -> tuple[State, Explanation]:
    state = trim(context, problem, state, best_of)
    explanation = explain(problem, state)
    return replace(state, shed=explanation.operation.shed), explanation


class RowSolver:
    """What every question shares: the clock, failures, and the final LP."""

    def __init__(
        self, pool: Pool, study: Study, problem: Problem, row: Row, place: int, publish: Publish
    ) -> None:
        self.row = row
        self._study, self._problem, self._publish = study, problem, publish
        self._job = Job(pool, Clock(), (place, row.k), self._offer)
        self._earlier_seconds = row.seconds
        self._is_best, self._is_restored = study.state == "best", row.finished
        self._is_conditional = row.finished and row.status == "conditional"

    async def find(self) -> None:
        """Get a first answer. However short the time limit, the row has a state afterwards."""
        if not self.row.finished:
            await self._attempt(self._begin)

    async def complete(self, seeds: Sequence[Outage], pair: Pair) -> None:
        """The main stages, and the rest if that is quick. `seeds` are other rows' first answers."""
        if not self.row.finished:
            await self._attempt(lambda: self._complete(seeds, pair))
            if self.row.error or self._job.remaining <= 0 or not self._has_more_to_do():
                await self.finish()

    async def finish(self) -> None:
        """What can take all the time that is left."""
        if not self.row.finished:
            await self._attempt(self._finish)
            await self.conclude()

    async def share(self, others: Sequence[Row]) -> None:
        """Take what the other rows of the scenario have shown about this one."""

    async def check_ac(self, search: AcSearch) -> None:
        """With the time that the DC answer has left."""
        row = self.row

        def changed(findings: AcFindings) -> None:
            row.ac, row.seconds = findings, self._earlier_seconds + self._job.clock.spent
            self._send(None)

        self._job.clock.limit = self._study.solver.time_limit
        try:
            await search.check(self._job, scaled_row(row, self._problem.mw_scale), changed)
        except Exception as error:
            row.error = f"the AC check failed: {as_failure(error)}"
            self._send(None)

    def pulse(self) -> RowActivity:
        activity, seconds = self._job.activity, self._earlier_seconds + self._job.clock.spent
        return RowActivity(
            self.row.scenario, self.row.k, activity.stage, self._job.clock.is_running, seconds, activity.done
        )

    async def conclude(self) -> None:
        row = self.row
        if row.state is None or row.error:
            return
        self._job.clock.limit = float("inf")
        job = replace(self._job, priority=())
        job.activity.stage, job.activity.done = "explaining", None
        problem = row.changed(self._problem)
        try:
            state, explanation = await job.run(conclude, problem, row.state, row.k if self._is_best else None)
        except Exception as error:
            self._fail(error)
            return
        row.seconds = self._earlier_seconds + self._job.clock.spent
        row.state, row.finished = state, True
        self._concluded(state)
        self._send(explanation)

    def _changed(self) -> None:
        if not self.row.finished and not self.row.error:
            self._gather()
            self.row.seconds = self._earlier_seconds + self._job.clock.spent
            self._send(None)

    def _send(self, explanation: Explanation | None) -> None:
        row, unit = self.row, self._problem.mw_scale
        if row.state and (row.bound - row.state.shed) * (1 if self._is_best else -1) > PROVEN_WITHIN:
            row.warnings.append(
                f"A bound of {row.bound * unit:.2f} MW was refuted by an LP, and is withdrawn."
            )
            row.bound, row.proof = 0.0 if self._is_best else float("inf"), ""
        row.status, row.proof = self._status(), row.proof if row.bound < float("inf") else ""
        row.warnings = list(dict.fromkeys(row.warnings))
        self._publish(scaled_row(row, unit), explanation and scaled_explanation(explanation, unit))

    def _status(self) -> Status:
        status = status_of(self.row.bound, self.row.state.shed) if self.row.state else "unproven"
        return "conditional" if status == "unproven" and self._is_conditional else status

    async def _attempt(self, stage: Callable[[], Awaitable[None]]) -> None:
        if self.row.error:
            return
        try:
            await stage()
        except OutOfTime:
            pass
        except Exception as error:
            self._fail(error)
        self._changed()

    def _fail(self, error: Exception) -> None:
        self.row.error = str(as_failure(error))
        self._send(None)

    async def _begin(self) -> None:
        outage = tuple(range(self.row.k)) if self._is_best else ()
        first, cold_seconds = await replace(self._job, priority=()).run(first_state, self._problem, outage)
        # The conclusion takes two cold LPs and some warm ones, and must fit within the limit too.
        limit = self._study.solver.time_limit * (DC_SHARE if self._study.ac_check else 1.0)
        self._job.clock.limit = limit - 3 * cold_seconds
        self.row.state = self.row.state or first
        self._start(first, self.row.state)
        await self._find()

    def _offer(self, state: State) -> None:
        known = self.row.state
        if known is None or (state.shed - known.shed) * (-1 if self._is_best else 1) > TIE:
            self.row.state = state
            self._changed()

    def _start(self, first: State, known: State) -> None: ...

    async def _find(self) -> None: ...

    async def _complete(self, seeds: Sequence[Outage], pair: Pair) -> None: ...

    def _has_more_to_do(self) -> bool:
        return False

    async def _finish(self) -> None: ...

    def _gather(self) -> None:
        """Bring the row up to date with the search."""

    def _concluded(self, state: State) -> None: ...
