"""A result as CSV or JSON. Every record says how settled its row is."""

import csv
import io
import json
from collections.abc import Callable
from math import isfinite, isnan
from typing import Any

import pandas as pd

from nkstudy.display.columns import Columns, Significant, one_record
from nkstudy.errors import Fault, InputError, did_you_mean
from nkstudy.results.plain_values import Answer, Result
from nkstudy.wording.lists import join_demands, join_names
from nkstudy.wording.phrases import printable

_DECIMALS = 6
"""Beyond these, a figure in MW is the solver's noise."""
_DIGITS = 9

_FORMULA_STARTS = ("=", "+", "-", "@")
_PROVENANCE = ("study", "input_sha256", "network_notes", "network_warnings", "left_out", "versions")


def render_csv(result: Result, table: str | None = None) -> str:
    """One table, by default the summary."""
    columns = _table(result, table or "summary")
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(map(_csv_cell, row) for row in zip(*columns.values(), strict=True))
    return text.getvalue()


def render_json(result: Result, table: str | None = None) -> str:
    """One table as a list of records, or all of them with the provenance."""
    content: Any
    if table:
        content = _records(_table(result, table))
    else:
        content = {"format_version": int(result.dataset.attrs["format_version"])}
        content |= {name: result.attribute(name) for name in _PROVENANCE}
        content |= {name: _records(_table(result, name)) for name in _table_names(result)}
    return json.dumps(_strict(content), indent=2, allow_nan=False) + "\n"


def data_frame(result: Result, table: str) -> pd.DataFrame:
    """One table for pandas. Lists stay lists, and pandapower's index is a number, as it is there."""
    frame = pd.DataFrame(_table(result, table))
    if "source_index" in frame:
        index = frame["source_index"].where(frame["source_index"] != "")
        is_from_pypsa = frame["source_table"].str.istitle().any()
        if index.dropna().str.fullmatch(r"-?\d+").all() and not is_from_pypsa:
            index = pd.to_numeric(index).astype("Int64")
        frame["source_index"] = index
    return frame


def _table_names(result: Result) -> list[str]:
    return [*_TABLES, *(name for analysis in result.analyses for name in analysis.presentation.tables)]


def _table(result: Result, table: str) -> Columns:
    """The table's records for all rows, each beginning with its row and how settled that is."""
    _check_has(result, table)
    whole: Columns = {}
    for answer in result.answers:
        part = _TABLES[table](answer) if table in _TABLES else {}
        for analysis in result.analyses:
            part = analysis.presentation.columns(table, answer, part)
        count = len(next(iter(part.values())))
        place = {
            "scenario": [answer.scenario] * count,
            "k": [answer.k] * count,
            "status": [answer.status] * count,
            "finished": [answer.finished] * count,
        }
        for name, values in (place | part).items():
            whole.setdefault(name, []).extend(_rounded(values))
    return whole


def _check_has(result: Result, table: str) -> None:
    if table in _table_names(result):
        return
    asked_by = {
        name: key for analysis in result.known_analyses for name, key in analysis.presentation.tables.items()
    }
    if table in asked_by:
        suggestion = f"Run the study with `{asked_by[table]}`."
        raise InputError(Fault(f"this result has no {table}", suggestion=suggestion))
    known = [*_TABLES, *asked_by]
    suggestion = did_you_mean(table, known) or f"The tables are {', '.join(known)}."
    raise InputError(Fault(f"there is no table {table!r}", suggestion=suggestion))


def _records(columns: Columns) -> list[dict[str, Any]]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _summary(answer: Answer) -> Columns:
    record: dict[str, Any] = {"shed": answer.shed, "bound": answer.bound}
    if answer.verdict:
        record["verdict"] = answer.verdict
    record |= {
        "outage": answer.outage,
        "lines": answer.lost_lines,
        "units": list(answer.lost_units),
        "off_peak": answer.off_peak,
        "proof": answer.proof,
        "seconds": answer.seconds,
        "warnings": answer.warnings,
        "error": answer.error,
        "isolated": answer.isolated,
    }
    if answer.verdict:
        record["limit"] = answer.limit
    if answer.verdict and answer.change:
        record["verdict_today"] = answer.change.today.verdict
    return one_record(record)


def _buses(answer: Answer) -> Columns:
    given = ("bus_title", "bus_kv", "bus_area", "bus_load_lower", "bus_load_upper")
    found = ("demand", "bus_shed", "injection", "bus_island")
    columns = _elements(answer, "bus", *given, *found, "bus_substation")
    return columns | {"island": [island or None for island in columns["island"]]}


def _lines(answer: Answer) -> Columns:
    given = ("line_kind", "line_from_bus", "line_to_bus", "line_rating")
    return _elements(answer, "line", *given, "line_out", "flow", "line_at_limit", "line_price", "line_binds")


def _units(answer: Answer) -> Columns:
    return _elements(answer, "unit", "unit_bus", "unit_capacity", "unit_out", "dispatch")


def _elements(answer: Answer, dim: str, *variables: str) -> Columns:
    """These variables, for each bus, line or unit that the row's network has."""
    present = answer[f"{dim}_present"]
    names = [dim, *variables]
    if answer.result.has_source_index:
        names += [f"{dim}_source_table", f"{dim}_source_index"]
    return {name.removeprefix(f"{dim}_"): answer[name][present].tolist() for name in names}


_TABLES: dict[str, Callable[[Answer], Columns]] = {
    "summary": _summary,
    "buses": _buses,
    "lines": _lines,
    "units": _units,
}


def _with_floats(convert: Callable[[float], Any], value: Any) -> Any:
    """The value with every float in it converted."""
    match value:
        case float():
            return convert(value)
        case dict():
            return {key: _with_floats(convert, item) for key, item in value.items()}
        case list():
            return [_with_floats(convert, item) for item in value]
    return value


def _rounded(value: Any) -> Any:
    def rounded(number: float) -> float:
        if isinstance(number, Significant):
            return float(f"{number:.{_DIGITS}g}")
        return round(number, _DECIMALS) + 0.0

    return _with_floats(rounded, value)


def _strict(value: Any) -> Any:
    """The value with None for NaN and infinity, which JSON does not have."""
    return _with_floats(lambda number: number if isfinite(number) else None, value)


def _csv_cell(value: Any) -> Any:
    """The value as one cell, which no spreadsheet will run as a formula."""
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
