"""What each output makes of a dataset."""

from nkstudy.display.conclusion import conclude
from nkstudy.display.report import render_report
from nkstudy.display.text_result import render_table
from nkstudy.presenting import as_result


def terminal_text(dataset, width=None):
    return render_table(as_result(dataset), width)


def page_of(datasets, k=None):
    return render_report(list(map(as_result, datasets)), k)


def conclusion_of(*datasets):
    return conclude(list(map(as_result, datasets)))
