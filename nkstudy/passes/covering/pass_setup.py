"""What all blocks of one covering pass share: the base dispatch, its responses, and the order of events."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nkstudy.network.network import Bools, Ints
from nkstudy.network.problem import Problem
from nkstudy.operation.context import Context
from nkstudy.passes.covering import base_dispatch
from nkstudy.passes.covering.base_dispatch import BaseDispatcher, Unloading
from nkstudy.passes.covering.conflicts import Effects
from nkstudy.passes.covering.kernel.arrays.responses import (
    END,
    MOST_MOVES,
    MOVES,
    START,
    Responses,
    new_responses,
    trimmed,
)
from nkstudy.passes.covering.kernel.codes import DESCEND, DONE, RECORD, STUCK, UNKNOWN
from nkstudy.passes.covering.walker import Walker

OnStuck = Callable[[int], float]
"""Looks at an event that has no cover, and returns the threshold from then on."""

ENTRIES_AN_EVENT = 32
"""On average, in each list of the responses. Once one is full, the remaining events get no response."""
MANY_LINES = 1000
SPARE_SPENT = 0.9
"""The share of a threshold's spare shed that goes into unloading lines."""
HARDNESS_A_MOVE = 0.05
"""In ordering the events, a move counts like this share of a margin."""


@dataclass(frozen=True)
class Setup:
    """The set-up of a pass. It serves any threshold from the last one that it was made for upwards."""

    base: dict[str, Any]
    """The base dispatch, as the root of the walk."""
    is_covered: bool
    """The base dispatch covers the intact network."""
    responses: Responses
    order: Ints
    """The events, hardest first. A hard event is then repaired once as a parent, not often as a child."""
    conflicts: NDArray[np.uint8] | None
    """Events by events, as packed bits, for the k that the set-up was made for."""


def make_setup(
    context: Context,
    problem: Problem,
    threshold: float,
    k: int,
    on_stuck: OnStuck | None = None,
    spare: float = 0.0,
) -> Setup:
    """The set-up for outages of up to k events. Raises SingularNetwork if the network has no PTDFs.

    `spare` is the share of the threshold that no outage is expected to need.
    """
    walker, is_covered = _start(context, problem, threshold, _unloading(problem, k, spare))
    if not is_covered and len(problem.uncertain):
        walker, is_covered = _start(context, problem, threshold, base_dispatch.FOR_FOLLOWING)
    walker.set_base(walker.base())
    effects = Effects(walker, k) if is_covered and Effects.suits(problem, k) else None
    if k > 1:
        _record_responses(context, walker, effects, on_stuck)
    conflicts = effects.conflicts(context, problem.chains) if effects else None
    order = _order(problem, walker, conflicts)
    if conflicts is None and k > 2:
        order = _heaviest_first(problem, walker, k, order)
    packed = None if conflicts is None else np.packbits(conflicts, axis=1)
    return Setup(walker.base(), is_covered, walker.responses, order, packed)


def _unloading(problem: Problem, k: int, spare: float) -> Unloading:
    """The more outages there are, the more it pays to unload the lines."""
    if k == 1:
        return base_dispatch.SLIGHT
    if k == 2 and len(problem.network.lines) > MANY_LINES:
        return base_dispatch.MODERATE
    if k in (2, 3):
        return base_dispatch.THOROUGH
    utmost = base_dispatch.UTMOST
    return utmost._replace(shed_share=(1 - spare) * utmost.shed_share + spare * SPARE_SPENT)


def _start(context: Context, problem: Problem, threshold: float, unloading: Unloading) -> tuple[Walker, bool]:
    """A walker at a base dispatch, and whether that covers the intact network."""
    walker = Walker(problem, 1)
    walker.path.threshold[:] = threshold
    dispatch = BaseDispatcher(problem, context).dispatch(threshold, unloading)
    if dispatch is None:
        walker.path.is_broken[0] = True
        return walker, False
    return walker, walker.adopt(dispatch)


def _record_responses(
    context: Context, walker: Walker, effects: Effects | None, on_stuck: OnStuck | None
) -> None:
    """Give the walker a response to each event of one element, where it finds one. Groups get none."""
    sizes = np.diff(walker.events.member_start)
    walker.responses = new_responses(len(sizes), ENTRIES_AN_EVENT * len(sizes) + MOST_MOVES)
    for event in np.flatnonzero(sizes == 1).tolist():
        context.check()
        status = walker.run(RECORD, event)
        if status == STUCK and on_stuck:
            walker.path.threshold[:] = on_stuck(event)
            status = walker.run(RECORD, event)
        if status == DONE and effects:
            effects.take(event)
    walker.responses = trimmed(walker.responses)


def _order(problem: Problem, walker: Walker, conflicts: Bools | None) -> Ints:
    """The events without a response first, and then the hardest first. Each chain stays together."""
    responses = walker.responses
    has_response = responses.kind != UNKNOWN
    if conflicts is None:
        flow = np.abs(walker.path.flow[0, : walker.lines])
        power = problem.event_lines @ flow + problem.event_units @ problem.capacity
        moves = responses.spans[:, MOVES, END] - responses.spans[:, MOVES, START]
        hardness = np.where(has_response, responses.peak_use + HARDNESS_A_MOVE * moves, power)
    else:
        hardness = conflicts.sum(axis=1)
    # As lists, because indexing an array for each chain takes seconds on a long contingency list.
    responds = has_response.tolist()
    ease = (-hardness).tolist()
    chains = sorted(problem.chains, key=lambda chain: (all(responds[each] for each in chain), ease[chain[0]]))
    return np.array([event for chain in chains for event in chain], np.int64)


def _heaviest_first(problem: Problem, single: Walker, k: int, order: Ints) -> Ints:
    """The order into which the kernel puts the root's children, so that most subtrees close.

    The blocks of a pass must agree on it, so they cannot each make their own.
    """
    walker = Walker(problem, k)
    walker.set_base(single.base())
    walker.path.threshold[:] = single.path.threshold[0]
    walker.set_order(order)
    walker.keep_to_chains(problem)
    walker.run(DESCEND, 0)
    return walker.path.children[0, : walker.path.listed[0]].copy()
