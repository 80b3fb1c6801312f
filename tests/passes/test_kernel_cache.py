"""No state of Numba's cache fails a run."""

import os
import subprocess
import sys

import numba
import pytest

from nkstudy.operation.context import Context
from nkstudy.passes.covering import warmup
from nkstudy.passes.covering.warmup import is_cached, load_kernel, seems_compiled

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled, so nothing is cached")

SCRIPT = """
import boxes
from nkstudy.passes.covering.kernel.jit import entry

def make(sources):
    def double(box):
        _ = sources
        return 2 * box.value
    return double

print(entry(make)(boxes.make(21)))
"""


def run(folder, name="Box", **environment):
    script = folder / "script.py"
    script.write_text(SCRIPT)
    (folder / "boxes.py").write_text(
        f"import collections\nmake = {name} = collections.namedtuple('{name}', 'value')"
    )
    os.utime(script, (0, 0))  # so that Numba takes its cache to be fresh
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")} | environment
    assert subprocess.check_output([sys.executable, script], env=environment, text=True) == "42\n"


@pytest.mark.parametrize(("pattern", "content"), [("*.nbi", b""), ("*.nbi", b"junk"), ("*.nbc", b"\x80\x05")])
def test_a_damaged_cache_is_written_afresh(tmp_path, pattern, content):
    run(tmp_path)
    (file,) = tmp_path.rglob(pattern)
    file.write_bytes(content)
    run(tmp_path)
    assert len(file.read_bytes()) > 100


def test_a_cache_that_names_a_class_that_is_gone(tmp_path):
    run(tmp_path, "Box")
    run(tmp_path, "Crate")


def test_with_nowhere_to_keep_it(tmp_path):
    for name in ("cache", "__pycache__", "home"):
        (tmp_path / name).touch()  # Not even root can make a folder where a file is.
    run(tmp_path, HOME=str(tmp_path / "home"), XDG_CACHE_HOME=str(tmp_path / "home"))
    assert not list(tmp_path.rglob("*.nbi"))


def test_a_compiled_kernel_is_noticed_and_an_empty_cache_is_not(tmp_path, monkeypatch):
    load_kernel(Context())
    assert is_cached.__wrapped__()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    assert not is_cached.__wrapped__()


@pytest.mark.parametrize("is_warm", [False, True])
def test_the_cache_does_not_choose_a_proof_in_these_tests(is_warm, monkeypatch):
    monkeypatch.setattr(warmup, "is_cached", lambda: is_warm)
    assert not seems_compiled()
    monkeypatch.setenv("NKSTUDY_ASSUME_COMPILED", "1")
    assert seems_compiled()
    monkeypatch.delenv("NKSTUDY_ASSUME_COMPILED")
    assert seems_compiled() == is_warm
