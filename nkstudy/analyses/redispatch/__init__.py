"""`redispatch.up`: units rise only so far from today's dispatch, and the shed that is due to that."""

from typing import TYPE_CHECKING

from nkstudy.analyses.redispatch.presentation import RedispatchPresentation
from nkstudy.analyses.redispatch.storage import RedispatchStorage
from nkstudy.analysis import Analysis, in_any_scenario

if TYPE_CHECKING:
    from nkstudy.solve.work import Work


def _load_work() -> "Work":
    from nkstudy.analyses.redispatch.work import RedispatchWork

    return RedispatchWork()


REDISPATCH = Analysis(
    is_asked=in_any_scenario("redispatch"),
    load_work=_load_work,
    storage=RedispatchStorage(),
    presentation=RedispatchPresentation(),
    takes_one_outage=True,
)
