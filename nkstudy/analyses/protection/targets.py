"""What can be protected, and what the events then still take out.

A target is an element, or a bus or substation, which is protected as a whole or not at all.
"""

from collections.abc import Collection, Iterable
from dataclasses import replace

import numpy as np

from nkstudy.network.problem import Event, Problem, group_of, members


def targets(problem: Problem, outage: Iterable[int]) -> frozenset[str]:
    """The names of what could be protected against these events."""
    events = [problem.events[position] for position in outage]
    parts = [part for event in events for part in event.parts or [event]]
    sites = {part.name for part in parts if part.buses}
    return problem.element_names(*members([part for part in parts if not part.buses])) | sites


def protecting(problem: Problem, names: Collection[str]) -> Problem:
    """The problem in which these targets never fail, even in a group. Events keep their positions."""
    if not names:
        return problem
    is_safe_line = np.isin(problem.network.lines.element, list(names))
    is_safe_unit = np.isin(problem.network.units.name, list(names))

    def weakened(event: Event) -> Event:
        if event.parts:
            return group_of(event.name, list(map(weakened, event.parts)))
        if event.buses:
            return Event(event.name, is_group=True) if event.name in names else event
        lines = tuple(line for line in event.lines if not is_safe_line[line])
        units = tuple(unit for unit in event.units if not is_safe_unit[unit])
        return replace(event, lines=lines, units=units)

    return replace(problem, events=tuple(map(weakened, problem.events)))
