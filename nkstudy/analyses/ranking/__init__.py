"""`rank`: the worst outages in order, or all that break the criterion."""

from typing import TYPE_CHECKING

from nkstudy.analyses.ranking.presentation import RankingPresentation
from nkstudy.analyses.ranking.storage import RankingStorage
from nkstudy.analysis import Analysis

if TYPE_CHECKING:
    from nkstudy.solve.work import Work


def _load_work() -> "Work":
    from nkstudy.analyses.ranking.work import RankingWork

    return RankingWork()


RANKING = Analysis(
    is_asked=lambda keys: bool(keys["rank"]),
    load_work=_load_work,
    storage=RankingStorage(),
    presentation=RankingPresentation(),
)
