"""The interface that local processes and a cluster share."""

import traceback
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

from nkstudy.errors import SolverError
from nkstudy.operation.context import Context, OutOfTime

Report = Callable[[Any], None]
"""Takes what a task finds while it is still running."""


class WorkerLost(SolverError):
    """The worker died before it answered. Nothing that it did counts."""


@dataclass(frozen=True)
class Task:
    """A function of a `Context` and these arguments. It carries all it needs, so workers share no disk."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    seconds: float
    verbose: bool

    def __call__(self, report: Report, cancelled: Callable[[], bool]) -> Any:
        context = Context.lasting(self.seconds, report=report, cancelled=cancelled, verbose=self.verbose)
        try:
            return self.function(context, *self.arguments)
        except (OutOfTime, SolverError):
            raise
        except Exception as error:
            raise as_failure(error) from None


def as_failure(error: Exception) -> SolverError:
    """An error that fails one row. It is plain text, since not every exception survives a pickle."""
    if isinstance(error, SolverError):
        return error
    failure = SolverError(f"{type(error).__name__}: {error}")
    failure.add_note("".join(traceback.format_exception(error)))
    return failure


class Lane(Protocol):
    """Runs one task at a time. `prepare` and `call` block, and `abort` ends them from another thread."""

    def prepare(self) -> bool:
        """Get a worker ready for the next task, and return whether it is a new one."""

    def call(self, task: Task, report: Report) -> Any:
        """Run the task and return its result. Raises WorkerLost if the worker dies."""

    def abort(self) -> None:
        """Stop the task that is running."""
