"""Generators, reservoirs and the links that convert another carrier's supply, which are all units."""

import numpy as np

from nkstudy.network.network import Bools, Floats
from nkstudy.network.readers.draft import Draft
from nkstudy.network.readers.pypsa import reservoirs
from nkstudy.network.readers.pypsa.snapshot import Snapshot
from nkstudy.network.readers.pypsa.tables import bus_of, electric_bus, has_carrier, is_active, share_of
from nkstudy.network.readers.rows import Rows

_SHEDDING_CARRIER = r"load|(load[ _-]?)?shed(ding)?|voll|lost[ _]load|unserved([ _]energy)?"


def add_units(draft: Draft, snapshot: Snapshot, is_electric: Bools) -> None:
    """Add all supply, and warn of the storage that is not counted on."""
    generators = _real_generators(draft, snapshot)
    size = snapshot.size(draft, generators, "generators")
    least, most = _output_range(generators, size)
    live = is_active(generators)
    bus = bus_of(draft, generators)
    has_generator = np.isin(np.arange(len(is_electric)), bus[live])
    storage_units = reservoirs.of_storage_units(draft, snapshot)
    stores = reservoirs.of_stores(draft, snapshot, is_electric, has_generator)

    supply = np.zeros(len(is_electric))
    np.add.at(supply, bus[live], most[live].clip(0))
    for storage in (storage_units, stores):
        np.add.at(supply, storage.bus, storage.power.clip(0))
    reaches_grid = is_electric | _add_converters(draft, snapshot, is_electric, supply)

    electric_bus(draft, generators, reaches_grid, most.clip(0))
    output = snapshot.power(generators, "generators")
    # As in PyPSA's own power flow. But a network with no p_set at all was not made for one.
    is_scheduled = not snapshot.has_results and bool(output.any())
    draft.add_units(
        generators,
        bus,
        most,
        live,
        output=output,
        is_slack=is_scheduled & (generators.texts("control") == "Slack"),
        minimum=least,
        own_names=snapshot.names(generators, "generators"),
    )
    is_scaled = generators.numbers("p_max_pu") != 1
    draft.note(generators, live & is_scaled, "Capacity is p_nom times p_max_pu at the snapshot")
    has_only_set_point = (size == 0) & (generators.numbers("p_set") > 0)
    draft.warn(generators, live & has_only_set_point, "With p_nom 0 there is no capacity, despite p_set")

    rows = storage_units.rows
    names = snapshot.names(rows, "storage_units")
    output = snapshot.power(rows, "storage_units")
    draft.add_units(
        rows, storage_units.bus, storage_units.power, is_active(rows), output=output, own_names=names
    )
    _add_other_storage(draft, snapshot, "storage_units", storage_units, reaches_grid)
    _add_other_storage(draft, snapshot, "stores", stores, reaches_grid)
    is_drawn_on = reaches_grid[stores.bus] & (stores.power > 0)
    draft.warn(stores.rows, is_drawn_on, "Reservoirs are taken to hold water for the link that they feed")


def _real_generators(draft: Draft, snapshot: Snapshot) -> Rows:
    """The generators, without those that stand for load shedding."""
    rows = snapshot.rows("generators")
    stands_for_shed = has_carrier(rows, _SHEDDING_CARRIER)
    statement = "Generators that stand for load shedding are left out, or nothing would be shed"
    draft.warn(rows, stands_for_shed, statement)
    return rows.take(~stands_for_shed)


def _output_range(generators: Rows, size: Floats) -> tuple[Floats, Floats]:
    """The least and the most MW that each generator feeds in."""
    sign = generators.numbers("sign")
    at_min = share_of(size, generators.numbers("p_min_pu") * sign)
    at_max = share_of(size, generators.numbers("p_max_pu") * sign)
    # Where p_min_pu exceeds p_max_pu, as it may for a committable unit, p_max_pu still caps the output.
    return np.minimum(at_min, at_max), np.where(sign < 0, at_min, at_max)


def _add_converters(draft: Draft, snapshot: Snapshot, is_electric: Bools, supply: Floats) -> Bools:
    """Add a unit for each link that is the only way out for another carrier's supply, as of a solar field.

    `supply` is by bus, as is the result: whether its supply has been counted in this way.
    """
    rows = snapshot.rows("links")
    start = bus_of(draft, rows, "bus0")
    end = bus_of(draft, rows, "bus1")
    leaves_supply = is_active(rows) & ~is_electric[start] & (supply[start] > 0)
    ways_out = np.bincount(start[leaves_supply], minlength=len(supply))
    converts = leaves_supply & (ways_out[start] == 1) & is_electric[end]
    if converts.any():
        size = share_of(snapshot.size(draft, rows, "links"), rows.numbers("p_max_pu"))
        capacity = np.minimum(size, supply[start]) * rows.numbers("efficiency")
        names = np.array(snapshot.names(rows, "links"))
        converters = rows.take(converts)
        draft.add_units(
            converters,
            end[converts],
            capacity[converts],
            is_active(converters),
            output=snapshot.power(converters, "links") * converters.numbers("efficiency"),
            own_names=names[converts],
        )
        statement = "A link from a supply of another carrier is a unit, of what they can deliver together"
        draft.warn(rows, converts, statement)
    _add_exchange_with_other_carriers(draft, snapshot, rows.take(~converts), is_electric)
    return np.isin(np.arange(len(supply)), start[converts])


def _add_exchange_with_other_carriers(
    draft: Draft, snapshot: Snapshot, links: Rows, is_electric: Bools
) -> None:
    """Add to the dispatch what links that are left out take or give, such as those of a battery."""
    start = bus_of(draft, links, "bus0")
    end = bus_of(draft, links, "bus1")
    taken = snapshot.power(links, "links")
    draft.add_other_output(start, -taken, is_active(links) & ~is_electric[end])
    draft.add_other_output(end, taken * links.numbers("efficiency"), is_active(links) & ~is_electric[start])


def _add_other_storage(
    draft: Draft, snapshot: Snapshot, table: str, supply: reservoirs.Supply, reaches_grid: Bools
) -> None:
    """Warn of the table's storage that is no supply. What it gives or takes is still part of the dispatch."""
    rows = snapshot.rows(table)
    is_counted = rows.frame.index.isin(supply.rows.frame.index)
    has_bus = rows.frame["bus"].isin(snapshot.rows("buses").frame.index).to_numpy()
    others = rows.take(has_bus & ~is_counted)
    draft.add_other_output(bus_of(draft, others), snapshot.power(others, table), is_active(others))
    statement = "Storage neither charges nor discharges, since it may be empty"
    draft.warn(rows, is_active(rows) & ~is_counted, statement)
    statement = "Reservoirs at a bus of another carrier need water and one link out, and are left out"
    draft.warn(supply.rows, ~reaches_grid[supply.bus], statement)
