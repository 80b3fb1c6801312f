"""The AC check as people read it."""

from collections.abc import Iterator, Mapping, Sequence
from math import isnan
from typing import Any, ClassVar

import numpy as np

from nkstudy.analyses.ac.findings import AcFindings
from nkstudy.analyses.ac.sentences import (
    MEANING,
    ac_assessment,
    conclusion_remarks,
    dead_end_remark,
    violation_clause,
)
from nkstudy.analyses.ac.storage import (
    LOWEST,
    WORST,
    StoredViolation,
    ac_tie,
    ac_verdict,
    stored_violations,
    unsolved_outages,
)
from nkstudy.display.caveats import rows_named
from nkstudy.display.columns import (
    OFF_PEAK,
    OUTAGE,
    Column,
    Columns,
    Record,
    Sheet,
    by_k,
    off_peak,
    one_record,
    place,
    state_columns,
)
from nkstudy.display.parts import Curve, Mark, OtherState, Remark, Remarks, StateNotes
from nkstudy.display.presentation import Placement, Presentation
from nkstudy.display.scenario_rows import ScenarioRows
from nkstudy.display.sentences import consequence
from nkstudy.network.problem import Problem
from nkstudy.operation.row import Row
from nkstudy.results.plain_values import Answer, Result
from nkstudy.wording.lists import NOTHING_OUT, split_names
from nkstudy.wording.phrases import as_items, fixed, megawatts, series

_VIOLATIONS_LISTED = 200
"""Of one row. The exports have them all."""
_KINDS = {"voltage": "voltage below its band", "shed": "shed above the limit", "unsolved": "did not converge"}
_LIMITS = {"below": "below its band", "lower": "lower", "": "", "upper": "upper"}
"""In the order in which buses are listed."""
_EXPORTED = {"buses": ("bus", "ac_bus_shed", "ac_voltage", "ac_voltage_limit"), "lines": ("line", "ac_flow")}


class AcPresentation(Presentation):
    tables: ClassVar[Mapping[str, str]] = {"ac_violations": "ac_check"}

    def news(self, row: Row, problem: Problem) -> str:
        findings = row.get(AcFindings)
        if not (findings and findings.worst):
            return ""
        state = findings.lowest or findings.worst
        found = f"{state.sag.voltage:.3f} p.u." if state.sag else f"{fixed(state.shed)} MW"
        news = f"under AC, found {found} with {', '.join(problem.names(state.dc.outage)) or 'nothing'} out"
        if findings.finished:
            news += f", of {findings.checked:,} states ({row.seconds:.1f} s)"
        return news

    def sheets(self, result: Result, placement: Placement) -> list[Sheet]:
        if placement == "after":
            violations = _violations_sheet(result)
            return [_comparison_sheet(result), violations] if violations.rows else [_comparison_sheet(result)]
        if placement == "closer look":
            return _closer_look(result)
        return []

    def cells(self, sheet: str, answer: Answer, position: int) -> Record:
        if sheet == "ranking":
            return {Column("AC MW", "number"): fixed(answer["ranking_ac_shed"][position])}
        if sheet == "summary":
            return {Column("Under AC", "status"): ac_verdict(answer)}
        return {}

    def columns(self, table: str, answer: Answer, columns: Columns) -> Columns:
        if table == "summary":
            return columns | one_record(_summary_record(answer))
        if table == "ranking":
            return columns | {"ac_shed": answer["ranking_ac_shed"][: len(columns["rank"])].tolist()}
        if table in _EXPORTED:
            dim, *variables = _EXPORTED[table]
            return columns | {name: answer[name][answer[f"{dim}_present"]].tolist() for name in variables}
        if table == "ac_violations":
            violations = stored_violations(answer)
            return {
                "violation": [violation.kind for violation in violations],
                **state_columns([violation.state for violation in violations]),
                "bus": [violation.bus for violation in violations],
                "voltage": [violation.voltage for violation in violations],
            }
        return columns

    def remarks(self, scenarios: Sequence[ScenarioRows]) -> Remarks:
        return conclusion_remarks(scenarios)

    def curves(self, rows: ScenarioRows) -> list[Curve]:
        points = [ac_assessment(answer, answer.brief_state(WORST)) for answer in rows.answers]
        return [Curve("worst found under AC", "*", "-.", points)]

    def state_notes(self, answer: Answer) -> StateNotes:
        if answer.result.is_evaluation:
            sheets = [_buses_sheet(answer, _gravest(answer))] if answer["ac_checked"] else []
            return StateNotes(remarks=list(_evaluation_remarks(answer)), sheets=sheets)
        if not answer["ac_checked"]:
            return StateNotes()
        remark = _gravest_remark(answer)
        prefix = _gravest(answer)
        if prefix == WORST and answer["ac_shed"] <= ac_tie(answer):
            return StateNotes(remarks=[remark])
        state = OtherState(
            title=f"The worst state found under AC at k = {answer.k}",
            remark=remark,
            answer=answer.after(answer.brief_state(prefix).outage, answer[f"{prefix}_bus_shed"]),
            marks=[_voltage_mark(answer, prefix)],
            sheets=[_buses_sheet(answer, prefix)],
        )
        return StateNotes(remarks=[Remark("That is under DC.")], other_states=[state])


