"""The substation data of a RAW file, as far as it says which buses belong together, and where they are."""

from collections.abc import Iterable, Iterator
from itertools import takewhile
from typing import NamedTuple

from nkstudy.network.naming import preferring_own
from nkstudy.network.readers.psse.fields import Line, fields_for
from nkstudy.network.readers.psse.layout import Layout

_STATION = Layout("IS# NAME* LATI LONG SRG")
_NODE = Layout("NI# NAME* I# STATUS# VM VA")


class Station(NamedTuple):
    """A substation's name and place."""

    name: str
    longitude: float
    latitude: float


def stations_by_bus(lines: Iterable[Line], warnings: list[str]) -> dict[float, Station]:
    """The substation of each bus that has one, by bus number.

    Each is a line, and then its nodes, its switches and its terminals, each list closed by a 0.
    """
    rest = (line for line in lines if any(line.fields))
    heads: list[dict[str, str]] = []
    station_of_bus: dict[float, int] = {}
    for line in _block(rest):
        head = _named_fields(line, _STATION)
        nodes = [_named_fields(node, _NODE) for node in _block(rest)]
        if not head or not all(node.get("I") for node in nodes):
            warnings.append(f"The substation on line {line.number} cannot be read, so none is taken.")
            return {}
        station_of_bus |= {float(node["I"]): len(heads) for node in nodes}
        heads.append(head)
        for _ in ("switches", "terminals"):
            list(_block(rest))
    names = preferring_own([head["NAME"].strip("'\" ") for head in heads], [head["IS"] for head in heads])
    stations = [
        Station(name, float(head["LONG"] or 0), float(head["LATI"] or 0))
        for name, head in zip(names, heads, strict=True)
    ]
    return {bus: stations[place] for bus, place in station_of_bus.items()}


def _named_fields(line: Line, layout: Layout) -> dict[str, str]:
    """The line's fields by name, blank where they are left out, or none if it does not fit the layout."""
    fields = fields_for(line, layout)
    if not layout.fits(fields):
        return {}
    return {name: fields[place] if place < len(fields) else "" for name, place in layout.kept.items()}


def _block(lines: Iterator[Line]) -> Iterator[Line]:
    """The lines up to the next that closes a list."""
    return takewhile(lambda line: line.fields[0].upper() not in ("0", "Q"), lines)
