"""One CGMES file: its header, the objects that it defines, and those of their properties that are checked."""

import io
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import lru_cache
from urllib.parse import unquote_plus
from xml.etree.ElementTree import Element, ParseError, iterparse

from nkstudy.errors import Fault, InputError
from nkstudy.network.readers.powsybl.files import File

SET_POINTS = {
    "EnergyConsumer.p": "EnergyConsumer.q",
    "RotatingMachine.p": "RotatingMachine.q",
    "EquivalentInjection.p": "EquivalentInjection.q",
    "ExternalNetworkInjection.p": "ExternalNetworkInjection.q",
    "PowerElectronicsConnection.p": "PowerElectronicsConnection.q",
    "EnergySource.activePower": "EnergySource.reactivePower",
}
"""The properties for the MW that equipment takes, each with that for its Mvar."""
LIMIT_TYPES = {
    "CurrentLimit": "CURRENT",
    "ApparentPowerLimit": "APPARENT_POWER",
    "ActivePowerLimit": "ACTIVE_POWER",
}
"""pypowsybl's name for each class of limit."""

_PROPERTIES = {
    *SET_POINTS,
    *SET_POINTS.values(),
    *(f"{kind}.{value}" for kind in LIMIT_TYPES for value in ("value", "normalValue")),
    *"""IdentifiedObject.name Equipment.inService Equipment.normallyInService Switch.open Switch.normalOpen
    Terminal.ConductingEquipment Terminal.ConnectivityNode Terminal.TopologicalNode ACDCTerminal.connected
    ConnectivityNode.TopologicalNode VoltageLevel.BaseVoltage
    TransformerEnd.Terminal TransformerEnd.endNumber TapChanger.step
    RotatingMachine.GeneratingUnit GeneratingUnit.maxOperatingP EquivalentInjection.maxP
    ExternalNetworkInjection.maxP ACDCConverter.maxP
    PowerElectronicsConnection.ratedS PowerElectronicsConnection.minQ PowerElectronicsConnection.maxQ
    PowerElectronicsUnit.maxP
    OperationalLimit.OperationalLimitSet OperationalLimit.OperationalLimitType OperationalLimitSet.Terminal
    OperationalLimitSet.Equipment OperationalLimitType.kind OperationalLimitType.limitType""".split(),
}
_PROFILES = {
    "EQ": r"/(EquipmentCore|CoreEquipment)",
    "EQ_BD": r"/EquipmentBoundary",
    "TP": r"/Topology(?!Boundary)",
    "TP_BD": r"/TopologyBoundary",
    "SSH": r"/SteadyStateHypothesis",
    "SV": r"/StateVariables",
}
_WITHOUT_POWER = re.compile(r"/(DiagramLayout|GeographicalLocation|Dynamics)")
_RDF = "{http://www.w3.org/1999/02/22-rdf-syntax-ns#}"
_ID = f"{_RDF}ID"
_ABOUT = f"{_RDF}about"
_RESOURCE = f"{_RDF}resource"


@dataclass(eq=False)
class Document:
    """A parsed file. Objects go by the ids that pypowsybl gives them."""

    name: str
    content: bytes
    id: str = ""
    profiles: set[str] = field(default_factory=set)
    time: datetime | None = None
    authority: str = ""
    depends_on: list[str] = field(default_factory=list)
    supersedes: list[str] = field(default_factory=list)
    classes: dict[str, str] = field(default_factory=dict)
    """Of the objects that are defined here."""
    values: dict[str, dict[str, str]] = field(default_factory=lambda: defaultdict(dict))
    """By property and then by object."""
    inverter_of: dict[str, str] = field(default_factory=dict)
    """The PowerElectronicsConnection of each PowerElectronicsUnit."""

    @property
    def is_grid(self) -> bool:
        """Whether this is the EQ file of a network, and not of boundary nodes or common data alone."""
        return "EQ" in self.profiles and bool(self.values.get("Terminal.ConductingEquipment"))

    @property
    def is_boundary(self) -> bool:
        """Whether this is a file of the boundary set. In CGMES 3.0 that may have a plain EQ header."""
        if "EQ" in self.profiles:
            return not self.is_grid and "BoundaryPoint" in self.classes.values()
        return not self.profiles.isdisjoint(("EQ_BD", "TP_BD"))


