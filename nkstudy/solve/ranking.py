"""The stages that rank a case's outages."""

from dataclasses import replace
from functools import partial

from nkstudy.operation.state import MOST_RANKED, TIE, tolerated
from nkstudy.passes.judges import Ranking
from nkstudy.search.find import rank_neighbours
from nkstudy.search.local_search import uses_kernel
from nkstudy.solve import passes, proofs
from nkstudy.solve.case import Case
from nkstudy.solve.doubts import settle_doubts
from nkstudy.solve.stages import EXTRA, Stage, can_finish, run_stages
from nkstudy.solve.worst import AT_ONCE
from nkstudy.workers.pool import Job


async def rank(case: Case, intact: float) -> None:
    """Raises OutOfTime."""
    await run_stages(case.job, _stages(case, blank_ranking(case, intact)), lambda: case.ranking_complete)


def blank_ranking(case: Case, intact: float) -> Ranking:
    """For `all`, one entry beyond the cap shows that the cap was reached."""
    if isinstance(case.study.rank, int):
        return Ranking(case.problem, case.k, case.study.rank, intact)
    floor = tolerated(case.standard) if case.study.criterion else 0.0
    return Ranking(case.problem, case.k, MOST_RANKED + 1, intact, floor=floor)


def _stages(case: Case, blank: Ranking) -> list[Stage]:
    if case.study.method.name == "enumerate":
        return [Stage("ranking", partial(_rank_corners, case, blank))]
    by_cost = sorted(
        [
            (proofs.enumeration(case).seconds, passes.examine_all),
            (proofs.covering(case).seconds, passes.cover),
        ],
        key=lambda choice: choice[0],
    )
    stages = [
        Stage("ranking", partial(_rank_all, case, blank, run), seconds, priority=EXTRA)
        for seconds, run in by_cost
        if case.study.method.prove or seconds <= AT_ONCE
    ]
    if stages and can_finish(case.job, stages[0].seconds):
        return stages
    inexact = replace(blank, exact=False)
    return [Stage("ranking neighbours", partial(_rank_near, case, inexact), share=0.7, priority=EXTRA)]


async def _rank_near(case: Case, ranking: Ranking, job: Job) -> None:
    if uses_kernel(case.problem):
        await passes.kernel(job)
    ranking.merge(await job.run(rank_neighbours, case.problem, ranking.fresh(), case.state))
    case.ranking = ranking.states
    case.changed()


async def _rank_all(case: Case, ranking: Ranking, run: passes.Pass, job: Job) -> None:
    """The neighbours come first, so that the pass starts from a high threshold."""
    while True:
        if run is passes.cover:
            await _rank_near(case, ranking, job)
        try:
            if not await run(job, case.problem, case.k, ranking):
                return
        finally:
            case.ranking = ranking.states
        await settle_doubts(job, case.problem, ranking, lambda: None)
        if not ranking.is_stale:
            break
        ranking = ranking.again()
    # Each of up to k steps from an outage to a part that is as bad may hide a tie.
    worst = max(max(ranking.worst, ranking.intact) + (case.k + 1) * TIE, ranking.floor)
    bound = max([worst, *(doubt.bound + case.k * TIE for doubt in ranking.doubts.values())])
    _complete(case, ranking, bound, "covering" if run is passes.cover else "enumeration")


async def _rank_corners(case: Case, ranking: Ranking, job: Job) -> None:
    try:
        await passes.examine_corners(job, case.problem, case.k, ranking)
    finally:
        case.ranking = ranking.states
    _complete(case, ranking, ranking.worst + TIE, "enumeration")


def _complete(case: Case, ranking: Ranking, bound: float, proof: str) -> None:
    """A complete ranking bounds the worst state too."""
    case.ranking_complete = True
    if ranking.states:
        case.prefer(ranking.states[0])
    case.limit(bound, proof)
    case.changed()