def _gravest(answer: Answer) -> str:
    """The prefix of the row's gravest AC state: a voltage out of its band is graver than any shed."""
    return WORST if isnan(answer[f"{LOWEST}_shed"]) else LOWEST


def _gravest_remark(answer: Answer) -> Remark:
    prefix = _gravest(answer)
    if prefix == LOWEST:
        clause = violation_clause(answer, stored_violations(answer)[0])
    else:
        clause = consequence(ac_assessment(answer, answer.brief_state(WORST)))
    text = f"In the worst AC state found, {clause}. {dead_end_remark(answer, prefix)}"
    return Remark(text.strip(), ac_verdict(answer))


def _evaluation_remarks(answer: Answer) -> Iterator[Remark]:
    verdict = ac_verdict(answer)
    violations = stored_violations(answer)
    for violation in violations:
        clause = violation_clause(answer, violation)
        if violation.kind == "shed":
            shed = consequence(ac_assessment(answer, violation.state))
            clause = f"{shed}, which breaks the limit of {megawatts(answer.limit)}"
        yield Remark(f"{clause}." if violation.kind == "unsolved" else f"Under AC, {clause}.", verdict)
    if answer["ac_checked"]:
        if all(violation.kind == "unsolved" for violation in violations):
            yield Remark(f"Under AC, {consequence(ac_assessment(answer, answer.brief_state(WORST)))}.")
        yield Remark(f"{dead_end_remark(answer, _gravest(answer))} {MEANING}".strip())
    if not answer["ac_finished"]:
        yield Remark("The time limit ended the AC solve. A longer solver.time_limit may settle it.", verdict)


def _summary_record(answer: Answer) -> dict[str, Any]:
    worst = answer.brief_state(WORST)
    record = {
        "ac_shed": worst.shed,
        "ac_outage": worst.outage,
        "ac_own_shed": answer["ac_own_shed"].item(),
        "ac_checked": answer["ac_checked"].item(),
        "ac_unsolved": split_names(answer["ac_unsolved"].item()),
        "ac_sagging": answer["ac_sagging"].item(),
        "ac_exhaustive": answer["ac_exhaustive"].item(),
    }
    if answer.verdict:
        record["ac_verdict"] = ac_verdict(answer)
    return record


def _comparison_sheet(result: Result) -> Sheet:
    note = f"Each 'same' column is for the state of the column before it. {MEANING}"
    return Sheet("AC beside DC", list(map(_comparison_record, by_k(result))), [note])


def _comparison_record(answer: Answer) -> Record:
    worst = answer.brief_state(WORST)
    own_shed = answer["ac_own_shed"].item()
    own_is_unsolved = isnan(own_shed) and answer.outage in unsolved_outages(answer)
    return {
        **place(answer),
        Column("DC MW", "number"): fixed(answer.shed),
        Column("Same under AC", "number"): "unsolved" if own_is_unsolved else fixed(own_shed),
        Column("Worst AC MW", "number", always=True): fixed(worst.shed),
        Column("Same under DC", "number"): fixed(answer["ac_dc_shed"].item()),
        Column("AC verdict", "status"): ac_verdict(answer),
        Column("Worst AC outage", "list"): as_items(worst.outage),
        OFF_PEAK: off_peak(dict(worst.off_peak)),
        Column("Solved", "number"): f"{answer['ac_checked'].item():,}",
        Column("Tried"): _tried(answer),
    }


