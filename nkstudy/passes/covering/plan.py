"""What all blocks of one covering proof share: the first dispatch, its responses, and the order of events."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nkstudy.network.network import Ints
from nkstudy.network.problem import Problem
from nkstudy.operation.context import Context
from nkstudy.passes.covering.conflicts import Effects
from nkstudy.passes.covering.kernel import arrays
from nkstudy.passes.covering.light import LightDispatcher
from nkstudy.passes.covering.walker import Walker

ENTRIES_AN_EVENT = 32


@dataclass(frozen=True)
class Plan:
    """It serves any threshold from the one that it was made for upwards."""

    root: dict[str, Any]
    is_covered: bool
    """The first dispatch covers the intact network."""
    responses: arrays.Responses
    order: Ints
    """The events, hardest first. A hard event is then repaired once as a parent, not often as a child."""
    conflicts: NDArray[np.uint8] | None
    """Events by events, as packed bits, for the k that the plan was made for."""


def make_plan(context: Context, problem: Problem, threshold: float, k: int) -> Plan:
    """Raises SingularNetwork."""
    walker, lines = Walker(problem, 1), len(problem.network.lines)
    walker.path.threshold[:] = threshold
    # Margins cost a pivot for each line that is unloaded, and pay only where outages are many.
    steps = 1 if k == 1 else 4 if k > 2 or lines < 1000 else 2
    dispatch = LightDispatcher(problem, context).dispatch(threshold, steps)
    walker.path.is_broken[0] = dispatch is None
    is_covered = dispatch is not None and walker.adopt(dispatch)
    walker.take_root(walker.root())
    effects = Effects(walker, k) if is_covered and Effects.suits(problem, k) else None
    if k > 1:
        _record_responses(context, walker, effects)
    conflicts = effects.conflicts(context) if effects else None
    packed = None if conflicts is None else np.packbits(conflicts, axis=1)
    return Plan(walker.root(), is_covered, walker.responses, _order(problem, walker, conflicts), packed)


def _record_responses(context: Context, walker: Walker, effects: Effects | None) -> None:
    """For the events of one element. Groups are always visited."""
    sizes = np.diff(walker.events.member_start)
    walker.responses = arrays.new_responses(len(sizes), ENTRIES_AN_EVENT * len(sizes) + arrays.MOST_MOVES)
    for event in np.flatnonzero(sizes == 1).tolist():
        context.check()
        if walker.obey(arrays.RECORD, event) == arrays.DONE and effects:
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
