"""`ac_check`: the same question under AC power flow, which proves nothing."""

from typing import TYPE_CHECKING

from nkstudy.analyses.ac.presentation import AcPresentation
from nkstudy.analyses.ac.storage import AcStorage
from nkstudy.analysis import Analysis

if TYPE_CHECKING:
    from nkstudy.solve.work import Work


def _load_work() -> "Work":
    from nkstudy.analyses.ac.work import AcWork

    return AcWork()


AC_CHECK = Analysis(
    is_asked=lambda keys: bool(keys["ac_check"]),
    load_work=_load_work,
    storage=AcStorage(),
    presentation=AcPresentation(),
    takes_one_outage=True,
)
