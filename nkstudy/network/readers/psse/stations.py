"""The substation data of a RAW file, as far as it says which buses belong together, and where they are."""

from collections.abc import Iterable, Iterator
from itertools import takewhile
from typing import NamedTuple

from nkstudy.network.naming import preferring_own
from nkstudy.network.readers.psse.fields import Line, fields_for
from nkstudy.network.readers.psse.layouts import Layout

_STATION, _NODE = Layout("IS# NAME* LATI LONG SRG"), Layout("NI# NAME* I# STATUS# VM VA")


class Station(NamedTuple):
    name: str
    longitude: float
    latitude: float


def stations_by_bus(lines: Iterable[Line], warnings: list[str]) -> dict[float, Station]:
    """Each station is a line, and then its nodes, switches and terminals, each closed by a 0."""
    rest = (line for line in lines if any(line.fields))
    heads: list[list[str]] = []
    places: dict[float, int] = {}
    for head in _block(rest):
        nodes = [(node, _NODE) for node in _block(rest)]
        fields = [[*fields_for(line, layout), "", "", ""] for line, layout in [(head, _STATION), *nodes]]
        if not (_STATION.fits(fields[0]) and all(_NODE.fits(node) and node[2] for node in fields[1:])):
            warnings.append(f"The substation on line {head.number} cannot be read, so none is taken.")
            return {}
        places |= {float(node[2]): len(heads) for node in fields[1:]}
        heads.append(fields[0])
        for _ in ("switches", "terminals"):
            list(_block(rest))
    names = preferring_own([head[1].strip("'\" ") for head in heads], [head[0] for head in heads])
    return {
        bus: Station(names[place], float(heads[place][3] or 0), float(heads[place][2] or 0))
        for bus, place in places.items()
    }


def _block(lines: Iterator[Line]) -> Iterator[Line]:
    return takewhile(lambda line: line.fields[0].upper() not in ("0", "Q"), lines)
