"""The contingency analysis of a run's rows, and of one named outage."""

import asyncio
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice
from math import inf

import numpy as np

from nkstudy.analyses.overloads import screening
from nkstudy.analyses.overloads.findings import USUAL_LIMIT, LineLoading, OverloadFindings, is_above
from nkstudy.analyses.overloads.power_flow import ratings, with_definite_flows
from nkstudy.analyses.overloads.screening import Piece
from nkstudy.network.dispatch import check_dispatch
from nkstudy.network.edits import Editor
from nkstudy.network.faults import FaultLog, refuse
from nkstudy.network.problem import Problem
from nkstudy.operation.context import Context, OutOfTime
from nkstudy.operation.row import Row
from nkstudy.passes.enumeration import count_outages
from nkstudy.solve.work import FollowUp, PublishFindings, Work
from nkstudy.study.schema import Study
from nkstudy.workers.pool import Clock, Job

_TASK_SECONDS = 0.3
"""A task that is shorter is followed by one of twice as many pieces."""


class OverloadWork(Work):
    title = "contingency analysis"
    follow_up_share = 0.25

    def prepare(self, study: Study, editor: Editor, log: FaultLog) -> Callable[[Problem], Problem]:
        with log.at("overloads"):
            if np.isinf(ratings(editor.network)).all():
                advice = "Give ratings with edits such as {change: 1-2, rating: 200}."
                raise refuse("no line has a rating, so none can be overloaded", advice)
            editor.warnings += check_dispatch("overloads", editor.original.network, editor.network)
        return super().prepare(study, editor, log)

    def follow_up(self, study: Study, today: Problem) -> FollowUp:
        by_network: dict[Problem, OverloadFindings] = {}

        async def run(job: Job, row: Row, problem: Problem, publish: PublishFindings) -> None:
            known = [each for each in (row.get(OverloadFindings), by_network.get(problem)) if each]
            nothing = OverloadFindings(_limit(study))
            start = max(known, key=lambda findings: findings.complete_k, default=nothing)
            by_network[problem] = await _Analysis(job, problem, row.k, start).run(publish)

        return run

    def evaluate(self, study: Study, problem: Problem, row: Row) -> None:
        assert row.state
        problem = _solvable(problem)
        context = Context()
        only_this = Piece(row.state.outage, 0, np.array([], np.int64), range(0), 1)
        worst = screening.screen(
            context, problem, [only_this], screening.nothing_known(problem, _limit(study))
        )
        lines = _worst_first(screening.recompute(context, problem, screening.by_outage(worst)), worst.limit)
        flow, _ = screening.flows_at_worst(context, problem, lines[0])
        row.put(OverloadFindings(worst.limit, lines, flow, complete_k=row.k, covered=1.0))


def _limit(study: Study) -> float:
    assert study.overloads
    return study.overloads.limit or USUAL_LIMIT


def _solvable(problem: Problem) -> Problem:
    return replace(problem, network=with_definite_flows(problem.network))


def _worst_first(lines: list[LineLoading], limit: float) -> tuple[LineLoading, ...]:
    """The worst line, and the others that are above the limit."""
    worst, *others = sorted(lines, key=lambda each: (-round(each.loading, 7), each.line))
    return (worst, *(each for each in others if is_above(each.loading, limit)))


