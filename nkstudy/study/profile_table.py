"""The CSV table of a profile: a row an hour, with a factor on the load and the available shares of units."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

from nkstudy.errors import Fault, InputError
from nkstudy.study.clock import breaks_in
from nkstudy.study.decimals import DecimalReader, is_number
from nkstudy.study.table import MAX_TABLE_BYTES, Table, read_table
from nkstudy.study.table_header import Heading, Row
from nkstudy.study.text import read_text

_HEADINGS = {
    "factor": Heading("(?:load )?factor", "number", r"p\.?u\.?", "Give it as a factor, such as 0.85"),
    "hour": Heading("hours?(?: of (?:the )?(?:day|year)| ending)?", "text"),
    "time": Heading("(?:date )?time(?: ?stamp)?|snapshots?", "text", "utc|gmt|local|cet"),
    "date": Heading("date", "text"),
}
_CALENDAR = re.compile(r"year|month|week|day|weekday|season|period|index|unnamed: 0")
MOST_FACTOR = 10


@dataclass(frozen=True)
class ProfileTable:
    """Each list has a value for each hour."""

    factors: list[float]
    shares: dict[str, list[float]]
    """By the heading of a unit's column."""
    header_line: int
    warnings: list[str]


def read_profile_table(path: Path) -> ProfileTable:
    """Any column of numbers that is neither the factor nor part of the calendar is taken for a unit's."""
    text = read_text(path, MAX_TABLE_BYTES)
    # Only a profile of units alone is found by its clock, since a title may name a date too.
    required = [["factor"]] if "factor" in text.lower() else [[name] for name in _HEADINGS]
    table = read_table(path, _HEADINGS, required, "hour", is_known=lambda name: False)
    others = [cell for cell in table.header.unread if not _CALENDAR.fullmatch(cell.lower())]
    units = [name for name in others if _has_numbers(table, name)]
    warnings = list(table.warnings)
    if notes := [name for name in others if name not in units]:
        warnings.append(
            f"These columns of {path.name} hold no numbers, and are not read: {', '.join(notes)}."
        )
    _check_columns(table, units)
    table = _with_columns(table, units)

    def read(cells: dict[str, str], line: int) -> list[float]:
        for name in ("factor", *units):
            if cells.get(name) in ("", "-"):
                advice = "Fill it. A profile has a value for every hour."
                raise InputError(
                    Fault(f"the profile has a gap: the cell for {name} is empty", suggestion=advice)
                )
        factor = table.numbers.read_share(cells.get("factor", "1"), "the factor", MOST_FACTOR)
        return [factor, *(table.numbers.read_share(cells[unit], f"the share of {unit}") for unit in units)]

    factors, *shares = map(list, zip(*table.records(read), strict=True))
    _check_hours_follow(table, text.split("\n"))
    return ProfileTable(factors, dict(zip(units, shares, strict=True)), table.header.row.line, warnings)


def _has_numbers(table: Table, heading: str) -> bool:
    place = table.header.row.cells.index(heading)
    return any(is_number(row.cell(place).removesuffix("%")) for row in table.rows)


def _check_columns(table: Table, units: list[str]) -> None:
    line = table.header.row.line
    if "factor" not in table.header.columns and not units:
        raise InputError(
            Fault("the profile has no column headed factor, and none for a unit", table.file, line)
        )
    for unit, count in Counter(units).items():
        if count > 1:
            raise InputError(Fault(f"{count} columns are headed {unit}", table.file, line, "Keep one."))


def _with_columns(table: Table, names: list[str]) -> Table:
    """The table with these further columns of numbers."""
    header = table.header
    header = replace(
        header,
        headings={**header.headings, **dict.fromkeys(names, Heading("", "number"))},
        columns={**header.columns, **{name: header.row.cells.index(name) for name in names}},
    )
    numbers = [cell for row in table.rows for cell in header.filled(row, "number").values()]
    return replace(table, header=header, numbers=DecimalReader(numbers, header.delimiter))


def _check_hours_follow(table: Table, lines: list[str]) -> None:
    """Refuse a profile from which an hour is missing, as far as its clock or its empty rows show."""
    for cells in _clocks(table):
        breaks = breaks_in(cells)
        if breaks is None:
            continue
        if breaks:
            place = breaks[0]
            cause = f"the profile has a gap: '{cells[place]}' is not the hour after '{cells[place - 1]}'"
            raise InputError(Fault(cause, table.file, table.rows[place].line, "Give one row for each hour."))
        return
    # Some programs put an empty line after every row.
    steps = Counter(after.line - before.line for before, after in pairwise(table.rows))
    for before, after in pairwise(table.rows):
        is_empty = not lines[before.line].strip(f'{table.header.delimiter}" \t\r')
        if is_empty and len(steps) > 1 and after.line - before.line > min(steps):
            cause = "the profile has a gap: this row is empty"
            raise InputError(Fault(cause, table.file, before.line + 1, "Fill it, or delete it."))


def _clocks(table: Table) -> Iterator[list[str]]:
    """The columns that may tell each row's hour, the most telling first."""
    columns = dict(table.header.columns)
    if not table.header.row.cells[0]:
        columns["index"] = 0  # As pandas saves it.

    def joined(row: Row, names: Sequence[str]) -> str:
        return " ".join(row.cell(columns[name]) for name in names)

    for names in (["date", "time"], ["time"], ["hour"], ["date"], ["index"]):
        if all(name in columns for name in names):
            yield [joined(row, names) for row in table.rows]
