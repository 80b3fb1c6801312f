"""A CSV table with named columns, as spreadsheets save it."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from nkstudy.errors import MAX_FAULTS, Fault, InputError
from nkstudy.study.decimals import DecimalReader
from nkstudy.study.table_header import Header, Heading, Row, find_header
from nkstudy.study.table_rows import sort_rows
from nkstudy.study.text import read_text

MAX_TABLE_BYTES = 20_000_000

_Record = TypeVar("_Record")


@dataclass(frozen=True)
class Table:
    """The rows of data in a file, still as text."""

    file: str
    header: Header
    rows: list[Row]
    numbers: DecimalReader
    warnings: list[str]
    """About the lines that could be either data or comments."""

    def records(self, read: Callable[[dict[str, str], int], _Record]) -> list[_Record]:
        """What `read` makes of each row's cells and line. Its faults get their place here."""
        records = []
        faults = []
        for row in self.rows:
            try:
                records.append(read(self._cells(row), row.line))
            except InputError as error:
                faults += [
                    Fault(fault.cause, self.file, row.line, fault.suggestion) for fault in error.faults
                ]
        if faults:
            raise InputError(*faults[:MAX_FAULTS])
        return records

    def _cells(self, row: Row) -> dict[str, str]:
        width = len(self.header.row.cells)
        if len(row.cells) > width:
            cause = f"the row has more cells than the {width} of the header"
            raise InputError(Fault(cause, suggestion="Write numbers with a decimal point and no commas."))
        # A spreadsheet's cell may hold a line break, which would break every table that shows the name.
        return {
            name: re.sub(r"\s*[\n\t]\s*", " ", row.cell(place)) for name, place in self.header.columns.items()
        }


def read_table(
    path: Path,
    headings: Mapping[str, Heading],
    required: Sequence[Sequence[str]],
    noun: str,
    is_known: Callable[[str], bool],
) -> Table:
    """The table in a file, with a row for each `noun`.

    It must have one of the `required` sets of headings, of which the first is the usual one. `is_known` tells
    whether the network has a bus or element of some name, which sets `#19,163,181` apart as a comment.
    """
    file = str(path)
    text = read_text(path, MAX_TABLE_BYTES).replace("\u200b", "")
    header = find_header(text, file, headings, required)
    rows = sort_rows(text, header, file, is_known)
    if not rows.data:
        raise InputError(Fault("the table has no rows", file, header.row.line, f"Add a row for each {noun}."))

    header = header.without(rows.in_other_units)
    warnings = []
    if rows.read_despite_hash:
        warnings.append(
            f"In {path.name}, a line that starts with # is read as data where it fits the header: "
            f"{_lines(rows.read_despite_hash)}. To leave a row out, delete it."
        )
    if rows.skipped_despite_numbers:
        warnings.append(
            f"In {path.name}, some numbers are taken for a title or a comment, and are not read: "
            f"{_lines(rows.skipped_despite_numbers)}."
        )
    numbers = [cell for row in rows.data for cell in header.filled(row, "number").values()]
    return Table(file, header, rows.data, DecimalReader(numbers, header.delimiter), warnings)


def _lines(numbers: list[int]) -> str:
    text = ", ".join(map(str, numbers[:MAX_FAULTS]))
    if len(numbers) > MAX_FAULTS:
        text += f" and {len(numbers) - MAX_FAULTS} more"
    return f"line {text}" if len(numbers) == 1 else f"lines {text}"
