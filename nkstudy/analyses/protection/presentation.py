"""The protection as people read it."""

from collections.abc import Mapping, Sequence
from itertools import takewhile
from math import isfinite
from typing import ClassVar

import numpy as np

from nkstudy.analyses.protection.storage import StoredProtection, protected_in, stored_protections
from nkstudy.display.caveats import caveat
from nkstudy.display.columns import (
    BOUND,
    OFF_PEAK,
    SHED,
    STATUS,
    Column,
    Columns,
    Record,
    Sheet,
    by_k,
    off_peak,
    place,
    state_columns,
)
from nkstudy.display.parts import Mark, Remarks, Remedy, StateNotes
from nkstudy.display.presentation import Placement, Presentation
from nkstudy.display.scenario_rows import ScenarioRows
from nkstudy.display.sentences import against_criterion, ks_by_verdict, loose_ends, verdicts_in_brief
from nkstudy.results.plain_values import Answer, Result
from nkstudy.wording.phrases import as_items, fixed, k_values, series

PROTECTED = Column("Protected", "list")
_UNPROVEN = "a worse outage may remain under this choice, or another choice may protect better."
_UNFINISHED = "work stopped before the whole budget was placed."


class ProtectionPresentation(Presentation):
    tables: ClassVar[Mapping[str, str]] = {"protection": "protect.budget"}

    def sheets(self, result: Result, placement: Placement) -> list[Sheet]:
        return [_sheet(result)] if placement == "details" else []

    def cells(self, sheet: str, answer: Answer, position: int) -> Record:
        return {PROTECTED: as_items(protected_in(answer))} if sheet == "summary" else {}

    def columns(self, table: str, answer: Answer, columns: Columns) -> Columns:
        if table == "summary":
            before = {name: columns[name] for name in takewhile(lambda name: name != "outage", columns)}
            return before | {"protected": [protected_in(answer)]} | columns
        if table != "protection":
            return columns
        protections = stored_protections(answer)
        return {
            "budget": [protection.budget for protection in protections],
            "protected": [protection.elements for protection in protections],
            "proven": [protection.proven for protection in protections],
            "bound": [protection.bound for protection in protections],
            **state_columns([protection.worst for protection in protections]),
        }

    def remedy(self, answers: Sequence[Answer]) -> Remedy | None:
        if not any(map(protected_in, answers)):
            return None
        assessments = [answer.assessment for answer in answers]
        verdicts = series(
            f"{verdict} at {k_values(ks)}" for verdict, ks in ks_by_verdict(assessments).items()
        )
        return Remedy(
            label="with protection",
            heading="with its protection",
            sentences=[f"With the chosen protection, {verdicts}."],
            clause=f"with protection {verdicts_in_brief(assessments)}",
            details=against_criterion(assessments, "with the chosen protection, "),
        )

    def remarks(self, scenarios: Sequence[ScenarioRows]) -> Remarks:
        return Remarks(loose_ends=loose_ends("The protection is not proven", scenarios, _is_unproven))

    def state_notes(self, answer: Answer) -> StateNotes:
        protected = protected_in(answer)
        lines = np.isin(answer["line_element"], protected) & answer["line_present"]
        units = np.isin(answer["unit"], protected) & answer["unit_present"]
        buses = {
            bus: ""
            for bus, substation in zip(answer["bus"].tolist(), answer["bus_substation"].tolist(), strict=True)
            if f"bus {bus}" in protected or f"substation {substation}" in protected
        }
        return StateNotes(marks=[Mark("protected", "#1f5fa8", "D", "◆", lines, units, buses)])


def _is_unproven(answer: Answer) -> bool:
    return not all(protection.proven for protection in stored_protections(answer))


def _is_unfinished(answer: Answer) -> bool:
    return not answer.finished and len(stored_protections(answer)) < answer.result.dataset.sizes["budget"]


def _sheet(result: Result) -> Sheet:
    rows = [
        place(answer) | _record(protection)
        for answer in by_k(result)
        for protection in stored_protections(answer)
    ]
    notes = caveat("unproven", _UNPROVEN, filter(_is_unproven, result.answers))
    notes += caveat("unfinished", _UNFINISHED, filter(_is_unfinished, result.answers))
    return Sheet("Protection for each budget", rows, notes)


def _record(protection: StoredProtection) -> Record:
    is_open = isfinite(protection.bound) and not protection.proven
    return {
        Column("Budget", "number"): str(protection.budget),
        SHED: fixed(protection.worst.shed),
        BOUND: fixed(protection.bound) if is_open else "",
        STATUS: "proven" if protection.proven else "unproven",
        PROTECTED: as_items(protection.elements),
        Column("Worst outage left", "list"): as_items(protection.worst.outage),
        OFF_PEAK: off_peak(dict(protection.worst.off_peak)),
    }
