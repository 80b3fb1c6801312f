"""The work that an analysis adds to a run."""

from collections.abc import Awaitable, Callable, Sequence
from typing import TYPE_CHECKING

from nkstudy.network.edits import Editor
from nkstudy.network.faults import FaultLog
from nkstudy.network.problem import Problem
from nkstudy.operation.row import Findings, Row
from nkstudy.solve.worst_search import Extra
from nkstudy.study.schema import Study
from nkstudy.workers.pool import Job

if TYPE_CHECKING:
    from nkstudy.solve.rows import RowSolver

PublishFindings = Callable[[Findings], None]
FollowUp = Callable[[Job, Row, Problem, PublishFindings], Awaitable[None]]
"""Works on a finished row and its own problem, both in MW, and publishes its findings as they change."""


class Work:
    """An analysis overrides what it needs. The members are in the order in which a run comes to them."""

    title = "analysis"
    """As in "the ... failed"."""

    def prepare(self, study: Study, editor: Editor, log: FaultLog) -> Callable[[Problem], Problem]:
        """Read and check the analysis's input, once the network is edited and before its events are made.

        Returns the function that completes the scenario's problem. Faults go into the log.
        """
        return lambda problem: problem

    row_solver: "type[RowSolver] | None" = None
    """Takes the place of the plain search for the worst state, if the analysis changes the network."""

    extras: Sequence[Extra] = ()
    """They run on a row's search after its proofs, and before the stages that take all the time left."""

    def conclude(self, study: Study, problem: Problem, row: Row) -> None:
        """Bring the row's findings into line with its final state. `problem` is the row's own."""

    follow_up_share = 0.0
    """The share of each row's time limit that is kept for the follow-up."""

    def follow_up(self, study: Study, today: Problem) -> FollowUp | None:
        """What runs on each row of one scenario, the smallest k first, once all rows are finished.

        `today` is the scenario's problem, in MW.
        """
        return None

    def evaluate(self, study: Study, problem: Problem, row: Row) -> None:
        """Add findings to the row of one named outage. Both are in MW."""
