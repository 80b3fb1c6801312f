"""What the search works on: a network, the events that can strike it, and the range of its load."""

import hashlib
import pickle
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, Self

import numpy as np
from scipy import sparse

from nkstudy.network.network import Bools, Floats, Ints, Network
from nkstudy.study.garbage import without_collection


@dataclass(frozen=True)
class Event:
    """What counts as one of the k failures: an element, a bus, a substation, or a group of these."""

    name: str
    lines: tuple[int, ...] = ()
    units: tuple[int, ...] = ()
    is_group: bool = False
    """It is anything but one element."""
    buses: tuple[int, ...] = ()
    """Of a bus or a substation."""
    parts: tuple["Event", ...] = ()
    """Of a group that holds a bus or a substation."""


def members(events: Collection[Event]) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """The lines and the units of all these events, ascending."""
    lines = {line for event in events for line in event.lines}
    units = {unit for event in events for unit in event.units}
    return tuple(sorted(lines)), tuple(sorted(units))


def group_of(name: str, parts: Collection[Event]) -> Event:
    """The event in which all these parts fail together."""
    has_site = any(part.buses for part in parts)
    return Event(name, *members(parts), is_group=True, parts=tuple(parts) if has_site else ())


Outage = tuple[int, ...]
"""Positions in `Problem.events`, ascending."""


