"""A result as CSV or JSON. Every record says how settled its row is."""

import csv
import io
import json
from collections.abc import Callable
from math import isfinite, isnan, nan
from typing import Any

import pandas as pd
import xarray as xr

from nkstudy.errors import Fault, InputError, did_you_mean
from nkstudy.results.plain_values import Answer, BriefState, Result
from nkstudy.wording.lists import join_demands, join_names, split_names
from nkstudy.wording.phrases import printable

_DECIMALS = 6
"""Beyond these, a figure in MW is the solver's noise."""

_FORMULA_STARTS = ("=", "+", "-", "@")
_UNDER_AC = {"bus": ("ac_bus_shed", "ac_voltage", "ac_voltage_limit"), "line": ("ac_flow",)}

Columns = dict[str, list[Any]]


def render_csv(dataset: xr.Dataset, table: str | None = None) -> str:
    columns = _table(Result(dataset), table or "summary")
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(map(_csv_cell, row) for row in zip(*columns.values(), strict=True))
    return text.getvalue()


def render_json(dataset: xr.Dataset, table: str | None = None) -> str:
    """One table as a list of records, or all of them with the provenance."""
    result = Result(dataset)
    content: Any
    if table:
        content = _records(_table(result, table))
    else:
        content = {"format_version": int(dataset.attrs["format_version"])}
        content |= {name: result.attribute(name) for name in _PROVENANCE}
        content |= {name: _records(_table(result, name)) for name in TABLES if _has(result, name)}
    return json.dumps(_strict(content), indent=2, allow_nan=False) + "\n"


def data_frame(dataset: xr.Dataset, table: str) -> pd.DataFrame:
    """Lists stay lists. pandapower's index is a number, as it is there."""
    frame = pd.DataFrame(_table(Result(dataset), table))
    if "source_index" in frame:
        index = frame["source_index"].where(frame["source_index"] != "")
        is_numbered = (
            index.dropna().str.fullmatch(r"-?\d+").all() and not frame["source_table"].str.istitle().any()
        )
        frame["source_index"] = pd.to_numeric(index).astype("Int64") if is_numbered else index
    return frame


def _table(result: Result, table: str) -> Columns:
    if table not in TABLES:
        suggestion = did_you_mean(table, TABLES) or f"The tables are {', '.join(TABLES)}."
        raise InputError(Fault(f"there is no table {table!r}", suggestion=suggestion))
    if not _has(result, table):
        suggestion = f"Run the study with `{_ASKED_BY[table]}`."
        raise InputError(Fault(f"this result has no {table}", suggestion=suggestion))
    whole: Columns = {}
    for answer in result.answers:
        part = TABLES[table](answer)
        place = {
            "scenario": answer.scenario,
            "k": answer.k,
            "status": answer.status,
            "finished": answer.finished,
        }
        for name, values in (_repeated(place, len(next(iter(part.values())))) | part).items():
            whole.setdefault(name, []).extend(_rounded(values))
    return whole


def _has(result: Result, table: str) -> bool:
    return {"ranking": result.ranks, "protection": result.protects, "plan": result.expands}.get(table, True)


def _repeated(record: dict[str, Any], count: int) -> Columns:
    return {name: [value] * count for name, value in record.items()}


def _records(columns: Columns) -> list[dict[str, Any]]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _summary(answer: Answer) -> Columns:
    record = {
        "shed": answer.shed,
        "bound": answer.bound,
        **({"verdict": answer.verdict} if answer.verdict else {}),
        **({"protected": answer.protected} if answer.result.protects else {}),
        "outage": answer.outage,
        "lines": answer.lost_lines,
        "units": list(answer.lost_units),
        "off_peak": answer.off_peak,
        "proof": answer.proof,
        "seconds": answer.seconds,
        "warnings": answer.warnings,
        "error": answer.error,
        "isolated": answer.isolated,
        **({"limit": answer.limit} if answer.verdict else {}),
        **({"verdict_today": answer.today.verdict} if answer.verdict and answer.today else {}),
    }
    if plan := answer.plan:
        record |= {"plan": [item.name for item in plan.built if plan.is_secure], "plan_cost": plan.cost}
        record |= {"plan_bound": plan.bound, "plan_proven": plan.proven}
        record |= {"shed_today": plan.today.shed, "outage_today": plan.today.outage}
    if ac := answer.ac:
        record |= {"ac_shed": ac.worst.shed, "ac_outage": ac.worst.outage, "ac_own_shed": ac.own_shed}
        record |= {"ac_checked": ac.checked, "ac_unsolved": split_names(answer["ac_unsolved"].item())}
    return _repeated(record, 1)


