"""From the candidates of `expand` to the items that a plan can hold."""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from nkstudy.analyses.expansion.expansion import Expansion, Item, with_rows
from nkstudy.network.edits import Editor
from nkstudy.network.faults import FaultLog
from nkstudy.network.lookup import listed
from nkstudy.network.naming import distinct
from nkstudy.network.network import Bools, Lines, Table, Units
from nkstudy.network.problem import Problem
from nkstudy.study.candidate_table import read_candidate_table
from nkstudy.study.expansion import AnyCandidate, NewLine, NewUnit, Uprating
from nkstudy.study.paths import locate
from nkstudy.study.schema import Study

_KEY = ("expand", "candidates")
_UPRATED_COLUMNS = ("rating", "reverse_rating", "reactance", "capacity")
_Table = TypeVar("_Table", bound=Table)


@dataclass
class _Pending:
    """An item whose rows are not yet placed in the network of everything that could be built."""

    name: str
    cost: float
    edit: dict[str, Any]
    is_unit: bool
    rows: list[int]
    """In the editor's network: the new row, or those that are changed."""
    versions: Lines | Units | None = None
    """For an uprating, its rows with their new values."""
    is_copy: bool = False
    """It is the second or a later one of its candidate."""


@dataclass
class _Versions:
    """The uprated versions of lines, or of units, which follow the table's own rows."""

    first_free_row: int
    tables: list[Table] = field(default_factory=list)
    by_row: dict[int, list[int]] = field(default_factory=lambda: defaultdict(list))

    def add(self, replaced: list[int], versions: Table) -> list[int]:
        """Add a version of each of these rows, and return the versions' rows."""
        rows = list(range(self.first_free_row, self.first_free_row + len(replaced)))
        self.first_free_row += len(rows)
        self.tables.append(versions)
        for old, new in zip(replaced, rows, strict=True):
            self.by_row[old].append(new)
        return rows

    def all_of(self, row: int) -> list[int]:
        """A row and each of its versions."""
        return [row, *self.by_row.get(row, ())]


