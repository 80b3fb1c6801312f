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
from nkstudy.study.schema import Study
from nkstudy.study.sections import Contingencies, Filter

_KV_TOLERANCE = 1e-3

_TerminalsNeeded = Callable[[Iterable[bool]], bool]
"""`any` or `all`: how many of an event's buses must lie within a filter."""


def make_events(study: Study, editor: Editor, log: FaultLog) -> tuple[Event, ...]:
    """All that can fail. Selectors choose among the classes' events, and leave groups and the list whole."""
    contingencies = study.contingencies
    sites = Sites(editor.lookup)
    events = _Classes(contingencies, editor, sites).selected(log)
    for name, names in contingencies.groups.items():
        with log.at("contingencies", "groups", name):
            events += _group(name, names, editor, sites, events)
    if contingencies.list:
        with log.at("contingencies", "list"):
            events += listed_events(study, editor, sites, events, log)
    elif contingencies.subsystems:
        editor.warnings.append("contingencies.subsystems has no effect without contingencies.list.")
    return tuple(events)


class _Classes:
    """The events of the study's classes, as `only` and `exclude` narrow them."""

    def __init__(self, contingencies: Contingencies, editor: Editor, sites: Sites) -> None:
        self._contingencies = contingencies
        self._editor = editor
        self._lookup = editor.lookup
        self._sites = sites
        self._by_class = {kind: _of_class(kind, self._lookup, sites) for kind in contingencies.classes}
        self._in_order = [event for events in self._by_class.values() for event in events]
        self._members = set(self._in_order)

    def selected(self, log: FaultLog) -> list[Event]:
        chosen = set()
        if self._contingencies.only is None:
            chosen = {event for event in self._members if not self._lookup.is_switch(event)}
        for position, selector in enumerate(self._contingencies.only or ()):
            with log.at("contingencies", "only", position):
                chosen |= self._kept_by(selector)
        for position, selector in enumerate(self._contingencies.exclude):
            with log.at("contingencies", "exclude", position):
                # An element that reaches beyond the filter stays: dropping it could hide the worst case.
                chosen -= set(self._matching(selector, all))
        for kind, events in self._by_class.items():
            if chosen.isdisjoint(events):
                self._editor.warnings.append(f"contingencies.classes has {kind}, but none of them can fail.")

        # A substation of one bus is that bus.
        distinct: dict[object, Event] = {}
        for event in self._in_order:
            if event in chosen:
                distinct.setdefault(event.buses or event.name, event)
        return list(distinct.values())

    def _kept_by(self, selector: str | Filter) -> set[Event]:
        """The events that an entry of `only` keeps. A breaker is kept only if it is named."""
        matching = self._matching(selector, any)
        kept = self._members.intersection(matching)
        if matching and not kept:
            _check_can_fail(matching[0], self._lookup)
            cause = f"{listed(element.name for element in matching)}: not of the classes that fail"
            raise refuse(cause, f"Add {class_of(matching[0])} to contingencies.classes.")
        if isinstance(selector, Filter):
            return {event for event in kept if not self._lookup.is_switch(event)}
        return kept

    def _matching(self, selector: str | Filter, terminals_needed: _TerminalsNeeded) -> list[Event]:
        if isinstance(selector, Filter):
            pool = [*self._lookup.elements, *(event for event in self._in_order if event.buses)]
            return _filtered(selector, pool, self._lookup, terminals_needed)
        if self._editor.was_removed(selector):
            return []
        return [_named(selector, self._lookup, self._sites)]


class EventNames:
    """The study's groups, and the network's elements, buses and substations, whether they can fail or not."""

    def __init__(self, problem: Problem) -> None:
        self._events = problem.events
        self._lookup = Lookup(problem.network)
        self._sites = Sites(self._lookup)
        self._groups = {event.name: event for event in problem.events if event.is_group}
        self._folded_groups = {folded(name): event for name, event in self._groups.items()}

    def has(self, name: str) -> bool:
        if folded(name) in self._folded_groups:
            return True
        return bool(self._lookup.matches(name) or self._sites.matches(name))

    def find(self, name: str) -> Event:
        group = self._groups.get(name) or self._folded_groups.get(folded(name))
        if group:
            return group
        if not self.has(name):
            suggestion = self._suggestion(name)
            if suggestion:
                raise refuse(f"there is no line, unit or group '{name}'", suggestion)
        return _named(name, self._lookup, self._sites)

    def _suggestion(self, name: str) -> str | None:
        """Advice on a name that was cut short at a comma, or that is like a group's."""
        start = f"{folded(name)},"
        for event in [*self._events, *self._lookup.elements]:
            if folded(event.name).startswith(start):
                return f"A name that holds a comma goes in double quotes: '\"{event.name}\"'."
        return did_you_mean(name, self._groups)


