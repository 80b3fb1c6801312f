"""Generators, loads, and all else that gives or takes active power at a bus."""

from functools import partial

import numpy as np

from nkstudy.network.readers.draft import Draft
from nkstudy.network.readers.psse import reactive
from nkstudy.network.readers.psse.columns import bus_of, ids_of, in_service
from nkstudy.network.readers.rows import Rows

LOAD_BUS = 1
DEFAULT_CAPACITY = 9999.0


def add_generators(draft: Draft, rows: Rows, buses: Rows) -> None:
    live = in_service(rows, "STAT")
    capacity = rows.numbers("PT", DEFAULT_CAPACITY)
    bus = bus_of(draft, rows)
    bus_type = buses.numbers("IDE")[bus]
    at_load_bus = live & (bus_type == LOAD_BUS)
    draft.warn(
        rows, at_load_bus, "Left out, as in PSS/E, because its bus is of type 1. Type 2 would count it"
    )
    draft.warn(rows, live & np.isnan(bus_type), "Counted, although its bus has no type")
    live &= ~at_load_bus
    draft.add_units(
        rows,
        bus,
        capacity,
        live,
        output=rows.numbers("PG", 0.0),
        minimum=rows.numbers("PB", 0.0),
        ids=ids_of(rows, "ID"),
        reactive_limits=partial(reactive.machine_limits, rows),
        curves=partial(reactive.power_factor_curves, draft, rows, live, capacity),
    )


def add_loads(draft: Draft, rows: Rows) -> None:
    live = in_service(rows, "STATUS")
    varying = rows.numbers("IP", 0.0) + rows.numbers("YP", 0.0)
    draft.add_loads(rows, bus_of(draft, rows), rows.numbers("PL", 0.0) + varying, live)
    draft.note(rows, live & (varying != 0), "Load that depends on voltage is taken at 1 per unit")


def add_distributed_generation(draft: Draft, loads: Rows) -> None:
    """Add a unit for the generation that a load record holds."""
    rows = loads.take(loads.numbers("DGENP", 0.0) != 0)
    is_switched_on = rows.codes("DGENF", (0, 1), default=0) == 1
    live = in_service(rows, "STATUS") & is_switched_on
    draft.add_units(
        rows,
        bus_of(draft, rows),
        rows.numbers("DGENP"),
        live,
        output=rows.numbers("DGENP"),
        ids="DG" + ids_of(rows, "ID"),
        reactive_limits=lambda: (rows.numbers("DGENQ", 0.0), rows.numbers("DGENQ", 0.0)),
    )
    draft.note(rows, live, "Distributed generation is a unit of its present output")


def add_shunts(draft: Draft, rows: Rows) -> None:
    """Add the conductance of fixed shunts, which old revisions give in the bus records."""
    _add_to_load(draft, rows, "GL", "STATUS", "Shunt conductance is added to the load")


def add_induction_machines(draft: Draft, rows: Rows) -> None:
    _add_to_load(draft, rows, "PSET", "STAT", "The set power is added to the load")


def _add_to_load(draft: Draft, rows: Rows, power_field: str, status_field: str, statement: str) -> None:
    power = rows.numbers(power_field, 0.0)
    live = in_service(rows, status_field)
    draft.add_loads(rows, bus_of(draft, rows), power, live)
    draft.note(rows, live & (power != 0), statement)
