"""From a draft's tables, which hold every row of the source, to the named network of what is in service."""

from collections.abc import Sequence
from dataclasses import fields
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nkstudy.network.ac_data import AcBuses, AcLines, AcUnits
from nkstudy.network.naming import line_names, preferring_own, unit_names
from nkstudy.network.network import Buses, Lines, Network, Table, Units
from nkstudy.network.roster import Circuit, Roster

AnyTable = TypeVar("AnyTable", bound=Table)


class ThreeWinding(NamedTuple):
    """A three-winding transformer, as a contingency list refers to it."""

    name: str
    buses: Sequence[str]
    id: str


def joined(parts: list[pd.DataFrame]) -> pd.DataFrame:
    """The parts as one table. Empty parts are passed over, since they would change the columns' types."""
    filled = [part for part in parts if len(part)]
    return pd.concat(filled or parts[:1], ignore_index=True)


def with_names(
    bus_names: NDArray[Any], lines: pd.DataFrame, units: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The lines and the units, each with a name that no other has: its own, or one made of its buses."""
    made = [
        *line_names(bus_names[lines["from_bus"]], bus_names[lines["to_bus"]], lines["id"].tolist()),
        *unit_names(bus_names[units["bus"]], units["id"].tolist()),
    ]
    is_winding = lines["element"] != ""
    own = lines["own_name"].tolist() + units["own_name"].tolist()
    names = preferring_own(own, made, reserved=set(lines["element"][is_winding]))
    units = units.assign(name=names[len(lines) :])
    lines = lines.assign(name=names[: len(lines)])
    return lines.assign(element=lines["element"].where(is_winding, lines["name"])), units


def roster_of(
    buses: pd.DataFrame, lines: pd.DataFrame, units: pd.DataFrame, three_winding: list[ThreeWinding]
) -> Roster:
    """Every bus, branch and unit that a contingency list can name."""
    bus_names = buses["name"].to_numpy()
    is_winding = lines["name"] != lines["element"]
    branches = lines[~is_winding & (lines["kind"] != "link")]
    branch_buses = zip(bus_names[branches["from_bus"]], bus_names[branches["to_bus"]], strict=True)
    links = lines[lines["kind"] == "link"]
    unit_buses = [(bus,) for bus in bus_names[units["bus"]]]
    return Roster(
        bus_names,
        [
            *zip(branches["name"], branch_buses, branches["id"], strict=True),
            *zip(units["name"], unit_buses, units["id"], strict=True),
            *three_winding,
        ],
        zones=dict(zip(bus_names, buses["zone"], strict=True)),
        owners=dict(zip(bus_names, buses["owner"], strict=True)),
        links=map(Circuit, links["link_id"], links["name"]),
    )


def live_network(buses: pd.DataFrame, lines: pd.DataFrame, units: pd.DataFrame, with_ac: bool) -> Network:
    """The network of the rows that are in service, with the buses numbered anew."""
    position = np.cumsum(buses["live"].to_numpy()) - 1
    lines = lines.assign(from_bus=position[lines["from_bus"]], to_bus=position[lines["to_bus"]])
    units = units.assign(bus=position[units["bus"]])
    if with_ac:
        return Network(_live(AcBuses, buses), _live(AcLines, lines), _live(AcUnits, units))
    return Network(_live(Buses, buses), _live(Lines, lines), _live(Units, units))


def _live(table: type[AnyTable], frame: pd.DataFrame) -> AnyTable:
    kept = frame[frame["live"].to_numpy()]
    return table(**{column.name: kept[column.name].to_numpy() for column in fields(table)})
