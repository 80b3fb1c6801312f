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
from math import inf
from typing import Any, Concatenate, NamedTuple, ParamSpec, TypeVar

from nkstudy.operation.context import Context, OutOfTime
from nkstudy.workers.lane import Lane, Report, Task, WorkerLost

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

ATTEMPTS = 3
"""How often in all a task is run if its worker dies."""
SLOW = 4.0
"""Seconds of a set-up after which the user is told of it."""
GRACE = 0.7
"""Seconds that a task may run over before its worker is stopped."""


class Clock:
    """A row's time. It runs while any of the row's tasks does, and not while they wait for a lane."""

    def __init__(self, limit: float = inf) -> None:
        self.limit = limit
        self._spent = 0.0
        """The seconds spent up to the moment `_since`."""
        self._since = 0.0
        self._running_tasks = 0

    @property
    def spent(self) -> float:
        if self._running_tasks:
            return self._spent + (time.monotonic() - self._since)
        return self._spent

    @property
    def is_running(self) -> bool:
        return self._running_tasks > 0

    def charge(self, seconds: float) -> None:
        """Count these seconds as spent, for work that was done off the clock."""
        self._spent += seconds

    @contextmanager
    def running(self) -> Iterator[None]:
        """Let the clock run during the block. Blocks that overlap count once."""
        self._bring_up_to_date()
        self._running_tasks += 1
        try:
            yield
        finally:
            self._bring_up_to_date()
            self._running_tasks -= 1

    def _bring_up_to_date(self) -> None:
        self._spent = self.spent
        self._since = time.monotonic()


class _Waiter(NamedTuple):
    """A place in the queue for a lane. Waiters sort by priority, and then by arrival."""

    priority: tuple[int, ...]
    arrival: int
    turn: asyncio.Future[Lane]


class Pool:
    """The lanes of a run, and the queue of those who wait for one."""

    def __init__(self, lanes: Sequence[Lane], verbose: bool, notify: Callable[[str], None]) -> None:
        self.size = len(lanes)
        self.verbose = verbose
        self._notify = notify
        self._set_ups: dict[object, asyncio.Task[None]] = {}
        self._lanes_set_up: dict[Callable[[Context], None], set[Lane]] = {}
        """For each set-up that has ended once, the lanes whose worker has run it."""
        self._free = list(lanes)
        self._waiting: list[_Waiter] = []
        self._arrivals = itertools.count()

    @asynccontextmanager
    async def lane(self, priority: tuple[int, ...]) -> AsyncIterator[Lane]:
        """A lane for the length of the block. Of those who wait, the lowest `priority` is served first."""
        lane = self._free.pop() if self._free else await self._wait_for_lane(priority)
        try:
            yield lane
        finally:
            self._hand_on(lane)

    async def _wait_for_lane(self, priority: tuple[int, ...]) -> Lane:
        turn: asyncio.Future[Lane] = asyncio.get_running_loop().create_future()
        heapq.heappush(self._waiting, _Waiter(priority, next(self._arrivals), turn))
        try:
            return await turn
        except asyncio.CancelledError:
            if not turn.cancelled():  # The lane came just before the cancellation, and must not be lost.
                self._hand_on(turn.result())
            raise

    def _hand_on(self, lane: Lane) -> None:
        """Give the lane to the first who still waits, or else leave it free."""
        while self._waiting:
            turn = heapq.heappop(self._waiting).turn
            if not turn.done():
                turn.set_result(lane)
                return
        self._free.append(lane)

    def set_up(self, function: Callable[[Context], None], if_slow: str) -> "asyncio.Task[None]":
        """Run the function once on every worker, on no row's clock, and show `if_slow` if it takes long.

        One lane starts at once, whether or not this is awaited. The others follow before their next task.
        """
        if function not in self._set_ups:
            self._set_ups[function] = asyncio.create_task(self._run_set_up(function, if_slow))
        return self._set_ups[function]

    async def _run_set_up(self, function: Callable[[Context], None], if_slow: str) -> None:
        job = Job(self, Clock())
        async with self.lane(job.priority) as lane:
            notice = asyncio.get_running_loop().call_later(SLOW, self._notify, if_slow)
            try:
                await job.run_on(lane, function)
                self._lanes_set_up[function] = {lane}
            finally:
                notice.cancel()

    async def prepare(self, lane: Lane) -> None:
        """Start the lane's worker if need be, and run the set-ups that it has missed."""
        is_new_worker = await _blocking(lane, lane.prepare, inf)
        if is_new_worker:
            for lanes in self._lanes_set_up.values():
                lanes.discard(lane)
        for function, lanes in list(self._lanes_set_up.items()):
            if lane not in lanes:
                task = Task(function, (), inf, self.verbose)
                await _blocking(lane, partial(lane.call, task, lambda _: None), inf)
                lanes.add(lane)


@dataclass
class Activity:
    """What a row is doing, for the user to see."""

    stage: str = ""
    done: float | None = None
    """The share of the stage's outages that is behind it."""

    def begin(self, stage: str) -> None:
        self.stage = stage
        self.done = None


@dataclass
class Job:
    """One row's access to the pool."""

    pool: Pool
    clock: Clock
    priority: tuple[int, ...] = ()
    report: Report = field(default=lambda state: None)
    until: float = inf
    """On the clock: when this part of the row's work must end."""
    activity: Activity = field(default_factory=Activity)

    @property
    def remaining(self) -> float:
        """The seconds that this job still has."""
        end = min(self.clock.limit, self.until)
        return max(end - self.clock.spent, 0.0)

    def part(self, share: float, stage: int | None = None) -> "Job":
        """A job with this share of the time that is left, and with `stage` in front of its priority."""
        until = self.until if share >= 1 else self.clock.spent + share * self.remaining
        priority = self.priority if stage is None else (stage, *self.priority)
        return replace(self, until=until, priority=priority)

    async def run(
        self,
        function: Callable[Concatenate[Context, Arguments], Result],
        *arguments: Arguments.args,
        **_: Arguments.kwargs,
    ) -> Result:
        """Run the function on the next free lane and return its result. Raises OutOfTime if time runs out."""
        async with self.pool.lane(self.priority) as lane:
            return await self.run_on(lane, function, *arguments)

    async def run_on(self, lane: Lane, function: Callable[..., Result], *arguments: Any) -> Result:
        """Run the function on a lane that the caller holds, and again if the worker dies."""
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

        def report(finding: Any) -> None:
            with suppress(RuntimeError):  # the run is over
                loop.call_soon_threadsafe(self.report, finding)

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
    timeout = None if seconds == inf else seconds
    try:
        return await asyncio.wait_for(asyncio.wrap_future(outcome), timeout)
    except TimeoutError:
        lane.abort()
        raise OutOfTime from None
    except asyncio.CancelledError:
        lane.abort()
        raise
