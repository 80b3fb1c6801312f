"""The CSV table `bus,lower,upper`."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from nkstudy.errors import Fault, InputError
from nkstudy.study.table import read_table
from nkstudy.study.table_header import Heading

_SUFFIX = "(?: (?:bound|name|number|id))?"
_HEADINGS = {
    "bus": Heading(f"bus{_SUFFIX}", "reference"),
    "lower": Heading(f"lower{_SUFFIX}", "number", "mw|mva", "Give the bounds in MW"),
    "upper": Heading(f"upper{_SUFFIX}", "number", "mw|mva", "Give the bounds in MW"),
}


@dataclass(frozen=True)
class BusBounds:
    """One row of the table, in MW."""

    bus: str
    lower: float
    upper: float
    line: int


def read_load_table(path: Path, is_known: Callable[[str], bool]) -> tuple[list[BusBounds], list[str]]:
    """The bounds of each bus that the table lists, and warnings about the table."""
    table = read_table(path, _HEADINGS, [list(_HEADINGS)], "bus", is_known)

    def read(cells: dict[str, str], line: int) -> BusBounds:
        for name, cell in cells.items():
            if not cell:
                cause = f"the cell for {name} is empty"
                raise InputError(Fault(cause, suggestion="Fill it, or delete the row."))
        lower = table.numbers.read(cells["lower"])
        upper = table.numbers.read(cells["upper"])
        if lower > upper:
            cause = f"the lower bound {lower:g} of bus {cells['bus']} is above its upper bound {upper:g}"
            raise InputError(Fault(cause, suggestion="Swap the two."))
        return BusBounds(cells["bus"], lower, upper, line)

    return table.records(read), table.warnings
