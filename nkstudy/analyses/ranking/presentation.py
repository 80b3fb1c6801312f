"""The ranking as people read it."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

from nkstudy.analyses.ranking.storage import is_complete
from nkstudy.display.caveats import caveat, rows_named
from nkstudy.display.columns import (
    ISOLATED,
    OFF_PEAK,
    OUTAGE,
    SHED,
    Column,
    Columns,
    Record,
    Sheet,
    by_k,
    off_peak,
    place,
    state_columns,
)
from nkstudy.display.parts import Remarks
from nkstudy.display.presentation import Placement, Presentation
from nkstudy.display.scenario_rows import ScenarioRows
from nkstudy.display.sentences import loose_ends
from nkstudy.display.sheets import cells_of_analyses
from nkstudy.results.plain_values import Answer, BriefState, Result
from nkstudy.wording.phrases import as_items, fixed

_ALL_LISTED = 200
"""Outages of a row that the sheet shows under `rank: all`."""
_INCOMPLETE = (
    "these are the worst outages found. Others that belong in the list, even at its top, may be missing."
)


class RankingPresentation(Presentation):
    tables: ClassVar[Mapping[str, str]] = {"ranking": "rank"}

    def sheets(self, result: Result, placement: Placement) -> list[Sheet]:
        return [_sheet(result)] if placement == "details" else []

    def columns(self, table: str, answer: Answer, columns: Columns) -> Columns:
        if table != "ranking":
            return columns
        states = answer.brief_states("ranking")
        return {
            "complete": [is_complete(answer)] * len(states),
            "rank": list(range(1, len(states) + 1)),
            **state_columns(states),
            "isolated": answer["ranking_isolated"][: len(states)].tolist(),
        }

    def remarks(self, scenarios: Sequence[ScenarioRows]) -> Remarks:
        open_ends = loose_ends("The ranking is incomplete", scenarios, lambda answer: not is_complete(answer))
        return Remarks(loose_ends=open_ends)


def _sheet(result: Result) -> Sheet:
    lists_all = result.study["rank"] == "all"
    most = _ALL_LISTED if lists_all else None
    rows: list[Record] = []
    notes = caveat(
        "incomplete", _INCOMPLETE, [answer for answer in result.answers if not is_complete(answer)]
    )
    for answer in by_k(result):
        states = answer.brief_states("ranking")
        shown = states[:most]
        rows += [_record(answer, position, state) for position, state in enumerate(shown)]
        if not states:
            rows.append(_record_of_none(answer))
        if len(shown) < len(states):
            notes.append(
                f"{rows_named([answer])}: the first {len(shown)} of {len(states):,}. "
                "`nkstudy show --format csv --table ranking` gives them all."
            )
    title = "Outages that break the limit" if lists_all and result.criterion else "Ranking of outages"
    return Sheet(title, rows, notes)


def _record(answer: Answer, position: int, state: BriefState) -> Record:
    isolated = answer["ranking_isolated"][position]
    return {
        **place(answer),
        Column("Rank", "number"): str(position + 1),
        SHED: fixed(state.shed),
        **cells_of_analyses("ranking", answer, position),
        Column("Ranking", "status"): "complete" if is_complete(answer) else "incomplete",
        OUTAGE: as_items(state.outage),
        OFF_PEAK: off_peak(dict(state.off_peak)),
        ISOLATED: fixed(isolated) if isolated > 0 else "",
    }


def _record_of_none(answer: Answer) -> Record:
    """The line of a row whose ranking is empty, which says why."""
    if not is_complete(answer):
        why = "none found"
    elif answer.result.study["rank"] == "all" and answer.verdict == "secure":
        why = "no outage breaks the limit"
    else:
        why = "no outage adds to the shed"
    return {
        **place(answer),
        Column("Ranking", "status"): "complete" if is_complete(answer) else "incomplete",
        OUTAGE: [why],
    }
