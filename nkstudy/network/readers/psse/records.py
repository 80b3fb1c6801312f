"""PSS/E RAW text as tables of named fields.

Sections follow each other in a fixed order, each closed by a record that starts with 0.
"""

import gc
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from itertools import chain

import numpy as np
import pandas as pd

from nkstudy.errors import Fault, InputError
from nkstudy.network.network import Floats
from nkstudy.network.readers.psse.fields import Line, fields_for, split
from nkstudy.network.readers.psse.layouts import Layout, layouts, section_order
from nkstudy.network.readers.psse.stations import Station, stations_by_bus
from nkstudy.network.readers.rows import Rows

REVISIONS = range(29, 36)
LAYOUTS = (33, 35, 30)
"""A revision of each order of sections."""

_BUS_RECORD = re.compile(r"""\s*\d+\s*[,\s]\s*['"].*['"]\s*[,\s]\s*[\d.]+\s*([,/]|\s[-\d.]|$)""")
_NUMBER = re.compile(r"([-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d\d?)?)?")
_SLIPPED = "Look for a field that is missing or extra, and check the revision on the first line."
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


@dataclass(frozen=True)
class Case:
    base_mva: float
    revision: int
    sections: dict[str, Rows]
    """Every section that is read, empty if the file lacks it."""
    corrections: dict[int, Floats]
    """The points of each impedance correction table: rows of tap or angle, real and imaginary factor."""
    warnings: list[str]
    is_marked_as_change: bool = False
    stations: dict[float, Station] = field(default_factory=dict)
    """By bus number."""


