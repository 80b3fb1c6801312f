"""PSS/E RAW text as tables of named fields.

Sections follow each other in a fixed order, each closed by a record that starts with 0.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from nkstudy.errors import Fault, InputError
from nkstudy.network.network import Floats
from nkstudy.network.readers.rows import Rows

REVISIONS = range(29, 36)

# Fields are parted by a comma or by blanks. A quoted name may hold either, and even an apostrophe.
_FIELD = re.compile(r"""\s*('.{0,80}?'(?=[\s,/]|$)|"[^"]*"|/.*|[^\s,/]*)\s*,?""")
_SAVE_AGAIN = "In PSS/E, save the case as power flow raw data, revision 33 to 35."
_LABELS = {
    "bus": "BUS",
    "load": "LOAD",
    "fixed shunt": "FIXED",
    "generator": "GEN",
    "branch": "BRANCH|NON",
    "switching device": "SYSTEM SWITCHING",
    "transformer": "TRANSFORMER(?! IMP)",
    "area": "AREA",
    "two-terminal DC line": "TWO",
    "VSC DC line": "VSC|VOLTAGE SOURCE",
    "multi-terminal DC line": "MULTI.?TERM",
    "impedance correction": "(TRANSFORMER )?IMP",
    "multi-section line": "MULTI.?SEC",
    "zone": "ZONE",
    "transfer": "INTER.?AREA",
    "owner": "OWNER",
    "FACTS device": "FACTS",
    "switched shunt": "SWITCHED",
    "GNE device": "GNE",
    "substation": "SUBSTATION",
    "induction machine": "INDUCTION",
}
"""How the customary comment `BEGIN ... DATA` names a section."""


class _Line(NamedTuple):
    number: int
    fields: list[str]
    comment: str


@dataclass(frozen=True)
class Case:
    base_mva: float
    sections: dict[str, Rows]
    """Every section that is read, empty if the file lacks it."""
    corrections: dict[int, Floats]
    """The points of each impedance correction table: rows of tap or angle, real and imaginary factor."""


def parse(text: str) -> Case:
    numbered = ((n, line) for n, line in enumerate(text.split("\n"), 1) if line.lstrip()[:2] != "@!")
    header = next((_split(*line) for line in numbered if line[1].strip()), _Line(1, [""], ""))
    base_mva, revision = _identification(header)
    for _ in range(2):
        next(numbered, None)  # The title lines, which may be blank.
    lines: Iterator[_Line] = (_split(number, line) for number, line in numbered if line.strip())
    if revision >= 34:
        lines = _past_system_data(lines)

    layouts = _layouts(revision)
    tables: dict[str, list[list[object]]] = {name: [] for name in layouts}
    corrections: dict[int, Floats] = {}
    for section, record in _records(lines, revision):
        if section == "impedance correction":
            corrections.update([_correction(record, revision)])
        elif section in layouts:
            tables[section].append(_named_fields(record, layouts[section]))
    sections = {name: _rows(name, tables[name], layouts[name]) for name in layouts}
    return Case(base_mva, sections, corrections)


def _identification(header: _Line) -> tuple[float, int]:
    change_code, base, stated = [*header.fields, "", ""][:3]
    commented = re.search(r"PSS\S{0,5}E\W?(\d\d)", header.comment, re.IGNORECASE)
    try:
        is_change, base_mva = int(change_code or 0) != 0, float(base or 100)
        revision = int(float(stated or (commented[1] if commented else 0)))
    except (ValueError, OverflowError):
        raise InputError(
            Fault("a RAW file starts with numbers: 0, base MVA, revision", line=header.number)
        ) from None
    if is_change:
        cause = "the file holds changes to another case (IC = 1), not a whole case"
    elif not 0 < base_mva < np.inf:
        cause = f"the system base is {base} MVA, but must be positive"
    elif revision not in REVISIONS:
        found = f"is of revision {revision}" if revision else "does not state its revision"
        cause = f"the file {found}, and only revisions {REVISIONS[0]} to {REVISIONS[-1]} can be read"
    else:
        return base_mva, revision
    raise InputError(Fault(cause, line=header.number, suggestion=_SAVE_AGAIN))


