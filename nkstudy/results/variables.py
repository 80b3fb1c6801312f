"""The variables that every result file has. A released name keeps its meaning for good."""

from dataclasses import dataclass
from math import nan

FORMAT_VERSION = 1

PROOF_REVISION = 2
"""It rises when a proof is corrected, so that resuming can tell which stored bounds to prove again."""


@dataclass(frozen=True)
class Variable:
    """The shape, type and meaning of one variable."""

    dims: tuple[str, ...]
    blank: float | int | bool | str
    """The value where there is none, which also gives the type."""
    meaning: str
    units: str = ""

    @property
    def attrs(self) -> dict[str, str]:
        attrs = {"long_name": self.meaning}
        if self.units:
            attrs["units"] = self.units
        return attrs


def power(dims: tuple[str, ...], meaning: str) -> Variable:
    """A variable in MW."""
    return Variable(dims, nan, meaning, "MW")


_BUS = ("scenario", "bus")
_LINE = ("scenario", "line")
_UNIT = ("scenario", "unit")
_EVENT = ("scenario", "event")
ROW = ("scenario", "k")

NETWORK = {
    "bus_present": Variable(_BUS, False, "the scenario has this bus"),
    "bus_title": Variable(_BUS, "", "descriptive name in the source"),
    "bus_kv": Variable(_BUS, nan, "voltage level", "kV"),
    "bus_area": Variable(_BUS, "", "area"),
    "bus_load": power(_BUS, "nominal load"),
    "bus_load_lower": power(_BUS, "lower load bound"),
    "bus_load_upper": power(_BUS, "upper load bound"),
    "line_present": Variable(_LINE, False, "the scenario has this line"),
    "line_element": Variable(_LINE, "", "element"),
    "line_kind": Variable(_LINE, "", "kind"),
    "line_from_bus": Variable(_LINE, "", "from bus"),
    "line_to_bus": Variable(_LINE, "", "to bus"),
    "line_reactance": Variable(_LINE, nan, "reactance", "p.u. on 100 MVA"),
    "line_shift": Variable(_LINE, nan, "phase shift", "rad"),
    "line_rating": power(_LINE, "rating"),
    "line_reverse_rating": power(_LINE, "reverse rating"),
    "unit_present": Variable(_UNIT, False, "the scenario has this unit"),
    "unit_bus": Variable(_UNIT, "", "bus"),
    "unit_capacity": power(_UNIT, "capacity"),
    "event_elements": Variable(_EVENT, "", "membership"),
    "bus_substation": Variable(_BUS, "", "substation"),
    "bus_x": Variable(_BUS, nan, "eastward coordinate", "as in the source"),
    "bus_y": Variable(_BUS, nan, "northward coordinate", "as in the source"),
    "bus_source_table": Variable(_BUS, "", "table in pandapower or PyPSA"),
    "bus_source_index": Variable(_BUS, "", "index in pandapower or PyPSA"),
    "line_source_table": Variable(_LINE, "", "table in pandapower or PyPSA"),
    "line_source_index": Variable(_LINE, "", "index in pandapower or PyPSA"),
    "unit_source_table": Variable(_UNIT, "", "table in pandapower or PyPSA"),
    "unit_source_index": Variable(_UNIT, "", "index in pandapower or PyPSA"),
    "unit_output": power(_UNIT, "output in today's dispatch"),
    "line_set_point": power(_LINE, "DC set point in today's dispatch"),
    "bus_other_output": power(_BUS, "output of storage and pumps in today's dispatch"),
}

ANSWER = {
    "shed": power(ROW, "load shed in the reported state"),
    "bound": power(ROW, "no state is worse (for the best state: none is better)"),
    "status": Variable(ROW, "unproven", "proven, conditional, unproven or infeasible"),
    "finished": Variable(ROW, False, "work on the row came to its end"),
    "proof": Variable(ROW, "", "what proved the bound"),
    "proven_k": Variable(ROW, 0, "for an unproven row, the greatest smaller k that was proven, or 0"),
    "proven_shed": power(ROW, "the worst shed at that k"),
    "proof_seconds": Variable(ROW, nan, "for an unproven row, roughly the time that a proof would take", "s"),
    "outage": Variable(ROW, "", "lost events"),
    "seconds": Variable(ROW, 0.0, "time spent", "s"),
    "warnings": Variable(ROW, "", "warnings"),
    "error": Variable(ROW, "", "why the row failed"),
    "line_out": Variable((*ROW, "line"), False, "the line is lost"),
    "unit_out": Variable((*ROW, "unit"), False, "the unit is lost"),
    "demand": power((*ROW, "bus"), "demand"),
    "bus_shed": power((*ROW, "bus"), "load shed"),
    "injection": power((*ROW, "bus"), "supply from a negative load"),
    "flow": power((*ROW, "line"), "flow from the from bus to the to bus"),
    "dispatch": power((*ROW, "unit"), "output"),
    "line_at_limit": Variable((*ROW, "line"), False, "the flow is at the rating"),
    "event_adds": power((*ROW, "event"), "shed less the shed with this one event restored"),
    "bus_island": Variable((*ROW, "bus"), 0, "island of the bus, or 0 if unknown"),
    "island_demand": power((*ROW, "island"), "demand in the island"),
    "island_capacity": power((*ROW, "island"), "capacity left in the island, within any ramp"),
    "island_shed": power((*ROW, "island"), "load shed in the island"),
    "isolated": power(ROW, "demand in islands with no supply"),
    "line_price": Variable((*ROW, "line"), nan, "shed that one more MW of rating saves", "MW/MW"),
    "line_binds": Variable((*ROW, "line"), False, "more rating saves shed, alone or with other lines"),
}

CRITERION = {"verdict": Variable(ROW, "undecided", "secure, insecure or undecided")}


def brief_state(prefix: str, dims: tuple[str, ...], meaning: str) -> dict[str, Variable]:
    """The variables of a state that is kept without arrays over the buses. `meaning` is that of its shed."""
    return {
        f"{prefix}_shed": power(dims, meaning),
        f"{prefix}_outage": Variable(dims, "", "lost events"),
        f"{prefix}_off_peak": Variable(dims, "", "bus=MW where demand is below its upper bound"),
    }
