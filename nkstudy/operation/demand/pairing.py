"""A quick upper bound on one outage's shed over a box of demands.

Each uncertain load is paired with generators that fall as it does. Every pair is assumed to press on every
line that it can, so its effect on a rating is linear, and the LP stays small. Ratings and pairs are added as
they turn out to matter.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from nkstudy.network.network import Floats, Ints
from nkstudy.operation.context import Context
from nkstudy.operation.demand.controls import Controls
from nkstudy.operation.highs import LinearProgram

ROUNDS = 60
PAIRS_A_ROUND = 2
RATINGS_A_ROUND = 40


class Pairing:
    """Columns: the controls at upper demand, then the MW that each pair swings."""

    def __init__(self, controls: Controls, lower: Floats, upper: Floats) -> None:
        self._controls, self._upper = controls, upper
        self._buses = np.flatnonzero(upper > lower)
        self._load, self._source = np.zeros((2, 0), np.int64)
        self._limits: list[tuple[int, int]] = []
        size, loads = len(controls), len(controls.loads)
        balance, each_control = controls.in_island @ controls.injects, sparse.eye_array(size)
        # A control's row holds its value less its swing: what is left at the lowest demand.
        rows = (
            np.concatenate([controls.least, np.zeros(balance.shape[0])]),
            np.concatenate([controls.most(lower), np.zeros(balance.shape[0])]),
        )
        cost = -(np.arange(size) < loads).astype(float)
        matrix = sparse.vstack([each_control, balance])
        self._program = LinearProgram(cost, (controls.least, controls.most(upper)), matrix, rows)
        width_rows = sparse.csr_array((len(self._buses), size))
        self._first_width = self._program.add_rows(width_rows, (upper - lower)[self._buses])
        self._first_limit = self._first_width + len(self._buses)

    def reaches(self, target: float, context: Context) -> bool:
        """Whether some pairing keeps the shed at or under `target` over the whole box."""
        controls, distance = self._controls, self._distances()
        self._add_pairs(distance)
        for _ in range(ROUNDS):
            shed = self._upper.sum() + self._program.solve(context)
            if shed == np.inf:
                return False
            if shed > target:
                cost = self._reduced_costs()
                if not self._add_pairs(np.where(cost < -1e-6, cost + 1e-6 * distance, np.inf)):
                    return False
                continue
            values, swing = np.split(self._program.values(), [len(controls)])
            used = np.flatnonzero(swing > 0)
            response = self._response(slice(None), self._load[used], self._source[used]) * swing[used]
            exceeded = controls.exceeded(
                values, response.clip(0).sum(axis=1), (-response).clip(0).sum(axis=1)
            )
            if not exceeded:
                return True
            self._add_limits([limit for limit in exceeded if limit not in self._limits][:RATINGS_A_ROUND])
        return False

    def _distances(self) -> Floats:
        """Uncertain buses by sources, in reactance. Infinite between islands."""
        controls = self._controls
        lines = controls.problem.network.lines
        ac = lines.take(controls.in_service & ~lines.is_link)
        ends = (ac.from_bus.astype(np.int32), ac.to_bus.astype(np.int32))
        graph = sparse.csr_array((np.abs(ac.reactance) + 1e-6, ends), shape=(len(self._upper),) * 2)
        return dijkstra(graph, directed=False, indices=controls.sources)[:, self._buses].T

    def _response(self, lines: "Ints | slice", load: Ints, source: Ints) -> Floats:
        """Lines by pairs: the flow that one MW of swing adds."""
        controls = self._controls
        flows = controls.flows[lines]
        return -flows[:, controls.load_at(self._buses[load])] - flows[:, len(controls.loads) + source]

    def _pressure(self, limits: list[tuple[int, int]], load: Ints, source: Ints) -> Floats:
        lines, signs = np.array(limits, np.int64).reshape(-1, 2).T
        return (signs[:, None] * self._response(lines, load, source)).clip(0)

    def _reduced_costs(self) -> Floats:
        controls, duals = self._controls, self._program.duals()
        own = duals[controls.load_at(self._buses)] - duals[self._first_width : self._first_limit]
        cost = own[:, None] + duals[len(controls.loads) : len(controls.loads) + len(controls.sources)]
        load, source = np.indices(cost.shape).reshape(2, -1)
        for limit, dual in zip(self._limits, duals[self._first_limit :], strict=True):
            if dual:
                cost -= dual * self._pressure([limit], load, source).reshape(cost.shape)
        return cost

    def _add_pairs(self, score: Floats) -> bool:
        """For each bus, the sources with the lowest finite score. Returns whether there were any."""
        source = np.argsort(score, axis=1, kind="stable")[:, :PAIRS_A_ROUND]
        load = np.indices(source.shape)[0]
        is_useful = np.isfinite(score[load, source])
        load, source, controls = load[is_useful], source[is_useful], self._controls
        each_row = sparse.eye_array(self._first_limit, format="csc")
        swinging = (
            each_row[:, controls.load_at(self._buses[load])] + each_row[:, len(controls.loads) + source]
        )
        pressure = sparse.csr_array(self._pressure(self._limits, load, source))
        columns = sparse.vstack([each_row[:, self._first_width + load] - swinging, pressure])
        self._program.add_columns(np.zeros(len(load)), columns)
        self._load, self._source = np.append(self._load, load), np.append(self._source, source)
        return bool(len(load))

    def _add_limits(self, limits: list[tuple[int, int]]) -> None:
        controls = self._controls
        flows = np.array([sign * controls.flows[line] for line, sign in limits]).reshape(-1, len(controls))
        rows = np.hstack([flows, self._pressure(limits, self._load, self._source)])
        self._program.add_rows(
            sparse.csr_array(rows), np.array([controls.headroom(*limit) for limit in limits])
        )
        self._limits += limits
