"""The network in one state: what is lost, the islands, the shed and the congestion."""

import textwrap
from collections import defaultdict
from dataclasses import dataclass
from math import ceil, sqrt
from typing import Any

import numpy as np
from markupsafe import Markup
from matplotlib.patches import FancyBboxPatch

from nkstudy.display.report.canvas import Canvas, text_size
from nkstudy.display.report.layout import grid_layout
from nkstudy.display.report.neighbourhood import buses_to_show
from nkstudy.display.report.svg import AMBER, GREEN, INK, MUTED, PAGE_WIDTH, RED, house_style, inline_svg
from nkstudy.network.network import Floats, Ints
from nkstudy.results.plain_values import Answer
from nkstudy.wording.phrases import abbreviated, counted, printable, short, with_amounts

ISLAND_COLOURS = ("#cfe3f7", "#e4d7f5", "#cdeedd", "#f8d5e8", "#e2e8bd", "#c9eef0", "#e8dccf", "#d9dde3")

_LINE_STYLES: dict[str, dict[str, Any]] = {
    "in service": {"color": "#8d99a6", "linewidth": 1.0, "zorder": 2},
    "at limit": {"color": AMBER, "linewidth": 2.8, "zorder": 3},
    "lost": {"color": RED, "linewidth": 1.6, "linestyle": (0, (2.6, 1.8)), "zorder": 4},
}
_MARGIN = np.array([40.0, 36.0])
_LARGEST = np.array([PAGE_WIDTH, 900.0])
_MOST_BUSES = 150
_CELLS_PER_BUS = 4.8
_FEWEST_CELLS_PER_BUS = 3.5
_CIRCUIT_SPACING = 5.0


@dataclass(frozen=True)
class Diagram:
    svg: Markup
    buses_shown: int
    buses: int
    left_out: list[str]
    """What would be marked, but lies outside the picture."""
    islands: dict[int, str]
    """The colour of each island that is tinted."""


def draw_diagram(answer: Answer) -> Diagram:
    names = answer["bus"][answer["bus_present"]].tolist()
    font_size = 9.5 if len(names) <= 40 else 8.0
    box = np.max([_box(_label(name), font_size) for name in names], axis=0)
    cell = np.maximum(box + np.array([7, 11]), 27)
    buses = buses_to_show(answer, min(int(_largest_grid(cell).prod() / _FEWEST_CELLS_PER_BUS), _MOST_BUSES))
    with house_style():
        drawing = _Drawing(answer, *_arrange(answer, buses, cell), font_size)
        svg = drawing.render()
    return Diagram(svg, len(buses), len(names), _left_out(answer, buses), drawing.island_colours)


def _label(name: str) -> str:
    lines = textwrap.wrap(printable(name), 12) or [""]
    return "\n".join(lines if len(lines) <= 2 else [lines[0], "…" + printable(name)[-11:]])


def _box(label: str, font_size: float) -> Floats:
    size = text_size(label, font_size) + 0.65 * font_size
    return np.array([size.max(), size[1]])


