"""The CSV table `bus,lower,upper`, as spreadsheets save it."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from nkstudy.errors import Fault, InputError
from nkstudy.study.decimals import DecimalReader
from nkstudy.study.text import read_text

MAX_TABLE_BYTES = 20_000_000
MAX_FAULTS = 20
"""A table that is wrong is often wrong in every row."""

_COLUMNS = ("bus", "lower", "upper")
_DELIMITERS = ",;\t|"
_MAX_ROWS_ABOVE_HEADER = 100
_HEADING = re.compile(r"[#\s]*(bus|lower|upper)(?:[ _-]*(?:bound|name|number|id))?[\s_]*[(\[/]?(.*?)[)\]]?")

_Row = tuple[int, list[str]]
"""A line number and the cells that start on it."""


@dataclass(frozen=True)
class BusBounds:
    bus: str
    lower: float
    upper: float
    line: int


def read_load_table(path: Path) -> list[BusBounds]:
    """The bounds in MW of each bus that the table lists."""
    file = str(path)
    text = read_text(path, MAX_TABLE_BYTES).replace("\u200b", "")
    delimiter, header_line, header = _find_header(text, file)
    columns = _find_columns(header, file, header_line)
    rows = _data_rows(text, delimiter, header_line, header, file)
    cells = {line: [row[column] if column < len(row) else "" for column in columns] for line, row in rows}
    numbers = DecimalReader([cell for row in cells.values() for cell in row[1:]], delimiter)

    table, faults = [], []
    for line, row in rows:
        try:
            if any(row[len(header) :]):
                cause = f"the row has more cells than the {len(header)} of the header"
                raise InputError(Fault(cause, suggestion="Write numbers with a decimal point and no commas."))
            table.append(_bounds(cells[line], line, numbers))
        except InputError as error:
            faults += [Fault(fault.cause, file, line, fault.suggestion) for fault in error.faults]
    if faults:
        raise InputError(*faults[:MAX_FAULTS])
    return table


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


def _heading(cell: str) -> tuple[str, str]:
    """The column that a cell of the header names, and its unit."""
    match = _HEADING.fullmatch(" ".join(cell[:100].lower().split()))
    return (match[1], match[2].strip()) if match else ("", "")


def _find_header(text: str, file: str) -> tuple[str, int, list[str]]:
    for delimiter in _DELIMITERS:
        try:
            for line, cells in islice(_rows(text, delimiter), _MAX_ROWS_ABOVE_HEADER):
                if {_heading(cell)[0] for cell in cells} >= set(_COLUMNS):
                    return delimiter, line, cells
        except csv.Error:
            continue
    cause = "the table has no header with the columns bus, lower and upper"
    raise InputError(Fault(cause, file, 1, "Start it with the row bus,lower,upper."))


def _find_columns(header: list[str], file: str, line: int) -> list[int]:
    headings = [_heading(cell) for cell in header]
    columns = []
    for name in _COLUMNS:
        found = [column for column, heading in enumerate(headings) if heading in ((name, ""), (name, "mw"))]
        if not found:
            written = next(cell for cell in header if _heading(cell)[0] == name)
            suggestion = f"Give the bounds in MW, and head the column {name}."
            raise InputError(Fault(f"the column '{written}' is not understood", file, line, suggestion))
        if len(found) > 1:
            raise InputError(
                Fault(f"{len(found)} columns are headed {name}", file, line, "Rename all but one.")
            )
        columns += found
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
    data = [(line, cells) for line, cells in rows if line > header_line and not _is_heading(cells, header)]
    if not data:
        raise InputError(Fault("the table has no rows", file, header_line, "Add a row for each bus."))
    return data


def _is_heading(cells: list[str], header: list[str]) -> bool:
    """A row of units, or the header again where two tables were joined."""
    return cells == header or {cell.strip("-()[] ").lower() for cell in cells} - {""} == {"mw"}


def _is_comment(cells: list[str]) -> bool:
    # A spreadsheet's #N/A or #REF! is a broken row, not a comment.
    return cells[0].startswith("#") and not re.fullmatch(r"#[A-Z/0]+[!?]?", cells[0])


def _bounds(cells: list[str], line: int, numbers: DecimalReader) -> BusBounds:
    for name, cell in zip(_COLUMNS, cells, strict=True):
        if not cell:
            raise InputError(Fault(f"the cell for {name} is empty", suggestion="Fill it, or delete the row."))
    lower, upper = numbers.read(cells[1]), numbers.read(cells[2])
    if lower > upper:
        cause = f"the lower bound {lower:g} of bus {cells[0]} is above its upper bound {upper:g}"
        raise InputError(Fault(cause, suggestion="Swap the two."))
    return BusBounds(cells[0], lower, upper, line)