class _Analysis:
    """One row's outages, size by size, from where earlier findings have got to."""

    def __init__(self, job: Job, problem: Problem, k: int, start: OverloadFindings) -> None:
        self._job = job
        self._problem = _solvable(problem)
        self._k = k
        self._findings = start
        self._worst = screening.nothing_known(self._problem, start.limit)
        for each in start.lines:
            self._worst.record(each.line, each.loading, each.outage)
        self._power_flow_seconds = 0.0
        self._pieces_a_task = 1

    async def run(self, publish: PublishFindings) -> OverloadFindings:
        """Screen as far as the time allows, and publish the findings after each size."""
        if self._findings.complete_k < 0:
            # The intact network is always solved, as is a row's first state.
            await self._screen(replace(self._job, clock=Clock()), 0)
            await self._recompute(complete_k=0)
        covered_beyond = 0
        while self._findings.complete_k < self._k:
            publish(self._with_coverage(0, is_running=True))
            size = self._findings.complete_k + 1
            covered_beyond, is_complete = await self._screen(self._job, size)
            await self._recompute(complete_k=size if is_complete else size - 1)
            if not is_complete:
                break
        findings = self._with_coverage(covered_beyond, is_running=False)
        publish(findings)
        return findings

    def _with_coverage(self, beyond: int, is_running: bool) -> OverloadFindings:
        """The findings, where this many outages are covered beyond the sizes that are complete."""
        complete_k = self._findings.complete_k
        covered = 1.0
        if complete_k < self._k:
            # Outages that are not credible are in the total, so with them this errs on the low side.
            share = (count_outages(self._problem, complete_k) + beyond) / count_outages(
                self._problem, self._k
            )
            covered = min(share, 1 - 1e-9)
        return replace(self._findings, covered=covered, is_running=is_running)

    async def _screen(self, job: Job, size: int) -> tuple[int, bool]:
        """How many outages of this size were covered in the time, and whether those are all."""
        job.activity.begin(f"overloads after {size} out")
        waiting = screening.pieces(self._problem, size)
        total = count_outages(self._problem, size) - count_outages(self._problem, size - 1)
        covered: list[int | None] = []
        """By task, in the order of the pieces. None for one that has not ended."""

        async def feed_a_lane() -> None:
            while task := self._next_task(waiting):
                place = len(covered)
                covered.append(None)
                if job.remaining <= self._seconds_to_recompute():
                    return
                started = time.monotonic()
                with suppress(OutOfTime):
                    self._worst.merge(await job.run(screening.screen, self._problem, task, self._worst))
                    covered[place] = sum(piece.outages for piece in task)
                if time.monotonic() - started < _TASK_SECONDS:
                    self._pieces_a_task = max(self._pieces_a_task, 2 * len(task))
                job.activity.done = sum(filter(None, covered)) / total

        self._pieces_a_task = 1
        await asyncio.gather(*(feed_a_lane() for _ in range(job.pool.size)))
        in_a_row = covered.index(None) if None in covered else len(covered)
        return sum(filter(None, covered[:in_a_row])), in_a_row == len(covered)

    def _next_task(self, waiting: Iterator[Piece]) -> list[Piece]:
        return list(islice(waiting, self._pieces_a_task))

    def _seconds_to_recompute(self) -> float:
        """The time that the fresh power flows will take, which the screening must leave."""
        if not self._power_flow_seconds:
            return 0.0
        return len(self._worst.reported()) * self._power_flow_seconds / self._job.pool.size

    async def _recompute(self, complete_k: int) -> None:
        """Make findings of the screened loadings, however long that takes."""
        job = self._job
        job.activity.begin("fresh power flows")
        known = {(each.line, each.outage): each for each in self._findings.lines}
        lines = []
        new = []
        for outage, loadings in screening.by_outage(self._worst).items():
            lines += [known[line, outage] for line in loadings if (line, outage) in known]
            if fresh := {line: each for line, each in loadings.items() if (line, outage) not in known}:
                new.append((outage, fresh))

        limit = job.clock.limit
        job.clock.limit = inf
        shares = [dict(new[lane :: job.pool.size]) for lane in range(job.pool.size)]
        tasks = [job.run(screening.recompute, self._problem, share) for share in shares if share]
        lines += chain.from_iterable(await asyncio.gather(*tasks))
        ordered = _worst_first(lines, self._worst.limit)
        flow, self._power_flow_seconds = await job.run(screening.flows_at_worst, self._problem, ordered[0])
        job.clock.limit = limit
        self._findings = OverloadFindings(self._worst.limit, ordered, flow, complete_k)
