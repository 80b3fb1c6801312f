"""The events that can strike a network: by class and selector, then groups, then a list's contingencies."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from nkstudy.errors import did_you_mean
from nkstudy.network.edits import Editor
from nkstudy.network.faults import FaultLog, each, refuse
from nkstudy.network.listed_events import listed_events
from nkstudy.network.lookup import Lookup, folded, listed, named_once
from nkstudy.network.network import Bools
from nkstudy.network.problem import Event, Problem, group_of
from nkstudy.network.sites import Sites
from nkstudy.study.paths import locate
from nkstudy.study.schema import Study
from nkstudy.study.sections import Filter

_KV_TOLERANCE = 1e-3


def make_events(study: Study, editor: Editor, log: FaultLog) -> tuple[Event, ...]:
    """Selectors choose among the events of the classes, and leave groups and the list whole."""
    contingencies, lookup = study.contingencies, editor.lookup
    sites = Sites(lookup)
    in_classes = [event for kind in contingencies.classes for event in _of_class(kind, lookup, sites)]
    pool = [*lookup.elements, *(event for event in in_classes if event.buses)]

    def matching(selector: str | Filter, terminals_needed: Callable[[Iterable[bool]], bool]) -> list[Event]:
        if isinstance(selector, Filter):
            return _filtered(selector, pool, lookup, terminals_needed)
        return [] if editor.was_removed(selector) else [_named(selector, lookup, sites)]

    chosen = set(in_classes) if contingencies.only is None else set()
    for position, selector in enumerate(contingencies.only or ()):
        with log.at("contingencies", "only", position):
            chosen |= _kept(matching(selector, any), set(in_classes), lookup)
    for position, selector in enumerate(contingencies.exclude):
        with log.at("contingencies", "exclude", position):
            # An element that reaches beyond the filter stays: dropping it could hide the worst case.
            chosen -= set(matching(selector, all))
    for kind in contingencies.classes:
        if chosen.isdisjoint(_of_class(kind, lookup, sites)):
            editor.warnings.append(f"contingencies.classes has {kind}, but none of them is a candidate.")

    # A substation of one bus is that bus.
    once: dict[object, Event] = {}
    for event in filter(chosen.__contains__, in_classes):
        once.setdefault(event.buses or event.name, event)
    events = list(once.values())
    for name, names in contingencies.groups.items():
        with log.at("contingencies", "groups", name):
            events += _group(name, names, editor, sites, events)
    if contingencies.list:
        with log.at("contingencies", "list"):
            path = locate(study, ("contingencies", "list"), contingencies.list)
            events += listed_events(path, editor, sites, events, log)
    return tuple(events)


class EventNames:
    """The study's groups, and the network's elements, buses and substations, whether they can fail or not."""

    def __init__(self, problem: Problem) -> None:
        self._events, self._lookup = problem.events, Lookup(problem.network)
        self._sites = Sites(self._lookup)
        self._exact = {event.name: event for event in problem.events if event.is_group}
        self._groups = {folded(name): event for name, event in self._exact.items()}

    def has(self, name: str) -> bool:
        return bool(folded(name) in self._groups or self._lookup.matches(name) or self._sites.matches(name))

    def find(self, name: str) -> Event:
        if group := self._exact.get(name) or self._groups.get(folded(name)):
            return group
        if not self.has(name) and (whole := _cut_at_a_comma(name, [*self._events, *self._lookup.elements])):
            advice = f"A name that holds a comma goes in double quotes: '\"{whole}\"'."
            raise refuse(f"there is no line, unit or group '{name}'", advice)
        if not self.has(name) and (suggestion := did_you_mean(name, self._exact)):
            raise refuse(f"there is no line, unit or group '{name}'", suggestion)
        return _named(name, self._lookup, self._sites)


def named_events(problem: Problem, names: Iterable[str]) -> tuple[Event, ...]:
    return tuple(dict.fromkeys(each(EventNames(problem).find, names)))


def _named(name: str, lookup: Lookup, sites: Sites) -> Event:
    """An element comes before a bus of the same name."""
    if lookup.matches(name):
        return lookup.element(name)
    found = sites.matches(name)
    if len(found) > 1:
        raise refuse(f"'{name}' could be any of {listed(site.name for site in found)}", "Name one of them.")
    if not found and folded(name).startswith(("bus ", "substation ")):
        examples = listed(
            site.name for site in (sites.buses if name[0] in "Bb" else sites.substations).values()
        )
        raise refuse(f"there is no '{name}' in service", f"There are {examples}.")
    return found[0] if found else lookup.element(name)


def _cut_at_a_comma(name: str, events: Iterable[Event]) -> str | None:
    start = f"{folded(name)},"
    return next((event.name for event in events if folded(event.name).startswith(start)), None)


def _of_class(kind: str, lookup: Lookup, sites: Sites) -> Iterable[Event]:
    if kind in ("buses", "substations"):
        found = sites.buses.values() if kind == "buses" else sites.substations.values()
        return (site for site in found if site.lines or site.units)
    return (each for each in lookup.elements if _class_of(each) == kind and not lookup.is_switch(each))


def _class_of(event: Event) -> str:
    if event.buses:
        return "buses" if event.name.startswith("bus") else "substations"
    return "generators" if event.units else "lines"


def _kept(matching: list[Event], in_classes: set[Event], lookup: Lookup) -> set[Event]:
    kept = in_classes.intersection(matching)
    if matching and not kept:
        _check_can_fail(matching[0], lookup)
        cause = f"{listed(element.name for element in matching)}: not of the classes that fail"
        raise refuse(cause, f"Add {_class_of(matching[0])} to contingencies.classes.")
    return kept


def _filtered(
    selector: Filter, pool: list[Event], lookup: Lookup, terminals_needed: Callable[[Iterable[bool]], bool]
) -> list[Event]:
    inside = _buses_within(selector, lookup).tolist()
    matching = [event for event in pool if terminals_needed(inside[bus] for bus in lookup.terminals(event))]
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


def _group(name: str, names: Sequence[str], editor: Editor, sites: Sites, others: list[Event]) -> list[Event]:
    """The group's event, or none if edits took out all its members."""
    lookup = editor.lookup
    if lookup.has_name(name) or any(event.buses and event.name == name for event in others):
        raise refuse(f"the group '{name}' has the name of an element", "Give the group another name.")
    removed = [member for member in names if editor.was_removed(member)]
    elements = named_once(
        each(lambda member: _named(member, lookup, sites), (name for name in names if name not in removed))
    )
    for element in elements:
        _check_can_fail(element, lookup)
    if removed:
        editor.notes.append(f"The group {name} is without {listed(removed)}, which an edit took out.")
    return [group_of(name, elements)] if elements else []


def _check_can_fail(element: Event, lookup: Lookup) -> None:
    if lookup.is_switch(element):
        raise refuse(f"{element.name} is a switch, which never fails", "To open it, use the edit remove.")
