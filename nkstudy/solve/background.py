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
from nkstudy.solve.scenario import ScenarioSolver
from nkstudy.study.schema import Study
from nkstudy.workers.lane import Lane
from nkstudy.workers.pool import Pool


@dataclass(frozen=True)
class Update:
    row: Row
    explanation: Explanation | None


@dataclass(frozen=True)
class Ended:
    failure: BaseException | None


Message = Update | Ended | list[RowActivity] | str
"""A text is a notice for the user."""


@contextmanager
def solving(
    study: Study,
    problems: Mapping[str, Problem],
    rows: Sequence[Row],
    lanes: Sequence[Lane],
    messages: "queue.SimpleQueue[Message]",
    verbose: bool,
) -> Iterator[None]:
    """Solve copies of the rows while the block lasts. Leaving it early stops every task."""
    stop = threading.Event()

    async def solve_all() -> None:
        pool = Pool(lanes, verbose, messages.put)
        scenarios = [
            ScenarioSolver(
                pool,
                variant,
                problems[name],
                [row for row in rows if row.scenario == name],
                place,
                lambda row, explanation: messages.put(Update(row, explanation)),
            )
            for place, (name, variant) in enumerate(study.variants().items())
        ]

        async def solve_scenarios() -> None:
            await asyncio.gather(*(scenario.solve() for scenario in scenarios))
            # Only now, so that no DC answer waits for a lane.
            for scenario in scenarios if study.ac_check else ():
                await scenario.check_ac()

        work = asyncio.create_task(solve_scenarios())
        while not work.done() and not stop.is_set():
            await asyncio.wait([work], timeout=0.1)
            messages.put([pulse for scenario in scenarios for pulse in scenario.pulses()])
        if not work.done():
            work.cancel()
        with suppress(asyncio.CancelledError):
            await work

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
