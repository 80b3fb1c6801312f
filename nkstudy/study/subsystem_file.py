"""A PSS/E subsystem description file: named sets of buses, which the rules of a contingency list refer to."""

import os
from dataclasses import dataclass, field
from pathlib import Path

from nkstudy.errors import MAX_FAULTS, Fault, InputError
from nkstudy.study.statements import Selector, Statement, Words, read_statements


@dataclass
class Selection:
    """Some selectors, and those after SKIP, whose buses are taken away again."""

    selectors: list[Selector] = field(default_factory=list)
    skipped: list[Selector] = field(default_factory=list)


@dataclass
class Subsystem:
    """The buses that match any of its own selectors, or any of its JOIN groups."""

    name: str
    line: int
    own: Selection = field(default_factory=Selection)
    joins: list[Selection] = field(default_factory=list)
    """A bus is in a group if it matches one selector of each attribute there."""
    unread: Statement | None = None
    """The first statement that is not understood. It matters only if a rule needs this subsystem."""


def subsystem_file_beside(contingency_file: Path) -> Path:
    """The `.sub` file of the same stem, which need not exist."""
    usual = contingency_file.parent / f"{contingency_file.stem}.sub"
    capitals = usual.with_suffix(".SUB")
    # Unlike Path.exists, this is also false for a path that is too long or not permitted.
    return next(filter(os.path.exists, (usual, capitals)), usual)


def read_subsystems(path: Path) -> dict[str, Subsystem]:
    """The subsystems of a file, by their names in capitals."""
    reader = _Reader(str(path))
    for statement in read_statements(path):
        reader.read(statement)
    return reader.finish()


class _Reader:
    """Follows the blocks of the file. Several statements may share a line."""

    def __init__(self, file: str) -> None:
        self._file = file
        self._found: dict[str, Subsystem] = {}
        self._faults: list[Fault] = []
        self._subsystem: Subsystem | None = None
        self._join: Selection | None = None
        self._inner_block = ""
        """The keyword of an open block inside the subsystem, other than JOIN."""

    def read(self, statement: Statement) -> None:
        words = Words(statement)
        while words:
            if words.take("END"):
                self._close_block()
            elif self._subsystem is None:
                if not self._open_subsystem(words, statement):
                    return
            elif not self._read_inside(self._subsystem, words, statement):
                return

    def finish(self) -> dict[str, Subsystem]:
        if self._subsystem:
            advice = "Check that it is whole, and that each JOIN and the subsystem have an END."
            self._refuse(self._subsystem.line, "the file ends within this subsystem", advice)
        if self._faults:
            raise InputError(*self._faults[:MAX_FAULTS])
        return self._found

    def _close_block(self) -> None:
        if self._inner_block:
            self._inner_block = ""
        elif self._join:
            self._join = None
        else:
            self._subsystem = None

    def _open_subsystem(self, words: Words, statement: Statement) -> bool:
        """Read a statement outside any subsystem, and tell whether it opens one."""
        if not words.take("SUBSYSTEM", "SYSTEM"):
            if words.take("JOIN", "SKIP") or words.take_selector():
                advice = "Put it between SUBSYSTEM name and END."
                self._refuse(statement.line, f"'{statement.text}' is in no subsystem", advice)
            return False
        self._subsystem = Subsystem(words.take_name(), statement.line)
        first = self._found.setdefault(self._subsystem.name.upper(), self._subsystem)
        if first.name and first is not self._subsystem:
            cause = f"the subsystem {first.name} is defined twice, first on line {first.line}"
            self._refuse(statement.line, cause, "Keep one, or rename one.")
        return True

    def _read_inside(self, subsystem: Subsystem, words: Words, statement: Statement) -> bool:
        """Read the next part of a subsystem, and tell whether the rest of the line is still to be read."""
        selection = self._join or subsystem.own
        if self._inner_block:
            return self._read_in_inner_block(subsystem, words, statement)
        if words.take("SCALE"):
            # It says how a transfer of power is shared out, and selects no bus.
            self._inner_block = "SCALE" if "EXCEPT" in words else ""
            return False
        if keyword := words.take("PARTICIPATE", "SEQUENTIAL"):
            self._inner_block = keyword
            return False
        if self._join is None and words.take("JOIN"):
            self._open_join(subsystem, words)
            return True

        is_skipped = bool(words.take("SKIP"))
        if is_skipped and not words:
            self._inner_block = "SKIP"
            return False
        selector = words.take_selector()
        if selector is None:
            subsystem.unread = subsystem.unread or statement
            self._inner_block = "EXCEPT" if "EXCEPT" in words else ""
            return False
        if selector.attribute == "subsystem" and not self._is_defined(selector.value, before=subsystem):
            self._refuse(subsystem.line, "this subsystem has no END", f"Put one above line {statement.line}.")
            self._subsystem = Subsystem(selector.value, statement.line)
            self._join = None
        elif is_skipped:
            selection.skipped.append(selector)
        else:
            selection.selectors.append(selector)
        return True

    def _open_join(self, subsystem: Subsystem, words: Words) -> None:
        self._join = Selection()
        subsystem.joins.append(self._join)
        if selector := words.take_selector():
            self._join.selectors.append(selector)
        else:
            words.take_name()

    def _read_in_inner_block(self, subsystem: Subsystem, words: Words, statement: Statement) -> bool:
        if self._inner_block in ("SCALE", "EXCEPT"):
            return False
        selector = words.take_selector()
        if selector is None:
            subsystem.unread = subsystem.unread or statement
            return False
        if self._inner_block == "SKIP":
            (self._join or subsystem.own).skipped.append(selector)
            return True
        # What takes part in a transfer belongs to the subsystem. Its share follows, and is not needed.
        subsystem.joins.append(Selection([selector]))
        return False

    def _is_defined(self, name: str, before: Subsystem) -> bool:
        return self._found.get(name.upper(), before) is not before

    def _refuse(self, line: int, cause: str, suggestion: str) -> None:
        self._faults.append(Fault(cause, self._file, line, suggestion))
