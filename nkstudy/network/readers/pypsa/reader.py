"""Reading a PyPSA network, from a file, a folder or memory, at one snapshot."""

from pathlib import Path
from types import ModuleType
from typing import Any

from nkstudy.errors import Fault, InputError
from nkstudy.network.network import Bools, Network
from nkstudy.network.readers.draft import Draft, ReadOptions
from nkstudy.network.readers.libraries import library
from nkstudy.network.readers.pypsa import attributes, branches, files, units
from nkstudy.network.readers.pypsa.snapshot import Snapshot, choose_snapshot
from nkstudy.network.readers.pypsa.tables import ELECTRICITY_ONLY, electric_bus, has_carrier, is_active
from nkstudy.network.readers.unknown import warn_of_unknown

_ELECTRIC_CARRIER = r"|ac|dc|hv|mv|lv|el|elec|electric\w*|power|(low|medium|high)[ _]voltage"
_MODELLED = ("buses", "loads", "shunt_impedances", "lines", "transformers", "links", "generators")


def read(source: Any, options: ReadOptions) -> Network:
    """The network at a path, or of a PyPSA network, which is left as it is."""
    with library("pypsa") as pypsa:
        draft = Draft(options, keeps_index=True)
        if isinstance(source, Path):
            network, series = _load(source, pypsa, draft)
        else:
            network = source
            series = _series_of(source)
        if network.has_scenarios:
            advice = "Choose one with network.get_scenario(name), and save that."
            raise InputError(Fault("the network holds several stochastic scenarios", suggestion=advice))
        snapshot = choose_snapshot(draft, network)
        is_electric = _add_buses(draft, snapshot)
        _add_loads(draft, snapshot, is_electric)
        units.add_units(draft, snapshot, is_electric)
        branches.add_passive_branches(draft, snapshot, pypsa)
        branches.add_links(draft, snapshot, is_electric)
        _account_for_the_rest(draft, snapshot, series)
        return draft.finish()


def _load(path: Path, pypsa: ModuleType, draft: Draft) -> tuple[Any, list[files.SeriesName]]:
    """`files.load`. Saved results that cannot be read are passed over, since most studies need none."""
    try:
        return files.load(path, pypsa, with_results=True)
    except InputError as error:
        loaded = files.load(path, pypsa, with_results=False)
        draft.warnings.append(f"The saved dispatch is passed over for p_set: {error.faults[0]}")
        return loaded


def _series_of(network: Any) -> list[files.SeriesName]:
    """The series that a network in memory has."""
    return [
        files.SeriesName(table, attribute)
        for table in _MODELLED
        for attribute, series in network.components[table].dynamic.items()
        if not series.empty
    ]


def _add_buses(draft: Draft, snapshot: Snapshot) -> Bools:
    """Add the buses, and return which of them are electric. The others are out of service."""
    rows = snapshot.rows("buses")
    names = rows.frame.index
    is_electric = has_carrier(rows, _ELECTRIC_CARRIER)
    for table in ("lines", "transformers"):
        ends = snapshot.network.components[table].static[["bus0", "bus1"]]
        is_electric |= names.isin(ends.to_numpy().ravel())
    areas = next((rows.texts(column) for column in ("area", "zone", "country") if column in rows.frame), "")
    draft.set_buses(
        rows,
        names=names.to_numpy(),
        titles="",
        kv=rows.numbers("v_nom"),
        areas=areas,
        live=is_electric,
        places=(rows.numbers("x"), rows.numbers("y")),
    )
    draft.warn(rows, ~is_electric, "Buses of other carriers are left out, with their storage and links")
    return is_electric


def _add_loads(draft: Draft, snapshot: Snapshot, is_electric: Bools) -> None:
    loads = snapshot.rows("loads")
    power = -loads.numbers("sign") * loads.numbers("p_set")
    draft.add_loads(loads, electric_bus(draft, loads, is_electric, power), power, is_active(loads))

    shunts = snapshot.rows("shunt_impedances")
    bus = electric_bus(draft, shunts, is_electric, shunts.numbers("g"))
    power = -shunts.numbers("sign") * shunts.numbers("g") * draft.kv[bus] ** 2
    draft.add_loads(shunts, bus, power, is_active(shunts))
    draft.note(shunts, is_active(shunts) & (power != 0), "Shunt conductance is added to the load")


def _account_for_the_rest(draft: Draft, snapshot: Snapshot, series: list[files.SeriesName]) -> None:
    """Refuse or warn of each component, attribute and series that the network will not hold."""
    for table in _MODELLED:
        rows = snapshot.rows(table)
        declared = snapshot.network.components[table].defaults
        defaults = declared["default"][declared["status"].str.startswith("Input")].to_dict()
        warn_of_unknown(draft, rows, is_active(rows), attributes.KNOWN, attributes.ELECTRICAL, defaults)
    if hasattr(snapshot.network, "processes"):
        rows = snapshot.rows("processes")
        rows.refuse(is_active(rows), "converts between carriers", ELECTRICITY_ONLY)
    for table, attribute in series:
        if table in _MODELLED and attributes.might_matter(attribute):
            draft.warnings.append(f"The series {attribute} of {table} is not known here and is ignored.")
