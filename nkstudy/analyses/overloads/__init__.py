"""`overloads`: the greatest loading of each line after an outage, before anybody acts."""

from typing import TYPE_CHECKING

from nkstudy.analyses.overloads.presentation import OverloadPresentation
from nkstudy.analyses.overloads.storage import OverloadStorage
from nkstudy.analysis import Analysis

if TYPE_CHECKING:
    from nkstudy.solve.work import Work


def _load_work() -> "Work":
    from nkstudy.analyses.overloads.work import OverloadWork

    return OverloadWork()


OVERLOADS = Analysis(
    is_asked=lambda keys: keys["overloads"] is not None,
    load_work=_load_work,
    storage=OverloadStorage(),
    presentation=OverloadPresentation(),
    takes_one_outage=True,
)
