"""The stages that lower a search's bound."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from math import inf, sqrt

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
FEW_CHAINS = 100
BOUNDS_SECONDS = 1.5
"""Up to that many independent events, the proof by valid bounds usually ends, in about this time."""
EASY_SECONDS = 2.5
"""For the worst demands right after a pass."""
ROUGHLY = 0.005
"""Hard worst demands are first brought within this share, since the rest can take far longer."""
NODES_PER_SECOND = 1000
FIRST_NODES = 100
FIRST_LOOSER = 2.0
LOOSEST = 16.0
"""Thresholds where no exact pass can end, as multiples of the worst shed found."""
WORTHWHILE = 1.1
"""The least factor by which such a pass must lower the bound."""


def exact(search: WorstSearch) -> list[Stage]:
    """The stages that can prove the search."""
    return [enumeration(search), covering(search), valid_bounds(search)]


def every_corner(search: WorstSearch) -> Stage:
    """The method `enumerate`, which was refused beforehand if it could not finish."""

    async def run(job: Job) -> None:
        await _run_pass(search, job, passes.examine_corners, Incumbent(search.state), "enumeration")

    return Stage("enumeration", run)


def enumeration(search: WorstSearch, is_exact: bool = False) -> Stage:
    """An LP for every outage. If it is exact, it takes no advantage of the study's gap."""

    async def run(job: Job) -> None:
        incumbent = Incumbent(search.state, max_shed=search.max_shed) if is_exact else search.incumbent()
        await _run_pass(search, job, passes.examine_all, incumbent, "enumeration")

    return Stage("enumeration", run, enumeration_seconds(search.problem, search.k))


def covering(search: WorstSearch) -> Stage:
    """A cover for every outage, at the worst shed found."""
    seconds = covering_seconds(search.problem, search.k)
    if not (uses_kernel(search.problem) or seems_compiled()):
        seconds += KERNEL_SECONDS
    luck = covering_luck(search.problem, search.k)
    return Stage("covering", partial(_cover, search), seconds, luck=luck)


def looser_coverings(search: WorstSearch) -> Iterator[Stage]:
    """Passes above the worst shed, which close in on the lowest threshold at which one can end.

    The criterion's limit is taken for a threshold wherever it is the lower of the two.
    """
    # Their names vary with the bound, so `tried` would not keep a second series from repeating the first.
    if "looser coverings" in search.tried:
        return
    search.tried.add("looser coverings")
    shed = max(search.state.shed, 1e-3 * float(search.problem.upper.sum()), TIE)
    too_low = 1.0  # the greatest multiple of the shed at which no pass has ended
    while too_low < LOOSEST and shed < inf:
        factor = min(max(FIRST_LOOSER, too_low**2), sqrt(too_low * search.bound / shed))
        floor = factor * shed
        is_worthwhile = WORTHWHILE * floor < search.bound
        ceiling = floor if is_worthwhile else search.bound
        if search.state.shed < search.max_shed < ceiling:
            yield looser_covering(search, search.max_shed, too_low)
        elif is_worthwhile:
            yield looser_covering(search, floor, too_low)
        if not is_worthwhile:
            return
        if search.bound > WORTHWHILE * floor:
            too_low = factor


def looser_covering(search: WorstSearch, floor: float, too_low: float = 1.0) -> Stage:
    """Covering at this threshold, at which more subtrees close and fewer outages need an LP."""
    stage = covering(search)
    # Once a pass has failed at twice the shed, a looser one must fit the time without luck.
    luck = covering_luck(search.problem, search.k, is_loose=True) if too_low < FIRST_LOOSER else 1.0
    name = f"covering at {floor * search.problem.mw_scale:.4g} MW"
    return Stage(name, partial(_cover, search, floor=floor), stage.seconds, share=0.9, luck=luck)


def patient_covering(search: WorstSearch) -> Stage:
    """Covering that is not given up. A pass that seemed hopeless may yet end, from a better incumbent."""
    seconds = inf if search.ended_pass else 1.5 * covering(search).seconds
    return Stage("covering again", partial(_cover, search, patient=True), seconds)


