"""The CSV table `event,unavailability`, or `event,per_year,hours`."""

from collections.abc import Callable
from dataclasses import dataclass
from math import isclose
from pathlib import Path

from nkstudy.errors import Fault, InputError
from nkstudy.study.decimals import DecimalReader
from nkstudy.study.table import read_table
from nkstudy.study.table_header import Heading

HOURS_A_YEAR = 8760

_HEADINGS = {
    "event": Heading("events?|element|name", "reference"),
    "unavailability": Heading("unavailability", "number", r"p\.?u\.?", "Give it as a share, such as 0.02"),
    "per_year": Heading("(?:outages |failures )?per year", "number"),
    "hours": Heading("hours", "number", "h", "Give the mean duration in hours"),
}
_REQUIRED = [["event", "unavailability"], ["event", "per_year", "hours"]]


@dataclass(frozen=True)
class EventChance:
    """One row of the table."""

    event: str
    unavailability: float
    line: int


def read_unavailability_table(
    path: Path, is_known: Callable[[str], bool]
) -> tuple[list[EventChance], list[str]]:
    """The unavailability of each event that the table lists, and warnings about the table."""
    table = read_table(path, _HEADINGS, _REQUIRED, "event", is_known)

    def read(cells: dict[str, str], line: int) -> EventChance:
        filled = {name: cell for name, cell in cells.items() if cell not in ("", "-")}
        if "event" not in filled:
            raise InputError(Fault("the cell for event is empty", suggestion="Fill it, or delete the row."))
        return EventChance(filled["event"], _unavailability(filled, table.numbers), line)

    return table.records(read), table.warnings


def _unavailability(cells: dict[str, str], numbers: DecimalReader) -> float:
    """The row's own value, or else λr / (8760 + λr). Where it has both, they must agree."""
    values = []
    if "unavailability" in cells:
        values.append(numbers.read_share(cells["unavailability"], "the unavailability"))
    if "per_year" in cells and "hours" in cells:
        per_year = numbers.read(cells["per_year"], "a number of outages a year")
        hours = numbers.read(cells["hours"], "a number of hours")
        if per_year < 0 or hours < 0:
            raise InputError(Fault("per_year and hours cannot be negative"))
        values.append(per_year * hours / (HOURS_A_YEAR + per_year * hours))
    if not values:
        advice = "Give unavailability, or both per_year and hours."
        raise InputError(Fault(f"the row has no unavailability for {cells['event']}", suggestion=advice))
    if not isclose(values[0], values[-1], rel_tol=0.1):
        cause = f"the unavailability is {values[0]:g}, but per_year and hours give {values[-1]:g}"
        raise InputError(Fault(cause, suggestion="Keep one of the two."))
    return values[0]
