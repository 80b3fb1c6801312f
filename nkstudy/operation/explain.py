"""Why a state sheds what it does. Workers import this module, so it stays clear of xarray and matplotlib."""

from dataclasses import dataclass

import numpy as np

from nkstudy.network.network import Bools, Floats, Ints, Network
from nkstudy.network.problem import Problem
from nkstudy.operation.binding import Bottlenecks
from nkstudy.operation.state import Operation, State
from nkstudy.operation.tolerances import TIE


@dataclass(frozen=True, eq=False)
class Explanation:
    """The operation of one state, with the islands, events and lines that account for its shed."""

    operation: Operation
    island: Ints
    """Of each bus, numbered from 1, the island with the most buses first."""
    at_limit: Bools
    """For each line, whether it is in service and carries all that it may."""
    adds: tuple[float, ...]
    """For each event of the outage, the shed less the shed with that one event restored."""
    price: Floats
    """For each line, the shed that one more MW of its rating saves."""
    binds: Bools
    """For each line, whether more rating saves shed, if need be together with other lines."""


def explain(problem: Problem, state: State) -> Explanation:
    """Why the state sheds what it does. It is solved from cold, so that it always gives the same dispatch."""
    evaluator = Bottlenecks(problem)
    demand = state.demand(problem)
    price, binds = evaluator.line_prices(state.outage, demand)
    restored = [evaluator.shed(set(state.outage) - {event}, demand) for event in state.outage]
    operation = evaluator.calm_operation(state.outage, demand)
    line_out, _ = problem.masks(state.outage)
    lines = problem.network.lines
    flow = operation.flow
    is_full = (flow >= lines.rating - TIE) | (-flow >= lines.reverse_rating - TIE)
    # A one-way link at rest sits on a limit of zero, and is not congested.
    at_limit = is_full & (np.abs(flow) > TIE)
    return Explanation(
        operation,
        island=_islands_by_size(problem.network, ~line_out),
        at_limit=at_limit | binds,
        adds=tuple(_excess(operation.shed, shed) for shed in restored),
        price=price,
        binds=binds,
    )


def _islands_by_size(network: Network, in_service: Bools) -> Ints:
    """The island of each bus, numbered from 1 in order of size."""
    island = network.islands(in_service)
    largest_first = np.argsort(-np.bincount(island), kind="stable")
    return np.argsort(largest_first)[island] + 1


def _excess(shed: float, other: float) -> float:
    """The one shed less the other: zero for a tie, also for one between two states that have no dispatch."""
    return 0.0 if shed == other or abs(shed - other) < TIE else shed - other
