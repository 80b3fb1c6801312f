"""The ramp, and the shed that is due to it, as people read them."""

from collections.abc import Iterator, Sequence
from math import isinf, isnan

from nkstudy.analyses.redispatch.storage import shed_without_ramp, stored_rise
from nkstudy.display.columns import Column, Columns, Record, one_record
from nkstudy.display.parts import Fact, Remark, Remarks, StateNotes
from nkstudy.display.presentation import Presentation
from nkstudy.display.scenario_rows import ScenarioRows
from nkstudy.network.problem import Problem
from nkstudy.results.plain_values import Answer
from nkstudy.study.dispatch import UNLIMITED
from nkstudy.wording.phrases import continuing, fixed, megawatts


class RedispatchPresentation(Presentation):
    def facts(self, problem: Problem) -> Iterator[Fact]:
        if problem.network.ramp:
            total = problem.network.available.sum()
            yield "within the ramp", "unlimited" if isinf(total) else f"{total:.2f} MW"

    def cells(self, sheet: str, answer: Answer, position: int) -> Record:
        if sheet != "summary":
            return {}
        return {Column("Due to ramp MW", "number"): fixed(_due_to_ramp(answer))}

    def columns(self, table: str, answer: Answer, columns: Columns) -> Columns:
        if table == "summary":
            return columns | one_record({"shed_without_ramp": shed_without_ramp(answer)})
        if table == "units":
            return columns | {"output": answer["unit_output"][answer["unit_present"]].tolist()}
        return columns

    def remarks(self, scenarios: Sequence[ScenarioRows]) -> Remarks:
        details = []
        for rows in scenarios:
            sentences = [_rule(rows.answers[0])]
            shedding = [answer for answer in rows.answers if _cause(answer)]
            if shedding:
                answer = max(shedding, key=lambda answer: (answer.verdict == "insecure", answer.k))
                sentences.append(f"At k = {answer.k}, {continuing(_cause(answer))}")
            text = " ".join(filter(None, sentences))
            if text:
                details.append(f"{rows.label}: {text}" if len(scenarios) > 1 else text)
        return Remarks(details=details)

    def state_notes(self, answer: Answer) -> StateNotes:
        text = f"{_rule(answer)} {_cause(answer)}".strip()
        return StateNotes(remarks=[Remark(text)] if text else [])


def _due_to_ramp(answer: Answer) -> float:
    """MW of the row's shed."""
    due = answer.shed - shed_without_ramp(answer)
    return 0.0 if due <= answer.tie else due


def _rule(answer: Answer) -> str:
    """The sentence on how far units can rise, if that is limited."""
    up = stored_rise(answer.result, answer.scenario)
    if up == UNLIMITED:
        return ""
    rise = f"{up} of its capacity" if isinstance(up, str) else megawatts(up)
    return f"Each unit can rise from today's output by at most {rise}."


def _cause(answer: Answer) -> str:
    """The sentence on whether the row's shed is due to the ramp, if it has both."""
    due = _due_to_ramp(answer)
    rest = shed_without_ramp(answer)
    if isnan(due) or answer.shed <= answer.tie:
        return ""
    if due == 0:
        return "The ramp is not the cause: with units free to go to their capacity, this state sheds as much."
    if rest <= answer.tie:
        return (
            "The shed is due to the ramp, and not to the network: without the ramp this state sheds no load."
        )
    return f"The ramp causes {megawatts(due)} of the shed: without it this state sheds {megawatts(rest)}."
