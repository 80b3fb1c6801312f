"""The stages that rank a search's outages."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

from nkstudy.analyses.ranking.collector import Ranking
from nkstudy.analyses.ranking.findings import MOST_RANKED, RankingFindings
from nkstudy.network.problem import Problem
from nkstudy.operation.context import Context
from nkstudy.operation.evaluator import Evaluator
from nkstudy.operation.factors import SingularNetwork
from nkstudy.operation.row import Row
from nkstudy.operation.state import State
from nkstudy.operation.tolerances import TIE, tolerated
from nkstudy.passes.covering.pass_setup import make_setup
from nkstudy.passes.covering.sweep import Sweeper
from nkstudy.search.local_search import uses_kernel, without_one
from nkstudy.solve import passes, proofs
from nkstudy.solve.stages import EXTRA, Stage, can_finish, run_stages
from nkstudy.solve.work import Work
from nkstudy.solve.worst import AT_ONCE
from nkstudy.solve.worst_demands import settle_demands
from nkstudy.solve.worst_search import WorstSearch
from nkstudy.study.schema import Study
from nkstudy.workers.pool import Job


async def rank(search: WorstSearch) -> None:
    """Rank the search's outages, by a whole pass if one fits the time. Raises OutOfTime."""

    def is_done() -> bool:
        findings = search.findings.get(RankingFindings)
        return isinstance(findings, RankingFindings) and (findings.is_complete or findings.is_capped)

    await run_stages(search.job, _stages(search), is_done)


class RankingWork(Work):
    extras = (rank,)

    def conclude(self, study: Study, problem: Problem, row: Row) -> None:
        """Make sure that an incomplete ranking at least holds the row's own outage."""
        assert row.state
        findings = row.get(RankingFindings) or RankingFindings()
        if findings.is_capped:
            row.warnings.append(f"rank: all lists at most {MOST_RANKED:,} outages, and there are more.")
        if row.state.outage and not findings.is_complete:
            ranking = replace(_blank_ranking(study, problem, row.k, 0.0), states=findings.states)
            ranking.add([row.state])
            row.put(replace(findings, states=_listed(study, ranking)))


def _blank_ranking(study: Study, problem: Problem, k: int, intact_shed: float) -> Ranking:
    if isinstance(study.rank, int):
        return Ranking(problem, k, study.rank, intact_shed)
    floor = tolerated(study.limit(k) / problem.mw_scale) if study.criterion else 0.0
    # One entry beyond the cap shows that the cap was reached.
    return Ranking(problem, k, MOST_RANKED + 1, intact_shed, floor)


def _listed(study: Study, ranking: Ranking) -> tuple[State, ...]:
    return ranking.states[:MOST_RANKED] if study.rank == "all" else ranking.states


def _stages(search: WorstSearch) -> list[Stage]:
    """The passes, the cheaper first. If none can end, only the outages near the worst one are ranked."""
    blank = _blank_ranking(search.study, search.problem, search.k, search.intact_shed)
    if search.study.method.name == "enumerate":
        return [Stage("ranking", partial(_rank_corners, search, blank))]
    stages = [
        Stage("ranking", partial(_rank_all, search, blank, proof.name), proof.seconds, priority=EXTRA)
        for proof in (proofs.enumeration(search), proofs.covering(search))
        if search.study.method.prove or proof.seconds <= AT_ONCE
    ]
    stages.sort(key=lambda stage: stage.seconds)
    if stages and can_finish(search.job, stages[0].seconds):
        return stages
    inexact = replace(blank, exact=False)
    return [Stage("ranking neighbours", partial(_rank_near, search, inexact), share=0.7, priority=EXTRA)]


def rank_neighbours(context: Context, problem: Problem, ranking: Ranking, worst: State) -> Ranking:
    """Rank the single events, and what one added or swapped event makes of the worst outage."""
    evaluator = Evaluator(problem, context)
    sweeper = None
    if uses_kernel(problem):
        with suppress(SingularNetwork):
            sweeper = Sweeper(evaluator, make_setup(context, problem, worst.shed / 2, 2))
    starts = dict.fromkeys([*without_one(worst.outage), worst.outage, ()])
    for start in (start for start in starts if len(start) < ranking.k):
        if sweeper:
            sweeper.sweep(ranking, len(start) + 1, start=start)
        else:
            for event in problem.can_strike.nonzero()[0].tolist():
                ranking.examine(evaluator, tuple(sorted({*start, event})))
    return ranking


async def _rank_near(search: WorstSearch, ranking: Ranking, job: Job) -> None:
    if uses_kernel(search.problem):
        await passes.kernel(job)
    ranking.merge(await job.run(rank_neighbours, search.problem, ranking.fresh(), search.state))
    _publish(search, ranking)


async def _rank_all(search: WorstSearch, ranking: Ranking, proof: str, job: Job) -> None:
    """Rank by `covering` or `enumeration`, again and again until no worst demand upsets the order."""
    run = passes.cover if proof == "covering" else passes.examine_all
    while True:
        if proof == "covering":
            await _rank_near(search, ranking, job)  # So that the pass starts from a high threshold.
        try:
            if not await run(job, search.problem, search.k, ranking):
                return
        finally:
            _publish(search, ranking)
        await settle_demands(job, search.problem, ranking, lambda: None)
        if not ranking.is_stale:
            break
        ranking = ranking.again()
    # Each of up to k steps from an outage to a part that is as bad may hide a tie.
    hidden = search.k * TIE
    bounds = [max(ranking.worst, ranking.intact) + hidden + TIE, ranking.floor]
    bounds += [bounded.bound + hidden for bounded in ranking.unsettled.values()]
    _complete(search, ranking, max(bounds), proof)


async def _rank_corners(search: WorstSearch, ranking: Ranking, job: Job) -> None:
    try:
        await passes.examine_corners(job, search.problem, search.k, ranking)
    finally:
        _publish(search, ranking)
    _complete(search, ranking, ranking.worst + TIE, "enumeration")


def _publish(search: WorstSearch, ranking: Ranking) -> None:
    if ranking.states:
        search.put(RankingFindings(_listed(search.study, ranking)))


def _complete(search: WorstSearch, ranking: Ranking, bound: float, proof: str) -> None:
    """Publish a ranking whose pass has ended. It bounds the worst state too."""
    if ranking.states:
        search.prefer(ranking.states[0])
    search.tighten(bound, proof)
    states = _listed(search.study, ranking)
    is_capped = len(states) < len(ranking.states)
    search.put(RankingFindings(states, is_complete=not is_capped, is_capped=is_capped))
