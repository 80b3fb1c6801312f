"""The stages that rank a case's outages."""

from dataclasses import replace
from functools import partial

from nkstudy.operation.row import MOST_RANKED
from nkstudy.operation.tolerances import TIE, tolerated
from nkstudy.passes.collectors import Ranking
from nkstudy.search.find import rank_neighbours
from nkstudy.search.local_search import uses_kernel
from nkstudy.solve import passes, proofs
from nkstudy.solve.stages import EXTRA, Stage, can_finish, run_stages
from nkstudy.solve.worst import AT_ONCE
from nkstudy.solve.worst_demands import settle_demands
from nkstudy.solve.worst_search import WorstSearch
from nkstudy.workers.pool import Job


async def rank(search: WorstSearch, intact: float) -> None:
    """Raises OutOfTime."""
    await run_stages(
        search.job, _stages(search, blank_ranking(search, intact)), lambda: search.ranking_complete
    )


def blank_ranking(search: WorstSearch, intact: float) -> Ranking:
    """For `all`, one entry beyond the cap shows that the cap was reached."""
    if isinstance(search.study.rank, int):
        return Ranking(search.problem, search.k, search.study.rank, intact)
    floor = tolerated(search.max_shed) if search.study.criterion else 0.0
    return Ranking(search.problem, search.k, MOST_RANKED + 1, intact, floor=floor)


def _stages(search: WorstSearch, blank: Ranking) -> list[Stage]:
    if search.study.method.name == "enumerate":
        return [Stage("ranking", partial(_rank_corners, search, blank))]
    by_cost = sorted(
        [
            (proofs.enumeration(search).seconds, passes.examine_all),
            (proofs.covering(search).seconds, passes.cover),
        ],
        key=lambda choice: choice[0],
    )
    stages = [
        Stage("ranking", partial(_rank_all, search, blank, run), seconds, priority=EXTRA)
        for seconds, run in by_cost
        if search.study.method.prove or seconds <= AT_ONCE
    ]
    if stages and can_finish(search.job, stages[0].seconds):
        return stages
    inexact = replace(blank, exact=False)
    return [Stage("ranking neighbours", partial(_rank_near, search, inexact), share=0.7, priority=EXTRA)]


async def _rank_near(search: WorstSearch, ranking: Ranking, job: Job) -> None:
    if uses_kernel(search.problem):
        await passes.kernel(job)
    ranking.merge(await job.run(rank_neighbours, search.problem, ranking.fresh(), search.state))
    search.ranking = ranking.states
    search.changed()


async def _rank_all(search: WorstSearch, ranking: Ranking, run: passes.Pass, job: Job) -> None:
    """The neighbours come first, so that the pass starts from a high threshold."""
    while True:
        if run is passes.cover:
            await _rank_near(search, ranking, job)
        try:
            if not await run(job, search.problem, search.k, ranking):
                return
        finally:
            search.ranking = ranking.states
        await settle_demands(job, search.problem, ranking, lambda: None)
        if not ranking.is_stale:
            break
        ranking = ranking.again()
    # Each of up to k steps from an outage to a part that is as bad may hide a tie.
    worst = max(max(ranking.worst, ranking.intact) + (search.k + 1) * TIE, ranking.floor)
    bound = max([worst, *(bounded.bound + search.k * TIE for bounded in ranking.unsettled.values())])
    _complete(search, ranking, bound, "covering" if run is passes.cover else "enumeration")


async def _rank_corners(search: WorstSearch, ranking: Ranking, job: Job) -> None:
    try:
        await passes.examine_corners(job, search.problem, search.k, ranking)
    finally:
        search.ranking = ranking.states
    _complete(search, ranking, ranking.worst + TIE, "enumeration")


def _complete(search: WorstSearch, ranking: Ranking, bound: float, proof: str) -> None:
    """A complete ranking bounds the worst state too."""
    search.ranking_complete = True
    if ranking.states:
        search.prefer(ranking.states[0])
    search.tighten(bound, proof)
    search.changed()
