"""The networks and events of all scenarios as one set of labelled tables."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np
import xarray as xr

from nkstudy.network.network import Network, Texts
from nkstudy.network.problem import Event, Problem
from nkstudy.results.labelled_arrays import LabelledArrays
from nkstudy.results.storage import Storage
from nkstudy.results.variables import NETWORK
from nkstudy.wording.lists import join_names


def network_tables(problems: Mapping[str, Problem], storages: Sequence[Storage]) -> xr.Dataset:
    """The variables of `NETWORK`. Lines and units that only an analysis lists are not present."""
    listed = dict(problems)
    for storage in storages:
        listed = {scenario: storage.listed(problem) for scenario, problem in listed.items()}
    networks = [problem.network for problem in listed.values()]
    labels = {
        "scenario": union([listed]),
        "bus": union(network.buses.name.tolist() for network in networks),
        "line": union(network.lines.name.tolist() for network in networks),
        "unit": union(network.units.name.tolist() for network in networks),
        "event": union([event.name for event in problem.events] for problem in listed.values()),
    }
    arrays = LabelledArrays(NETWORK, labels)
    for scenario, problem in listed.items():
        network = problem.network
        arrays.put(
            _columns(problem, present=problems[scenario].network),
            scenario=scenario,
            bus=network.buses.name,
            line=network.lines.name,
            unit=network.units.name,
            event=[event.name for event in problem.events],
        )
    return arrays.to_dataset()


def union(names: Iterable[Iterable[str]]) -> Texts:
    """Each name once, in the order of its first appearance."""
    return np.array(list(dict.fromkeys(chain.from_iterable(names))), dtype=str)


def _columns(problem: Problem, present: Network) -> dict[str, Any]:
    buses = problem.network.buses
    lines = problem.network.lines
    units = problem.network.units
    columns = {
        "bus_present": True,
        "bus_title": buses.title,
        "bus_kv": buses.kv,
        "bus_area": buses.area,
        "bus_substation": buses.substation,
        "bus_x": buses.x,
        "bus_y": buses.y,
        "bus_load": buses.load,
        "bus_load_lower": problem.load_lower,
        "bus_load_upper": problem.load_upper,
        "line_present": np.arange(len(lines)) < len(present.lines),
        "line_element": lines.element,
        "line_kind": lines.kind,
        "line_from_bus": buses.name[lines.from_bus],
        "line_to_bus": buses.name[lines.to_bus],
        "line_reactance": lines.reactance,
        "line_shift": lines.shift,
        "line_rating": lines.rating,
        "line_reverse_rating": lines.reverse_rating,
        "unit_present": np.arange(len(units)) < len(present.units),
        "unit_bus": buses.name[units.bus],
        "unit_capacity": units.capacity,
        "unit_output": units.output,
        "line_set_point": lines.set_point,
        "bus_other_output": buses.other_output,
        "event_elements": _event_elements(problem),
    }
    for dim, table in (("bus", buses), ("line", lines), ("unit", units)):
        columns[f"{dim}_source_table"] = table.source_table
        columns[f"{dim}_source_index"] = table.source_index
    return columns


def _event_elements(problem: Problem) -> list[str]:
    """What each event takes out. A transformer's windings are named as one if all of them are lost."""
    line_names = problem.network.lines.name.tolist()
    element_of = problem.network.lines.element.tolist()
    unit_names = problem.network.units.name.tolist()
    windings = Counter(element_of)

    def names(event: Event) -> set[str]:
        found = {unit_names[unit] for unit in event.units}
        lost = [element_of[line] for line in event.lines]
        for line, element in zip(event.lines, lost, strict=True):
            is_whole = windings[element] == 1 or lost.count(element) == windings[element]
            found.add(element if is_whole else line_names[line])
        return found

    return [join_names(sorted(names(event))) for event in problem.events]
