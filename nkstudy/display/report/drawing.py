"""Lines, buses and labels, at places that are already chosen."""

import textwrap
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from markupsafe import Markup
from matplotlib.patches import FancyBboxPatch, Polygon

from nkstudy.display.parts import LineColour, Mark
from nkstudy.display.report.canvas import Canvas, text_size
from nkstudy.display.report.marks import flows_to_show, level_colours, loadings, prominent_lines
from nkstudy.display.report.svg import AMBER, INK, MUTED, RED, inline_svg
from nkstudy.network.network import Bools, Floats
from nkstudy.results.plain_values import Answer
from nkstudy.wording.phrases import abbreviated, printable, short, with_amounts

ISLAND_COLOURS = ("#cfe3f7", "#e4d7f5", "#cdeedd", "#f8d5e8", "#e2e8bd", "#c9eef0", "#e8dccf", "#d9dde3")

_PLAIN = "#8d99a6"
_BINDING: dict[str, Any] = {"color": AMBER, "linewidth": 2.8, "zorder": 3}
_LOST: dict[str, Any] = {"color": RED, "linewidth": 1.6, "linestyle": (0, (2.6, 1.8)), "zorder": 4}
_ONWARD: dict[str, Any] = {
    "color": MUTED,
    "linewidth": 1.3,
    "linestyle": (0, (0.1, 2)),
    "dash_capstyle": "round",
}
_BACKING = {"boxstyle": "round,pad=0.08", "facecolor": "white", "linewidth": 0, "alpha": 0.8}
_CIRCUIT_SPACING = 5.0


def _bus_label(name: str) -> str:
    lines = textwrap.wrap(printable(name), 12) or [""]
    return "\n".join(lines if len(lines) <= 2 else [lines[0], "…" + printable(name)[-11:]])


def bus_box(name: str, font_size: float) -> Floats:
    """The width and height of the box that holds a bus's name."""
    size = text_size(_bus_label(name), font_size) + 0.65 * font_size
    return np.array([size.max(), size[1]])


def _rounded(power: float) -> str:
    return short(round(power)) if power >= 10 else short(power)


