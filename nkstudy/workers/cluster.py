"""Lanes on a Dask distributed cluster."""

import logging
import pickle
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from nkstudy.errors import Fault, InputError
from nkstudy.workers.lane import Lane, Report, Task, WorkerLost

PATIENCE = 60.0
"""Seconds to wait while the scheduler has no worker."""


def _run_on_worker(task: Task, topic: str, key: str) -> Any:
    from distributed import get_worker

    worker = get_worker()

    def cancelled() -> bool:
        # Dask cannot stop a running task. It marks it, also when the client dies, and the task looks.
        return getattr(worker.state.tasks.get(key), "state", None) not in (
            "executing",
            "long-running",
            "resumed",
        )

    return task(lambda state: worker.log_event(topic, (key, pickle.dumps(state))), cancelled)


class ClusterLane:
    def __init__(self, client: Any) -> None:
        self._client, self._topic = client, f"nkstudy-{uuid.uuid4().hex}"
        self._running: dict[str, Report] = {}
        self._aborted = threading.Event()
        client.subscribe_topic(self._topic, self._pass_on)

    def _pass_on(self, event: Any) -> None:
        key, state = event[1]
        if report := self._running.get(key):
            report(pickle.loads(state))

    def prepare(self) -> bool:
        self._aborted = threading.Event()
        return False

    def call(self, task: Task, report: Report) -> Any:
        from concurrent.futures import CancelledError

        from distributed import KilledWorker

        aborted, key = self._aborted, f"{task.function.__name__}-{uuid.uuid4().hex}"
        self._running[key] = report
        future = None
        try:
            future = self._client.submit(_run_on_worker, task, self._topic, key, key=key)
            staffed = time.monotonic()
            while not aborted.is_set() and time.monotonic() - staffed < PATIENCE:
                with suppress(TimeoutError):
                    return future.result(timeout=0.25)
                if self._client.nthreads():
                    staffed = time.monotonic()
            raise WorkerLost("the cluster has no worker left")
        except (KilledWorker, CancelledError, OSError) as error:
            raise WorkerLost(f"the cluster lost a task: {type(error).__name__}") from error
        finally:
            del self._running[key]
            if future is not None:
                future.release()

    def abort(self) -> None:
        self._aborted.set()


@contextmanager
def cluster_lanes(address: str, count: int | None) -> Iterator[list[Lane]]:
    """One lane for each thread that the cluster has now, unless `count` says how many."""
    try:
        from distributed import Client
    except ImportError:
        advice = 'Install it with: pip install ".[cluster]" in the checkout, or pip install distributed'
        raise InputError(Fault("--scheduler needs Dask distributed", suggestion=advice)) from None
    logging.getLogger("distributed").setLevel(logging.ERROR)
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        advice = "Start one with `dask scheduler`, and give the address that it prints."
        raise InputError(
            Fault(f"no Dask scheduler answers at {address}: {error}", suggestion=advice)
        ) from None
    try:
        try:
            client.wait_for_workers(1, timeout=PATIENCE)
        except TimeoutError:
            advice = f"Start one with `dask worker {address}`."
            raise InputError(Fault(f"the scheduler at {address} has no worker", suggestion=advice)) from None
        yield [ClusterLane(client) for _ in range(count or sum(client.nthreads().values()))]
    finally:
        client.close()
