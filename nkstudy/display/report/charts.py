"""Shed, cost and time against k, one curve for each scenario of each result."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from math import isfinite, isinf, nan
from typing import Any

from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from nkstudy.display.ac import ac_finding
from nkstudy.display.conclusion import Sweep
from nkstudy.display.report.svg import MUTED, PAGE_WIDTH, RED, house_style, inline_svg, new_figure
from nkstudy.results.plain_values import Answer, Finding
from nkstudy.wording.phrases import megawatts, printable

_COLOURS = ("#1f5fa8", "#d9730d", "#1f8a6e", "#8e4fb0", "#b8395f", "#6b7a1e", "#2b9bc2")
_MARKERS = "os^vD"
_DASHES = ("-", (0, (5, 3)), "-", (0, (1.5, 2)))
_FAR = 2.0
"""A bound beyond this many times the greatest shed or limit is left off the scale."""
_PLOT_HEIGHT = 235.0
_LEGEND_LINE_HEIGHT = 17.0

Legend = list[tuple[Line2D, str]]


def shed_chart(sweeps: Sequence[Sweep], width: float = PAGE_WIDTH) -> Markup:
    with house_style():
        axes = _new_axes(sweeps, "Load shed (MW)", width)
        legend = _curves(axes, sweeps, lambda answer: answer.shed)
        beside = _beside(axes, sweeps, lambda sweep: sweep.today, "today's network", "x", ":")
        beside += _beside(axes, sweeps, _under_ac, "worst found under AC", "*", "-.")
        if beside and len(sweeps) == 1:
            result = sweeps[0].result
            own = "with the plan" if result.expands else "with protection" if result.protects else "under DC"
            legend.insert(0, (Line2D([], [], **_look(0, 1)), own))
        legend += beside
        limits = _limits(axes, sweeps)
        highest = max(axes.dataLim.y1, 0.0) or 1.0
        near = [a.open_bound for s in sweeps for a in s.answers if 0 < (a.open_bound or 0) <= _FAR * highest]
        top = 1.08 * max([highest, *filter(None, near)])
        legend += _bounds(axes, sweeps, top) + _infeasible_rows(axes, sweeps) + limits
        axes.set_ylim(0, top)
        return _finish(axes, legend)


def cost_chart(sweeps: Sequence[Sweep], width: float) -> Markup:
    with house_style():
        axes = _new_axes(sweeps, "Cost of the plan", width)
        legend = _curves(
            axes, sweeps, lambda a: a.plan.cost if a.plan else nan, lambda a: bool(a.plan and a.plan.proven)
        )
        marks: dict[str, str] = {}
        for order, sweep in enumerate(sweeps):
            style: dict[str, Any] = {
                "color": _look(order, len(sweeps))["color"],
                "markersize": 10,
                "clip_on": False,
            }
            for k, plan in ((a.k, a.plan) for a in sweep.answers if a.plan and not a.plan.proven):
                if plan.is_impossible:
                    axes.plot(k, 0.97, "X", transform=axes.get_xaxis_transform(), **style)
                    marks["X"] = "no plan suffices"
                else:
                    axes.plot(k, plan.bound, "_", markeredgewidth=1.6, **style)
                    marks["_"] = "bound: no secure plan costs less"
        plans = [a.plan for sweep in sweeps for a in sweep.answers if a.plan]
        axes.set_ylim(0, 1.15 * max([0, *(x for p in plans for x in (p.cost, p.bound) if isfinite(x))]) or 1)
        return _finish(
            axes, legend + [(_symbol(marker, MUTED, markersize=10), text) for marker, text in marks.items()]
        )


def time_chart(sweeps: Sequence[Sweep], width: float) -> Markup:
    with house_style():
        axes = _new_axes(sweeps, "Time (s)", width)
        legend = _curves(axes, sweeps, lambda answer: answer.seconds or nan)
        times = [answer.seconds for sweep in sweeps for answer in sweep.answers if answer.seconds]
        if times and max(times) > 100 * min(times):
            axes.set_yscale("log")
            axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            axes.yaxis.set_minor_formatter(NullFormatter())
        else:
            axes.set_ylim(0, max(times, default=1.0) * 1.08)
        return _finish(axes, legend)


def _new_axes(sweeps: Sequence[Sweep], quantity: str, width: float) -> Axes:
    axes = new_figure(width, _PLOT_HEIGHT, constrained=True).add_subplot()
    ks = sorted({answer.k for sweep in sweeps for answer in sweep.answers})
    if len(ks) <= width / 30:
        axes.set_xticks(ks)
    else:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    margin = 0.25 + 0.02 * (ks[-1] - ks[0]) + 0.1 * (len(ks) == 1)
    axes.set(xlabel="k, the number of failures", ylabel=quantity, xlim=(ks[0] - margin, ks[-1] + margin))
    axes.grid(axis="y")
    return axes


def _look(order: int, count: int) -> dict[str, Any]:
    """Later curves are dashed and have smaller markers, so that equal curves do not hide each other."""
    return {
        "color": _COLOURS[order % len(_COLOURS)],
        "marker": _MARKERS[order % len(_MARKERS)],
        "linestyle": _DASHES[order % len(_DASHES)],
        "markersize": 6.5 if count == 1 else 10 - 5.5 * (order / (count - 1)) ** 0.6,
        "markeredgewidth": 1.4,
        "linewidth": 1.7,
        "clip_on": False,
    }


def _curves(
    axes: Axes,
    sweeps: Sequence[Sweep],
    value: Callable[[Answer], float],
    is_proven: Callable[[Answer], bool] = lambda answer: answer.is_proven,
) -> Legend:
    legend, any_open = [], False
    for order, sweep in enumerate(sweeps):
        look = _look(order, len(sweeps))
        drawn = [answer for answer in sweep.answers if isfinite(value(answer))]
        if drawn:  # The layout would make room for an empty curve at the figure's corner.
            axes.plot([answer.k for answer in drawn], list(map(value, drawn)), markevery=[], **look)
        for answer in drawn:
            face = look["color"] if is_proven(answer) else "white"
            axes.plot(answer.k, value(answer), markerfacecolor=face, zorder=3, **look)
            any_open |= not is_proven(answer)
        if len(sweeps) > 1:
            legend.append((Line2D([], [], **look), sweep.label))
    if any_open:
        legend.append((_symbol("o", MUTED, markerfacecolor="white"), "hollow: not proven"))
    return legend


def _beside(
    axes: Axes,
    sweeps: Sequence[Sweep],
    findings: Callable[[Sweep], list[Finding]],
    label: str,
    marker: str,
    dashes: str,
) -> Legend:
    """A second curve for each sweep, in its colour."""
    legend = []
    for order, sweep in enumerate(sweeps):
        if found := [(each.k, each.shed) for each in findings(sweep) if isfinite(each.shed)]:
            style: dict[str, Any] = {"marker": marker, "markersize": 8, "linestyle": dashes, "clip_on": False}
            axes.plot(*zip(*found, strict=True), color=_look(order, len(sweeps))["color"], **style)
            legend = [(Line2D([], [], color=MUTED, **style), label)]
    return legend


def _under_ac(sweep: Sweep) -> list[Finding]:
    return [ac_finding(answer, answer.ac) for answer in sweep.answers if answer.ac]


def _bounds(axes: Axes, sweeps: Sequence[Sweep], top: float) -> Legend:
    legend: dict[str, str] = {}
    for order, sweep in enumerate(sweeps):
        colour = _look(order, len(sweeps))["color"]
        for answer in sweep.answers:
            if (bound := answer.open_bound) is None:
                continue
            marker, height = "_" if bound <= top else "2", min(bound, top)
            axes.plot(
                answer.k, height, marker, color=colour, markersize=11, markeredgewidth=1.6, clip_on=False
            )
            if isfinite(answer.shed):
                axes.vlines(answer.k, answer.shed, height, color=colour, linewidth=6, alpha=0.2)
            legend[marker] = (
                "bound: no state lies beyond it" if bound <= top else "bound off the scale: see the table"
            )
    return [(_symbol(marker, MUTED, markersize=11), label) for marker, label in legend.items()]


def _infeasible_rows(axes: Axes, sweeps: Sequence[Sweep]) -> Legend:
    legend = []
    for order, sweep in enumerate(sweeps):
        if ks := [answer.k for answer in sweep.answers if isinf(answer.shed)]:
            style = {"color": _look(order, len(sweeps))["color"], "markersize": 9, "clip_on": False}
            axes.plot(ks, [0.97] * len(ks), "X", transform=axes.get_xaxis_transform(), **style)
            legend = [(_symbol("X", MUTED, markersize=9), "no feasible dispatch")]
    return legend


def _limits(axes: Axes, sweeps: Sequence[Sweep]) -> Legend:
    style: dict[str, Any] = {"color": RED, "linestyle": "--", "linewidth": 1.1}
    steps = {tuple((a.k, a.limit) for a in sweep.answers) for sweep in sweeps if sweep.result.criterion}
    legend: dict[str, Line2D] = {}
    for by_k in sorted(steps):
        ks, limits = zip(*by_k, strict=True)
        if len(set(limits)) == 1:
            legend[f"limit, {megawatts(limits[0])}"] = axes.axhline(limits[0], clip_on=False, **style)
        else:
            (left, right), ends = axes.get_xlim(), [*limits, limits[-1]]
            edges = [left, *((one + other) / 2 for one, other in pairwise(ks)), right]
            legend["limit for each k"] = axes.step(edges, ends, where="post", clip_on=False, **style)[0]
    return [(line, label) for label, line in legend.items()]


def _symbol(marker: str, colour: str, **style: Any) -> Line2D:
    return Line2D([], [], marker=marker, color=colour, linestyle="", **style)


def _elided(label: str, most: int) -> str:
    return label if len(label) <= most else f"{label[: most // 2]}…{label[1 - most // 2 :]}"


def _finish(axes: Axes, legend: Legend) -> Markup:
    figure = axes.get_figure(root=True)
    assert figure is not None
    if legend:
        width = 72 * figure.get_figwidth()
        labels = [_elided(printable(label), int(width / 7.2)) for _, label in legend]
        columns = max(1, min(len(labels), int(width / (50 + 5.2 * max(map(len, labels))))))
        figure.set_figheight((_PLOT_HEIGHT + _LEGEND_LINE_HEIGHT * -(-len(labels) // columns)) / 72)
        handles = [handle for handle, _ in legend]
        figure.legend(handles, labels, loc="outside lower center", ncols=columns, handlelength=2.6)
    return inline_svg(figure)
