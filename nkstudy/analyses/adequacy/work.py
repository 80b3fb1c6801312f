"""The adequacy of a scenario's network, and of each row's where that is another."""

from collections.abc import Callable
from dataclasses import replace

from nkstudy.analyses.adequacy.estimate import Estimate
from nkstudy.analyses.adequacy.estimator import Estimator
from nkstudy.analyses.adequacy.findings import AdequacyAfter, AdequacyFindings, TodaysAdequacy
from nkstudy.analyses.adequacy.year import check_profile, read_profile, year_of
from nkstudy.network.edits import Editor
from nkstudy.network.faults import FaultLog
from nkstudy.network.problem import Problem
from nkstudy.operation.row import Row
from nkstudy.solve.work import FollowUp, PublishFindings, Work
from nkstudy.study.schema import Study
from nkstudy.workers.pool import Job


class AdequacyWork(Work):
    title = "estimate of adequacy"

    def prepare(self, study: Study, editor: Editor, log: FaultLog) -> Callable[[Problem], Problem]:
        if study.adequacy:
            check_profile(study, editor, log)
        return super().prepare(study, editor, log)

    def follow_up(self, study: Study, today: Problem) -> FollowUp | None:
        settings = study.adequacy
        if settings is None:
            return None
        by_network: dict[Problem, Estimate | None] = {}

        async def estimate(
            kind: type[AdequacyFindings], job: Job, row: Row, problem: Problem, publish: PublishFindings
        ) -> None:
            if problem not in by_network:
                profile, _ = read_profile(study)
                earlier = row.get(kind) or kind()
                publish(replace(earlier, is_running=True))
                # Each network has the whole time limit, whatever its row has taken.
                job.clock.limit = job.clock.spent + study.solver.time_limit
                estimator = Estimator(
                    job, year_of(problem, profile), settings, lambda found: publish(kind(found, True))
                )
                by_network[problem] = await estimator.run(earlier.estimate)
            publish(kind(by_network[problem]))

        async def run(job: Job, row: Row, problem: Problem, publish: PublishFindings) -> None:
            if row.k == study.contingencies.k[0]:
                await estimate(TodaysAdequacy, job, row, today, publish)
            if study.expand or study.protect:
                await estimate(AdequacyAfter, job, row, problem, publish)

        return run
