"""The report's chart of the plan's cost against k."""

from collections.abc import Sequence
from math import isfinite

from markupsafe import Markup
from matplotlib.axes import Axes

from nkstudy.analyses.expansion.storage import stored_plan
from nkstudy.display.report.axes import (
    Legend,
    colour_of,
    draw_crosses,
    draw_curves,
    finish_chart,
    legend_symbol,
    new_axes,
)
from nkstudy.display.report.svg import house_style
from nkstudy.display.scenario_rows import ScenarioRows

_LABELS = {"X": "no plan suffices", "_": "bound: no secure plan costs less"}


def cost_chart(scenarios: Sequence[ScenarioRows], width: float) -> Markup:
    with house_style():
        axes = new_axes(scenarios, "Cost of the plan", width)
        legend = draw_curves(
            axes,
            scenarios,
            value=lambda answer: stored_plan(answer).cost,
            is_proven=lambda answer: stored_plan(answer).proven,
        )
        legend += _draw_open_rows(axes, scenarios)
        plans = [stored_plan(answer) for rows in scenarios for answer in rows.answers]
        amounts = [amount for plan in plans for amount in (plan.cost, plan.bound) if isfinite(amount)]
        axes.set_ylim(0, 1.15 * max(amounts, default=0) or 1)
        return finish_chart(axes, legend)


def _draw_open_rows(axes: Axes, scenarios: Sequence[ScenarioRows]) -> Legend:
    """A cross where no plan suffices, and a dash at the bound where the cheapest is not proven."""
    markers = []
    for order, rows in enumerate(scenarios):
        colour = colour_of(order)
        for answer in rows.answers:
            plan = stored_plan(answer)
            if plan.standing == "impossible":
                draw_crosses(axes, [answer.k], colour, size=10)
                markers.append("X")
            elif not plan.proven:
                axes.plot(
                    answer.k, plan.bound, "_", color=colour, markersize=10, markeredgewidth=1.6, clip_on=False
                )
                markers.append("_")
    return [(legend_symbol(marker, markersize=10), _LABELS[marker]) for marker in dict.fromkeys(markers)]
