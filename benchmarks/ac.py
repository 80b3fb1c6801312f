"""How often and how fast one state converges under AC, beside a cold DC LP of the same state."""

import os
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

from benchmarks.measure import Table
from benchmarks.studies import public
from nkstudy.analyses.ac.solver import ac_state
from nkstudy.network.network import Ints
from nkstudy.network.problem import Problem
from nkstudy.operation.context import Context
from nkstudy.operation.evaluator import Evaluator
from nkstudy.workers.local import ONE_THREAD, usable_cores
from tests.networks import problem_of

SAMPLES = {
    "case2000_goc": 24,
    "case1888_rte": 24,
    "case1354_pegase": 40,
    "case793_goc": 40,
    "case588_sdet": 40,
    "case500_goc": 60,
    "case300_ieee": 80,
    "case240_pserc": 60,
    "case179_goc": 80,
    "case162_ieee_dtc": 80,
    "case118_ieee__api": 120,
    "case118_ieee": 120,
    "case89_pegase": 80,
    "case57_ieee": 120,
    "case39_epri": 120,
    "case24_ieee_rts": 200,
}


def _random_outage(problem: Problem, rng: np.random.Generator, turn: int) -> Ints:
    """Two or three lines and units, or in every third turn all that joins two neighbours to the rest."""
    outage = rng.choice(len(problem.events), 1 + turn % 3, replace=False)
    if turn % 3 != 0:
        return outage
    lines = problem.network.lines
    bus = rng.choice(lines.from_bus)
    neighbour = rng.choice([other for other, _ in problem.network.neighbours()[bus]])
    leaving = np.isin(lines.from_bus, [bus, neighbour]) != np.isin(lines.to_bus, [bus, neighbour])
    return np.flatnonzero(problem.event_lines @ leaving)


def _sampled(name: str) -> list[object]:
    """The row of one network."""
    problem = problem_of(public(name, 1, lower=1) | {"ac_check": True})
    rng = np.random.default_rng(0)
    solved = 0
    splits = 0
    dc_seconds = 0.0
    ac_seconds = []
    for turn in range(SAMPLES[name]):
        outage = _random_outage(problem, rng, turn)
        started = time.monotonic()
        state = Evaluator(problem).state(outage)
        dc_seconds += time.monotonic() - started
        started = time.monotonic()
        found = ac_state(Context(), problem, state)
        ac_seconds.append(time.monotonic() - started)
        if found:
            solved += 1
        line_out, _ = problem.masks(outage)
        if problem.network.islands(~line_out).max() > 0:
            splits += 1
    mean = np.mean(ac_seconds)
    return [
        f"`{name}`",
        SAMPLES[name],
        splits,
        solved,
        f"{np.median(ac_seconds):.2f}",
        f"{mean:.2f}",
        f"{sum(ac_seconds) / dc_seconds:.0f}×",
    ]


def ac() -> Table:
    yield ["network", "outages", "that split it", "converged", "median seconds", "mean", "against DC"]
    os.environ.update(ONE_THREAD)  # as the workers have it
    with ProcessPoolExecutor(usable_cores(), get_context("spawn")) as pool:
        yield from reversed(list(pool.map(_sampled, SAMPLES)))
