"""Ways for the operator to answer a fall in demand at one bus, and the search for cheap ones.

Nothing here is trusted: a response has only to be balanced, and the LP that uses it checks every limit.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from nkstudy.network.network import Floats, Ints
from nkstudy.operation.context import Context
from nkstudy.operation.demand.controls import Controls
from nkstudy.operation.highs import LinearProgram

NEARNESS = 1e-5
"""The price of distance, which settles ties for the nearest control."""
LEAST_DISTANCE = 0.1
"""Added to each, so that no move is free."""
NEIGHBOURS = 12
"""So many buses in a row share one measure of distance, which keeps the small LP warm."""
SOURCES_A_BUS = 2
WORTHWHILE = 1e-7
"""The least that a new response must gain for each MW."""
LEAST_MOVE = 1e-11
IMBALANCE = 1e-9
"""For each MW of demand: a smaller move is noise, and a response with a greater imbalance is dropped."""


@dataclass(frozen=True)
class Responses:
    """For each response a bus, and a column of what the controls do as its demand falls by 1 MW."""

    buses: Ints
    moves: sparse.csc_array


@dataclass(frozen=True)
class Costs:
    """What a response pays for, from the duals of the policy's LP."""

    up: Floats
    down: Floats
    """By control. Infinite where it cannot move that way."""
    limits: Floats
    """By limit: the price of 1 MW of flow towards it."""
    ptdf: Floats
    """Limits by buses: the flow towards each that 1 MW adds."""
    worth: Floats
    """By bus: a response is of use if it costs less than this."""


def paired(controls: Controls, costs: Costs, buses: Ints) -> Responses:
    """For each bus, the responses in which one of the cheapest sources falls with it, if they are of use."""
    sources = np.flatnonzero(np.isfinite(costs.down[: controls.buses]))
    island = controls.factors.island
    cost = np.where(island[buses, None] == island[sources], costs.down[sources], np.inf)
    for price, ptdf in zip(costs.limits, costs.ptdf, strict=True):
        if price > 0:
            cost += (price * ptdf[buses, None] - price * ptdf[sources]).clip(0)
    cost[cost >= costs.worth[buses, None] - WORTHWHILE] = np.inf
    cost += NEARNESS * controls.distance(buses, sources)

    best = np.argsort(cost, axis=1, kind="stable")[:, :SOURCES_A_BUS]
    places, ranks = np.nonzero(np.isfinite(np.take_along_axis(cost, best, axis=1)))
    count = len(places)
    falling = sources[best[places, ranks]]
    moves = sparse.csc_array((-np.ones(count), falling, np.arange(count + 1)), shape=(controls.count, count))
    return Responses(buses[places], moves)


def cheapest(context: Context, controls: Controls, costs: Costs, buses: Ints) -> Responses:
    """For each bus, the cheapest response of all the controls together, if it is of use."""
    program = _ResponseProgram(controls, costs)
    found: dict[int, Floats] = {}
    for turn, bus in enumerate(_as_a_tour(controls, buses)):
        if turn % NEIGHBOURS == 0:
            program.prefer_near(bus)
        move = program.respond_to(context, bus)
        if move is not None:
            found[bus] = move
    moves = np.reshape(list(found.values()), (len(found), controls.count))
    return Responses(np.array(list(found), np.int64), sparse.csc_array(moves.T))


class _ResponseProgram:
    """The small LP that finds one bus's cheapest response.

    Columns: each move of a control up or down, then the effects that are paid for: the added shed, and the
    flow towards each limit that has a price. Rows: those effects, then the balance of each island.
    """

    def __init__(self, controls: Controls, costs: Costs) -> None:
        self._controls = controls
        self._worth = costs.worth
        ups = np.flatnonzero(np.isfinite(costs.up))
        downs = np.flatnonzero(np.isfinite(costs.down))
        each_control = sparse.eye_array(controls.count, format="csc")
        self._moves = sparse.hstack([each_control[:, ups], -each_control[:, downs]], format="csc")
        self._move_bus = np.concatenate([ups, downs]) % controls.buses
        is_priced = costs.limits > 0
        self._ptdf = costs.ptdf[is_priced]
        self._price = np.concatenate([costs.up[ups], costs.down[downs], [1.0], costs.limits[is_priced]])

        effects = np.vstack([controls.sheds, self._ptdf @ controls.injects]) @ self._moves
        matrix = sparse.block_array(
            [
                [sparse.csr_array(effects), -sparse.eye_array(len(effects))],
                [controls.balance @ self._moves, None],
            ]
        )
        rows, columns = matrix.shape
        self._rows = np.arange(rows)
        column_bounds = (np.zeros(columns), np.full(columns, np.inf))
        self._lp = LinearProgram(self._price, column_bounds, matrix, (np.zeros(rows), np.zeros(rows)))

    def prefer_near(self, bus: int) -> None:
        """From here on, settle ties for the controls nearest to this bus."""
        count = len(self._move_bus)
        distance = self._controls.distance(np.array([bus]), self._move_bus)[0]
        self._lp.set_costs(np.arange(count), self._price[:count] + NEARNESS * (LEAST_DISTANCE + distance))

    def respond_to(self, context: Context, bus: int) -> Floats | None:
        """By control: its move as the bus's demand falls by 1 MW. None if no response is of use."""
        controls = self._controls
        most_effect = np.concatenate([[0.0], -self._ptdf[:, bus]])
        injected = np.zeros(controls.balance.shape[0])
        injected[controls.factors.island[bus]] = -1.0
        least = np.concatenate([np.full(len(most_effect), -np.inf), injected])
        self._lp.bound_rows(self._rows, least, np.concatenate([most_effect, injected]))
        if self._lp.solve(context) == np.inf:
            return None
        values = self._lp.values()
        amounts = values[: len(self._move_bus)]
        move = self._moves @ np.where(amounts > LEAST_MOVE, amounts, 0.0)
        is_balanced = np.abs(controls.balance @ move - injected).max() < IMBALANCE
        is_of_use = self._price @ values < self._worth[bus] - WORTHWHILE
        return move if is_balanced and is_of_use else None


def _as_a_tour(controls: Controls, buses: Ints) -> list[int]:
    """The buses in an order in which each is followed by the nearest that is left."""
    distance = controls.distance(buses, buses)
    tour = []
    place = 0
    for _ in buses:
        tour.append(int(buses[place]))
        distance[:, place] = np.inf
        place = int(distance[place].argmin())
    return tour
