"""The contingency analysis, beside lightsim2grid's on one core, and as a whole run on 10,000 buses."""

import time
from concurrent.futures import ProcessPoolExecutor
from math import comb
from multiprocessing import get_context
from pathlib import Path
from unittest.mock import patch

import numpy as np

from benchmarks.measure import Table, outcome, timed_run
from benchmarks.studies import Keys, lines_of, public
from nkstudy.analyses.overloads import screening
from nkstudy.operation.context import Context
from tests.network.readers.samples import pypower_case
from tests.networks import problem_of

SAMPLED_PAIRS = 5000


def overloads() -> Table:
    """Lines fail at a fixed load. Neither time includes reading the network."""
    yield ["network", "k", "outages", "lines above 100 %", "seconds", "µs an outage", "lightsim2grid"]
    for name, k in (("case_ACTIVSg2000", 1), ("case_ACTIVSg2000", 2), ("case2869pegase", 2)):
        study = lines_of(name, k) | {"overloads": True}
        with (
            patch.dict("os.environ", OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1"),
            ProcessPoolExecutor(1, get_context("spawn")) as one_core,
        ):
            seconds, outages, above = one_core.submit(_ours, study, k).result()
            theirs = one_core.submit(_lightsim2grid, study, k).result()
        ours = seconds / outages
        baseline = f"{1e6 * theirs:,.0f} ({theirs / ours:,.1f}×)"
        yield [f"`{name}`", k, f"{outages:,}", above, f"{seconds:.2f}", f"{1e6 * ours:.3g}", baseline]


def _ours(study: Keys, k: int) -> tuple[float, int, int]:
    """The seconds, with the fresh power flows; the outages; and the lines that are listed."""
    problem = problem_of(study)
    started = time.monotonic()
    worst = screening.nothing_known(problem, 1.0)
    for size in range(k + 1):
        screening.screen(Context(), problem, list(screening.pieces(problem, size)), worst)
    lines = screening.recompute(Context(), problem, screening.by_outage(worst))
    outages = sum(comb(len(problem.events), size) for size in range(1, k + 1))
    return time.monotonic() - started, outages, sum(line.loading > 1 for line in lines)


def _lightsim2grid(study: Keys, k: int) -> float:
    """Its seconds for the flows of one outage: over all single ones, or over a random sample of pairs."""
    from lightsim2grid.algorithm import AlgorithmType
    from lightsim2grid.contingencyAnalysis import ContingencyAnalysisCPP
    from lightsim2grid.network import init_from_matpower

    case = pypower_case(Path(study["network"]["source"]))
    analysis = ContingencyAnalysisCPP(init_from_matpower(case))
    analysis.change_algorithm(AlgorithmType.DC_KLU)
    analysis.nb_thread = 1
    if k == 1:
        analysis.add_all_n1()
    else:
        random = np.random.default_rng(0)
        for _ in range(SAMPLED_PAIRS):
            analysis.add_nk(random.choice(len(case["branch"]), 2, replace=False).tolist())
    started = time.monotonic()
    analysis.compute(np.ones(len(case["bus"]), complex), 10, 1e-8)
    flows = analysis.compute_power_flows()
    seconds = time.monotonic() - started
    assert analysis.nb_converged() > len(flows) / 2
    return seconds / len(flows)


def large_overloads() -> Table:
    """Whole runs at k = 2, with lines and units failing. They include the proof of the worst shed."""
    yield ["network", "load", "greatest loading %", "lines above 100 %", "covered", "shed", "seconds", "MB"]
    for lower, load in ((1.0, "fixed"), (0.9, "90-100 %")):
        study = public("case_ACTIVSg10k", 2, 600, lower=lower)
        run = timed_run(study | {"overloads": True})
        yield [
            "`case_ACTIVSg10k`",
            load,
            f"{run.column('overload')[0]:.2f}",
            run.result["line_loading"].count().item(),
            f"{run.column('overload_covered')[0]:.0%}",
            *outcome(run),
        ]
