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
    texts = [_text(name, table) for table in ("buses", "lines", "units")]
    buses, lines, units = map(_columns, texts)
    position = {bus: row for row, bus in enumerate(buses["bus"])}
    names, named_units = np.array(line_names(lines["from"], lines["to"])), unit_names(units["bus"])
    terminals = [*zip(lines["from"], lines["to"], strict=True), *zip(units["bus"])]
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
        roster=Roster(buses["bus"], zip([*names, *named_units], terminals, repeat(""))),
    )


def _text(name: str, table: str) -> str:
    return (files("nkstudy.network") / "data" / f"{name}_{table}.csv").read_text(encoding="utf-8")


def _columns(text: str) -> dict[str, Texts]:
    header, *rows = csv.reader(line for line in text.splitlines() if not line.startswith("#"))
    return dict(zip(header, np.array(rows).T, strict=True))