def parse(file: File) -> Document:
    """The file's header and objects. Of diagrams, places and dynamics, only the header is read."""
    document = Document(file.name, file.content)
    for element in _objects(file):
        kind = _local_name(element.tag)
        if kind == "DifferenceModel":
            cause = f"{file.name} is a difference model, whose changes cannot be applied"
            raise InputError(Fault(cause, suggestion="Export the full model."))
        if kind != "FullModel":
            _read_object(document, kind, element)
            continue
        profiles = _read_header(document, element)
        if profiles and all(map(_WITHOUT_POWER.search, profiles)):
            break
    if not document.profiles and document.values["ACDCTerminal.connected"]:
        document.profiles.add("SSH")
    return document


def _objects(file: File) -> Iterator[Element]:
    """The children of the root, each forgotten once it has been read."""
    depth = 0
    try:
        for event, element in iterparse(io.BytesIO(file.content), ("start", "end")):
            if event == "start":
                if depth == 0:
                    root = element
                depth += 1
                continue
            depth -= 1
            if depth == 1:
                yield element
                root.clear()
    except ParseError as error:
        advice = "Check that the file is not cut short."
        raise InputError(Fault(f"{file.name} is not valid XML: {error}", suggestion=advice)) from error


def _read_header(document: Document, header: Element) -> list[str]:
    """Fill in the document from its FullModel, and return the addresses of its profiles."""
    entries = defaultdict(list)
    for entry in header:
        entries[_local_name(entry.tag)].append(entry.get(_RESOURCE) or (entry.text or "").strip())
    addresses = entries["Model.profile"]
    document.id = header.get(_ABOUT, "")
    document.profiles = {name for name, mark in _PROFILES.items() if re.search(mark, " ".join(addresses))}
    document.time = _time("".join(entries["Model.scenarioTime"]))
    document.authority = "".join(entries["Model.modelingAuthoritySet"])
    document.depends_on = entries["Model.DependentOn"]
    document.supersedes = entries["Model.Supersedes"]
    return addresses


def _time(text: str) -> datetime | None:
    try:
        time = datetime.fromisoformat(text)
    except ValueError:
        return None
    return time if time.tzinfo else time.replace(tzinfo=UTC)


def _read_object(document: Document, kind: str, element: Element) -> None:
    new_id = element.get(_ID)
    id_ = _plain_id(f"#{new_id}" if new_id else element.get(_ABOUT, ""))
    # Some tools write rdf:about where they define an object.
    if new_id or kind == "TopologicalNode" or not document.profiles.isdisjoint(("EQ", "EQ_BD")):
        document.classes.setdefault(id_, kind)
    for entry in element:
        name = _local_name(entry.tag)
        if name in _PROPERTIES:
            document.values[name][id_] = _value(entry)
        elif name == "PowerElectronicsConnection.PowerElectronicsUnit":
            document.inverter_of[_value(entry)] = id_
        elif name == "PowerElectronicsUnit.PowerElectronicsConnection":
            document.inverter_of[id_] = _value(entry)


def _value(entry: Element) -> str:
    """A property's text, or the id of what it refers to."""
    reference = entry.get(_RESOURCE)
    return _plain_id(reference) if reference else (entry.text or "").strip()


def _plain_id(reference: str) -> str:
    """The id that pypowsybl makes of a reference: `a b` of `#_a%20b`, and `urn:uuid:1` of itself."""
    _, mark, id_ = reference.rpartition("#")
    return unquote_plus(id_.removeprefix("_") if mark else id_)


@lru_cache(maxsize=4096)
def _local_name(tag: str) -> str:
    return tag.rpartition("}")[2]
