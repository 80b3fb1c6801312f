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
"""A bound this many times above or below a bus's load was probably given as a factor or in kW."""
_BoundsByBus = dict[int, tuple[float, float]]


def load_bounds(study: Study, editor: Editor, log: FaultLog) -> tuple[Floats, Floats]:
    """The least and the greatest load of each bus, in MW."""
    interval = study.load.interval
    factors = (interval.lower, interval.upper) if interval else (1.0, 1.0)
    # Sorted, because the greater factor gives a negative load its lower bound.
    bounds = np.sort(np.outer(factors, editor.lookup.network.buses.load), axis=0)
    bounds += 0.0  # This turns -0.0 into 0.0.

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
    """The likely slips in the bounds that the study gives in MW."""
    buses = editor.lookup.network.buses
    unedited = editor.original.network.buses
    scaled = [bus for bus in given if buses.load[bus] != unedited.load[bus]]
    if scaled:
        yield f"scale_load has no effect on bus {listed(buses.name[scaled])}, whose load.buses are in MW."

    new = [bus for bus in given if buses.load[bus] == 0]
    if new and isinstance(buses, AcBuses):
        yield f"Under AC, the new load of bus {listed(buses.name[new])} takes no reactive power."

    far_off = [bus for bus, (_, upper) in given.items() if _is_far_off(upper, buses.load[bus])]
    if far_off:
        yield (
            f"The bounds of bus {listed(buses.name[far_off])} are far from the network's load there. "
            "They are read as MW, not as factors or kW."
        )


def _is_far_off(bound: float, load: float) -> bool:
    if bound == 0 or load == 0:
        return False
    return not 1 / _SUSPECT_RATIO < abs(bound / load) < _SUSPECT_RATIO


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
    """The position of a bus that has no bounds yet."""
    bus = lookup.bus(name)
    if bus in given:
        raise refuse(f"bus {lookup.network.buses.name[bus]} is given bounds twice", "Keep one of the two.")
    return bus
