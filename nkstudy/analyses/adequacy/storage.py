"""Probabilities and adequacy in the result file."""

from collections.abc import Iterator, Mapping
from math import nan
from typing import Any

import numpy as np

from nkstudy.analyses.adequacy.estimate import Estimate
from nkstudy.analyses.adequacy.findings import AdequacyAfter, TodaysAdequacy
from nkstudy.analyses.ranking.findings import ranked_states
from nkstudy.analysis import Keys
from nkstudy.network.problem import Problem
from nkstudy.operation.row import Row
from nkstudy.results.labelled_arrays import LabelledArrays
from nkstudy.results.plain_values import Answer, Result
from nkstudy.results.storage import ComparedAxis, Storage
from nkstudy.results.variables import ROW, Variable
from nkstudy.study.schema import Study

_SCENARIO = ("scenario",)
_RECORD = "the sums that resuming continues from, as JSON whose form may change"

PROBABILITY = {
    "event_unavailability": Variable(("scenario", "event"), nan, "unavailability"),
    "probability": Variable(ROW, nan, "product of the outage's unavailabilities"),
}
RANKING_PROBABILITY = {
    "ranking_probability": Variable((*ROW, "rank"), nan, "product of the unavailabilities")
}
ADEQUACY = {
    "lolp": Variable(_SCENARIO, nan, "share of the hours with a shed"),
    "lole": Variable(_SCENARIO, nan, "expected hours with a shed, over the profile", "h"),
    "eens": Variable(_SCENARIO, nan, "expected energy not served, over the profile", "MWh"),
    "lole_error": Variable(_SCENARIO, nan, "one standard error", "h"),
    "eens_error": Variable(_SCENARIO, nan, "one standard error", "MWh"),
    "event_eens": Variable(("scenario", "event"), nan, "saved if this event never happened", "MWh"),
    "adequacy_status": Variable(_SCENARIO, "unfinished", "exact, estimate, out of time or unfinished"),
    "adequacy_record": Variable(_SCENARIO, "", _RECORD),
}
AFTER = {
    "lole_after": Variable(ROW, nan, "LOLE of the row's own network", "h"),
    "eens_after": Variable(ROW, nan, "EENS of the row's own network", "MWh"),
    "lole_after_error": Variable(ROW, nan, "one standard error", "h"),
    "eens_after_error": Variable(ROW, nan, "one standard error", "MWh"),
    "adequacy_after_record": Variable(ROW, "", _RECORD),
}


def todays_estimate(answer: Answer) -> Estimate | None:
    """That of the row's scenario, if there is one yet."""
    return _estimate_in(answer, "adequacy_record")


def estimate_after(answer: Answer) -> Estimate | None:
    """That of the row's own network, if the study changes networks and there is one yet."""
    return _estimate_in(answer, "adequacy_after_record")


def _estimate_in(answer: Answer, variable: str) -> Estimate | None:
    record = answer[variable].item() if variable in answer.result.dataset else ""
    return Estimate.from_text(record) if record else None


class AdequacyStorage(Storage):
    def variables(self, keys: Keys) -> Mapping[str, Variable]:
        variables = dict(PROBABILITY)
        if keys["rank"]:
            variables |= RANKING_PROBABILITY
        if keys.get("adequacy"):
            variables |= ADEQUACY
        if keys.get("adequacy") and (keys["expand"] or keys["protect"]):
            variables |= AFTER
        return variables

    def store(self, arrays: LabelledArrays, study: Study, problem: Problem, row: Row) -> None:
        if problem.unavailability is None:
            return
        values: dict[str, Any] = {"event_unavailability": problem.unavailability}
        if row.state:
            values["probability"] = problem.probability(row.state.outage)
        if today := row.get(TodaysAdequacy):
            values |= _todays_values(today, problem)
        after = row.get(AdequacyAfter)
        if after and after.estimate:
            values |= _values_after(after.estimate)
        arrays.put(values, scenario=row.scenario, k=row.k, event=[event.name for event in problem.events])
        for rank, state in enumerate(ranked_states(row), start=1):
            probability = problem.probability(state.outage)
            arrays.put({"ranking_probability": probability}, scenario=row.scenario, k=row.k, rank=rank)

    compared = (ComparedAxis("event", "events that can fail", ("event_unavailability",), has_units=False),)

    def differences(self, stored: Result, study: Study) -> Iterator[str]:
        if stored.study["adequacy"] and not study.adequacy:
            yield "the stored estimate of adequacy is not in the study, and would be lost"

    def restore(self, answer: Answer, study: Study, problem: Problem, row: Row) -> None:
        stored = answer.result.study["adequacy"]
        if not (stored and study.adequacy):
            return
        if (stored["profile"], stored["seed"]) != (study.adequacy.profile, study.adequacy.seed):
            return
        if answer.k == study.contingencies.k[0] and (today := todays_estimate(answer)):
            row.put(TodaysAdequacy(today))
        if after := estimate_after(answer):
            row.put(AdequacyAfter(after))


def _todays_values(findings: TodaysAdequacy, problem: Problem) -> dict[str, Any]:
    estimate = findings.estimate
    if estimate is None:
        return {"adequacy_status": "unfinished" if findings.is_running else "out of time"}
    figures = estimate.checkpoint
    return {
        "lolp": figures.lole / estimate.hours,
        "lole": figures.lole,
        "eens": figures.eens,
        "lole_error": figures.lole_error,
        "eens_error": figures.eens_error,
        # What an event that is always out costs cannot be told from states that all have it.
        "event_eens": np.where(problem.unavailability == 1, nan, estimate.event_eens),
        "adequacy_status": estimate.status,
        "adequacy_record": estimate.to_text(),
    }


def _values_after(estimate: Estimate) -> dict[str, Any]:
    figures = estimate.checkpoint
    return {
        "lole_after": figures.lole,
        "eens_after": figures.eens,
        "lole_after_error": figures.lole_error,
        "eens_after_error": figures.eens_error,
        "adequacy_after_record": estimate.to_text(),
    }