def _buses(answer: Answer) -> Columns:
    given = ("bus_title", "bus_kv", "bus_area", "bus_load_lower", "bus_load_upper")
    columns = _elements(
        answer, "bus", *given, "demand", "bus_shed", "injection", "bus_island", "bus_substation"
    )
    return columns | {"island": [island or None for island in columns["island"]]}


def _lines(answer: Answer) -> Columns:
    given = ("line_kind", "line_from_bus", "line_to_bus", "line_rating")
    return _elements(answer, "line", *given, "line_out", "flow", "line_at_limit", "line_price", "line_binds")


def _units(answer: Answer) -> Columns:
    return _elements(answer, "unit", "unit_bus", "unit_capacity", "unit_out", "dispatch")


def _elements(answer: Answer, dim: str, *variables: str) -> Columns:
    present = answer[f"{dim}_present"]
    source = [f"{dim}_source_table", f"{dim}_source_index"] * answer.result.has_source_index
    names = (dim, *variables, *source, *(_UNDER_AC.get(dim, ()) if answer.ac else ()))
    return {name.removeprefix(f"{dim}_"): answer[name][present].tolist() for name in names}


def _ranking(answer: Answer) -> Columns:
    count = len(answer.ranking)
    return {
        "complete": [answer.ranking_complete] * count,
        "rank": list(range(1, count + 1)),
        **_states(answer.ranking),
        "isolated": [state.isolated for state in answer.ranking],
        **({"ac_shed": answer["ranking_ac_shed"][:count].tolist()} if answer.ac else {}),
    }


def _protection(answer: Answer) -> Columns:
    choices = answer.choices
    return {
        "budget": [choice.budget for choice in choices],
        "protected": [choice.elements for choice in choices],
        "proven": [choice.proven for choice in choices],
        "bound": [choice.bound for choice in choices],
        **_states([choice.worst for choice in choices]),
    }


def _plan(answer: Answer) -> Columns:
    built = answer.plan.built if answer.plan and answer.plan.is_secure else []
    return {
        "candidate": [item.name for item in built],
        "cost": [item.cost for item in built],
        "edit": [json.dumps(item.edit) for item in built],
        **_states([item.need or BriefState([], nan, []) for item in built]),
    }


def _states(states: list[BriefState]) -> Columns:
    return {
        "shed": [state.shed for state in states],
        "outage": [state.outage for state in states],
        "off_peak": [dict(state.off_peak) for state in states],
    }


TABLES: dict[str, Callable[[Answer], Columns]] = {
    "summary": _summary,
    "buses": _buses,
    "lines": _lines,
    "units": _units,
    "ranking": _ranking,
    "protection": _protection,
    "plan": _plan,
}
_ASKED_BY = {"ranking": "rank", "protection": "protect.budget", "plan": "expand"}
_PROVENANCE = ("study", "input_sha256", "network_notes", "network_warnings", "versions")


def _with_floats(convert: Callable[[float], Any], value: Any) -> Any:
    match value:
        case float():
            return convert(value)
        case dict():
            return {key: _with_floats(convert, item) for key, item in value.items()}
        case list():
            return [_with_floats(convert, item) for item in value]
    return value


def _rounded(value: Any) -> Any:
    return _with_floats(lambda number: round(number, _DECIMALS) + 0.0, value)


def _strict(value: Any) -> Any:
    """JSON has no NaN and no infinity."""
    return _with_floats(lambda number: number if isfinite(number) else None, value)


def _csv_cell(value: Any) -> Any:
    match value:
        case bool():
            return str(value).lower()
        case float() if not isfinite(value):
            return "" if isnan(value) else _csv_cell(str(value))
        case dict():
            return _csv_cell(join_demands(value.items()))
        case list():
            return _csv_cell(join_names(value))
        case str():
            text = printable(value)
            return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text
    return value
