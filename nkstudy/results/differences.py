"""Whether the rows of a stored result still answer a study."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from nkstudy.network.problem import Problem
from nkstudy.results.networks import network_tables
from nkstudy.results.plain_values import Result
from nkstudy.results.variables import CANDIDATES, NETWORK
from nkstudy.study.schema import Study
from nkstudy.study.sections import Criterion, Method
from nkstudy.wording.phrases import abbreviated, k_values, printable, series

_NAMED = 3
_PLURALS = {
    "bus": "buses",
    "line": "lines",
    "unit": "units",
    "event": "events that can fail",
    "candidate": "candidates",
}
_COMPARED = {
    "bus": ("bus_load", "bus_load_lower", "bus_load_upper"),
    "line": (
        "line_element",
        "line_kind",
        "line_from_bus",
        "line_to_bus",
        "line_reactance",
        "line_shift",
        "line_rating",
        "line_reverse_rating",
    ),
    "unit": ("unit_bus", "unit_capacity"),
    "event": ("event_elements",),
    "candidate": ("candidate_edit", "candidate_cost"),
}
_FOLLOWS = {"bus_load_lower": "bus_load", "bus_load_upper": "bus_load", "line_reverse_rating": "line_rating"}
"""Changes that go without saying once the other is told."""


def differences(dataset: xr.Dataset, study: Study, problems: Mapping[str, Problem]) -> list[str]:
    """Each reason why the stored rows cannot be carried over, or nothing if they can."""
    result, variants, networks = Result(dataset), study.variants(), network_tables(problems)
    if result.is_evaluation:
        return ["the stored result is of one named outage, and holds no search"]
    found = [
        *_dropped_rows(result, study, problems),
        *_changes(_question(result.study, result.ks), _question(study.model_dump(), result.ks)),
    ]
    scenarios_by_change: dict[str, list[str]] = {}
    kept = [scenario for scenario in result.scenarios if scenario in problems]
    for scenario in kept:
        method = _changes(_method(result.method(scenario)), _method(variants[scenario].method))
        network = _network_changes(dataset.sel(scenario=scenario), networks.sel(scenario=scenario))
        for change in (*method, *network):
            scenarios_by_change.setdefault(change, []).append(scenario)
    for change, scenarios in scenarios_by_change.items():
        found.append(
            change if scenarios == result.scenarios else f"in scenario {series(scenarios)}, {change}"
        )
    return [printable(difference) for difference in found]


def has_same_ac_data(
    dataset: xr.Dataset, study: Study, problems: Mapping[str, Problem], scenario: str
) -> bool:
    """The file does not hold them, so they are told by the source's digest and the study's keys."""
    result, now = Result(dataset), json.loads(study.model_dump_json())
    is_same_source = result.attribute("input_sha256")[scenario] == problems[scenario].network.sha256
    keys = [
        (each.get("ac_check"), each["network"]["edits"], each["scenarios"].get(scenario, {}).get("network"))
        for each in (result.study, now)
    ]
    return result.checks_ac and is_same_source and keys[0] == keys[1]


def _dropped_rows(result: Result, study: Study, problems: Mapping[str, Problem]) -> Iterator[str]:
    if scenarios := [scenario for scenario in result.scenarios if scenario not in problems]:
        yield f"the stored rows of scenario {series(scenarios)} are not in the study, and would be lost"
    if result.checks_ac and not study.ac_check:
        yield "the stored AC check is not in the study, and would be lost"
    if ks := [k for k in result.ks if k not in study.contingencies.k]:
        yield f"the stored rows for {k_values(ks)} are not in the study, and would be lost"


def _question(study: Mapping[str, Any], ks: list[int]) -> dict[str, Any]:
    question = {
        "state": study["state"],
        "isolated_load": study.get("isolated_load", "count"),
        "rank": study["rank"],
        "expand": "set" if study.get("expand") else None,
        "protect.budget": study["protect"]["budget"] if study["protect"] else None,
    }
    criterion = study["criterion"] and Criterion.model_validate(study["criterion"])
    if study.get("expand"):
        question |= {f"the limit by k for k = {k}": criterion.limits_up_to(k) for k in ks}
    elif study["rank"] == "all":
        question |= {f"the limit for k = {k}": criterion and criterion.limit(k) for k in ks}
    return question


def _method(method: Method) -> dict[str, Any]:
    settings: dict[str, Any] = {"method.name": method.name}
    if method.name == "paper":
        settings["method.steps"] = method.steps
        settings |= {f"method.big_m.{name}": value for name, value in method.big_m}
    return settings


def _changes(before: Mapping[str, Any], now: Mapping[str, Any]) -> list[str]:
    return [_change(key, before[key], now[key]) for key in before if key in now and before[key] != now[key]]


def _network_changes(stored: xr.Dataset, current: xr.Dataset) -> Iterator[str]:
    for dim, variables in _COMPARED.items():
        if dim not in stored.dims or dim not in current.dims:
            continue
        before, now = _names(stored, dim), _names(current, dim)
        for names, others, what in ((before, now, "gone"), (now, before, "new")):
            if missing := names[~np.isin(names, others)].tolist():
                yield f"these {_PLURALS[dim]} are {what}: {', '.join(abbreviated(missing, _NAMED))}"
        common = {dim: before[np.isin(before, now)]}
        yield from _value_changes(
            stored[list(variables)].sel(common), current[list(variables)].sel(common), dim
        )


def _names(tables: xr.Dataset, dim: str) -> np.ndarray:
    present = tables.get(f"{dim}_present", tables[_COMPARED[dim][0]] != "")
    return tables[dim].to_numpy()[present.to_numpy()]


def _value_changes(before: xr.Dataset, now: xr.Dataset, dim: str) -> Iterator[str]:
    changed = {name: before[name].to_numpy() != now[name].to_numpy() for name in _COMPARED[dim]}
    for name, differs in changed.items():
        if name in _FOLLOWS:
            differs = differs & ~changed[_FOLLOWS[name]]
        variable, positions = (NETWORK | CANDIDATES)[name], np.flatnonzero(differs)
        units = f" {variable.units}" * (dim != "candidate")
        for position in positions[:_NAMED]:
            subject = f"the {variable.meaning} of {dim} {before[dim][position].item()}"
            yield _change(subject, before[name][position].item(), now[name][position].item(), units)
        if len(positions) > _NAMED:
            yield f"the {variable.meaning} differs for {len(positions) - _NAMED} more of the {_PLURALS[dim]}"


def _change(subject: str, before: Any, now: Any, units: str = "") -> str:
    def told(value: Any) -> str:
        if value is None or value == np.inf:
            return "not set" if value is None else "unlimited"
        return f"{value:.12g}{units}" if isinstance(value, float) else str(value)

    return f"{subject} was {told(before)} and is now {told(now)}"
