"""A real Dask scheduler and single-threaded workers, each a process of its own on loopback."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from distributed import Client


@contextmanager
def loopback_cluster(workers: int) -> Iterator[tuple[str, list[subprocess.Popen[bytes]]]]:
    """The scheduler's address, and the workers. Each has a working folder of its own."""
    processes: list[subprocess.Popen[bytes]] = []
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "scheduler.json")

        def start(*arguments: str) -> None:
            common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
            command = [sys.executable, "-m", "dask", *arguments, *common, "--scheduler-file", str(file)]
            environment = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
            home = tempfile.mkdtemp(dir=folder)
            processes.append(subprocess.Popen(command, cwd=home, env=environment, stderr=subprocess.DEVNULL))

        try:
            start("scheduler", "--port", "0")
            for _ in range(workers):
                start("worker", "--nthreads", "1", "--no-nanny")
            with Client(scheduler_file=str(file), timeout=60, set_as_default=False) as client:
                client.wait_for_workers(workers, timeout=60)
            yield json.loads(file.read_text())["address"], processes[1:]
        finally:
            for process in processes:
                process.kill()
                process.wait()
