"""Overloads as people read them."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from nkstudy.analyses.overloads.findings import OverloadFindings
from nkstudy.analyses.overloads.sentences import MEANING, conclusion_remarks, coverage, percent, row_sentences
from nkstudy.analyses.overloads.storage import (
    StoredLoading,
    greatest_loading,
    is_complete,
    limit_of,
    overload_verdict,
    overloaded_lines,
)
from nkstudy.display.caveats import rows_named
from nkstudy.display.columns import OUTAGE, STATUS, Column, Columns, Record, Sheet, by_k, one_record, place
from nkstudy.display.parts import LineColour, Mark, OtherState, Remark, Remarks, StateNotes
from nkstudy.display.presentation import Placement, Presentation
from nkstudy.display.scenario_rows import ScenarioRows
from nkstudy.network.problem import Problem
from nkstudy.operation.row import Row
from nkstudy.results.plain_values import Answer, Result
from nkstudy.wording.lists import NOTHING_OUT
from nkstudy.wording.phrases import as_items, continuing, fixed

_LINES_LISTED = 40
"""Of one row. The exports have them all."""
_BANDS = ((0.5, "#9aa5b1"), (0.8, "#2f9e6e"), (1.0, "#e0a010"))
"""Up to a share of the limit, the colour of a line."""
_ABOVE = "#b0106a"


class OverloadPresentation(Presentation):
    tables: ClassVar[Mapping[str, str]] = {"overloads": "overloads"}

    def news(self, row: Row, problem: Problem) -> str:
        findings = row.get(OverloadFindings)
        if not (findings and findings.lines) or findings.is_running:
            return ""
        return f"before anybody acts, a loading of {percent(100 * findings.lines[0].loading)}"

    def sheets(self, result: Result, placement: Placement) -> list[Sheet]:
        if placement != "before":
            return []
        lines = _lines_sheet(result, by_k(result))
        return [_greatest_sheet(result), lines] if lines.rows else [_greatest_sheet(result)]

    def columns(self, table: str, answer: Answer, columns: Columns) -> Columns:
        if table == "summary":
            return columns | one_record(_summary_record(answer))
        if table != "overloads":
            return columns
        lines = overloaded_lines(answer)
        rating = answer.by_name("line_rating", answer["line_present"])
        return {
            "line": [each.line for each in lines],
            "rating": [rating[each.line] for each in lines],
            "loading": [each.loading for each in lines],
            "outage": [each.outage for each in lines],
            "loading_intact": [each.intact for each in lines],
            "complete": [is_complete(answer)] * len(lines),
        }

    def remarks(self, scenarios: Sequence[ScenarioRows]) -> Remarks:
        return conclusion_remarks(scenarios)

    def state_notes(self, answer: Answer) -> StateNotes:
        worst = greatest_loading(answer)
        if worst is None:
            return StateNotes()
        verdict = overload_verdict(answer)
        remark = Remark(row_sentences(answer), "" if verdict == "secure" else verdict)
        state = _worst_state(answer, worst, remark)
        if answer.result.is_evaluation:
            sheet = _lines_sheet(answer.result, [answer])
            return StateNotes([remark], [sheet] if sheet.rows else [], other_states=[state])
        return StateNotes(other_states=[state])


def _summary_record(answer: Answer) -> dict[str, Any]:
    worst = greatest_loading(answer)
    record = {
        "overload": answer["overload"].item(),
        "overload_line": answer["overload_line"].item(),
        "overload_outage": worst.outage if worst else [],
        "overload_covered": answer["overload_covered"].item() if is_complete(answer) else _floored(answer),
    }
    if verdict := overload_verdict(answer):
        record["overload_verdict"] = verdict
    return record


def _floored(answer: Answer) -> float:
    """The share that is covered, such that rounding for export cannot make it 1."""
    return min(float(answer["overload_covered"]), 0.999999)


def _loading_cells(each: StoredLoading) -> Record:
    return {
        Column("Line", always=True): each.line,
        Column("Loading %", "number", always=True): f"{each.loading:.2f}",
        Column("Nothing out %", "number"): f"{each.intact:.2f}",
    }


def _greatest_sheet(result: Result) -> Sheet:
    rows: list[Record] = []
    notes = []
    for answer in by_k(result):
        worst = greatest_loading(answer)
        record = place(answer)
        if worst:
            record |= _loading_cells(worst)
            record[Column(f"Lines above {percent(limit_of(result))}", "number")] = str(
                len(overloaded_lines(answer))
            )
        record[STATUS] = "complete" if is_complete(answer) else "incomplete"
        record[Column("Verdict", "status")] = overload_verdict(answer)
        if worst:
            record[OUTAGE] = as_items(worst.outage) or [NOTHING_OUT]
        rows.append(record)
        if covered := coverage(answer):
            notes.append(f"incomplete ({rows_named([answer])}): {continuing(covered)}")
    return Sheet("Greatest loading before anybody acts", rows, [*notes, MEANING])


def _lines_sheet(result: Result, answers: Sequence[Answer]) -> Sheet:
    rows: list[Record] = []
    notes = []
    for answer in answers:
        lines = overloaded_lines(answer)
        rating = answer.by_name("line_rating", answer["line_present"])
        rows += [
            {
                **place(answer),
                **_loading_cells(each),
                Column("Rating MW", "number"): fixed(rating[each.line]),
                OUTAGE: as_items(each.outage) or [NOTHING_OUT],
            }
            for each in lines[:_LINES_LISTED]
        ]
        if len(lines) > _LINES_LISTED:
            notes.append(
                f"{rows_named([answer])}: the worst {_LINES_LISTED} of {len(lines):,}. "
                "`nkstudy show --format csv --table overloads` gives them all."
            )
    return Sheet(f"Lines above {percent(limit_of(result))}", rows, notes)


def _worst_state(answer: Answer, worst: StoredLoading, remark: Remark) -> OtherState:
    """The state of the greatest loading, with each line in the colour of its own."""
    flow = np.nan_to_num(answer["overload_flow"])
    rating = np.where(answer["line_kind"] == "link", np.inf, answer["line_rating"])
    loading = 100 * np.divide(np.abs(flow), rating, out=np.zeros(len(flow)), where=rating > 0)
    limit = limit_of(answer.result)
    is_listed = ~np.isnan(answer["line_loading"])
    is_above = is_listed & (loading > limit)
    is_shown = is_above | (answer["line"] == worst.line)

    colours = []
    is_left = ~is_above
    for place_of_band, (share, colour) in enumerate(_BANDS, start=1):
        in_band = is_left & ((loading <= share * limit) | (place_of_band == len(_BANDS)))
        colours.append(LineColour(f"up to {percent(share * limit)}", colour, in_band, in_band & is_shown))
        is_left = is_left & ~in_band
    colours.append(LineColour(f"above {percent(limit)}", _ABOVE, is_above, is_above))

    no_units = np.zeros(len(answer["unit"]), bool)
    elsewhere = Mark("above the limit in another state", _ABOVE, "D", "◆", is_listed & ~is_above, no_units)
    where = "" if answer.result.is_evaluation else f" at k = {answer.k}"
    return OtherState(
        title=f"The greatest loading{where}, before anybody acts",
        remark=remark,
        answer=answer.after(worst.outage, np.zeros(len(answer["bus"])), flow),
        marks=[elsewhere],
        line_colours=colours,
    )
