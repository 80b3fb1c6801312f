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

INK, MUTED, FAINT = "#1c2733", "#5b6875", "#e3e8ed"
RED, AMBER, GREEN, BLUE = "#c0262d", "#e08a00", "#1f7a4d", "#1f5fa8"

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
    """Whatever the user's own matplotlib settings are, they neither reach the figure nor change."""
    with mpl.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        yield


def new_figure(width: float, height: float, constrained: bool = False) -> Figure:
    """Sized in points."""
    return Figure(figsize=(width / 72, height / 72), dpi=72, layout="constrained" if constrained else None)


def inline_svg(figure: Figure) -> Markup:
    """Safe to embed, because matplotlib escapes all text."""
    document = io.StringIO()
    figure.savefig(document, format="svg", metadata=dict.fromkeys(["Creator", "Date", "Format", "Type"]))
    svg = document.getvalue()
    # Every figure numbers its groups from 1, and nothing refers to them.
    return Markup(re.sub(r'<g id="[^"]*"', "<g", svg[svg.index("<svg") :]))
