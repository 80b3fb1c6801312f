"""The tables of a pypowsybl network, as copies that may be corrected without changing the network."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from nkstudy.network.network import Floats
from nkstudy.network.readers.rows import Rows

UNLIMITED = 1e9
"""pypowsybl gives a missing limit as a number above this."""
SIDES = {"1": "ONE", "2": "TWO", "3": "THREE", "": "NONE"}
"""The name of a side among the limits, by the number in its columns. A boundary line has only one side."""
FIRST_RECTIFIES = "SIDE_1_RECTIFIER_SIDE_2_INVERTER"
"""The mode of an HVDC line whose power flows from side 1 to side 2."""

EQUIPMENT = {
    "lines": "line",
    "tie_lines": "tie line",
    "boundary_lines": "boundary line",
    "2_windings_transformers": "transformer",
    "3_windings_transformers": "transformer",
    "hvdc_lines": "HVDC line",
    "vsc_converter_stations": "converter",
    "lcc_converter_stations": "converter",
    "generators": "generator",
    "batteries": "battery",
    "loads": "load",
    "shunt_compensators": "shunt",
    "static_var_compensators": "static var compensator",
}
"""The tables with `connected` columns, and what a row of each is called."""
_NOUNS = EQUIPMENT | {
    "buses": "bus",
    "substations": "substation",
    "identifiables": "element",
}
_PERMANENT = -1
"""The acceptable duration of a permanent limit."""


class Tables:
    """`tables["lines"]` is the network's `get_lines()` with all attributes, fetched once."""

    def __init__(self, network: Any) -> None:
        self.network = network
        self._frames: dict[str, pd.DataFrame] = {}
        limits = network.get_loading_limits(all_attributes=True, show_inactive_sets=True).reset_index()
        is_permanent = (limits["acceptable_duration"] == _PERMANENT) & (limits["value"] < UNLIMITED)
        self.permanent_limits = limits.loc[is_permanent, ["element_id", "side", "type", "value", "selected"]]

    def __getitem__(self, table: str) -> pd.DataFrame:
        if table not in self._frames:
            self._frames[table] = getattr(self.network, f"get_{table}")(all_attributes=True)
        return self._frames[table]

    def __setitem__(self, table: str, frame: pd.DataFrame) -> None:
        self._frames[table] = frame

    def rows(self, table: str) -> Rows:
        """A table whose rows are mentioned by name where that is unique, since an id is often a UUID."""
        frame = self[table]
        names = unique_or(Rows("", frame).texts("name").tolist(), frame.index)
        return Rows(_NOUNS[table], frame.assign(id=frame.index).set_axis(pd.Index(names, dtype=object)))

    def unpaired(self) -> Rows:
        """The boundary lines that are no half of a tie line. Lines with one `far_end` meet there."""
        lines = self["boundary_lines"]
        if "far_end" not in lines:
            lines["far_end"] = lines.index
        rows = self.rows("boundary_lines")
        return rows.take(~rows.flags("paired", False))

    def kv(self, rows: Rows, side: str = "") -> Floats:
        """The nominal voltage at one side of each row."""
        levels = rows.frame[f"voltage_level{side}_id"]
        return self["voltage_levels"]["nominal_v"].reindex(levels).to_numpy(float)

    def halves(self, ties: Rows) -> tuple[Rows, Rows]:
        """The first and the second boundary line of each tie line."""
        lines = self.rows("boundary_lines")
        ids = self["boundary_lines"].index
        first, second = (ids.get_indexer(ties.frame[f"boundary_line{side}_id"]) for side in "12")
        return lines.take(first), lines.take(second)

    def converters(self, links: Rows, side: str) -> Rows:
        """The converter station at one side of each HVDC line."""
        kinds = ("vsc_converter_stations", "lcc_converter_stations")
        stations = pd.concat([self[kind][["bus_id", "connected"]] for kind in kinds])
        return Rows("converter", stations.loc[links.frame[f"converter_station{side}_id"]])


def names_of(rows: Rows) -> list[str]:
    """Each row's name, or its id if the name is missing or shared."""
    return unique_or(rows.texts("name").tolist(), rows.frame["id"])


def unique_or(names: list[str], ids: Iterable[str]) -> list[str]:
    """Each name, or the id if the name is missing or shared."""
    is_shared = pd.Index(names, dtype=object).duplicated(keep=False)
    return [
        id_ if shared or not name else name for name, id_, shared in zip(names, ids, is_shared, strict=True)
    ]
