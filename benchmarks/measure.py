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
"""A header, and then the rows."""

SAMPLE_SECONDS = 4.0
NEIGHBOURS = 64
"""Outages in a run that differ only in their last event."""


@dataclass(frozen=True)
class Run:
    """One run of the command line, and what it took."""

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
    """Run the study in a process of its own, watching its memory and its log."""
    with tempfile.TemporaryDirectory() as folder:
        file, output, log = (Path(folder, name) for name in ("study.yaml", "result.nc", "log"))
        file.write_text(yaml.safe_dump(study))
        command = [sys.executable, "-m", "nkstudy", "run", str(file), "-o", str(output), *flags]
        started = time.monotonic()
        peak = 0
        first_seen: dict[str, float] = {}
        with log.open("w") as errors:
            process = psutil.Popen(
                command, stdout=subprocess.DEVNULL, stderr=errors, env=os.environ | environment
            )
            while process.poll() is None:
                with suppress(psutil.Error):
                    peak = max(peak, sum(each.memory_info().rss for each in [process, *process.children()]))
                for line in log.read_text().splitlines():
                    finding = line.replace("found ", "").partition(" MW")[0]  # as in "k = 2: 194.00"
                    first_seen.setdefault(finding, time.monotonic() - started)
                time.sleep(0.1)
        seconds = time.monotonic() - started
        if process.returncode:
            raise RuntimeError(log.read_text())
        result = open_results(output)
    rows = zip(result["k"].to_numpy(), result["shed"].to_numpy().ravel(), strict=True)
    answered = max(first_seen.get(f"k = {k}: {shed:.2f}", seconds) for k, shed in rows)
    return Run(seconds, peak / 1e6, answered, result)


def outcome(run: Run) -> list[object]:
    """The cells for the status, the seconds and the megabytes."""
    statuses = sorted(set(run.column("status")))
    return [", ".join(statuses), f"{run.seconds:.1f}", f"{run.megabytes:.0f}"]


def against(run: Run, seconds: float) -> str:
    """The cell for a baseline: its seconds, and their ratio to the run's."""
    ratio = seconds / run.seconds
    decimals = 1 if ratio < 10 else 0
    return f"{seconds:,.0f} ({ratio:,.{decimals}f}×)"


def warm_lp(problem: Problem) -> Callable[[Iterable[int]], float]:
    """The baseline that solves each outage on one warm LP."""
    evaluator = Evaluator(problem)
    evaluator.shed(())
    return evaluator.shed


def pypsa_lp(problem: Problem) -> Callable[[Iterable[int]], float]:
    """The baseline that solves each outage in PyPSA."""
    from benchmarks.pypsa_baseline import least_shed, to_pypsa

    network = to_pypsa(problem, problem.upper)
    if len(problem.upper) < 1000:
        least_shed(network, problem, ())  # the first call's imports would outweigh so short a solve
    return lambda outage: least_shed(network, problem, outage)


def extrapolated(
    baseline: Callable[[Problem], Any], problem: Problem, ks: Iterable[int], sample: float = SAMPLE_SECONDS
) -> float:
    """Seconds to solve every outage once at upper demand, from a random sample on all cores at once."""
    cores = usable_cores()
    k = max(ks)
    with ProcessPoolExecutor(cores, get_context("spawn")) as pool:
        rates = pool.map(partial(_outages_per_second, baseline, problem, k, sample), range(cores))
        return count_outages(problem, k) / sum(rates)


def _outages_per_second(
    baseline: Callable[[Problem], Any], problem: Problem, k: int, sample: float, seed: int
) -> float:
    """A baseline's rate on one core. Outages come in runs of neighbours, as for `enumerate`."""
    solve = baseline(problem)
    generator = random.Random(seed)
    events = len(problem.events)
    started = time.monotonic()
    solved = 0
    while time.monotonic() - started < sample:
        if solved % NEIGHBOURS == 0:
            *others, last = generator.sample(range(events), k)
        solve({*others, (last + solved % NEIGHBOURS) % events})
        solved += 1
    return solved / (time.monotonic() - started)