def _section_order(revision: int) -> list[str]:
    old, new = revision <= 30, revision >= 34
    return [
        *["bus", "load", *["fixed shunt"] * (not old), "generator", "branch", *["switching device"] * new],
        *["transformer", "area", "two-terminal DC line", "VSC DC line", *["switched shunt"] * old],
        *[
            "impedance correction",
            "multi-terminal DC line",
            "multi-section line",
            "zone",
            "transfer",
            "owner",
        ],
        *[
            "FACTS device",
            *["switched shunt", "GNE device", "induction machine"] * (not old),
            *["substation"] * new,
        ],
    ]


def _layouts(revision: int) -> dict[str, list[dict[str, int]]]:
    """For each line of a section's records, the position of each field that is read."""
    old, new, newest = revision <= 30, revision >= 34, revision >= 35
    ratings = "RATEA RATEB RATEC" + " _" * 9 * new
    winding = f"WINDV NOMV ANG {ratings} _ _ {'_' * newest} _ _ _ _ _ TAB"
    converter = "IBUS TYPE _ DCSET _ _ _ _ SMAX"
    layouts = {
        "bus": ["I NAME BASKV IDE GL _ AREA" if old else "I NAME BASKV IDE AREA"],
        "load": ["I ID STATUS _ _ PL _ IP _ YP" + " _ _ _ _ DGENP _ DGENF" * new],
        "fixed shunt": ["I ID STATUS GL"],
        "generator": [f"I ID _ _ _ _ _ _ {'_' * newest} _ _ _ _ _ _ STAT _ PT PB"],
        "branch": [f"I J CKT _ X _ {'_' * new} {ratings} GI _ GJ _ ST"],
        "switching device": [f"I J CKT X {ratings} STAT"],
        "transformer": [
            "I J K CKT CW CZ _ _ _ _ _ STAT" + " _ _ _ _ _ _ _ _ _ ZCOD" * newest,
            "R12 X12 SBASE12 R23 X23 SBASE23 R31 X31 SBASE31",
            *(_suffixed(winding, number) for number in "123"),
        ],
        "two-terminal DC line": ["NAME MDC _ SETVL VSCHD", "IPR", "IPI"],
        "VSC DC line": ["NAME MDC", _suffixed(converter, "1"), _suffixed(converter, "2")],
        "multi-terminal DC line": ["NAME _ _ _ MDC"],
        "multi-section line": ["I J"],
        "FACTS device": ["NAME I J MODE"],
        "GNE device": ["NAME"],
        "induction machine": ["I ID STAT _ _ _ _ _ _ _ _ _ _ PSET"],
        "substation": ["I"],
    }
    return {
        section: [{name: at for at, name in enumerate(line.split()) if name != "_"} for line in lines]
        for section, lines in layouts.items()
    }


def _suffixed(layout: str, suffix: str) -> str:
    return re.sub(r"[A-Z]+", rf"\g<0>{suffix}", layout)


def _split(number: int, text: str) -> _Line:
    fields = _FIELD.findall(text)[:-1]
    comment = fields.pop() if fields and fields[-1].startswith("/") else ""
    return _Line(number, fields or [""], comment)


def _past_system_data(lines: Iterator[_Line]) -> Iterator[_Line]:
    """Solver settings, which start with a word, may come before the buses."""
    for line in lines:
        if line.fields[0] and not line.fields[0][0].isalpha():
            if line.fields[0] != "0":
                yield line
            break
    yield from lines


def _records(lines: Iterator[_Line], revision: int) -> Iterator[tuple[str, list[_Line]]]:
    order = _section_order(revision)
    at, is_open, number = 0, False, None
    for line in lines:
        number = line.number
        if not any(line.fields):
            continue
        if line.fields[0].upper() == "Q":
            return
        if line.fields[0] == "0":
            at, is_open = _next_section(order, at, line, revision), False
            continue
        if at >= len(order):
            raise InputError(
                Fault("this record comes after the last section", line=number, suggestion=_SAVE_AGAIN)
            )
        record, is_open = [line], True
        while not _is_complete(order[at], record, revision):
            if (following := next(lines, None)) is None:
                raise _cut_short(order[at], number)
            if following.fields == ["0"]:
                raise InputError(Fault(f"this {order[at]} record has too few lines", line=number))
            record.append(following)
        yield order[at], record
        if order[at] in ("GNE device", "substation"):
            return  # Their records have no fixed length. The first is refused, and the second ends the file.
    if is_open or at <= order.index("transformer"):
        raise _cut_short(order[at], number)


