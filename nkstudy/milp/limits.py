"""Limits that hold for every outage with no assumption. docs/method.md derives them."""

from dataclasses import replace

import numpy as np

from nkstudy.model.program import HUGE
from nkstudy.network.network import BASE_MVA, Bools, Floats
from nkstudy.network.problem import Problem


def loop_flow_limit(problem: Problem) -> Floats:
    """The most that phase shifts alone can drive through each line, whichever lines are out."""
    lines = problem.network.lines
    shifts = (lines.shift != 0) & ~lines.is_link
    if not shifts.any():
        return np.zeros(len(lines))
    if (lines.reactance < 0).any() or (lines.reactance[shifts] == 0).any():
        return np.where(lines.is_link, 0.0, np.inf)
    with np.errstate(divide="ignore"):
        susceptance = BASE_MVA / lines.reactance
    angle = np.abs(lines.shift[shifts])
    shifter_susceptance = susceptance[shifts]
    by_energy = np.sqrt(susceptance * (shifter_susceptance @ angle**2))
    by_angle = susceptance * angle.sum()
    by_injection = shifter_susceptance @ angle
    limit = np.minimum(np.minimum(by_energy, by_angle), by_injection)
    return np.where(lines.is_link, 0.0, limit)


def local_supply_bound(problem: Problem, k: int) -> float:
    """The bound U on any shed: each bus has only its own supply, less the units of the worst k events."""
    loop_flow = loop_flow_limit(problem)
    # A loop flow with no known limit may have no solution at all, even on lines without a rating.
    if not (np.isfinite(loop_flow) & (loop_flow <= problem.network.lines.rating)).all():
        return np.inf
    deficit = problem.upper - problem.supply()
    intact = np.maximum(deficit, 0).sum()
    can_fail = problem.event_units.sum(axis=0) > 0
    most_units_in_an_event = problem.event_units.sum(axis=1).max(initial=0)
    if most_units_in_an_event <= 1:
        return float(intact + _most_added_deficit(problem, k, deficit, can_fail))
    # A lost unit adds no more than its capacity, and no more than the demand at its bus.
    by_unit = np.minimum(problem.capacity, problem.upper[problem.network.units.bus])
    worst_events = np.sort(problem.event_units @ by_unit)[::-1][:k]
    all_lost = np.maximum(problem.upper - problem.supply(can_fail), 0).sum()
    return float(min(intact + worst_events.sum(), all_lost))


def _most_added_deficit(problem: Problem, k: int, deficit: Floats, can_fail: Bools) -> float:
    """The most that losing k single units adds to the buses' deficits, by dynamic programming over buses."""
    bus_of = problem.network.units.bus
    added = np.zeros(k + 1)  # by the number of units lost, at the buses so far
    for bus in np.unique(bus_of[can_fail & (problem.upper[bus_of] > 0)]):
        largest_first = np.sort(problem.capacity[can_fail & (bus_of == bus)])[::-1]
        lost = np.cumsum(largest_first[:k])
        gains = np.maximum(deficit[bus] + lost, 0) - max(deficit[bus], 0)
        before = added.copy()
        for count, gain in enumerate(gains, start=1):
            added[count:] = np.maximum(added[count:], before[:-count] + gain)
    return added[k]


def congestion_limit(problem: Problem, k: int, shed: float) -> float:
    """The limit W on the sum of line prices in any state that sheds more than `shed`; infinite if unknown."""
    lines = problem.network.lines
    if (lines.reactance < 0).any():
        return np.inf
    rated = np.isfinite(lines.rating) & ~lines.is_link
    loop_flow = loop_flow_limit(problem)
    spare = (lines.rating[rated] - loop_flow[rated]).min(initial=np.inf)
    if spare <= 0 or np.isinf(loop_flow).any():
        return np.inf
    return max(local_supply_bound(problem, k) - shed, 0.0) / spare


def flow_limit(problem: Problem) -> Floats:
    """The most that each line need ever carry: its rating, or what demand, links and shifts can add up to."""
    lines = problem.network.lines
    rating = np.maximum(lines.rating, lines.reverse_rating)
    if (lines.reactance < 0).any():
        return rating
    loop_flow = loop_flow_limit(problem)
    transfer = problem.upper.sum() + rating[lines.is_link].sum()
    return np.minimum(rating, transfer + loop_flow)


def without_idle_ratings(problem: Problem) -> Problem:
    """The same problem, less the huge ratings that no flow can reach. They would ruin a MILP's arithmetic."""
    lines = problem.network.lines
    is_idle = (lines.rating > HUGE) & (flow_limit(problem) < lines.rating) & ~lines.is_link
    if not (is_idle & np.isfinite(lines.rating)).any():
        return problem
    rating = np.where(is_idle, np.inf, lines.rating)
    reverse = np.where(is_idle, np.inf, lines.reverse_rating)
    lines = replace(lines, rating=rating, reverse_rating=reverse)
    return replace(problem, network=replace(problem.network, lines=lines))


def has_huge_ratings(problem: Problem) -> bool:
    """Whether a rating that a flow might reach is too large for a MILP."""
    lines = without_idle_ratings(problem).network.lines
    ratings = np.concatenate([lines.rating, lines.reverse_rating])
    return bool((ratings[np.isfinite(ratings)] > HUGE).any())


def angle_limit(problem: Problem, flows: Floats) -> float:
    """The most radians across a lost line: those of the longest path, with `flows` on every line."""
    lines = problem.network.lines
    has_drop = lines.reactance != 0
    drop = np.abs(lines.shift).copy()
    drop[has_drop] += np.abs(lines.reactance[has_drop]) * flows[has_drop] / BASE_MVA
    most_lines_in_a_path = len(problem.upper) - 1
    longest_path = np.sort(drop)[::-1][:most_lines_in_a_path].sum()
    own_shift = np.abs(lines.shift).max(initial=0)
    return float(longest_path + own_shift)
