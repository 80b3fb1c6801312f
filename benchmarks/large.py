"""Proofs at the limits of size and of k, and what the kernel costs to start."""

import os
import subprocess
import sys
import tempfile

import numpy as np

from benchmarks.measure import Table, against, extrapolated, outcome, timed_run, warm_lp
from benchmarks.studies import Keys, lines_of, public, published
from tests.networks import ROOT, problem_of


def _proofs(studies: dict[str, Keys]) -> Table:
    """A row for each of these studies, which have one k each."""
    yield ["work", "shed", "status", "seconds", "MB", "warm enumeration"]
    for name, study in studies.items():
        run = timed_run(study)
        (shed,) = run.column("shed")
        enumeration = extrapolated(warm_lp, problem_of(study), run.column("k"))
        yield [name, f"{shed:.2f}", *outcome(run), against(run, enumeration)]


def large() -> Table:
    """Proofs that take up to about a minute."""
    studies = {"`case_ACTIVSg25k`, k = 1": public("case_ACTIVSg25k", 1, 120, lower=1)}
    for name in ("case10000_goc", "case_ACTIVSg10k"):
        studies[f"`{name}`, k = 2"] = public(name, 2, 600, lower=1)
    for name in ("case1354_pegase", "case_ACTIVSg2000"):
        studies[f"`{name}`, k = 3, lines"] = lines_of(name, 3)
    studies["Table 5, k = 5"] = published("ieee118", 5, solver={"time_limit": 60})
    return _proofs(studies)


def largest() -> Table:
    """Proofs that take up to ten minutes."""
    studies = {
        f"`{name}`, k = 2, load 90-100 %": public(name, 2, 600)
        for name in ("case10000_goc", "case_ACTIVSg10k")
    }
    studies["`case9241_pegase`, k = 2"] = public("case9241_pegase", 2, 600, lower=1)
    studies["`case_ACTIVSg70k`, k = 1"] = public("case_ACTIVSg70k", 1, 600, lower=1)
    return _proofs(studies)


def furthest() -> Table:
    """The greatest k that is proven in 300 s a row."""
    studies = {"Table 5, k = 7": published("ieee118", 7, solver={"time_limit": 300})}
    for name in ("case500_goc", "case588_sdet"):
        studies[f"`{name}`, k = 4, lines"] = lines_of(name, 4, 300)
    return _proofs(studies)


def growth() -> Table:
    """How a row's seconds grow with the buses. The exponent is the slope on logarithmic scales."""
    names = ["case_ACTIVSg500", "case_ACTIVSg2000", "case_ACTIVSg10k", "case_ACTIVSg25k"]
    yield ["k", *(f"`{name}`" for name in names), "exponent from 2,000 buses on"]
    for k, count in ((1, 4), (2, 3)):
        runs = [timed_run(public(name, k, 600, lower=1)) for name in names[:count]]
        assert {status for run in runs for status in run.column("status")} == {"proven"}
        buses = [run.result.sizes["bus"] for run in runs]
        seconds = [run.column("seconds")[0] for run in runs]
        slope = np.polyfit(np.log(buses[1:]), np.log(seconds[1:]), 1)[0]
        not_run = [""] * (len(names) - count)
        yield [k, *(f"{each:.1f}" for each in seconds), *not_run, f"{slope:.1f}"]


def first_run() -> Table:
    """A small study with an empty Numba cache, and once more."""
    yield ["Table 4", "first run", "second run", "ratio"]
    with tempfile.TemporaryDirectory() as cache:
        first, second = (timed_run(published("rts24_case4"), NUMBA_CACHE_DIR=cache).seconds for _ in range(2))
    yield ["seconds", f"{first:.1f}", f"{second:.1f}", f"{first / second:.2f}"]


_TIME_KERNEL = """
import sys, time
from nkstudy.passes.covering.kernel import jit, references
if sys.argv[1] == "value":
    references.by_reference = jit.inlined(lambda arrays: arrays)
from benchmarks.studies import published
from nkstudy.operation.context import Context
from nkstudy.operation.state import State
from nkstudy.passes.covering.pass_setup import make_setup
from nkstudy.passes.covering.sweep import cover_block
from nkstudy.passes.collectors import Incumbent
from tests.networks import problem_of
problem = problem_of(published("ieee118"))
started = time.monotonic()
setup = make_setup(Context(), problem, 474.8, 5)
compiled = time.monotonic()
cover_block(Context(), problem, 5, setup, Incumbent(State((), 474.8)), 0, 1)
print(compiled - started, time.monotonic() - compiled)
"""


def references() -> Table:
    """The kernel's seconds to compile and to run, with and without its use of Numba's lowering interface."""
    yield ["arrays passed by", "compiling", "the pass of Table 5, k = 5"]
    for way in ("reference", "value"):
        with tempfile.TemporaryDirectory() as cache:
            environment = os.environ | {"NUMBA_CACHE_DIR": cache}
            times = subprocess.check_output(
                [sys.executable, "-c", _TIME_KERNEL, way], cwd=ROOT, env=environment
            )
        yield [way, *(f"{float(seconds):.1f}" for seconds in times.split())]
