"""`protect`: the elements that are most worth making failure-proof."""

from typing import TYPE_CHECKING

from nkstudy.analyses.protection.presentation import ProtectionPresentation
from nkstudy.analyses.protection.storage import ProtectionStorage
from nkstudy.analysis import Analysis

if TYPE_CHECKING:
    from nkstudy.solve.work import Work


def _load_work() -> "Work":
    from nkstudy.analyses.protection.work import ProtectionWork

    return ProtectionWork()


PROTECTION = Analysis(
    is_asked=lambda keys: bool(keys["protect"]),
    load_work=_load_work,
    storage=ProtectionStorage(),
    presentation=ProtectionPresentation(),
)
