"""What the files of a CGMES model say together about each piece of equipment."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from nkstudy.errors import Fault, InputError
from nkstudy.network.readers.draft import Draft
from nkstudy.network.readers.powsybl.cgmes.documents import SET_POINTS, Document
from nkstudy.network.readers.rows import Rows

CONSUMERS = ("EnergyConsumer", "ConformLoad", "NonConformLoad")
OTHER_INJECTIONS = ("StationSupply", "EnergySource", "AsynchronousMachine", "EquivalentInjection")
"""With the consumers, the classes whose power is their set point."""


class Equipment:
    """The objects of all files, by id."""

    def __init__(self, documents: Sequence[Document]) -> None:
        self.classes: dict[str, str] = {}
        self.defined_in: dict[str, Document] = {}
        self.inverter_of: dict[str, str] = {}
        self.values: dict[str, dict[str, str]] = defaultdict(dict)
        """By property and then by object."""
        # The SSH files come last, so that their values replace the normal ones.
        for document in sorted(documents, key=lambda document: "SSH" in document.profiles):
            for id_, kind in document.classes.items():
                if id_ not in self.classes:
                    self.classes[id_] = kind
                    self.defined_in[id_] = document
            self.inverter_of |= document.inverter_of
            for name, values in document.values.items():
                self.values[name] |= values
        self.kinds = set(self.classes.values())
        self.terminals: dict[str, list[str]] = defaultdict(list)
        for terminal, owner in self.values["Terminal.ConductingEquipment"].items():
            self.terminals[owner].append(terminal)

    def of_class(self, *kinds: str) -> list[str]:
        return [id_ for id_, kind in self.classes.items() if kind in kinds]

    def text(self, id_: str, *properties: str) -> str:
        """The first of these properties that the object has, or nothing."""
        for name in properties:
            value = self.values[name].get(id_)
            if value:
                return value
        return ""

    def number(self, id_: str, *properties: str) -> float:
        """The first of these properties that the object has, or NaN."""
        text = self.text(id_, *properties)
        try:
            return float(text or math.nan)
        except ValueError:
            name = next(name for name in properties if self.text(id_, name))
            raise InputError(
                Fault(f"{self.label(id_)} has {text!r} for {name}, which is not a number")
            ) from None

    def active_power(self, id_: str) -> float:
        """The MW that the equipment takes, or NaN."""
        return self.number(id_, *SET_POINTS)

    def reactive_power(self, id_: str) -> float:
        """The Mvar that the equipment takes, or NaN."""
        return self.number(id_, *SET_POINTS.values())

    def is_in_service(self, id_: str) -> bool:
        """Whether the equipment is in service, and for a machine, its generating unit too."""
        if _is_false(self.text(id_, "Equipment.inService", "Equipment.normallyInService")):
            return False
        unit = self.text(id_, "RotatingMachine.GeneratingUnit")
        return unit in ("", id_) or self.is_in_service(unit)

    def is_connected(self, terminal: str) -> bool:
        return not _is_false(self.text(terminal, "ACDCTerminal.connected"))

    def is_live(self, id_: str) -> bool:
        """Whether power can pass: it is in service and closed, and two terminals are connected, or all."""
        terminals = self.terminals.get(id_, [])
        connected = sum(map(self.is_connected, terminals))
        is_open = self.text(id_, "Switch.open", "Switch.normalOpen").lower() in ("true", "1")
        return self.is_in_service(id_) and not is_open and connected >= min(len(terminals), 2)

    def node(self, terminal: str) -> str:
        """One id for all the terminals that meet this one, or nothing if it is joined to no node.

        The connectivity node decides, since merged models may each have their own topological node there.
        """
        node = self.text(terminal, "Terminal.ConnectivityNode", "Terminal.TopologicalNode")
        return self.text(node, "ConnectivityNode.TopologicalNode") or node

    def label(self, id_: str) -> str:
        """The object's class and name, and its id if that differs: `Breaker B1 (3a3b27be)`."""
        name = self.text(id_, "IdentifiedObject.name")
        kind = self.classes.get(id_, "object")
        return f"{kind} {id_}" if name in ("", id_) else f"{kind} {name} ({id_})"

    def warn(self, draft: Draft, ids: Sequence[str], statement: str) -> None:
        """Add a warning that names these objects, if there are any."""
        draft.warn(self._rows(ids), np.full(len(ids), True), statement)

    def refuse(self, ids: Sequence[str], cause: str, suggestion: str) -> None:
        """Raise an InputError that names these objects, if there are any. The cause follows each name."""
        self._rows(ids).refuse(np.full(len(ids), True), cause, suggestion)

    def _rows(self, ids: Sequence[str]) -> Rows:
        return Rows("the", pd.DataFrame(index=[self.label(id_) for id_ in ids]))


def _is_false(text: str) -> bool:
    return text.lower() in ("false", "0")
