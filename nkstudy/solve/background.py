"""The event loop that drives all rows. It has a thread of its own, as a notebook already runs one."""

import asyncio
import queue
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from nkstudy.network.problem import Problem
from nkstudy.operation.explain import Explanation
from nkstudy.operation.row import Row, RowActivity
from nkstudy.operation.scaling import in_own_scale
from nkstudy.solve.rows import Scenario
from nkstudy.solve.scenario import ScenarioSolver
from nkstudy.solve.work import Work
from nkstudy.study.schema import Study
from nkstudy.workers.lane import Lane
from nkstudy.workers.pool import Pool


@dataclass(frozen=True)
class Update:
    """A row that has changed."""

    row: Row
    explanation: Explanation | None


@dataclass(frozen=True)
class Ended:
    """The last message."""

    failure: BaseException | None


Message = Update | Ended | list[RowActivity] | str
"""A text is a notice for the user."""


@contextmanager
def solving(
    study: Study,
    problems: Mapping[str, Problem],
    rows: Sequence[Row],
    works: Sequence[Work],
    lanes: Sequence[Lane],
    messages: "queue.SimpleQueue[Message]",
    verbose: bool,
) -> Iterator[None]:
    """Solve copies of the rows while the block lasts. Leaving it early stops every task."""
    stop = threading.Event()

    def publish(row: Row, explanation: Explanation | None) -> None:
        messages.put(Update(row, explanation))

    async def solve_all() -> None:
        pool = Pool(lanes, verbose, messages.put)
        solvers = []
        for place, (name, variant) in enumerate(study.variants().items()):
            scenario = Scenario(variant, in_own_scale(problems[name]), works, place, pool, publish)
            own_rows = [row for row in rows if row.scenario == name]
            solvers.append(ScenarioSolver(scenario, problems[name], own_rows))

        task = asyncio.create_task(_solve_scenarios(solvers, works))
        while not task.done() and not stop.is_set():
            await asyncio.wait([task], timeout=0.1)
            messages.put([activity for solver in solvers for activity in solver.activities()])
        if not task.done():
            task.cancel()
        with suppress(asyncio.CancelledError):
            await task

    def drive() -> None:
        try:
            asyncio.run(solve_all())
        except BaseException as failure:
            messages.put(Ended(failure))
        else:
            messages.put(Ended(None))

    thread = threading.Thread(target=drive, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


async def _solve_scenarios(solvers: Sequence[ScenarioSolver], works: Sequence[Work]) -> None:
    await asyncio.gather(*(solver.solve() for solver in solvers))
    # Only now, so that no row's own answer waits for a lane.
    for work in works:
        for solver in solvers:
            await solver.follow_up(work)
