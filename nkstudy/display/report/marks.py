"""What a diagram singles out beside the damage: additions, voltage levels and flows."""

from collections.abc import Sequence

import numpy as np

from nkstudy.display.parts import LineColour, Mark, added_mark
from nkstudy.display.report.neighbourhood import ends_of
from nkstudy.network.network import ADDED, Bools, Floats
from nkstudy.results.plain_values import Answer

LEVEL_COLOURS = ("#2b2f77", "#7b4fa6", "#2a86a8", "#8d99a6", "#a58d6f")
"""From the highest voltage down. Lower levels share the last."""
MOST_FLOWS = 14


def added_by_edits(answer: Answer) -> Mark:
    """The mark of what the study's edits have added."""
    lines = (answer["line_source_table"] == ADDED) & answer["line_present"]
    units = (answer["unit_source_table"] == ADDED) & answer["unit_present"]
    return added_mark(lines, units)


def marked_buses(answer: Answer, marks: Sequence[Mark]) -> list[str]:
    """The buses that are marked, or have a line or unit that is."""
    buses: list[str] = []
    for mark in marks:
        buses += [*mark.buses, *ends_of(answer, mark.lines), *answer["unit_bus"][mark.units].tolist()]
    return buses


def prominent_lines(answer: Answer, colours: Sequence[LineColour]) -> Bools:
    """The lines that are drawn heavier: those that cost shed, and those that a colour singles out."""
    return np.logical_or.reduce([answer.bottlenecks, *(each.prominent for each in colours)])


def level_colours(answer: Answer, shown: list[str]) -> dict[float, str]:
    """The colour of each voltage level among the buses shown."""
    kv = answer["bus_kv"][np.isin(answer["bus"], shown)]
    levels = np.unique(kv[kv > 0])[::-1].tolist()
    if len(levels) == 1:
        return {levels[0]: LEVEL_COLOURS[3]}
    return {level: LEVEL_COLOURS[min(order, len(LEVEL_COLOURS) - 1)] for order, level in enumerate(levels)}


def flows_to_show(answer: Answer, shown: list[str], prominent: Bools) -> Bools:
    """The prominent lines, and the fullest of those one and two steps from the outage."""
    starts = answer["line_from_bus"]
    ends = answer["line_to_bus"]
    near = [*ends_of(answer, answer["line_out"]), *answer["unit_bus"][answer["unit_out"]].tolist()]
    is_beside = np.isin(starts, near) | np.isin(ends, near)
    further = ends_of(answer, is_beside & answer["line_present"])
    is_near = np.isin(starts, further) | np.isin(ends, further)
    points = np.where(prominent, 4, 0) + np.where(is_beside, 1, 0) + np.where(is_near, 1, 0)

    carries_power = np.abs(np.nan_to_num(answer["flow"])) > answer.tie
    is_drawn = np.isin(starts, shown) & np.isin(ends, shown)
    merit = np.where(carries_power & is_drawn, points * (1 + loadings(answer) / 2), 0.0)
    chosen = np.argsort(-merit, kind="stable")[: min(MOST_FLOWS, len(shown))]
    return np.isin(np.arange(len(merit)), chosen) & (merit > 0)


def loadings(answer: Answer) -> Floats:
    """Each line's flow as a share of its rating."""
    flow = np.nan_to_num(answer["flow"])
    limit = np.where(flow > 0, answer["line_rating"], answer["line_reverse_rating"])
    return np.divide(np.abs(flow), limit, out=np.zeros(len(flow)), where=limit > 0)
