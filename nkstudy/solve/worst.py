"""The worst state: which stages a case goes through, and in what order."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import count, takewhile

from nkstudy.solve import proofs, searches
from nkstudy.solve.case import Case
from nkstudy.solve.stages import FIND, PERSIST, PROVE, Stage, run_stages

AT_ONCE = 0.1
"""Seconds. With so few outages, going through all is the quickest way to a first answer too."""
LOOSER = (1.5, 4.0, 16.0)


def first_stages(case: Case) -> list[Stage]:
    if case.study.method.name != "auto":
        return []
    enumeration = proofs.enumeration(case, is_exact=True)
    if case.k == 0 or enumeration.seconds <= AT_ONCE:
        return [replace(enumeration, priority=FIND, luck=0.0)]
    return [searches.first_answer(case)]


def main_stages(case: Case) -> Iterator[Stage]:
    """They end with a pass that ends, since no other stage could do better than to settle its doubts."""
    return takewhile(lambda _: not case.ended_pass, _main_stages(case))


def _main_stages(case: Case) -> Iterator[Stage]:
    """The cheapest first, since a proof finds the worst state by itself. Then what gives some bound."""
    method = case.study.method
    if method.name == "enumerate":
        yield proofs.every_corner(case)
        return
    stages = [searches.local(case), searches.deep(case)]
    if method.prove:
        stages += [proofs.enumeration(case), proofs.covering(case), proofs.valid_bounds(case)]
    yield from sorted(stages, key=lambda stage: stage.seconds)
    if method.prove:
        yield proofs.trial_bounds(case)
        yield from (proofs.looser_covering(case, factor) for factor in LOOSER)


def proving_stages(case: Case) -> Iterator[Stage]:
    yield from main_stages(case)
    yield proofs.exact_demands(case)


def search_stages(case: Case) -> Iterator[Stage]:
    """Those that come before the first proof."""
    return takewhile(lambda stage: stage.priority < PROVE, main_stages(case))


def last_stages(case: Case) -> Iterator[Stage]:
    """For as long as time lasts."""
    if case.study.method.name == "auto" and case.study.method.prove:
        yield replace(proofs.patient_covering(case), priority=PERSIST)
        yield replace(proofs.exact_demands(case), name="worst demands again", share=1.0, priority=PERSIST)
        yield replace(proofs.long_bounds(case), priority=PERSIST)
        yield from (searches.wider(case, number) for number in count(1))


def untried(case: Case, stages: Iterable[Stage]) -> Iterator[Stage]:
    for stage in stages:
        if stage.name not in case.tried:
            case.tried.add(stage.name)
            yield stage


async def work(case: Case, stages: Iterable[Stage]) -> None:
    """Raises OutOfTime."""
    await run_stages(case.job, untried(case, stages), case.is_settled)
