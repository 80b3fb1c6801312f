"""Screening single events on top of a base case."""

import numpy as np

from nkstudy.analyses.overloads.base_case import BaseCase, batches
from nkstudy.analyses.overloads.compensation import screen_outage
from nkstudy.analyses.overloads.lodfs import are_sound, lodfs_of
from nkstudy.analyses.overloads.worst import Suspects, WorstLoadings
from nkstudy.network.network import Ints
from nkstudy.operation.context import Context

IDLE = -1
"""An event that takes out nothing live. An outage with it is no worse than without."""
COMPOUND = -2
"""An event that has no LODF of its own."""


def line_of_each(base: BaseCase, events: Ints) -> Ints:
    """For each event, the one line that it takes out of the base case, or IDLE, or COMPOUND."""
    matters = base.conducts | (base.link_flow != 0)
    members = base.grid.event_lines[events]
    count = members @ matters.astype(float)
    line = (members @ np.where(matters, np.arange(len(matters)), 0)).astype(np.int64)
    line = np.where(count == 1, line, 0)
    is_plain = (count == 1) & lodfs_of(base).has_lodf[line]
    return np.select([count == 0, is_plain], [IDLE, line], COMPOUND)


def screen_singles(context: Context, base: BaseCase, events: Ints, worst: WorstLoadings) -> None:
    """Record what losing each of these events does."""
    line_of = line_of_each(base, events)
    is_compound = line_of == COMPOUND
    for batch in batches(np.flatnonzero(line_of >= 0)):
        context.check()
        lost = line_of[batch]
        lodf = lodfs_of(base).of_losing(lost)
        is_compound[batch] = ~are_sound(lodf)
        lodf[:, is_compound[batch]] = 0.0

        flow = lodf * base.flow[lost]
        flow += base.flow[:, None]
        most = np.abs(flow)
        if len(base.uncertain):
            most += np.abs(lodf) * base.radius[lost]
        allowed = worst.thresholds() * base.grid.rating - base.radius
        line, column = np.nonzero(most > allowed[:, None])
        is_left = line != lost[column]
        line = line[is_left]
        column = column[is_left]
        suspects = Suspects(
            line,
            events=events[batch[column], None],
            lost=lost[column, None],
            lodf=lodf[line, column, None],
            flow=flow[line, column],
            most_radius=base.radius[line] + np.abs(lodf[line, column]) * base.radius[lost[column]],
        )
        worst.examine(base, suspects)
    for event in events[is_compound].tolist():
        context.check()
        screen_outage(base, (event,), worst)
