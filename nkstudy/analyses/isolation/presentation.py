"""The most isolated load as people read it."""

from collections.abc import Sequence
from math import isnan

import numpy as np

from nkstudy.analyses.isolation.storage import is_the_most, most_isolated, most_isolating_outage
from nkstudy.display.columns import (
    BOUND,
    ISOLATED,
    OUTAGE,
    STATUS,
    Columns,
    Record,
    Sheet,
    by_k,
    one_record,
    place,
)
from nkstudy.display.parts import Remarks
from nkstudy.display.presentation import Placement, Presentation
from nkstudy.display.scenario_rows import ScenarioRows
from nkstudy.display.sentences import cause_of
from nkstudy.results.plain_values import Answer, Result
from nkstudy.wording.phrases import as_items, fixed, megawatts

_NOT_COUNTED = "Load that is cut off from all supply is not counted."


class IsolationPresentation(Presentation):
    def sheets(self, result: Result, placement: Placement) -> list[Sheet]:
        if placement != "after" or not any(most_isolated(answer) > 0 for answer in result.answers):
            return []
        note = "This outage need not be the row's own, whose shed leaves such load out."
        return [Sheet("Most load cut off from all supply", list(map(_record, by_k(result))), [note])]

    def columns(self, table: str, answer: Answer, columns: Columns) -> Columns:
        if table != "summary":
            return columns
        record = {
            "most_isolated": most_isolated(answer),
            "most_isolated_outage": most_isolating_outage(answer),
            "most_isolated_bound": float(answer["most_isolated_bound"]),
        }
        return columns | one_record(record)

    def remarks(self, scenarios: Sequence[ScenarioRows]) -> Remarks:
        answers = [answer for rows in scenarios for answer in rows.answers]
        found = [(rows, answer) for rows in scenarios for answer in rows.answers if most_isolated(answer) > 0]
        is_proven = all(map(is_the_most, answers))
        if not found:
            amount = "No outage cuts off any." if is_proven else "How much that can be is not known."
            return Remarks(details=[f"{_NOT_COUNTED} {amount}"])
        rows, answer = max(found, key=lambda pair: round(most_isolated(pair[1]), 4))
        where = f"At k = {answer.k}"
        if len(scenarios) > 1:
            where += f" in {rows.label}"
        if answer.change and answer.change.phrase:
            where += f", {answer.change.phrase}"
        share = most_isolated(answer) / np.nansum(answer["bus_load_upper"].clip(0))
        amount = f"{megawatts(most_isolated(answer))}, {share:.1%} of the demand"
        rest = "No outage cuts off more." if is_proven else "Others may cut off more."
        cause = cause_of(most_isolating_outage(answer))
        return Remarks(details=[f"{_NOT_COUNTED} {where}, {cause} cuts off {amount}. {rest}"])


def _record(answer: Answer) -> Record:
    is_proven = is_the_most(answer)
    status = "proven" if is_proven else "unproven"
    return {
        **place(answer),
        ISOLATED: fixed(most_isolated(answer)),
        BOUND: "" if is_proven else fixed(float(answer["most_isolated_bound"])),
        STATUS: "unfinished" if isnan(most_isolated(answer)) else status,
        OUTAGE: as_items(most_isolating_outage(answer)),
    }
