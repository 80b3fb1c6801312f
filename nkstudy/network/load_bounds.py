"""The bounds on each bus's load."""

from collections.abc import Iterator, Mapping

import numpy as np

from nkstudy.errors import MAX_FAULTS
from nkstudy.network.ac_data import AcBuses
from nkstudy.network.edits import Editor
from nkstudy.network.faults import FaultLog, refuse
from nkstudy.network.lookup import Lookup, listed
from nkstudy.network.network import Floats
from nkstudy.study.load_table import read_load_table
from nkstudy.study.paths import locate
from nkstudy.study.schema import Study

_BUSES_KEY = ("load", "buses")
_SUSPECT_RATIO = 20
_BoundsByBus = dict[int, tuple[float, float]]


def load_bounds(study: Study, editor: Editor, log: FaultLog) -> tuple[Floats, Floats]:
    buses, interval = editor.network.buses, study.load.interval
    factors = (interval.lower, interval.upper) if interval else (1.0, 1.0)
    # Sorted, because the greater factor gives a negative load its lower bound.
    bounds = np.sort(np.outer(factors, buses.load), axis=0) + 0.0

    given: _BoundsByBus = {}
    if isinstance(study.load.buses, str):
        with log.at(*_BUSES_KEY):
            given = _from_table(study, study.load.buses, editor, log)
    elif study.load.buses:
        given = _inline(study.load.buses, editor.lookup, log)
    for bus, pair in given.items():
        bounds[:, bus] = pair
    editor.warnings += _warnings(given, editor)
    return bounds[0], bounds[1]


def _warnings(given: _BoundsByBus, editor: Editor) -> Iterator[str]:
    buses, unedited = editor.network.buses, editor.original.network.buses
    if scaled := [bus for bus in given if buses.load[bus] != unedited.load[bus]]:
        yield f"scale_load has no effect on bus {listed(buses.name[scaled])}, whose load.buses are in MW."
    if isinstance(buses, AcBuses) and (new := [bus for bus in given if not buses.load[bus]]):
        yield f"Under AC, the new load of bus {listed(buses.name[new])} takes no reactive power."
    ratios = {
        bus: abs(upper / buses.load[bus]) for bus, (_, upper) in given.items() if upper and buses.load[bus]
    }
    if far_off := [bus for bus, ratio in ratios.items() if not 1 / _SUSPECT_RATIO < ratio < _SUSPECT_RATIO]:
        yield (
            f"The bounds of bus {listed(buses.name[far_off])} are far from the network's load there. "
            "They are read as MW, not as factors or kW."
        )


def _inline(bounds: Mapping[str, tuple[float, float]], lookup: Lookup, log: FaultLog) -> _BoundsByBus:
    given: _BoundsByBus = {}
    for name, pair in bounds.items():
        with log.at(*_BUSES_KEY, name):
            given[_new_bus(name, lookup, given)] = pair
    return given


def _from_table(study: Study, written: str, editor: Editor, log: FaultLog) -> _BoundsByBus:
    path = locate(study, _BUSES_KEY, written)
    given: _BoundsByBus = {}
    rows, warnings = read_load_table(path, editor.lookup.knows)
    editor.warnings += warnings
    for row in rows:
        with log.in_file(path, row.line):
            given[_new_bus(row.bus, editor.lookup, given)] = (row.lower, row.upper)
        if len(log.faults) >= MAX_FAULTS:
            break
    return given


def _new_bus(name: str, lookup: Lookup, given: _BoundsByBus) -> int:
    bus = lookup.bus(name)
    if bus in given:
        raise refuse(f"bus {lookup.network.buses.name[bus]} is given bounds twice", "Keep one of the two.")
    return bus
