"""What the XML says of equipment and pypowsybl's import does not: inverters, `inService` and set points."""

import re
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from nkstudy.network.readers.draft import Draft
from nkstudy.network.readers.powsybl.cgmes.equipment import Equipment
from nkstudy.network.readers.powsybl.tables import EQUIPMENT, Tables

_INVERTER = "PowerElectronicsConnection"
_UNKNOWN_SWITCHES = ("Fuse", "Jumper", "Cut", "Recloser", "Sectionaliser", "DisconnectingCircuitBreaker")
_STAND_INS = {_INVERTER: "EnergyConsumer"} | dict.fromkeys(_UNKNOWN_SWITCHES, "Breaker")
"""For each class that the import drops, one that it places in the network in the same way."""


def with_stand_ins(content: bytes, equipment: Equipment) -> bytes:
    """A file with the classes that the import drops renamed, so that it finds their buses."""
    for kind, stand_in in _STAND_INS.items():
        if kind in equipment.kinds:
            tag = rf"(</?(?:[\w.-]+:)?){kind}(?=[\s/>])"
            content = re.sub(tag.encode(), rf"\g<1>{stand_in}".encode(), content)
    return content


def open_switches_out_of_service(network: Any, equipment: Equipment) -> None:
    """Open them in the network itself, since they decide what its buses are."""
    switches = network.get_switches(attributes=[]).index
    out = [id_ for id_ in switches if not equipment.is_in_service(id_)]
    if out:
        network.update_switches(id=out, open=[True] * len(out))


def amend(tables: Tables, equipment: Equipment, draft: Draft) -> None:
    """Correct the imported tables."""
    _take_set_points(tables, equipment)
    _move_inverters(tables, equipment)
    _disconnect_out_of_service(tables, equipment)
    _rate_hvdc_lines(tables, equipment, draft)


def _take_set_points(tables: Tables, equipment: Equipment) -> None:
    """Take each power from the XML. The import takes 0 for both if either the MW or the Mvar are missing."""
    for table, active, reactive, sign in (
        ("loads", "p0", "q0", 1),
        ("generators", "target_p", "target_q", -1),
    ):
        frame = tables[table]
        for column, power in ((active, equipment.active_power), (reactive, equipment.reactive_power)):
            given = sign * np.array([power(id_) for id_ in frame.index], dtype=float)
            frame[column] = np.where(np.isnan(given), frame[column].fillna(0.0), given)


def _move_inverters(tables: Tables, equipment: Equipment) -> None:
    """Move each inverter from the loads, where it stood in, to the generators or the batteries."""
    loads = tables["loads"]
    is_inverter = loads.index.isin(equipment.of_class(_INVERTER))
    tables["loads"] = loads[~is_inverter]
    units = defaultdict(list)
    for unit, inverter in equipment.inverter_of.items():
        units[inverter].append(unit)

    moved: dict[str, dict[str, dict[str, Any]]] = defaultdict(dict)
    for id_, load in loads[is_inverter].iterrows():
        running = [unit for unit in units[id_] if equipment.is_in_service(unit)]
        generating = [unit for unit in running if equipment.classes.get(unit) != "BatteryUnit"]
        is_idle = bool(units[id_]) and not running
        table = "batteries" if running and not generating else "generators"
        moved[table][id_] = {
            "name": load["name"],
            "voltage_level_id": load["voltage_level_id"],
            "bus_id": load["bus_id"],
            "connected": load["connected"] and not is_idle,
            "target_p": -load["p0"],
            "target_q": -load["q0"],
            "min_p": 0.0,
            "max_p": _inverter_capacity(id_, generating, equipment),
            "min_q": equipment.number(id_, f"{_INVERTER}.minQ"),
            "max_q": equipment.number(id_, f"{_INVERTER}.maxQ"),
            "voltage_regulator_on": False,
        }
    for table, rows in moved.items():
        tables[table] = pd.concat([tables[table], pd.DataFrame.from_dict(rows, orient="index")])


def _inverter_capacity(inverter: str, units: list[str], equipment: Equipment) -> float:
    """The MW of these units together, within the inverter's rating. NaN if they are not known."""
    if not units:
        return np.nan
    capacity = sum(equipment.number(unit, "PowerElectronicsUnit.maxP") for unit in units)
    rating = equipment.number(inverter, f"{_INVERTER}.ratedS")
    return rating if 0 < rating < capacity else capacity


def _disconnect_out_of_service(tables: Tables, equipment: Equipment) -> None:
    for table in EQUIPMENT:
        frame = tables[table]
        is_out = np.array([not equipment.is_in_service(id_) for id_ in frame.index], dtype=bool)
        for column in frame.columns.intersection(["connected", "connected1", "connected2", "connected3"]):
            frame[column] = frame[column].to_numpy(bool) & ~is_out


def _rate_hvdc_lines(tables: Tables, equipment: Equipment, draft: Draft) -> None:
    """Rate each line by its converters' maxP, or else its set point. The import takes 120 % of the latter."""
    links = tables["hvdc_lines"]
    limits = [
        [equipment.number(id_, "ACDCConverter.maxP") for id_ in links[f"converter_station{side}_id"]]
        for side in "12"
    ]
    rating = np.fmin(*np.array(limits, dtype=float))
    is_unrated = ~(rating > 0)
    links["max_p"] = np.where(is_unrated, links["target_p"].abs(), rating)
    draft.warn(
        tables.rows("hvdc_lines"),
        is_unrated,
        "The converters have no maxP, so the set point is taken as the rating",
    )
