"""Every variable of the result file. A released name keeps its meaning for good."""

from dataclasses import dataclass
from math import nan

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Variable:
    dims: tuple[str, ...]
    blank: float | int | bool | str
    """The value where there is none, which also gives the type."""
    meaning: str
    units: str = ""

    @property
    def attrs(self) -> dict[str, str]:
        return {"long_name": self.meaning} | ({"units": self.units} if self.units else {})


def _power(dims: tuple[str, ...], meaning: str) -> Variable:
    return Variable(dims, nan, meaning, "MW")


_BUS, _LINE, _UNIT, _EVENT = (("scenario", dim) for dim in ("bus", "line", "unit", "event"))
_ROW = ("scenario", "k")

NETWORK = {
    "bus_present": Variable(_BUS, False, "the scenario has this bus"),
    "bus_title": Variable(_BUS, "", "descriptive name in the source"),
    "bus_kv": Variable(_BUS, nan, "voltage level", "kV"),
    "bus_area": Variable(_BUS, "", "area"),
    "bus_load": _power(_BUS, "nominal load"),
    "bus_load_lower": _power(_BUS, "lower load bound"),
    "bus_load_upper": _power(_BUS, "upper load bound"),
    "line_present": Variable(_LINE, False, "the scenario has this line"),
    "line_element": Variable(_LINE, "", "element"),
    "line_kind": Variable(_LINE, "", "kind"),
    "line_from_bus": Variable(_LINE, "", "from bus"),
    "line_to_bus": Variable(_LINE, "", "to bus"),
    "line_reactance": Variable(_LINE, nan, "reactance", "p.u. on 100 MVA"),
    "line_shift": Variable(_LINE, nan, "phase shift", "rad"),
    "line_rating": _power(_LINE, "rating"),
    "line_reverse_rating": _power(_LINE, "reverse rating"),
    "unit_present": Variable(_UNIT, False, "the scenario has this unit"),
    "unit_bus": Variable(_UNIT, "", "bus"),
    "unit_capacity": _power(_UNIT, "capacity"),
    "event_elements": Variable(_EVENT, "", "membership"),
    "bus_substation": Variable(_BUS, "", "substation"),
    "bus_x": Variable(_BUS, nan, "eastward coordinate", "as in the source"),
    "bus_y": Variable(_BUS, nan, "northward coordinate", "as in the source"),
    **{
        f"{dims[1]}_source_{part}": Variable(dims, "", f"{part} in pandapower or PyPSA")
        for dims in (_BUS, _LINE, _UNIT)
        for part in ("table", "index")
    },
}

ANSWER = {
    "shed": _power(_ROW, "load shed in the reported state"),
    "bound": _power(_ROW, "no state is worse (for the best state: none is better)"),
    "status": Variable(_ROW, "unproven", "proven, conditional, unproven or infeasible"),
    "finished": Variable(_ROW, False, "work on the row came to its end"),
    "proof": Variable(_ROW, "", "what proved the bound"),
    "outage": Variable(_ROW, "", "lost events"),
    "seconds": Variable(_ROW, 0.0, "time spent", "s"),
    "warnings": Variable(_ROW, "", "warnings"),
    "error": Variable(_ROW, "", "why the row failed"),
    "line_out": Variable((*_ROW, "line"), False, "the line is lost"),
    "unit_out": Variable((*_ROW, "unit"), False, "the unit is lost"),
    "demand": _power((*_ROW, "bus"), "demand"),
    "bus_shed": _power((*_ROW, "bus"), "load shed"),
    "injection": _power((*_ROW, "bus"), "supply from a negative load"),
    "flow": _power((*_ROW, "line"), "flow from the from bus to the to bus"),
    "dispatch": _power((*_ROW, "unit"), "output"),
    "line_at_limit": Variable((*_ROW, "line"), False, "the flow is at the rating"),
    "event_adds": _power((*_ROW, "event"), "shed less the shed with this one event restored"),
    "bus_island": Variable((*_ROW, "bus"), 0, "island of the bus, or 0 if unknown"),
    "island_demand": _power((*_ROW, "island"), "demand in the island"),
    "island_capacity": _power((*_ROW, "island"), "capacity left in the island"),
    "island_shed": _power((*_ROW, "island"), "load shed in the island"),
    "isolated": _power(_ROW, "demand in islands with no supply"),
    "line_price": Variable((*_ROW, "line"), nan, "shed that one more MW of rating saves", "MW/MW"),
    "line_binds": Variable((*_ROW, "line"), False, "more rating saves shed, alone or with other lines"),
}

