"""The kernel's arrays for one problem, and the commands that it takes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from nkstudy.network.network import Floats
from nkstudy.network.problem import Outage, Problem
from nkstudy.passes.covering.base_dispatch import Dispatch
from nkstudy.passes.covering.grid import build_grid
from nkstudy.passes.covering.kernel import arrays

LEAST_MARGIN = 0.02
USUAL_SPARE = 0.1
"""Shares of a rating. The second stands in for a line's spare capacity until there is a first dispatch."""


class Walker:
    """Raises SingularNetwork. It begins with nothing generated and nothing served."""

    def __init__(self, problem: Problem, k: int) -> None:
        self.grid, factors = build_grid(problem)
        members, count = (
            sparse.hstack([problem.event_lines, problem.event_units], format="csr"),
            len(problem.events),
        )
        starts, elements = members.indptr.astype(np.int64), members.indices.astype(np.int64)
        sizes = np.diff(starts)
        self.events = arrays.Events(
            starts,
            elements,
            sole=np.where(sizes == 1, np.append(elements, -1)[starts[:-1]], -1),
            after=np.full(count, -1),
            followers=np.zeros(0, np.int64),
            place=np.arange(count),
            conflicts=np.zeros((0, 0), bool),
            spare=np.zeros(factors.rows),
            margin=np.zeros(factors.rows),
        )
        self.responses = arrays.new_responses(count, 0)
        self.path = path = arrays.new_path(self.grid, k, count)
        self.work = arrays.new_work(self.grid, count, int(np.sort(sizes)[::-1][:k].sum()))
        path.flow[0], path.capacity[0] = factors.loop_flows(), problem.supply()
        path.island[0], path.islands[0] = factors.island, factors.island.max() + 1
        path.is_ignored[0] = problem.ignores_isolated and problem.isolated(())
        self.events.spare[: len(self.grid.kind)] = USUAL_SPARE * self.grid.limit[: len(self.grid.kind)]

    def obey(self, command: int, number: int = 0) -> int:
        from nkstudy.passes.covering.kernel.walk import obey

        return obey(self.grid, self.events, self.responses, self.path, self.work, command, number)

    @property
    def depth(self) -> int:
        return int(self.work.counter[arrays.DEPTH])

    @property
    def outage(self) -> Outage:
        return tuple(sorted(self.path.event[1 : self.depth + 1].tolist()))

    @property
    def dispatch(self) -> Dispatch:
        path, depth = self.path, self.depth
        return Dispatch(
            path.flow[depth, : len(self.grid.kind)],
            path.generation[depth],
            self.grid.upper - path.served[depth],
        )

    def adopt(self, dispatch: Dispatch) -> bool:
        """Move the current node to this dispatch, and relieve it. Returns whether it is then a cover."""
        work = self.work
        work.offered_flow[:], work.offered_generation[:] = dispatch.flow, dispatch.generation
        work.offered_served[:] = self.grid.upper - dispatch.shed
        return self.obey(arrays.ADOPT) == arrays.DONE

    def root(self) -> dict[str, Any]:
        return {name: np.copy(getattr(self.path, name)[0]) for name in arrays.DISPATCH_FIELDS}

    def take_root(self, root: Mapping[str, Any]) -> None:
        """Make this the first dispatch, against which margins and responses are measured."""
        for name, values in root.items():
            getattr(self.path, name)[0] = values
        self.path.released[0] = False
        lines, limit = len(self.grid.kind), self.grid.limit
        self.events.spare[:lines] = np.maximum(self.slack.min(axis=0), 0.0)[:lines]
        self.events.margin[:] = np.maximum(self.events.spare, LEAST_MARGIN * limit)
        self.events.margin[lines:] = arrays.NO_LIMIT

    @property
    def slack(self) -> Floats:
        """How far each flow of the first dispatch can rise, and fall."""
        path = self.path
        return self.grid.limit - path.radius[0] - np.outer([1, -1], path.flow[0] + path.offset[0])