class Drawing:
    """One picture of a state. `places` has the centre of each bus that is shown."""

    def __init__(
        self,
        answer: Answer,
        marks: Sequence[Mark],
        colours: Sequence[LineColour],
        places: dict[str, Floats],
        size: Floats,
        font_size: float,
    ) -> None:
        self._answer = answer
        self._marks = marks
        self._colours = colours
        self._prominent = prominent_lines(answer, colours)
        self._places = places
        self._font_size = font_size
        self._canvas = Canvas(size)
        self._boxes = {bus: bus_box(bus, font_size) for bus in places}
        is_shown = np.isin(answer["bus"], list(places))
        self._island = answer.by_name("bus_island", is_shown)
        self._kv = answer.by_name("bus_kv", is_shown)
        self._paths: dict[int, Floats] = {}
        """By line, from its from bus."""
        self.island_colours = {
            island: ISLAND_COLOURS[order % len(ISLAND_COLOURS)]
            for order, island in enumerate(sorted(set(self._island.values()) - {0, 1}))
        }
        self.level_colours = {} if colours else level_colours(answer, list(places))
        self.features: set[str] = {"own colours"} if colours else set()

    def render(self, shortcuts: list[tuple[str, str]]) -> Markup:
        """The SVG. Labels come last, the more important first, because each takes the room that is left."""
        self._draw_lines()
        for one, other in shortcuts:
            path = np.array([self._places[one], self._places[other]])
            self._tint(one, path, 2.6 * self._font_size)
            self._canvas.line(path, zorder=2, **_ONWARD)
        self._draw_buses()
        self._mark_buses()
        self._label_units("lost", self._answer["unit_out"], RED, "×")
        for mark in self._marks:
            self._label_units(mark.label, mark.units, mark.colour, mark.sign)
        for bus, shed in self._answer.shed_by_bus.items():
            self._label(bus, f"−{_rounded(shed)}", 2, color=RED, fontweight="bold", bbox=_BACKING)
        self._draw_flows()
        self._draw_stubs({bus for pair in shortcuts for bus in pair})
        return inline_svg(self._canvas.figure)

    def _draw_lines(self) -> None:
        """Parallel circuits lie side by side."""
        answer = self._answer
        shown = list(self._places)
        starts = answer["line_from_bus"]
        ends = answer["line_to_bus"]
        is_drawn = answer["line_present"] & np.isin(starts, shown) & np.isin(ends, shown)
        corridors = defaultdict(list)
        for line in np.flatnonzero(is_drawn).tolist():
            corridors[min(starts[line], ends[line]), max(starts[line], ends[line])].append(line)
        for (start, end), lines in corridors.items():
            middle = np.array([self._places[start], self._places[end]])
            along = (middle[1] - middle[0]) / np.linalg.norm(middle[1] - middle[0])
            if not answer["line_out"][lines].all():
                self._tint(start, middle, 2.6 * self._font_size)
            for order, line in enumerate(lines):
                offset = min(_CIRCUIT_SPACING, 14 / len(lines)) * (order - (len(lines) - 1) / 2)
                path = middle + offset * np.array([-along[1], along[0]])
                self._paths[line] = path if starts[line] == start else path[::-1]
                self._canvas.line(path, **self._style(line))
                self._mark_line(line, path, path.mean(axis=0) + 2.2 * offset * along)

    def _style(self, line: int) -> dict[str, Any]:
        answer = self._answer
        if answer["line_out"][line]:
            return _LOST
        if answer.bottlenecks[line]:
            return _BINDING
        for each in self._colours:
            if each.lines[line]:
                weight = _BINDING if each.prominent[line] else {"linewidth": 1.6, "zorder": 2}
                return weight | {"color": each.colour}
        lower = min(self._kv[answer[end][line]] for end in ("line_from_bus", "line_to_bus"))
        is_highest = len(self.level_colours) > 1 and lower == max(self.level_colours)
        return {
            "color": self.level_colours.get(lower, _PLAIN),
            "linewidth": 1.7 if is_highest else 1.1,
            "zorder": 2,
        }

    def _mark_line(self, line: int, path: Floats, middle: Floats) -> None:
        """A glow for each mark that the line has, and the symbol of the first in its middle."""
        symbols = [(RED, "X")] if self._answer["line_out"][line] else []
        for mark in self._marks:
            if mark.lines[line]:
                self.features.add(mark.label)
                self._canvas.axes.plot(*path.T, color=mark.colour, linewidth=6.5, alpha=0.3, zorder=1.5)
                symbols.append((mark.colour, mark.marker))
        if symbols:
            colour, marker = symbols[0]
            size = self._font_size + (-2 if marker == "D" else 1.5)
            self._canvas.axes.plot(
                *middle, marker, color=colour, markersize=size, mec="white", mew=0.8, zorder=5
            )
            self._canvas.reserve(middle, np.array([10, 10]))

    def _draw_flows(self) -> None:
        """An arrow on each chosen line, and the loading of the fullest circuit of each corridor."""
        answer = self._answer
        loading = loadings(answer)
        chosen = np.flatnonzero(flows_to_show(answer, list(self._places), self._prominent)).tolist()
        labelled = set()
        for line in sorted(chosen, key=lambda line: -loading[line]):
            self.features.add("flow")
            colour = self._style(line)["color"]
            centre = self._draw_arrow(line, colour)
            corridor = frozenset((answer["line_from_bus"][line], answer["line_to_bus"][line]))
            if corridor not in labelled:
                labelled.add(corridor)
                text = (
                    f"{loading[line]:.0%}" if loading[line] else f"{_rounded(abs(answer['flow'][line]))} MW"
                )
                style = {"fontsize": self._font_size - 1.5, "bbox": _BACKING, "zorder": 7.5}
                size = text_size(text, self._font_size - 1.5) + 2
                spot = self._canvas.room_beside(centre, np.array([7.0, 7.0]), size)
                self._canvas.text(spot, text, color="#8f5600" if colour == AMBER else MUTED, **style)

    def _draw_arrow(self, line: int, colour: str) -> Floats:
        """Point along the line's flow, and return the arrow's centre."""
        tail, head = self._paths[line]
        if self._answer["flow"][line] <= 0:
            tail, head = head, tail
        length = np.linalg.norm(head - tail)
        along = (head - tail) / length
        centre = (head + tail) / 2
        if length > 70 or any(mark.lines[line] for mark in self._marks):
            # Off the middle, which is where marks are and lines cross.
            centre = centre + min(14, length / 5) * along
        half_width = 4.4 if self._prominent[line] else 3.2
        across = half_width * np.array([-along[1], along[0]])
        corners = [centre + 4.5 * along, centre - 3.5 * along + across, centre - 3.5 * along - across]
        self._canvas.axes.add_patch(Polygon(np.array(corners), color=colour, linewidth=0, zorder=4.5))
        return centre

    def _tint(self, bus: str, path: Floats, width: float) -> None:
        """Colour the background along the path, if the bus is in an island that is cut off."""
        if colour := self.island_colours.get(self._island[bus]):
            self._canvas.axes.plot(*path.T, color=colour, linewidth=width, solid_capstyle="round", zorder=1)

    def _draw_buses(self) -> None:
        answer = self._answer
        generating = set(answer["unit_bus"][answer["unit_present"] & ~answer["unit_out"]])
        shedding = answer.shed_by_bus
        for bus, centre in self._places.items():
            box = self._boxes[bus]
            half_length = np.array([max(box[0] - box[1], 0.1) / 2, 0])
            spine = np.array([centre - half_length, centre + half_length])
            self._tint(bus, spine, box[1] + 10)
            # Shape and fill tell the kinds apart, so that the picture survives a black-and-white print.
            fill = "#cfebdb" if bus in generating else "white"
            patch = FancyBboxPatch(
                tuple(centre - box / 2),
                width=box[0],
                height=box[1],
                boxstyle=f"round,pad=0,rounding_size={2.0 if bus in generating else box[1] / 2}",
                facecolor=RED if bus in shedding else fill,
                edgecolor=self.level_colours.get(self._kv[bus], MUTED),
                linewidth=1.4,
                zorder=6,
            )
            self._canvas.axes.add_patch(patch)
            colour = "white" if bus in shedding else INK
            self._canvas.text(centre, _bus_label(bus), fontsize=self._font_size, color=colour, zorder=7)
            self._canvas.reserve(centre, box + 2)

    def _mark_buses(self) -> None:
        for mark in self._marks:
            for bus in filter(self._places.__contains__, mark.buses):
                self.features.add(mark.label)
                corner = self._places[bus] + self._boxes[bus] / 2 - 1
                self._canvas.axes.plot(
                    *corner, mark.marker, color=mark.colour, markersize=7, mec="white", zorder=8
                )
                if text := mark.buses[bus]:
                    self._label(bus, text, 2, color=mark.colour, fontweight="bold", bbox=_BACKING)

    def _label_units(self, feature: str, is_marked: Bools, colour: str, sign: str) -> None:
        """A box beside each bus with the names of its marked units."""
        answer = self._answer
        by_bus = defaultdict(list)
        names = with_amounts(answer.by_name("unit_capacity", is_marked))
        for bus, unit in zip(answer["unit_bus"][is_marked], names, strict=True):
            by_bus[bus].append(f"{sign} {printable(unit)}")
        frame = {"boxstyle": "round,pad=0.25", "facecolor": "white", "edgecolor": colour, "linewidth": 0.8}
        for bus in filter(self._places.__contains__, by_bus):
            self.features.add(feature)
            self._label(bus, "\n".join(abbreviated(by_bus[bus], 4)), 5, color=colour, bbox=frame)

    def _label(self, bus: str, text: str, padding: float, **style: Any) -> None:
        if bus in self._places:
            font_size = self._font_size - 0.5
            size = text_size(text, font_size) + padding
            spot = self._canvas.room_beside(self._places[bus], self._boxes[bus], size)
            self._canvas.text(spot, text, fontsize=font_size, multialignment="left", zorder=8, **style)

    def _draw_stubs(self, continued: set[str]) -> None:
        """A stub for each bus that has lines to buses outside the picture."""
        answer = self._answer
        shown = list(self._places)
        starts = answer["line_from_bus"]
        ends = answer["line_to_bus"]
        leaving = (
            (np.isin(starts, shown) != np.isin(ends, shown)) & ~answer["line_out"] & answer["line_present"]
        )
        for bus in sorted(self._places.keys() & {*starts[leaving], *ends[leaving]} - continued):
            centre = self._places[bus]
            spot = self._canvas.room_beside(centre, self._boxes[bus], np.array([12.0, 12.0]))
            tip = spot + 4 * np.sign((spot - centre).round())
            self._canvas.line(np.array([centre, tip]), zorder=2, **_ONWARD)
