"""Loads, motors, shunts and ward equivalents, which all add to the load of their bus."""

from typing import Any

import numpy as np

from nkstudy.network.network import Floats
from nkstudy.network.readers.draft import Draft
from nkstudy.network.readers.pandapower.tables import bus_of, in_service, rows_of, set_point
from nkstudy.network.readers.rows import Rows

_WARDS = ("ward", "xward")


def add_loads(draft: Draft, net: Any) -> None:
    """Add the active power of all that consumes."""
    loads = rows_of(net, "load")
    draft.add_loads(loads, bus_of(draft, loads), set_point(loads), in_service(loads))
    asymmetric = rows_of(net, "asymmetric_load")
    _add_to_load(draft, asymmetric, set_point(asymmetric))
    motors = rows_of(net, "motor")
    _add_to_load(draft, motors, _motor_power(motors))
    _add_to_load(draft, rows_of(net, "shunt"), _shunt_power(draft, net, "p_mw"))
    for table in _WARDS:
        wards = rows_of(net, table)
        _add_to_load(draft, wards, wards.numbers("ps_mw") + wards.numbers("pz_mw"))


def add_reactive_loads(draft: Draft, net: Any) -> None:
    """Add the reactive power of all that consumes, and say which of the active power is a shunt's."""
    loads = rows_of(net, "load")
    _add_reactive(draft, loads, set_point(loads, "q"))
    asymmetric = rows_of(net, "asymmetric_load")
    _add_reactive(draft, asymmetric, set_point(asymmetric, "q"))
    motors = rows_of(net, "motor")
    _add_reactive(draft, motors, _motor_power(motors) * np.tan(np.arccos(motors.numbers("cos_phi"))))
    shunts = rows_of(net, "shunt")
    _add_admittance(draft, shunts, _shunt_power(draft, net, "p_mw"), _shunt_power(draft, net, "q_mvar"))
    for table in _WARDS:
        wards = rows_of(net, table)
        _add_reactive(draft, wards, wards.numbers("qs_mvar"))
        _add_admittance(draft, wards, wards.numbers("pz_mw"), wards.numbers("qz_mvar"))

    varies = loads.frame.filter(regex="^const_").fillna(0).to_numpy().any(axis=1)
    statement = "Under AC, load that depends on voltage is taken at 1 per unit"
    draft.note(loads, in_service(loads) & varies, statement)
    for table in ("xward", "svc", "ssc"):
        rows = rows_of(net, table)
        draft.warn(rows, in_service(rows), "Under AC, it gives no voltage support")


def _add_to_load(draft: Draft, rows: Rows, power: Floats) -> None:
    """Add the power of what is no plain load, with a note."""
    live = in_service(rows)
    draft.add_loads(rows, bus_of(draft, rows), power, live)
    draft.note(rows, live & (power != 0), "The active power is added to the load")


def _add_reactive(draft: Draft, rows: Rows, reactive: Floats) -> None:
    draft.ac.add_loads(rows, bus_of(draft, rows), in_service(rows), reactive)


def _add_admittance(draft: Draft, rows: Rows, active: Floats, reactive: Floats) -> None:
    """Add shunts that consume these MW and Mvar at 1 per unit."""
    bus = bus_of(draft, rows)
    live = in_service(rows)
    draft.ac.add_loads(rows, bus, live, conductance=active)
    draft.ac.add_shunts(rows, bus, live, -reactive)


def _motor_power(motors: Rows) -> Floats:
    """The MW that each motor draws."""
    shaft = motors.numbers("pn_mech_mw") * motors.numbers("loading_percent", 100)
    return shaft / motors.numbers("efficiency_percent", 100) * motors.numbers("scaling", 1)


def _shunt_power(draft: Draft, net: Any, column: str) -> Floats:
    """The `p_mw` or `q_mvar` of each shunt, at its present step and at its bus's nominal voltage."""
    shunts = rows_of(net, "shunt")
    step = shunts.numbers("step", 1)
    table = rows_of(net, "shunt_characteristic_table")
    table_keys = zip(table.numbers("id_characteristic"), table.numbers("step"), strict=True)
    power_by_key = dict(zip(table_keys, table.numbers(column), strict=True))
    own_keys = zip(shunts.numbers("id_characteristic_table"), step, strict=True)
    from_table = [power_by_key.get(key, np.nan) for key in own_keys]
    power = np.where(shunts.flags("step_dependency_table", False), from_table, shunts.numbers(column) * step)
    bus_kv = draft.kv[bus_of(draft, shunts)]
    return power * (bus_kv / shunts.numbers("vn_kv", bus_kv)) ** 2
