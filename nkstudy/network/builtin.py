"""The paper's two test systems, and two for expansion. Each table in `data/` credits its source."""

import csv
import hashlib
from importlib.resources import files
from itertools import repeat

import numpy as np

from nkstudy.network.naming import line_names, unit_names
from nkstudy.network.network import Buses, Lines, Network, Texts, Units
from nkstudy.network.roster import Roster

BUILTIN_NOTES = {
    "rts24": "The five 12 MW units at bus 15 are one unit of 60 MW, as in Hong, Cheng and Zeng (2017).",
    "ieee118": "Ratings and capacities are a reconstruction of those in Hong, Cheng and Zeng (2017).",
    "garver": "The expansion benchmark of Garver (1970). Bus 6 has no line yet.",
    "tep24": "The expansion benchmark of Fang and Hill (2003): the RTS-24 at three times its load.",
}
_NO_TAPS = "This built-in system has no transformer taps or phase shifters, so susceptance is 1/x."


def builtin_ratings(name: str) -> list[str]:
    """Which of the ratings A, B and C the system has."""
    columns = _columns(_text(name, "lines"))
    return [letter for letter in "ABC" if f"rating_{letter.lower()}" in columns]


def builtin_network(name: str, rating: str = "A") -> Network:
    """One of the built-in systems, with this rating as its lines' limit."""
    texts = [_text(name, table) for table in ("buses", "lines", "units")]
    buses, lines, units = map(_columns, texts)
    position = {bus: row for row, bus in enumerate(buses["bus"])}
    names = np.array(line_names(lines["from"], lines["to"]))
    named_units = unit_names(units["bus"])
    line_ends = list(zip(lines["from"], lines["to"], strict=True))
    unit_buses = [(bus,) for bus in units["bus"]]
    without_ids = zip([*names, *named_units], [*line_ends, *unit_buses], repeat(""))
    limit = lines[f"rating_{rating.lower()}"].astype(float)
    return Network(
        Buses(
            name=buses["bus"],
            title=np.array(""),
            load=buses["load"].astype(float),
            kv=buses["kv"].astype(float),
            area=buses["area"],
        ),
        Lines(
            name=names,
            element=names,
            kind=lines["kind"],
            from_bus=np.array([position[bus] for bus in lines["from"]]),
            to_bus=np.array([position[bus] for bus in lines["to"]]),
            reactance=lines["reactance"].astype(float),
            shift=np.zeros(len(names)),
            rating=limit,
            reverse_rating=limit,
        ),
        Units(
            name=np.array(named_units),
            bus=np.array([position[bus] for bus in units["bus"]]),
            capacity=units["capacity"].astype(float),
        ),
        notes=(BUILTIN_NOTES[name], _NO_TAPS),
        sha256=hashlib.sha256("".join(texts).encode()).hexdigest(),
        roster=Roster(buses["bus"], without_ids),
    )


def _text(name: str, table: str) -> str:
    return (files("nkstudy.network") / "data" / f"{name}_{table}.csv").read_text(encoding="utf-8")


def _columns(text: str) -> dict[str, Texts]:
    """The columns of one of our own tables, by heading."""
    header, *rows = csv.reader(line for line in text.splitlines() if not line.startswith("#"))
    return dict(zip(header, np.array(rows).T, strict=True))
