"""The paper's question on public networks: lines and units, with load from 90 to 100 %."""

import time
from collections.abc import Iterable

import nkstudy
from benchmarks.measure import Run, Table, against, extrapolated, timed_run, warm_lp
from benchmarks.studies import public
from nkstudy.workers.local import usable_cores
from tests.networks import problem_of

SCOREBOARD = """case89_pegase case118_ieee case118_ieee__api case162_ieee_dtc case179_goc case240_pserc
    case300_ieee case500_goc case588_sdet case793_goc case1354_pegase case1888_rte case_ACTIVSg2000
    case2383wp_k case2869_pegase case3012wp_k""".split()
UNSEEN = """case57_ieee case30_ieee__api case57_ieee__api case2737sop_k case2746wop_k case2868_rte
    case2737sop_k__api case2746wop_k__api""".split()
"""Nothing was tuned on these."""
HARDEST = """case2742_goc case2000_goc__api case2312_goc__api case2742_goc__api case2853_sdet__api
    case3022_goc__api""".split()


def _cells(run: Run) -> Iterable[str]:
    """For each k, the shed with its bound unless it is proven, and the seconds."""
    columns = map(run.column, ("shed", "bound", "status", "seconds"))
    for shed, bound, status, seconds in zip(*columns, strict=True):
        yield f"{shed:.2f}" if status == "proven" else f"{shed:.2f} ({bound:.2f})"
        yield f"{seconds:.1f}"


def _board(names: Iterable[str], row_seconds: float = 30) -> Table:
    """N-1 and N-2 on each of these networks."""
    yield ["network", "k = 1", "its seconds", "k = 2", "its seconds", "seconds", "warm enumeration"]
    for name in names:
        study = public(name, [1, 2], row_seconds)
        run = timed_run(study)
        baseline = against(run, extrapolated(warm_lp, problem_of(study), [2], 1.0))
        yield [f"`{name}`", *_cells(run), f"{run.seconds:.1f}", baseline]


def scoreboard() -> Table:
    return _board(SCOREBOARD)


def unseen() -> Table:
    return _board(UNSEEN)


def hardest() -> Table:
    return _board(HARDEST)


def hardest_proven() -> Table:
    return _board(HARDEST, row_seconds=300)


def rankings() -> Table:
    """What a ranking adds to the time, on the smaller networks."""
    yield ["network", "same proven worst", "complete", "seconds with `rank: 5`", "without", "ratio"]
    for name in SCOREBOARD[:7]:
        study = public(name, [1, 2], 30)
        plain = timed_run(study)
        ranked = timed_run(study | {"rank": 5})
        sheds = zip(plain.column("shed"), ranked.column("shed"), strict=True)
        is_same = all(abs(one - other) < 0.01 for one, other in sheds)
        is_proven = set(ranked.column("status")) == {"proven"}
        times = (ranked.seconds, plain.seconds, ranked.seconds / plain.seconds)
        yield [
            f"`{name}`",
            is_same and is_proven,
            all(ranked.column("ranking_complete")),
            *(f"{each:.1f}" for each in times),
        ]


def demands() -> Table:
    """The time to prove the worst demand of one outage."""
    yield ["`case118_ieee`, load 90-105 %", "shed", "status", "seconds", "in plain LPs"]
    study = public("case118_ieee", 1, upper=1.05)
    problem = problem_of(study)
    lp_seconds = extrapolated(warm_lp, problem, [1], 1.0) * usable_cores() / len(problem.events)
    for out in ("8-9, 26-30", "G10"):
        started = time.monotonic()
        result = nkstudy.evaluate(study, out)
        seconds = time.monotonic() - started
        yield [
            out,
            f"{result['shed'].item():.2f}",
            result["status"].item(),
            f"{seconds:.1f}",
            f"{seconds / lp_seconds:,.0f}",
        ]
