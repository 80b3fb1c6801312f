"""Finding the most load that an outage cuts off from all supply.

With no limit on any line or unit, an outage sheds exactly the load that it isolates. So this is the search
for the worst state on such a network, with the same proofs.
"""

from contextlib import suppress
from dataclasses import replace
from math import inf

import numpy as np

from nkstudy.analyses.isolation.findings import IsolationFindings
from nkstudy.network.problem import Outage, Problem
from nkstudy.operation.context import OutOfTime
from nkstudy.operation.row import Row
from nkstudy.operation.scaling import in_own_scale
from nkstudy.operation.state import State
from nkstudy.operation.trim import trim
from nkstudy.solve import worst
from nkstudy.solve.work import FollowUp, PublishFindings, Work
from nkstudy.solve.worst import Phase
from nkstudy.solve.worst_search import WorstSearch
from nkstudy.study.schema import Study
from nkstudy.study.sections import Method
from nkstudy.workers.pool import Clock, Job


class IsolationWork(Work):
    title = "search for isolated load"
    follow_up_share = 0.1

    def follow_up(self, study: Study, today: Problem) -> FollowUp:
        method = Method(prove=study.method.prove)
        plain = study.model_copy(update={"criterion": None, "method": method})

        async def run(job: Job, row: Row, problem: Problem, publish: PublishFindings) -> None:
            earlier = row.get(IsolationFindings)
            if earlier and earlier.is_final:
                return
            # A clock of its own, since the stages before it may have overrun.
            own_job = replace(job, clock=Clock(self.follow_up_share * study.solver.time_limit))
            assert row.state
            findings = await _most_isolated(own_job, plain, problem, row.k, (earlier or row.state).outage)
            if job.clock.spent:  # A row that was resumed as final keeps its stored time.
                job.clock.charge(own_job.clock.spent)
            publish(findings)

        return run


def without_limits(problem: Problem) -> Problem:
    """The problem at upper demand in which any supply can serve all the load that lines join it to."""
    network = problem.network
    count = len(network.lines)
    lines = replace(
        network.lines,
        kind=np.full(count, "line"),
        reactance=np.full(count, 0.1),
        shift=np.zeros(count),
        rating=np.full(count, inf),
        reverse_rating=np.full(count, inf),
    )
    units = replace(network.units, capacity=np.full(len(network.units), inf))
    load = np.where(problem.may_inject, -problem.upper.sum(), problem.upper)
    network = replace(network, lines=lines, units=units, ramp=None)
    return replace(problem, network=network, load_lower=load, load_upper=load, ignores_isolated=False)


async def _most_isolated(
    job: Job, study: Study, problem: Problem, k: int, known: Outage
) -> IsolationFindings:
    unlimited = in_own_scale(without_limits(problem))
    mw_scale = unlimited.mw_scale

    def isolated_by(outage: Outage) -> float:
        return float(problem.upper[problem.isolated(outage)].sum())

    search = WorstSearch(job, study, unlimited, k, State(known, isolated_by(known) / mw_scale))
    with suppress(OutOfTime):
        await worst.run(search, Phase.FIRST_ANSWER | Phase.PROVING)
    state = await replace(job, clock=Clock()).run(trim, unlimited, search.state)
    isolated = isolated_by(state.outage)
    return IsolationFindings(state.outage, isolated, max(search.bound * mw_scale, isolated), search.is_proven)
