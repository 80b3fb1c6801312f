"""Proof by superposition: which events are too close for their responses simply to be added.

Any k events of which no two conflict are covered together. docs/method.md derives the rules.
Each test reads `~(x <= limit)`, so that NaN is a conflict.
"""

from itertools import pairwise
from math import comb

import numpy as np
from scipy import sparse

from nkstudy.network.network import Bools, Floats
from nkstudy.network.problem import Problem
from nkstudy.operation.context import Context
from nkstudy.passes.covering.kernel.arrays.responses import END, MOVES, START
from nkstudy.passes.covering.kernel.codes import BRIDGE, MESHED, ROUNDING, UNIT, UNKNOWN, ZERO_FLOW
from nkstudy.passes.covering.walker import Walker

CLEARING = 0.4
"""Of what a response leaves of any line's headroom, this share is kept for clearing its own lost line of the
flows of other responses."""
LEAST_LEFT = 0.2
"""A response is taken to leave this share at least. If it does not, it has more conflicts."""
MOST_ALLOWANCE = 0.3
"""Of the median headroom. A greater allowance would press on the allowances of the lines nearby."""
NEARLY_ALL = 0.999
"""Of a line's headroom. The rest allows for the rounding of tables in single precision."""

FEWEST_EVENTS = 300
MOST_ENTRIES = 6e7
"""Of a table of events by lines. There are three, of 4 bytes an entry."""
MOST_DENSITY = 0.6
"""Beyond this share of conflicting pairs, scaled for k, the plain walk is quicker."""


