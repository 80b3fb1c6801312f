"""The stages of the search for the worst state, in their order."""

from collections.abc import Iterator
from dataclasses import replace
from enum import Flag, auto
from itertools import count

from nkstudy.solve import proofs, searches
from nkstudy.solve.stages import FIND, PERSIST, PROVE, Stage, run_stages
from nkstudy.solve.worst_search import WorstSearch

AT_ONCE = 0.1
"""Seconds. With so few outages, going through all is the quickest way to a first answer too."""
LOOSER = (1.5, 4.0, 16.0)
"""Thresholds for covering, as multiples of the worst shed found, where no exact pass can end."""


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
        stages += [proofs.enumeration(search), proofs.covering(search), proofs.valid_bounds(search)]
    yield from sorted(stages, key=lambda stage: stage.seconds)
    if method.prove:
        yield proofs.first_bound(search)
        for factor in LOOSER:
            yield proofs.looser_covering(search, factor)


def _last_resort(search: WorstSearch) -> Iterator[Stage]:
    """Stages without end, for as long as time lasts."""
    yield replace(proofs.patient_covering(search), priority=PERSIST)
    yield replace(proofs.exact_demands(search), name="worst demands again", share=1.0, priority=PERSIST)
    yield replace(proofs.better_bound(search), priority=PERSIST)
    for number in count(1):
        yield searches.wider(search, number)
