"""Putting the ramp on the network, and solving each row's state once more without it."""

from collections.abc import Callable
from dataclasses import replace

from nkstudy.analyses.redispatch.findings import RampFindings
from nkstudy.network.dispatch import check_dispatch
from nkstudy.network.edits import Editor
from nkstudy.network.faults import FaultLog
from nkstudy.network.network import Ramp
from nkstudy.network.problem import Problem
from nkstudy.operation.context import Context
from nkstudy.operation.evaluator import Evaluator
from nkstudy.operation.row import Row
from nkstudy.operation.scaling import in_own_scale
from nkstudy.operation.state import State
from nkstudy.solve.work import FollowUp, PublishFindings, Work
from nkstudy.study.dispatch import UNLIMITED
from nkstudy.study.schema import Study
from nkstudy.study.values import read_number
from nkstudy.workers.pool import Clock, Job


class RedispatchWork(Work):
    title = "solve without the ramp"

    def prepare(self, study: Study, editor: Editor, log: FaultLog) -> Callable[[Problem], Problem]:
        ramp = _ramp_of(study)
        if ramp is None:
            return super().prepare(study, editor, log)
        with log.at("redispatch", "up"):
            editor.warnings += check_dispatch("redispatch", editor.original.network, editor.network)
        if 0 < ramp.power < 1 < editor.network.units.capacity.max(initial=0) / 10:
            editor.warnings.append(f"redispatch.up is read as {ramp.power:g} MW. For a share, write 10%.")
        return lambda problem: replace(problem, network=replace(problem.network, ramp=ramp))

    def follow_up(self, study: Study, today: Problem) -> FollowUp | None:
        async def run(job: Job, row: Row, problem: Problem, publish: PublishFindings) -> None:
            assert row.state
            if not row.get(RampFindings):
                # One LP, which explains the row however its time has been spent.
                publish(await replace(job, clock=Clock()).run(_without_ramp, problem, row.state))

        return run if today.network.ramp else None

    def evaluate(self, study: Study, problem: Problem, row: Row) -> None:
        assert row.state
        if problem.network.ramp:
            row.put(_without_ramp(Context(), problem, row.state))


def _ramp_of(study: Study) -> Ramp | None:
    if study.redispatch is None or study.redispatch.up == UNLIMITED:
        return None
    up = study.redispatch.up
    if isinstance(up, str):
        return Ramp(share=read_number(up, "%"))
    return Ramp(power=up)


def _without_ramp(context: Context, problem: Problem, state: State) -> RampFindings:
    free = in_own_scale(replace(problem, network=replace(problem.network, ramp=None)))
    shed = Evaluator(free, context).shed(state.outage, state.demand(problem) / free.mw_scale)
    return RampFindings(min(shed * free.mw_scale, state.shed))
