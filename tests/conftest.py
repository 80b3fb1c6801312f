import os

# Before NumPy loads: its idle threads would spin on the cores that other tests need.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# A small study's proof would otherwise depend on what Numba has cached. Subprocesses inherit this.
os.environ["NKSTUDY_ASSUME_COMPILED"] = "0"

from collections.abc import Callable
from pathlib import Path

import pytest

from nkstudy.network.network import Network
from tests.networks import SCALE
from tests.study.samples import odd_network


def pytest_collection_modifyitems(config, items):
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


@pytest.fixture
def odd(monkeypatch: pytest.MonkeyPatch) -> Network:
    """`odd_network`, which passes as a network in memory."""
    monkeypatch.setattr("nkstudy.network.sources.read_network", lambda source, options: source)
    return odd_network()
