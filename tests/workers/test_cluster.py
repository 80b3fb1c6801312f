import asyncio
import signal
import socket
import subprocess
import threading

import pytest
import xarray as xr
from distributed import Client

import nkstudy
from benchmarks.cluster import loopback_cluster
from nkstudy.operation.state import State
from nkstudy.passes.collectors import Incumbent
from nkstudy.solve import rows
from nkstudy.solve.passes import run_blocks
from nkstudy.workers.lane import WorkerLost
from nkstudy.workers.pool import Clock, Job, Pool
from tests.networks import ROOT
from tests.product.support import COMMAND, column, ieee118, rts24, stored, wait_for, write_study


def running(client, name=""):
    """The workers that have a task of this name."""
    return [
        worker for worker, keys in client.processing().items() if any(key.startswith(name) for key in keys)
    ]


def fail_at_two(context, problem, state, best_of):
    return {}[0] if len(state.outage) == 2 else rows.final_state(context, problem, state, best_of)


def test_an_error_in_a_task_fails_its_row_alone(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.setattr(rows, "final_state", fail_at_two)
    with loopback_cluster(1) as (address, _):
        result = nkstudy.run(rts24([1, 2]), scheduler=address)
    assert (column(result, "error"), column(result, "finished")) == (["", "KeyError: 0"], [True, False])


@pytest.mark.long
def test_a_cluster_samples_the_same_figures():
    study = rts24(
        0,
        ["lines", "generators"],
        unavailability={"lines": 0.01, "generators": 0.05},
        adequacy={"error": 0.05},
    )
    with loopback_cluster(2) as (address, _):
        result = nkstudy.run(study, scheduler=address)
    assert column(result, "adequacy_status") == "estimate"
    xr.testing.assert_identical(result.drop_vars("seconds"), nkstudy.run(study, jobs=1).drop_vars("seconds"))


@pytest.mark.long
def test_a_cluster_proves_the_same_also_when_a_worker_dies_in_a_block():
    studies = [
        rts24([3, 13], scenarios={"units": {"contingencies.classes": ["generators"]}}),
        ieee118(5),
    ]
    local = [nkstudy.run(study).drop_vars("seconds") for study in studies]
    with loopback_cluster(2) as (address, workers), Client(address, set_as_default=False) as client:
        xr.testing.assert_identical(nkstudy.run(studies[0], scheduler=address).drop_vars("seconds"), local[0])

        def kill_midway():
            wait_for(lambda: len(running(client, "cover_block")) == 2)
            workers[0].kill()

        killer = threading.Thread(target=kill_midway)
        killer.start()
        result = nkstudy.run(studies[1], scheduler=address)
        killer.join()
        assert workers[0].wait(10) == -signal.SIGKILL
    assert column(result, "status") == ["proven"]
    xr.testing.assert_identical(result.drop_vars("seconds"), local[1])


@pytest.mark.long
def test_an_interrupt_stops_the_clusters_task_and_keeps_its_incumbent(tmp_path):
    study = write_study(
        tmp_path, rts24(9, ["lines", "generators"], method={"name": "paper"}, solver={"time_limit": 9000})
    )
    output = tmp_path / "out.nc"
    with loopback_cluster(1) as (address, _), Client(address, set_as_default=False) as client:
        with subprocess.Popen([*COMMAND, "run", study, "-o", output, "--scheduler", address]) as process:
            wait_for(lambda: (found := stored(output)) and column(found, "shed")[0] > 0)
            process.send_signal(signal.SIGINT)
            assert process.wait() == 130
        assert client.submit(abs, -1).result(timeout=30) == 1  # its only thread is free again
    assert column(stored(output), "finished") == [False]


def test_a_block_that_never_comes_back_is_not_covered():
    class LosingLane:
        def prepare(self): ...

        def abort(self): ...

        def call(self, task, report):
            collector, block, _ = task.arguments
            if block == 3:
                raise WorkerLost("gone")
            return collector

    async def cover():
        job = Job(Pool([LosingLane(), LosingLane()], False, print), Clock())
        return await run_blocks(job, print, (), Incumbent(State((), 0.0)), 8, patient=True)

    with pytest.raises(WorkerLost):
        asyncio.run(cover())


@pytest.mark.long
def test_no_scheduler_is_bad_input():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(nkstudy.InputError, match="no Dask scheduler answers"):
            nkstudy.run(rts24(1), scheduler=f"tcp://127.0.0.1:{unused.getsockname()[1]}")