OPTIONAL = {
    *(name for name in NETWORK if "_source_" in name),
    *("bus_substation", "bus_x", "bus_y", "isolated", "line_price", "line_binds", "ranking_isolated"),
}
"""A file of version 1 may lack these."""

CRITERION = {"verdict": Variable(_ROW, "undecided", "secure, insecure or undecided")}

RANKING = {
    "ranking_shed": _power((*_ROW, "rank"), "load shed"),
    "ranking_outage": Variable((*_ROW, "rank"), "", "lost events"),
    "ranking_off_peak": Variable((*_ROW, "rank"), "", "bus=MW where demand is below its upper bound"),
    "ranking_isolated": _power((*_ROW, "rank"), "demand in islands with no supply"),
    "ranking_complete": Variable(_ROW, False, "it is proven that the ranking misses no outage"),
}

PROTECTION = {
    "protection_elements": Variable((*_ROW, "budget"), "", "elements made failure-proof"),
    "protection_shed": _power((*_ROW, "budget"), "load shed in the worst state that remains"),
    "protection_outage": Variable((*_ROW, "budget"), "", "lost events"),
    "protection_off_peak": Variable((*_ROW, "budget"), "", "bus=MW where demand is below its upper bound"),
    "protection_bound": _power((*_ROW, "budget"), "no state is worse under this choice"),
    "protection_proven": Variable((*_ROW, "budget"), False, "no state is worse and no choice is better"),
}

_CANDIDATE = ("scenario", "candidate")

CANDIDATES = {
    "candidate_edit": Variable(_CANDIDATE, "", "edit"),
    "candidate_cost": Variable(_CANDIDATE, nan, "cost", "as in the study"),
}

PLAN = {
    "plan": Variable(_ROW, "", "what is built"),
    "plan_cost": Variable(_ROW, nan, "cost of the best plan that is proven secure", "as in the study"),
    "plan_bound": Variable(_ROW, 0.0, "no secure plan costs less", "as in the study"),
    "plan_proven": Variable(_ROW, False, "the plan is secure and the cheapest"),
    "today_shed": _power(_ROW, "load shed in the worst state found with nothing built"),
    "today_bound": _power(_ROW, "with nothing built, no state is worse"),
    "today_outage": Variable(_ROW, "", "lost events"),
    "today_off_peak": Variable(_ROW, "", "bus=MW where demand is below its upper bound"),
    "today_verdict": Variable(_ROW, "undecided", "with nothing built: secure, insecure or undecided"),
    "candidate_built": Variable((*_ROW, "candidate"), False, "the row's network has it"),
    "need_shed": _power((*_ROW, "candidate"), "load shed with one such candidate fewer"),
    "need_outage": Variable((*_ROW, "candidate"), "", "lost events"),
    "need_off_peak": Variable((*_ROW, "candidate"), "", "bus=MW where demand is below its upper bound"),
    "line_built": Variable((*_ROW, "line"), False, "the line is new or changed"),
    "unit_built": Variable((*_ROW, "unit"), False, "the unit is new or changed"),
    "built_rating": _power((*_ROW, "line"), "rating of a line that is new or changed"),
    "built_capacity": _power((*_ROW, "unit"), "capacity of a unit that is new or changed"),
}

AC = {
    "ac_shed": _power(_ROW, "load shed in the worst AC state found, a local optimum"),
    "ac_outage": Variable(_ROW, "", "lost events"),
    "ac_off_peak": Variable(_ROW, "", "bus=MW where demand is below its upper bound"),
    "ac_dc_shed": _power(_ROW, "DC shed of that same state"),
    "ac_own_shed": _power(_ROW, "AC shed of the row's own state"),
    "ac_checked": Variable(_ROW, 0, "states that were solved"),
    "ac_unsolved": Variable(_ROW, "", "outages that did not converge"),
    "ac_sagging": Variable(_ROW, 0, "solved states with some voltage below its band"),
    "ac_exhaustive": Variable(_ROW, False, "every outage was tried"),
    "ac_finished": Variable(_ROW, False, "the AC check came to its end"),
    "ac_bus_shed": _power((*_ROW, "bus"), "load shed in the worst AC state"),
    "ac_voltage": Variable((*_ROW, "bus"), nan, "voltage in the worst AC state", "p.u."),
    "ac_voltage_limit": Variable((*_ROW, "bus"), "", "lower, upper, below or empty"),
    "ac_flow": Variable((*_ROW, "line"), nan, "flow at the fuller end in the worst AC state", "MVA"),
}

AC_RANKING = {"ranking_ac_shed": _power((*_ROW, "rank"), "AC shed")}
