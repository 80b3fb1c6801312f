"""Checks that a CGMES model has all its files, and that the import has returned all that holds power."""

import math
from collections import Counter
from collections.abc import Collection, Sequence

from nkstudy.errors import Fault, InputError
from nkstudy.network.readers.draft import Draft
from nkstudy.network.readers.powsybl.cgmes.documents import SET_POINTS, Document
from nkstudy.network.readers.powsybl.cgmes.equipment import CONSUMERS, OTHER_INJECTIONS, Equipment
from nkstudy.network.readers.powsybl.cgmes.headers import of_profile
from nkstudy.network.readers.powsybl.files import WHOLE_MODEL
from nkstudy.network.readers.powsybl.tables import Tables

_BRANCHES = ("ACLineSegment", "PowerTransformer", "SeriesCompensator", "EquivalentBranch")
_SOURCES = ("SynchronousMachine", "PowerElectronicsConnection")
_CONVERTERS = ("VsConverter", "CsConverter")
_REACTIVE = ("LinearShuntCompensator", "NonlinearShuntCompensator", "EquivalentShunt", "StaticVarCompensator")
_EARTHING = ("GroundDisconnector", "GroundingImpedance", "PetersenCoil", "Ground")


def check_files(documents: Sequence[Document], equipment: Equipment, draft: Draft) -> None:
    """Refuse a model that lacks a file.

    The objects decide, and not the headers' dependencies: in sound sets these often name another version.
    """
    _check_equipment_files(documents, equipment)
    for document in documents:
        if document.is_grid:
            _check_steady_state(document, of_profile(documents, "SSH"))
            _check_topology(document, equipment)
    _check_boundary(documents, equipment, draft)
    _check_set_points(equipment, draft)


def check_import(tables: Tables, equipment: Equipment, at_boundary: Collection[str], draft: Draft) -> None:
    """Refuse by name whatever holds or carries power and is neither in the tables nor read `at_boundary`."""
    imported = {*tables["identifiables"].index, *tables["aliases"]["alias"], *at_boundary}
    expected = equipment.of_class(*_BRANCHES, *_SOURCES, *CONSUMERS, *OTHER_INJECTIONS)
    is_bus_branch = (tables["voltage_levels"]["topology_kind"] == "BUS_BREAKER").any()
    dropped = []
    for id_ in dict.fromkeys([*equipment.terminals, *expected]):
        if id_ in imported or not equipment.is_live(id_) or _is_passive(id_, equipment):
            continue
        if (
            _has_set_point(id_, equipment, draft.options.with_ac)
            or _can_supply(id_, equipment, draft.options.with_ac)
            or _joins_nodes(id_, equipment, is_bus_branch)
        ):
            dropped.append(id_)
    advice = "Check that it has a standard class, its required attributes, and its nodes in the TP file."
    if any(equipment.classes.get(id_) in _CONVERTERS for id_ in dropped):
        advice += " Give a converter that is not one end of a plain HVDC line as an EquivalentInjection."
    equipment.refuse(
        dropped, "is in service and holds or carries power, but pypowsybl does not import it", advice
    )
    _warn_of_changed_kinds(tables, equipment, draft)


def _check_equipment_files(documents: Sequence[Document], equipment: Equipment) -> None:
    if not of_profile(documents, "EQ"):
        cause = "no file has the header of a CGMES 2.4.15 or 3.0 EQ file, which holds the equipment"
        raise InputError(Fault(cause, suggestion=WHOLE_MODEL))
    for document in of_profile(documents, "SSH"):
        for name in SET_POINTS:
            for id_ in document.values[name]:
                power = equipment.active_power(id_)
                if id_ not in equipment.classes and abs(power) > 0:
                    cause = f"{document.name} gives {power:g} MW for {id_}, which no EQ file defines"
                    raise InputError(
                        Fault(
                            cause, suggestion=f"Add the EQ file that it is for{_absent(document, documents)}."
                        )
                    )


def _check_steady_state(document: Document, steady_states: Sequence[Document]) -> None:
    for steady_state in steady_states:
        if document.id in steady_state.depends_on:
            return
        if any(not document.classes.keys().isdisjoint(values) for values in steady_state.values.values()):
            return
    cause = f"{document.name} has no SSH file, which holds the loads and says what is connected"
    raise InputError(Fault(cause, suggestion="Add the steady state hypothesis of the hour to study."))


def _check_topology(document: Document, equipment: Equipment) -> None:
    """Refuse a bus-branch model without its TP file. A node-breaker model needs none."""
    terminals = document.values["Terminal.ConductingEquipment"]
    placed = [terminal for terminal in terminals if equipment.node(terminal)]
    # Even a bus-branch EQ file may give the nodes of its few boundary terminals.
    if len(placed) < len(terminals) / 2:
        cause = f"{document.name} has no TP file, which says where its equipment is connected"
        raise InputError(Fault(cause, suggestion="Add the topology of the hour to study."))


