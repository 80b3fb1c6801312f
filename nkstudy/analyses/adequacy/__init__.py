"""`unavailability` and `adequacy`: how likely each outage is, and the expected loss of load."""

from typing import TYPE_CHECKING

from nkstudy.analyses.adequacy.presentation import AdequacyPresentation
from nkstudy.analyses.adequacy.storage import AdequacyStorage
from nkstudy.analysis import Analysis, in_any_scenario

if TYPE_CHECKING:
    from nkstudy.solve.work import Work


def _load_work() -> "Work":
    from nkstudy.analyses.adequacy.work import AdequacyWork

    return AdequacyWork()


ADEQUACY = Analysis(
    is_asked=in_any_scenario("unavailability"),
    load_work=_load_work,
    storage=AdequacyStorage(),
    presentation=AdequacyPresentation(),
)
