"""The chance that each event is out."""

import numpy as np

from nkstudy.network.edits import Editor
from nkstudy.network.events import EventNames, class_of
from nkstudy.network.faults import FaultLog, refuse
from nkstudy.network.lookup import folded, listed
from nkstudy.network.network import Floats
from nkstudy.network.problem import Event, Problem
from nkstudy.study.chances import Unavailability
from nkstudy.study.paths import locate
from nkstudy.study.schema import Study
from nkstudy.study.unavailability_table import read_unavailability_table

_KEY = "unavailability"
_EVENTS_KEY = (_KEY, "events")


def unavailabilities(study: Study, editor: Editor, problem: Problem, log: FaultLog) -> Floats:
    """For each event: its own value, or else the default of its class. One with neither is a fault."""
    section = study.unavailability
    assert section
    values = _Values(problem, editor)
    if isinstance(section.events, str):
        with log.at(*_EVENTS_KEY):
            path = locate(study, _EVENTS_KEY, section.events)
            rows, warnings = read_unavailability_table(path, values.knows)
            editor.warnings += warnings
            for row in rows:
                with log.in_file(path, row.line):
                    values.give(row.event, row.unavailability)
    elif section.events:
        for name, value in section.events.items():
            with log.at(*_EVENTS_KEY, name):
                values.give(name, value)
    log.raise_any()

    found = [values.given.get(event.name, _default(event, section)) for event in problem.events]
    if missing := [event for event, value in zip(problem.events, found, strict=True) if value is None]:
        with log.at(_KEY):
            raise refuse(
                f"there is no value for {listed(event.name for event in missing)}", _advice(missing[0])
            )
    log.raise_any()
    return np.array(found, float)


class _Values:
    """The values that a study gives by name."""

    def __init__(self, problem: Problem, editor: Editor) -> None:
        self._names = EventNames(problem)
        self._editor = editor
        self._left_out = set(map(folded, problem.network.left_out))
        self.given: dict[str, float] = {}

    def knows(self, name: str) -> bool:
        return self._names.has(name)

    def give(self, name: str, value: float) -> None:
        """Take a value. It may be for something that cannot fail in this study."""
        if not self.knows(name) and (self._editor.was_removed(name) or folded(name) in self._left_out):
            return
        event = self._names.find(name)
        if event.name in self.given:
            raise refuse(f"{event.name} is given an unavailability twice", "Keep one of the two.")
        self.given[event.name] = value


def _has_class(event: Event) -> bool:
    """A group or a listed contingency has none."""
    return bool(event.buses) or not event.is_group


def _default(event: Event, section: Unavailability) -> float | None:
    return getattr(section, class_of(event)) if _has_class(event) else None


def _advice(event: Event) -> str:
    if _has_class(event):
        return f"Set unavailability.{class_of(event)}, or name each in unavailability.events."
    return "Name each group and listed contingency in unavailability.events."
