"""The interface that local processes and a cluster share."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

from nkstudy.errors import SolverError
from nkstudy.operation.context import Context

Report = Callable[[Any], None]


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
        return self.function(context, *self.arguments)


class Lane(Protocol):
    """Runs one task at a time. `prepare` and `call` block, and `abort` ends them from another thread."""

    def prepare(self) -> bool:
        """Returns whether the worker is a new one."""

    def call(self, task: Task, report: Report) -> Any: ...

    def abort(self) -> None: ...
