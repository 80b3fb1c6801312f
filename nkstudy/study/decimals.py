"""Numbers in a table whose decimal mark, point or comma, is not declared."""

import math
import re
import unicodedata
from collections.abc import Iterable

from nkstudy.errors import Fault, InputError

_GROUPING = {".": ", '’", ",": ". '’"}
"""For each decimal mark, the characters that may then part the thousands."""
_MAX_SHOWN = 60
_UNIT_OR_CURRENCY = re.compile(r"^[$€£] ?| ?(?:mw|mva|p\.?u\.?|[$€£])$")


def _number_pattern(mark: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{_GROUPING[mark]}]\d{{3}})+"
    with_whole_part = rf"(?:\d+|{grouped})(?:[{mark}]\d*)?"
    return re.compile(rf"[+-]?(?:{with_whole_part}|[{mark}]\d+)(?:e[+-]?\d+)?")


_NUMBER = {mark: _number_pattern(mark) for mark in _GROUPING}


class DecimalReader:
    """Reads `1.234` or `1,234` as the table's other numbers show, and never by a guess."""

    def __init__(self, cells: Iterable[str], delimiter: str) -> None:
        readings = [_readings(cell) for cell in cells]
        self._marks_shown = {mark for reading in readings if len(reading) == 1 for mark in reading}
        self._delimiter = delimiter

    def read(self, cell: str, expected: str = "a number of MW") -> float:
        readings = _readings(cell)
        values = sorted(set(readings.values()), key=abs)
        if not values:
            cause = f"'{cell[:_MAX_SHOWN]}' is not {expected}"
            raise InputError(Fault(cause, suggestion="Write it like 163.5."))
        if len(values) == 1:
            return values[0]
        if len(self._marks_shown) == 1:
            (mark,) = self._marks_shown
            return readings[mark]
        if self._delimiter == "," and "," not in cell:
            return readings["."]
        small, large = values
        suggestion = f"Write {large:g} with no separator, or {small:.4f} with a fourth decimal."
        raise InputError(Fault(f"'{cell}' could be {small:g} or {large:g}", suggestion=suggestion))

    def read_share(self, cell: str, what: str, most: float = 1.0) -> float:
        """A number from 0 to `most`, which may be a percentage with its sign."""
        if cell.endswith("%"):
            share = round(self.read(cell.removesuffix("%"), "a percentage") / 100, 15)
        else:
            share = self.read(cell, "a number")
        if not 0 <= share <= most:
            cause = f"{what} must be from 0 to {most:g}, not {cell[:_MAX_SHOWN]}"
            raise InputError(Fault(cause, suggestion="For a percentage, add the sign: 5% is 0.05."))
        return share


def is_number(cell: str) -> bool:
    """Whether the cell is a number under either decimal mark."""
    return bool(_readings(cell))


def _readings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark that can read it."""
    text = " ".join(unicodedata.normalize("NFKC", cell).lower().replace("−", "-").split())
    text = _UNIT_OR_CURRENCY.sub("", text)
    readings = {}
    for mark, pattern in _NUMBER.items():
        if pattern.fullmatch(text):
            digits = re.sub(f"[{_GROUPING[mark]}]", "", text)
            readings[mark] = float(digits.replace(mark, "."))
    return {mark: value for mark, value in readings.items() if math.isfinite(value)}
