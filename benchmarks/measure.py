"""Timing a run of the command line, and the baselines that are too slow to run in full."""

import os
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import psutil
import xarray as xr
import yaml

from nkstudy import open_results
from nkstudy.network.problem import Problem
from nkstudy.operation.evaluator import Evaluator
from nkstudy.passes.enumeration import count_outages
from nkstudy.workers.local import usable_cores

Table = Iterator[list[object]]

SAMPLE_SECONDS = 4.0
NEIGHBOURS = 64


@dataclass(frozen=True)
class Run:
    seconds: float
    """From starting the command until it has ended."""
    megabytes: float
    """The peak of all its processes together."""
    answered: float
    """When the last row's shed reached its final value."""
    result: xr.Dataset

    def column(self, name: str) -> list[Any]:
        return self.result[name].to_numpy().ravel().tolist()


def timed_run(study: dict[str, Any], *flags: str, **environment: str) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        file, output, log = (Path(folder, name) for name in ("study.yaml", "result.nc", "log"))
        file.write_text(yaml.safe_dump(study))
        command = [sys.executable, "-m", "nkstudy", "run", str(file), "-o", str(output), *flags]
        started, peak, seen = time.monotonic(), 0, {}
        with log.open("w") as errors:
            process = psutil.Popen(
                command, stdout=subprocess.DEVNULL, stderr=errors, env=os.environ | environment
            )
            while process.poll() is None:
                with suppress(psutil.Error):
                    peak = max(peak, sum(each.memory_info().rss for each in [process, *process.children()]))
                for line in log.read_text().splitlines():
                    seen.setdefault(
                        line.replace("found ", "").partition(" MW")[0], time.monotonic() - started
                    )
                time.sleep(0.1)
        seconds = time.monotonic() - started
        if process.returncode:
            raise RuntimeError(log.read_text())
        result = open_results(output)
    rows = zip(result["k"].to_numpy(), result["shed"].to_numpy().ravel(), strict=True)
    return Run(
        seconds, peak / 1e6, max(seen.get(f"k = {k}: {shed:.2f}", seconds) for k, shed in rows), result
    )


def outcome(run: Run) -> list[object]:
    return [", ".join(sorted(set(run.column("status")))), f"{run.seconds:.1f}", f"{run.megabytes:.0f}"]


def against(run: Run, seconds: float) -> str:
    ratio = seconds / run.seconds
    return f"{seconds:,.0f} ({ratio:,.{1 if ratio < 10 else 0}f}×)"


def warm_lp(problem: Problem) -> Callable[[Iterable[int]], float]:
    evaluator = Evaluator(problem)
    evaluator.shed(())
    return evaluator.shed


def pypsa_lp(problem: Problem) -> Callable[[Iterable[int]], float]:
    from benchmarks.pypsa_baseline import least_shed, to_pypsa

    network = to_pypsa(problem, problem.upper)
    if len(problem.upper) < 1000:
        least_shed(network, problem, ())  # the first call's imports would outweigh so short a solve
    return lambda outage: least_shed(network, problem, outage)


def extrapolated(
    baseline: Callable[[Problem], Any], problem: Problem, ks: Iterable[int], sample: float = SAMPLE_SECONDS
) -> float:
    """Seconds to solve every outage once at upper demand, from a random sample on all cores at once."""
    cores, k = usable_cores(), max(ks)
    with ProcessPoolExecutor(cores, get_context("spawn")) as pool:
        rates = pool.map(partial(_outages_per_second, baseline, problem, k, sample), range(cores))
        return count_outages(problem, k) / sum(rates)


def _outages_per_second(
    baseline: Callable[[Problem], Any], problem: Problem, k: int, sample: float, seed: int
) -> float:
    """Outages come in runs that differ in their last event, as for `enumerate`, to keep an LP warm."""
    solve, generator, events = baseline(problem), random.Random(seed), len(problem.events)
    started, solved = time.monotonic(), 0
    while time.monotonic() - started < sample:
        if solved % NEIGHBOURS == 0:
            *others, last = generator.sample(range(events), k)
        solve({*others, (last + solved % NEIGHBOURS) % events})
        solved += 1
    return solved / (time.monotonic() - started)
