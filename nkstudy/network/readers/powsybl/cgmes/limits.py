"""The permanent limits in the XML. All of them hold, since CGMES does not say which set is in use.

The import selects no set where a terminal has several, and drops a limit on a transformer as a whole or at
the far end of a boundary line.
"""

import pandas as pd

from nkstudy.network.readers.powsybl.cgmes.documents import LIMIT_TYPES
from nkstudy.network.readers.powsybl.cgmes.equipment import Equipment
from nkstudy.network.readers.powsybl.tables import SIDES, Tables

_SIDE_OF_ALIAS = {f"CGMES.Terminal{number}": SIDES[number] for number in "123"}


def add_permanent_limits(tables: Tables, equipment: Equipment) -> None:
    """Add them to the imported ones, and select them all."""
    side_of = _sides_of_terminals(tables, equipment)
    found = []
    for limit in equipment.of_class(*LIMIT_TYPES):
        kind = equipment.classes[limit]
        value = equipment.number(limit, f"{kind}.value", f"{kind}.normalValue")
        if not (value > 0 and _is_permanent(limit, equipment)):
            continue
        for terminal in _terminals_under(limit, equipment):
            if terminal in side_of:
                found.append((*side_of[terminal], LIMIT_TYPES[kind], value))
    own = pd.DataFrame(found, columns=["element_id", "side", "type", "value"])
    both = pd.concat([tables.permanent_limits, own], ignore_index=True)
    tables.permanent_limits = both.astype({"value": float}).assign(selected=True)


def _sides_of_terminals(tables: Tables, equipment: Equipment) -> dict[str, tuple[str, str]]:
    """The element and side that each terminal has become."""
    sides = {}
    for element, kind, terminal, role in tables["aliases"][["type", "alias", "alias_type"]].itertuples():
        if role in _SIDE_OF_ALIAS:
            sides[terminal] = (element, SIDES[""] if kind == "BOUNDARY_LINE" else _SIDE_OF_ALIAS[role])
        elif role == "CGMES.Terminal_Boundary" and equipment.classes.get(element) != "PowerTransformer":
            # A transformer's far end has a voltage that the boundary line does not know.
            sides[terminal] = (element, SIDES[""])
    return sides


def _is_permanent(limit: str, equipment: Equipment) -> bool:
    limit_type = equipment.text(limit, "OperationalLimit.OperationalLimitType")
    kind = equipment.text(limit_type, "OperationalLimitType.kind", "OperationalLimitType.limitType")
    return kind.endswith(".patl") or equipment.text(limit_type, "IdentifiedObject.name") == "PATL"


def _terminals_under(limit: str, equipment: Equipment) -> list[str]:
    """The terminals at which a limit holds."""
    limit_set = equipment.text(limit, "OperationalLimit.OperationalLimitSet")
    terminal = equipment.text(limit_set, "OperationalLimitSet.Terminal")
    if terminal:
        return [terminal]
    owner = equipment.text(limit_set, "OperationalLimitSet.Equipment")
    terminals = equipment.terminals.get(owner, [])
    if equipment.classes.get(owner) == "PowerTransformer" and equipment.classes[limit] == "CurrentLimit":
        # A current means something at one voltage only, and a transformer's first end has the highest.
        ends = equipment.values["TransformerEnd.Terminal"]
        return [
            terminal
            for end, terminal in ends.items()
            if terminal in terminals and equipment.number(end, "TransformerEnd.endNumber") == 1
        ]
    return terminals