def _tried(answer: Answer) -> str:
    if not answer["ac_finished"]:
        return "unfinished"
    if answer.result.is_evaluation:
        return ""
    return "all outages" if answer["ac_exhaustive"] else "some outages"


def _violations_sheet(result: Result) -> Sheet:
    rows: list[Record] = []
    notes = []
    for answer in by_k(result):
        violations = stored_violations(answer)
        rows += [_violation_record(answer, violation) for violation in violations[:_VIOLATIONS_LISTED]]
        if len(violations) > _VIOLATIONS_LISTED:
            notes.append(
                f"{rows_named([answer])}: the first {_VIOLATIONS_LISTED} of {len(violations):,}. "
                "`nkstudy show --format csv --table ac_violations` gives them all."
            )
    return Sheet("AC violations", rows, notes)


def _violation_record(answer: Answer, violation: StoredViolation) -> Record:
    return {
        **place(answer),
        Column("Violation"): _KINDS[violation.kind],
        Column("AC shed MW", "number"): fixed(violation.state.shed),
        Column("Bus"): violation.bus,
        Column("Voltage p.u.", "number"): f"{violation.voltage:.3f}" if violation.bus else "",
        OUTAGE: as_items(violation.state.outage) or [NOTHING_OUT],
        OFF_PEAK: off_peak(dict(violation.state.off_peak)),
    }


def _closer_look(result: Result) -> list[Sheet]:
    """The buses of one AC state: one that is insecure, and otherwise the one that DC understates most."""

    def gravity(answer: Answer) -> tuple[bool, bool, float]:
        understated = float(answer["ac_shed"] - answer["ac_dc_shed"])
        return _gravest(answer) == LOWEST, ac_verdict(answer) == "insecure", understated

    troubled = [answer for answer in result.answers if answer["ac_shed"] > 0 or _gravest(answer) == LOWEST]
    if not troubled:
        return []
    answer = max(troubled, key=gravity)
    return [_buses_sheet(answer, _gravest(answer))]


def _buses_sheet(answer: Answer, prefix: str) -> Sheet:
    """The buses at a voltage limit or losing load, in the state with this prefix."""
    tie = ac_tie(answer)
    is_shown = (answer[f"{prefix}_voltage_limit"] != "") | (answer[f"{prefix}_bus_shed"] > tie)
    voltage = answer.by_name(f"{prefix}_voltage", is_shown)
    limit = answer.by_name(f"{prefix}_voltage_limit", is_shown)
    shed = answer.by_name(f"{prefix}_bus_shed", is_shown)
    rows: list[Record] = [
        {
            Column("Bus"): bus,
            Column("Voltage p.u.", "number"): "dark" if isnan(voltage[bus]) else f"{voltage[bus]:.3f}",
            Column("At limit"): _LIMITS[limit[bus]],
            Column("AC shed MW", "number"): fixed(shed[bus]) if shed[bus] > tie else "",
        }
        for bus in sorted(voltage, key=lambda bus: (list(_LIMITS).index(limit[bus]), -shed[bus]))
    ]
    lost = series(as_items(answer.brief_state(prefix).outage))
    state = f"without {lost}" if lost else NOTHING_OUT
    return Sheet(f"Buses at a voltage limit or losing load under AC, {state}", rows)


def _voltage_mark(answer: Answer, prefix: str) -> Mark:
    """The mark of the buses whose voltage is at or below its lower limit."""
    voltages = answer.by_name(
        f"{prefix}_voltage", np.isin(answer[f"{prefix}_voltage_limit"], ["below", "lower"])
    )
    no_lines = np.zeros(len(answer["line"]), bool)
    no_units = np.zeros(len(answer["unit"]), bool)
    texts = {bus: f"{voltage:.3f} p.u." for bus, voltage in voltages.items()}
    return Mark("voltage at or below its lower limit", "#8e4fb0", "v", "▼", no_lines, no_units, texts)
