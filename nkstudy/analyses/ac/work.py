"""The AC check of a run's rows, and of one named outage."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from importlib.util import find_spec

from nkstudy.analyses.ac.findings import AcFindings, StateKey, key_of
from nkstudy.analyses.ac.search import AcSearch
from nkstudy.analyses.ac.states import Knowledge, Records, check_states
from nkstudy.network.edits import Editor
from nkstudy.network.faults import FaultLog, refuse
from nkstudy.network.problem import Problem
from nkstudy.operation.context import Context, OutOfTime
from nkstudy.operation.row import Row
from nkstudy.solve.work import FollowUp, PublishFindings, Work
from nkstudy.study.schema import Study
from nkstudy.workers.pool import Job


class AcWork(Work):
    title = "AC check"
    follow_up_share = 0.25

    def prepare(self, study: Study, editor: Editor, log: FaultLog) -> Callable[[Problem], Problem]:
        if find_spec("pounce") is None:
            advice = 'Run `pip install pounce-solver`, or `pip install ".[ac]"` in the nkstudy checkout.'
            with log.at("ac_check"):
                raise refuse("ac_check needs the extra ac, which is not installed", advice)
        return super().prepare(study, editor, log)

    def follow_up(self, study: Study, today: Problem) -> FollowUp:
        searches: dict[Problem, AcSearch] = {}

        async def run(job: Job, row: Row, problem: Problem, publish: PublishFindings) -> None:
            earlier = row.get(AcFindings)
            if earlier and earlier.is_final:
                return
            if problem not in searches:
                searches[problem] = AcSearch(study, problem)
            await searches[problem].check(job, row, publish)

        return run

    def evaluate(self, study: Study, problem: Problem, row: Row) -> None:
        """Solve the outage at the row's demand, and at the upper one if that is another."""
        assert row.state
        keys = list(dict.fromkeys([key_of(row.state), StateKey(row.state.outage)]))
        known = Knowledge(problem)
        stop = threading.Event()
        context = Context.lasting(
            study.solver.time_limit,
            report=lambda checked: known.learn(checked.outcome, checked.state),
            cancelled=stop.is_set,
        )
        # In a thread of its own, since the solver swallows a Ctrl-C that arrives in one of its callbacks.
        with ThreadPoolExecutor(1) as thread, suppress(OutOfTime):
            try:
                thread.submit(check_states, context, problem, keys, Records()).result()
            finally:
                stop.set()
        row.put(replace(known.findings(row, study.limit(row.k)), finished=len(known.outcomes) == len(keys)))
