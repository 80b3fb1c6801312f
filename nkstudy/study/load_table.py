"""The CSV table `bus,lower,upper`."""

from dataclasses import dataclass
from pathlib import Path

from nkstudy.errors import Fault, InputError
from nkstudy.study.table import Heading, read_table

_HEADINGS = {
    name: Heading(f"{name}(?: (?:bound|name|number|id))?", "mw", "Give the bounds in MW", name != "bus")
    for name in ("bus", "lower", "upper")
}


@dataclass(frozen=True)
class BusBounds:
    bus: str
    lower: float
    upper: float
    line: int


def read_load_table(path: Path) -> list[BusBounds]:
    """The bounds in MW of each bus that the table lists."""
    table = read_table(path, _HEADINGS, [list(_HEADINGS)], "bus")

    def read(cells: dict[str, str], line: int) -> BusBounds:
        for name, cell in cells.items():
            if not cell:
                raise InputError(
                    Fault(f"the cell for {name} is empty", suggestion="Fill it, or delete the row.")
                )
        lower, upper = table.numbers.read(cells["lower"]), table.numbers.read(cells["upper"])
        if lower > upper:
            cause = f"the lower bound {lower:g} of bus {cells['bus']} is above its upper bound {upper:g}"
            raise InputError(Fault(cause, suggestion="Swap the two."))
        return BusBounds(cells["bus"], lower, upper, line)

    return table.records(read)