def _cut_short(section: str, line: int | None) -> InputError:
    cause = f"the file ends within its {section} data"
    return InputError(Fault(cause, line=line, suggestion="Check that the file is not cut short."))


def _next_section(order: list[str], at: int, closing: _Line, revision: int) -> int:
    """Go by position, but do not contradict the comment: a lost section would shift all that follow."""
    begun = closing.comment.upper().partition("BEGIN")[2].strip()
    named = next((section for section, label in _LABELS.items() if re.match(label, begun)), None)
    expected = order[at + 1] if at + 1 < len(order) else None
    if named is None or expected is None or named == expected:
        return at + 1
    # Other programs than PSS/E leave out some of the rarer sections.
    rarer = order[order.index("transformer") + 1 :]
    if (expected, named) == ("switching device", "transformer") or (expected in rarer and named in rarer):
        return order.index(named)
    cause = f"the comment begins {named} data here, where revision {revision} has {expected} data"
    advice = "Check the revision on the first line, and that each section ends with one record of 0."
    raise InputError(Fault(cause, line=closing.number, suggestion=advice))


def _is_complete(section: str, record: list[_Line], revision: int) -> bool:
    match section:
        case "transformer":
            return len(record) == (5 if _number(record[0], 2) else 4)
        case "two-terminal DC line" | "VSC DC line":
            return len(record) == 3
        case "multi-terminal DC line":
            return len(record) > sum(_number(record[0], position) for position in (1, 2, 3))
        case "impedance correction" if revision >= 34:
            # A full line of six points continues on the next, unless a point of zeros closes it.
            last = record[-1]
            count = len(last.fields) - (len(record) == 1)
            return count < 18 or not any(_number(last, len(last.fields) - back) for back in (1, 2, 3))
    return True


def _correction(record: list[_Line], revision: int) -> tuple[int, Floats]:
    table, *numbers = (_number(line, at) for line in record for at in range(len(line.fields)))
    width = 3 if revision >= 34 else 2
    points = np.array(numbers[: len(numbers) // width * width]).reshape(-1, width)
    points = np.pad(points, [(0, 0), (0, 3 - width)])
    points = points[points[:, 1:].any(axis=1)]
    if not len(points) or (np.diff(points[:, 0]) < 0).any():
        cause = f"the points of impedance correction table {table:g} are missing or not in ascending order"
        raise InputError(Fault(cause, line=record[0].number))
    return int(table), points


def _number(line: _Line, position: int) -> float:
    text = line.fields[position] if position < len(line.fields) else ""
    if not re.fullmatch(r"([-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d\d?)?)?", text):
        raise InputError(Fault(f"field {position + 1} is {text!r}, which is not a number", line=line.number))
    return float(text or 0)


def _named_fields(record: list[_Line], layout: list[dict[str, int]]) -> list[object]:
    """The line number, then each field: None where it is left to its default."""
    values: list[object] = [record[0].number]
    for index, positions in enumerate(layout):
        fields = record[index].fields if index < len(record) else []
        for position in positions.values():
            text = fields[position] if position < len(fields) else ""
            if text[:1] in ("'", '"'):
                if len(text) < 2 or text[-1] != text[0]:
                    raise InputError(Fault(f"the quote in {text} is not closed", line=record[index].number))
                text = text[1:-1].strip()
            values.append(text or None)
    return values


def _rows(section: str, records: list[list[object]], layout: list[dict[str, int]]) -> Rows:
    frame = pd.DataFrame(records, columns=["line", *(name for line in layout for name in line)], dtype=object)
    lines = frame.pop("line").to_numpy(dtype=np.int64)
    keys = ["NAME"] if frame.columns[0] == "NAME" else [key for key in "IJK" if key in frame]
    labels = [
        "-".join(part.lstrip("-") for part in parts if part not in (None, "0"))
        for parts in frame[keys].to_numpy()
    ]
    noun = section + (" at bus" if "ID" in frame else "")
    return Rows(noun, frame.set_axis(labels), lines)
