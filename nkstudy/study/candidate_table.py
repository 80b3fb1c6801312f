"""Candidates for expansion as a CSV table, with the keys of the YAML as its columns."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails, PydanticCustomError

from nkstudy.errors import Fault, InputError
from nkstudy.study.decimals import DecimalReader
from nkstudy.study.expansion import AnyCandidate, read_candidate
from nkstudy.study.explaining import plain_message
from nkstudy.study.table import read_table
from nkstudy.study.table_header import Heading

_PER_UNIT = r"p\.?u\.?|per[ _-]unit"
_IN_PER_UNIT = "Give it per unit on 100 MVA"
_DIVISOR = r"km|mi|miles?|[kmg]?wh?|[km]va|yr|year"
_NOT_A_RATE = rf"(?!.*(per\b|per_|/)|({_DIVISOR})\b).*"
"""A heading's unit comes without the slash before it, so `cost/km` shows only by its divisor."""
_HEADINGS = {
    "from": Heading("(?:bus )?from(?: bus)?|bus 0|f bus", "reference"),
    "to": Heading("(?:bus )?to(?: bus)?|bus 1|t bus", "reference"),
    "add_line": Heading("add line", "reference"),
    "bus": Heading("add unit|bus", "reference"),
    "change": Heading("change|uprate", "reference"),
    "reactance": Heading("reactance|x", "number", _PER_UNIT, _IN_PER_UNIT),
    "resistance": Heading("resistance|r", "number", _PER_UNIT, _IN_PER_UNIT, is_extra=True),
    "charging": Heading("(?:line )?charging|b", "number", _PER_UNIT, _IN_PER_UNIT, is_extra=True),
    "rating": Heading("rating", "number", "mw|mva", "Give it in MW"),
    "capacity": Heading("capacity", "number", "mw|mva", "Give it in MW"),
    "output": Heading("output", "number", "mw|mva", "Give it in MW", is_extra=True),
    "cost": Heading("costs?", "number", _NOT_A_RATE, "Give the cost of one whole item"),
    "count": Heading("counts?|max (?:count|circuits|new)", "number"),
    "name": Heading("name", "text"),
}
_EXTRAS = {"add_line": ("line", ("resistance", "charging")), "add_unit": ("unit", ("output",))}
"""The columns that only one kind of candidate takes, and that may be left open."""
_NOT_KNOWN = ("?", "n/a", "na", "n.a.", "tbd", "none", "unknown")
_REQUIRED = [
    ["from", "to", "reactance", "rating", "cost"],
    *(["cost", key] for key in ("from", "add_line", "bus", "change")),
]


def read_candidate_table(
    path: Path, is_known: Callable[[str], bool]
) -> tuple[list[tuple[AnyCandidate, int]], list[str]]:
    """Each candidate with its line, and warnings about the table."""
    table = read_table(path, _HEADINGS, _REQUIRED, "candidate", is_known)
    warnings = list(table.warnings)
    if table.header.unread:
        warnings.append(f"These columns of {path.name} are not read: {', '.join(table.header.unread)}.")

    def read(cells: dict[str, str], line: int) -> tuple[AnyCandidate, int]:
        keys = _keys(cells, table.numbers)
        for verb, (noun, extras) in _EXTRAS.items():
            if verb not in keys:
                dropped = [name for name in extras if keys.pop(name, None)]
                if dropped:
                    warnings.append(f"{path.name}:{line}: only a new {noun} takes {' and '.join(dropped)}.")
        return _validated(keys), line

    return table.records(read), warnings


def _keys(cells: dict[str, str], numbers: DecimalReader) -> dict[str, Any]:
    """The cells of a row as the keys of a candidate in YAML."""
    keys: dict[str, Any] = {}
    for name, cell in cells.items():
        if cell in ("", "-") or (_HEADINGS[name].is_extra and cell.lower() in _NOT_KNOWN):
            continue
        is_number = _HEADINGS[name].holds == "number"
        keys[name] = numbers.read(cell, "a number") if is_number else cell
    if "from" in keys or "to" in keys:
        keys["add_line"] = [keys.pop(end) for end in ("from", "to") if end in keys]
    elif "add_line" in keys:
        keys["add_line"] = _ends(keys["add_line"])
    if "bus" in keys:
        keys["add_unit"] = keys.pop("bus")
    if "change" in keys:
        keys.pop("name", None)
    return keys


def _ends(cell: str) -> list[str]:
    """The two buses in a cell such as `2-6` or `[2, 6]`."""
    for mark in ("[,;]", "[-–]", r"\s"):
        ends = re.split(rf"\s*{mark}\s*", cell.strip("[]() "))
        if len(ends) == 2:
            return ends
    return [cell]


def _validated(keys: dict[str, Any]) -> AnyCandidate:
    try:
        return read_candidate(keys)
    except PydanticCustomError:
        advice = "A row has from and to for a line, bus for a unit, or change for an uprating."
        raise InputError(Fault("the row is not of exactly one kind", suggestion=advice)) from None
    except ValidationError as failure:
        raise InputError(*(Fault(_cause(error)) for error in failure.errors())) from None


def _cause(error: ErrorDetails) -> str:
    if not error["loc"]:
        return plain_message(error)
    column = error["loc"][0]
    if error["type"] == "missing":
        return f"the cell for {column} is empty, or no column is headed {column}"
    if error["type"] == "extra_forbidden":
        return f"this kind of candidate has no {column}"
    return f"{column}: {plain_message(error)}"
