"""From the candidates of `expand` to the items that a plan can hold."""

import json
from collections import defaultdict
from collections.abc import Iterator
from contextlib import AbstractContextManager
from copy import copy
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from nkstudy.network.edits import Editor
from nkstudy.network.expansion import Expansion, Item, with_rows
from nkstudy.network.faults import FaultLog
from nkstudy.network.lookup import listed
from nkstudy.network.naming import distinct
from nkstudy.network.network import Lines, Units
from nkstudy.network.problem import Problem
from nkstudy.study.candidate_table import read_candidate_table
from nkstudy.study.expansion import AnyCandidate, NewLine, NewUnit, Uprating
from nkstudy.study.paths import locate
from nkstudy.study.schema import Study

_KEY = ("expand", "candidates")


@dataclass
class _Pending:
    name: str
    cost: float
    edit: dict[str, Any]
    is_unit: bool
    rows: list[int]
    """In the editor's network: the new row, or those that are changed."""
    versions: Lines | Units | None = None
    is_copy: bool = False


@dataclass
class Candidates:
    """New lines and units join the editor's network, so that they become events as an edit's do."""

    editor: Editor
    _pending: list[_Pending] = field(default_factory=list)

    def add_all(self, study: Study, log: FaultLog) -> None:
        today, notes = copy(self.editor), list(self.editor.notes)
        for candidate, place in self._listed(study, log):
            with place:
                if isinstance(candidate, Uprating):
                    self._uprate(candidate, today)
                else:
                    self._add(candidate)
        self.editor.notes = notes

    def _listed(
        self, study: Study, log: FaultLog
    ) -> Iterator[tuple[AnyCandidate, AbstractContextManager[None]]]:
        assert study.expand
        if not isinstance(written := study.expand.candidates, str):
            yield from ((candidate, log.at(*_KEY, place)) for place, candidate in enumerate(written))
            return
        with log.at(*_KEY):
            path = locate(study, _KEY, written)
            candidates, warnings = read_candidate_table(path, self.editor.lookup.knows)
            self.editor.warnings += warnings
            yield from ((candidate, log.in_file(path, line)) for candidate, line in candidates)

    def _add(self, candidate: NewLine | NewUnit) -> None:
        is_unit = isinstance(candidate, NewUnit)
        for number in range(1, candidate.count + 1):
            name = f"{candidate.name}#{number}" if candidate.name and number > 1 else candidate.name
            self.editor.apply(candidate.model_copy(update={"name": name}))
            network = self.editor.lookup.network
            table, buses = network.units if is_unit else network.lines, network.buses.name
            place = (
                {"add_unit": str(buses[network.units.bus[-1]])}
                if is_unit
                else {"add_line": buses[[network.lines.from_bus[-1], network.lines.to_bus[-1]]].tolist()}
            )
            edit = _edit(candidate) | place | {"name": str(table.name[-1])}
            self._pending.append(
                _Pending(edit["name"], candidate.cost, edit, is_unit, [len(table) - 1], is_copy=number > 1)
            )

    def _uprate(self, candidate: Uprating, today: Editor) -> None:
        names = tuple(name for name in candidate.change if not today.was_removed(name))
        if not names or not candidate.count:
            return
        editor, is_unit = copy(today), candidate.capacity is not None
        editor.apply(candidate.model_copy(update={"change": names}))
        old, new = (
            each.lookup.network.units if is_unit else each.lookup.network.lines for each in (today, editor)
        )
        columns = zip(old.columns().values(), new.columns().values(), strict=True)
        rows = np.flatnonzero(np.any([one != other for one, other in columns], axis=0))
        if not len(rows):
            editor.warnings.append(
                f"The candidate that changes {listed(names)} gives the values that it has."
            )
            return
        edit = _edit(candidate) | {"change": new.name[rows].tolist()}
        power = candidate.capacity or candidate.rating
        values = [f"{power:g} MW" if power else "no limit"] * (power is not None)
        values += [f"{candidate.reactance:g} p.u."] if candidate.reactance is not None else []
        name = f"{' and '.join(edit['change'])} to {' and '.join(values)}"
        self._pending.append(_Pending(name, candidate.cost, edit, is_unit, rows.tolist(), new.take(rows)))

    def expansion(self, problem: Problem) -> Expansion:
        """`problem` is that of the editor's network."""
        tables: list[Any] = [problem.network.lines, problem.network.units]
        lines = len(tables[0]) + sum(
            len(each.rows) for each in self._pending if each.versions and not each.is_unit
        )
        versions: list[dict[int, list[int]]] = [defaultdict(list), defaultdict(list)]
        items: list[Item] = []
        for each, name in zip(self._pending, distinct(each.name for each in self._pending), strict=True):
            rows, replaced, table = each.rows, [], tables[each.is_unit]
            if each.versions:
                rows, replaced = list(range(len(table), len(table) + len(rows))), rows
                added = each.versions.columns()
                tables[each.is_unit] = replace(
                    table, **{key: np.append(column, added[key]) for key, column in table.columns().items()}
                )
                for old, new in zip(replaced, rows, strict=True):
                    versions[each.is_unit][old].append(new)
            own, theirs = (tuple(row + lines * each.is_unit for row in part) for part in (rows, replaced))
            after = len(items) - 1 if each.is_copy else None
            items.append(Item(name, each.cost, json.dumps(each.edit), own, theirs, after))
        events = with_rows(
            problem.events,
            lambda row: [row, *versions[0].get(row, ())],
            lambda row: [row, *versions[1].get(row, ())],
        )
        warnings = (*problem.network.warnings, *self._warnings(problem))
        network = replace(
            problem.network, lines=tables[0], units=tables[1], warnings=tuple(dict.fromkeys(warnings))
        )
        return Expansion(replace(problem, network=network, events=events), tuple(items))

    def _warnings(self, problem: Problem) -> Iterator[str]:
        can_fail = problem.event_lines.sum(axis=0) > 0, problem.event_units.sum(axis=0) > 0
        new = [each for each in self._pending if not each.versions and can_fail[each.is_unit].any()]
        if safe := [each.name for each in new if not can_fail[each.is_unit][each.rows[0]]]:
            yield f"As contingencies is written, these candidates never fail: {listed(safe)}."


def _edit(candidate: AnyCandidate) -> dict[str, Any]:
    return candidate.model_dump(mode="json", exclude={"cost", "count"}, exclude_none=True)
