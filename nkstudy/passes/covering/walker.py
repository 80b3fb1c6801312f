"""The kernel's arrays for one problem, and the commands that it takes."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from nkstudy.network.network import Floats, Ints
from nkstudy.network.problem import Outage, Problem
from nkstudy.passes.covering.base_dispatch import Dispatch
from nkstudy.passes.covering.grid import build_grid
from nkstudy.passes.covering.kernel.arrays.inputs import Events
from nkstudy.passes.covering.kernel.arrays.path import DISPATCH_FIELDS, new_path
from nkstudy.passes.covering.kernel.arrays.responses import new_responses
from nkstudy.passes.covering.kernel.arrays.work import new_work
from nkstudy.passes.covering.kernel.codes import ADOPT, DEPTH, DONE, LAST, NO_LIMIT

LEAST_MARGIN = 0.02
USUAL_SPARE = 0.1
"""Shares of a rating. The second stands in for a line's spare capacity until there is a base dispatch."""


class Walker:
    """A walk over outages of up to k events. It begins with nothing generated and nothing served.

    Raises SingularNetwork if the network has no PTDFs.
    """

    def __init__(self, problem: Problem, k: int) -> None:
        self.grid, factors = build_grid(problem)
        self.lines = len(problem.network.lines)
        count = len(problem.events)
        self.events = _new_events(problem, factors.rows)
        self.events.spare[: self.lines] = USUAL_SPARE * self.grid.limit[: self.lines]
        self.responses = new_responses(count, 0)
        largest_first = np.sort(np.diff(self.events.member_start))[::-1]
        self.work = new_work(self.grid, count, most_lost=int(largest_first[:k].sum()))
        self.work.counter[LAST] = k
        self.path = new_path(self.grid, k, count)
        self.path.flow[0] = factors.loop_flows()
        self.path.capacity[0] = problem.supply()
        self.path.island[0] = factors.island
        self.path.island_count[0] = factors.island.max() + 1
        if problem.ignores_isolated:
            self.path.is_ignored[0] = problem.isolated(())

    def run(self, command: int, number: int = 0) -> int:
        """Give the kernel a command, and return why it ended. `number` is an event, or the most visits."""
        from nkstudy.passes.covering.kernel.walk import run

        return run(self.grid, self.events, self.responses, self.path, self.work, command, number)

    def set_order(self, order: Ints) -> None:
        """Have the walk take the events in this order."""
        self.path.children[0, : len(order)] = order
        self.path.listed[0] = len(order)
        self.events.place[order] = np.arange(len(order))

    def keep_to_chains(self, problem: Problem) -> None:
        """Have the walk take events that can stand in for each other only in their order."""
        neighbours = [pair for chain in problem.chains for pair in pairwise(chain)]
        ahead, followers = np.array(neighbours[::-1], np.int64).reshape(-1, 2).T.copy()
        self.events.after[followers] = ahead
        self.events = self.events._replace(followers=followers)

    @property
    def depth(self) -> int:
        return int(self.work.counter[DEPTH])

    @property
    def outage(self) -> Outage:
        """The current node's outage."""
        return tuple(sorted(self.path.event[1 : self.depth + 1].tolist()))

    @property
    def dispatch(self) -> Dispatch:
        """The current node's dispatch."""
        depth = self.depth
        shed = self.grid.upper - self.path.served[depth]
        return Dispatch(self.path.flow[depth, : self.lines], self.path.generation[depth], shed)

    def adopt(self, dispatch: Dispatch) -> bool:
        """Move the current node to this dispatch, and relieve it. Returns whether it is then a cover."""
        offered = self.work.offered
        offered.flow[:] = dispatch.flow
        offered.generation[:] = dispatch.generation
        offered.served[:] = self.grid.upper - dispatch.shed
        return self.run(ADOPT) == DONE

    def base(self) -> dict[str, Any]:
        """A copy of the dispatch at the root of the walk."""
        return {name: np.copy(getattr(self.path, name)[0]) for name in DISPATCH_FIELDS}

    def set_base(self, base: Mapping[str, Any]) -> None:
        """Make this the base dispatch, against which margins and responses are measured."""
        for name, values in base.items():
            getattr(self.path, name)[0] = values
        self.path.released[0] = False
        lines = self.lines
        self.events.spare[:lines] = np.maximum(self.headroom.min(axis=0), 0.0)[:lines]
        self.events.margin[:] = np.maximum(self.events.spare, LEAST_MARGIN * self.grid.limit)
        self.events.margin[lines:] = NO_LIMIT

    @property
    def headroom(self) -> Floats:
        """How far each flow of the base dispatch can rise, and how far it can fall."""
        centre = self.path.flow[0] + self.path.offset[0]
        return self.grid.limit - self.path.radius[0] - np.outer([1, -1], centre)


def _new_events(problem: Problem, rows: int) -> Events:
    """The problem's events in their own order, with no chains, conflicts or margins yet."""
    members = sparse.hstack([problem.event_lines, problem.event_units], format="csr")
    starts = members.indptr.astype(np.int64)
    elements = members.indices.astype(np.int64)
    first_element = np.append(elements, -1)[starts[:-1]]
    count = len(problem.events)
    return Events(
        member_start=starts,
        member=elements,
        sole=np.where(np.diff(starts) == 1, first_element, -1),
        after=np.full(count, -1),
        followers=np.zeros(0, np.int64),
        place=np.arange(count),
        conflicts=np.zeros((0, 0), bool),
        unavailability=np.zeros(0) if problem.unavailability is None else problem.unavailability.copy(),
        least_probability=problem.min_probability * (1 - 1e-6),  # So that rounding drops none that counts.
        spare=np.zeros(rows),
        margin=np.zeros(rows),
    )
