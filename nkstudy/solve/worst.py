"""The stages of the search for the worst state, in their order."""

from collections.abc import Iterator
from dataclasses import replace
from enum import Flag, auto
from itertools import count
from math import inf

from nkstudy.solve import proofs, searches
from nkstudy.solve.stages import FIND, PERSIST, PROVE, Stage, can_finish, run_stages
from nkstudy.solve.worst_search import WorstSearch
from nkstudy.workers.pool import Job

AT_ONCE = 0.1
"""Seconds. With so few outages, going through all is the quickest way to a first answer too."""
SMALLER_K_SHARE = 0.7
BESIDE_A_BOUND = 0.25
QUICK_SHARE = 0.1
"""Of the time left, for the smaller k: if no pass can end, if a looser one may, and if the exact one may."""
GAMBLE = 0.5
"""A pass may well not end if it is expected to take this share of the time."""


class Phase(Flag):
    """A run of stages. Between phases, a row shares its findings with other rows, or does other work."""

    FIRST_ANSWER = auto()
    SEARCHES = auto()
    """Those that are cheaper than every proof."""
    PROOFS = auto()
    """The proofs and the remaining searches. It goes together with `SEARCHES`."""
    WORST_DEMANDS = auto()
    LAST_RESORT = auto()

    PROVING = SEARCHES | PROOFS | WORST_DEMANDS


async def run(search: WorstSearch, phases: Phase) -> None:
    """Run the stages of these phases, until the search is settled. Raises OutOfTime."""
    await run_stages(search.job, untried(search, phases), search.is_settled)


def untried(search: WorstSearch, phases: Phase) -> Iterator[Stage]:
    """The stages of these phases that the search has not had yet."""
    for stage in _in_order(search, phases):
        if stage.name not in search.tried:
            search.tried.add(stage.name)
            yield stage


def _in_order(search: WorstSearch, phases: Phase) -> Iterator[Stage]:
    """The stages of these phases. Each is made when its turn comes, since it depends on what is known."""
    method = search.study.method
    if Phase.FIRST_ANSWER in phases and method.name == "auto":
        yield _first_answer(search)

    if Phase.SEARCHES in phases:
        for stage in _searches_and_proofs(search):
            # Once a pass has ended, no stage could do better than to settle its worst demands.
            if search.ended_pass:
                break
            if stage.priority >= PROVE and Phase.PROOFS not in phases:
                break
            yield stage

    if Phase.WORST_DEMANDS in phases:
        yield proofs.exact_demands(search)

    if Phase.LAST_RESORT in phases and method.name == "auto" and method.prove:
        yield from _last_resort(search)


def _first_answer(search: WorstSearch) -> Stage:
    enumeration = proofs.enumeration(search, is_exact=True)
    if search.k == 0 or enumeration.seconds <= AT_ONCE:
        return replace(enumeration, priority=FIND, luck=0.0)
    return searches.first_answer(search)


def _searches_and_proofs(search: WorstSearch) -> Iterator[Stage]:
    """The cheapest first, since a proof finds the worst state by itself. Then those that give some bound."""
    method = search.study.method
    if method.name == "enumerate":
        yield proofs.every_corner(search)
        return
    stages = [searches.local(search), searches.deep(search)]
    if method.prove:
        stages += [*_ahead_of_a_gamble(search), *proofs.exact(search)]
    yield from sorted(stages, key=lambda stage: stage.seconds)
    if method.prove:
        looser = proofs.looser_covering(search, search.state.shed)
        may_end = can_finish(search.job, looser.luck * looser.seconds)
        yield _smaller_k(search, BESIDE_A_BOUND if may_end else SMALLER_K_SHARE)
        yield proofs.first_bound(search)
        yield from proofs.looser_coverings(search)


def _smaller_k(search: WorstSearch, share: float) -> Stage:
    """Proofs of smaller values of k in this share of the time, and local search from their states."""

    async def run(job: Job) -> None:
        assert search.prove_smaller_k
        await search.prove_smaller_k(search, job.part(share))
        await searches.improve(search, job.part(share))

    return Stage("smaller k", run, 0.0 if search.prove_smaller_k and search.k > 1 else inf)


def _ahead_of_a_gamble(search: WorstSearch) -> Iterator[Stage]:
    """The quick ones among the smaller k, if the pass that comes next may take all the time and not end."""
    covering = proofs.covering(search)
    at_best = covering.luck * covering.seconds
    job = search.job
    is_gamble = can_finish(job, at_best) and at_best / job.pool.size > GAMBLE * job.remaining
    if is_gamble and search.prove_smaller_k and search.k > 2:
        yield replace(_smaller_k(search, QUICK_SHARE), name="smallest k", seconds=covering.seconds, luck=0.0)


def _last_resort(search: WorstSearch) -> Iterator[Stage]:
    """Stages without end, for as long as time lasts."""
    yield replace(proofs.patient_covering(search), priority=PERSIST)
    yield replace(proofs.exact_demands(search), name="worst demands again", share=1.0, priority=PERSIST)
    yield replace(proofs.better_bound(search), priority=PERSIST)
    for number in count(1):
        yield searches.wider(search, number)
