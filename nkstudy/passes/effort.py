"""Rough costs in seconds on one core. They decide what is tried, and never what is proven."""

import numpy as np

from nkstudy.network.problem import Problem
from nkstudy.operation.demand.worst import FEW_BUSES
from nkstudy.passes.covering.conflicts import Effects
from nkstudy.passes.enumeration import count_outages

MOST_LINES_FOR_DUAL = 600
"""Beyond this, a MILP with the voltage law finds nothing in time, and bounds no better than local supply."""
PARTNERS = 50
"""About as many events conflict with each, whatever the size of the network."""


def lp_seconds(problem: Problem) -> float:
    """For one state on the warm LP."""
    return 6e-5 + 1e-6 * len(problem.network.lines)


def enumeration_seconds(problem: Problem, k: int) -> float:
    """For every outage with its worst demand."""
    uncertain = len(problem.uncertain)
    solves = 2**uncertain + (uncertain > 0) if uncertain <= FEW_BUSES else 150
    return min(count_outages(problem, k), 10**30) * solves * lp_seconds(problem)


def setup_seconds(problem: Problem) -> float:
    """For a first dispatch and a visit to every event."""
    lines = len(problem.network.lines)
    return 0.02 + 1.5e-4 * lines + 3e-8 * lines * len(problem.events)


def covering_seconds(problem: Problem, k: int) -> float:
    by_size = np.ones(1)
    with np.errstate(over="ignore"):
        for chain in problem.chains:
            by_size = np.convolve(by_size, np.ones(len(chain) + 1))[: k + 1]
        outages = float(by_size.sum())
    if Effects.suits(problem, k):
        outages *= min(PARTNERS / len(problem.events) * k * (k - 1) / 2, 1.0)
    lines = max(len(problem.network.lines), 1)
    visited = min(3 * (k / lines) ** 2, 1.0)
    return setup_seconds(problem) + outages * (min(5e-9 + 5e-11 * lines, 3e-7) + 2e-6 * visited)


def covering_luck(k: int) -> float:
    """On a network with generous ratings, closed subtrees bring the cost down to about this share."""
    return 0.3 ** min(max(k - 3, 0), 5)