def _check_boundary(documents: Sequence[Document], equipment: Equipment, draft: Draft) -> None:
    """Refuse a model without its boundary set, unless it only has idle lines that end there."""
    advice = "Add the boundary set, EQ_BD and in CGMES 2.4.15 TP_BD"
    for level, voltage in equipment.values["VoltageLevel.BaseVoltage"].items():
        if voltage not in equipment.classes:
            cause = (
                f"the boundary set is missing: no file defines the base voltage of {equipment.label(level)}"
            )
            raise InputError(
                Fault(cause, suggestion=f"{advice}{_absent(equipment.defined_in[level], documents)}.")
            )

    owners = equipment.values["Terminal.ConductingEquipment"]
    loose = [terminal for terminal in owners if _is_at_undefined_node(terminal, equipment)]
    live = [terminal for terminal in loose if equipment.is_live(owners[terminal])]
    branches = [terminal for terminal in live if len(equipment.terminals[owners[terminal]]) > 1]
    meeting = Counter(map(equipment.node, branches))
    is_merged = sum(document.is_grid for document in documents) > 1
    for terminal in live:
        owner = owners[terminal]
        if len(equipment.terminals[owner]) == 1:
            is_needed = _has_set_point(owner, equipment, draft.options.with_ac)
        else:
            is_needed = is_merged or meeting[equipment.node(terminal)] > 1
        if is_needed:
            cause = (
                f"the boundary set is missing or of another version: {equipment.label(owner)} "
                f"is at the node {equipment.node(terminal)}, which no file defines"
            )
            absent = _absent(equipment.defined_in.get(terminal, documents[0]), documents)
            raise InputError(Fault(cause, suggestion=f"{advice}{absent}."))
    equipment.warn(
        draft,
        [owners[terminal] for terminal in branches],
        "The boundary set is missing, but the files give no exchange over the lines that end there",
    )


def _is_at_undefined_node(terminal: str, equipment: Equipment) -> bool:
    nodes = {equipment.text(terminal, f"Terminal.{kind}Node") for kind in ("Connectivity", "Topological")}
    nodes.discard("")
    return bool(nodes) and not any(node in equipment.classes for node in nodes)


def _check_set_points(equipment: Equipment, draft: Draft) -> None:
    """Refuse loads that the SSH file leaves out, for which the import takes 0 MW."""

    def unset(kinds: Sequence[str]) -> list[str]:
        live = [
            id_ for id_ in equipment.of_class(*kinds) if id_ in equipment.terminals and equipment.is_live(id_)
        ]
        return [id_ for id_ in live if math.isnan(equipment.active_power(id_))]

    advice = "Check that the SSH file is whole, and is for this version of the EQ file."
    equipment.refuse(unset(CONSUMERS), "has no power in the SSH file", advice)
    equipment.warn(draft, unset(OTHER_INJECTIONS), "The SSH file gives no power, so the set point is 0 MW")


def _absent(document: Document, documents: Sequence[Document]) -> str:
    """A clause on the files that the header depends on and that are not there, or nothing."""
    present = {other.id for other in documents}
    absent = [id_ for id_ in document.depends_on if id_ not in present]
    return f": {document.name} depends on {', '.join(absent)}" if absent else ""


def _is_passive(id_: str, equipment: Equipment) -> bool:
    """Whether this is earthing, or belongs to the boundary set, which covers other networks too."""
    home = equipment.defined_in.get(id_)
    return equipment.classes.get(id_) in _EARTHING or (home is not None and home.is_boundary)


def _has_set_point(id_: str, equipment: Equipment, with_ac: bool) -> bool:
    """Whether the equipment takes or gives any of the power that the study counts."""
    if with_ac and abs(equipment.reactive_power(id_)) > 0:
        return True
    return abs(equipment.active_power(id_)) > 0


def _can_supply(id_: str, equipment: Equipment, with_ac: bool) -> bool:
    kind = equipment.classes.get(id_)
    if kind in (*_SOURCES, *_CONVERTERS) or (with_ac and kind in _REACTIVE):
        return True
    return equipment.number(id_, "EquivalentInjection.maxP", "ExternalNetworkInjection.maxP") > 0


def _joins_nodes(id_: str, equipment: Equipment, is_bus_branch: bool) -> bool:
    """Whether the equipment may join what is otherwise apart.

    In a bus-branch import, the two ends of a closed switch are often one topological node already.
    """
    terminals = equipment.terminals.get(id_, [])
    if len(terminals) < 2:
        return equipment.classes.get(id_) in _BRANCHES
    buses = {equipment.text(terminal, "Terminal.TopologicalNode") for terminal in terminals}
    if equipment.classes.get(id_) == "Junction" and len(buses) > 1:
        return False  # The model's own topology does not join them either.
    kinds = ["Terminal.ConnectivityNode", "Terminal.TopologicalNode"]
    if is_bus_branch:
        kinds.reverse()
    nodes = {equipment.text(terminal, *kinds) for terminal in terminals}
    return len(nodes) > 1 or "" in nodes


def _warn_of_changed_kinds(tables: Tables, equipment: Equipment, draft: Draft) -> None:
    """Warn of what the import returns as something else, or leaves without a place."""
    types = tables["identifiables"]["type"]
    switches = set(types.index[types == "SWITCH"])
    equipment.warn(
        draft,
        [id_ for id_ in equipment.of_class(*_BRANCHES) if id_ in switches and equipment.is_live(id_)],
        "A branch without impedance within one voltage level is a closed switch, with no limit or outage",
    )
    limited = switches.intersection(tables.permanent_limits["element_id"])
    equipment.warn(
        draft,
        sorted(filter(equipment.is_live, limited)),
        "The limit of a closed switch is not enforced, since its two ends are one bus",
    )
    loads = tables["loads"]
    mismatches = loads.index.intersection(equipment.of_class("SvInjection"))
    equipment.warn(
        draft,
        [id_ for id_ in mismatches if loads.at[id_, "p0"] != 0],
        "The mismatch that the SV file reports at a bus counts as load",
    )
    with_machine = set(equipment.values["RotatingMachine.GeneratingUnit"].values())
    capacities = [
        *equipment.values["GeneratingUnit.maxOperatingP"],
        *equipment.values["PowerElectronicsUnit.maxP"],
    ]
    unplaced = [id_ for id_ in capacities if id_ not in with_machine and id_ not in equipment.inverter_of]
    equipment.warn(
        draft,
        [id_ for id_ in unplaced if equipment.is_in_service(id_)],
        "A unit with no machine or inverter is at no bus, and is left out",
    )
