"""Finding buses and elements by the names that users type. A name with two meanings is refused."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import combinations, pairwise, product

import numpy as np

from nkstudy.errors import did_you_mean
from nkstudy.network.faults import each, refuse
from nkstudy.network.network import Bools, Network
from nkstudy.network.problem import Event

_MAX_DASHES = 12
_MAX_COMPARED = 2000
_MAX_COMPARED_LENGTH = 100
_MAX_LISTED = 8


def named_once(elements: list[Event]) -> list[Event]:
    """The same elements, unless one comes twice: that is a slip, which would hide the one meant."""
    for element, count in Counter(elements).items():
        if count > 1:
            raise refuse(f"{element.name} is named {count} times", "Name each element once.")
    return elements


def folded(name: str) -> str:
    """A name without what does not tell names apart: case, spacing and the kind of dash."""
    text = " ".join(unicodedata.normalize("NFKC", name).casefold().split())
    return re.sub(" ?([-#]) ?", r"\1", re.sub("[\u2010-\u2015\u2212]|--", "-", text))


def listed(names: Iterable[str]) -> str:
    """The distinct names with commas between them, cut short if there are many."""
    names = list(dict.fromkeys(names))
    more = f" and {len(names) - _MAX_LISTED} more" if len(names) > _MAX_LISTED else ""
    return ", ".join(names[:_MAX_LISTED]) + more


class _Names:
    """Positions by name: as spelled if there is such a name, or else folded."""

    def __init__(self, entries: Iterable[tuple[int, str]]) -> None:
        self._exact: dict[str, set[int]] = defaultdict(set)
        for position, name in entries:
            if name:
                self._exact[name].add(position)

    @cached_property
    def _folded(self) -> dict[str, set[int]]:
        index: dict[str, set[int]] = defaultdict(set)
        for name, positions in self._exact.items():
            index[folded(name)] |= positions
        return index

    def find(self, name: str) -> list[int]:
        return sorted(self._exact.get(name) or self._folded.get(folded(name), set()))

    def suggestion(self, name: str) -> str | None:
        """Advice on the names that are most like this one."""
        known = list(self._exact)
        if len(known) > _MAX_COMPARED:
            known = [other for other in known if other[:2].lower() == name[:2].lower()][:_MAX_COMPARED]
        return did_you_mean(name[:_MAX_COMPARED_LENGTH], known)


class Lookup:
    """One network's names. An element is an `Event`: a unit, a line, or all windings of a transformer."""

    def __init__(self, network: Network) -> None:
        self.network = network

    @cached_property
    def elements(self) -> list[Event]:
        """Lines, then units, each in the order of the source."""
        rows: dict[str, list[int]] = defaultdict(list)
        for row, name in enumerate(self.network.lines.element.tolist()):
            rows[name].append(row)
        lines = [Event(name, lines=tuple(windings)) for name, windings in rows.items()]
        units = [Event(name, units=(row,)) for row, name in enumerate(self.network.units.name.tolist())]
        return lines + units

    def terminals(self, element: Event) -> list[int]:
        """The buses at which an element meets the network, so not a transformer's star point."""
        if element.buses:
            return list(element.buses)
        if element.units:
            return [int(self.network.units.bus[element.units[0]])]
        lines = self.network.lines
        ends = Counter(int(end[row]) for row in element.lines for end in (lines.from_bus, lines.to_bus))
        return [bus for bus, count in ends.items() if count == 1] or list(ends)

    def is_switch(self, element: Event) -> bool:
        is_line = bool(element.lines) and not element.is_group
        return is_line and self.network.lines.kind[element.lines[0]] == "switch"

    def is_ideal_switch(self, element: Event) -> bool:
        """Whether it is a switch without impedance. Any other is a breaker, which fails if named."""
        return self.is_switch(element) and self.network.lines.reactance[element.lines[0]] == 0

    def bus(self, name: str) -> int:
        """The position of the one bus that a name means."""
        found = self.buses(name)
        if len(found) > 1:
            cause = f"'{name}' could be any of the buses {listed(self.network.buses.name[found])}"
            raise refuse(cause, "Name one of them.")
        if not found:
            suggestion = self._bus_names.suggestion(name) or self._bus_titles.suggestion(name)
            examples = f"The buses are {listed(self.network.buses.name)}."
            raise refuse(f"there is no bus '{name}' in service", suggestion or examples)
        return found[0]

    def area(self, name: str) -> Bools:
        """For each bus, whether it is in this area."""
        areas = self.network.buses.area
        found = self._areas.find(name) or self._areas.find(_plain_number(name))
        if not found:
            known = listed(area for area in areas if area)
            suggestion = f"The areas are {known}." if known else "This network has no areas."
            raise refuse(f"there is no area '{name}'", suggestion)
        return np.isin(np.arange(len(areas)), found)

    def element(self, name: str) -> Event:
        """The one element that a name means."""
        found = self.matches(name)
        if len(found) > 1:
            cause = f"'{name}' could be any of {listed(element.name for element in found)}"
            raise refuse(cause, "Name each one that is meant.")
        if not found:
            raise refuse(f"there is no line or unit '{name}' in service", self._suggestion(name))
        return found[0]

    def distinct_elements(self, names: Iterable[str]) -> list[Event]:
        return named_once(each(self.element, names))

    def knows(self, name: str) -> bool:
        """Whether the name means any bus or element."""
        return bool(self.buses(name) or self.matches(name))

    def has_name(self, name: str) -> bool:
        """Whether this is an element's or a winding's own name."""
        return bool(self._element_names.find(name))

    def matches(self, name: str) -> list[Event]:
        """The elements that a name can mean. An element's own name comes before a reading of it as buses."""
        if own := self._element_names.find(name.strip()):
            return [self.elements[position] for position in own]
        text = folded(name)
        stem, _, circuit = text.rpartition("#")
        if stem and circuit:
            found = self._circuits(stem, _plain_number(circuit))
            if found:
                return found
        siblings = self._at(text)
        # An element that an edit gave a sibling is still known by its name without a number.
        unnumbered = [element for element in siblings if self._circuit_of(element) == ""]
        if len(unnumbered) == 1 and self._all_named_by_buses(siblings):
            return unnumbered
        return siblings

    def at_buses(self, buses: Iterable[int]) -> list[Event]:
        """The units at one bus, or the lines that join exactly these buses."""
        return self._by_terminals.get(frozenset(buses), [])

    def _circuits(self, stem: str, circuit: str) -> list[Event]:
        """The elements at the stem's buses that have this circuit id. One without an id answers to 1."""
        siblings = self._at(stem)
        found = [element for element in siblings if self._circuit_of(element) == circuit]
        if found or circuit != "1":
            return found
        if len(siblings) == 1 and self._circuit_of(siblings[0]) is None:
            return siblings
        return [element for element in siblings if self._circuit_of(element) == ""]

    def _circuit_of(self, element: Event) -> str | None:
        """What follows the # in a name made of buses: empty if nothing does, None for any other name."""
        buses = [str(self.network.buses.name[bus]) for bus in self.terminals(element)]
        stems = [f"G{buses[0]}"] if element.units else ["-".join(buses), "-".join(reversed(buses))]
        for stem in stems:
            if element.name == stem or element.name.startswith(f"{stem}#"):
                return _plain_number(folded(element.name[len(stem) + 1 :]))
        return None

    def _all_named_by_buses(self, elements: list[Event]) -> bool:
        return all(self._circuit_of(element) is not None for element in elements)

    def _at(self, text: str) -> list[Event]:
        """The elements at the buses that the text names, as in `16-19` or `G18`."""
        found = []
        for bus_names in _readings(text):
            means_unit = len(bus_names) == 1
            for buses in product(*map(self.buses, bus_names)):
                if len(set(buses)) == len(bus_names):
                    found += [each for each in self.at_buses(buses) if bool(each.units) == means_unit]
        return list(dict.fromkeys(found))

    def buses(self, name: str) -> list[int]:
        """The buses that a name can mean: as a bus's own name, or else as its number or its title."""
        if own := self._bus_names.find(name):
            return own
        number = _plain_number(folded(name).removeprefix("bus").strip())
        return sorted({*self._bus_names.find(number), *self._bus_titles.find(name)})

    def _suggestion(self, name: str) -> str:
        stem = folded(name).rpartition("#")[0]
        if siblings := self._at(stem):
            return f"In service there: {listed(element.name for element in siblings)}."
        if "," in name:
            return "Write several names as a list: [16-19, G18]."
        general = "A line is named like 16-19 or 20-23#2, a unit like G18."
        return self._element_names.suggestion(name) or general

    @cached_property
    def _bus_names(self) -> _Names:
        return _Names(enumerate(self.network.buses.name.tolist()))

    @cached_property
    def _bus_titles(self) -> _Names:
        return _Names(enumerate(self.network.buses.title.tolist()))

    @cached_property
    def _areas(self) -> _Names:
        return _Names(enumerate(self.network.buses.area.tolist()))

    @cached_property
    def _element_names(self) -> _Names:
        windings = self.network.lines.name.tolist()
        return _Names(
            (position, name)
            for position, element in enumerate(self.elements)
            for name in (element.name, *(windings[row] for row in element.lines))
        )

    @cached_property
    def _by_terminals(self) -> dict[frozenset[int], list[Event]]:
        index = defaultdict(list)
        for element in self.elements:
            index[frozenset(self.terminals(element))].append(element)
        return index


def _plain_number(text: str) -> str:
    """`19` for `019` or `19.0`, as spreadsheets write it. Other text stays as it is."""
    match = re.fullmatch(r"0*(\d+)(\.0{1,2})?", text)
    return match[1] if match else text


def _readings(text: str) -> Iterator[list[str]]:
    """Each way to read the text as a unit's bus, or as two or three buses whose names may hold dashes."""
    if text.startswith("g"):
        yield [text[1:].strip()]
    dashes = [position for position, character in enumerate(text) if character == "-"][:_MAX_DASHES]
    for cuts in (*combinations(dashes, 1), *combinations(dashes, 2)):
        edges = (-1, *cuts, len(text))
        yield [text[start + 1 : stop] for start, stop in pairwise(edges)]
