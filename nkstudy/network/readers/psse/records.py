"""The lines of a RAW file as records.

Sections follow each other in a fixed order, each closed by a record that starts with 0.
"""

import re
from collections.abc import Iterator

import numpy as np

from nkstudy.errors import Fault, InputError
from nkstudy.network.network import Floats
from nkstudy.network.readers.psse.fields import Line, fields_for
from nkstudy.network.readers.psse.revisions import layouts, section_order

Record = list[Line]

_FULL_CORRECTION_LINE = 18
"""From revision 34, the fields of the six points that one line of a correction table holds."""
_NUMBER = re.compile(r"([-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d\d?)?)?")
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


def records_by_section(lines: Iterator[Line], revision: int) -> Iterator[tuple[str, Record]]:
    """Each record, after the name of its section."""
    order = section_order(revision)
    place = 0
    is_section_open = False
    number = None
    for line in lines:
        number = line.number
        if not any(line.fields):
            continue
        if line.fields[0].upper() == "Q":
            return
        if line.fields[0] == "0":
            place = _next_section(order, place, line, revision)
            is_section_open = False
            continue
        if place >= len(order):
            advice = "Check the revision on the first line, or put a line Q before this one."
            raise InputError(
                Fault("this record comes after the last section", line=number, suggestion=advice)
            )
        is_section_open = True
        section = order[place]
        yield section, _record(section, line, lines, revision)
        if section in ("GNE device", "substation"):
            return  # Their records have no fixed length. The first is refused, and the second ends the file.
    if is_section_open or place <= order.index("transformer"):
        raise _cut_short(order[place], number)


def _record(section: str, first: Line, rest: Iterator[Line], revision: int) -> Record:
    """The record that starts with `first`, with as many more lines as it needs."""
    record = [first]
    while not _is_complete(section, record, revision):
        following = next(rest, None)
        if following is None:
            raise _cut_short(section, first.number)
        if following.fields == ["0"]:
            raise InputError(Fault(f"this {section} record has too few lines", line=first.number))
        record.append(following)
    return record


def _cut_short(section: str, line: int | None) -> InputError:
    cause = f"the file ends within its {section} data"
    return InputError(Fault(cause, line=line, suggestion="Check that the file is not cut short."))


def _next_section(order: list[str], place: int, closing: Line, revision: int) -> int:
    """The place in `order` of the section that follows a closing line.

    A comment that names another is refused, since a lost section would shift all that follow.
    """
    begun = closing.comment.upper().partition("BEGIN")[2].strip()
    named = next((section for section, label in _LABELS.items() if re.match(label, begun)), None)
    expected = order[place + 1] if place + 1 < len(order) else None
    if named is None or expected is None or named == expected:
        return place + 1
    # Other programs than PSS/E leave out some of the rarer sections.
    rarer = order[order.index("transformer") + 1 :]
    if (expected, named) == ("switching device", "transformer") or (expected in rarer and named in rarer):
        return order.index(named)
    cause = f"the comment begins {named} data here, where revision {revision} has {expected} data"
    advice = "Check the revision on the first line, and that each section ends with one record of 0."
    raise InputError(Fault(cause, line=closing.number, suggestion=advice))


def _is_complete(section: str, record: Record, revision: int) -> bool:
    """Whether the record has all its lines."""
    match section:
        case "transformer":
            has_third_bus = _number(record[0], 2) != 0
            return len(record) == (5 if has_third_bus else 4)
        case "two-terminal DC line" | "VSC DC line":
            return len(record) == 3
        case "multi-terminal DC line":
            # The first line counts the converters, DC buses and DC links, which have a line each.
            layout = layouts(revision)[section][0][0]
            head = record[0]._replace(fields=fields_for(record[0], layout))
            return len(record) > sum(_number(head, position) for position in (1, 2, 3))
        case "impedance correction" if revision >= 34:
            return not _correction_continues(record)
    return True


def _correction_continues(record: Record) -> bool:
    """Whether a correction table goes on: its last line is full, and does not end in a point of zeros."""
    last = record[-1]
    count = len(last.fields)
    if len(record) == 1:
        count -= 1  # The table's number
    if count < _FULL_CORRECTION_LINE:
        return False
    return any(_number(last, len(last.fields) - back) for back in (1, 2, 3))


def correction_table(record: Record, revision: int) -> tuple[int, Floats]:
    """An impedance correction table's number, and its points: tap or angle, real and imaginary factor."""
    table, *numbers = (_number(line, position) for line in record for position in range(len(line.fields)))
    width = 3 if revision >= 34 else 2  # Older revisions have no imaginary part.
    in_whole_points = len(numbers) // width * width
    points = np.array(numbers[:in_whole_points]).reshape(-1, width)
    points = np.pad(points, [(0, 0), (0, 3 - width)])
    has_factor = points[:, 1:].any(axis=1)
    points = points[has_factor]
    if not len(points) or (np.diff(points[:, 0]) < 0).any():
        cause = f"the points of impedance correction table {table:g} are missing or not in ascending order"
        raise InputError(Fault(cause, line=record[0].number))
    return int(table), points


def _number(line: Line, position: int) -> float:
    """The number in one field, or 0 if the field is blank or absent."""
    text = line.fields[position] if position < len(line.fields) else ""
    if not _NUMBER.fullmatch(text):
        raise InputError(Fault(f"field {position + 1} is {text!r}, which is not a number", line=line.number))
    return float(text or 0)
