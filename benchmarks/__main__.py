"""Run as `python -m benchmarks [PART ...]` on an otherwise idle machine. Prints Markdown tables."""

import sys

from benchmarks import ac, expansion, intervals, large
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


def tables() -> Table:
    yield ["work", "status", "seconds", "MB", "all answers after", "`paper`"]
    for number in (1, 2, 3, 4):
        run = timed_run(published(f"rts24_case{number}"))
        paper = timed_run(published("rts24_case1"), "--method", "paper") if number == 1 else None
        assert not paper or paper.column("shed") == run.column("shed")
        yield [
            f"Table {number}",
            *outcome(run),
            f"{run.answered:.1f}",
            against(run, paper.seconds) if paper else "",
        ]
    run = timed_run(published("ieee118", method={"prove": False}))
    yield ["Table 5, without proofs", *outcome(run), f"{run.answered:.1f}", ""]


def proofs() -> Table:
    yield ["work", "shed", "status", "seconds", "MB", "warm enumeration", "PyPSA"]
    studies = {f"`builtin:ieee118`, k = {k}": published("ieee118", k) for k in (3, 4)}
    studies |= {f"`{name}`, k = 2": lines_of(name, 2) for name in LARGE}
    studies["`case_ACTIVSg10k`, k = 1"] = lines_of("case_ACTIVSg10k", 1)
    yield from (proof(name, study) for name, study in studies.items())


def proof(name: str, study: Keys) -> list[object]:
    run, problem = timed_run(study), problem_of(study)
    warm = against(run, extrapolated(warm_lp, problem, run.column("k")))
    # On 10,000 buses a single PyPSA solve takes minutes.
    pypsa = (
        against(run, extrapolated(pypsa_lp, problem, run.column("k"))) if len(problem.upper) < 5000 else ""
    )
    return [name, f"{run.column('shed')[0]:.2f}", *outcome(run), warm, pypsa]


def search() -> Table:
    yield ["network", "k", "found", "seconds", "transport MILP", "greedy from the worst pair"]
    for name in LARGE:
        run, problem = timed_run(lines_of(name, [2, 5, 10], 60)), problem_of(lines_of(name, 2))
        evaluator, names = Evaluator(problem), split_names(run.column("outage")[0])
        pair = tuple(place for place, event in enumerate(problem.events) if event.name in names)
        for k, shed, seconds in list(zip(*map(run.column, ("k", "shed", "seconds")), strict=True))[1:]:
            transport = evaluator.shed(propose(Context.lasting(60), problem, k, 0, 0, share=1))
            greedy = LocalSearch(evaluator, shed).extend(pair, k).shed
            yield [f"`{name}`", k, f"{shed:.2f}", f"{seconds:.0f}", f"{transport:.2f}", f"{greedy:.2f}"]


def scaling() -> Table:
    yield ["`case1354_pegase`, k = 3", "one worker", "two workers", "ratio"]
    study, on_cluster = lines_of("case1354_pegase", 3), []
    for workers in (1, 2):
        with loopback_cluster(workers) as (address, _):
            on_cluster.append(timed_run(study, "--scheduler", address).seconds)
    local = [timed_run(study, "--jobs", jobs).seconds for jobs in "12"]
    for name, (one, two) in {"local processes": local, "Dask on loopback": on_cluster}.items():
        yield [name, f"{one:.1f}", f"{two:.1f}", f"{one / two:.2f}"]


def main() -> None:
    usual = [
        tables,
        intervals.scoreboard,
        intervals.unseen,
        intervals.hardest,
        intervals.rankings,
        intervals.demands,
    ]
    usual += [proofs, large.large, large.growth, search, scaling, large.first_run, large.references]
    usual += [expansion.expansion, ac.ac]
    parts = {part.__name__: part for part in (*usual, large.largest)}
    if unknown := set(sys.argv[1:]) - set(parts):
        sys.exit(f"unknown part {', '.join(unknown)}: choose from {', '.join(parts)}")
    timed_run(published("ieee118", 1))  # compiles the kernel if need be
    for name in sys.argv[1:] or [part.__name__ for part in usual]:
        print(f"\n{name}\n")
        for number, row in enumerate(parts[name]()):
            print(
                "| " + " | ".join(map(str, row)) + " |" + ("\n|" + " --- |" * len(row)) * (number == 0),
                flush=True,
            )


if __name__ == "__main__":
    main()
