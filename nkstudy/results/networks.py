"""The networks and events of all scenarios as one set of labelled tables."""

from collections import Counter
from collections.abc import Iterable, Mapping
from itertools import chain

import numpy as np
import xarray as xr

from nkstudy.network.expansion import Expansion
from nkstudy.network.network import Texts
from nkstudy.network.problem import Event, Problem
from nkstudy.results.labelled_arrays import LabelledArrays
from nkstudy.results.variables import CANDIDATES, NETWORK
from nkstudy.wording.lists import join_names


def network_tables(problems: Mapping[str, Problem]) -> xr.Dataset:
    """Candidate lines and units are listed too, and are not present."""
    today, expansions = problems, {name: each.expansion for name, each in problems.items() if each.expansion}
    problems = {**problems, **{name: _with_new_elements(expansion) for name, expansion in expansions.items()}}
    networks = [problem.network for problem in problems.values()]
    labels = {
        "scenario": _union([problems]),
        "bus": _union(network.buses.name.tolist() for network in networks),
        "line": _union(network.lines.name.tolist() for network in networks),
        "unit": _union(network.units.name.tolist() for network in networks),
        "event": _union([event.name for event in problem.events] for problem in problems.values()),
        "candidate": _union([item.name for item in each.items] for each in expansions.values()),
    }
    arrays = LabelledArrays(NETWORK | (CANDIDATES if expansions else {}), labels)
    for scenario, expansion in expansions.items():
        edits, names = [item.edit for item in expansion.items], [item.name for item in expansion.items]
        arrays.put(
            {"candidate_edit": edits, "candidate_cost": expansion.costs}, scenario=scenario, candidate=names
        )
    for scenario, problem in problems.items():
        buses, lines, units = problem.network.buses, problem.network.lines, problem.network.units
        columns = {
            "bus_present": True,
            "bus_title": buses.title,
            "bus_kv": buses.kv,
            "bus_area": buses.area,
            "bus_load": buses.load,
            "bus_load_lower": problem.load_lower,
            "bus_load_upper": problem.load_upper,
            "line_present": np.arange(len(lines)) < len(today[scenario].network.lines),
            "line_element": lines.element,
            "line_kind": lines.kind,
            "line_from_bus": buses.name[lines.from_bus],
            "line_to_bus": buses.name[lines.to_bus],
            "line_reactance": lines.reactance,
            "line_shift": lines.shift,
            "line_rating": lines.rating,
            "line_reverse_rating": lines.reverse_rating,
            "unit_present": np.arange(len(units)) < len(today[scenario].network.units),
            "unit_bus": buses.name[units.bus],
            "unit_capacity": units.capacity,
            "event_elements": _event_elements(problem),
            "bus_substation": buses.substation,
            "bus_x": buses.x,
            "bus_y": buses.y,
        }
        for dim, table in (("bus", buses), ("line", lines), ("unit", units)):
            columns |= {f"{dim}_source_table": table.source_table, f"{dim}_source_index": table.source_index}
        events = [event.name for event in problem.events]
        arrays.put(columns, scenario=scenario, bus=buses.name, line=lines.name, unit=units.name, event=events)
    return arrays.to_dataset()


def _with_new_elements(expansion: Expansion) -> Problem:
    return expansion.built(tuple(place for place, item in enumerate(expansion.items) if not item.replaced))


def _union(names: Iterable[Iterable[str]]) -> Texts:
    """Each name once, in the order of its first appearance."""
    return np.array(list(dict.fromkeys(chain.from_iterable(names))), dtype=str)


def _event_elements(problem: Problem) -> list[str]:
    lines, units = problem.network.lines, problem.network.units.name.tolist()
    own, whole = lines.name.tolist(), lines.element.tolist()
    windings = Counter(whole)

    def names(event: Event) -> set[str]:
        named = {units[unit] for unit in event.units}
        for line in event.lines:
            count = windings[whole[line]]
            is_whole = count == 1 or count == sum(whole[other] == whole[line] for other in event.lines)
            named.add(whole[line] if is_whole else own[line])
        return named

    return [join_names(sorted(names(event))) for event in problem.events]
