"""`unavailability` and `adequacy`: how likely each outage is, and the expected loss of load."""

from typing import TYPE_CHECKING

from nkstudy.analyses.adequacy.presentation import AdequacyPresentation
from nkstudy.analyses.adequacy.storage import AdequacyStorage
from nkstudy.analysis import Analysis, Keys

if TYPE_CHECKING:
    from nkstudy.solve.work import Work


def _load_work() -> "Work":
    from nkstudy.analyses.adequacy.work import AdequacyWork

    return AdequacyWork()


def _is_asked(keys: Keys) -> bool:
    """A scenario may have unavailabilities where the study has none."""
    return any(each.get("unavailability") is not None for each in (keys, *keys["scenarios"].values()))


ADEQUACY = Analysis(
    is_asked=_is_asked,
    load_work=_load_work,
    storage=AdequacyStorage(),
    presentation=AdequacyPresentation(),
)
