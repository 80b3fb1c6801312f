"""What a running task knows of the world outside it."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any


class OutOfTime(Exception):
    """The task's time is up, or its run was stopped."""


@dataclass(frozen=True)
class Context:
    """A task's deadline, and its ties to the run that started it."""

    deadline: float = float("inf")
    """On `time.monotonic`'s clock."""
    report: Callable[[Any], None] = field(default=lambda finding: None)
    """Hands a state or a bounded state to the run at once, so that it survives the task."""
    cancelled: Callable[[], bool] = field(default=lambda: False)
    verbose: bool = False

    @classmethod
    def lasting(cls, seconds: float, **fields: Any) -> "Context":
        """A context whose deadline is these seconds away."""
        return cls(time.monotonic() + seconds, **fields)

    def remaining(self) -> float:
        """The seconds until the deadline, and none once the task is cancelled."""
        return 0.0 if self.cancelled() else max(self.deadline - time.monotonic(), 0.0)

    def check(self) -> None:
        """Raise OutOfTime if no time remains."""
        if self.remaining() <= 0:
            raise OutOfTime

    def share(self, fraction: float) -> "Context":
        """A context that has only this part of the remaining time."""
        return replace(self, deadline=time.monotonic() + fraction * self.remaining())
