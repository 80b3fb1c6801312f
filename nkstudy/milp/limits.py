"""Limits that hold for every outage with no assumption. docs/method.md derives them."""

from dataclasses import replace

import numpy as np

from nkstudy.model.program import HUGE
from nkstudy.network.network import BASE_MVA, Floats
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
    angle, own = np.abs(lines.shift[shifts]), susceptance[shifts]
    by_energy = np.sqrt(susceptance * (own @ angle**2))
    limit = np.minimum(np.minimum(by_energy, susceptance * angle.sum()), own @ angle)
    return np.where(lines.is_link, 0.0, limit)


def local_supply_bound(problem: Problem, k: int) -> float:
    """U: the shed if each bus has only its own supply, less the worst k events' units."""
    loop_flow = loop_flow_limit(problem)
    # A loop flow with no known limit may have no solution at all, even on lines without a rating.
    if not (np.isfinite(loop_flow) & (loop_flow <= problem.network.lines.rating)).all():
        return np.inf
    deficit = problem.upper - problem.supply()
    intact = np.maximum(deficit, 0).sum()
    can_fail = problem.event_units.sum(axis=0) > 0
    bus_of, capacity = problem.network.units.bus, problem.capacity
    if problem.event_units.sum(axis=1).max(initial=0) > 1:
        by_event = problem.event_units @ np.minimum(capacity, problem.upper[bus_of])
        all_lost = np.maximum(problem.upper - problem.supply(can_fail), 0).sum()
        return float(min(intact + np.sort(by_event)[::-1][:k].sum(), all_lost))
    # The greatest added deficit for each number of lost units, taking in one bus at a time.
    added = np.zeros(k + 1)
    for bus in np.unique(bus_of[can_fail & (problem.upper[bus_of] > 0)]):
        lost = np.cumsum(np.sort(capacity[can_fail & (bus_of == bus)])[::-1][:k])
        before = added.copy()
        for count, gain in enumerate(np.maximum(deficit[bus] + lost, 0) - max(deficit[bus], 0), start=1):
            added[count:] = np.maximum(added[count:], before[:-count] + gain)
    return float(intact + added[k])


def congestion_limit(problem: Problem, k: int, shed: float) -> float:
    """W: a state that sheds more than `shed` has line prices that sum to less. Infinite if none is known."""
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
    rating, reverse = (np.where(is_idle, np.inf, limit) for limit in (lines.rating, lines.reverse_rating))
    lines = replace(lines, rating=rating, reverse_rating=reverse)
    return replace(problem, network=replace(problem.network, lines=lines))


def has_huge_ratings(problem: Problem) -> bool:
    lines = without_idle_ratings(problem).network.lines
    ratings = np.concatenate([lines.rating, lines.reverse_rating])
    return bool((ratings[np.isfinite(ratings)] > HUGE).any())


def angle_limit(problem: Problem, flows: Floats) -> float:
    """In radians, across a lost line: the longest path there can be, with `flows` on every line."""
    lines = problem.network.lines
    has_drop = lines.reactance != 0
    drop = np.abs(lines.shift).copy()
    drop[has_drop] += np.abs(lines.reactance[has_drop]) * flows[has_drop] / BASE_MVA
    return float(np.sort(drop)[::-1][: len(problem.upper) - 1].sum() + np.abs(lines.shift).max(initial=0))
