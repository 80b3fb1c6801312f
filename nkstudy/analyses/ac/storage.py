"""The AC check in the result file."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from math import inf, isnan, nan
from typing import Any

import numpy as np
import xarray as xr

from nkstudy.analyses.ac.findings import AC_WITHIN, AcFindings, AcState, DeadEnd, Outcome, Sag, key_of
from nkstudy.analyses.ranking.findings import ranked_states
from nkstudy.analysis import Keys
from nkstudy.network.problem import Problem
from nkstudy.operation.row import Row
from nkstudy.operation.state import State
from nkstudy.operation.tolerances import mw_scale_for
from nkstudy.results.dataset import in_brief
from nkstudy.results.labelled_arrays import LabelledArrays
from nkstudy.results.plain_values import Answer, BriefState, Result
from nkstudy.results.resume import Positions
from nkstudy.results.storage import Labels, Storage
from nkstudy.results.variables import ROW, Variable, brief_state, power
from nkstudy.study.schema import Study
from nkstudy.study.sections import Criterion
from nkstudy.wording.lists import NOTHING_OUT, join_names, split_names

_VIOLATION = (*ROW, "violation")
_ARRAYS = ("bus_shed", "voltage", "voltage_limit", "flow")
WORST = "ac"
LOWEST = "ac_lowest"
"""The prefixes of the two states that are kept in full."""


def _state_variables(prefix: str, state: str) -> dict[str, Variable]:
    return {
        **brief_state(prefix, ROW, f"load shed in {state}, a local optimum"),
        f"{prefix}_dc_shed": power(ROW, "DC shed of that same state"),
        f"{prefix}_bus_shed": power((*ROW, "bus"), f"load shed in {state}"),
        f"{prefix}_voltage": Variable((*ROW, "bus"), nan, f"voltage in {state}", "p.u."),
        f"{prefix}_voltage_limit": Variable((*ROW, "bus"), "", "lower, upper, below or empty"),
        f"{prefix}_flow": Variable((*ROW, "line"), nan, f"flow at the fuller end in {state}", "MVA"),
        f"{prefix}_dead_end": Variable(
            ROW, "", "empty buses at the end of a line, whose voltage is the cause"
        ),
        f"{prefix}_dead_end_shed": power(ROW, "load shed with those buses switched off"),
    }


VARIABLES = {
    **_state_variables(WORST, "the worst AC state found"),
    **_state_variables(LOWEST, "the AC state with the lowest voltage below its band"),
    "ac_own_shed": power(ROW, "AC shed of the row's own state"),
    "ac_checked": Variable(ROW, 0, "states that were solved"),
    "ac_unsolved": Variable(ROW, "", "outages that did not converge"),
    "ac_sagging": Variable(ROW, 0, "solved states with some voltage below its band"),
    "ac_exhaustive": Variable(ROW, False, "every outage was tried"),
    "ac_finished": Variable(ROW, False, "the AC check came to its end"),
    **brief_state("ac_violation", _VIOLATION, "AC shed of a solved state that is not secure"),
    "ac_violation_bus": Variable(_VIOLATION, "", "the bus with the lowest voltage below its band, if any"),
    "ac_violation_voltage": Variable(_VIOLATION, nan, "the voltage of that bus", "p.u."),
}
RANKING_VARIABLES = {"ranking_ac_shed": power((*ROW, "rank"), "AC shed")}


@dataclass(frozen=True)
class StoredViolation:
    """A state that is not secure under AC, by names."""

    state: BriefState
    """Its shed is NaN if it did not converge."""
    bus: str = ""
    voltage: float = nan

    @property
    def kind(self) -> str:
        if isnan(self.state.shed):
            return "unsolved"
        return "voltage" if self.bus else "shed"


def stored_violations(answer: Answer) -> list[StoredViolation]:
    """The row's violations, the gravest first."""
    solved = [
        StoredViolation(
            state, str(answer["ac_violation_bus"][place]), float(answer["ac_violation_voltage"][place])
        )
        for place, state in enumerate(answer.brief_states("ac_violation"))
    ]
    return [*solved, *(StoredViolation(BriefState(outage, nan, [])) for outage in unsolved_outages(answer))]


def unsolved_outages(answer: Answer) -> list[list[str]]:
    texts = split_names(answer["ac_unsolved"].item())
    return [[] if text == NOTHING_OUT else split_names(text) for text in texts]


