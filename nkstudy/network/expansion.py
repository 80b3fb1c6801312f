"""Everything that could be built, as one network from which each plan takes its rows."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from math import fsum

import numpy as np
from scipy import sparse

from nkstudy.network.network import Bools, Floats
from nkstudy.network.problem import Event, Outage, Problem

Plan = tuple[int, ...]
"""Positions in `Expansion.items`, ascending."""


@dataclass(frozen=True)
class Item:
    """One circuit, unit or uprating. Its rows count through the lines and then the units."""

    name: str
    cost: float
    edit: str
    """As an entry of `network.edits`, in JSON."""
    rows: tuple[int, ...]
    replaced: tuple[int, ...] = ()
    """For an uprating, the row that each of its own stands in for."""
    after: int | None = None
    """The item that must be built first: the copies of one candidate come in order."""


@dataclass(frozen=True)
class Breach:
    """A state that some plan did not survive, and the most that it may shed under any."""

    outage: Outage
    off_peak: tuple[tuple[int, float], ...]
    limit: float


@dataclass(frozen=True, eq=False)
class Expansion:
    whole: Problem
    """With every item at once, beside what it replaces. An event takes out all versions of its elements."""
    items: tuple[Item, ...]

    @cached_property
    def costs(self) -> Floats:
        return np.array([item.cost for item in self.items], float)

    @cached_property
    def is_today(self) -> Bools:
        """By row."""
        rows = len(self.whole.network.lines) + len(self.whole.network.units)
        return ~np.isin(np.arange(rows), [row for item in self.items for row in item.rows])

    @cached_property
    def effects(self) -> sparse.csr_array:
        """Rows by items: 1 where the item brings the row, and −1 where it replaces it."""
        effects = sparse.lil_array((len(self.is_today), len(self.items)))
        for place, item in enumerate(self.items):
            effects[list(item.rows), place], effects[list(item.replaced), place] = 1, -1
        return effects.tocsr()

    @cached_property
    def following(self) -> dict[int, int]:
        return {item.after: place for place, item in enumerate(self.items) if item.after is not None}

    def cost(self, plan: Plan) -> float:
        return fsum(self.items[item].cost for item in plan)

    def exists(self, plan: Plan) -> tuple[Bools, Bools]:
        """For each line, and for each unit."""
        exists = self.is_today.copy()
        for item in plan:
            exists[list(self.items[item].rows)], exists[list(self.items[item].replaced)] = True, False
        lines = len(self.whole.network.lines)
        return exists[:lines], exists[lines:]

    def built(self, plan: Plan) -> Problem:
        """Events keep their positions, and those of what is not built take nothing out."""
        network, (has_line, has_unit) = self.whole.network, self.exists(plan)
        network = replace(network, lines=network.lines.take(has_line), units=network.units.take(has_unit))
        line, unit = (np.where(has, np.cumsum(has) - 1, -1).tolist() for has in (has_line, has_unit))
        events = with_rows(self.whole.events, lambda row: [line[row]], lambda row: [unit[row]])
        return replace(self.whole, network=network, events=events)

    def additions(self, plan: Plan) -> list[int]:
        """The items that could be built next."""
        return [
            place
            for place, item in enumerate(self.items)
            if place not in plan and item.after in (None, *plan)
        ]

    def removals(self, plan: Plan) -> list[int]:
        return [item for item in plan if self.following.get(item) not in plan]

    def adding(self, plan: Plan, item: int) -> Plan:
        """In place of any that changes the same element."""
        replaced = set(self.items[item].replaced)
        return tuple(
            sorted([item, *(other for other in plan if replaced.isdisjoint(self.items[other].replaced))])
        )

    @cached_property
    def everything(self) -> Plan:
        """Of upratings that exclude each other, the dearest."""
        plan = tuple(place for place, item in enumerate(self.items) if not item.replaced)
        for item in np.argsort(self.costs, kind="stable").tolist():
            plan = self.adding(plan, item) if self.items[item].replaced else plan
        return plan

    def __getstate__(self) -> dict[str, object]:
        return self.__dict__.copy()  # as for a problem


def without(plan: Plan, item: int) -> Plan:
    return tuple(other for other in plan if other != item)


def with_rows(
    events: Iterable[Event], lines_for: Callable[[int], list[int]], units_for: Callable[[int], list[int]]
) -> tuple[Event, ...]:
    """Each row gives way to those that stand for it, where −1 is none."""
    return tuple(
        replace(
            event,
            lines=tuple(sorted(new for row in event.lines for new in lines_for(row) if new >= 0)),
            units=tuple(sorted(new for row in event.units for new in units_for(row) if new >= 0)),
            parts=with_rows(event.parts, lines_for, units_for),
        )
        for event in events
    )
