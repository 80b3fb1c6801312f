"""The stages that lower a case's bound."""

from dataclasses import replace
from functools import partial
from math import inf

from nkstudy.milp.dual_proof import has_price_limits, prove_by_bounds
from nkstudy.operation.state import TIE
from nkstudy.passes.covering.warmup import seems_compiled
from nkstudy.passes.effort import covering_luck, covering_seconds, enumeration_seconds
from nkstudy.passes.judges import Worst
from nkstudy.search.local_search import uses_kernel
from nkstudy.solve import passes
from nkstudy.solve.case import Case
from nkstudy.solve.doubts import settle_doubts
from nkstudy.solve.stages import SETTLE, Stage, can_finish
from nkstudy.workers.pool import Job

KERNEL_SECONDS = 3.0
"""Charged to covering if nothing else would compile its kernel, so that small studies never wait for it."""
FEW_CHAINS, BOUNDS_SECONDS = 100, 1.5
"""Up to this many independent events, the proof by valid bounds usually ends, in about this time."""
EASY_SECONDS = 2.5
ROUGHLY = 0.005
"""Hard doubts are first brought within this share, since the rest can take far longer."""
NODES_PER_SECOND, TRIAL_NODES = 1000, 100


def every_corner(case: Case) -> Stage:
    """The method `enumerate`, which was refused beforehand if it could not finish."""

    async def run(job: Job) -> None:
        judge = Worst(case.state)
        await _conclude(
            case, job, judge, await passes.examine_corners(job, case.problem, case.k, judge), "enumeration"
        )

    return Stage("enumeration", run)


def enumeration(case: Case, is_exact: bool = False) -> Stage:
    async def run(job: Job) -> None:
        judge = Worst(case.state, standard=case.standard) if is_exact else case.judge()
        await _conclude(
            case, job, judge, await passes.examine_all(job, case.problem, case.k, judge), "enumeration"
        )

    return Stage("enumeration", run, enumeration_seconds(case.problem, case.k))


def covering(case: Case) -> Stage:
    is_at_hand = uses_kernel(case.problem) or seems_compiled()
    seconds = covering_seconds(case.problem, case.k) + (0.0 if is_at_hand else KERNEL_SECONDS)
    return Stage("covering", partial(_cover, case, 0.0, False), seconds, luck=covering_luck(case.k))


def looser_covering(case: Case, factor: float) -> Stage:
    """Fewer outages need an LP at a higher threshold. The criterion's is taken if it lies below."""
    floor = factor * max(case.state.shed, 1e-3 * float(case.problem.upper.sum()))
    if case.state.shed < case.standard < min(floor, case.bound):
        floor = case.standard
    seconds = covering(case).seconds if 1.2 * floor < case.bound or floor == case.standard else inf
    return Stage(
        f"covering at {floor * case.problem.unit:.4g} MW", partial(_cover, case, floor, False), seconds
    )


def patient_covering(case: Case) -> Stage:
    """A pass that seemed hopeless may yet end, now that the incumbent is better and nothing else is left."""
    seconds = inf if case.ended_pass else 1.5 * covering(case).seconds
    return Stage("covering again", partial(_cover, case, 0.0, True), seconds)


def exact_demands(case: Case) -> Stage:
    async def run(job: Job) -> None:
        assert case.ended_pass
        for within in (ROUGHLY, 0.0):
            await _settle(case, *case.ended_pass, within, job)

    return Stage("worst demands", run, 0.0 if case.ended_pass else inf, 0.8 if case.study.rank else 1.0)


def valid_bounds(case: Case) -> Stage:
    async def run(job: Job) -> None:
        # Where a pass could finish too, the MILP gets about as long as that would take.
        seconds = min(covering(case).seconds, enumeration(case).seconds)
        if can_finish(job, seconds):
            await _bound(case, int(seconds * NODES_PER_SECOND), job.part(0.5))
        else:
            await _bound(case, None, job)

    is_likely = len(case.problem.chains) <= FEW_CHAINS and _has_limits(case)
    return Stage("valid bounds", run, BOUNDS_SECONDS if is_likely else inf, luck=0.0)


def trial_bounds(case: Case) -> Stage:
    return Stage("a first bound", partial(_bound, case, TRIAL_NODES), 0.0 if _has_limits(case) else inf, 0.5)


def long_bounds(case: Case) -> Stage:
    return Stage("a better bound", partial(_bound, case, None), 0.0 if _has_limits(case) else inf, 0.7)


def _has_limits(case: Case) -> bool:
    return has_price_limits(case.problem, case.k, case.state.shed)


async def _cover(case: Case, floor: float, patient: bool, job: Job) -> None:
    judge = case.judge(floor)
    await _conclude(
        case, job, judge, await passes.cover(job, case.problem, case.k, judge, patient), "covering"
    )


async def _conclude(case: Case, job: Job, judge: Worst, has_ended: bool, proof: str) -> None:
    case.prefer(judge.state)
    if has_ended:
        if judge.floor <= judge.state.shed + TIE:
            case.ended_pass = judge, proof
        case.limit(judge.bound, proof)
        # Hard doubts wait for the other rows' passes, from which they would keep a lane.
        brief = replace(job, until=min(job.until, job.clock.spent + EASY_SECONDS))
        await _settle(case, judge, proof, ROUGHLY, brief if case.ended_pass else job.part(0.5))


async def _settle(case: Case, judge: Worst, proof: str, within: float, job: Job) -> None:
    def update() -> None:
        case.prefer(judge.state)
        case.limit(judge.bound, proof)

    update()
    await settle_doubts(
        replace(job, priority=(SETTLE, *job.priority[1:])), case.problem, judge, update, within
    )


async def _bound(case: Case, nodes: int | None, job: Job) -> None:
    # Showing that the standard is met is easier than pinning down the worst state, and matters more.
    floors = [case.standard] if case.state.shed < case.standard < case.bound else []
    for floor in (*floors, 0.0):
        if not case.is_settled():
            verdict = await job.run(prove_by_bounds, case.problem, case.k, case.judge(floor), nodes)
            case.offer(verdict.state)
            case.limit(verdict.bound, "valid bounds")