def ac_tie(answer: Answer) -> float:
    """MW. An AC shed below this is the solver's noise."""
    return AC_WITHIN * answer.mw_scale


def ac_verdict(answer: Answer) -> str:
    """`insecure`, `undecided`, or nothing, since AC proves no row secure."""
    if not answer.result.criterion:
        return ""
    if answer["ac_sagging"] or answer["ac_shed"] > answer.limit + ac_tie(answer):
        return "insecure"
    if unsolved_outages(answer) or not answer["ac_finished"] or not answer["ac_checked"]:
        return "undecided"
    return ""


class AcStorage(Storage):
    def variables(self, keys: Keys) -> Mapping[str, Variable]:
        return VARIABLES | RANKING_VARIABLES if keys["rank"] else VARIABLES

    def labels(self, study: Study, problems: Mapping[str, Problem], rows: Sequence[Row]) -> Labels:
        longest = max((len(_solved_violations(row)) for row in rows), default=0)
        return {"violation": np.arange(1, longest + 1)}

    def store(self, arrays: LabelledArrays, study: Study, problem: Problem, row: Row) -> None:
        findings = row.get(AcFindings)
        if findings is None:
            return
        problem = row.changed(problem)
        solved = _solved_violations(row)
        unsolved = dict.fromkeys(each.key.outage for each in findings.violations if not each.is_solved)
        values = {
            "ac_own_shed": findings.own,
            "ac_checked": findings.checked,
            "ac_unsolved": join_names(
                join_names(problem.names(outage)) or NOTHING_OUT for outage in unsolved
            ),
            "ac_sagging": sum(each.sag is not None for each in solved),
            "ac_exhaustive": findings.is_exhaustive,
            "ac_finished": findings.finished,
        }
        for prefix, state in ((WORST, findings.worst), (LOWEST, findings.lowest)):
            if state:
                values |= _state_values(prefix, state, problem)
        network = problem.network
        arrays.put(values, scenario=row.scenario, k=row.k, bus=network.buses.name, line=network.lines.name)
        for number, outcome in enumerate(solved, start=1):
            arrays.put(_violation_values(outcome, problem), scenario=row.scenario, k=row.k, violation=number)
        for rank, shed in enumerate(findings.ranked, start=1):
            arrays.put({"ranking_ac_shed": shed}, scenario=row.scenario, k=row.k, rank=rank)

    def derived(self, dataset: xr.Dataset) -> Mapping[str, xr.DataArray]:
        """An older file has only its worst state, which is its one known violation if it is any."""
        keys = json.loads(dataset.attrs["study"])
        criterion = Criterion.model_validate(keys["criterion"]) if keys["criterion"] else None
        limits = [criterion.limit(k) if criterion else inf for k in dataset["k"].to_numpy().tolist()]
        limit = xr.DataArray(limits, coords={"k": dataset["k"]})
        demand = dataset["bus_load_upper"].clip(0).sum("bus")
        tie = AC_WITHIN * xr.apply_ufunc(mw_scale_for, demand, vectorize=True)
        below_band = dataset["ac_voltage"].where(dataset["ac_voltage_limit"] == "below")
        sags = below_band.notnull().any("bus")
        is_violation = sags | (dataset["ac_shed"] > limit + tie)

        derived = {}
        for name, variable in _state_variables(WORST, "").items():
            if name in dataset:
                derived[name.replace(WORST, LOWEST, 1)] = dataset[name].where(sags, variable.blank)
        violation = {
            "shed": dataset["ac_shed"].where(is_violation),
            "outage": dataset["ac_outage"].where(is_violation, ""),
            "off_peak": dataset["ac_off_peak"].where(is_violation, ""),
            "bus": dataset["bus"][below_band.fillna(inf).argmin("bus")].where(sags, ""),
            "voltage": below_band.fillna(inf).min("bus").where(sags),
        }
        return derived | {
            f"ac_violation_{name}": each.expand_dims("violation") for name, each in violation.items()
        }

    def verdict(self, answer: Answer) -> str:
        return ac_verdict(answer)

    def differences(self, stored: Result, study: Study) -> Iterator[str]:
        if stored.study["ac_check"] and not study.ac_check:
            yield "the stored AC check is not in the study, and would be lost"

    def restore(self, answer: Answer, study: Study, problem: Problem, row: Row) -> None:
        if not answer.has_state or not _still_holds(answer, study, problem):
            return
        problem = row.changed(problem)
        positions = Positions(problem)
        violations = tuple(_restored_violation(each, positions) for each in stored_violations(answer))
        ranked = answer["ranking_ac_shed"][: len(ranked_states(row))].tolist() if study.rank else []
        names_every_sag = sum(each.sag is not None for each in violations) == answer["ac_sagging"]
        findings = AcFindings(
            worst=_restored_state(answer, WORST, problem, positions),
            lowest=_restored_state(answer, LOWEST, problem, positions),
            violations=violations,
            own=answer["ac_own_shed"].item(),
            ranked=tuple(ranked),
            checked=answer["ac_checked"].item(),
            is_exhaustive=answer["ac_exhaustive"].item(),
            finished=answer["ac_finished"].item(),
        )
        # An older file only counts the states with a voltage below its band, so they are sought again.
        if names_every_sag:
            row.put(findings)


