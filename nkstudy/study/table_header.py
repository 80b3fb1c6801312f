"""The header of a CSV table: where it is, and which column each of its cells names."""

import csv
import io
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Literal, NamedTuple

from nkstudy.errors import Fault, InputError

_DELIMITERS = ",;\t|"
_MAX_ROWS_ABOVE_HEADER = 100
_MAX_HEADING_LENGTH = 100

UNIT_OF_MEASURE = r"[kmg]?(?:w|va|var)|k?a|ohms?|ω|%|per ?cent|p\.?u\.?|per[ _-]unit"
"""A pattern for the electrical units that tables state, whether they are read or not."""


@dataclass(frozen=True)
class Heading:
    """A column that a table may have."""

    words: str
    """A pattern for the ways to write it, in which a space stands for any separator or none."""
    holds: Literal["number", "reference", "text"]
    """A reference is the name of a bus or an element of the network."""
    unit: str = ""
    """A pattern for the unit of measure that may follow the words."""
    advice: str = ""
    """What to do about another unit of measure. Without advice, such a column is left unread."""
    is_extra: bool = False
    """Most studies have no use for it. In another unit of measure it is left unread, and not refused."""


class Row(NamedTuple):
    """The cells that start on a line, without the empty ones at the end."""

    line: int
    cells: list[str]

    def cell(self, place: int) -> str:
        return self.cells[place] if place < len(self.cells) else ""


@dataclass(frozen=True)
class Header:
    """The row that names a table's columns."""

    row: Row
    delimiter: str
    headings: Mapping[str, Heading]
    columns: Mapping[str, int]
    """The place of each heading that the table has."""

    @property
    def unread(self) -> list[str]:
        """The cells that head any other column."""
        return [
            cell for place, cell in enumerate(self.row.cells) if cell and place not in self.columns.values()
        ]

    def filled(self, row: Row, holds: str) -> dict[str, str]:
        """The row's cells in the columns of one kind, by heading. A dash is as good as empty."""
        cells = {
            name: row.cell(place)
            for name, place in self.columns.items()
            if self.headings[name].holds == holds
        }
        return {name: cell for name, cell in cells.items() if cell not in ("", "-")}

    def without(self, names: Collection[str]) -> "Header":
        """The same header with some columns left unread."""
        return replace(
            self, columns={name: place for name, place in self.columns.items() if name not in names}
        )

    def is_repeated_by(self, row: Row) -> bool:
        """Whether the row is the header again, as where two tables were joined."""
        return list(map(_plain, row.cells)) == list(map(_plain, self.row.cells))


class _Reading(NamedTuple):
    """What a cell of the header says."""

    name: str
    """The heading that it starts with, or empty."""
    rest: str
    is_understood: bool


def split_rows(text: str, delimiter: str) -> Iterator[Row]:
    """The rows that are not empty."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    for row in reader:
        cells = [cell.strip() for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield Row(line, cells)
        line = reader.line_num + 1


def find_header(
    text: str, file: str, headings: Mapping[str, Heading], required: Sequence[Sequence[str]]
) -> Header:
    """The first row that has one of the `required` sets of headings, of which the first is the usual one."""
    for delimiter in _DELIMITERS:
        try:
            for row in islice(split_rows(text, delimiter), _MAX_ROWS_ABOVE_HEADER):
                readings = [_read_cell(cell, headings) for cell in row.cells]
                if _is_header(readings, required):
                    columns = _find_columns(row, readings, headings, required, file)
                    return Header(row, delimiter, headings, columns)
        except csv.Error:
            continue
    *others, last = required[0]
    columns_named = f"columns {', '.join(others)} and {last}" if others else f"column {last}"
    cause = f"the table has no header with the {columns_named}"
    raise InputError(Fault(cause, file, 1, f"Start it with the row {','.join(required[0])}."))


def _is_header(readings: list[_Reading], required: Sequence[Sequence[str]]) -> bool:
    """One heading alone must be understood, since a title may begin with the same word."""
    named = [reading.name for reading in readings]
    understood = [reading.name for reading in readings if reading.is_understood]
    return any(set(wanted) <= set(named if len(wanted) > 1 else understood) for wanted in required)


def _has_any(required: Sequence[Sequence[str]], names: Sequence[str]) -> bool:
    return any(set(wanted) <= set(names) for wanted in required)


def _plain(cell: str) -> str:
    return " ".join(cell[:_MAX_HEADING_LENGTH].lower().split()).lstrip("# ")


def _read_cell(cell: str, headings: Mapping[str, Heading]) -> _Reading:
    text = _plain(cell)
    reading = _Reading("", "", is_understood=False)
    for name, heading in headings.items():
        words = heading.words.replace(" ", "[ _-]*")
        match = re.fullmatch(rf"(?:{words})[\s_]*([(\[/]?(.*?)[)\]]?)", text)
        if not match:
            continue
        unit = match[2].strip()
        if not unit or re.fullmatch(heading.unit, unit):
            return _Reading(name, match[1], is_understood=True)
        # The heading must be a whole word: county is no form of count.
        if re.match(rf"{name}s?(?![^\W_])", text):
            reading = _Reading(name, match[1], is_understood=False)
    return reading


def _find_columns(
    header: Row,
    readings: list[_Reading],
    headings: Mapping[str, Heading],
    required: Sequence[Sequence[str]],
    file: str,
) -> dict[str, int]:
    columns = {}
    for name, heading in headings.items():
        places = [place for place, each in enumerate(readings) if each.name == name and each.is_understood]
        if len(places) > 1:
            places = _plainest(places, name, heading, header, readings) or places
        if len(places) > 1:
            cause = f"{len(places)} columns are headed {name}"
            raise InputError(Fault(cause, file, header.line, "Rename all but one."))
        if places:
            columns[name] = places[0]

    is_complete = _has_any(required, list(columns))
    for cell, reading in zip(header.cells, readings, strict=True):
        if not reading.name or reading.name in columns:
            continue
        if headings[reading.name].is_extra:
            continue
        advice = headings[reading.name].advice
        is_needed = not is_complete and any(reading.name in names for names in required)
        if is_needed or (advice and _is_unit_of_measure(reading.rest)):
            suggestion = f"{advice}, and head the column" if advice else "Head it"
            cause = f"the column '{cell}' is not understood"
            raise InputError(Fault(cause, file, header.line, f"{suggestion} {reading.name}."))
    return columns


def _plainest(
    places: list[int], name: str, heading: Heading, header: Row, readings: list[_Reading]
) -> list[int]:
    """Of the columns that could be one heading, the sure ones: `cost ($)` and not `cost centre`."""
    if heading.holds == "number":
        return [place for place in places if not re.match(r"(?!mw|mva|p\.?u)[a-z]{2}", readings[place].rest)]
    return [place for place in places if _plain(header.cells[place]) == name]


def _is_unit_of_measure(rest: str) -> bool:
    return bool(re.fullmatch(rf"[(\[/]?\s*(?:in )?(?:{UNIT_OF_MEASURE}|per\b.*|per_.*|.*/.*)[)\]]?", rest))
