"""The buses that a rule's selector stands for, with the subsystems of a `.sub` file."""

from collections import defaultdict
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from nkstudy.errors import Fault, InputError, did_you_mean
from nkstudy.network.faults import refuse
from nkstudy.network.lookup import listed
from nkstudy.network.network import Bools, Floats, Texts
from nkstudy.network.references import References
from nkstudy.study.statements import Selector
from nkstudy.study.subsystem_file import Selection, Subsystem, read_subsystems

_KV_ROUNDING = 1e-6
"""Relative. A level that a source stores in single precision still lies at the end of a range."""


class UnreadSubsystem(Exception):
    """A subsystem holds a statement that is not understood, so its buses are not known."""


class Subsystems:
    """Gives a flag for each bus. The file is read only if a rule names a subsystem."""

    def __init__(self, path: Path, references: References, warnings: list[str]) -> None:
        self._path = path
        self._references = references
        self._buses = references.lookup.network.buses
        self._warnings = warnings
        self._flags: dict[str, Bools] = {}
        self._numbers: dict[str, Floats] = {}

    def buses(self, selector: Selector) -> Bools:
        """The buses that a selector in a rule stands for. It must match some."""
        inside = self._matching(selector)
        if not inside.any():
            raise refuse(f"there is no bus in service in {selector.text}", self._advice(selector))
        return inside

    @cached_property
    def _defined(self) -> dict[str, Subsystem]:
        if not self._path.exists():
            advice = "Put it there, or name the file with contingencies.subsystems."
            raise refuse(f"this rule needs a subsystem, and there is no file {self._path}", advice)
        return read_subsystems(self._path)

    def _matching(self, selector: Selector) -> Bools:
        if selector.attribute == "subsystem":
            return self._named(selector.value)
        if selector.span:
            low, high = selector.span
            slack = _KV_ROUNDING * high if selector.attribute == "kv" else 0.0
            numbers = self._as_numbers(selector.attribute)
            return (numbers >= low - slack) & (numbers <= high + slack)
        if selector.attribute == "bus":
            return self._one_bus(selector.value)
        if selector.value.isdecimal():
            return np.equal(self._as_numbers(selector.attribute), int(selector.value))
        return np.equal(np.char.upper(self._labels(selector.attribute)), selector.value.upper())

    def _one_bus(self, text: str) -> Bools:
        inside = np.zeros(len(self._buses), bool)
        bus = self._references.bus(text)
        if bus is not None:
            inside[bus] = True
        return inside

    def _labels(self, attribute: str) -> Texts:
        """Each bus's name, area, zone or owner."""
        if attribute == "bus":
            return self._buses.name
        if attribute == "area":
            labels = self._buses.area
        else:
            roster = self._references.roster
            by_bus = roster.zones if attribute == "zone" else roster.owners
            labels = np.array([by_bus.get(name, "") for name in self._buses.name.tolist()])
        if not np.any(labels != ""):
            advice = "RAW files have areas, zones and owners. A pandapower or PyPSA zone is read as an area."
            raise refuse(f"this network has no {attribute}s", advice)
        return labels

    def _as_numbers(self, attribute: str) -> Floats:
        """Each bus's value of an attribute, or NaN where that is no number."""
        if attribute == "kv":
            if np.isnan(self._buses.kv).all():
                raise refuse("this network has no voltage levels")
            return self._buses.kv
        if attribute not in self._numbers:
            labels = self._labels(attribute).astype(object)
            self._numbers[attribute] = pd.to_numeric(labels, errors="coerce").astype(float)
        return self._numbers[attribute]

    def _advice(self, selector: Selector) -> str | None:
        if selector.attribute in ("area", "zone", "owner"):
            return f"The {selector.attribute}s are {listed(filter(None, self._labels(selector.attribute)))}."
        if selector.attribute == "subsystem":
            return f"Check that {self._path.name} is for this network."
        return None

    def _named(self, name: str) -> Bools:
        key = name.upper()
        if key not in self._defined:
            names = [subsystem.name for subsystem in self._defined.values()]
            advice = did_you_mean(name, names) or f"It has {listed(names) or 'none'}."
            raise refuse(f"{self._path.name} has no subsystem '{name}'", advice)
        if key not in self._flags:
            self._flags[key] = np.zeros(len(self._buses), bool)  # In case the subsystem refers to itself.
            try:
                self._flags[key] = self._of_subsystem(self._defined[key])
            except (InputError, UnreadSubsystem):
                del self._flags[key]
                raise
        return self._flags[key]

    def _of_subsystem(self, subsystem: Subsystem) -> Bools:
        if subsystem.unread:
            place = f"{self._path.name}:{subsystem.unread.line}"
            raise UnreadSubsystem(f"'{subsystem.unread.text}' in its subsystem ({place}) is not understood")
        attributes = dict.fromkeys(selector.attribute for selector in subsystem.own.selectors)
        if len(attributes.keys() - {"bus", "subsystem"}) > 1:
            self._warnings.append(
                f"{self._path.name}:{subsystem.line}: the subsystem {subsystem.name} takes the buses that "
                f"match any one of its selectors ({', '.join(attributes)}). To need them all, use JOIN."
            )
        inside = self._any_of(subsystem.own.selectors)
        for join in subsystem.joins:
            inside |= self._of_join(join)
        return inside & ~self._any_of(subsystem.own.skipped)

    def _of_join(self, join: Selection) -> Bools:
        by_attribute = defaultdict(list)
        for selector in join.selectors:
            by_attribute[selector.attribute].append(selector)
        inside = np.full(len(self._buses), bool(join.selectors))
        for selectors in by_attribute.values():
            inside &= self._any_of(selectors)
        return inside & ~self._any_of(join.skipped)

    def _any_of(self, selectors: list[Selector]) -> Bools:
        """The buses that match any of these selectors of the file."""
        inside = np.zeros(len(self._buses), bool)
        unmatched = []
        for selector in selectors:
            matching = self._matching_in_file(selector)
            inside |= matching
            if not matching.any():
                unmatched.append(f"{selector.text} (line {selector.line})")
        if unmatched:
            self._warnings.append(
                f"In {self._path.name}, these match no bus in service: {listed(unmatched)}."
            )
        return inside

    def _matching_in_file(self, selector: Selector) -> Bools:
        try:
            return self._matching(selector)
        except InputError as error:
            fault = error.faults[0]
            if fault.file:
                raise
            raise InputError(Fault(fault.cause, str(self._path), selector.line, fault.suggestion)) from None
