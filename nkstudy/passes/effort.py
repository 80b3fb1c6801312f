"""Rough costs of the proofs. They decide what is tried, and never what is proven."""

import numpy as np

from nkstudy.network.problem import Problem
from nkstudy.passes.covering.grid import DENSE_SIZE

FEW_CHAINS = 100
"""Up to this many independent events, the proof by valid bounds usually ends."""
MOST_LINES_FOR_DUAL = 600
"""Beyond this, a MILP with the voltage law finds nothing in time, and bounds no better than local supply."""


def lp_seconds(problem: Problem) -> float:
    """For one state on the warm LP."""
    return 6e-5 + 1e-6 * len(problem.network.lines)


def covering_seconds(problem: Problem, k: int) -> float:
    """On one core."""
    by_size = np.ones(1)
    with np.errstate(over="ignore"):
        for chain in problem.chains:
            by_size = np.convolve(by_size, np.ones(len(chain) + 1))[: k + 1]
        outages = float(by_size.sum())
    lines, buses = len(problem.network.lines), len(problem.upper)
    each = 4e-8 + 2.5e-10 * lines if lines + buses <= DENSE_SIZE else 5e-9 * lines
    splitting = 1 + 20 * k / max(lines, 1)
    return outages * each * splitting + len(problem.events) * 5e-8 * lines
