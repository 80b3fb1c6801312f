"""The rows of one scenario, side by side."""

import asyncio
from collections.abc import Sequence

from nkstudy.network.problem import Problem
from nkstudy.operation.row import Row, RowActivity
from nkstudy.operation.scaling import scaled_row
from nkstudy.solve.best_row import BestRow
from nkstudy.solve.paper_row import PaperRow
from nkstudy.solve.rows import RowSolver, Scenario
from nkstudy.solve.smaller_k import SmallerK
from nkstudy.solve.work import Work
from nkstudy.solve.worst_row import WorstRow
from nkstudy.study.schema import Study


def solver_for(study: Study, works: Sequence[Work]) -> type[RowSolver]:
    """The kind of row that answers the study's question."""
    if study.state == "best":
        return BestRow
    if study.method.name == "paper":
        return PaperRow
    return next((work.row_solver for work in works if work.row_solver), WorstRow)


class ScenarioSolver:
    """Runs the rows of one scenario.

    Rows see each other only at fixed points, so that no proven answer depends on which finishes first.
    """

    def __init__(self, scenario: Scenario, in_megawatts: Problem, rows: Sequence[Row]) -> None:
        self._scenario = scenario
        self._in_megawatts = in_megawatts
        self._rows = [scaled_row(row, 1 / scenario.problem.mw_scale) for row in rows]
        row_solver = solver_for(scenario.study, scenario.works)
        self._solvers = [row_solver(scenario, row) for row in self._rows]
        self._completions: dict[int, asyncio.Task[None]] = {}
        self._smaller_k = SmallerK(self._rows, self._completion)

    async def solve(self) -> None:
        await asyncio.gather(*(solver.find() for solver in self._solvers))
        await self._share()
        answers = [row.state.outage if row.state else () for row in self._rows]
        for place, solver in enumerate(self._solvers):
            neighbours = answers[max(place - 1, 0) : place + 2]
            completion = solver.complete(neighbours, self._smaller_k)
            self._completions[solver.row.k] = asyncio.create_task(completion)
        await asyncio.gather(*self._completions.values())
        await self._share()
        # Only now, since a long task would keep a lane from a row whose clock runs.
        await asyncio.gather(*(solver.finish() for solver in self._solvers))
        await self._share()

    async def follow_up(self, work: Work) -> None:
        """Run an analysis's follow-up, if it has one, on each finished row."""
        run = work.follow_up(self._scenario.study, self._in_megawatts)
        for solver in self._solvers:
            if run and solver.row.finished:
                await solver.follow_up(work, run, self._in_megawatts)

    def activities(self) -> list[RowActivity]:
        return [solver.activity() for solver in self._solvers]

    async def _share(self) -> None:
        for solver in self._solvers:
            await solver.share(self._rows)

    async def _completion(self, k: int) -> None:
        await self._completions[k]
