import os

# Before NumPy loads: its idle threads would spin on the cores that other tests need.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# A small study's proof would otherwise depend on what Numba has cached. Subprocesses inherit this.
os.environ["NKSTUDY_ASSUME_COMPILED"] = "0"

import pickle
import threading
from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path

import pytest

from nkstudy.network.network import Network
from tests.networks import SCALE
from tests.study.samples import odd_network

QUICK = (
    "tests/study/",
    "tests/network/test_",
    "tests/network/readers/test_matpower",
    "tests/model/",
    "tests/operation/test_binding",
    "tests/operation/test_demand",
    "tests/operation/test_explain",
    "tests/passes/test_worked_example",
    "tests/results/",
    "tests/display/test_ex",
    "tests/display/test_study_as_run",
    "tests/display/test_text_result",
    "tests/solve/test_safeguards",
    "tests/analyses/test_keys_together",
    "tests/product/test_wording",
    "tests/test_layers",
)
"""How the names of the tests begin that `-m quick` takes: some of every layer, and all keys together."""


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    for item in items:
        if item.nodeid.startswith(QUICK) and not item.get_closest_marker("long"):
            item.add_marker("quick")
    if SCALE == 1 and not config.option.markexpr:
        config.hook.pytest_deselected(items=[item for item in items if item.get_closest_marker("long")])
        items[:] = [item for item in items if not item.get_closest_marker("long")]


@pytest.fixture
def write(tmp_path: Path) -> Callable[..., Path]:
    def write(content: str | bytes, name: str = "study.yaml") -> Path:
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


class OwnLane:
    """Runs tasks in a thread of the test's own process."""

    def __init__(self):
        self._running = threading.Lock()
        self._aborted = threading.Event()

    def prepare(self):
        return False

    def call(self, task, report):
        with self._running:
            self._aborted.clear()
            # A copy, as a worker would get.
            return pickle.loads(pickle.dumps(task))(report, self._aborted.is_set)

    def abort(self):
        self._aborted.set()


@pytest.fixture
def in_process(monkeypatch):
    """Runs have no workers, so that what a test patches holds for their tasks too."""
    monkeypatch.setattr("nkstudy.runner._lanes", lambda jobs, scheduler: nullcontext([OwnLane()]))


@pytest.fixture
def odd(monkeypatch: pytest.MonkeyPatch) -> Network:
    """`odd_network`, which passes as a network in memory."""
    monkeypatch.setattr("nkstudy.network.sources.read_network", lambda source, options: source)
    return odd_network()
