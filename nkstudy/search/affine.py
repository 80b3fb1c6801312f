"""An upper bound on one outage's shed over a whole box of demands.

The bound is the best dispatch that follows demand linearly. With z in [0, 1] saying how far each uncertain
bus has fallen, the dispatch is x + Σ z (own + directions · y). Each limit is linear in z, so it holds over
the box if it holds with every term that presses on it. No big-M enters, and the bound holds for any network.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from nkstudy.network.network import Floats, Ints
from nkstudy.network.problem import Outage, Problem
from nkstudy.search.context import Context
from nkstudy.search.factors import factorise
from nkstudy.search.highs import LinearProgram
from nkstudy.search.state import Operation

MOST_RESPONSES = 40_000
"""Every bus may use every control only if that takes no more variables than this."""


@dataclass(frozen=True)
class BoxBound:
    shed: float
    culprit: int
    """The bus whose interval costs the bound most."""


class AffineBounds:
    """The controls are served load, generation by bus, and links, in that order."""

    def __init__(self, problem: Problem, outage: Outage, context: Context) -> None:
        self._problem, self._context = problem, context
        network = problem.network
        line_out, unit_out = problem.masks(outage)
        self._factors = factorise(network, ~line_out)
        self._loop_flows = self._factors.loop_flows()
        supply = problem.supply(unit_out)
        self._loads, self._sources = np.flatnonzero(problem.upper), np.flatnonzero(supply)
        self._links = np.flatnonzero(network.lines.is_link & ~line_out)
        each_bus = sparse.eye_array(len(supply), format="csr")
        parts = [-each_bus[self._loads], each_bus[self._sources], -network.incidence()[self._links]]
        self._injects = sparse.vstack(parts, format="csr").T
        self._most = np.concatenate([supply[self._sources], network.lines.rating[self._links]])
        self._least = np.concatenate(
            [np.zeros(len(self._loads) + len(self._sources)), -network.lines.reverse_rating[self._links]]
        )
        self._in_island = sparse.eye_array(self._factors.island.max() + 1, format="csr")[
            self._factors.island
        ].T

    def bound(self, lower: Floats, upper: Floats, at_upper: Operation, target: float) -> BoxBound:
        """Stops improving the bound once it is down to `target`."""
        result = self._solve(lower, upper, self._likely_directions(at_upper), target)
        each_control = sparse.eye_array(len(self._least))
        if result.shed > target and 2 * len(self._least) * np.count_nonzero(upper > lower) <= MOST_RESPONSES:
            result = self._solve(
                lower, upper, sparse.hstack([each_control, -each_control], format="csr"), target
            )
        return result

    def _likely_directions(self, operation: Operation) -> sparse.csr_array:
        """Each island's generation falling together, and the controls that are between their limits."""
        output = self._problem.generation(operation.dispatch) + operation.injection
        served = (operation.demand - operation.bus_shed)[self._loads]
        value = np.concatenate([served, output[self._sources], operation.flow[self._links]])
        leeway = np.minimum(
            value - self._least, np.concatenate([operation.demand[self._loads], self._most]) - value
        )
        marginal = np.argsort(-leeway, kind="stable")[: min(np.count_nonzero(leeway > 1e-6), 30)]
        each_control = sparse.eye_array(len(value), format="csc")
        shares = (
            self._in_island.tocsc()[:, self._sources].T
            * (output[self._sources] / max(output.sum(), 1))[:, None]
        )
        together = each_control[:, len(self._loads) + np.arange(len(self._sources))] @ shares
        return sparse.hstack([-together, each_control[:, marginal], -each_control[:, marginal]], format="csr")

    def _solve(self, lower: Floats, upper: Floats, directions: sparse.csr_array, target: float) -> BoxBound:
        """Columns: x, own, y by bus and direction, y summed over buses, and each bus's added shed.

        Ratings are added as they are found to be exceeded.
        """
        buses = np.flatnonzero(upper > lower)
        width = (upper - lower)[buses]
        count, (controls, moves) = len(buses), directions.shape
        program = self._program(lower, upper, buses, directions)
        ends = np.cumsum([controls, count, count * moves, moves, count])
        own_flows = self._factors.flows(sparse.eye_array(len(upper), format="csc")[:, buses].toarray())
        move_flows = self._factors.flows((self._injects @ directions).toarray())
        rating = self._problem.network.lines.rating
        added: dict[tuple[int, int], int] = {}
        while True:
            shed = upper.sum() + program.solve(self._context)
            if shed == np.inf:
                return BoxBound(shed, int(buses[width.argmax()]))
            x, own, y, _, extra, _ = np.split(program.values(), ends)
            flow = (self._factors.flows((self._injects @ x)[:, None])[:, 0] + self._loop_flows)[: len(rating)]
            response = (own_flows * own + move_flows @ y.reshape(count, moves).T)[: len(rating)]
            if shed > target:
                duals, blame = program.duals(), extra + 1e-2 * (width - own) + 1e-6 * width
                for (line, sign), row in added.items():
                    blame += abs(duals[row]) * np.maximum(sign * response[line], 0)
                return BoxBound(np.inf, int(buses[blame.argmax()]))
            excess = {
                sign: sign * flow + np.maximum(sign * response, 0).sum(axis=1) - rating for sign in (1, -1)
            }
            exceeded = [(int(line), sign) for sign in excess for line in np.flatnonzero(excess[sign] > 1e-6)]
            if not exceeded:
                return BoxBound(shed, int(buses[0]))
            fresh = sorted(set(exceeded) - set(added), key=lambda limit: -excess[limit[1]][limit[0]])
            if not fresh:
                return BoxBound(np.inf, int(buses[width.argmax()]))
            for line, sign in fresh[:20]:
                added[line, sign] = self._add_rating(program, line, sign, own_flows[line], move_flows[line])

    def _program(
        self, lower: Floats, upper: Floats, buses: Ints, directions: sparse.csr_array
    ) -> LinearProgram:
        width = (upper - lower)[buses]
        count, (controls, moves), loads = len(buses), directions.shape, len(self._loads)
        each_bus, each_control = sparse.eye_array(count), sparse.eye_array(controls, format="csc")
        own = each_control[:, np.searchsorted(self._loads, buses)]
        balance = self._in_island @ self._injects
        islands = balance.shape[0]
        own_island = self._factors.island[buses] + islands * np.arange(count)
        own_balance = sparse.csr_array(
            (np.ones(count), (own_island, np.arange(count))), (count * islands, count)
        )
        more_served = directions[:loads].sum(axis=0)[None, :]
        matrix = sparse.block_array(
            [
                [balance, None, None, None, None],
                [None, own_balance, sparse.kron(each_bus, balance @ directions), None, None],
                [
                    None,
                    None,
                    sparse.kron(np.ones((1, count)), sparse.eye_array(moves)),
                    -sparse.eye_array(moves),
                    None,
                ],
                [each_control, -own, None, directions.maximum(0), None],
                [-each_control, own, None, (-directions).maximum(0), None],
                [None, each_bus, sparse.kron(each_bus, -more_served), None, -each_bus],
            ]
        )
        equalities = np.zeros(islands + count * islands + moves)
        limits = np.concatenate([lower[self._loads], self._most, -self._least, width])
        rows = (
            np.concatenate([equalities, np.full(len(limits), -np.inf)]),
            np.concatenate([equalities, limits]),
        )
        cost, least, most = (
            np.zeros(matrix.shape[1]),
            np.zeros(matrix.shape[1]),
            np.full(matrix.shape[1], np.inf),
        )
        cost[:loads], cost[-count:] = -1.0, 1.0
        least[:controls] = self._least
        most[: controls + count] = np.concatenate([upper[self._loads], self._most, width])
        return LinearProgram(cost, (least, most), matrix, rows)

    def _add_rating(
        self, program: LinearProgram, line: int, sign: int, own_flow: Floats, move_flow: Floats
    ) -> int:
        """± flow + Σ pressure ≤ rating, where a bus's pressure is at least ± its response. Gives the row."""
        count = len(own_flow)
        each_bus = sparse.eye_array(count)
        by_control = self._injects.T @ self._factors.columns(np.array([line]))[0, self._factors.rows :]
        first = program.add_columns(np.zeros(count))
        unused = sparse.csr_array((1, first - len(by_control) - count * (1 + len(move_flow))))
        matrix = sparse.block_array(
            [
                [sparse.csr_array(sign * by_control[None, :]), None, None, unused, np.ones((1, count))],
                [
                    None,
                    sparse.diags_array(sign * own_flow),
                    sparse.kron(each_bus, sign * move_flow[None, :]),
                    None,
                    -each_bus,
                ],
            ]
        )
        rating = self._problem.network.lines.rating[line] - sign * self._loop_flows[line]
        return program.add_rows(matrix, np.concatenate([[rating], np.zeros(count)]))
