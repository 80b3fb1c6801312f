"""The estimates that a row holds. They are always in MW."""

from dataclasses import dataclass
from typing import ClassVar

from nkstudy.analyses.adequacy.estimate import Estimate
from nkstudy.operation.row import Findings


@dataclass(frozen=True)
class AdequacyFindings(Findings):
    estimate: Estimate | None = None
    """None until the exact part is known, which on a large network can take all the time."""
    is_running: bool = False

    @property
    def is_in_progress(self) -> bool:
        return self.is_running


class TodaysAdequacy(AdequacyFindings):
    """Of the scenario's network. The row of the smallest k holds it."""

    is_of_todays_network: ClassVar[bool] = True


class AdequacyAfter(AdequacyFindings):
    """Of the row's own network, where a plan or a protection has changed it."""

    is_follow_up: ClassVar[bool] = True
