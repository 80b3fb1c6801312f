"""Candidates for expansion as a CSV table, with the keys of the YAML as its columns."""

import re
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import PydanticCustomError

from nkstudy.errors import Fault, InputError
from nkstudy.study.expansion import AnyCandidate, read_candidate
from nkstudy.study.table import Heading, read_table

_HEADINGS = {
    "from": Heading("(?:bus )?from(?: bus)?|bus 0|f bus"),
    "to": Heading("(?:bus )?to(?: bus)?|bus 1|t bus"),
    "add_line": Heading("add line"),
    "bus": Heading("add unit|bus"),
    "change": Heading("change|uprate"),
    "reactance": Heading("reactance|x", r"p\.?u\.?", "Give it per unit on 100 MVA", is_number=True),
    "rating": Heading("rating", "mw|mva", "Give it in MW", is_number=True),
    "capacity": Heading("capacity", "mw", "Give it in MW", is_number=True),
    "cost": Heading("cost", r"(?!.*(per\b|per_|/)).*", "Give the cost of one whole item", is_number=True),
    "count": Heading("count(?!r)|max (?:count|circuits|new)", is_number=True),
    "name": Heading("name"),
}
_HEADERS = [
    ["from", "to", "reactance", "rating", "cost"],
    *(["cost", key] for key in ("from", "add_line", "bus", "change")),
]


def read_candidate_table(path: Path) -> tuple[list[tuple[AnyCandidate, int]], list[str]]:
    """Each candidate with its line, and the headings of the columns that were not read."""
    table = read_table(path, _HEADINGS, _HEADERS, "candidate")

    def read(cells: dict[str, str], line: int) -> tuple[AnyCandidate, int]:
        keys: dict[str, Any] = {
            name: table.numbers.read(cell, "a number") if _HEADINGS[name].is_number else cell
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

    return table.records(read), table.ignored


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
