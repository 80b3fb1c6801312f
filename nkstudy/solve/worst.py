"""The worst state: which stages a case goes through, and in what order."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import count, takewhile

from nkstudy.solve import proofs, searches
from nkstudy.solve.stages import FIND, PERSIST, PROVE, Stage, run_stages
from nkstudy.solve.worst_search import WorstSearch

AT_ONCE = 0.1
"""Seconds. With so few outages, going through all is the quickest way to a first answer too."""
LOOSER = (1.5, 4.0, 16.0)


def first_stages(search: WorstSearch) -> list[Stage]:
    if search.study.method.name != "auto":
        return []
    enumeration = proofs.enumeration(search, is_exact=True)
    if search.k == 0 or enumeration.seconds <= AT_ONCE:
        return [replace(enumeration, priority=FIND, luck=0.0)]
    return [searches.first_answer(search)]


def main_stages(search: WorstSearch) -> Iterator[Stage]:
    """They end with a pass that ends, since no other stage could do better than to settle its doubts."""
    return takewhile(lambda _: not search.ended_pass, _main_stages(search))


def _main_stages(search: WorstSearch) -> Iterator[Stage]:
    """The cheapest first, since a proof finds the worst state by itself. Then what gives some bound."""
    method = search.study.method
    if method.name == "enumerate":
        yield proofs.every_corner(search)
        return
    stages = [searches.local(search), searches.deep(search)]
    if method.prove:
        stages += [proofs.enumeration(search), proofs.covering(search), proofs.valid_bounds(search)]
    yield from sorted(stages, key=lambda stage: stage.seconds)
    if method.prove:
        yield proofs.trial_bounds(search)
        yield from (proofs.looser_covering(search, factor) for factor in LOOSER)


def proving_stages(search: WorstSearch) -> Iterator[Stage]:
    yield from main_stages(search)
    yield proofs.exact_demands(search)


def search_stages(search: WorstSearch) -> Iterator[Stage]:
    """Those that come before the first proof."""
    return takewhile(lambda stage: stage.priority < PROVE, main_stages(search))


def last_stages(search: WorstSearch) -> Iterator[Stage]:
    """For as long as time lasts."""
    if search.study.method.name == "auto" and search.study.method.prove:
        yield replace(proofs.patient_covering(search), priority=PERSIST)
        yield replace(proofs.exact_demands(search), name="worst demands again", share=1.0, priority=PERSIST)
        yield replace(proofs.long_bounds(search), priority=PERSIST)
        yield from (searches.wider(search, number) for number in count(1))


def untried(search: WorstSearch, stages: Iterable[Stage]) -> Iterator[Stage]:
    for stage in stages:
        if stage.name not in search.tried:
            search.tried.add(stage.name)
            yield stage


async def work(search: WorstSearch, stages: Iterable[Stage]) -> None:
    """Raises OutOfTime."""
    await run_stages(search.job, untried(search, stages), search.is_settled)
