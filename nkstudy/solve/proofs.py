"""The stages that lower a case's bound."""

from dataclasses import replace
from functools import partial
from math import inf

from nkstudy.milp.dual_proof import has_price_limits, prove_by_bounds
from nkstudy.operation.tolerances import TIE
from nkstudy.passes.collectors import Incumbent
from nkstudy.passes.covering.warmup import seems_compiled
from nkstudy.passes.effort import covering_luck, covering_seconds, enumeration_seconds
from nkstudy.search.local_search import uses_kernel
from nkstudy.solve import passes
from nkstudy.solve.stages import SETTLE, Stage, can_finish
from nkstudy.solve.worst_demands import settle_demands
from nkstudy.solve.worst_search import WorstSearch
from nkstudy.workers.pool import Job

KERNEL_SECONDS = 3.0
"""Charged to covering if nothing else would compile its kernel, so that small studies never wait for it."""
FEW_CHAINS, BOUNDS_SECONDS = 100, 1.5
"""Up to this many independent events, the proof by valid bounds usually ends, in about this time."""
EASY_SECONDS = 2.5
ROUGHLY = 0.005
"""Hard doubts are first brought within this share, since the rest can take far longer."""
NODES_PER_SECOND, TRIAL_NODES = 1000, 100


def every_corner(search: WorstSearch) -> Stage:
    """The method `enumerate`, which was refused beforehand if it could not finish."""

    async def run(job: Job) -> None:
        collector = Incumbent(search.state)
        await _conclude(
            search,
            job,
            collector,
            await passes.examine_corners(job, search.problem, search.k, collector),
            "enumeration",
        )

    return Stage("enumeration", run)


def enumeration(search: WorstSearch, is_exact: bool = False) -> Stage:
    async def run(job: Job) -> None:
        collector = Incumbent(search.state, max_shed=search.max_shed) if is_exact else search.incumbent()
        await _conclude(
            search,
            job,
            collector,
            await passes.examine_all(job, search.problem, search.k, collector),
            "enumeration",
        )

    return Stage("enumeration", run, enumeration_seconds(search.problem, search.k))


def covering(search: WorstSearch) -> Stage:
    is_at_hand = uses_kernel(search.problem) or seems_compiled()
    seconds = covering_seconds(search.problem, search.k) + (0.0 if is_at_hand else KERNEL_SECONDS)
    return Stage("covering", partial(_cover, search, 0.0, False), seconds, luck=covering_luck(search.k))


def looser_covering(search: WorstSearch, factor: float) -> Stage:
    """Fewer outages need an LP at a higher threshold. The criterion's is taken if it lies below."""
    floor = factor * max(search.state.shed, 1e-3 * float(search.problem.upper.sum()))
    if search.state.shed < search.max_shed < min(floor, search.bound):
        floor = search.max_shed
    seconds = covering(search).seconds if 1.2 * floor < search.bound or floor == search.max_shed else inf
    return Stage(
        f"covering at {floor * search.problem.mw_scale:.4g} MW",
        partial(_cover, search, floor, False),
        seconds,
    )


def patient_covering(search: WorstSearch) -> Stage:
    """A pass that seemed hopeless may yet end, now that the incumbent is better and nothing else is left."""
    seconds = inf if search.ended_pass else 1.5 * covering(search).seconds
    return Stage("covering again", partial(_cover, search, 0.0, True), seconds)


def exact_demands(search: WorstSearch) -> Stage:
    async def run(job: Job) -> None:
        assert search.ended_pass
        for within in (ROUGHLY, 0.0):
            await _settle(search, *search.ended_pass, within, job)

    return Stage("worst demands", run, 0.0 if search.ended_pass else inf, 0.8 if search.study.rank else 1.0)


def valid_bounds(search: WorstSearch) -> Stage:
    async def run(job: Job) -> None:
        # Where a pass could finish too, the MILP gets about as long as that would take.
        seconds = min(covering(search).seconds, enumeration(search).seconds)
        if can_finish(job, seconds):
            await _bound(search, int(seconds * NODES_PER_SECOND), job.part(0.5))
        else:
            await _bound(search, None, job)

    is_likely = len(search.problem.chains) <= FEW_CHAINS and _has_limits(search)
    return Stage("valid bounds", run, BOUNDS_SECONDS if is_likely else inf, luck=0.0)


def trial_bounds(search: WorstSearch) -> Stage:
    return Stage(
        "a first bound", partial(_bound, search, TRIAL_NODES), 0.0 if _has_limits(search) else inf, 0.5
    )


def long_bounds(search: WorstSearch) -> Stage:
    return Stage("a better bound", partial(_bound, search, None), 0.0 if _has_limits(search) else inf, 0.7)


def _has_limits(search: WorstSearch) -> bool:
    return has_price_limits(search.problem, search.k, search.state.shed)


async def _cover(search: WorstSearch, floor: float, patient: bool, job: Job) -> None:
    collector = search.incumbent(floor)
    await _conclude(
        search,
        job,
        collector,
        await passes.cover(job, search.problem, search.k, collector, patient),
        "covering",
    )


async def _conclude(search: WorstSearch, job: Job, collector: Incumbent, has_ended: bool, proof: str) -> None:
    search.prefer(collector.state)
    if has_ended:
        if collector.floor <= collector.state.shed + TIE:
            search.ended_pass = collector, proof
        search.tighten(collector.bound, proof)
        # Hard doubts wait for the other rows' passes, from which they would keep a lane.
        brief = replace(job, until=min(job.until, job.clock.spent + EASY_SECONDS))
        await _settle(search, collector, proof, ROUGHLY, brief if search.ended_pass else job.part(0.5))


async def _settle(search: WorstSearch, collector: Incumbent, proof: str, within: float, job: Job) -> None:
    def update() -> None:
        search.prefer(collector.state)
        search.tighten(collector.bound, proof)

    update()
    await settle_demands(
        replace(job, priority=(SETTLE, *job.priority[1:])), search.problem, collector, update, within
    )


async def _bound(search: WorstSearch, nodes: int | None, job: Job) -> None:
    # Showing that the standard is met is easier than pinning down the worst state, and matters more.
    floors = [search.max_shed] if search.state.shed < search.max_shed < search.bound else []
    for floor in (*floors, 0.0):
        if not search.is_settled():
            verdict = await job.run(prove_by_bounds, search.problem, search.k, search.incumbent(floor), nodes)
            search.offer(verdict.state)
            search.tighten(verdict.bound, "valid bounds")
