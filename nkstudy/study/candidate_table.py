"""Candidates for expansion as a CSV table, with the keys of the YAML as its columns."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import PydanticCustomError

from nkstudy.errors import Fault, InputError
from nkstudy.study.expansion import AnyCandidate, read_candidate
from nkstudy.study.table import read_table
from nkstudy.study.table_header import Heading

_PER_UNIT = r"p\.?u\.?|per[ _-]unit"
_NOT_A_RATE = r"(?!.*(per\b|per_|/)).*"
_HEADINGS = {
    "from": Heading("(?:bus )?from(?: bus)?|bus 0|f bus", "reference"),
    "to": Heading("(?:bus )?to(?: bus)?|bus 1|t bus", "reference"),
    "add_line": Heading("add line", "reference"),
    "bus": Heading("add unit|bus", "reference"),
    "change": Heading("change|uprate", "reference"),
    "reactance": Heading("reactance|x", "number", _PER_UNIT, "Give it per unit on 100 MVA"),
    "rating": Heading("rating", "number", "mw|mva", "Give it in MW"),
    "capacity": Heading("capacity", "number", "mw|mva", "Give it in MW"),
    "cost": Heading("cost", "number", _NOT_A_RATE, "Give the cost of one whole item"),
    "count": Heading("counts?|max (?:count|circuits|new)", "number"),
    "name": Heading("name", "text"),
}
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
        keys: dict[str, Any] = {
            name: table.numbers.read(cell, "a number") if _HEADINGS[name].holds == "number" else cell
            for name, cell in cells.items()
            if cell and cell != "-"
        }
        if "from" in keys or "to" in keys:
            keys["add_line"] = [keys.pop(end) for end in ("from", "to") if end in keys]
        elif "add_line" in keys:
            keys["add_line"] = _ends(keys["add_line"])
        if "bus" in keys:
            keys["add_unit"] = keys.pop("bus")
        if "change" in keys:
            keys.pop("name", None)
        return _validated(keys), line

    return table.records(read), warnings


def _ends(cell: str) -> list[str]:
    """`2-6` or `[2, 6]`."""
    readings = (re.split(rf"\s*{mark}\s*", cell.strip("[]() ")) for mark in ("[,;]", "[-–]", r"\s"))
    return next((ends for ends in readings if len(ends) == 2), [cell])


def _validated(keys: dict[str, Any]) -> AnyCandidate:
    advice = "A row has from and to for a line, bus for a unit, or change for an uprating."
    try:
        return read_candidate(keys)
    except PydanticCustomError:
        raise InputError(Fault("the row is not of exactly one kind", suggestion=advice)) from None
    except ValidationError as failure:
        causes = {
            "missing": "the cell for {} is empty",
            "extra_forbidden": "this kind of candidate has no {}",
        }
        raise InputError(
            *(
                Fault(causes[error["type"]].format(*error["loc"]))
                if error["type"] in causes
                else Fault(": ".join([*map(str, error["loc"][:1]), error["msg"]]))
                for error in failure.errors()
            )
        ) from None
