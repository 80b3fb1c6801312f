"""Telling a table's data from its titles, comments and units. No row of numbers is dropped without a word."""

import csv
import re
from collections.abc import Callable
from dataclasses import dataclass, field

from nkstudy.errors import Fault, InputError
from nkstudy.study.decimals import is_number
from nkstudy.study.table_header import UNIT_OF_MEASURE, Header, Row, split_rows

_SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]?")
"""Such as #N/A or #REF!, which starts a broken row and not a comment."""
_DECORATION = re.compile(r"[-–—=_:]*|```")
"""A cell of a ruled line, or the end of a code block that a table was copied from."""
_MONEY = re.compile(r".*[$€£¥].*|(?:[km] ?|million |thousand )?(?:usd|eur|gbp|chf|cad|aud).*")
_MONEY_WITH_DIGITS = re.compile(r"[$€£] ?(?:(?:1,?)?000|20\d\d)|(?:(?:1,?)?000|20\d\d) ?[$€£]")
"""A unit that reads as a number: thousands, or the money of some year."""


@dataclass
class SortedRows:
    """The rows of data, and the lines that could have been taken the other way."""

    data: list[Row] = field(default_factory=list)
    read_despite_hash: list[int] = field(default_factory=list)
    skipped_despite_numbers: list[int] = field(default_factory=list)
    in_other_units: list[str] = field(default_factory=list)
    """The extra columns to which a row of units gives a unit that is not read."""


def sort_rows(text: str, header: Header, file: str, is_known: Callable[[str], bool]) -> SortedRows:
    """Pick out the rows of data. `is_known` tells whether the network has a bus or element of some name."""
    try:
        rows = list(split_rows(text, header.delimiter))
    except csv.Error as error:
        raise InputError(
            Fault(f"the table cannot be read: {error}", file, None, "Check its quotes.")
        ) from None

    result = SortedRows()
    for row in rows:
        if _quote_takes_in_rows(row, header):
            raise InputError(
                Fault("a quote opens here and takes in the rows below", file, row.line, "Close it.")
            )
        has_hash = row.cells[0].startswith("#") and not _SPREADSHEET_ERROR.fullmatch(row.cells[0])
        if row.line < header.row.line:
            if not has_hash and sum(bool(re.fullmatch(r"[-\d.,]+", cell)) for cell in row.cells) >= 2:
                cause = "this row of numbers is above the header"
                raise InputError(Fault(cause, file, row.line, "Move it below."))
            if _fits(row, header):
                result.skipped_despite_numbers.append(row.line)
        elif header.is_repeated_by(row) or all(map(_DECORATION.fullmatch, row.cells)):
            continue
        elif has_hash and _is_data_despite_hash(row, header, is_known):
            result.data.append(row)
            result.read_despite_hash.append(row.line)
        elif has_hash:
            if any(map(is_number, row.cells[1:])):
                result.skipped_despite_numbers.append(row.line)
        elif _is_row_of_units(row, header):
            result.in_other_units += _check_units(row, header, file)
        else:
            result.data.append(row)
    return result


def _quote_takes_in_rows(row: Row, header: Header) -> bool:
    """Whether a cell of several lines holds what were meant as rows."""
    long_cells = [cell for cell in row.cells if "\n" in cell and header.delimiter in cell]
    if row.line > header.row.line and not row.cells[0].startswith("#"):
        return bool(long_cells)
    # A title, a heading or a comment may run over several lines of prose.
    inner_lines = [line for cell in long_cells for line in cell.split("\n")[1:]]
    return any(_fits(Row(row.line, line.split(header.delimiter)), header) for line in inner_lines)


def _fits(row: Row, header: Header) -> bool:
    """Whether the row has numbers, and nothing else, in the header's columns of numbers."""
    cells = header.filled(row, "number").values()
    return bool(cells) and all(map(is_number, cells))


def _is_data_despite_hash(row: Row, header: Header, is_known: Callable[[str], bool]) -> bool:
    """Whether the # that starts the row belongs to a name, as in `#1 Peaker`."""
    first = row.cells[0]
    if first in header.filled(row, "number").values():
        return False
    if first in header.filled(row, "reference").values() and not is_known(first):
        return False
    if first.startswith("# "):
        return _fits(row, header) and len(row.cells) <= len(header.row.cells)
    # One number is enough, so that a slip in another cell is reported.
    return any(map(is_number, header.filled(row, "number").values()))


def _unit(cell: str) -> str:
    return cell.strip("-()[] ").lower()


def _is_row_of_units(row: Row, header: Header) -> bool:
    numbers = header.filled(row, "number").values()
    if any(is_number(cell) and not _MONEY_WITH_DIGITS.fullmatch(cell) for cell in numbers):
        return False
    if any(re.search(r"\d", cell) for cell in header.filled(row, "reference").values()):
        return False
    units = [_unit(cell) for cell in row.cells if not is_number(cell)]
    return any(re.fullmatch(UNIT_OF_MEASURE, unit) or _MONEY.fullmatch(unit) for unit in units)


def _check_units(row: Row, header: Header, file: str) -> list[str]:
    """Refuse a row of units that gives a column another unit than it is read in, or return it if extra."""
    unread = []
    for name, cell in header.filled(row, "number").items():
        heading = header.headings[name]
        unit = _unit(cell)
        if not heading.advice or not unit or re.fullmatch(rf"(?:{heading.unit})(?: [^/]*)?", unit):
            continue
        if not heading.is_extra:
            cause = f"the unit '{cell}' of the column {name} is not understood"
            raise InputError(Fault(cause, file, row.line, f"{heading.advice}."))
        unread.append(name)
    return unread