@contextmanager
def _without_collection() -> Iterator[None]:
    """Records make no cycles, and the collector would walk through them again and again as they pile up."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@_without_collection()
def parse(text: str, with_ac: bool = False) -> Case:
    numbered = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.lstrip()[:2] != "@!"]
    first = next((place for place, (_, line) in enumerate(numbered) if line.strip()), 0)
    header, body = split(*numbered[first] if numbered else (1, "")), numbered[first + 1 :]
    is_change, base_mva, revision = _identification(header)
    titles = next((place for place, (_, line) in enumerate(body[:2]) if _BUS_RECORD.match(line)), 2)
    body = body[titles:]
    case = _read(body, base_mva, revision or _by_layout(body, base_mva, header), with_ac)
    if not revision:
        case.warnings.append(
            f"The file states no revision. Its records are laid out as in revision {case.revision}."
        )
    if titles < 2:
        case.warnings.append(
            f"The file has {titles} of its 2 title lines. Line {body[0][0]} is read as a bus."
        )
    return replace(case, is_marked_as_change=is_change)


def _identification(header: Line) -> tuple[bool, float, int]:
    change_code, base, stated = [*header.fields, "", ""][:3]
    commented = re.search(r"PSS\S{0,5}E\W?(\d\d)", header.comment, re.IGNORECASE)
    try:
        is_change, base_mva = int(change_code or 0) != 0, float(base or 100)
        revision = int(float(stated or (commented[1] if commented else 0)))
    except (ValueError, OverflowError):
        cause, advice = (
            "a RAW file starts with numbers",
            "Begin it with 0, the base MVA and the revision: 0, 100, 33",
        )
    else:
        if not 0 < base_mva < np.inf:
            cause, advice = (
                f"the system base is {base} MVA, but must be positive",
                "It is the line's second number.",
            )
        elif revision and revision not in REVISIONS:
            cause = (
                f"the file is of revision {revision}, and only {REVISIONS[0]} to {REVISIONS[-1]} can be read"
            )
            advice = "If its records are laid out as in one of those, put that third on this line."
        else:
            return is_change, base_mva, revision
    raise InputError(Fault(cause, line=header.number, suggestion=advice))


def _by_layout(body: list[tuple[int, str]], base_mva: float, header: Line) -> int:
    """Without a stated revision: the layout that the file fits, if all that it fits read it alike."""
    cases = {}
    for revision in LAYOUTS:
        with suppress(InputError):
            cases[revision] = _read(body, base_mva, revision)
    fewest = min((len(case.warnings) for case in cases.values()), default=0)
    cases = {revision: case for revision, case in cases.items() if len(case.warnings) == fewest}
    contents = {
        repr([[rows.frame.to_numpy().tolist() for rows in case.sections.values()], case.corrections])
        for case in cases.values()
    }
    if len(contents) != 1:
        cause = f"the file does not state its revision, and its records fit {'several' if cases else 'none'}"
        advice = f"Put the revision third on this line, as in: 0, {base_mva:g}, 33"
        raise InputError(Fault(cause, line=header.number, suggestion=advice))
    return next(iter(cases))


def _read(body: list[tuple[int, str]], base_mva: float, revision: int, with_ac: bool = False) -> Case:
    lines: Iterator[Line] = (split(number, line) for number, line in body if line.strip())
    if revision >= 34:
        lines = _past_system_data(lines)
    forms, case = layouts(revision, with_ac), Case(base_mva, revision, {}, {}, [])
    records: dict[str, list[list[Line]]] = {name: [] for name in forms}
    for section, record in _records(lines, revision):
        if section == "impedance correction":
            case.corrections.update([_correction(record, revision)])
        elif section in forms:
            records[section].append(record)
        if section == "substation":
            case.stations.update(stations_by_bus(chain(record, lines), case.warnings))
    for section, found in records.items():
        case.sections[section] = _table(section, found, forms[section], case.warnings)
    return case


def _past_system_data(lines: Iterator[Line]) -> Iterator[Line]:
    """Solver settings, which start with a word, may come before the buses."""
    for line in lines:
        if line.fields[0] and not line.fields[0][0].isalpha():
            if line.fields[0] != "0":
                yield line
            break
    yield from lines


def _records(lines: Iterator[Line], revision: int) -> Iterator[tuple[str, list[Line]]]:
    order = section_order(revision)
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
                Fault(
                    "this record comes after the last section",
                    line=number,
                    suggestion="Check the revision on the first line, or put a line Q before this one.",
                )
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


def _next_section(order: list[str], at: int, closing: Line, revision: int) -> int:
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


def _is_complete(section: str, record: list[Line], revision: int) -> bool:
    match section:
        case "transformer":
            return len(record) == (5 if _number(record[0], 2) else 4)
        case "two-terminal DC line" | "VSC DC line":
            return len(record) == 3
        case "multi-terminal DC line":
            head = record[0]._replace(fields=fields_for(record[0], layouts(revision)[section][0][0]))
            return len(record) > sum(_number(head, position) for position in (1, 2, 3))
        case "impedance correction" if revision >= 34:
            # A full line of six points continues on the next, unless a point of zeros closes it.
            last = record[-1]
            count = len(last.fields) - (len(record) == 1)
            return count < 18 or not any(_number(last, len(last.fields) - back) for back in (1, 2, 3))
    return True


def _correction(record: list[Line], revision: int) -> tuple[int, Floats]:
    table, *numbers = (_number(line, at) for line in record for at in range(len(line.fields)))
    width = 3 if revision >= 34 else 2
    points = np.array(numbers[: len(numbers) // width * width]).reshape(-1, width)
    points = np.pad(points, [(0, 0), (0, 3 - width)])
    points = points[points[:, 1:].any(axis=1)]
    if not len(points) or (np.diff(points[:, 0]) < 0).any():
        cause = f"the points of impedance correction table {table:g} are missing or not in ascending order"
        raise InputError(Fault(cause, line=record[0].number))
    return int(table), points


def _number(line: Line, position: int) -> float:
    text = line.fields[position] if position < len(line.fields) else ""
    if not _NUMBER.fullmatch(text):
        raise InputError(Fault(f"field {position + 1} is {text!r}, which is not a number", line=line.number))
    return float(text or 0)


def _table(section: str, records: list[list[Line]], forms: list[list[Layout]], warnings: list[str]) -> Rows:
    """In the form that the records fit best. A record that does not fit it is refused."""
    form = forms[0]
    if all(
        layout.is_usual(line.fields) and "'" not in line.comment for layout, line in _lines(records, form)
    ):
        split_records = [[line.fields for line in record] for record in records]
        rows = _rows(section, records, split_records, form)
    else:
        form = min(forms, key=lambda form: _unfitness(records, form))
        split_records = [list(map(fields_for, record, form)) for record in records]
        rows = _rows(section, records, split_records, form)
        _refuse_misfits(rows, split_records, form, warnings)
        if form is not forms[0]:
            warnings.append(f"The {section} records are read in another revision's layout, which they fit.")
    counts = np.array([len(fields[0]) for fields in split_records], int)
    usual, times = Counter(counts.tolist()).most_common(1)[0] if records else (0, 0)
    if (is_odd := np.abs(counts - usual) == 1).any() and times >= 4 * is_odd.sum():
        warnings.append(
            f"One field more or fewer than the others, so one may have slipped: {rows.mention(is_odd)}."
        )
    return rows


def _lines(records: list[list[Line]], form: list[Layout]) -> Iterator[tuple[Layout, Line]]:
    return chain.from_iterable(zip(form, record, strict=False) for record in records)


def _unfitness(records: list[list[Line]], form: list[Layout]) -> tuple[int, int]:
    lines = [(layout, fields_for(line, layout)) for layout, line in _lines(records, form)]
    return (
        sum(not layout.fits(fields) for layout, fields in lines),
        sum(not layout.is_usual(fields) for layout, fields in lines),
    )


def _refuse_misfits(
    rows: Rows, records: list[list[list[str]]], form: list[Layout], warnings: list[str]
) -> None:
    for place, layout in enumerate(form):
        lines = [record[place] if place < len(record) else [""] for record in records]
        counts = np.array(list(map(len, lines)))
        is_wrong, is_long = ~np.array(list(map(layout.fits, lines)), bool), counts > len(layout.fields)
        # Some programs add fields of their own, such as coordinates, but then to every record.
        if is_long.all() and len(lines) > 1 and counts.min() == counts.max():
            warnings.append(
                f"Fields beyond the format's {len(layout.fields)} are ignored: {rows.mention(is_long)}."
            )
        else:
            is_wrong |= is_long
        causes = {row: layout.misfit(lines[row]) for row in np.flatnonzero(is_wrong).tolist()}
        rows.refuse(is_wrong, causes.__getitem__, _SLIPPED)


def _rows(
    section: str, records: list[list[Line]], split_records: list[list[list[str]]], form: list[Layout]
) -> Rows:
    columns: dict[str, list[str | None]] = {}
    for place, layout in enumerate(form):
        lines = [record[place] if place < len(record) else [] for record in split_records]
        for name, position in layout.kept.items():
            texts = [fields[position] if position < len(fields) else "" for fields in lines]
            columns[name] = [
                (_unquoted(text, record[place]) if text[0] in "'\"" else text) if text else None
                for text, record in zip(texts, records, strict=True)
            ]
    frame = pd.DataFrame(columns, dtype=object)
    keys = ["NAME"] if frame.columns[0] == "NAME" else [key for key in "IJK" if key in frame]
    labels = [
        "-".join([part.lstrip("-") for part in parts if part and part != "0"])
        for parts in frame[keys].to_numpy().tolist()
    ]
    numbers = np.array([record[0].number for record in records], np.int64)
    return Rows(section + (" at bus" if "ID" in frame else ""), frame.set_axis(labels), numbers)


def _unquoted(text: str, line: Line) -> str | None:
    if len(text) < 2 or text[-1] != text[0]:
        raise InputError(Fault(f"the quote in {text} is not closed", line=line.number))
    return text[1:-1].strip() or None
