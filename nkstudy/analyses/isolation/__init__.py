"""`isolated_load: ignore`: the most load that the shed leaves out."""

from typing import TYPE_CHECKING

from nkstudy.analyses.isolation.presentation import IsolationPresentation
from nkstudy.analyses.isolation.storage import IsolationStorage
from nkstudy.analysis import Analysis

if TYPE_CHECKING:
    from nkstudy.solve.work import Work


def _load_work() -> "Work":
    from nkstudy.analyses.isolation.work import IsolationWork

    return IsolationWork()


ISOLATION = Analysis(
    is_asked=lambda keys: keys["isolated_load"] == "ignore" and keys["state"] == "worst",
    load_work=_load_work,
    storage=IsolationStorage(),
    presentation=IsolationPresentation(),
)
