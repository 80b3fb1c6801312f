"""A CSV table with named columns, as spreadsheets save it."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import TypeVar

from nkstudy.errors import MAX_FAULTS, Fault, InputError
from nkstudy.study.decimals import DecimalReader
from nkstudy.study.text import read_text

MAX_TABLE_BYTES = 20_000_000

_DELIMITERS = ",;\t|"
_MAX_ROWS_ABOVE_HEADER = 100
_UNITS = {"mw", "mva", "pu", "p.u.", "p.u"}

_Row = tuple[int, list[str]]
"""A line number and the cells that start on it."""
_Record = TypeVar("_Record")


@dataclass(frozen=True)
class Heading:
    words: str
    """A pattern for the ways to write it, in which a space stands for any separator or none."""
    unit: str = ""
    """A pattern for what may follow."""
    advice: str = ""
    is_number: bool = False


@dataclass(frozen=True)
class Table:
    file: str
    ignored: list[str]
    """The headings of the other columns."""
    numbers: DecimalReader
    width: int
    columns: Mapping[str, int]
    rows: list[_Row]

    def records(self, read: Callable[[dict[str, str], int], _Record]) -> list[_Record]:
        """What `read` makes of each row's cells and line. Its faults get their place here."""
        records, faults = [], []
        for line, row in self.rows:
            try:
                if any(row[self.width :]):
                    cause = f"the row has more cells than the {self.width} of the header"
                    raise InputError(
                        Fault(cause, suggestion="Write numbers with a decimal point and no commas.")
                    )
                records.append(read({name: _cell(row, place) for name, place in self.columns.items()}, line))
            except InputError as error:
                faults += [Fault(fault.cause, self.file, line, fault.suggestion) for fault in error.faults]
        if faults:
            raise InputError(*faults[:MAX_FAULTS])
        return records


def read_table(
    path: Path, headings: Mapping[str, Heading], headers: Sequence[Sequence[str]], noun: str
) -> Table:
    """It must have one of the `headers`, of which the first is the usual one. A row is for a `noun`."""
    file = str(path)
    text = read_text(path, MAX_TABLE_BYTES).replace("\u200b", "")
    delimiter, header_line, header = _find_header(text, file, headings, headers)
    columns = _find_columns(header, headings, file, header_line)
    rows = _data_rows(text, delimiter, header_line, header, file)
    if not rows:
        raise InputError(Fault("the table has no rows", file, header_line, f"Add a row for each {noun}."))
    cells = [
        _cell(row, place) for _, row in rows for name, place in columns.items() if headings[name].is_number
    ]
    ignored = [cell for place, cell in enumerate(header) if cell and place not in columns.values()]
    return Table(file, ignored, DecimalReader(cells, delimiter), len(header), columns, rows)


def _cell(row: list[str], place: int) -> str:
    return row[place] if place < len(row) else ""


def _rows(text: str, delimiter: str) -> Iterator[_Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    for row in reader:
        cells = [cell.strip() for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield line, cells
        line = reader.line_num + 1


def _heading(cell: str, headings: Mapping[str, Heading]) -> tuple[str, bool]:
    """The column that a cell of the header names, and whether the rest of the cell suits it."""
    text, found = " ".join(cell[:100].lower().split()), ("", False)
    for name, heading in headings.items():
        words = heading.words.replace(" ", "[ _-]*")
        if match := re.fullmatch(rf"[#\s]*(?:{words})[\s_]*[(\[/]?(.*?)[)\]]?", text):
            if not match[1] or re.fullmatch(heading.unit, match[1].strip()):
                return name, True
            found = (name, False) if len(name) > 2 and text.lstrip("# ").startswith(name) else found
    return found


def _find_header(
    text: str, file: str, headings: Mapping[str, Heading], headers: Sequence[Sequence[str]]
) -> tuple[str, int, list[str]]:
    for delimiter in _DELIMITERS:
        try:
            for line, cells in islice(_rows(text, delimiter), _MAX_ROWS_ABOVE_HEADER):
                if any(map({_heading(cell, headings)[0] for cell in cells}.issuperset, headers)):
                    return delimiter, line, cells
        except csv.Error:
            continue
    *others, last = headers[0]
    cause = f"the table has no header with the columns {', '.join(others)} and {last}"
    raise InputError(Fault(cause, file, 1, f"Start it with the row {','.join(headers[0])}."))


def _find_columns(header: list[str], headings: Mapping[str, Heading], file: str, line: int) -> dict[str, int]:
    read = [_heading(cell, headings) for cell in header]
    columns = {}
    for name, heading in headings.items():
        found = [column for column, each in enumerate(read) if each == (name, True)]
        if not found and (name, False) in read:
            cause = f"the column '{header[read.index((name, False))]}' is not understood"
            advice = (
                f"{heading.advice}, and head the column {name}." if heading.advice else f"Head it {name}."
            )
            raise InputError(Fault(cause, file, line, advice))
        if len(found) > 1:
            raise InputError(
                Fault(f"{len(found)} columns are headed {name}", file, line, "Rename all but one.")
            )
        if found:
            columns[name] = found[0]
    return columns


def _data_rows(text: str, delimiter: str, header_line: int, header: list[str], file: str) -> list[_Row]:
    try:
        rows = [(line, cells) for line, cells in _rows(text, delimiter) if not _is_comment(cells)]
    except csv.Error as error:
        raise InputError(
            Fault(f"the table cannot be read: {error}", file, None, "Check its quotes.")
        ) from None
    for line, cells in rows:
        if any("\n" in cell and delimiter in cell for cell in cells) and line > header_line:
            raise InputError(Fault("a quote opens here and takes in the rows below", file, line, "Close it."))
        if line < header_line and sum(bool(re.fullmatch(r"[-\d.,]+", cell)) for cell in cells) >= 2:
            raise InputError(Fault("this row of numbers is above the header", file, line, "Move it below."))
    return [(line, cells) for line, cells in rows if line > header_line and not _is_heading(cells, header)]


def _is_heading(cells: list[str], header: list[str]) -> bool:
    """A row of units, or the header again where two tables were joined."""
    words = {cell.strip("-()[] ").lower() for cell in cells} - {""}
    has_only_units = words <= _UNITS or (len(words & _UNITS) > 1 and not re.search(r"\d", "".join(words)))
    return cells == header or (bool(words) and has_only_units)


def _is_comment(cells: list[str]) -> bool:
    # A spreadsheet's #N/A or #REF! is a broken row, not a comment.
    return cells[0].startswith("#") and not re.fullmatch(r"#[A-Z/0]+[!?]?", cells[0])
