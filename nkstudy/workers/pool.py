"""Sharing lanes among rows: who goes first, whose clock runs, and what happens when a worker dies."""

import asyncio
import heapq
import itertools
import threading
import time
from collections.abc import AsyncIterator, Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import asynccontextmanager, contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Concatenate, ParamSpec, TypeVar

from nkstudy.operation.context import Context, OutOfTime
from nkstudy.workers.lane import Lane, Report, Task, WorkerLost

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

ATTEMPTS = 3
SLOW = 4.0
GRACE = 0.7
"""Seconds that a task may run over before its worker is stopped."""


class Clock:
    """A row's time. It runs while any of the row's tasks does, and not while they wait for a lane."""

    def __init__(self, limit: float = float("inf")) -> None:
        self.limit = limit
        self._spent, self._since, self._users = 0.0, 0.0, 0

    @property
    def spent(self) -> float:
        return self._spent + (time.monotonic() - self._since if self._users else 0.0)

    @property
    def is_running(self) -> bool:
        return self._users > 0

    def charge(self, seconds: float) -> None:
        self._spent += seconds

    @contextmanager
    def running(self) -> Iterator[None]:
        self._spent, self._since, self._users = self.spent, time.monotonic(), self._users + 1
        try:
            yield
        finally:
            self._spent, self._since, self._users = self.spent, time.monotonic(), self._users - 1


class Pool:
    def __init__(self, lanes: Sequence[Lane], verbose: bool, notify: Callable[[str], None]) -> None:
        self.size, self.verbose, self._notify = len(lanes), verbose, notify
        self._set_up: dict[object, asyncio.Task[None]] = {}
        self._done_by: dict[Callable[[Context], None], set[Lane]] = {}
        self._free = list(lanes)
        self._waiting: list[tuple[tuple[int, ...], int, asyncio.Future[Lane]]] = []
        self._arrivals = itertools.count()

    @asynccontextmanager
    async def lane(self, priority: tuple[int, ...]) -> AsyncIterator[Lane]:
        """A free lane. Of those who wait, the lowest priority gets it first."""
        if self._free:
            lane = self._free.pop()
        else:
            turn: asyncio.Future[Lane] = asyncio.get_running_loop().create_future()
            heapq.heappush(self._waiting, (priority, next(self._arrivals), turn))
            try:
                lane = await turn
            except asyncio.CancelledError:
                if not turn.cancelled():
                    self._hand_on(turn.result())
                raise
        try:
            yield lane
        finally:
            self._hand_on(lane)

    def set_up(self, function: Callable[[Context], None], if_slow: str) -> "asyncio.Task[None]":
        """Run this on one lane now, awaited or not, and on each other before its next task. No clock runs."""
        if function not in self._set_up:
            self._set_up[function] = asyncio.create_task(self._run_set_up(function, if_slow))
        return self._set_up[function]

    async def _run_set_up(self, function: Callable[[Context], None], if_slow: str) -> None:
        job = Job(self, Clock())
        async with self.lane(job.priority) as lane:
            notice = asyncio.get_running_loop().call_later(SLOW, self._notify, if_slow)
            try:
                await job.run_on(lane, function)
                self._done_by[function] = {lane}
            finally:
                notice.cancel()

    async def prepare(self, lane: Lane) -> None:
        if await _blocking(lane, lane.prepare, float("inf")):
            for lanes in self._done_by.values():
                lanes.discard(lane)
        for function, lanes in list(self._done_by.items()):
            if lane not in lanes:
                task = Task(function, (), float("inf"), self.verbose)
                await _blocking(lane, partial(lane.call, task, lambda _: None), float("inf"))
                lanes.add(lane)

    def _hand_on(self, lane: Lane) -> None:
        while self._waiting:
            turn = heapq.heappop(self._waiting)[2]
            if not turn.done():
                turn.set_result(lane)
                return
        self._free.append(lane)


@dataclass
class Activity:
    """What a row is doing, for the user to see."""

    stage: str = ""
    done: float | None = None
    """The share of the stage's outages that is behind it."""


@dataclass
class Job:
    """One row's access to the pool."""

    pool: Pool
    clock: Clock
    priority: tuple[int, ...] = ()
    report: Report = field(default=lambda state: None)
    until: float = float("inf")
    """On the clock: when this part of the row's work must end."""
    activity: Activity = field(default_factory=Activity)

    @property
    def remaining(self) -> float:
        return max(min(self.clock.limit, self.until) - self.clock.spent, 0.0)

    def part(self, share: float, stage: int | None = None) -> "Job":
        """A job with this share of the time that is left, and with this as its first priority."""
        until = self.until if share >= 1 else self.clock.spent + share * self.remaining
        return replace(
            self, until=until, priority=self.priority if stage is None else (stage, *self.priority)
        )

    async def run(
        self,
        function: Callable[Concatenate[Context, Arguments], Result],
        *arguments: Arguments.args,
        **_: Arguments.kwargs,
    ) -> Result:
        """Raises OutOfTime when the clock runs out first."""
        async with self.pool.lane(self.priority) as lane:
            return await self.run_on(lane, function, *arguments)

    async def run_on(self, lane: Lane, function: Callable[..., Result], *arguments: Any) -> Result:
        for _ in range(ATTEMPTS - 1):
            with suppress(WorkerLost):
                return await self._attempt(lane, function, arguments)
        return await self._attempt(lane, function, arguments)

    async def _attempt(
        self, lane: Lane, function: Callable[..., Result], arguments: tuple[Any, ...]
    ) -> Result:
        if self.remaining <= 0:
            raise OutOfTime
        loop = asyncio.get_running_loop()

        def report(state: Any) -> None:
            with suppress(RuntimeError):  # the run is over
                loop.call_soon_threadsafe(self.report, state)

        await self.pool.prepare(lane)
        with self.clock.running():
            task = Task(function, arguments, self.remaining, self.pool.verbose)
            return await _blocking(lane, lambda: lane.call(task, report), self.remaining + GRACE)


async def _blocking(lane: Lane, call: Callable[[], Result], seconds: float) -> Result:
    """Wait for a lane's call in a thread of its own, and abort it on cancellation or after `seconds`."""
    outcome: Future[Result] = Future()
    outcome.set_running_or_notify_cancel()

    def wait() -> None:
        try:
            outcome.set_result(call())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=wait, daemon=True).start()
    try:
        return await asyncio.wait_for(
            asyncio.wrap_future(outcome), None if seconds == float("inf") else seconds
        )
    except TimeoutError:
        lane.abort()
        raise OutOfTime from None
    except asyncio.CancelledError:
        lane.abort()
        raise
