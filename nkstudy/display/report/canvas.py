"""A drawing surface, measured in points, that finds free room for labels."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from rich.cells import cell_len

from nkstudy.display.report.svg import new_figure
from nkstudy.network.network import Floats

_DIRECTIONS = np.array([(0, -1), (0, 1), (1, 0), (-1, 0), (1, -1), (1, 1), (-1, -1), (-1, 1)])
"""Where a label may stand beside its box, in order of preference."""
_LINE_WEIGHT = 0.03
"""Hiding a point of a line matters this much less than hiding one of a label."""


_SAMPLES_PER_SEGMENT = 40
_LINE_ROOM = np.array([3, 3])
"""The area that each sample of a line takes up."""
_CORNER_OVERLAP = 2.5
"""Points by which a label at a corner moves in, so that it looks as close as one at a side."""
# In font sizes.
_LETTER_WIDTH = 0.58
_LINE_HEIGHT = 1.15


def text_size(text: str, font_size: float) -> Floats:
    """The width and height of a text. It is an estimate, because the browser chooses the font."""
    lines = text.split("\n")
    return np.array([_LETTER_WIDTH * max(map(cell_len, lines)), _LINE_HEIGHT * len(lines)]) * font_size


class Canvas:
    """A figure that remembers which of its points are drawn on."""

    def __init__(self, size: Floats) -> None:
        self.figure: Figure = new_figure(*size)
        self.axes = self.figure.add_axes((0, 0, 1, 1), xlim=(0, size[0]), ylim=(0, size[1]))
        self.axes.set_axis_off()
        self._size = size
        self._taken = np.zeros(np.ceil(size).astype(int))
        """For each square point, how much it would matter to hide it."""

    def line(self, path: Floats, **style: Any) -> None:
        """Draw a line through these points. Labels avoid it if they can."""
        self.axes.plot(*path.T, **style)
        for point in np.linspace(path[:-1], path[1:], _SAMPLES_PER_SEGMENT).reshape(-1, 2):
            area = self._area(point, _LINE_ROOM)
            np.maximum(area, _LINE_WEIGHT, out=area)

    def reserve(self, centre: Floats, size: Floats) -> None:
        """Keep labels off this box."""
        self._area(centre, size)[:] = 1.0

    def text(self, centre: Floats, text: str, **style: Any) -> None:
        vertical = "center" if "\n" in text else "center_baseline"
        self.axes.text(centre[0], centre[1], text, ha="center", va=vertical, **style)

    def room_beside(self, centre: Floats, extent: Floats, size: Floats) -> Floats:
        """Reserve the emptiest place of this size beside the box around `centre`, and return its centre."""
        reach = (extent + size) / 2 + 1
        is_corner = np.abs(_DIRECTIONS).sum(axis=1, keepdims=True) == 2
        spots = centre + _DIRECTIONS * np.where(is_corner, reach - _CORNER_OVERLAP, reach)
        on_canvas = spots.clip(size / 2, self._size - size / 2)
        emptiest = min(on_canvas, key=lambda spot: self._area(spot, size).sum())
        self.reserve(emptiest, size)
        return emptiest

    def _area(self, centre: Floats, size: Floats) -> Floats:
        """The part of `_taken` under this box, as a view that can be written to."""
        left, bottom = np.maximum(centre - size / 2, 0).astype(int)
        right, top = np.maximum(centre + size / 2, 0).astype(int)
        return self._taken[left:right, bottom:top]