@dataclass(frozen=True, eq=False)
class Problem:
    """Equal problems compare equal, so that workers can keep what they have built for one."""

    network: Network
    events: tuple[Event, ...]
    load_lower: Floats
    load_upper: Floats
    """Bounds on each bus's load. Like the load itself, they may be negative."""
    seeks_best: bool = False
    mw_scale: float = 1.0
    """The MW that a power of 1 stands for."""
    ignores_isolated: bool = False
    """The shed leaves out the demand of islands that have no supply."""
    unavailability: Floats | None = None
    """By event: the chance that it is out."""
    min_probability: float = 0.0
    """Only outages that are at least this likely are credible, and no other may be reported or bounded."""

    def probability(self, outage: Iterable[int]) -> float:
        """The chance that all these events are out, whatever the others do."""
        assert self.unavailability is not None
        return float(self.unavailability[list(outage)].prod())

    def is_credible(self, outage: Iterable[int]) -> bool:
        """Whether the outage counts. So does every part of one that does."""
        return not self.min_probability or self.probability(outage) >= self.least_credible

    @property
    def least_credible(self) -> float:
        """`min_probability`, with the margin that keeps 0.01 × 0.01 from falling short of 1e-4."""
        return self.min_probability * (1 - 1e-9)

    def most_events(self, k: int) -> int:
        """The most events that a credible outage of up to k can have."""
        if not self.min_probability or self.unavailability is None:
            return k
        likeliest_first = np.argsort(-self.unavailability)[:k]
        return max(size for size in range(k + 1) if self.is_credible(likeliest_first[:size]))

    @cached_property
    def lower(self) -> Floats:
        """The least demand at each bus."""
        return np.maximum(self.load_lower, 0.0)

    @cached_property
    def upper(self) -> Floats:
        """The greatest demand at each bus."""
        return np.maximum(self.load_upper, 0.0)

    @cached_property
    def injection(self) -> Floats:
        """What negative loads can supply. It may be curtailed, so the least is worst and the most is best."""
        return np.maximum(-(self.load_lower if self.seeks_best else self.load_upper), 0.0)

    @cached_property
    def may_inject(self) -> Bools:
        """The buses whose load can be negative. Each counts as a supply, however little it injects."""
        return self.load_lower < 0

    @cached_property
    def uncertain(self) -> Ints:
        """The buses whose demand is an interval."""
        return np.flatnonzero(self.upper > self.lower)

    @cached_property
    def capacity(self) -> Floats:
        """What each unit has available. It is finite: without losses none gives more than the demand."""
        return np.minimum(self.network.available, self.upper.sum())

    @cached_property
    def event_lines(self) -> sparse.csr_array:
        """Events by lines: 1 where the event takes the line out."""
        return _membership([event.lines for event in self.events], len(self.network.lines))

    @cached_property
    def event_units(self) -> sparse.csr_array:
        """Events by units: 1 where the event takes the unit out."""
        return _membership([event.units for event in self.events], len(self.network.units))

    @cached_property
    def can_strike(self) -> Bools:
        """For each event, whether it takes anything out. One that does not only keeps its position."""
        return np.array([bool(event.lines or event.units) for event in self.events], dtype=bool)

    @cached_property
    def chains(self) -> list[list[int]]:
        """Events that can stand in for each other, most harmful first: equal circuits, and one bus's units.

        Some worst outage takes from the front of each chain. Elements of a group are in no chain with others.
        """
        # For each event, how often its elements occur among all events.
        line_uses = self.event_lines @ self.event_lines.sum(axis=0)
        unit_uses = self.event_units @ self.event_units.sum(axis=0)
        uses = (line_uses + unit_uses).tolist()
        chains: dict[object, list[int]] = {}
        largest_first = np.argsort(-(self.event_units @ self.capacity), kind="stable")
        for position in largest_first.tolist():
            if uses[position]:
                traits = self._traits(self.events[position]) if uses[position] == 1 else position
                if self.min_probability:
                    traits = (traits, self.probability([position]))
                chains.setdefault(traits, []).append(position)
        return list(chains.values())

    def _traits(self, element: Event) -> object:
        """What two single elements must share to stand in for each other."""
        if element.units:
            return ("bus", self.network.units.bus[element.units[0]])
        lines = self.network.lines
        line = element.lines[0]
        is_link = lines.kind[line] == "link"
        ends = (lines.from_bus[line], lines.to_bus[line])
        if not is_link and lines.shift[line] == 0:
            ends = (min(ends), max(ends))
        limits = (lines.rating[line], lines.reverse_rating[line])
        return (*ends, *limits, is_link, lines.reactance[line], lines.shift[line])

    @cached_property
    def key(self) -> str:
        """A digest that is equal for equal problems."""
        digest = hashlib.sha256(repr((self.events, self.seeks_best, self.ignores_isolated)).encode())
        for table in (self.network.buses, self.network.lines, self.network.units):
            for values in table.columns().values():
                digest.update(values.tobytes())
        digest.update(self.load_lower.tobytes() + self.load_upper.tobytes())
        digest.update(repr(self.network.ramp).encode())
        if self.unavailability is not None:
            digest.update(self.unavailability.tobytes() + repr(self.min_probability).encode())
        return digest.hexdigest()

    def __getstate__(self) -> dict[str, object]:
        # A copy, because one thread may fill a cached property while another sends the problem to a worker.
        state = self.__dict__.copy()
        state.pop("_pickled_events", None)
        return state | {"events": self._pickled_events}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, events=_unpickled_events(state["events"]))

    @cached_property
    def _pickled_events(self) -> bytes:
        """The events as they go to a worker. Every task carries them, and a long list takes seconds."""
        return pickle.dumps(self.events)

    def __hash__(self) -> int:
        return hash(self.key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Problem) and self.key == other.key

    def lost(self, outage: Iterable[int]) -> tuple[frozenset[int], frozenset[int]]:
        """The lines and the units that these events take out."""
        events = [self.events[position] for position in outage]
        return (
            frozenset(line for event in events for line in event.lines),
            frozenset(unit for event in events for unit in event.units),
        )

    def masks(self, outage: Iterable[int]) -> tuple[Bools, Bools]:
        """`lost`, as a flag for each line and each unit."""
        lines, units = self.lost(outage)
        line_out = np.zeros(len(self.network.lines), bool)
        unit_out = np.zeros(len(self.network.units), bool)
        line_out[list(lines)] = True
        unit_out[list(units)] = True
        return line_out, unit_out

    def events_within(self, outage: Iterable[int]) -> list[int]:
        """The events that take out nothing beyond what these do."""
        line_out, unit_out = self.masks(outage)
        beyond = self.event_lines @ ~line_out + self.event_units @ ~unit_out
        return np.flatnonzero(self.can_strike & (beyond == 0)).tolist()

    def generation(self, by_unit: Floats) -> Floats:
        """A value for each unit, summed by bus."""
        return np.bincount(self.network.units.bus, by_unit, len(self.network.buses)).astype(float)

    def supply(self, unit_out: Bools | None = None) -> Floats:
        """The most that can be fed in at each bus."""
        capacity = self.capacity if unit_out is None else np.where(unit_out, 0.0, self.capacity)
        return self.injection + self.generation(capacity)

    def isolated(self, outage: Iterable[int]) -> Bools:
        """The buses of islands that are left with no unit or injection."""
        return self.without_supply(*self.masks(outage))

    def without_supply(self, line_out: Bools, unit_out: Bools) -> Bools:
        """`isolated`, for the lines and units that are out."""
        island = self.network.islands(~line_out)
        is_fed = np.zeros(len(island), bool)
        is_fed[island[self.network.units.bus[~unit_out]]] = True
        is_fed[island[self.may_inject]] = True
        return ~is_fed[island]

    def counting_all(self, outage: Iterable[int]) -> "Problem":
        """A problem that ignores nothing, and has the same sheds for this outage."""
        if not self.ignores_isolated:
            return self
        is_isolated = self.isolated(outage)
        lower = np.where(is_isolated, 0.0, self.load_lower)
        upper = np.where(is_isolated, 0.0, self.load_upper)
        return replace(self, load_lower=lower, load_upper=upper, ignores_isolated=False)

    def names(self, outage: Iterable[int]) -> list[str]:
        """The names of these events."""
        return [self.events[position].name for position in outage]

    def elements(self, outage: Iterable[int]) -> frozenset[str]:
        """The names of the elements that these events take out."""
        return self.element_names(*self.lost(outage))

    def element_names(self, lines: Iterable[int], units: Iterable[int]) -> frozenset[str]:
        names = (*self.network.lines.element[list(lines)], *self.network.units.name[list(units)])
        return frozenset(map(str, names))

    def rescaled(self, mw_scale: float) -> Self:
        """This problem, given in MW, with a power of 1 standing for `mw_scale` MW. Angles stay the same."""
        network = self.network
        buses = replace(
            network.buses,
            load=network.buses.load / mw_scale,
            other_output=network.buses.other_output / mw_scale,
        )
        lines = replace(
            network.lines,
            reactance=network.lines.reactance * mw_scale,
            rating=network.lines.rating / mw_scale,
            reverse_rating=network.lines.reverse_rating / mw_scale,
            set_point=network.lines.set_point / mw_scale,
        )
        units = replace(
            network.units, capacity=network.units.capacity / mw_scale, output=network.units.output / mw_scale
        )
        ramp = network.ramp
        if ramp:
            ramp = replace(ramp, power=ramp.power / mw_scale)
        return replace(
            self,
            network=replace(network, buses=buses, lines=lines, units=units, ramp=ramp),
            load_lower=self.load_lower / mw_scale,
            load_upper=self.load_upper / mw_scale,
            mw_scale=mw_scale,
        )


@lru_cache(maxsize=4)
@without_collection()
def _unpickled_events(pickled: bytes) -> tuple[Event, ...]:
    events: tuple[Event, ...] = pickle.loads(pickled)
    return events


def _membership(members: list[tuple[int, ...]], width: int) -> sparse.csr_array:
    """A row for each entry of `members`, with a 1 in each of its columns."""
    starts = np.cumsum([0, *map(len, members)])
    columns = np.array([member for row in members for member in row], dtype=np.int64)
    return sparse.csr_array((np.ones(len(columns)), columns, starts), shape=(len(members), width))