def named_events(problem: Problem, names: Iterable[str]) -> tuple[Event, ...]:
    """The event that each name stands for, each once."""
    return tuple(dict.fromkeys(each(EventNames(problem).find, names)))


def _named(name: str, lookup: Lookup, sites: Sites) -> Event:
    """The element, bus or substation of a name. An element comes before a bus of the same name."""
    if lookup.matches(name):
        return lookup.element(name)
    found = sites.matches(name)
    if len(found) > 1:
        raise refuse(f"'{name}' could be any of {listed(site.name for site in found)}", "Name one of them.")
    if found:
        return found[0]
    if folded(name).startswith(("bus ", "substation ")):
        known = sites.buses.values() if folded(name).startswith("bus") else sites.substations.values()
        raise refuse(f"there is no '{name}' in service", f"There are {listed(site.name for site in known)}.")
    return lookup.element(name)


def _of_class(kind: str, lookup: Lookup, sites: Sites) -> list[Event]:
    """The events of a class. The lines include the breakers, which a study may name."""
    if kind in ("buses", "substations"):
        found = sites.buses.values() if kind == "buses" else sites.substations.values()
        return [site for site in found if site.lines or site.units]
    elements = (element for element in lookup.elements if class_of(element) == kind)
    return [element for element in elements if not lookup.is_ideal_switch(element)]


def class_of(event: Event) -> str:
    """The class of an element, a bus or a substation."""
    if event.buses:
        return "buses" if event.name.startswith("bus") else "substations"
    return "generators" if event.units else "lines"


def _filtered(
    selector: Filter, pool: list[Event], lookup: Lookup, terminals_needed: _TerminalsNeeded
) -> list[Event]:
    inside = _buses_within(selector, lookup).tolist()
    matching = [event for event in pool if terminals_needed(inside[bus] for bus in lookup.terminals(event))]
    if not matching:
        suggestion = "Its kv and area must both hold, and exclude needs every end of a line to match."
        raise refuse("the filter matches no line or unit", suggestion)
    return matching


def _buses_within(selector: Filter, lookup: Lookup) -> Bools:
    inside = np.ones(len(lookup.network.buses), bool)
    if selector.kv:
        inside &= _buses_at_levels(selector.kv, lookup)
    if selector.area:
        inside &= np.any(each(lookup.area, selector.area), axis=0)
    return inside


def _buses_at_levels(levels: Sequence[float], lookup: Lookup) -> Bools:
    kv = lookup.network.buses.kv
    at_level = np.isclose(kv, np.array(levels)[:, None], rtol=_KV_TOLERANCE)
    absent = [f"{level:g}" for level, flags in zip(levels, at_level, strict=True) if not flags.any()]
    if absent:
        known = listed(f"{level:g}" for level in np.unique(kv[kv > 0])[::-1])
        suggestion = f"The levels are {known}." if known else "This network has no voltage levels."
        raise refuse(f"no bus is at {listed(absent)} kV", suggestion)
    return np.asarray(at_level.any(axis=0))


def _group(name: str, names: Sequence[str], editor: Editor, sites: Sites, others: list[Event]) -> list[Event]:
    """The group's event, or none if edits took out all its members."""
    lookup = editor.lookup
    could_be_site = name.startswith(("bus ", "substation "))
    if lookup.has_name(name) or (
        could_be_site and any(event.buses and event.name == name for event in others)
    ):
        raise refuse(f"the group '{name}' has the name of an element", "Give the group another name.")
    removed = [member for member in names if editor.was_removed(member)]
    remaining = [member for member in names if member not in removed]
    elements = named_once(each(lambda member: _named(member, lookup, sites), remaining))
    for element in elements:
        _check_can_fail(element, lookup)
    if removed:
        editor.notes.append(f"The group {name} is without {listed(removed)}, which an edit took out.")
    return [group_of(name, elements)] if elements else []


def _check_can_fail(element: Event, lookup: Lookup) -> None:
    if lookup.is_ideal_switch(element):
        raise refuse(f"{element.name} is a switch, which never fails", "To open it, use the edit remove.")
