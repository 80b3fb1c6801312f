"""Reading a pandapower net, from JSON or in memory, so that each of its tables is accounted for."""

import json
from typing import Any

import numpy as np
import pandas as pd

from nkstudy.network.network import Network
from nkstudy.network.readers.draft import Draft, ReadOptions
from nkstudy.network.readers.libraries import library
from nkstudy.network.readers.pandapower import (
    attributes,
    branches,
    limits,
    loads,
    plain_json,
    transformers,
    units,
)
from nkstudy.network.readers.pandapower.tables import in_service, rows_of
from nkstudy.network.readers.rows import Rows
from nkstudy.network.readers.unknown import warn_of_unknown

_READ = (
    "bus line trafo trafo3w impedance switch dcline ext_grid gen sgen asymmetric_sgen "
    "load asymmetric_load motor shunt ward xward"
).split()
_NOT_MODELLED = "tcsc vsc vsc_stacked vsc_bipolar b2b_vsc bi_vsc line_dc load_dc source_dc".split()
_NOWHERE = (np.nan, np.nan)


def read(source: Any, options: ReadOptions) -> Network:
    """The network of a JSON file's text, or of a net, which is left as it is."""
    with library("pandapower") as pandapower:
        net = plain_json.load(source, pandapower) if isinstance(source, str) else source
        draft = Draft(options, keeps_index=True)
        _account_for_the_rest(draft, net)
        _add_buses(draft, rows_of(net, "bus"))
        loads.add_loads(draft, net)
        if options.with_ac:
            limits.set_voltage_bands(draft, net)
            loads.add_reactive_loads(draft, net)
        units.add_units(draft, net)
        branches.add_lines(draft, net)
        transformers.add_two_winding(draft, net, pandapower)
        transformers.add_three_winding(draft, net, pandapower)
        branches.add_impedances(draft, rows_of(net, "impedance"))
        branches.add_switches(draft, rows_of(net, "switch"))
        branches.add_dc_lines(draft, rows_of(net, "dcline"))
        return draft.finish()


def _add_buses(draft: Draft, rows: Rows) -> None:
    """Add the buses, under their own names if each has a different one, and else under their indices."""
    kv = rows.numbers("vn_kv")
    live = in_service(rows)
    rows.refuse(live & ~(kv > 0), "has no positive vn_kv")
    own_names = rows.texts("name")
    are_usable = own_names.all() and len(set(own_names)) == len(own_names)
    x, y = np.reshape([_point(place) for place in rows.texts("geo")], (-1, 2)).T
    draft.set_buses(
        rows,
        names=own_names if are_usable else rows.frame.index.astype(str).to_numpy(),
        titles="" if are_usable else own_names,
        kv=kv,
        areas=rows.texts("zone"),
        live=live,
        places=(x, y),
    )


def _point(geojson: str) -> tuple[float, float]:
    """The x and y of a point, or NaN. It only serves the diagram, so one that cannot be read is no fault."""
    if not geojson:
        return _NOWHERE
    try:
        x, y, *_ = json.loads(geojson)["coordinates"]
        return float(x), float(y)
    except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
        return _NOWHERE


def _account_for_the_rest(draft: Draft, net: Any) -> None:
    """Refuse, warn of or note each table and column that the network will not hold."""
    for table, frame in net.items():
        if not isinstance(frame, pd.DataFrame) or frame.empty or table.startswith(("_", "res_")):
            continue
        rows = rows_of(net, table)
        if table in _NOT_MODELLED:
            cause = "is a series FACTS device or part of a DC grid, which is not modelled"
            advice = "Take it out of service, or replace it with an impedance, a dcline, a load or a gen."
            rows.refuse(in_service(rows), cause, advice)
        elif table == "storage":
            draft.warn(
                rows, in_service(rows), "Storage neither charges nor discharges, since it may be empty"
            )
        elif table in ("svc", "ssc"):
            draft.note(rows, in_service(rows), "Gives only reactive power, and left out")
        elif table == "controller":
            draft.note(
                rows, in_service(rows), "Controllers are not run, so taps and set points stay as saved"
            )
        elif table in _READ:
            warn_of_unknown(draft, rows, in_service(rows), attributes.KNOWN, attributes.ELECTRICAL, {})
        elif {"bus", "from_bus"} & set(frame.columns) and "in_service" in frame:
            draft.warn(rows, in_service(rows), "Elements of an unknown kind are left out")