@dataclass
class Candidates:
    """A study's candidates. New lines and units join the editor's network, so that they become events."""

    editor: Editor
    _pending: list[_Pending] = field(default_factory=list)

    def add_all(self, study: Study, log: FaultLog) -> None:
        # An uprating is of today's network, and cannot name another candidate.
        today = self.editor.as_it_stands()
        notes = list(self.editor.notes)
        for candidate, place in self._listed(study, log):
            with place:
                if isinstance(candidate, Uprating):
                    self._uprate(candidate, today)
                else:
                    self._add(candidate)
        self.editor.notes = notes

    def expansion(self, problem: Problem) -> Expansion:
        """All that could be built. `problem` is that of the editor's network."""
        network = problem.network
        line_versions = _Versions(len(network.lines))
        unit_versions = _Versions(len(network.units))
        own_rows = []
        for pending in self._pending:
            versions = unit_versions if pending.is_unit else line_versions
            own_rows.append(
                versions.add(pending.rows, pending.versions) if pending.versions else pending.rows
            )

        whole = replace(
            network,
            lines=_followed_by(network.lines, line_versions.tables),
            units=_followed_by(network.units, unit_versions.tables),
            warnings=tuple(dict.fromkeys([*network.warnings, *self._warnings(problem)])),
        )
        events = with_rows(problem.events, line_versions.all_of, unit_versions.all_of)
        items = self._items(own_rows, len(whole.lines))
        return Expansion(replace(problem, network=whole, events=events), items)

    def _listed(
        self, study: Study, log: FaultLog
    ) -> Iterator[tuple[AnyCandidate, AbstractContextManager[None]]]:
        """Each candidate, with the context that puts a fault down to where it was written."""
        assert study.expand
        written = study.expand.candidates
        if not isinstance(written, str):
            for position, candidate in enumerate(written):
                yield candidate, log.at(*_KEY, position)
            return
        with log.at(*_KEY):
            path = locate(study, _KEY, written)
            candidates, warnings = read_candidate_table(path, self.editor.lookup.knows)
            self.editor.warnings += warnings
            for candidate, line in candidates:
                yield candidate, log.in_file(path, line)

    def _add(self, candidate: NewLine | NewUnit) -> None:
        for number in range(1, candidate.count + 1):
            is_copy = number > 1
            name = f"{candidate.name}#{number}" if candidate.name and is_copy else candidate.name
            named = candidate.model_copy(update={"name": name})
            edit = _edit(candidate)
            if isinstance(named, NewUnit):
                added = self.editor.add_unit(named)
                edit["add_unit"] = added.buses[0]
            else:
                added = self.editor.add_line(named)
                edit["add_line"] = added.buses
            edit["name"] = added.name
            is_unit = isinstance(candidate, NewUnit)
            self._pending.append(
                _Pending(added.name, candidate.cost, edit, is_unit, [added.row], is_copy=is_copy)
            )

    def _uprate(self, candidate: Uprating, today: Editor) -> None:
        names = tuple(name for name in candidate.change if not today.was_removed(name))
        if not names or not candidate.count:
            return
        named_rows, versions, _ = today.try_change(candidate.model_copy(update={"change": names}))
        is_unit = isinstance(versions, Units)
        network = today.lookup.network
        before = network.units if is_unit else network.lines
        order = np.argsort(named_rows)
        differing = order[_differs(before.take(np.array(named_rows)), versions)[order]]
        if not len(differing):
            self.editor.warnings.append(
                f"The candidate that changes {listed(names)} gives the values that it has."
            )
            return

        rows = [named_rows[place] for place in differing]
        versions = versions.take(differing)
        edit = _edit(candidate) | {"change": versions.name.tolist()}
        name = f"{' and '.join(edit['change'])} to {_new_values(candidate)}"
        self._pending.append(_Pending(name, candidate.cost, edit, is_unit, rows, versions))

    def _items(self, own_rows: list[list[int]], line_count: int) -> tuple[Item, ...]:
        """The items, whose rows count through the lines and then the units."""
        items: list[Item] = []
        names = distinct(pending.name for pending in self._pending)
        for pending, name, rows in zip(self._pending, names, own_rows, strict=True):
            offset = line_count if pending.is_unit else 0
            own = tuple(offset + row for row in rows)
            replaced = tuple(offset + row for row in pending.rows) if pending.versions else ()
            after = len(items) - 1 if pending.is_copy else None
            items.append(Item(name, pending.cost, json.dumps(pending.edit), own, replaced, after))
        return tuple(items)

    def _warnings(self, problem: Problem) -> Iterator[str]:
        """A warning of the new lines and units that cannot fail, although others of their kind can."""
        line_can_fail = problem.event_lines.sum(axis=0) > 0
        unit_can_fail = problem.event_units.sum(axis=0) > 0
        safe = []
        for pending in self._pending:
            can_fail = unit_can_fail if pending.is_unit else line_can_fail
            if not pending.versions and not can_fail[pending.rows[0]] and can_fail.any():
                safe.append(pending.name)
        if safe:
            yield f"As contingencies is written, these candidates never fail: {listed(safe)}."


def _edit(candidate: AnyCandidate) -> dict[str, Any]:
    """The candidate as an entry of `network.edits`."""
    return candidate.model_dump(mode="json", exclude={"cost", "count"}, exclude_none=True)


def _new_values(candidate: Uprating) -> str:
    values = []
    power = candidate.rating if candidate.capacity is None else candidate.capacity
    if power is not None:
        values.append(f"{power:g} MW" if power else "no limit")
    if candidate.reactance is not None:
        values.append(f"{candidate.reactance:g} p.u.")
    return " and ".join(values)


def _differs(before: Table, after: Table) -> Bools:
    """For each row, whether a value that an uprating can set is different."""
    keys = [key for key in _UPRATED_COLUMNS if hasattr(before, key)]
    return np.asarray(np.any([getattr(before, key) != getattr(after, key) for key in keys], axis=0))


def _followed_by(table: _Table, others: Sequence[Table]) -> _Table:
    """The table with the rows of the others after its own."""
    columns = {
        key: np.concatenate([column, *(getattr(other, key) for other in others)])
        for key, column in table.columns().items()
    }
    return replace(table, **columns)
