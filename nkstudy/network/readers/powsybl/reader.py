"""The bus view of a pypowsybl network, with the electrical models of its load flows."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from nkstudy.network.network import Network
from nkstudy.network.readers.draft import Draft, ReadOptions
from nkstudy.network.readers.libraries import library
from nkstudy.network.readers.powsybl import branches, buses, cgmes, compensation, files, injections
from nkstudy.network.readers.powsybl.tables import Tables

_ACCOUNTED_FOR = """NETWORK SUBSTATION VOLTAGE_LEVEL AREA BUS BUSBAR_SECTION SWITCH GROUND LINE TIE_LINE
    BOUNDARY_LINE TWO_WINDINGS_TRANSFORMER THREE_WINDINGS_TRANSFORMER GENERATOR LOAD BATTERY
    SHUNT_COMPENSATOR STATIC_VAR_COMPENSATOR HVDC_LINE HVDC_CONVERTER_STATION""".split()


def read(source: Any, options: ReadOptions) -> Network:
    """The network of a path, or of a pypowsybl network, which is left as it is."""
    draft = Draft(options)
    with library("pypowsybl", extra="powsybl") as pypowsybl:
        if isinstance(source, Path):
            return _network_of(_load(pypowsybl, source, draft), draft)
        with _in_physical_units(source):
            return _network_of(Tables(source), draft)


def _load(pypowsybl: ModuleType, path: Path, draft: Draft) -> Tables:
    unpacked = files.unpack(path)
    first = unpacked[0]
    if first.format == "cgmes":
        return cgmes.load(pypowsybl, unpacked, draft)
    return Tables(files.load(pypowsybl, {f"model.{first.format}": first.content}))


@contextmanager
def _in_physical_units(network: Any) -> Iterator[None]:
    was_per_unit = network.per_unit
    network.per_unit = False
    try:
        yield
    finally:
        network.per_unit = was_per_unit


def _network_of(tables: Tables, draft: Draft) -> Network:
    buses.add_buses(tables, draft)
    _account_for_the_rest(tables, draft)
    injections.add_loads(tables, draft)
    injections.add_generators(tables, draft)
    injections.add_batteries(tables, draft)
    injections.add_exchanges(tables, draft)
    branches.add_branches(tables, draft)
    if draft.options.with_ac:
        compensation.add_compensation(tables, draft)
    return draft.finish()


def _account_for_the_rest(tables: Tables, draft: Draft) -> None:
    """Refuse the kinds of element that are not modelled, and say which are passed over."""
    rows = tables.rows("identifiables")
    kind = rows.texts("type")
    is_control = kind == "OVERLOAD_MANAGEMENT_SYSTEM"
    draft.warn(rows, is_control, "Automation systems do not act")
    rows.refuse(
        ~np.isin(kind, _ACCOUNTED_FOR) & ~is_control,
        lambda row: f"is a {kind[row].lower().replace('_', ' ')}, which is not modelled",
        "Remove it. Give a DC grid as HVDC lines between two converter stations.",
    )
    batteries = tables.rows("batteries")
    draft.warn(
        batteries,
        batteries.flags("connected", True),
        "Storage neither charges nor discharges, since it may be empty",
    )
    shunts = tables.rows("shunt_compensators")
    draft.note(
        shunts, shunts.numbers("g", 0.0) != 0, "Shunt conductance is left out, as in powsybl's DC load flow"
    )
