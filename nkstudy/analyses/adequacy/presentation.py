"""Probabilities and adequacy as people read them."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from math import nan
from typing import ClassVar

import numpy as np

from nkstudy.analyses.adequacy.estimate import Estimate
from nkstudy.analyses.adequacy.findings import AdequacyAfter, TodaysAdequacy
from nkstudy.analyses.adequacy.measures import EENS, JUDGED, LOLE
from nkstudy.analyses.adequacy.storage import ADEQUACY, AFTER, estimate_after, todays_estimate
from nkstudy.analyses.adequacy.wording import figure, hours_by_size, indices, scenario_sentences, with_error
from nkstudy.display.columns import (
    SCENARIO,
    STATUS,
    Column,
    Columns,
    Record,
    Sheet,
    Significant,
    one_record,
    place,
)
from nkstudy.display.parts import Chart, Expectation, Fact, Remarks
from nkstudy.display.presentation import Placement, Presentation
from nkstudy.display.scenario_rows import ScenarioRows
from nkstudy.network.network import Floats
from nkstudy.network.problem import Problem
from nkstudy.operation.row import Row
from nkstudy.results.plain_values import Answer, Result
from nkstudy.study.sections import Expect

_EVENTS_LISTED = 10
_PROBABILITY = Column("Probability", "number")
_ERRORS = (
    "± is one standard error. An estimate is not a proof; only the status exact means a sum over all states."
)


class AdequacyPresentation(Presentation):
    tables: ClassVar[Mapping[str, str]] = {"events": "unavailability"}

    def facts(self, problem: Problem) -> list[Fact]:
        if problem.unavailability is None or not problem.can_strike.any():
            return []
        chances = problem.unavailability[problem.can_strike]
        spread = f"{figure(chances.min())} to {figure(chances.max())}"
        return [("unavailability", f"{spread}; {figure(chances.sum())} events are out on average")]

    def news(self, row: Row, problem: Problem) -> str:
        findings = row.get(AdequacyAfter) or row.get(TodaysAdequacy)
        if findings is None or findings.estimate is None or not row.finished:
            return ""
        network = "of the row's network" if isinstance(findings, AdequacyAfter) else "of today's network"
        return f"adequacy {network}: {indices(findings.estimate)}"

    def sheets(self, result: Result, placement: Placement) -> list[Sheet]:
        if not result.study["adequacy"]:
            return []
        if placement == "after":
            return [_indices_sheet(result)]
        if placement == "details":
            return [sheet for sheet in (_events_sheet(result), _sizes_sheet(result)) if sheet.rows]
        return []

    def cells(self, sheet: str, answer: Answer, position: int) -> Record:
        if sheet == "summary" and answer.outage:
            return {_PROBABILITY: figure(answer["probability"].item(), 3)}
        if sheet == "ranking":
            probability = answer["ranking_probability"][position]
            risk = probability * answer["ranking_shed"][position]
            return {
                _PROBABILITY: figure(probability, 3),
                Column("Probability × shed", "number"): figure(risk),
            }
        return {}

    def columns(self, table: str, answer: Answer, columns: Columns) -> Columns:
        has = answer.result.dataset.__contains__
        if table == "summary":
            names = ["probability", *ADEQUACY, *AFTER]
            single = [name for name in names if has(name) and answer[name].ndim == 0 and "record" not in name]
            return columns | one_record({name: _exported(answer[name].item()) for name in single})
        if table == "ranking":
            count = len(columns["rank"])
            probability = answer["ranking_probability"][:count]
            risk = probability * answer["ranking_shed"][:count]
            return columns | {"probability": _all_exported(probability), "risk": _all_exported(risk)}
        if table == "events":
            can_fail = ~np.isnan(answer["event_unavailability"])
            names = [name for name in ("event_unavailability", "event_eens") if has(name)]
            values = {name.removeprefix("event_"): _all_exported(answer[name][can_fail]) for name in names}
            return {"event": answer["event"][can_fail].tolist(), **values}
        return columns

    def remarks(self, scenarios: Sequence[ScenarioRows]) -> Remarks:
        asking = [rows for rows in scenarios if rows.result.study["adequacy"]]
        sentences = [
            text
            for rows in asking
            for text in scenario_sentences(rows, rows.label if len(scenarios) > 1 else "")
        ]
        statuses = {rows.answers[0]["adequacy_status"].item() for rows in asking}
        open_ends = ["The adequacy is an estimate, not a proof."] if statuses - {"exact"} else []
        # Where no outage is asked about, adequacy is the question.
        if asking and all(rows.result.ks == [0] and not rows.result.criterion for rows in scenarios):
            return Remarks(lead=sentences, loose_ends=open_ends)
        return Remarks(details=sentences, loose_ends=open_ends)

    def expectations(self, expect: Expect) -> Iterator[Expectation]:
        for measure, quantity, expected in ((LOLE, "LOLE", expect.lole), (EENS, "EENS", expect.eens)):
            if expected is not None:
                found = partial(_found, measure)
                yield Expectation(
                    quantity, {None: expected}, found, partial(_tolerance, measure), lower_is_better=False
                )

    def charts(self, scenarios: Sequence[ScenarioRows]) -> list[Chart]:
        from nkstudy.analyses.adequacy import charts  # Only the report has matplotlib.

        estimates = {
            rows.label: estimate for rows in scenarios if (estimate := todays_estimate(rows.answers[0]))
        }
        shown = []
        if any(estimate.measures[LOLE] > 0 for estimate in estimates.values()):
            shown.append(
                Chart("sizes", "The chance of each size of loss", partial(charts.sizes_chart, estimates))
            )
        if any(estimate.checkpoints for estimate in estimates.values()):
            for name in ("LOLE", "EENS"):
                draw = partial(charts.convergence_chart, estimates, name)
                shown.append(Chart(name.lower(), f"{name} as the samples grow", draw))
        return shown


def _exported(value: object) -> object:
    """A probability keeps its digits, however small it is."""
    return Significant(value) if isinstance(value, float) else value


def _all_exported(values: Floats) -> list[object]:
    return list(map(_exported, values.tolist()))


def _found(measure: int, answer: Answer) -> tuple[float, str]:
    estimate = todays_estimate(answer)
    if estimate is None or estimate.status not in ("exact", "estimate"):
        return nan, estimate.status if estimate else ""
    return float(estimate.measures[measure]), estimate.status


def _tolerance(measure: int, answer: Answer, expected: float) -> float:
    """Six digits, or three standard errors."""
    estimate = todays_estimate(answer)
    error = estimate.errors[JUDGED.index(measure)] if estimate else 0.0
    return max(1e-6 * expected, 3 * float(error))


def _first_rows(result: Result) -> list[Answer]:
    """One row of each scenario."""
    return [result.answer(scenario, result.ks[0]) for scenario in result.scenarios]


def _scenario_cell(answer: Answer) -> Record:
    return {SCENARIO: place(answer)[SCENARIO]}


def _indices_sheet(result: Result) -> Sheet:
    rows: list[Record] = []
    network = Column("Network")
    for first in _first_rows(result):
        today = {network: "today" if first.change else ""}
        rows.append(
            _scenario_cell(first) | today | _indices(todays_estimate(first), first["adequacy_status"].item())
        )
        for answer in result.of_scenario(first.scenario):
            if answer.change and answer.change.phrase:
                after = {network: f"k = {answer.k}, {answer.change.phrase}"}
                rows.append(_scenario_cell(answer) | after | _indices(estimate_after(answer), "unfinished"))
    note = "Generation alone: the EENS if the network could carry any flow."
    return Sheet("Expected loss of load", rows, [f"{_ERRORS} {note}"])


def _indices(estimate: Estimate | None, status_without: str) -> Record:
    if estimate is None:
        return {STATUS: status_without}
    found = estimate.checkpoint
    of_generation = estimate.generation_eens
    return {
        Column("LOLP", "number"): figure(found.lole / estimate.hours),
        Column("LOLE h", "number"): with_error(found.lole, found.lole_error),
        Column("EENS MWh", "number"): with_error(found.eens, found.eens_error),
        Column("Generation alone", "number"): figure(of_generation),
        Column("Due to network", "number"): figure(round(found.eens - of_generation, 6), 3),
        STATUS: estimate.status,
        Column("Samples", "number"): f"{found.samples:,}" if found.samples else "",
    }


def _events_sheet(result: Result) -> Sheet:
    rows: list[Record] = []
    for answer in _first_rows(result):
        saved = answer.by_name("event_eens", answer["event_eens"] > 1e-6 * answer["eens"])
        unavailability = answer.by_name("event_unavailability", np.isin(answer["event"], list(saved)))
        for event in sorted(saved, key=lambda event: -round(saved[event], 6))[:_EVENTS_LISTED]:
            record: Record = {
                Column("Event"): event,
                Column("Unavailability", "number"): figure(unavailability[event], 3),
                Column("EENS saved MWh", "number"): figure(saved[event], 3),
            }
            rows.append(_scenario_cell(answer) | record)
    note = "Each is for that one event alone. They need not sum to the EENS, and are less sure than it is."
    return Sheet("Events whose removal saves most", rows, [note])


def _sizes_sheet(result: Result) -> Sheet:
    rows: list[Record] = []
    for answer in _first_rows(result):
        estimate = todays_estimate(answer)
        if estimate is None:
            continue
        for size, hours in hours_by_size(estimate).items():
            record: Record = {
                Column("Shed above MW", "number"): figure(size),
                Column("Hours", "number"): figure(hours, 3),
                _PROBABILITY: figure(hours / estimate.hours, 3),
            }
            rows.append(_scenario_cell(answer) | record)
    return Sheet("The chance of each size of loss", rows)
