"""Run as `python -m benchmarks [PART ...]` on an otherwise idle machine. Prints Markdown tables."""

import sys

from benchmarks import ac, adequacy, expansion, intervals, large, large_k, overloads
from benchmarks.cluster import loopback_cluster
from benchmarks.measure import Table, against, extrapolated, outcome, pypsa_lp, timed_run, warm_lp
from benchmarks.studies import Keys, lines_of, published
from nkstudy.operation.context import Context
from nkstudy.operation.evaluator import Evaluator
from nkstudy.search.find import propose
from nkstudy.search.local_search import LocalSearch
from nkstudy.wording.lists import split_names
from tests.networks import problem_of

LARGE = ("case1354_pegase", "case_ACTIVSg2000", "case2383wp_k")
MOST_BUSES_FOR_PYPSA = 5000
"""On 10,000 buses a single PyPSA solve takes minutes."""


def tables() -> Table:
    """The paper's tables, and the first of them by the paper's own MILP too."""
    yield ["work", "status", "seconds", "MB", "all answers after", "`paper`"]
    for number in (1, 2, 3, 4):
        run = timed_run(published(f"rts24_case{number}"))
        by_paper = ""
        if number == 1:
            paper = timed_run(published("rts24_case1"), "--method", "paper")
            assert paper.column("shed") == run.column("shed")
            by_paper = against(run, paper.seconds)
        yield [f"Table {number}", *outcome(run), f"{run.answered:.1f}", by_paper]
    run = timed_run(published("ieee118", method={"prove": False}))
    yield ["Table 5, without proofs", *outcome(run), f"{run.answered:.1f}", ""]


def proofs() -> Table:
    """Proofs of a few seconds, beside enumeration on a warm LP and in PyPSA."""
    yield ["work", "shed", "status", "seconds", "MB", "warm enumeration", "PyPSA"]
    studies = {f"`builtin:ieee118`, k = {k}": published("ieee118", k) for k in (3, 4)}
    studies |= {f"`{name}`, k = 2": lines_of(name, 2) for name in LARGE}
    studies["`case_ACTIVSg10k`, k = 1"] = lines_of("case_ACTIVSg10k", 1)
    yield from (proof(name, study) for name, study in studies.items())


def proof(name: str, study: Keys) -> list[object]:
    """The row of one study."""
    run = timed_run(study)
    problem = problem_of(study)
    warm = against(run, extrapolated(warm_lp, problem, run.column("k")))
    pypsa = ""
    if len(problem.upper) < MOST_BUSES_FOR_PYPSA:
        pypsa = against(run, extrapolated(pypsa_lp, problem, run.column("k")))
    return [name, f"{run.column('shed')[0]:.2f}", *outcome(run), warm, pypsa]


def search() -> Table:
    """The worst shed found where no proof can finish, beside two simpler searches."""
    yield ["network", "k", "found", "seconds", "transport MILP", "greedy from the worst pair"]
    for name in LARGE:
        run = timed_run(lines_of(name, [2, 5, 10], 60))
        problem = problem_of(lines_of(name, 2))
        evaluator = Evaluator(problem)
        names = split_names(run.column("outage")[0])
        pair = tuple(place for place, event in enumerate(problem.events) if event.name in names)
        rows = list(zip(run.column("k"), run.column("shed"), run.column("seconds"), strict=True))
        for k, shed, seconds in rows[1:]:
            transport = evaluator.shed(propose(Context.lasting(60), problem, k, 0, 0, share=1))
            greedy = LocalSearch(evaluator, shed).extend(pair, k).shed
            yield [f"`{name}`", k, f"{shed:.2f}", f"{seconds:.0f}", f"{transport:.2f}", f"{greedy:.2f}"]


def scaling() -> Table:
    """One worker against two, as local processes and on Dask."""
    yield ["`case1354_pegase`, k = 3", "one worker", "two workers", "ratio"]
    study = lines_of("case1354_pegase", 3)
    on_cluster = []
    for workers in (1, 2):
        with loopback_cluster(workers) as (address, _):
            on_cluster.append(timed_run(study, "--scheduler", address).seconds)
    local = [timed_run(study, "--jobs", jobs).seconds for jobs in ("1", "2")]
    for name, (one, two) in {"local processes": local, "Dask on loopback": on_cluster}.items():
        yield [name, f"{one:.1f}", f"{two:.1f}", f"{one / two:.2f}"]


USUAL_PARTS = [
    tables,
    intervals.scoreboard,
    intervals.unseen,
    intervals.hardest,
    intervals.rankings,
    intervals.demands,
    proofs,
    large.large,
    large.growth,
    search,
    large_k.finding,
    scaling,
    large.first_run,
    large.references,
    expansion.expansion,
    ac.ac,
    adequacy.adequacy,
    overloads.overloads,
    overloads.large_overloads,
]
"""Those that run if none is named."""

LONG_PARTS = [intervals.hardest_proven, large.largest, large.furthest, large_k.search_alone, large_k.bounds]


def print_table(table: Table) -> None:
    """Print each row as Markdown as soon as it is measured."""
    for number, row in enumerate(table):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
        if number == 0:
            print("|" + " --- |" * len(row), flush=True)


def main() -> None:
    parts = {part.__name__: part for part in (*USUAL_PARTS, *LONG_PARTS)}
    names = sys.argv[1:] or [part.__name__ for part in USUAL_PARTS]
    if unknown := set(names) - set(parts):
        sys.exit(f"unknown part {', '.join(unknown)}: choose from {', '.join(parts)}")
    timed_run(published("ieee118", 1))  # compiles the kernel if need be
    for name in names:
        print(f"\n{name}\n")
        print_table(parts[name]())


if __name__ == "__main__":
    main()
