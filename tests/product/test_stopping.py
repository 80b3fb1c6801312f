"""Signals, dead workers, full disks and resuming."""

import asyncio
import errno
import os
import signal
import subprocess
import sys

import psutil
import pytest
import xarray as xr

import nkstudy
from nkstudy.solve import rows
from tests.product.support import COMMAND, column, ieee118, rts24, stored, wait_for, write_study


@pytest.fixture
def long_run(tmp_path):
    """A run with k = 1 proven on disk, and k = 9 found but far from proven."""
    study, output = write_study(tmp_path, ieee118([1, 9], solver={"time_limit": 9000})), tmp_path / "out.nc"
    with subprocess.Popen(
        [*COMMAND, "run", study, "-o", output, "-j2"], stderr=subprocess.PIPE, text=True
    ) as process:
        wait_for(
            lambda: (
                (found := stored(output)) and column(found, "finished")[0] and column(found, "shed")[1] > 750
            )
        )
        yield process, psutil.Process(process.pid).children(recursive=True), output
        process.kill()


def have_ended(workers):
    return not any(worker.is_running() and worker.status() != psutil.STATUS_ZOMBIE for worker in workers)


@pytest.mark.parametrize(
    ("number", "code"),
    [
        (signal.SIGINT, 130),
        *(
            pytest.param(*each, marks=pytest.mark.long)
            for each in [(signal.SIGTERM, 143), (signal.SIGHUP, 129), (signal.SIGKILL, -9)]
        ),
    ],
)
def test_a_stopped_run_leaves_no_worker_and_a_result_to_resume(long_run, number, code):
    process, workers, output = long_run
    process.send_signal(number)
    assert process.wait() == code
    assert len(workers) == 2
    wait_for(lambda: have_ended(workers))
    assert "Traceback" not in process.stderr.read()
    stopped = nkstudy.open_results(output)
    assert (column(stopped, "finished"), column(stopped, "status")) == ([True, False], ["proven", "unproven"])

    # With no time to search, only the stored incumbent can give this shed.
    resumed = nkstudy.run(ieee118([1, 9, 10], solver={"time_limit": 0.001}), output=output, resume=True)
    assert column(resumed, "shed") == pytest.approx([143.2, 750.65, 750.65], abs=0.005)
    assert column(resumed, "finished") == [True] * 3
    for name in ("seconds", "flow", "event_adds", "status", "bus_island"):
        xr.testing.assert_equal(resumed[name].sel(k=1), stopped[name].sel(k=1))


def test_resuming_another_question_is_refused_with_the_difference(tmp_path):
    output = tmp_path / "out.nc"
    nkstudy.run(rts24(1), output=output)
    before, changed = output.read_bytes(), rts24(1)
    changed["network"]["edits"] = [{"change": "7-8", "rating": 200}]
    with pytest.raises(nkstudy.InputError, match="7-8 was 175 MW and is now 200 MW"):
        nkstudy.run(changed, output=output, resume=True)
    assert output.read_bytes() == before


@pytest.mark.parametrize("keys", [{"rank": 3}, {"protect": {"budget": 2}}, {"state": "best"}])
def test_a_resumed_run_ends_like_an_unbroken_one(tmp_path, keys):
    output, k = tmp_path / "out.nc", 26 if "state" in keys else 3
    nkstudy.run(rts24(k, solver={"time_limit": 0.001}, **keys), output=output)
    resumed = nkstudy.run(rts24(k, **keys), output=output, resume=True)
    assert column(resumed, "status") == ["proven"]
    assert column(resumed, "shed") == pytest.approx(column(nkstudy.run(rts24(k, **keys)), "shed"))
    xr.testing.assert_identical(nkstudy.run(rts24(k, **keys), output=output, resume=True), resumed)


def test_a_killed_worker_costs_nothing():
    killed = []

    def kill_one(text):
        if not killed and "found" in text:
            killed.extend(
                child for child in psutil.Process().children() if "nkstudy.workers" in child.cmdline()[-1]
            )
            killed[0].kill()

    result = nkstudy.run(rts24([5, 13]), jobs=2, progress=kill_one)
    assert killed
    assert column(result, "status") == ["proven"] * 2
    assert column(result, "shed") == [842, 1552]


def die_at_two(context, problem, state, best_of):
    if len(state.outage) == 2:
        os._exit(9)
    return rows.final_state(context, problem, state, best_of)


def fail_at_two(context, problem, state, best_of):
    if len(state.outage) == 2:
        raise MemoryError("too large")
    return rows.final_state(context, problem, state, best_of)


@pytest.mark.parametrize(("fault", "cause"), [(die_at_two, "ended with code 9"), (fail_at_two, "too large")])
def test_one_failing_row_costs_no_other(monkeypatch, fault, cause):
    monkeypatch.setattr(rows, "final_state", fault)
    result = nkstudy.run(rts24([1, 2, 3]))
    assert column(result, "finished") == [True, False, True]
    assert cause in column(result, "error")[1]
    assert column(result, "shed") == pytest.approx([0, 194, 309])


def test_a_full_disk_keeps_the_earlier_file_and_the_new_result(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    output = tmp_path / "out.nc"
    nkstudy.run(rts24(1), output=output)
    before = output.read_bytes()
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(nkstudy.InputError, match="No space left") as failure:
        nkstudy.run(rts24(2), output=output)
    assert column(failure.value.dataset, "shed") == [194]
    assert (output.read_bytes(), list(tmp_path.iterdir())) == (before, [output])


@pytest.mark.parametrize(
    "study", [rts24([2, 5, 9], ["generators"]), rts24([3, 4, 13]), rts24(4, rank=12), ieee118(3)]
)
def test_the_number_of_jobs_changes_nothing(study):
    one, three = (nkstudy.run(study, jobs=jobs).drop_vars("seconds") for jobs in (1, 3))
    assert set(column(one, "status")) == {"proven"}
    xr.testing.assert_identical(one, three)


def test_inside_a_running_event_loop_as_in_a_notebook():
    async def cell():
        return nkstudy.run(rts24(2))

    assert column(asyncio.run(cell()), "shed") == [194]


def test_a_script_without_a_main_guard_under_spawn(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import multiprocessing, nkstudy\nmultiprocessing.set_start_method('spawn')\n"
        f"print(nkstudy.run({rts24(2)!r}).shed.item())\n"
    )
    assert (
        subprocess.run([sys.executable, script], capture_output=True, text=True, check=True).stdout
        == "194.0\n"
    )
