"""A drawing surface, measured in points, that finds free room for labels."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from rich.cells import cell_len

from nkstudy.display.report.svg import new_figure
from nkstudy.network.network import Floats

_DIRECTIONS = np.array([(0, -1), (0, 1), (1, 0), (-1, 0), (1, -1), (1, 1), (-1, -1), (-1, 1)])
_LINE_WEIGHT = 0.03
"""Hiding a point of a line matters this much less than hiding one of a label."""


def text_size(text: str, font_size: float) -> Floats:
    """Estimated, because the browser chooses the font."""
    lines = text.split("\n")
    return np.array([0.58 * max(map(cell_len, lines)), 1.15 * len(lines)]) * font_size


class Canvas:
    def __init__(self, size: Floats) -> None:
        self.figure: Figure = new_figure(*size)
        self.axes = self.figure.add_axes((0, 0, 1, 1), xlim=(0, size[0]), ylim=(0, size[1]))
        self.axes.set_axis_off()
        self._size = size
        self._taken = np.zeros(np.ceil(size).astype(int))

    def line(self, path: Floats, **style: Any) -> None:
        self.axes.plot(*path.T, **style)
        for point in np.linspace(path[:-1], path[1:], 40).reshape(-1, 2):
            area = self._area(point, np.array([3, 3]))
            np.maximum(area, _LINE_WEIGHT, out=area)

    def reserve(self, centre: Floats, size: Floats) -> None:
        self._area(centre, size)[:] = 1.0

    def text(self, centre: Floats, text: str, **style: Any) -> None:
        vertical = "center" if "\n" in text else "center_baseline"
        self.axes.text(centre[0], centre[1], text, ha="center", va=vertical, **style)

    def room_beside(self, centre: Floats, extent: Floats, size: Floats) -> Floats:
        """Reserve the emptiest place of this size that touches the box around `centre`."""
        reach = (extent + size) / 2 + 1
        is_corner = np.abs(_DIRECTIONS).sum(axis=1, keepdims=True) == 2
        spots = (centre + _DIRECTIONS * np.where(is_corner, reach - 2.5, reach)).clip(
            size / 2, self._size - size / 2
        )
        spot = min(spots, key=lambda spot: self._area(spot, size).sum())
        self.reserve(spot, size)
        return spot

    def _area(self, centre: Floats, size: Floats) -> Floats:
        (left, bottom), (right, top) = (
            np.maximum(centre + side * size / 2, 0).astype(int) for side in (-1, 1)
        )
        return self._taken[left:right, bottom:top]
