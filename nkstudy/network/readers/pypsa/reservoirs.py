"""Which storage is hydro that nature fills, and so is supply, and how much it can deliver.

Storage that the grid charges, such as a battery or pumped hydro, may be empty when an outage comes.
A reservoir is counted on for what its water could keep up for an hour.
"""

from typing import NamedTuple

import numpy as np

from nkstudy.network.network import Bools, Floats, Ints
from nkstudy.network.readers.draft import Draft
from nkstudy.network.readers.pypsa.snapshot import Snapshot
from nkstudy.network.readers.pypsa.tables import bus_of, has_carrier, is_active, share_of
from nkstudy.network.readers.rows import Rows

HOURS_KEPT_UP = 1.0

_NOT_PUMPED = r"(?!.*(pump|phs))"
_HYDRO_CARRIER = _NOT_PUMPED + r"((.*[ _-])?(hydro(power|electric)?|reservoirs?|dams?)([ _-].*)?|water)"


class Supply(NamedTuple):
    """The rows of a table of storage that are counted on, with their buses and the MW that they can give."""

    rows: Rows
    bus: Ints
    power: Floats


def of_storage_units(draft: Draft, snapshot: Snapshot) -> Supply:
    """The reservoirs, and any other storage unit that has an inflow to pass on."""
    rows = snapshot.rows("storage_units")
    inflows = snapshot.network.get_switchable_as_dense("StorageUnit", "inflow")[rows.frame.index]
    inflows = np.nan_to_num(inflows.to_numpy(float)).clip(min=0)
    is_reservoir = _is_reservoir(rows, has_inflow=inflows.any(axis=0))
    is_supply = is_active(rows) & (is_reservoir | (inflows[snapshot.position] > 0))
    rows = rows.take(is_supply)
    inflows = inflows[:, is_supply]
    is_reservoir = is_reservoir[is_supply]

    size = snapshot.size(draft, rows, "storage_units")
    turbine = share_of(size, rows.numbers("p_max_pu"))
    stored = np.where(is_reservoir, _most_stored(snapshot, rows, size, inflows), 0.0)
    water = stored / HOURS_KEPT_UP + inflows[snapshot.position]
    from_water = share_of(water, rows.numbers("efficiency_dispatch"))
    is_short = from_water < turbine
    draft.warn(
        rows, is_reservoir & ~is_short, "Reservoirs are units, taken to hold water for their full power"
    )
    draft.warn(rows, is_reservoir & is_short, "Reservoirs lack the water or room for an hour of full power")
    draft.warn(rows, ~is_reservoir, "Storage gives only its inflow, since it may be empty")
    return Supply(rows, bus_of(draft, rows), np.minimum(turbine, from_water) * rows.numbers("sign"))


def _is_reservoir(rows: Rows, has_inflow: Bools) -> Bools:
    """Whether each unit has at least two of a reservoir's three marks, since a file may leave one out."""
    cannot_charge = (rows.numbers("p_min_pu") >= 0) | (rows.numbers("efficiency_store") == 0)
    marks = [has_carrier(rows, _HYDRO_CARRIER), cannot_charge, has_inflow]
    return np.count_nonzero(marks, axis=0) >= 2


def _most_stored(snapshot: Snapshot, rows: Rows, size: Floats, inflows: Floats) -> Floats:
    """The most MWh that each reservoir can hold at the snapshot. `inflows` are by snapshot and row."""
    hours = Rows("snapshot", snapshot.network.snapshot_weightings).numbers("stores", 1.0)
    earlier = slice(snapshot.position)
    from_start = rows.numbers("state_of_charge_initial", 0.0) + hours[earlier] @ inflows[earlier]
    # A cyclic level is left open by the file, but only one that is refilled can be drawn on.
    is_cyclic = rows.flags("cyclic_state_of_charge", False)
    if snapshot.has_periods:
        is_cyclic = is_cyclic | rows.flags("cyclic_state_of_charge_per_period", False)
    in_cycle = np.where(inflows.any(axis=0), np.inf, 0.0)
    room = share_of(size, rows.numbers("max_hours"))
    return np.minimum(np.where(is_cyclic, in_cycle, from_start), room)


def of_stores(draft: Draft, snapshot: Snapshot, is_electric: Bools, has_generator: Bools) -> Supply:
    """The stores of water at a bus of their own that no link pumps into. A generator there is an inflow."""
    buses = snapshot.rows("buses")
    rows = snapshot.rows("stores")
    rows = rows.take(rows.frame["bus"].isin(buses.frame.index).to_numpy())
    bus = bus_of(draft, rows)
    is_water = has_carrier(rows, _HYDRO_CARRIER) | has_carrier(buses, _HYDRO_CARRIER)[bus]
    is_natural = ~is_electric & ~_is_pumped_into(draft, snapshot, is_electric)
    is_reservoir = is_active(rows) & is_water & is_natural[bus]
    rows = rows.take(is_reservoir)
    bus = bus[is_reservoir]

    room = share_of(snapshot.size(draft, rows, "stores"), rows.numbers("e_max_pu"))
    in_cycle = np.where(has_generator[bus], np.inf, 0.0)
    level = np.where(rows.flags("e_cyclic", False), in_cycle, rows.numbers("e_initial", 0.0))
    return Supply(rows, bus, np.minimum(level, room) / HOURS_KEPT_UP)


def _is_pumped_into(draft: Draft, snapshot: Snapshot, is_electric: Bools) -> Bools:
    """For each bus, whether a link can bring it power from an electric one."""
    links = snapshot.rows("links")
    start = bus_of(draft, links, "bus0")
    end = bus_of(draft, links, "bus1")
    forwards = is_active(links) & is_electric[start]
    backwards = is_active(links) & is_electric[end] & (links.numbers("p_min_pu") < 0)
    return np.isin(np.arange(len(is_electric)), [*end[forwards], *start[backwards]])