def exact_demands(search: WorstSearch) -> Stage:
    """The worst demands of the outages that a pass has left unsettled: first roughly, then exactly."""

    async def run(job: Job) -> None:
        assert search.ended_pass
        incumbent, proof = search.ended_pass
        for within in (ROUGHLY, 0.0):
            await _settle(search, job, incumbent, proof, within)

    seconds = 0.0 if search.ended_pass else inf
    share = 0.8 if search.extras else 1.0
    return Stage("worst demands", run, seconds, share)


def valid_bounds(search: WorstSearch) -> Stage:
    """The dual MILP, where it is likely to end."""

    async def run(job: Job) -> None:
        # Where a pass could finish too, the MILP gets about as long as that would take.
        seconds = min(covering(search).seconds, enumeration(search).seconds)
        if can_finish(job, seconds):
            await _solve_dual(search, int(seconds * NODES_PER_SECOND), job.part(0.5))
        else:
            await _solve_dual(search, None, job)

    is_likely = len(search.problem.chains) <= FEW_CHAINS and _has_limits(search)
    return Stage("valid bounds", run, BOUNDS_SECONDS if is_likely else inf, luck=0.0)


def first_bound(search: WorstSearch) -> Stage:
    """A few nodes of the dual MILP."""
    seconds = 0.0 if _has_limits(search) else inf
    return Stage("a first bound", partial(_solve_dual, search, FIRST_NODES), seconds, share=0.5)


def better_bound(search: WorstSearch) -> Stage:
    """The dual MILP, for most of the time that is left."""
    seconds = 0.0 if _has_limits(search) else inf
    return Stage("a better bound", partial(_solve_dual, search, None), seconds, share=0.7)


def _has_limits(search: WorstSearch) -> bool:
    return has_price_limits(search.problem, search.k, search.state.shed)


async def _cover(search: WorstSearch, job: Job, floor: float = 0.0, patient: bool = False) -> None:
    await _run_pass(search, job, partial(passes.cover, patient=patient), search.incumbent(floor), "covering")


async def _run_pass(
    search: WorstSearch, job: Job, run: passes.Pass, incumbent: Incumbent, proof: str
) -> None:
    """Take the pass's worst state and, if it comes to its end, its bound."""
    started = job.clock.spent
    try:
        has_ended = await run(job, search.problem, search.k, incumbent)
    finally:
        if not incumbent.floor and job.activity.done:
            search.pass_seconds = (job.clock.spent - started) / job.activity.done
    search.prefer(incumbent.state)
    if not has_ended:
        return
    if incumbent.floor <= incumbent.state.shed + TIE:
        search.ended_pass = (incumbent, proof)
    search.tighten(incumbent.bound, proof)
    if search.ended_pass:
        # Hard worst demands wait for the other rows' passes, from which they would keep a lane.
        job = replace(job, until=min(job.until, job.clock.spent + EASY_SECONDS))
    else:
        job = job.part(0.5)
    await _settle(search, job, incumbent, proof, ROUGHLY)


async def _settle(search: WorstSearch, job: Job, incumbent: Incumbent, proof: str, within: float) -> None:
    """Settle the outages that an ended pass has set aside, and lower the bound as that goes on."""

    def update() -> None:
        search.prefer(incumbent.state)
        search.tighten(incumbent.bound, proof)

    update()
    job = replace(job, priority=(SETTLE, *job.priority[1:]))
    await settle_demands(job, search.problem, incumbent, update, within)


async def _solve_dual(search: WorstSearch, nodes: int | None, job: Job) -> None:
    floors = [0.0]
    if search.state.shed < search.max_shed < search.bound:
        # Showing that the limit is met is easier than pinning down the worst state, and matters more.
        floors.insert(0, search.max_shed)
    for floor in floors:
        if search.is_settled():
            return
        found = await job.run(prove_by_bounds, search.problem, search.k, search.incumbent(floor), nodes)
        search.offer(found.state)
        search.tighten(found.bound, "valid bounds")
