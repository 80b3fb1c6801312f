"""PSS/E RAW text as a case: its base, its revision, and a table of named fields for each section."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from nkstudy.errors import Fault, InputError
from nkstudy.network.network import Floats
from nkstudy.network.readers.psse.fields import Line, split
from nkstudy.network.readers.psse.records import Record, correction_table, records_by_section
from nkstudy.network.readers.psse.revisions import REVISIONS, layouts
from nkstudy.network.readers.psse.stations import Station, stations_by_bus
from nkstudy.network.readers.psse.tables import table_of
from nkstudy.network.readers.rows import Rows
from nkstudy.study.garbage import without_collection

DISTINCT_REVISIONS = (33, 35, 30)
"""One revision for each order of sections."""
TITLE_LINES = 2

_BUS_RECORD = re.compile(r"""\s*\d+\s*[,\s]\s*['"].*['"]\s*[,\s]\s*[\d.]+\s*([,/]|\s[-\d.]|$)""")
_REVISION_IN_COMMENT = re.compile(r"PSS\S{0,5}E\W?(\d\d)", re.IGNORECASE)

NumberedLines = list[tuple[int, str]]


@dataclass(frozen=True)
class Case:
    """What a RAW file holds."""

    base_mva: float
    revision: int
    sections: dict[str, Rows] = field(default_factory=dict)
    """Every section that is read, empty if the file lacks it."""
    corrections: dict[int, Floats] = field(default_factory=dict)
    """The points of each impedance correction table: rows of tap or angle, real and imaginary factor."""
    warnings: list[str] = field(default_factory=list)
    is_marked_as_change: bool = False
    stations: dict[float, Station] = field(default_factory=dict)
    """By bus number."""


class _Header(NamedTuple):
    """What the first line says."""

    line: int
    is_change: bool
    base_mva: float
    revision: int
    """0 if none is stated."""


@without_collection()
def parse(text: str, with_ac: bool = False) -> Case:
    """The case in this text. The fields that only AC power flow needs are kept only `with_ac`."""
    numbered = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.lstrip()[:2] != "@!"]
    first = next((place for place, (_, line) in enumerate(numbered) if line.strip()), 0)
    header = _header(split(*numbered[first]) if numbered else split(1, ""))
    titles = _count_titles(numbered[first + 1 : first + 1 + TITLE_LINES])
    body = numbered[first + 1 + titles :]
    revision = header.revision or _revision_by_layout(body, header)
    case = _read(body, header.base_mva, revision, with_ac)
    if not header.revision:
        case.warnings.append(
            f"The file states no revision. Its records are laid out as in revision {revision}."
        )
    if titles < TITLE_LINES:
        case.warnings.append(
            f"The file has {titles} of its {TITLE_LINES} title lines. Line {body[0][0]} is read as a bus."
        )
    return replace(case, is_marked_as_change=header.is_change)


def _header(line: Line) -> _Header:
    def refusal(cause: str, advice: str) -> InputError:
        return InputError(Fault(cause, line=line.number, suggestion=advice))

    change_code, base, stated = [*line.fields, "", ""][:3]
    commented = _REVISION_IN_COMMENT.search(line.comment)
    if commented and not stated:
        stated = commented[1]
    try:
        is_change = int(change_code or 0) != 0
        base_mva = float(base or 100)
        revision = int(float(stated or 0))
    except (ValueError, OverflowError):
        advice = "Begin it with 0, the base MVA and the revision: 0, 100, 33"
        raise refusal("a RAW file starts with numbers", advice) from None
    if not 0 < base_mva < np.inf:
        raise refusal(
            f"the system base is {base} MVA, but must be positive", "It is the line's second number."
        )
    if revision and revision not in REVISIONS:
        cause = f"the file is of revision {revision}, and only {REVISIONS[0]} to {REVISIONS[-1]} can be read"
        raise refusal(cause, "If its records are laid out as in one of those, put that third on this line.")
    return _Header(line.number, is_change, base_mva, revision)


def _count_titles(lines: NumberedLines) -> int:
    """How many of the lines that should be titles come before any bus record."""
    for place, (_, line) in enumerate(lines):
        if _BUS_RECORD.match(line):
            return place
    return TITLE_LINES


def _revision_by_layout(body: NumberedLines, header: _Header) -> int:
    """The revision whose layout the file fits best. It is refused unless all such read it alike."""
    cases = []
    for revision in DISTINCT_REVISIONS:
        with suppress(InputError):
            cases.append(_read(body, header.base_mva, revision))
    fewest_warnings = min((len(case.warnings) for case in cases), default=0)
    best = [case for case in cases if len(case.warnings) == fewest_warnings]
    if len(set(map(_content, best))) != 1:
        cause = f"the file does not state its revision, and its records fit {'several' if best else 'none'}"
        advice = f"Put the revision third on this line, as in: 0, {header.base_mva:g}, 33"
        raise InputError(Fault(cause, line=header.line, suggestion=advice))
    return best[0].revision


def _content(case: Case) -> str:
    """A text that is equal for cases which hold the same values."""
    tables = [rows.frame.to_numpy().tolist() for rows in case.sections.values()]
    return repr([tables, case.corrections])


def _read(body: NumberedLines, base_mva: float, revision: int, with_ac: bool = False) -> Case:
    """The case that the lines after the titles hold, if they are of this revision."""
    lines: Iterator[Line] = (split(number, line) for number, line in body if line.strip())
    if revision >= 34:
        lines = _past_system_data(lines)
    forms = layouts(revision, with_ac)
    case = Case(base_mva, revision)
    records: dict[str, list[Record]] = {name: [] for name in forms}
    for section, record in records_by_section(lines, revision):
        if section == "impedance correction":
            number, points = correction_table(record, revision)
            case.corrections[number] = points
        elif section in forms:
            records[section].append(record)
        if section == "substation":
            case.stations.update(stations_by_bus(chain(record, lines), case.warnings))
    for section, found in records.items():
        case.sections[section] = table_of(section, found, forms[section], case.warnings)
    return case


def _past_system_data(lines: Iterator[Line]) -> Iterator[Line]:
    """The lines without the solver settings, which start with a word and may come before the buses."""
    for line in lines:
        if line.fields[0] and not line.fields[0][0].isalpha():
            if line.fields[0] != "0":
                yield line
            break
    yield from lines
