"""Shed and time against k, one curve for each scenario of each result."""

from collections.abc import Sequence
from itertools import pairwise
from math import isfinite, isinf, nan
from typing import Any

from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, NullFormatter

from nkstudy.display.parts import Curve
from nkstudy.display.report.axes import (
    Legend,
    colour_of,
    curve_style,
    draw_crosses,
    draw_curves,
    finish_chart,
    legend_symbol,
    new_axes,
)
from nkstudy.display.report.svg import MUTED, PAGE_WIDTH, RED, house_style
from nkstudy.display.scenario_rows import ScenarioRows
from nkstudy.wording.phrases import megawatts

_FAR = 2.0
"""A bound beyond this many times the greatest shed or limit is left off the scale."""


def shed_chart(scenarios: Sequence[ScenarioRows], width: float = PAGE_WIDTH) -> Markup:
    with house_style():
        axes = new_axes(scenarios, "Load shed (MW)", width)
        legend = draw_curves(axes, scenarios, lambda answer: answer.shed)
        further = _further_curves(axes, scenarios)
        if further and len(scenarios) == 1:
            remedy = scenarios[0].remedy
            legend.insert(0, (Line2D([], [], **curve_style(0, 1)), remedy.label if remedy else "under DC"))
        legend += further
        limits = _limits(axes, scenarios)
        top = _top_of_scale(axes, scenarios)
        legend += _bounds(axes, scenarios, top) + _infeasible_rows(axes, scenarios) + limits
        axes.set_ylim(0, top)
        return finish_chart(axes, legend)


def time_chart(scenarios: Sequence[ScenarioRows], width: float) -> Markup:
    with house_style():
        axes = new_axes(scenarios, "Time (s)", width)
        legend = draw_curves(axes, scenarios, lambda answer: answer.seconds or nan)
        times = [answer.seconds for rows in scenarios for answer in rows.answers if answer.seconds]
        if times and max(times) > 100 * min(times):
            axes.set_yscale("log")
            axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            axes.yaxis.set_minor_formatter(NullFormatter())
        else:
            axes.set_ylim(0, max(times, default=1.0) * 1.08)
        return finish_chart(axes, legend)


def _further_curves(axes: Axes, scenarios: Sequence[ScenarioRows]) -> Legend:
    """Today's shed and the analyses' curves, each in the colour of its scenario."""
    legend = {}
    for order, rows in enumerate(scenarios):
        curves = [Curve("today's network", "x", ":", rows.today)]
        curves += [curve for analysis in rows.result.analyses for curve in analysis.presentation.curves(rows)]
        for curve in curves:
            points = [point for point in curve.points if isfinite(point.shed)]
            if not points:
                continue
            style: dict[str, Any] = {"marker": curve.marker, "markersize": 8, "linestyle": curve.dashes}
            ks = [point.k for point in points]
            axes.plot(ks, [point.shed for point in points], color=colour_of(order), clip_on=False, **style)
            legend[curve.label] = Line2D([], [], color=MUTED, **style)
    return [(line, label) for label, line in legend.items()]


def _top_of_scale(axes: Axes, scenarios: Sequence[ScenarioRows]) -> float:
    """A little above what is drawn so far, and above the bounds that are near it."""
    highest = max(axes.dataLim.y1, 0.0) or 1.0
    bounds = [answer.open_bound for rows in scenarios for answer in rows.answers if answer.open_bound]
    return 1.08 * max([highest, *(bound for bound in bounds if bound <= _FAR * highest)])


def _bounds(axes: Axes, scenarios: Sequence[ScenarioRows], top: float) -> Legend:
    """A bar from each unproven shed up to its bound, or to the top of the chart."""
    labels = {"_": "bound: no state lies beyond it", "2": "bound off the scale: see the table"}
    used = {}
    for order, rows in enumerate(scenarios):
        colour = colour_of(order)
        for answer in rows.answers:
            bound = answer.open_bound
            if bound is None:
                continue
            marker = "_" if bound <= top else "2"
            height = min(bound, top)
            axes.plot(
                answer.k, height, marker, color=colour, markersize=11, markeredgewidth=1.6, clip_on=False
            )
            if isfinite(answer.shed):
                axes.vlines(answer.k, answer.shed, height, color=colour, linewidth=6, alpha=0.2)
            used[marker] = labels[marker]
    return [(legend_symbol(marker, markersize=11), label) for marker, label in used.items()]


def _infeasible_rows(axes: Axes, scenarios: Sequence[ScenarioRows]) -> Legend:
    legend = []
    for order, rows in enumerate(scenarios):
        if ks := [answer.k for answer in rows.answers if isinf(answer.shed)]:
            draw_crosses(axes, ks, colour_of(order), size=9)
            legend = [(legend_symbol("X", markersize=9), "no feasible dispatch")]
    return legend


def _limits(axes: Axes, scenarios: Sequence[ScenarioRows]) -> Legend:
    """The criterion as a line, with a step wherever its limit changes with k."""
    style: dict[str, Any] = {"color": RED, "linestyle": "--", "linewidth": 1.1, "clip_on": False}
    criteria = {
        tuple((answer.k, answer.limit) for answer in rows.answers)
        for rows in scenarios
        if rows.result.criterion
    }
    legend: dict[str, Line2D] = {}
    for criterion in sorted(criteria):
        ks, limits = zip(*criterion, strict=True)
        if len(set(limits)) == 1:
            legend[f"limit, {megawatts(limits[0])}"] = axes.axhline(limits[0], **style)
        else:
            left, right = axes.get_xlim()
            edges = [left, *((one + other) / 2 for one, other in pairwise(ks)), right]
            legend["limit for each k"] = axes.step(edges, [*limits, limits[-1]], where="post", **style)[0]
    return [(line, label) for label, line in legend.items()]
