"""The network in one state: which buses are drawn, and where."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil, sqrt

import numpy as np
from markupsafe import Markup

from nkstudy.display.parts import LineColour, Mark
from nkstudy.display.report.drawing import Drawing, bus_box
from nkstudy.display.report.layout import Points, grid_layout
from nkstudy.display.report.marks import marked_buses, prominent_lines
from nkstudy.display.report.neighbourhood import Neighbourhood, ends_of, neighbourhood
from nkstudy.display.report.svg import PAGE_WIDTH, house_style
from nkstudy.network.network import Floats, Ints
from nkstudy.results.plain_values import Answer
from nkstudy.wording.phrases import counted

_TALLEST = 900.0
_MOST_BUSES = 150
_CELLS_PER_BUS = 4.8
_FEWEST_CELLS_PER_BUS = 3.5
_LEAST_PLACED = 0.7
"""Coordinates are used if this share of the buses has them."""


@dataclass(frozen=True)
class Diagram:
    """The picture, and what its key and caption need to know of it."""

    svg: Markup
    buses_shown: int
    buses: int
    left_out: list[str]
    """What would be marked, but lies outside the picture."""
    islands: dict[int, str]
    """The colour of each island that is tinted."""
    line_colours: dict[str, str]
    """By their label: those of the voltage levels, unless others were given."""
    features: set[str]
    """Which of the rarer symbols it has."""
    marks: list[Mark]
    """Those that it shows."""
    is_geographic: bool


def draw_diagram(
    answer: Answer, marks: Sequence[Mark] = (), width: float = PAGE_WIDTH, colours: Sequence[LineColour] = ()
) -> Diagram:
    names = answer["bus"][answer["bus_present"]].tolist()
    font_size = 9.5 if len(names) <= 40 else 8.0
    box = np.max([bus_box(name, font_size) for name in names], axis=0)
    cell = np.maximum(box + np.array([7, 11]), 27)
    room = min(int(_largest_grid(cell, width).prod() / _FEWEST_CELLS_PER_BUS), _MOST_BUSES)
    prominent = prominent_lines(answer, colours)
    shown = neighbourhood(answer, room, [*ends_of(answer, prominent), *marked_buses(answer, marks)])
    coordinates = _coordinates(answer, shown.buses)
    with house_style():
        places, size = _arrange(answer, shown, coordinates, cell, width)
        drawing = Drawing(answer, marks, colours, places, size, font_size)
        svg = drawing.render(shown.shortcuts)
    return Diagram(
        svg,
        len(shown.buses),
        len(names),
        _left_out(answer, shown.buses, colours),
        drawing.island_colours,
        {each.label: each.colour for each in colours} or _level_key(drawing.level_colours),
        drawing.features,
        [mark for mark in marks if mark.label in drawing.features],
        bool(coordinates),
    )


def _level_key(colours: dict[float, str]) -> dict[str, str]:
    """The colours by their label. The lowest levels share one."""
    levels_by_colour: dict[str, list[float]] = {}
    for level, colour in colours.items():
        levels_by_colour.setdefault(colour, []).append(level)
    return {
        f"{levels[0]:g} kV and below" if len(levels) > 1 else f"{levels[0]:g} kV": colour
        for colour, levels in levels_by_colour.items()
    }


def _margin(cell: Floats, width: float) -> Floats:
    return np.array([max(width / 18, cell[0] / 2), 36.0])


def _largest_grid(cell: Floats, width: float) -> Ints:
    """The columns and rows of cells that fit on the page."""
    return ((np.array([width, _TALLEST]) - 2 * _margin(cell, width)) // cell).astype(int) + 1


def _coordinates(answer: Answer, buses: list[str]) -> Points:
    """The source's coordinates of these buses, or nothing if too few have any.

    A bus without them lies amid its neighbours.
    """
    is_shown = np.isin(answer["bus"], buses)
    points = np.column_stack([answer["bus_x"], answer["bus_y"]])[is_shown]
    is_placed = np.isfinite(points).all(axis=1)
    distinct_points = len(np.unique(points[is_placed], axis=0))
    if is_placed.mean() < _LEAST_PLACED or distinct_points < min(len(buses) / 5, 3) + 1:
        return ()
    starts = answer["line_from_bus"]
    ends = answer["line_to_bus"]
    for place in np.flatnonzero(~is_placed):
        beside = is_placed & np.isin(buses, [*ends[starts == buses[place]], *starts[ends == buses[place]]])
        points[place] = points[beside if beside.any() else is_placed].mean(axis=0)
    return tuple(map(tuple, points.tolist()))


def _arrange(
    answer: Answer, shown: Neighbourhood, coordinates: Points, cell: Floats, width: float
) -> tuple[dict[str, Floats], Floats]:
    """The centre of each bus, and the size of the picture."""
    order = {bus: position for position, bus in enumerate(shown.buses)}
    # Lines of every scenario count, so that scenarios with the same buses are drawn alike.
    starts = answer.result.dataset["line_from_bus"].to_numpy().ravel().tolist()
    ends = answer.result.dataset["line_to_bus"].to_numpy().ravel().tolist()
    joined = [*zip(starts, ends, strict=True), *shown.shortcuts]
    pairs = {(order[start], order[end]) for start, end in joined if start in order and end in order}
    edges = tuple(sorted({(min(pair), max(pair)) for pair in pairs if pair[0] != pair[1]}))

    cells = _CELLS_PER_BUS * len(order)
    most_columns, most_rows = _largest_grid(cell, width).tolist()
    columns = min(ceil(sqrt(1.7 * cells)), most_columns)
    places = grid_layout(len(order), edges, columns, min(ceil(cells / columns), most_rows), coordinates)
    span = places.max(axis=0)
    margin = _margin(cell, width)
    across = min((width - 2 * margin[0]) / max(span[0], 1), max(cell[0], 70))
    step = np.array([across, max(cell[1], min(0.85 * across, 46), 36 if span[1] < 18 else 0)])
    size = np.array([width, span[1] * step[1] + 2 * margin[1]])
    return dict(zip(order, size / 2 + (places - span / 2) * step, strict=True)), size


def _left_out(answer: Answer, buses: list[str], colours: Sequence[LineColour]) -> list[str]:
    """Counts of what would be marked, but is not among these buses."""
    outside = ~(np.isin(answer["line_from_bus"], buses) & np.isin(answer["line_to_bus"], buses))
    counts = {
        ("lost line", "lost lines"): np.sum(answer["line_out"] & outside),
        ("lost unit", "lost units"): np.sum(answer["unit_out"] & ~np.isin(answer["unit_bus"], buses)),
        ("bus that loses load", "buses that lose load"): len(answer.shed_by_bus.keys() - buses),
        ("line that costs shed", "lines that cost shed"): np.sum(answer.bottlenecks & outside),
    }
    for each in colours:
        counts[f"line {each.label}", f"lines {each.label}"] = np.sum(each.prominent & outside)
    return [counted(int(count), *nouns) for nouns, count in counts.items() if count]
