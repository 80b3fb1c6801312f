"""A tight upper bound on one outage's shed over a whole box of demands.

The bound is the best dispatch that follows demand linearly. With z in [0, 1] saying how far each uncertain
bus has fallen, the dispatch is x + Σ z (own + directions · y). Each limit is linear in z, so it holds over
the box if it holds with every term that presses on it. No big-M enters, and the bound holds for any network.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from nkstudy.network.network import Floats, Ints
from nkstudy.operation.context import Context
from nkstudy.operation.demand.controls import Controls
from nkstudy.operation.highs import LinearProgram
from nkstudy.operation.state import Operation

RATINGS_A_ROUND = 10
MOST_RESPONSES = 40_000
"""Every bus may use every control only if that takes no more variables than this."""


@dataclass(frozen=True)
class BoxBound:
    shed: float
    culprit: int
    """The bus whose interval costs the bound most."""


class AffineBounds:
    def __init__(self, controls: Controls, context: Context) -> None:
        self._controls, self._context = controls, context

    def bound(self, lower: Floats, upper: Floats, at_upper: Operation, target: float) -> BoxBound:
        """Stops improving the bound once it is down to `target`."""
        result = self._solve(lower, upper, self._likely_directions(at_upper), target)
        each_control = sparse.eye_array(len(self._controls))
        if (
            result.shed > target
            and 2 * len(self._controls) * np.count_nonzero(upper > lower) <= MOST_RESPONSES
        ):
            result = self._solve(
                lower, upper, sparse.hstack([each_control, -each_control], format="csr"), target
            )
        return result

    def _likely_directions(self, operation: Operation) -> sparse.csr_array:
        """Each island's generation falling together, and the controls that are between their limits."""
        controls = self._controls
        output = (controls.problem.generation(operation.dispatch) + operation.injection)[controls.sources]
        served = (operation.demand - operation.bus_shed)[controls.loads]
        value = np.concatenate([served, output, operation.flow[controls.links]])
        leeway = np.minimum(value - controls.least, controls.most(operation.demand) - value)
        marginal = np.argsort(-leeway, kind="stable")[: min(np.count_nonzero(leeway > 1e-6), 30)]
        each_control = sparse.eye_array(len(value), format="csc")
        shares = controls.in_island.tocsc()[:, controls.sources].T * (output / max(output.sum(), 1))[:, None]
        together = each_control[:, len(served) + np.arange(len(output))] @ shares
        return sparse.hstack([-together, each_control[:, marginal], -each_control[:, marginal]], format="csr")

    def _solve(self, lower: Floats, upper: Floats, directions: sparse.csr_array, target: float) -> BoxBound:
        """Columns: x, own, y by bus and direction, y summed over buses, and each bus's added shed.

        Ratings are added as they are found to be exceeded.
        """
        controls, buses = self._controls, np.flatnonzero(upper > lower)
        width, count, moves = (upper - lower)[buses], len(buses), directions.shape[1]
        program = self._program(lower, upper, buses, directions)
        ends = np.cumsum([len(controls), count, count * moves, moves, count])
        own_flows, move_flows = -controls.flows[:, controls.load_at(buses)], controls.flows @ directions
        added: dict[tuple[int, int], int] = {}
        while (shed := upper.sum() + program.solve(self._context)) < np.inf:
            x, own, y, _, extra, _ = np.split(program.values(), ends)
            response = own_flows * own + move_flows @ y.reshape(count, moves).T
            if shed > target:
                duals, blame = program.duals(), extra + 1e-2 * (width - own) + 1e-6 * width
                for (line, sign), row in added.items():
                    blame += abs(duals[row]) * np.maximum(sign * response[line], 0)
                return BoxBound(np.inf, int(buses[blame.argmax()]))
            exceeded = controls.exceeded(x, response.clip(0).sum(axis=1), (-response).clip(0).sum(axis=1))
            if not exceeded:
                return BoxBound(shed, int(buses[0]))
            fresh = [limit for limit in exceeded if limit not in added]
            if not fresh:
                break
            for line, sign in fresh[:RATINGS_A_ROUND]:
                added[line, sign] = self._add_rating(program, line, sign, own_flows[line], move_flows[line])
        return BoxBound(np.inf, int(buses[width.argmax()]))

    def _program(
        self, lower: Floats, upper: Floats, buses: Ints, directions: sparse.csr_array
    ) -> LinearProgram:
        controls, width = self._controls, (upper - lower)[buses]
        count, (size, moves), loads = len(buses), directions.shape, len(controls.loads)
        each_bus, each_move = sparse.eye_array(count), sparse.eye_array(moves)
        each_control = sparse.eye_array(size, format="csc")
        own, balance = each_control[:, controls.load_at(buses)], controls.in_island @ controls.injects
        islands = balance.shape[0]
        own_island = controls.island[buses] + islands * np.arange(count)
        own_balance = sparse.csr_array(
            (np.ones(count), (own_island, np.arange(count))), (count * islands, count)
        )
        more_served = directions[:loads].sum(axis=0)[None, :]
        matrix = sparse.block_array(
            [
                [balance, None, None, None, None],
                [None, own_balance, sparse.kron(each_bus, balance @ directions), None, None],
                [None, None, sparse.kron(np.ones((1, count)), each_move), -each_move, None],
                [each_control, -own, None, directions.maximum(0), None],
                [-each_control, own, None, (-directions).maximum(0), None],
                [None, each_bus, sparse.kron(each_bus, -more_served), None, -each_bus],
            ]
        )
        equalities = np.zeros(islands + count * islands + moves)
        limits = np.concatenate([controls.most(lower), -controls.least, width])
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
        least[:size], most[: size + count] = controls.least, np.concatenate([controls.most(upper), width])
        return LinearProgram(cost, (least, most), matrix, rows)

    def _add_rating(
        self, program: LinearProgram, line: int, sign: int, own_flow: Floats, move_flow: Floats
    ) -> int:
        """± flow + Σ pressure ≤ rating, where a bus's pressure is at least ± its response. Gives the row."""
        controls, count = self._controls, len(own_flow)
        each_bus, first = sparse.eye_array(count), program.add_columns(np.zeros(count))
        flow = sparse.csr_array(sign * controls.flows[[line]])
        own, moves = sparse.diags_array(sign * own_flow), sparse.kron(each_bus, sign * move_flow[None, :])
        unused = sparse.csr_array((1, first - len(controls) - count * (1 + len(move_flow))))
        matrix = sparse.block_array(
            [[flow, None, None, unused, np.ones((1, count))], [None, own, moves, None, -each_bus]]
        )
        return program.add_rows(matrix, np.concatenate([[controls.headroom(line, sign)], np.zeros(count)]))
