"""The contingencies of a list, as events of one network."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from nkstudy.errors import MAX_FAULTS, Fault, InputError
from nkstudy.network.edits import Editor
from nkstudy.network.faults import FaultLog
from nkstudy.network.lookup import listed
from nkstudy.network.naming import distinct
from nkstudy.network.problem import Event, group_of
from nkstudy.network.references import References
from nkstudy.network.rules import Rules
from nkstudy.network.sites import Sites
from nkstudy.network.subsystems import Subsystems, UnreadSubsystem
from nkstudy.study.contingency_list import Contingency, ContingencyList, read_contingency_list
from nkstudy.study.contingency_statements import read_skip
from nkstudy.study.garbage import without_collection
from nkstudy.study.paths import locate
from nkstudy.study.schema import Study
from nkstudy.study.subsystem_file import subsystem_file_beside

_MODELLED = (
    "A contingency can hold OPEN BRANCH FROM BUS i TO BUS j CKT c, REMOVE UNIT u FROM BUS i and "
    "DISCONNECT BUS i. A rule is like SINGLE BRANCH IN SUBSYSTEM name."
)


class _LeftOut(NamedTuple):
    """A contingency that cannot be modelled. A rule goes by its own text."""

    name: str
    line: int
    cause: str


@without_collection()
def listed_events(
    study: Study, editor: Editor, sites: Sites, others: Sequence[Event], log: FaultLog
) -> list[Event]:
    """The events of the study's list that are not among the `others`.

    What cannot be modelled is left out, and is named in the editor's `left_out` and warnings.
    """
    assert study.contingencies.list
    path = locate(study, ("contingencies", "list"), study.contingencies.list)
    subsystem_path = subsystem_file_beside(path)
    if study.contingencies.subsystems:
        subsystem_path = locate(study, ("contingencies", "subsystems"), study.contingencies.subsystems)
    content = read_contingency_list(path)

    builder = _Builder(path, editor, References(editor, sites), others, log)
    builder.add_contingencies(content.contingencies)
    builder.add_rules(content, subsystem_path)
    builder.report_left_out()
    if content.has_dispatch:
        editor.notes.append(f"DISPATCH in {path.name} is passed over: every unit is redispatched freely.")
    return builder.events


class _Builder:
    """Gathers the events of one list."""

    def __init__(
        self, path: Path, editor: Editor, references: References, others: Sequence[Event], log: FaultLog
    ) -> None:
        self.events: list[Event] = []
        self._path = path
        self._editor = editor
        self._references = references
        self._log = log
        self._taken = {event.name: event for event in others}
        self._left_out: list[_LeftOut] = []

    def add_contingencies(self, contingencies: list[Contingency]) -> None:
        """Add an event for each. What is out of service already changes nothing, and gives a warning."""
        renamed = []
        incomplete = []
        names = distinct(contingency.name for contingency in contingencies)
        for name, contingency in zip(names, contingencies, strict=True):
            if name != contingency.name:
                renamed.append(name)
            if contingency.unread:
                cause = f"'{contingency.unread.text}' is not an outage that can be modelled"
                self._left_out.append(_LeftOut(name, contingency.unread.line, cause))
                continue
            parts = self._parts_in_service(contingency)
            if len(self._log.faults) >= MAX_FAULTS:
                return
            if not parts or len(parts) < len(contingency.outages):
                incomplete.append(f"{name} (line {contingency.line})")
            if parts:
                self._add(group_of(name, parts))

        if renamed:
            self._warn(f"{self._path.name} repeats names, so these are numbered: {listed(renamed)}.")
        if incomplete:
            self._warn(
                f"In {self._path.name}, these contingencies are empty or name what is out of service "
                f"already, or has no capacity. The rest of each is kept: {listed(incomplete)}."
            )

    def add_rules(self, content: ContingencyList, subsystem_path: Path) -> None:
        for statement in content.unread:
            self._left_out.append(_LeftOut(statement.text, statement.line, "it is not a rule that is read"))
        if not content.rules:
            return
        subsystems = Subsystems(subsystem_path, self._references, self._editor.warnings)
        skipped = self._skipped(content)
        rules = Rules(self._editor.lookup, self._references.sites, subsystems, skipped, self._editor.notes)
        for rule in content.rules:
            statement = rule.statement
            with self._log.in_file(self._path, statement.line):
                try:
                    events = rules.events(rule)
                except UnreadSubsystem as reason:
                    self._left_out.append(_LeftOut(statement.text, statement.line, str(reason)))
                    continue
                for event in events:
                    self._add(event)
                if not events:
                    self._warn(
                        f"{self._path.name}:{statement.line}: '{statement.text}' makes no contingency."
                    )

    def report_left_out(self) -> None:
        """Warn of each contingency that is left out, or refuse them if nothing else can fail."""
        left_out = sorted(self._left_out, key=lambda each: each.line)
        shown = left_out[:MAX_FAULTS]
        if shown and not self._taken and not self._log.faults:
            faults = [Fault(_sentence(each), str(self._path), each.line) for each in shown]
            raise InputError(
                *faults, Fault("nothing is left that can fail", str(self._path), None, _MODELLED)
            )
        self._editor.left_out += [each.name for each in left_out]
        for each in shown:
            self._warn(f"{self._path.name}:{each.line}: {_sentence(each)}.")
        if rest := [f"{each.name} (line {each.line})" for each in left_out[MAX_FAULTS:]]:
            self._warn(f"More of {self._path.name} cannot be modelled, and is left out: {listed(rest)}.")

    def _parts_in_service(self, contingency: Contingency) -> list[Event]:
        parts = []
        for reference, line in contingency.outages:
            try:
                part = self._references.find(reference)
            except InputError as error:
                self._log.add_in_file(error, self._path, line)
                continue
            if part:
                parts.append(part)
        return parts

    def _add(self, event: Event) -> None:
        """Add an event unless it is there. If its name means something else, it gets a longer one."""
        while True:
            namesake = self._taken.get(event.name) or self._references.element_named(event.name) or event
            if (namesake.lines, namesake.units) == (event.lines, event.units):
                break
            event = replace(event, name=f"{event.name} (list)")
        if event.name not in self._taken:
            self._taken[event.name] = event
            self.events.append(event)

    def _skipped(self, content: ContingencyList) -> list[Event]:
        """What the SKIP blocks name. A wrong entry hides no contingency, so it only gives a warning."""
        skipped = []
        unknown = []
        for statement in content.skips:
            reference = read_skip(statement.words)
            try:
                event = self._references.find(reference) if reference else None
            except InputError:
                event = None
            if event:
                skipped.append(event)
            else:
                unknown.append(f"{statement.text} (line {statement.line})")
        if skipped:
            names = listed(event.name for event in skipped)
            self._editor.notes.append(f"SKIP in {self._path.name} keeps these out of its rules: {names}.")
        if unknown:
            self._warn(
                f"In {self._path.name}, these entries of SKIP name nothing in service: {listed(unknown)}."
            )
        return skipped

    def _warn(self, warning: str) -> None:
        self._editor.warnings.append(warning)


def _sentence(left_out: _LeftOut) -> str:
    return f"{left_out.name} is left out, because {left_out.cause}"
