"""Rough costs in seconds on one core. They decide what is tried, and never what is proven."""

from collections import Counter
from math import comb

import numpy as np

from nkstudy.network.problem import Problem
from nkstudy.operation.demand.worst import FEW_BUSES
from nkstudy.passes.covering.conflicts import Effects
from nkstudy.passes.enumeration import count_outages

MOST_LINES_FOR_DUAL = 600
"""Beyond this, a MILP with the voltage law finds nothing in time, and bounds no better than local supply."""
PARTNERS = 50
"""About as many events conflict with each, whatever the size of the network."""
LPS_FOR_WORST_DEMAND = 150
"""About what one outage's worst demand costs where the corners are too many to try."""
PROBABILITY_STEPS = 200
MOST_COUNTED = 10**30
"""More outages are as hopeless as these, and their number might not fit a float."""


def lp_seconds(problem: Problem) -> float:
    """The time for one state on the warm LP."""
    return 6e-5 + 1e-6 * len(problem.network.lines)


def enumeration_seconds(problem: Problem, k: int) -> float:
    """The time for every outage with its worst demand."""
    uncertain = len(problem.uncertain)
    if uncertain == 0:
        solves = 1
    elif uncertain <= FEW_BUSES:
        solves = 2**uncertain + 1
    else:
        solves = LPS_FOR_WORST_DEMAND
    return min(count_outages(problem, k), MOST_COUNTED) * solves * lp_seconds(problem)


def setup_seconds(problem: Problem) -> float:
    """The time to set up a covering pass: a first dispatch, and a visit to every event."""
    lines = len(problem.network.lines)
    return 0.02 + 1.5e-4 * lines + 3e-8 * lines * len(problem.events)


def covering_seconds(problem: Problem, k: int) -> float:
    """The time for a covering pass in which no subtree is closed, with its set-up."""
    outages = _distinct_outages(problem, k)
    if problem.min_probability:
        outages = min(outages, _credible_outages(problem, k))
    if Effects.suits(problem, k):
        share_with_a_conflict = PARTNERS / len(problem.events) * k * (k - 1) / 2
        outages *= min(share_with_a_conflict, 1.0)
    lines = max(len(problem.network.lines), 1)
    screening_seconds = min(5e-9 + 5e-11 * lines, 3e-7)
    share_visited = min(3 * (k / lines) ** 2, 1.0)
    visit_seconds = 2e-6
    return setup_seconds(problem) + outages * (screening_seconds + visit_seconds * share_visited)


def _distinct_outages(problem: Problem, k: int) -> float:
    """The number of outages of at most k events that take from the front of each chain."""
    by_size = np.ones(1)
    with np.errstate(over="ignore"):
        for length, chains in Counter(map(len, problem.chains)).items():
            # A polynomial counts the ways by size. Its power is taken by squaring, for a long list's sake.
            ways = np.ones(length + 1)
            for digit in reversed(f"{chains:b}"):
                if digit == "1":
                    by_size = np.convolve(by_size, ways)[: k + 1]
                ways = np.convolve(ways, ways)[: k + 1]
        return float(by_size.sum())


def _credible_outages(problem: Problem, k: int) -> float:
    """About the number of credible outages of at most k events. Logarithms are added in coarse steps."""
    assert problem.unavailability is not None
    chances = problem.unavailability[problem.unavailability >= problem.min_probability]
    step = max(-np.log(problem.min_probability), 1e-9) / PROBABILITY_STEPS
    ways = np.zeros((k + 1, PROBABILITY_STEPS + 1))  # By the number of events, and by their steps.
    ways[0, 0] = 1.0
    for steps, events in Counter((-np.log(chances) // step).astype(int).tolist()).items():
        before = ways.copy()
        for taken in range(1, min(events, k, PROBABILITY_STEPS // max(steps, 1)) + 1):
            choices = float(min(comb(events, taken), MOST_COUNTED))
            shift = taken * steps
            ways[taken:, shift:] += choices * before[: k + 1 - taken, : PROBABILITY_STEPS + 1 - shift]
        ways = ways.clip(max=float(MOST_COUNTED))
    return float(ways.sum())


def covering_luck(problem: Problem, k: int, is_loose: bool = False) -> float:
    """The share of `covering_seconds` that a pass takes at best, when generous ratings close subtrees.

    On a network large enough for superposition, some line nearly always has too little headroom for that.
    On a smaller one, a pass at a loose threshold has shed to spend on headroom.
    """
    if Effects.suits(problem, k):
        share_an_event = 0.3
    elif is_loose:
        share_an_event = 0.07
    else:
        share_an_event = 0.15
    return share_an_event ** min(max(k - 3, 0), 5)
