"""The events that can strike a network: single elements by class and selector, then groups."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from nkstudy.errors import did_you_mean
from nkstudy.network.edits import Editor
from nkstudy.network.faults import FaultLog, each, refuse
from nkstudy.network.lookup import Lookup, folded, listed, members
from nkstudy.network.network import Bools
from nkstudy.network.problem import Event, Problem
from nkstudy.study.sections import Contingencies, Filter

_KV_TOLERANCE = 1e-3


def make_events(contingencies: Contingencies, editor: Editor, log: FaultLog) -> tuple[Event, ...]:
    """Lines, then units, then groups. Selectors choose among single elements, and leave groups whole."""
    lookup = editor.lookup
    in_classes = [
        element
        for element in lookup.elements
        if _class_of(element) in contingencies.classes and not lookup.is_switch(element)
    ]
    chosen = set(in_classes) if contingencies.only is None else set()
    for position, selector in enumerate(contingencies.only or ()):
        with log.at("contingencies", "only", position):
            chosen |= _kept(selector, editor, set(in_classes))
    for position, selector in enumerate(contingencies.exclude):
        with log.at("contingencies", "exclude", position):
            # An element that reaches beyond the filter stays: dropping it could hide the worst case.
            chosen -= set(_matching(selector, editor, terminals_needed=all))
    events = [element for element in in_classes if element in chosen]

    for kind in contingencies.classes:
        if not any(_class_of(event) == kind for event in events):
            editor.warnings.append(f"contingencies.classes has {kind}, but none of them is a candidate.")
    for name, names in contingencies.groups.items():
        with log.at("contingencies", "groups", name):
            events += _group(name, names, editor)
    return tuple(events)


def named_events(problem: Problem, names: Iterable[str]) -> tuple[Event, ...]:
    """The study's groups and the network's elements, candidates or not, that these names stand for."""
    lookup = Lookup(problem.network)
    groups = {folded(event.name): event for event in problem.events if event.is_group}
    exact = {event.name: event for event in problem.events if event.is_group}

    def find(name: str) -> Event:
        if group := exact.get(name) or groups.get(folded(name)):
            return group
        if not lookup.matches(name) and (whole := _cut_at_a_comma(name, [*problem.events, *lookup.elements])):
            advice = f"A name that holds a comma goes in double quotes: '\"{whole}\"'."
            raise refuse(f"there is no line, unit or group '{name}'", advice)
        if not lookup.matches(name) and (suggestion := did_you_mean(name, exact)):
            raise refuse(f"there is no line, unit or group '{name}'", suggestion)
        return lookup.element(name)

    return tuple(dict.fromkeys(each(find, names)))


def _cut_at_a_comma(name: str, events: Iterable[Event]) -> str | None:
    start = f"{folded(name)},"
    return next((event.name for event in events if folded(event.name).startswith(start)), None)


def _class_of(element: Event) -> str:
    return "generators" if element.units else "lines"


def _kept(selector: str | Filter, editor: Editor, in_classes: set[Event]) -> set[Event]:
    matching = _matching(selector, editor, terminals_needed=any)
    kept = in_classes.intersection(matching)
    if matching and not kept:
        _check_can_fail(matching[0], editor.lookup)
        cause = f"{listed(element.name for element in matching)}: not of the classes that fail"
        raise refuse(cause, f"Add {_class_of(matching[0])} to contingencies.classes.")
    return kept


def _matching(
    selector: str | Filter, editor: Editor, terminals_needed: Callable[[Iterable[bool]], bool]
) -> list[Event]:
    lookup = editor.lookup
    if isinstance(selector, str):
        return [] if editor.was_removed(selector) else [lookup.element(selector)]
    inside = _buses_within(selector, lookup).tolist()
    matching = [
        element
        for element in lookup.elements
        if terminals_needed(inside[bus] for bus in lookup.terminals(element))
    ]
    if not matching:
        suggestion = "Its kv and area must both hold, and exclude needs every end of a line to match."
        raise refuse("the filter matches no line or unit", suggestion)
    return matching


def _buses_within(selector: Filter, lookup: Lookup) -> Bools:
    kv = lookup.network.buses.kv
    inside = np.ones(len(kv), bool)
    if selector.kv:
        at_level = np.isclose(kv, np.array(selector.kv)[:, None], rtol=_KV_TOLERANCE)
        if absent := [f"{level:g}" for level, at in zip(selector.kv, at_level, strict=True) if not at.any()]:
            levels = listed(f"{level:g}" for level in np.unique(kv[kv > 0])[::-1])
            suggestion = f"The levels are {levels}." if levels else "This network has no voltage levels."
            raise refuse(f"no bus is at {listed(absent)} kV", suggestion)
        inside &= at_level.any(axis=0)
    if selector.area:
        inside &= np.any(each(lookup.area, selector.area), axis=0)
    return inside


def _group(name: str, names: Sequence[str], editor: Editor) -> list[Event]:
    """The group's event, or none if edits took out all its members."""
    lookup = editor.lookup
    if lookup.has_name(name):
        raise refuse(f"the group '{name}' has the name of an element", "Give the group another name.")
    removed = [member for member in names if editor.was_removed(member)]
    elements = lookup.distinct_elements(member for member in names if member not in removed)
    for element in elements:
        _check_can_fail(element, lookup)
    if removed:
        editor.notes.append(f"The group {name} is without {listed(removed)}, which an edit took out.")
    return [Event(name, *members(elements), is_group=True)] if elements else []


def _check_can_fail(element: Event, lookup: Lookup) -> None:
    if lookup.is_switch(element):
        raise refuse(f"{element.name} is a switch, which never fails", "To open it, use the edit remove.")
