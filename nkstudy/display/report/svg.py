"""Matplotlib figures as SVG that can stand inside a page, and the look that they share."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import matplotlib as mpl
import matplotlib.style
from markupsafe import Markup
from matplotlib.figure import Figure

PAGE_WIDTH = 720.0
"""Points. A figure this wide is shown at its natural size."""
PHONE_WIDTH = 300.0
"""Each figure is drawn again at this width, for a screen on which the other would be too small to read."""

_POINTS_PER_INCH = 72

INK = "#1c2733"
MUTED = "#5b6875"
FAINT = "#e3e8ed"
RED = "#c0262d"
AMBER = "#e08a00"
GREEN = "#1f7a4d"
BLUE = "#1f5fa8"

_STYLE = {
    "svg.fonttype": "none",  # text stays text: it can be searched, and the browser finds any script's glyphs
    "svg.hashsalt": "nkstudy",
    "text.parse_math": False,
    "font.family": "sans-serif",
    "font.sans-serif": ["Helvetica", "Arial", "Liberation Sans", "DejaVu Sans"],
    "font.size": 9.5,
    "text.color": INK,
    "axes.labelcolor": MUTED,
    "axes.edgecolor": MUTED,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "grid.color": FAINT,
    "legend.frameon": False,
}


@contextmanager
def house_style() -> Iterator[None]:
    """Draw in the report's style. The user's own matplotlib settings neither reach the figure nor change."""
    with mpl.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        yield


def new_figure(width: float, height: float, constrained: bool = False) -> Figure:
    """An empty figure of this size in points."""
    inches = (width / _POINTS_PER_INCH, height / _POINTS_PER_INCH)
    return Figure(figsize=inches, dpi=_POINTS_PER_INCH, layout="constrained" if constrained else None)


def inline_svg(figure: Figure) -> Markup:
    """The figure as an `<svg>` element. It is safe to embed, because matplotlib escapes all text."""
    document = io.StringIO()
    figure.savefig(document, format="svg", metadata=dict.fromkeys(["Creator", "Date", "Format", "Type"]))
    svg = document.getvalue()
    element = svg[svg.index("<svg") :]
    # Every figure numbers its groups from 1, so their ids would clash on a page. Nothing refers to them.
    return Markup(re.sub(r'<g id="[^"]*"', "<g", element))
