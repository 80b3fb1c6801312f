"""The kernel as plain Python, which is how one steps through it and measures its coverage."""

import os
import subprocess
import sys

import pytest

import nkstudy
from nkstudy.search.local_search import uses_kernel
from tests.networks import every_shed, ladder_study, problem_of, with_k
from tests.product.support import write_study


def test_a_whole_proof_with_the_jit_disabled(tmp_path):
    study = with_k(ladder_study(tmp_path, 0, 28, units=4), 2, solver={"time_limit": 300})
    problem = problem_of(study)
    assert uses_kernel(problem)  # A smaller study would be enumerated, so as not to wait for the compiler.
    cache = tmp_path / "cache"
    result = tmp_path / "result.nc"
    done = subprocess.run(
        [sys.executable, "-m", "nkstudy", "run", write_study(tmp_path, study), "-o", result, "--jobs", "1"],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1", "NUMBA_CACHE_DIR": str(cache)},
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    assert "Warning" not in done.stderr
    assert not list(cache.rglob("*.nbi"))
    row = nkstudy.open_results(result)
    assert (row["status"].item(), row["proof"].item()) == ("proven", "covering")
    assert row["shed"].item() == pytest.approx(max(every_shed(problem, 2).values()), abs=1e-3)
