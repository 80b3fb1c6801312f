"""Everything that could be built, as one network from which each plan takes its rows."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields, replace
from functools import cached_property
from math import fsum
from typing import Self

import numpy as np
from scipy import sparse

from nkstudy.network.network import Bools, Floats
from nkstudy.network.problem import Event, Outage, Problem
from nkstudy.operation.state import OffPeak, State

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
    off_peak: OffPeak
    limit: float

    def demand(self, problem: Problem) -> Floats:
        return State(self.outage, 0.0, self.off_peak).demand(problem)


@dataclass(frozen=True, eq=False)
class Expansion:
    """The items that may be built, and the network that holds them all."""

    whole: Problem
    """With every item at once, beside what it replaces. An event takes out all versions of its elements."""
    items: tuple[Item, ...]

    @cached_property
    def costs(self) -> Floats:
        return np.array([item.cost for item in self.items], float)

    @cached_property
    def is_today(self) -> Bools:
        """For each row, whether today's network has it."""
        rows = len(self.whole.network.lines) + len(self.whole.network.units)
        return ~np.isin(np.arange(rows), [row for item in self.items for row in item.rows])

    @cached_property
    def effects(self) -> sparse.csr_array:
        """Rows by items: 1 where the item brings the row, and −1 where it replaces it."""
        effects = sparse.lil_array((len(self.is_today), len(self.items)))
        for place, item in enumerate(self.items):
            effects[list(item.rows), place] = 1
            effects[list(item.replaced), place] = -1
        return effects.tocsr()

    @cached_property
    def following(self) -> dict[int, int]:
        """For each copy of a candidate but the last, the next one."""
        return {item.after: place for place, item in enumerate(self.items) if item.after is not None}

    def cost(self, plan: Plan) -> float:
        return fsum(self.items[item].cost for item in plan)

    def exists(self, plan: Plan) -> tuple[Bools, Bools]:
        """For each line and for each unit, whether the network has it once the plan is built."""
        exists = self.is_today.copy()
        for item in plan:
            exists[list(self.items[item].rows)] = True
            exists[list(self.items[item].replaced)] = False
        lines = len(self.whole.network.lines)
        return exists[:lines], exists[lines:]

    def built(self, plan: Plan) -> Problem:
        """The problem with the plan built.

        Events keep their positions, and those of what is not built take nothing out.
        """
        has_line, has_unit = self.exists(plan)
        network = self.whole.network
        network = replace(network, lines=network.lines.take(has_line), units=network.units.take(has_unit))
        events = with_rows(self.whole.events, _renumbering(has_line), _renumbering(has_unit))
        return replace(self.whole, network=network, events=events)

    def additions(self, plan: Plan) -> list[int]:
        """The items that could be built next."""
        return [
            place
            for place, item in enumerate(self.items)
            if place not in plan and item.after in (None, *plan)
        ]

    def removals(self, plan: Plan) -> list[int]:
        """The items that could be taken out next: of a candidate's copies, only the last."""
        return [item for item in plan if self.following.get(item) not in plan]

    def adding(self, plan: Plan, item: int) -> Plan:
        """The plan with this item, in place of any that changes the same element."""
        replaced = set(self.items[item].replaced)
        kept = [other for other in plan if replaced.isdisjoint(self.items[other].replaced)]
        return tuple(sorted([item, *kept]))

    @cached_property
    def new_elements(self) -> Plan:
        """The plan of all new lines and units, without any uprating."""
        return tuple(place for place, item in enumerate(self.items) if not item.replaced)

    @cached_property
    def everything(self) -> Plan:
        """The plan of all items. Of upratings that exclude each other, it has the dearest."""
        plan = self.new_elements
        for item in np.argsort(self.costs, kind="stable").tolist():
            if self.items[item].replaced:
                plan = self.adding(plan, item)
        return plan

    def __getstate__(self) -> dict[str, object]:
        # A copy, because one thread may fill a cached property while another sends this to a worker.
        return self.__dict__.copy()


@dataclass(frozen=True, eq=False, kw_only=True)
class ExpandableProblem(Problem):
    """Today's problem, which also knows what could be built."""

    expansion: Expansion

    @classmethod
    def of(cls, expansion: Expansion) -> Self:
        today = expansion.built(())
        return cls(**{field.name: getattr(today, field.name) for field in fields(today)}, expansion=expansion)

    def rescaled(self, mw_scale: float) -> Self:
        return self.of(replace(self.expansion, whole=self.expansion.whole.rescaled(mw_scale)))


def expansion_of(problem: Problem) -> Expansion:
    """What could be built, in the problem of a study that has `expand`."""
    assert isinstance(problem, ExpandableProblem)
    return problem.expansion


def without(plan: Plan, item: int) -> Plan:
    return tuple(other for other in plan if other != item)


Renumbering = Callable[[int], list[int]]
"""Gives the rows that stand for a row. There may be none."""


def with_rows(events: Iterable[Event], lines_for: Renumbering, units_for: Renumbering) -> tuple[Event, ...]:
    """The events, with each line and unit giving way to those that stand for it."""
    return tuple(
        replace(
            event,
            lines=tuple(sorted(new for row in event.lines for new in lines_for(row))),
            units=tuple(sorted(new for row in event.units for new in units_for(row))),
            parts=with_rows(event.parts, lines_for, units_for),
        )
        for event in events
    )


def _renumbering(is_kept: Bools) -> Renumbering:
    """For a table of which only these rows are kept."""
    new_rows = np.where(is_kept, np.cumsum(is_kept) - 1, -1).tolist()
    return lambda row: [new_rows[row]] if new_rows[row] >= 0 else []
