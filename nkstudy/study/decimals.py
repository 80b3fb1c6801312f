"""Numbers in a table whose decimal mark, point or comma, is not declared."""

import math
import re
import unicodedata
from collections.abc import Iterable

from nkstudy.errors import Fault, InputError

_GROUPING = {".": ", '’", ",": ". '’"}
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{grouping}]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:e[+-]?\d+)?"
    )
    for mark, grouping in _GROUPING.items()
}


class DecimalReader:
    """Reads `1.234` or `1,234` as the table's other numbers show, and never by a guess."""

    def __init__(self, cells: Iterable[str], delimiter: str) -> None:
        readings = [_readings(cell) for cell in cells]
        self._marks_shown = {next(iter(reading)) for reading in readings if len(reading) == 1}
        self._delimiter = delimiter

    def read(self, cell: str, expected: str = "a number of MW") -> float:
        readings = _readings(cell)
        if not readings:
            raise InputError(Fault(f"'{cell[:60]}' is not {expected}", suggestion="Write it like 163.5."))
        if len(set(readings.values())) == 1:
            return next(iter(readings.values()))
        if len(self._marks_shown) == 1:
            return readings[next(iter(self._marks_shown))]
        if self._delimiter == "," and "," not in cell:
            return readings["."]
        small, large = sorted(readings.values(), key=abs)
        suggestion = f"Write {large:g} with no separator, or {small:.4f} with a fourth decimal."
        raise InputError(Fault(f"'{cell}' could be {small:g} or {large:g}", suggestion=suggestion))


def is_number(cell: str) -> bool:
    """Whether the cell is a number under either decimal mark."""
    return bool(_readings(cell))


def _readings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark that can read it."""
    text = " ".join(unicodedata.normalize("NFKC", cell).lower().replace("−", "-").split())
    text = re.sub(r"^[$€£] ?| ?(?:mw|mva|p\.?u\.?|[$€£])$", "", text)
    values = {
        mark: float(re.sub(f"[{_GROUPING[mark]}]", "", text).replace(mark, "."))
        for mark, pattern in _NUMBER.items()
        if pattern.fullmatch(text)
    }
    return {mark: value for mark, value in values.items() if math.isfinite(value)}
