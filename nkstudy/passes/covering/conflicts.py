"""Proof by superposition: which events are too close for their responses simply to be added.

Any k events of which no two conflict are covered together. docs/method.md derives the rules.
"""

from math import comb

import numpy as np
from scipy import sparse

from nkstudy.network.network import Bools, Floats
from nkstudy.network.problem import Problem
from nkstudy.operation.context import Context
from nkstudy.passes.covering.kernel import arrays
from nkstudy.passes.covering.walker import Walker

LEFTOVER = 0.2
"""Y: the share of each line's margin that is kept for clearing the lost lines of each other's flows."""
COUPLING = 0.5
"""(k − 1) η: the most that clearing one lost line can bring back on the others."""
FEWEST_EVENTS = 300
MOST_ENTRIES = 6e7
"""Of a table of events by lines. There are four, of 4 bytes an entry."""
MOST_DENSITY = 0.6


class Effects:
    """What each response does to each line, gathered as they are recorded."""

    @staticmethod
    def suits(problem: Problem, k: int) -> bool:
        events = len(problem.events)
        return k > 2 and events >= FEWEST_EVENTS and events * len(problem.network.lines) <= MOST_ENTRIES

    def __init__(self, walker: Walker, k: int) -> None:
        self._walker, self._k = walker, k
        events, self._lines = len(walker.events.after), len(walker.grid.kind)
        self._slack = np.maximum(walker.slack[:, : self._lines], arrays.ROUNDING)
        self._margin = self._slack.min(axis=0)
        self._use = np.zeros((events, 2, self._lines), np.float32)
        self._change, self._coupling = np.zeros((2, events, self._lines), np.float32)
        self._sensitivity = np.zeros(events)

    def take(self, event: int) -> None:
        work, responses, lines = self._walker.work, self._walker.responses, self._lines
        centre, radius, line = work.flow_change[:lines], work.radius_change[:lines], responses.line[event]
        self._change[event] = np.abs(centre) + radius
        self._use[event] = (radius + np.outer([1, -1], centre)) / self._slack
        if responses.kind[event] != arrays.UNIT:
            self._use[event, :, line] = 0.0
        if responses.kind[event] == arrays.MESHED:
            size = np.abs(work.column[0, :lines])
            reach = np.delete(size / self._margin, line).max(initial=1e-30)
            self._coupling[event], self._sensitivity[event] = size / reach, reach / size[line]

    def conflicts(self, context: Context) -> Bools | None:
        """Events by events, or None if so many conflict that the plain walk is quicker."""
        responses, k = self._walker.responses, self._k
        found = np.zeros((len(responses.kind),) * 2, bool)
        found[responses.kind == arrays.UNKNOWN] = True
        allowance = LEFTOVER * (1 - COUPLING) / (k * (k - 1))
        for event in np.flatnonzero(responses.kind <= arrays.BRIDGE).tolist():
            line, sensitivity = responses.line[event], self._sensitivity[event]
            if responses.kind[event] == arrays.BRIDGE:
                found[event] |= ~(self._change[:, line] <= arrays.ZERO_FLOW / k)
            else:
                found[event] |= ~(sensitivity * self._change[:, line] <= allowance)
                found[event] |= ~(sensitivity * self._coupling[:, line] <= COUPLING / (k - 1))
        context.check()
        # The shortfall from 1 also covers the rounding of these tables.
        _compete(found, self._use.reshape(len(found), -1), 0.999 - LEFTOVER, k)
        self._compete_at_buses(found)
        found |= found.T
        np.fill_diagonal(found, False)
        return found if found.mean() * comb(k - 1, 2) <= MOST_DENSITY else None

    def _compete_at_buses(self, found: Bools) -> None:
        """For each kind of room, for the shed, and for the right to change a source's pairs."""
        walker, responses = self._walker, self._walker.responses
        grid, path = walker.grid, walker.path
        spans = responses.spans[:, arrays.MOVES] * (responses.kind != arrays.UNKNOWN)[:, None]
        event = np.repeat(np.arange(len(spans)), spans[:, 1] - spans[:, 0])
        entry = np.concatenate([np.arange(*span) for span in spans])
        bus, served, swing = responses.move_bus[entry], path.served[0], path.swing[0]
        rooms = (
            path.capacity[0] - path.generation[0],
            served - swing,
            path.generation[0] - path.reserve[0],
            grid.lower + swing - served,
            grid.upper - grid.lower - swing,
        )
        uses = [
            _share(taken, room[bus]) for taken, room in zip(responses.move_room[entry].T, rooms, strict=True)
        ]
        for use in (*uses, responses.move_releases[entry].astype(float)):
            table = sparse.csc_array((use, (event, bus)), (len(spans), len(served)))
            _compete(found, table[:, np.unique(bus[use > 1 / self._k])].toarray(), 1.0, self._k)
        budget = path.threshold[0] - (grid.upper - served)[~path.is_ignored[0]].sum()
        _compete(found, _share(responses.added_shed, budget)[:, None], 1.0, self._k)


def _share(taken: Floats, room: Floats | float) -> Floats:
    return np.maximum(taken - 2 * arrays.ROUNDING, 0.0) / np.maximum(room, arrays.ROUNDING)


def _compete(found: Bools, use: np.ndarray, whole: float, k: int) -> None:
    """Events by resources. The greatest user conflicts with any other that k − 1 times over would not fit."""
    is_heavy = ~(use <= whole / k)
    for resource in np.flatnonzero(is_heavy.any(axis=0)).tolist():
        shares, heavy = np.maximum(use[:, resource], 0.0), np.flatnonzero(is_heavy[:, resource])
        own = shares[heavy, None]
        found[heavy] |= ~(np.maximum(own, shares) + (k - 1) * np.minimum(own, shares) <= whole)
