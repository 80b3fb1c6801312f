"""One self-contained HTML page about one or several results."""

from nkstudy.display.report.page import render_report

__all__ = ["render_report"]
