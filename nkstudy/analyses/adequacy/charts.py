"""The report's charts of adequacy, with a curve for each scenario."""

from collections.abc import Mapping

import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from nkstudy.analyses.adequacy.estimate import Estimate
from nkstudy.analyses.adequacy.wording import hours_by_size
from nkstudy.display.report.axes import Legend, blank_axes, colour_of, curve_style, finish_chart
from nkstudy.display.report.svg import MUTED, house_style


def sizes_chart(estimates: Mapping[str, Estimate], width: float) -> Markup:
    """The hours with a shed above each size."""
    with house_style():
        axes = _logarithmic_axes("Shed (MW)", "Hours with a greater shed", width)
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axes.yaxis.set_minor_formatter(NullFormatter())
        for order, estimate in enumerate(estimates.values()):
            if hours := hours_by_size(estimate):
                axes.plot(list(hours), list(hours.values()), **curve_style(order, len(estimates)))
        return finish_chart(axes, _legend(estimates))


def convergence_chart(estimates: Mapping[str, Estimate], name: str, width: float) -> Markup:
    """The estimate of `LOLE` or `EENS` against the samples, in a band of two standard errors."""
    with house_style():
        axes = _logarithmic_axes("Samples", "LOLE (h)" if name == "LOLE" else "EENS (MWh)", width)
        for order, estimate in enumerate(estimates.values()):
            if not estimate.checkpoints:
                continue
            samples = [each.samples for each in estimate.checkpoints]
            value = np.array([getattr(each, name.lower()) for each in estimate.checkpoints])
            error = np.array([getattr(each, f"{name.lower()}_error") for each in estimate.checkpoints])
            style = curve_style(order, len(estimates))
            style["markersize"] = 3.5
            axes.plot(samples, value, **style)
            axes.fill_between(
                samples,
                (value - 2 * error).clip(0),
                value + 2 * error,
                color=colour_of(order),
                alpha=0.18,
                linewidth=0,
            )
        band = (Line2D([], [], color=MUTED, linewidth=8, alpha=0.3), "two standard errors")
        return finish_chart(axes, [*_legend(estimates), band])


def _logarithmic_axes(across: str, up: str, width: float) -> Axes:
    axes = blank_axes(across, up, width)
    axes.set_xscale("log")
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    return axes


def _legend(estimates: Mapping[str, Estimate]) -> Legend:
    if len(estimates) == 1:
        return []
    return [
        (Line2D([], [], **curve_style(order, len(estimates))), label) for order, label in enumerate(estimates)
    ]
