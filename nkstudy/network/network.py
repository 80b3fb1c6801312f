"""The network as immutable labelled arrays. Power is in MW and angles are in radians."""

from dataclasses import dataclass, field, fields, replace
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from nkstudy.network.roster import Roster

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Texts = NDArray[np.str_]

BASE_MVA = 100.0
"""The base of every reactance, whatever the source file used."""


ADDED = "edit"
"""The `source_table` of what an edit adds."""

_TINY_REACTANCE = 1e-4


@dataclass(frozen=True, eq=False)
class Table:
    """Read-only columns of equal length, labelled by the unique `name`."""

    name: Texts
    source_table: Texts = field(default_factory=lambda: np.array(""), kw_only=True)
    source_index: Texts = field(default_factory=lambda: np.array(""), kw_only=True)
    """Where pandapower or PyPSA has the row."""
    ASSUMED: ClassVar[dict[str, float]] = {}
    """For a row that an edit adds, the values that the edit does not give."""

    def __post_init__(self) -> None:
        for column in fields(self):
            dtype = _DTYPES[column.type]
            given = np.broadcast_to(getattr(self, column.name), len(self.name))
            values: NDArray[Any] = np.array(given, dtype=dtype)
            values.setflags(write=False)
            object.__setattr__(self, column.name, values)

    def __len__(self) -> int:
        return len(self.name)

    def columns(self) -> dict[str, NDArray[Any]]:
        return {column.name: getattr(self, column.name) for column in fields(self)}

    def take(self, rows: Ints | Bools) -> Self:
        """A table of only these rows."""
        return replace(self, **{key: values[rows] for key, values in self.columns().items()})


_DTYPES: dict[object, type] = {Floats: np.float64, Ints: np.int64, Bools: np.bool_, Texts: np.str_}


@dataclass(frozen=True, eq=False)
class Buses(Table):
    """The nodes of the network, with their load."""

    title: Texts
    """The source's descriptive name where `name` is a number, or empty."""
    load: Floats
    """Shunt conductance included. A negative load is an injection that may be curtailed."""
    kv: Floats
    """NaN where the source has none."""
    area: Texts
    substation: Texts = field(default_factory=lambda: np.array(""), kw_only=True)
    """As read, empty where the source has none."""
    x: Floats = field(default_factory=lambda: np.array(np.nan), kw_only=True)
    y: Floats = field(default_factory=lambda: np.array(np.nan), kw_only=True)
    """East and north, in the source's own units."""
    other_output: Floats = field(default_factory=lambda: np.array(0.0), kw_only=True)
    """In the source's dispatch: what is given by all that is no unit, such as storage. Pumps take it."""


@dataclass(frozen=True, eq=False)
class Lines(Table):
    """Whatever joins two buses. Flow is `BASE_MVA * (angle difference - shift) / reactance`."""

    element: Texts
    """What fails: the line's own name, or the name that the windings of one transformer share."""
    kind: Texts
    """`line`, `transformer`, `switch` (never fails) or `link` (DC: its flow is chosen freely)."""
    from_bus: Ints
    to_bus: Ints
    reactance: Floats
    """Per unit, tap included. It may be negative or zero, and is zero for a link."""
    shift: Floats
    rating: Floats
    """The greatest flow from `from_bus` to `to_bus`; infinite for no limit."""
    reverse_rating: Floats
    """The greatest flow the other way. It differs from `rating` only for a link."""
    set_point: Floats = field(default_factory=lambda: np.array(0.0), kw_only=True)
    """A link's flow in the source's dispatch."""

    @property
    def is_link(self) -> Bools:
        return self.kind == "link"

    @property
    def law_scale(self) -> Floats:
        """The factor on `x f = angle difference` that puts a solver's tolerance in MW, unless x is tiny."""
        return 1 / np.maximum(np.abs(self.reactance), _TINY_REACTANCE)


@dataclass(frozen=True, eq=False)
class Units(Table):
    """The generators."""

    bus: Ints
    capacity: Floats
    """Positive, and possibly infinite."""
    output: Floats = field(default_factory=lambda: np.array(np.nan), kw_only=True)
    """In the source's dispatch. NaN if it has none."""


@dataclass(frozen=True)
class Ramp:
    """How far a unit can rise above its output: by a share of its capacity, or by a power."""

    share: float = 0.0
    power: float = 0.0


@dataclass(frozen=True, eq=False)
class Network:
    """The buses, lines and units that are in service, in the order of the source."""

    buses: Buses
    lines: Lines
    units: Units
    notes: tuple[str, ...] = ()
    """What was assumed or left out in reading it, a sentence each."""
    warnings: tuple[str, ...] = ()
    """Assumptions that every run repeats, because they can make the answer meaningless."""
    sha256: str = ""
    """The digest of the source."""
    roster: Roster | None = None
    """What a contingency list can refer to. It is dropped once the list is read."""
    left_out: tuple[str, ...] = ()
    """The names of the list's contingencies that cannot be modelled. No verdict covers them."""
    has_placeholder_outputs: bool = False
    """The source's outputs were not read, since they are only the middle of each unit's range."""
    ramp: Ramp | None = None
    """Without one, every unit can go to its capacity."""

    @property
    def available(self) -> Floats:
        """The most that each unit can give after an outage."""
        capacity = self.units.capacity
        if self.ramp is None:
            return capacity
        reached = self.units.output + self.ramp.power
        if self.ramp.share:  # An unlimited capacity times 0 would be NaN.
            reached = reached + self.ramp.share * capacity
        return np.clip(reached, 0.0, capacity)

    def incidence(self) -> sparse.csr_array:
        """Lines by buses: +1 at a line's from bus and -1 at its to bus."""
        count = len(self.lines)
        rows = np.tile(np.arange(count), 2)
        columns = np.concatenate([self.lines.from_bus, self.lines.to_bus])
        signs = np.repeat([1.0, -1.0], count)
        return sparse.csr_array((signs, (rows, columns)), shape=(count, len(self.buses)))

    def exports(self, flow: Floats) -> Floats:
        """By bus: what leaves it over the lines, with this flow on each."""
        buses = len(self.buses)
        leaving = np.bincount(self.lines.from_bus, flow, buses) - np.bincount(self.lines.to_bus, flow, buses)
        return leaving.astype(float)

    def unit_incidence(self) -> sparse.csr_array:
        """Units by buses: 1 at a unit's bus."""
        return sparse.eye_array(len(self.buses), format="csr")[self.units.bus]

    def neighbours(self) -> list[list[tuple[int, int]]]:
        """For each bus, the bus at the far end of each of its lines, and that line."""
        found: list[list[tuple[int, int]]] = [[] for _ in range(len(self.buses))]
        ends = zip(self.lines.from_bus.tolist(), self.lines.to_bus.tolist(), strict=True)
        for line, (one, other) in enumerate(ends):
            found[one].append((other, line))
            found[other].append((one, line))
        return found

    def islands(self, in_service: Bools | None = None) -> Ints:
        """The island of each bus, numbered from 0, when only these lines join buses."""
        keep = slice(None) if in_service is None else in_service
        ends = (self.lines.from_bus[keep], self.lines.to_bus[keep])
        size = len(self.buses)
        graph = sparse.coo_array((np.ones(len(ends[0])), ends), shape=(size, size))
        _, island = connected_components(graph, directed=False)
        return island.astype(np.int64)
