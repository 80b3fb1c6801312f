"""What all charts share: their axes, a curve for each scenario, and the legend."""

from collections.abc import Callable, Sequence
from math import ceil, isfinite
from typing import Any

from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from nkstudy.display.report.svg import MUTED, inline_svg, new_figure
from nkstudy.display.scenario_rows import ScenarioRows
from nkstudy.results.plain_values import Answer
from nkstudy.wording.phrases import printable

_COLOURS = ("#1f5fa8", "#d9730d", "#1f8a6e", "#8e4fb0", "#b8395f", "#6b7a1e", "#2b9bc2")
_MARKERS = "os^vD"
_DASHES = ("-", (0, (5, 3)), "-", (0, (1.5, 2)))
_PLOT_HEIGHT = 235.0
_LEGEND_LINE_HEIGHT = 17.0

Legend = list[tuple[Line2D, str]]


def blank_axes(across: str, up: str, width: float) -> Axes:
    """Axes with these two labels."""
    axes = new_figure(width, _PLOT_HEIGHT, constrained=True).add_subplot()
    axes.set(xlabel=across, ylabel=up)
    axes.grid(axis="y")
    return axes


def new_axes(scenarios: Sequence[ScenarioRows], quantity: str, width: float) -> Axes:
    """Axes for a quantity against k."""
    axes = blank_axes("k, the number of failures", quantity, width)
    ks = sorted({answer.k for rows in scenarios for answer in rows.answers})
    if len(ks) <= width / 30:
        axes.set_xticks(ks)
    else:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    margin = 0.35 if len(ks) == 1 else 0.25 + 0.02 * (ks[-1] - ks[0])
    axes.set_xlim(ks[0] - margin, ks[-1] + margin)
    return axes


def colour_of(order: int) -> str:
    """The colour of the scenario in this place."""
    return _COLOURS[order % len(_COLOURS)]


def curve_style(order: int, count: int) -> dict[str, Any]:
    """The style of one of so many curves.

    Later curves are dashed and have smaller markers, so that equal curves do not hide each other.
    """
    return {
        "color": colour_of(order),
        "marker": _MARKERS[order % len(_MARKERS)],
        "linestyle": _DASHES[order % len(_DASHES)],
        "markersize": 6.5 if count == 1 else 10 - 5.5 * (order / (count - 1)) ** 0.6,
        "markeredgewidth": 1.4,
        "linewidth": 1.7,
        "clip_on": False,
    }


def draw_curves(
    axes: Axes,
    scenarios: Sequence[ScenarioRows],
    value: Callable[[Answer], float],
    is_proven: Callable[[Answer], bool] = lambda answer: answer.is_proven,
) -> Legend:
    """A curve for each scenario, with a hollow marker where the value is not proven."""
    legend = []
    any_open = False
    for order, rows in enumerate(scenarios):
        style = curve_style(order, len(scenarios))
        drawn = [answer for answer in rows.answers if isfinite(value(answer))]
        if drawn:  # The layout would make room for an empty curve at the figure's corner.
            axes.plot([answer.k for answer in drawn], list(map(value, drawn)), markevery=[], **style)
        for answer in drawn:
            face = style["color"] if is_proven(answer) else "white"
            axes.plot(answer.k, value(answer), markerfacecolor=face, zorder=3, **style)
            any_open |= not is_proven(answer)
        if len(scenarios) > 1:
            legend.append((Line2D([], [], **style), rows.label))
    if any_open:
        legend.append((legend_symbol("o", markerfacecolor="white"), "hollow: not proven"))
    return legend


def draw_crosses(axes: Axes, ks: Sequence[int], colour: str, size: float) -> None:
    """A cross at the top of the chart for each k that has no finite value."""
    at_top = axes.get_xaxis_transform()
    axes.plot(ks, [0.97] * len(ks), "X", transform=at_top, color=colour, markersize=size, clip_on=False)


def legend_symbol(marker: str, **style: Any) -> Line2D:
    return Line2D([], [], marker=marker, color=MUTED, linestyle="", **style)


def finish_chart(axes: Axes, legend: Legend) -> Markup:
    """The SVG, with the legend beneath the axes."""
    figure = axes.get_figure(root=True)
    assert figure is not None
    if legend:
        width = 72 * figure.get_figwidth()
        labels = [_elided(printable(label), int(width / 7.2)) for _, label in legend]
        column_width = 50 + 5.2 * max(map(len, labels))
        columns = max(1, min(len(labels), int(width / column_width)))
        figure.set_figheight((_PLOT_HEIGHT + _LEGEND_LINE_HEIGHT * ceil(len(labels) / columns)) / 72)
        handles = [handle for handle, _ in legend]
        figure.legend(handles, labels, loc="outside lower center", ncols=columns, handlelength=2.6)
    return inline_svg(figure)


def _elided(label: str, most: int) -> str:
    return label if len(label) <= most else f"{label[: most // 2]}…{label[1 - most // 2 :]}"