def _solved_violations(row: Row) -> list[Outcome]:
    findings = row.get(AcFindings) or AcFindings()
    return [outcome for outcome in findings.violations if outcome.is_solved]


def _state_values(prefix: str, state: AcState, problem: Problem) -> dict[str, Any]:
    values = in_brief(prefix, replace(state.dc, shed=state.shed), problem)
    values[f"{prefix}_dc_shed"] = state.dc.shed
    values |= {f"{prefix}_{name}": getattr(state, name) for name in _ARRAYS}
    if state.dead_end:
        values[f"{prefix}_dead_end"] = join_names(
            problem.network.buses.name[list(state.dead_end.buses)].tolist()
        )
        values[f"{prefix}_dead_end_shed"] = state.dead_end.shed
    return values


def _violation_values(outcome: Outcome, problem: Problem) -> dict[str, Any]:
    values = in_brief("ac_violation", State(outcome.key.outage, outcome.shed, outcome.key.off_peak), problem)
    if outcome.sag:
        values["ac_violation_bus"] = problem.network.buses.name[outcome.sag.bus]
        values["ac_violation_voltage"] = outcome.sag.voltage
    return values


def _restored_state(answer: Answer, prefix: str, problem: Problem, positions: Positions) -> AcState | None:
    stored = answer.brief_state(prefix)
    if isnan(stored.shed):
        return None
    buses = problem.network.buses.name
    dead_end = None
    if names := split_names(answer[f"{prefix}_dead_end"].item()):
        dead_end = DeadEnd(
            tuple(positions.buses[name] for name in names), answer[f"{prefix}_dead_end_shed"].item()
        )
    return AcState(
        dc=replace(positions.state(stored), shed=answer[f"{prefix}_dc_shed"].item()),
        shed=stored.shed,
        bus_shed=answer.in_order(f"{prefix}_bus_shed", buses),
        voltage=answer.in_order(f"{prefix}_voltage", buses),
        voltage_limit=answer.in_order(f"{prefix}_voltage_limit", buses),
        flow=answer.in_order(f"{prefix}_flow", problem.network.lines.name),
        dead_end=dead_end,
    )


def _restored_violation(stored: StoredViolation, positions: Positions) -> Outcome:
    sag = Sag(positions.buses[stored.bus], stored.voltage) if stored.bus else None
    return Outcome(key_of(positions.state(stored.state)), stored.state.shed, sag)


def _still_holds(answer: Answer, study: Study, problem: Problem) -> bool:
    """Whether the stored check had today's AC data and limit.

    The file does not hold the AC data, so they are told by the source's digest and the study's keys.
    """
    result = answer.result
    if result.attribute("input_sha256")[answer.scenario] != problem.network.sha256:
        return False
    if (answer.limit if result.criterion else inf) != study.limit(answer.k):
        return False
    if result.proof_revision < 2 and result.has_source_index:
        return False  # pandapower's set points, capability curves and open cables were not read then.
    now = json.loads(study.model_dump_json(by_alias=True))
    return _ac_keys(result.study, answer.scenario) == _ac_keys(now, answer.scenario)


def _ac_keys(keys: Keys, scenario: str) -> object:
    """The keys that AC data depend on. One that is null is left out, since an older file may lack it."""
    edits = [
        {key: value for key, value in edit.items() if value is not None} for edit in keys["network"]["edits"]
    ]
    return keys["ac_check"], edits, keys["scenarios"].get(scenario, {}).get("network")