class Effects:
    """What each response does to each line, gathered as they are recorded."""

    @staticmethod
    def suits(problem: Problem, k: int) -> bool:
        """Whether superposition is likely to pay, and its tables to fit."""
        events = len(problem.events)
        return k > 2 and events >= FEWEST_EVENTS and events * len(problem.network.lines) <= MOST_ENTRIES

    def __init__(self, walker: Walker, k: int) -> None:
        self._walker = walker
        self._k = k
        events = len(walker.events.after)
        lines = walker.lines
        self._headroom = np.maximum(walker.headroom[:, :lines], ROUNDING)
        self._use = np.zeros((events, 2, lines), np.float32)
        """u, by event, direction and line: the share of the headroom that the response uses."""
        self._change = np.zeros((events, lines), np.float32)
        """The most that the response changes each flow."""
        self._allowance = np.zeros(events)
        """For an event that loses a meshed line: the MW that other responses may leave on it in all."""
        self._most_allowance = min(MOST_ALLOWANCE * np.median(self._headroom), walker.grid.upper.sum())

    def take(self, event: int) -> None:
        """Note the effect of the response that the walker has just recorded."""
        work = self._walker.work
        lines = self._walker.lines
        kind = self._walker.responses.kind[event]
        line = self._walker.responses.element[event]
        centre = work.flows.change[:lines]
        radius = work.recording.radius_change[:lines]
        rise = np.outer([1, -1], centre)
        if kind == MESHED:
            # Clearing the allowance spreads it by the LODFs, which widens the range of every flow.
            column = work.losses.column[0, :lines]
            lodfs = np.abs(column / column[line])
            left = np.maximum(self._headroom - (radius + rise).clip(0), LEAST_LEFT * self._headroom)
            use_a_mw = np.delete(lodfs / left.min(axis=0), line).max(initial=ROUNDING)
            self._allowance[event] = min(CLEARING / use_a_mw, self._most_allowance)
            radius = radius + self._allowance[event] * lodfs
        self._change[event] = np.abs(centre) + radius
        self._use[event] = (radius + rise) / self._headroom
        if kind != UNIT:
            self._use[event, :, line] = 0.0

    def conflicts(self, context: Context, chains: list[list[int]]) -> Bools | None:
        """Events by events: whether they conflict. None if so many do that the plain walk is quicker."""
        kind = self._walker.responses.kind
        found = np.zeros((len(kind), len(kind)), bool)
        found[kind == UNKNOWN] = True
        self._mark_flows_on_lost_lines(found)
        context.check()
        _mark_rivals(found, self._use.reshape(len(found), -1), NEARLY_ALL, self._k)
        self._mark_rivals_at_buses(found)
        self._mark_rivals_for_shed(found)
        found |= found.T
        _hand_up(found, chains)
        _hand_up(found.T, chains)
        np.fill_diagonal(found, False)
        return found if found.mean() * comb(self._k - 1, 2) <= MOST_DENSITY else None

    def _mark_flows_on_lost_lines(self, found: Bools) -> None:
        """Mark the events whose response leaves too much flow on the line that another has lost."""
        responses = self._walker.responses
        k = self._k
        for event in np.flatnonzero(np.isin(responses.kind, (MESHED, BRIDGE))).tolist():
            if responses.kind[event] == BRIDGE:
                most = ZERO_FLOW / k
            else:
                most = NEARLY_ALL * self._allowance[event] / (k - 1)
            found[event] |= ~(self._change[:, responses.element[event]] <= most)

    def _mark_rivals_at_buses(self, found: Bools) -> None:
        """Mark the events that compete for a kind of room, or for the right to change a source's pairs."""
        responses = self._walker.responses
        moves = responses.moves
        has_response = responses.kind != UNKNOWN
        spans = np.where(has_response[:, None], responses.spans[:, MOVES], 0)
        event = np.repeat(np.arange(len(spans)), spans[:, END] - spans[:, START])
        entry = np.concatenate([np.arange(*span) for span in spans])
        bus = moves.bus[entry]
        uses = [_share(moves.room[entry, move], room[bus]) for move, room in enumerate(self._rooms())]
        uses.append(moves.releases[entry].astype(float))
        for use in uses:
            by_bus = sparse.csc_array((use, (event, bus)), (len(spans), len(self._walker.grid.upper)))
            contested = np.unique(bus[use > 1 / self._k])
            _mark_rivals(found, by_bus[:, contested].toarray(), 1.0, self._k)

    def _rooms(self) -> list[Floats]:
        """By kind of move and bus: the room in the base dispatch, as `kernel.dispatch.room` gives it."""
        grid = self._walker.grid
        path = self._walker.path
        return [
            path.capacity[0] - path.generation[0],
            path.served[0] - path.followed[0],
            path.generation[0] - path.reserve[0],
            grid.lower + path.followed[0] - path.served[0],
            grid.upper - grid.lower - path.followed[0],
        ]

    def _mark_rivals_for_shed(self, found: Bools) -> None:
        """Mark the events that compete for the shed that the threshold leaves."""
        path = self._walker.path
        shed = self._walker.grid.upper - path.served[0]
        budget = path.threshold[0] - shed[~path.is_ignored[0]].sum()
        use = _share(self._walker.responses.added_shed, budget)
        _mark_rivals(found, use[:, None], 1.0, self._k)


def _hand_up(found: Bools, chains: list[list[int]]) -> None:
    """Give each event the conflicts of those behind it in its chain.

    The first conflict of an outage that takes from the front of each chain then does so too.
    """
    for chain in chains:
        for behind, ahead in pairwise(reversed(chain)):
            found[ahead] |= found[behind]


def _share(taken: Floats, room: Floats | float) -> Floats:
    """The share of the room that is taken, beyond rounding."""
    return np.maximum(taken - 2 * ROUNDING, 0.0) / np.maximum(room, ROUNDING)


def _mark_rivals(found: Bools, use: np.ndarray, whole: float, k: int) -> None:
    """Mark two events if, on some resource, the greater use plus k − 1 times the lesser exceeds the whole.

    `use` is by event and resource. One of the two must then use more than a k-th, so only those are tried.
    """
    is_heavy = ~(use <= whole / k)
    for resource in np.flatnonzero(is_heavy.any(axis=0)).tolist():
        shares = np.maximum(use[:, resource], 0.0)
        heavy = np.flatnonzero(is_heavy[:, resource])
        own = shares[heavy, None]
        found[heavy] |= ~(np.maximum(own, shares) + (k - 1) * np.minimum(own, shares) <= whole)
