"""Gathering a study's faults, so that the user hears of them all at once."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from nkstudy.errors import MAX_FAULTS, Fault, InputError
from nkstudy.study.schema import Study

_Found = TypeVar("_Found")


def refuse(cause: str, suggestion: str | None = None) -> InputError:
    """An error without a place, which `FaultLog.at` supplies."""
    return InputError(Fault(cause, suggestion=suggestion))


def each(find: Callable[[str], _Found], names: Iterable[str]) -> list[_Found]:
    """What is found for each name, or one error about all the names that fail."""
    found: list[_Found] = []
    faults: list[Fault] = []
    for name in names:
        try:
            found.append(find(name))
        except InputError as error:
            faults += error.faults
    if faults:
        raise InputError(*faults)
    return found


@dataclass
class FaultLog:
    study: Study
    faults: list[Fault] = field(default_factory=list)

    @contextmanager
    def at(self, *key: str | int) -> Iterator[None]:
        """Record an `InputError` and go on. A fault that names no file is put down to this key."""
        try:
            yield
        except InputError as error:
            for fault in error.faults:
                self.faults.append(
                    fault if fault.file else self.study.fault(key, fault.cause, fault.suggestion)
                )

    @contextmanager
    def in_file(self, path: Path, line: int) -> Iterator[None]:
        """The same for a line of a table or a list."""
        try:
            yield
        except InputError as error:
            faults = [Fault(fault.cause, str(path), line, fault.suggestion) for fault in error.faults]
            self.faults += faults[: max(MAX_FAULTS - len(self.faults), 0)]

    def raise_any(self) -> None:
        if self.faults:
            raise InputError(*self.faults)
