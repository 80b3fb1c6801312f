"""A PSS/E contingency description file: named blocks of outages, and rules that make more."""

from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

from nkstudy.errors import MAX_FAULTS, Fault, InputError
from nkstudy.study.contingency_statements import RULE_ORDERS, Reference, Rule, read_outage, read_rule
from nkstudy.study.statements import NAMING_MODES, Statement, read_statements, unquoted

_SHARES_OF_DISPATCH = ("BUS", "SUBSYSTEM", "SYSTEM", "AREA", "ZONE", "OWNER", "PARTICIPATING")
"""How the lines of a DISPATCH block start."""


@dataclass(slots=True)
class Contingency:
    """One block from CONTINGENCY to END."""

    name: str
    line: int
    outages: list[tuple[Reference, int]] = field(default_factory=list)
    """Each with its line."""
    unread: Statement | None = None
    """The first statement that is not an outage."""


@dataclass
class ContingencyList:
    """All that a file asks for."""

    contingencies: list[Contingency] = field(default_factory=list)
    rules: list[Rule] = field(default_factory=list)
    skips: list[Statement] = field(default_factory=list)
    """The entries of its SKIP blocks."""
    unread: list[Statement] = field(default_factory=list)
    """Other statements outside the contingencies. Any of them may have been meant to make some."""
    has_dispatch: bool = False
    """Whether it says which units make up for a loss."""


def read_contingency_list(path: Path) -> ContingencyList:
    """The content of a file. It is refused only if its blocks are broken, or if it has none."""
    reader = _Reader(str(path))
    for statement in read_statements(path):
        reader.read(statement)
    return reader.finish()


@lru_cache(maxsize=100_000)
def _has_dispatch(words: tuple[str, ...]) -> bool:
    return any(word.upper().partition("/")[0] == "DISPATCH" for word in words)


class _Reader:
    """Follows the blocks of the file."""

    def __init__(self, file: str) -> None:
        self._file = file
        self._list = ContingencyList()
        self._faults: list[Fault] = []
        self._contingency: Contingency | None = None
        self._skip_line: int | None = None
        self._dispatch_lines: int | None = None
        """How many lines of a DISPATCH block have been read, or None outside one."""

    def read(self, statement: Statement) -> None:
        keyword = statement.keyword
        is_end = keyword == "END" and statement.is_one_word
        if self._dispatch_lines is not None and self._continues_dispatch(keyword, is_end):
            return
        if is_end:
            # Lists are often joined end to end, so the file's own END stops nothing.
            self._contingency = None
            self._skip_line = None
        elif keyword == "CONTINGENCY":
            self._check_blocks_closed(statement)
            self._open_contingency(statement)
        elif keyword in RULE_ORDERS:
            self._check_blocks_closed(statement)
            self._add_rule(statement)
        elif keyword == "SKIP" and statement.is_one_word:
            self._check_blocks_closed(statement)
            self._skip_line = statement.line
        elif keyword in NAMING_MODES and statement.is_one_word:
            return
        elif self._skip_line is not None:
            self._list.skips.append(statement)
        elif self._contingency:
            self._add_outage(self._contingency, statement)
        else:
            self._add_other(statement)

    def finish(self) -> ContingencyList:
        advice = "Check that it is whole, and add END."
        if self._contingency:
            self._refuse(self._contingency.line, "the file ends within this contingency", advice)
        if self._skip_line is not None:
            self._refuse(self._skip_line, "the file ends within this SKIP block", advice)
        has_rule = self._list.rules or any(each.keyword in RULE_ORDERS for each in self._list.unread)
        if not (self._list.contingencies or has_rule or self._faults):
            advice = (
                "Each begins with CONTINGENCY and its name, and ends with END. A rule begins with SINGLE."
            )
            self._refuse(1, "the file holds no contingency", advice)
        if self._faults:
            raise InputError(*self._faults[:MAX_FAULTS])
        return self._list

    def _continues_dispatch(self, keyword: str, is_end: bool) -> bool:
        """Whether a statement belongs to the DISPATCH above it, which need not have a block."""
        lines_read = self._dispatch_lines or 0
        if keyword in _SHARES_OF_DISPATCH:
            self._dispatch_lines = lines_read + 1
            return True
        self._dispatch_lines = None
        return is_end and lines_read > 0

    def _opens_dispatch(self, statement: Statement) -> bool:
        """Note whether the lines of a DISPATCH block may follow this statement."""
        if not _has_dispatch(statement.words):
            return False
        self._dispatch_lines = 0
        self._list.has_dispatch = True
        return True

    def _check_blocks_closed(self, statement: Statement) -> None:
        advice = f"Put one above line {statement.line}."
        if self._contingency:
            self._refuse(self._contingency.line, "this contingency has no END", advice)
        if self._skip_line is not None:
            self._refuse(self._skip_line, "this SKIP block has no END", advice)
        self._contingency = None
        self._skip_line = None

    def _open_contingency(self, statement: Statement) -> None:
        name = " ".join(map(unquoted, statement.words[1:]))
        if not name:
            self._refuse(statement.line, "this contingency has no name", "Write it after CONTINGENCY.")
        self._contingency = Contingency(name, statement.line)
        self._list.contingencies.append(self._contingency)

    def _add_rule(self, statement: Statement) -> None:
        self._opens_dispatch(statement)
        if rule := read_rule(statement):
            self._list.rules.append(rule)
        else:
            self._list.unread.append(statement)

    def _add_outage(self, contingency: Contingency, statement: Statement) -> None:
        self._opens_dispatch(statement)
        if reference := read_outage(statement.words):
            contingency.outages.append((reference, statement.line))
        elif contingency.unread is None:
            contingency.unread = statement

    def _add_other(self, statement: Statement) -> None:
        if read_outage(statement.words):
            advice = "Put it between CONTINGENCY name and END."
            self._refuse(statement.line, "this outage is in no contingency", advice)
        elif statement.keyword not in ("DEFAULT", "DISPATCH") or not self._opens_dispatch(statement):
            self._list.unread.append(statement)

    def _refuse(self, line: int, cause: str, suggestion: str) -> None:
        self._faults.append(Fault(cause, self._file, line, suggestion))
