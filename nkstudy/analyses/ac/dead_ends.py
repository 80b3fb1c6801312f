"""Telling when a state suffers only from a line that stays live although it leads nowhere.

The model switches no line, so it sheds load to hold the voltage at the open end. An operator would not.
"""

from dataclasses import replace

import numpy as np

from nkstudy.analyses.ac.findings import AC_WITHIN, AcState, DeadEnd
from nkstudy.analyses.ac.solver import ac_state
from nkstudy.network.ac_data import ac_tables
from nkstudy.network.network import Bools
from nkstudy.network.problem import Event, Problem
from nkstudy.operation.context import Context
from nkstudy.operation.scaling import mw_scale_of
from nkstudy.operation.state import State


def find_dead_end(context: Context, problem: Problem, state: AcState) -> DeadEnd | None:
    """The empty dead ends at a voltage limit, if the state does better once their lines are switched off."""
    tie = AC_WITHIN * mw_scale_of(problem)
    if state.shed <= tie and not state.sag:
        return None
    is_dead_end = _empty_dead_ends(problem, state.dc)
    at_limit = np.flatnonzero(is_dead_end & (state.voltage_limit != ""))
    if not len(at_limit):
        return None

    lines = problem.network.lines
    line_out, _ = problem.masks(state.dc.outage)
    leads_nowhere = ~line_out & (is_dead_end[lines.from_bus] | is_dead_end[lines.to_bus])
    # Other dead ends stay live, since their charging may be what holds a voltage up.
    spur = problem.network.islands(~line_out & is_dead_end[lines.from_bus] & is_dead_end[lines.to_bus])
    is_switched_off = np.isin(spur, spur[at_limit])
    opened = leads_nowhere & (is_switched_off[lines.from_bus] | is_switched_off[lines.to_bus])
    switching = Event("dead end", tuple(np.flatnonzero(opened).tolist()))
    switched = replace(state.dc, outage=(*state.dc.outage, len(problem.events)))
    after = ac_state(context, replace(problem, events=(*problem.events, switching)), switched)

    if after is None or after.sag or not (state.sag or after.shed < state.shed - tie):
        return None
    return DeadEnd(tuple(at_limit.tolist()), after.shed)


def _empty_dead_ends(problem: Problem, state: State) -> Bools:
    """The buses with no load or supply through which no power passes on to any other."""
    lines = problem.network.lines
    buses, _, _ = ac_tables(problem.network)
    line_out, unit_out = problem.masks(state.outage)
    is_empty = (state.demand(problem) == 0) & (problem.supply(unit_out) == 0) & (buses.reactive_alone == 0)
    # Parallel circuits lead to the same neighbour, and count once.
    pairs = np.unique(np.sort([lines.from_bus[~line_out], lines.to_bus[~line_out]], axis=0), axis=1)
    is_dead_end = np.zeros(len(buses), bool)
    while True:
        remaining = pairs[:, ~is_dead_end[pairs].any(axis=0)]
        neighbours = np.bincount(remaining.ravel(), minlength=len(buses))
        tips = is_empty & ~is_dead_end & (neighbours == 1)
        if not tips.any():
            return is_dead_end
        is_dead_end |= tips
