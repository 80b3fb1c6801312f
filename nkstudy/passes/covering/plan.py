"""What all blocks of one covering proof share: the first dispatch, and the order of events."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from nkstudy.network.network import Bools, Floats, Ints
from nkstudy.network.problem import Outage, Problem
from nkstudy.operation.context import Context
from nkstudy.operation.evaluator import Evaluator, warm_evaluator
from nkstudy.passes.covering.grid import build_grid, column_blocks
from nkstudy.passes.covering.kernel.arrays import MESHED, ZERO_FLOW, Events
from nkstudy.passes.covering.light import LightDispatcher

SHED_SHARE = 0.2
"""Of the shed that the threshold leaves over, a dispatch spends this much on unloading lines."""


@dataclass(frozen=True)
class Plan:
    order: Ints
    """The events, hardest first. A hard event is then repaired once as a parent, not often as a child."""
    follows: Bools
    """By place in the order: the event continues a chain."""
    plain_line: Ints
    """By event."""
    dispatch: tuple[Floats, Floats] | None
    margin: Floats
    reach: Floats

    def events(self, problem: Problem, start: Outage, by_chains: bool) -> tuple[Ints, Events]:
        """The order of a walk that begins with `start`, and its events for the kernel."""
        order = np.concatenate([np.array(start, np.int64), self.order[~np.isin(self.order, start)]])
        lines, units = problem.event_lines[order], problem.event_units[order]
        members = sparse.hstack([lines, units], format="csr")
        follows = self.follows.copy() if by_chains and not start else np.zeros(len(order), bool)
        starts, elements = members.indptr.astype(np.int64), members.indices.astype(np.int64)
        return order, Events(starts, elements, follows, self.plain_line[order], self.margin, self.reach)


def light_dispatch(
    evaluator: Evaluator, light: LightDispatcher, outage: Outage, threshold: float
) -> tuple[Floats, Floats] | None:
    problem = evaluator.problem
    width = float((problem.upper - problem.lower).sum())
    if width:
        # With shed to spare, serving no more than the lower bounds does away with following the demand.
        least = evaluator.shed(outage, problem.lower)
        if 2 * (least + width) <= threshold:
            return light.dispatch(
                outage, least + 1e-6 + SHED_SHARE * (threshold - width - least), problem.lower
            )
    least = evaluator.shed(outage)
    if least == np.inf:
        return None
    return light.dispatch(outage, least + 1e-6 + SHED_SHARE * max(threshold - least, 0.0))


def make_plan(context: Context, problem: Problem, threshold: float, with_bounds: bool) -> Plan:
    grid = build_grid(problem)
    lines, rows = len(grid.kind), len(grid.limit)
    dispatch = light_dispatch(
        warm_evaluator(problem, context), LightDispatcher(problem, context), (), threshold
    )
    flow = np.zeros(lines) if dispatch is None else np.abs(dispatch[1])
    margin = np.full(rows, ZERO_FLOW / 10)
    margin[:lines] = np.maximum(grid.limit[:lines] - flow, 0.1 * grid.limit[:lines])
    reach = np.full(rows, np.inf)
    if with_bounds or len(grid.dense):
        for indices, columns in column_blocks(grid, lines):
            context.check()
            ratios = np.abs(columns[:, :lines]) / margin[:lines]
            ratios[np.arange(len(indices)), indices] = 0.0
            reach[indices] = ratios.max(axis=1, initial=0.0)

    plain_line = np.full(len(problem.events), -1)
    for position, event in enumerate(problem.events):
        if len(event.lines) == 1 and not event.units and grid.kind[event.lines[0]] == MESHED:
            plain_line[position] = event.lines[0]
    is_plain = plain_line >= 0
    hardness = problem.event_lines @ flow + problem.event_units @ problem.capacity
    plain = plain_line[is_plain]
    hardness[is_plain] *= np.nan_to_num(reach[plain] / np.abs(grid.diagonal[plain]), posinf=1.0)
    chains = sorted(problem.chains, key=lambda chain: (is_plain[chain[0]], -hardness[chain[0]]))
    order = np.array([event for chain in chains for event in chain], np.int64)
    follows = np.array([place > 0 for chain in chains for place in range(len(chain))], bool)
    return Plan(order, follows, plain_line, dispatch, margin, reach)
