"""The buses: those of the bus view, the far ends of boundary lines, and one for what is joined to none."""

import numpy as np
import pandas as pd

from nkstudy.network.network import Ints
from nkstudy.network.readers.draft import Draft
from nkstudy.network.readers.powsybl.tables import Tables, names_of, unique_or
from nkstudy.network.readers.rows import Rows

NOWHERE = "(no bus)"
"""Stands for the bus of whatever is joined to none."""


def add_buses(tables: Tables, draft: Draft) -> None:
    parts = [_of_bus_view(tables), _far_ends(tables)]
    if (tables["terminals"]["bus_id"] == "").any():
        parts.append(_nowhere())
    buses = pd.concat([part for part in parts if len(part)] or parts[:1])
    rows = Rows("bus", buses)
    draft.set_buses(
        rows,
        names=buses["name"].to_numpy(object),
        titles=buses["title"].to_numpy(object),
        kv=buses["kv"].to_numpy(float),
        areas=buses["area"].to_numpy(object),
        live=buses["live"].to_numpy(bool),
        substations=buses["substation"].to_numpy(object),
        places=(rows.numbers("x"), rows.numbers("y")),
    )
    if draft.options.with_ac:
        levels = tables["voltage_levels"].reindex(buses["level"])
        least = levels["low_voltage_limit"] / levels["nominal_v"]
        most = levels["high_voltage_limit"] / levels["nominal_v"]
        draft.ac.set_band(rows, least.to_numpy(float), most.to_numpy(float))


def bus_of(draft: Draft, rows: Rows, side: str = "") -> Ints:
    """The position of the bus at one side of each row."""
    ids = rows.frame[f"bus{side}_id"].to_numpy(object)
    return draft.find_buses(rows, np.where(ids == "", NOWHERE, ids))


def _of_bus_view(tables: Tables) -> pd.DataFrame:
    buses = tables["buses"]
    levels = tables["voltage_levels"].loc[buses["voltage_level_id"]]
    all_stations = tables["substations"].assign(label=names_of(tables.rows("substations")))
    stations = all_stations.reindex(levels["substation_id"]).fillna("")
    places = tables.network.get_extensions("substationPosition").reindex(levels["substation_id"])
    readable = list(map(_readable_name, stations["label"], levels["name"]))
    columns = {
        "name": unique_or(readable, buses.index),
        "title": [name or station for station, name in zip(stations["label"], readable, strict=True)],
        "kv": levels["nominal_v"].to_numpy(),
        "level": levels.index.to_numpy(object),
        "area": stations["country"].to_numpy(object),
        "substation": stations["label"].to_numpy(object),
        "x": places["longitude"].to_numpy(float),
        "y": places["latitude"].to_numpy(float),
        "live": True,
    }
    return pd.DataFrame(columns, index=buses.index)


def _readable_name(station: str, level: str) -> str:
    """The voltage level's name with its substation's, since a level is often named for its voltage alone."""
    if not level or station in level:
        return level
    return f"{station} {level}"


def _far_ends(tables: Tables) -> pd.DataFrame:
    """A bus for the far end of the boundary lines without a partner, at the voltage level of the near end."""
    lines = tables.unpaired()
    owners = lines.take(lines.texts("far_end") == lines.texts("id"))
    columns = {
        "name": [f"{name}/boundary" for name in names_of(owners)],
        "title": owners.texts("pairing_key"),
        "kv": tables.kv(owners),
        "level": owners.texts("voltage_level_id"),
        "area": "",
        "substation": "",
        "live": owners.flags("connected", True),
    }
    return pd.DataFrame(columns, index=owners.frame["id"].to_numpy(object))


def _nowhere() -> pd.DataFrame:
    columns = {
        "name": NOWHERE,
        "title": "",
        "kv": np.nan,
        "level": "",
        "area": "",
        "substation": "",
        "live": False,
    }
    return pd.DataFrame(columns, index=[NOWHERE])