def _largest_grid(cell: Floats) -> Ints:
    return ((_LARGEST - 2 * _MARGIN) // cell).astype(int) + 1


def _arrange(answer: Answer, buses: list[str], cell: Floats) -> tuple[dict[str, Floats], Floats]:
    """The centre of each bus, and the size of the picture."""
    # Lines of every scenario count, so that scenarios with the same buses are drawn alike.
    dataset, order = answer.result.dataset, {bus: position for position, bus in enumerate(buses)}
    ends = zip(
        *(dataset[end].to_numpy().ravel().tolist() for end in ("line_from_bus", "line_to_bus")), strict=True
    )
    pairs = {(order[start], order[end]) for start, end in ends if start in order and end in order}
    edges = tuple(sorted({(min(pair), max(pair)) for pair in pairs if pair[0] != pair[1]}))

    cells, (most_columns, most_rows) = _CELLS_PER_BUS * len(buses), _largest_grid(cell).tolist()
    columns = min(ceil(sqrt(1.7 * cells)), most_columns)
    places = grid_layout(len(buses), edges, columns, min(ceil(cells / columns), most_rows))
    span = places.max(axis=0)
    across = min((PAGE_WIDTH - 2 * _MARGIN[0]) / max(span[0], 1), max(cell[0], 70))
    step = np.array([across, max(cell[1], min(0.85 * across, 46))])
    size = np.array([PAGE_WIDTH, span[1] * step[1] + 2 * _MARGIN[1]])
    return dict(zip(buses, size / 2 + (places - span / 2) * step, strict=True)), size


def _left_out(answer: Answer, buses: list[str]) -> list[str]:
    outside = ~(np.isin(answer["line_from_bus"], buses) & np.isin(answer["line_to_bus"], buses))
    counts = {
        ("lost line", "lost lines"): np.sum(answer["line_out"] & outside),
        ("lost unit", "lost units"): np.sum(answer["unit_out"] & ~np.isin(answer["unit_bus"], buses)),
        ("bus that loses load", "buses that lose load"): len(answer.shed_by_bus.keys() - buses),
        ("line at its limit", "lines at their limit"): np.sum(answer["line_at_limit"] & outside),
    }
    return [counted(int(count), *nouns) for nouns, count in counts.items() if count]


class _Drawing:
    def __init__(self, answer: Answer, places: dict[str, Floats], size: Floats, font_size: float) -> None:
        self._answer, self._places, self._font_size = answer, places, font_size
        self._canvas = Canvas(size)
        self._boxes = {bus: _box(_label(bus), font_size) for bus in places}
        self._island = answer.by_name("bus_island", np.isin(answer["bus"], list(places)))
        self.island_colours = {
            island: ISLAND_COLOURS[order % len(ISLAND_COLOURS)]
            for order, island in enumerate(sorted(set(self._island.values()) - {0, 1}))
        }

    def render(self) -> Markup:
        """Labels come last, the more important first, because each takes the room that is left."""
        self._draw_lines()
        self._draw_buses()
        self._label_lost_units()
        self._label_shed()
        self._draw_stubs()
        return inline_svg(self._canvas.figure)

    def _draw_lines(self) -> None:
        answer = self._answer
        states = np.select([answer["line_out"], answer["line_at_limit"]], ["lost", "at limit"], "in service")
        corridors = defaultdict(list)
        for start, end, state in zip(answer["line_from_bus"], answer["line_to_bus"], states, strict=True):
            if start != end and start in self._places and end in self._places:
                corridors[min(start, end), max(start, end)].append(state)
        for (start, end), circuits in corridors.items():
            ends = np.array([self._places[start], self._places[end]])
            if set(circuits) != {"lost"}:
                self._tint(start, ends, 2.6 * self._font_size)
            spacing = min(_CIRCUIT_SPACING, 14 / len(circuits))
            for order, state in enumerate(circuits):
                self._draw_circuit(ends, spacing * (order - (len(circuits) - 1) / 2), state)

    def _draw_circuit(self, ends: Floats, offset: float, state: str) -> None:
        along = (ends[1] - ends[0]) / np.linalg.norm(ends[1] - ends[0])
        path = ends + offset * np.array([-along[1], along[0]])
        self._canvas.line(path, **_LINE_STYLES[state])
        if state == "lost":
            middle = path.mean(axis=0) + 2.2 * offset * along
            size = self._font_size + 1.5
            self._canvas.axes.plot(*middle, "X", color=RED, markersize=size, mec="white", mew=0.8, zorder=5)
            self._canvas.reserve(middle, np.array([10, 10]))

    def _tint(self, bus: str, path: Floats, width: float) -> None:
        if colour := self.island_colours.get(self._island[bus]):
            self._canvas.axes.plot(*path.T, color=colour, linewidth=width, solid_capstyle="round", zorder=1)

    def _draw_buses(self) -> None:
        answer = self._answer
        generating = set(answer["unit_bus"][answer["unit_present"] & ~answer["unit_out"]])
        shedding = answer.shed_by_bus
        for bus, centre in self._places.items():
            box = self._boxes[bus]
            half_length = np.array([max(box[0] - box[1], 0.1) / 2, 0])
            self._tint(bus, np.array([centre - half_length, centre + half_length]), box[1] + 10)
            # Shape and fill tell the kinds apart, so that the picture survives a black-and-white print.
            rounding = 2.0 if bus in generating else box[1] / 2
            outline = GREEN if bus in generating else RED if bus in shedding else MUTED
            patch = FancyBboxPatch(
                tuple(centre - box / 2),
                width=box[0],
                height=box[1],
                boxstyle=f"round,pad=0,rounding_size={rounding}",
                facecolor=RED if bus in shedding else "#e2f3ea" if bus in generating else "white",
                edgecolor=outline,
                linewidth=1.5 if bus in generating else 0.9,
                zorder=6,
            )
            self._canvas.axes.add_patch(patch)
            colour = "white" if bus in shedding else INK
            self._canvas.text(centre, _label(bus), fontsize=self._font_size, color=colour, zorder=7)
            self._canvas.reserve(centre, box + 2)

    def _label_lost_units(self) -> None:
        answer = self._answer
        lost = defaultdict(list)
        for bus, unit in zip(
            answer["unit_bus"][answer["unit_out"]], with_amounts(answer.lost_units), strict=True
        ):
            lost[bus].append(f"× {printable(unit)}")
        frame = {"boxstyle": "round,pad=0.25", "facecolor": "white", "edgecolor": RED, "linewidth": 0.8}
        for bus, units in lost.items():
            self._label(bus, "\n".join(abbreviated(units, 4)), padding=5, bbox=frame)

    def _label_shed(self) -> None:
        backing = {"boxstyle": "round,pad=0.08", "facecolor": "white", "linewidth": 0, "alpha": 0.8}
        for bus, shed in self._answer.shed_by_bus.items():
            amount = short(round(shed)) if shed >= 10 else short(shed)
            self._label(bus, f"−{amount}", padding=2, fontweight="bold", bbox=backing)

    def _label(self, bus: str, text: str, padding: float, **style: Any) -> None:
        if bus in self._places:
            font_size = self._font_size - 0.5
            size = text_size(text, font_size) + padding
            spot = self._canvas.room_beside(self._places[bus], self._boxes[bus], size)
            self._canvas.text(
                spot, text, fontsize=font_size, color=RED, multialignment="left", zorder=8, **style
            )

    def _draw_stubs(self) -> None:
        """One for each bus that has lines to buses outside the picture."""
        answer, shown = self._answer, list(self._places)
        starts, ends = answer["line_from_bus"], answer["line_to_bus"]
        leaving = (np.isin(starts, shown) != np.isin(ends, shown)) & ~answer["line_out"]
        for bus in sorted(self._places.keys() & {*starts[leaving], *ends[leaving]}):
            centre = self._places[bus]
            spot = self._canvas.room_beside(centre, self._boxes[bus], np.array([12.0, 12.0]))
            tip = spot + 4 * np.sign((spot - centre).round())
            style = {"color": MUTED, "linewidth": 1.3, "linestyle": (0, (0.1, 2)), "dash_capstyle": "round"}
            self._canvas.line(np.array([centre, tip]), zorder=2, **style)
