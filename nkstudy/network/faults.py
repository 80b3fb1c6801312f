"""Gathering a study's faults, so that the user hears of them all at once."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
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
    """The faults found so far, each with its file and line."""

    study: Study
    faults: list[Fault] = field(default_factory=list)

    @contextmanager
    def at(self, *key: str | int) -> Iterator[None]:
        """Record an `InputError` and go on. A fault that names no file is put down to this key."""
        try:
            yield
        except InputError as error:
            for fault in error.faults:
                placed = fault if fault.file else self.study.fault(key, fault.cause, fault.suggestion)
                self.faults.append(placed)

    @contextmanager
    def in_file(self, path: Path, line: int) -> Iterator[None]:
        """Record an `InputError` and go on. A fault that names no file is put down to this line."""
        try:
            yield
        except InputError as error:
            self.add_in_file(error, path, line)

    def add_in_file(self, error: InputError, path: Path, line: int) -> None:
        """Record the faults of a line of a table or a list, up to the most that are shown."""
        for fault in error.faults:
            placed = fault if fault.file else replace(fault, file=str(path), line=line)
            if len(self.faults) < MAX_FAULTS and placed not in self.faults:
                self.faults.append(placed)

    def raise_any(self) -> None:
        if self.faults:
            raise InputError(*self.faults)
