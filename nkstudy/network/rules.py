"""The events that a rule of a contingency list makes, such as `SINGLE BRANCH IN SUBSYSTEM 'WEST'`."""

from collections import defaultdict
from collections.abc import Collection, Hashable
from itertools import combinations
from math import comb

import numpy as np

from nkstudy.network.faults import refuse
from nkstudy.network.lookup import Lookup, listed
from nkstudy.network.network import Bools
from nkstudy.network.problem import Event, group_of
from nkstudy.network.sites import STAR_SUFFIX, Sites
from nkstudy.network.subsystems import Subsystems
from nkstudy.study.contingency_statements import Rule

MAX_PAIRS = 1_000_000


class Rules:
    """Applies rules to the edited network, so that what has been added can fail too."""

    def __init__(
        self,
        lookup: Lookup,
        sites: Sites,
        subsystems: Subsystems,
        skipped: Collection[Event],
        notes: list[str],
    ) -> None:
        self._lookup = lookup
        self._sites = sites
        self._subsystems = subsystems
        self._skipped = set(skipped)
        self._notes = notes
        self._is_star = np.char.endswith(lookup.network.buses.name, STAR_SUFFIX)

    def events(self, rule: Rule) -> list[Event]:
        """An event for each element that the rule covers, or for each pair."""
        singles = self._singles(rule)
        if rule.order == "SINGLE":
            return singles
        families: dict[Hashable, list[Event]] = defaultdict(list)
        for single in singles:
            for family in self._families(rule, single):
                families[family].append(single)
        count = sum(comb(len(members), 2) for members in families.values())
        if count > MAX_PAIRS:
            cause = f"this rule makes {count:,} pairs, and the limit is {MAX_PAIRS:,}"
            raise refuse(cause, "Write SINGLE, and set k to 2: that covers every pair, and is faster.")
        pairs = (pair for members in families.values() for pair in combinations(members, 2))
        return [group_of(f"{one.name} & {other.name}", (one, other)) for one, other in pairs]

    def _families(self, rule: Rule, single: Event) -> list[Hashable]:
        """What two elements must share in order to make a pair."""
        if rule.order == "BUSDOUBLE":
            return list(self._ends(single))
        if rule.order == "PARALLEL":
            return [frozenset(self._ends(single))]
        return [None]

    def _singles(self, rule: Rule) -> list[Event]:
        inside = self._subsystems.buses(rule.inside)
        far_side = self._subsystems.buses(rule.far_side) if rule.far_side else ~inside
        levels = [self._subsystems.buses(level) for level in rule.levels]
        covered = []
        for event in self._of_target(rule):
            ends = self._ends(event)
            if self._covers(rule, ends, inside, far_side) and all(level[ends].any() for level in levels):
                covered.append(event)

        if links := [event.name for event in covered if self._is_link(event)]:
            self._notes.append(f"As in PSS/E, a rule takes out no DC link: {listed(links)}.")
        return [event for event in covered if event not in self._skipped and not self._is_link(event)]

    def _of_target(self, rule: Rule) -> list[Event]:
        if rule.target == "bus":
            return [site for site in self._sites.buses.values() if site.lines or site.units]
        if rule.target == "unit":
            return [element for element in self._lookup.elements if element.units]
        return [each for each in self._lookup.elements if each.lines and not self._lookup.is_switch(each)]

    def _covers(self, rule: Rule, ends: list[int], inside: Bools, far_side: Bools) -> bool:
        if rule.target == "tie":
            return any(inside[near] and far_side[far] for near in ends for far in ends if near != far)
        if rule.needs_one_end:
            return bool(inside[ends].any())
        if rule.by_lowest_winding and len(ends) > 2:
            lowest = min(ends, key=self._lookup.network.buses.kv.__getitem__)
            return bool(inside[lowest])
        return bool(inside[ends].all())

    def _ends(self, event: Event) -> list[int]:
        """The real buses of an element. A transformer with one winding in service ends at its star point."""
        return [bus for bus in self._lookup.terminals(event) if not self._is_star[bus]]

    def _is_link(self, event: Event) -> bool:
        is_line = bool(event.lines) and not event.is_group
        return is_line and self._lookup.network.lines.kind[event.lines[0]] == "link"
