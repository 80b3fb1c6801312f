"""The rows of one scenario, side by side."""

import asyncio
from contextlib import suppress
from dataclasses import replace

from nkstudy.errors import SolverError
from nkstudy.network.problem import Outage, Problem
from nkstudy.operation.context import OutOfTime
from nkstudy.operation.row import Row, RowActivity
from nkstudy.operation.scaling import in_own_scale, scaled_row
from nkstudy.operation.state import State
from nkstudy.solve import proofs, worst
from nkstudy.solve.ac_check import AcSearch
from nkstudy.solve.expanding import ExpansionRow
from nkstudy.solve.row_kinds import BestRow, PaperRow, ProtectedRow, WorstRow
from nkstudy.solve.rows import Publish, RowSolver
from nkstudy.solve.stages import DEEPEN
from nkstudy.solve.worst_search import WorstSearch
from nkstudy.study.schema import Study
from nkstudy.workers.pool import Clock, Job, Pool

PAIR_SHARE = 0.4
"""Of a row's time limit, for the worst pair where the study has no row for it."""


def solver_for(study: Study) -> type[RowSolver]:
    if study.state == "best":
        return BestRow
    if study.method.name == "paper":
        return PaperRow
    if study.expand:
        return ExpansionRow
    return ProtectedRow if study.protect else WorstRow


class ScenarioSolver:
    """Rows see each other only at fixed points, so that no proven answer depends on which finishes first."""

    def __init__(
        self, pool: Pool, study: Study, problem: Problem, rows: list[Row], place: int, publish: Publish
    ) -> None:
        self._in_megawatts, problem = problem, in_own_scale(problem)
        self._rows = rows = [scaled_row(row, 1 / problem.mw_scale) for row in rows]
        self._study, self._problem = study, problem
        self._solvers = [solver_for(study)(pool, study, problem, row, place, publish) for row in rows]
        self._completions: dict[int, asyncio.Task[None]] = {}
        self._pair_job = Job(pool, Clock(PAIR_SHARE * study.solver.time_limit), (place, 2))
        self._pair_search: asyncio.Task[Outage] | None = None

    async def solve(self) -> None:
        await asyncio.gather(*(solver.find() for solver in self._solvers))
        await self._share()
        answers = [row.state.outage if row.state else () for row in self._rows]
        for place, solver in enumerate(self._solvers):
            neighbours = answers[max(place - 1, 0) : place + 2]
            self._completions[solver.row.k] = asyncio.create_task(solver.complete(neighbours, self._pair))
        await asyncio.gather(*self._completions.values())
        await self._share()
        # Only now, since a long task would keep a lane from a row whose clock runs.
        await asyncio.gather(*(solver.finish() for solver in self._solvers))
        await self._share()

    async def check_ac(self) -> None:
        searches: dict[Problem, AcSearch] = {}
        for solver in self._solvers:
            row = solver.row
            if row.finished and not (row.ac and row.ac.is_exhaustive):
                problem = replace(row.changed(self._in_megawatts), expansion=None)
                await solver.check_ac(searches.setdefault(problem, AcSearch(self._study, problem)))

    def pulses(self) -> list[RowActivity]:
        return [solver.pulse() for solver in self._solvers]

    async def _share(self) -> None:
        for solver in self._solvers:
            await solver.share(self._rows)

    async def _pair(self, clock: Clock) -> Outage:
        if 2 in self._completions:
            await self._completions[2]
            return next((row.state.outage for row in self._rows if row.k == 2 and row.state), ())
        self._pair_search = self._pair_search or asyncio.create_task(self._search_pairs())
        outage = await self._pair_search
        clock.charge(self._pair_job.clock.spent)
        return outage

    async def _search_pairs(self) -> Outage:
        search = WorstSearch(self._pair_job, self._study, self._problem, 2, State((), 0.0), lambda: None)
        with suppress(OutOfTime, SolverError):
            await worst.work(
                search, [*worst.first_stages(search), replace(proofs.covering(search), priority=DEEPEN)]
            )
        return search.state.outage
