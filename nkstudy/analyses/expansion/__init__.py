"""`expand`: the cheapest plan that meets the criterion."""

from typing import TYPE_CHECKING

from nkstudy.analyses.expansion.presentation import ExpansionPresentation
from nkstudy.analyses.expansion.storage import ExpansionStorage
from nkstudy.analysis import Analysis

if TYPE_CHECKING:
    from nkstudy.solve.work import Work


def _load_work() -> "Work":
    from nkstudy.analyses.expansion.work import ExpansionWork

    return ExpansionWork()


EXPANSION = Analysis(
    is_asked=lambda keys: bool(keys["expand"]),
    load_work=_load_work,
    storage=ExpansionStorage(),
    presentation=ExpansionPresentation(),
)
