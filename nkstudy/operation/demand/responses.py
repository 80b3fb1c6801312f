"""Ways for the operator to answer a fall in demand at one bus, and the search for cheap ones.

Nothing here is trusted: a response has only to be balanced, and the LP that uses it checks every limit.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from nkstudy.network.network import Floats, Ints
from nkstudy.network.problem import Outage, Problem
from nkstudy.operation.context import Context
from nkstudy.operation.factors import factorise
from nkstudy.operation.highs import LinearProgram

SKETCH = 24
"""Random directions in which electrical distance is measured, to about 30 %."""
NEARNESS = 1e-5
"""The price of distance, which settles ties for the nearest control."""
NEIGHBOURS = 12
"""So many buses in a row share one measure of distance, which keeps the small LP warm."""
WORTHWHILE = 1e-7


class Controls:
    """What can be adjusted after an outage: supply by bus, shed by bus, and links. Raises SingularNetwork."""

    def __init__(self, problem: Problem, outage: Outage) -> None:
        network, line_out = problem.network, problem.masks(outage)[0]
        self.factors, self.buses = factorise(network, ~line_out), len(network.buses)
        self.links = np.flatnonzero(network.lines.is_link & ~line_out)
        each_bus = sparse.eye_array(self.buses)
        self.injects = sparse.hstack([each_bus, each_bus, -network.incidence()[self.links].T], format="csc")
        self.sheds = np.repeat([0.0, 1.0, 0.0], [self.buses, self.buses, len(self.links)])
        island = self.factors.island
        self.balance = sparse.eye_array(island.max() + 1, format="csc")[:, island] @ self.injects
        weights = np.zeros((self.factors.rows, SKETCH))
        signs = np.random.default_rng(0).choice([-1.0, 1.0], (len(line_out), SKETCH))
        weights[: len(line_out)] = signs * np.sqrt(np.abs(network.lines.reactance))[:, None]
        self._position = self.factors.transfers(weights)
        self._position /= max(self._position.std(axis=0).sum(), 1e-12) / np.sqrt(SKETCH)

    def distance(self, buses: Ints, others: Ints) -> Floats:
        """Roughly the reactance between them, where 1 is usual."""
        one, other = self._position[buses], self._position[others]
        return ((one**2).sum(axis=1)[:, None] + (other**2).sum(axis=1) - 2 * one @ other.T).clip(0)


@dataclass(frozen=True)
class Responses:
    """For each, a bus, and a column of what the controls do as its demand falls by 1 MW."""

    buses: Ints
    moves: sparse.csc_array


@dataclass(frozen=True)
class Costs:
    """What a response pays for, from the duals of the LP."""

    up: Floats
    down: Floats
    """By control. Infinite where it cannot move that way."""
    limits: Floats
    transfers: Floats
    """Limits by buses: the flow towards each that one MW adds."""
    worth: Floats
    """By bus: a response is of use if it costs less than this."""


def paired(controls: Controls, costs: Costs, buses: Ints) -> Responses:
    """For each bus, the two cheapest sources that could fall with it."""
    sources, island = np.flatnonzero(np.isfinite(costs.down[: controls.buses])), controls.factors.island
    cost = np.where(island[buses, None] == island[sources], costs.down[sources], np.inf)
    for price, transfer in zip(costs.limits, costs.transfers, strict=True):
        if price > 0:
            cost += (price * transfer[buses, None] - price * transfer[sources]).clip(0)
    cost[cost >= costs.worth[buses, None] - WORTHWHILE] = np.inf
    cost += NEARNESS * controls.distance(buses, sources)
    best = np.argsort(cost, axis=1, kind="stable")[:, :2]
    places, ranks = np.nonzero(np.isfinite(np.take_along_axis(cost, best, axis=1)))
    entries = (-np.ones(len(places)), sources[best[places, ranks]], np.arange(len(places) + 1))
    return Responses(buses[places], sparse.csc_array(entries, shape=(len(costs.up), len(places))))


def cheapest(context: Context, controls: Controls, costs: Costs, buses: Ints) -> Responses:
    """For each bus, the cheapest response of all the controls together, by a small LP.

    Columns: the moves, then the added shed and the pressure on each limit. Rows: those, then the islands.
    """
    ups, downs = np.flatnonzero(np.isfinite(costs.up)), np.flatnonzero(np.isfinite(costs.down))
    each_control = sparse.eye_array(len(costs.up), format="csc")
    moves = sparse.hstack([each_control[:, ups], -each_control[:, downs]], format="csc")
    priced = costs.limits > 0
    transfers, count = costs.transfers[priced], np.count_nonzero(priced) + 1
    effects = np.vstack([controls.sheds, transfers @ controls.injects]) @ moves
    matrix = sparse.block_array(
        [[sparse.csr_array(effects), -sparse.eye_array(count)], [controls.balance @ moves, None]]
    )
    price = np.concatenate([costs.up[ups], costs.down[downs], [1.0], costs.limits[priced]])
    rows, size = matrix.shape[0], moves.shape[1]
    program = LinearProgram(
        price, (np.zeros(len(price)), np.full(len(price), np.inf)), matrix, (np.zeros(rows), np.zeros(rows))
    )
    places = np.concatenate([ups, downs]) % controls.buses
    found: dict[int, Floats] = {}
    for turn, bus in enumerate(_as_a_tour(controls, buses)):
        most = np.zeros(rows)
        most[1:count], most[count + controls.factors.island[bus]] = -transfers[:, bus], -1.0
        program.bound_rows(np.arange(rows), np.where(np.arange(rows) < count, -np.inf, most), most)
        if turn % NEIGHBOURS == 0:
            nearness = NEARNESS * (0.1 + controls.distance(np.array([bus]), places)[0])
            program.set_costs(np.arange(size), price[:size] + nearness)
        if program.solve(context) < np.inf:
            values = program.values()
            move = moves @ np.where(values[:size] > 1e-11, values[:size], 0.0)
            is_balanced = np.abs(controls.balance @ move - most[count:]).max() < 1e-9
            if is_balanced and price @ values < costs.worth[bus] - WORTHWHILE:
                found[bus] = move
    columns = np.reshape(list(found.values()), (len(found), len(costs.up)))
    return Responses(np.array(list(found), np.int64), sparse.csc_array(columns.T))


def _as_a_tour(controls: Controls, buses: Ints) -> list[int]:
    """Each bus is followed by the nearest that is left."""
    distance, tour, place = controls.distance(buses, buses), [], 0
    for _ in buses:
        tour.append(int(buses[place]))
        distance[:, place] = np.inf
        place = int(distance[place].argmin())
    return tour
