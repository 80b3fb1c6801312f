"""What all blocks of one covering proof share: the first dispatch, its responses, and the order of events."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nkstudy.network.network import Ints
from nkstudy.network.problem import Problem
from nkstudy.operation.context import Context
from nkstudy.passes.covering import base_dispatch
from nkstudy.passes.covering.conflicts import Effects
from nkstudy.passes.covering.kernel import arrays
from nkstudy.passes.covering.walker import Walker

OnStuck = Callable[[int], float]
"""Looks at an event that has no cover, and returns the threshold from then on."""

ENTRIES_AN_EVENT = 32


@dataclass(frozen=True)
class Setup:
    """It serves any threshold from the last one that it was made for upwards."""

    root: dict[str, Any]
    is_covered: bool
    """The first dispatch covers the intact network."""
    responses: arrays.Responses
    order: Ints
    """The events, hardest first. A hard event is then repaired once as a parent, not often as a child."""
    conflicts: NDArray[np.uint8] | None
    """Events by events, as packed bits, for the k that the setup was made for."""


def make_setup(
    context: Context, problem: Problem, threshold: float, k: int, on_stuck: OnStuck | None = None
) -> Setup:
    """Raises SingularNetwork."""
    is_large = len(problem.network.lines) > 1000
    unloading = {
        1: base_dispatch.SLIGHT,
        2: base_dispatch.MODERATE if is_large else base_dispatch.THOROUGH,
        3: base_dispatch.THOROUGH,
    }.get(k, base_dispatch.UTMOST)
    walker, is_covered = _start(context, problem, threshold, unloading)
    if not is_covered and len(problem.uncertain):
        # Following the load takes margin, which the LP at upper demand leaves only if it is told to.
        walker, is_covered = _start(
            context, problem, threshold, base_dispatch.MODERATE._replace(shed_share=0.6)
        )
    walker.take_root(walker.root())
    effects = Effects(walker, k) if is_covered and Effects.suits(problem, k) else None
    if k > 1:
        _record_responses(context, walker, effects, on_stuck)
    conflicts = effects.conflicts(context) if effects else None
    packed = None if conflicts is None else np.packbits(conflicts, axis=1)
    return Setup(walker.root(), is_covered, walker.responses, _order(problem, walker, conflicts), packed)


def _start(
    context: Context, problem: Problem, threshold: float, unloading: base_dispatch.Unloading
) -> tuple[Walker, bool]:
    walker, dispatch = (
        Walker(problem, 1),
        base_dispatch.BaseDispatcher(problem, context).dispatch(threshold, unloading),
    )
    walker.path.threshold[:], walker.path.is_broken[0] = threshold, dispatch is None
    return walker, dispatch is not None and walker.adopt(dispatch)


def _record_responses(
    context: Context, walker: Walker, effects: Effects | None, on_stuck: OnStuck | None
) -> None:
    """For the events of one element. Groups are always visited."""
    sizes = np.diff(walker.events.member_start)
    walker.responses = arrays.new_responses(len(sizes), ENTRIES_AN_EVENT * len(sizes) + arrays.MOST_MOVES)
    for event in np.flatnonzero(sizes == 1).tolist():
        context.check()
        status = walker.obey(arrays.RECORD, event)
        if status == arrays.STUCK and on_stuck:
            walker.path.threshold[:] = on_stuck(event)
            status = walker.obey(arrays.RECORD, event)
        if status == arrays.DONE and effects:
            effects.take(event)
    used = int(walker.responses.filled.max()) + 1
    entries = arrays.Responses._fields[arrays.Responses._fields.index("move_bus") : -1]
    walker.responses = walker.responses._replace(
        **{name: getattr(walker.responses, name)[:used].copy() for name in entries}
    )


def _order(problem: Problem, walker: Walker, conflicts: NDArray[np.bool_] | None) -> Ints:
    responses, flow = walker.responses, np.abs(walker.path.flow[0, : len(walker.grid.kind)])
    power = problem.event_lines @ flow + problem.event_units @ problem.capacity
    is_known = responses.kind != arrays.UNKNOWN
    moves = np.diff(responses.spans[:, arrays.MOVES]).ravel()
    hardness = np.where(is_known, responses.peak_use + 0.05 * moves, power)
    if conflicts is not None:
        hardness = conflicts.sum(axis=1)
    chains = sorted(problem.chains, key=lambda chain: (is_known[chain].all(), -hardness[chain[0]]))
    return np.array([event for chain in chains for event in chain], np.int64)
