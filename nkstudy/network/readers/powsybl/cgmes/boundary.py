"""The power that is taken at each boundary node.

The import knows two cases: one line with one injection, and two lines that form a tie line. At any other node
it loses injections, counts them twice, or leaves lines apart that meet there.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from nkstudy.network.readers.draft import Draft
from nkstudy.network.readers.powsybl.cgmes.equipment import CONSUMERS, OTHER_INJECTIONS, Equipment
from nkstudy.network.readers.powsybl.tables import Tables

_NO_POWER = 1e-6
"""MW."""


def read_exchanges(tables: Tables, equipment: Equipment, draft: Draft) -> list[str]:
    """Give the boundary lines at each node one `far_end`, with all its load. Returns the injections read."""
    lines = tables["boundary_lines"]
    lines["far_end"] = lines.index
    injections_at = _dropped_injections(tables, equipment)
    read = []
    for node, meeting in _lines_by_node(tables, equipment).items():
        injections = injections_at.pop(node, [])
        read += injections
        live = [id_ for id_ in injections if equipment.is_live(id_)]
        if not _is_plain_tie(tables, meeting, live, equipment):
            _join(tables, meeting, live, equipment)

    unreached = [
        id_
        for injections in injections_at.values()
        for id_ in injections
        if equipment.classes[id_] == "EquivalentInjection" and _is_at_boundary(id_, equipment)
    ]
    equipment.warn(
        draft,
        [id_ for id_ in unreached if equipment.is_live(id_) and abs(equipment.active_power(id_)) > 0],
        "An exchange at a boundary node that no line reaches is left out",
    )
    return read + unreached


def _dropped_injections(tables: Tables, equipment: Equipment) -> dict[str, list[str]]:
    """By node, the loads and injections that the import has not returned as such."""
    imported = set(tables["identifiables"].index)
    found = defaultdict(list)
    for id_ in equipment.of_class(*CONSUMERS, *OTHER_INJECTIONS):
        if id_ not in imported and id_ in equipment.terminals:
            found[equipment.node(equipment.terminals[id_][0])].append(id_)
    return found


def _lines_by_node(tables: Tables, equipment: Equipment) -> dict[str, list[str]]:
    aliases = tables["aliases"]
    terminals = aliases.loc[aliases["alias_type"] == "CGMES.Terminal_Boundary", "alias"]
    found = defaultdict(list)
    for line in tables["boundary_lines"].index.intersection(terminals.index):
        found[equipment.node(terminals[line])].append(line)
    return found


def _is_at_boundary(injection: str, equipment: Equipment) -> bool:
    """Whether the injection's node is one of the boundary set, or one that no file defines."""
    terminal = equipment.terminals[injection][0]
    node = equipment.text(terminal, "Terminal.ConnectivityNode", "Terminal.TopologicalNode")
    home = equipment.defined_in.get(node)
    if home is None:
        return node != ""
    return home.is_boundary


def _is_plain_tie(
    tables: Tables, meeting: Sequence[str], injections: Sequence[str], equipment: Equipment
) -> bool:
    """Whether only the two halves of a tie line are live at the node, and nothing else takes power there."""
    lines = tables["boundary_lines"].loc[meeting]
    halves = lines.index[lines["paired"]]
    others = lines[~lines["paired"]]
    is_one_tie = len(halves) == 2 and lines.loc[halves, "tie_line_id"].nunique() == 1
    if not is_one_tie or others["connected"].any():
        return False
    if equipment.defined_in.get(halves[0]) is not equipment.defined_in.get(halves[1]):
        # In each of two merged models, an equivalent injection stands for the other model.
        injections = [id_ for id_ in injections if equipment.classes[id_] != "EquivalentInjection"]
    return abs(np.nansum([equipment.active_power(id_) for id_ in injections])) < _NO_POWER


def _join(tables: Tables, meeting: Sequence[str], injections: Sequence[str], equipment: Equipment) -> None:
    """End these lines at one bus, and give its load and generation to one of them that is connected."""
    lines = tables["boundary_lines"]
    ties = tables["tie_lines"]
    tables["tie_lines"] = ties[~ties["boundary_line1_id"].isin(meeting)]
    carrier = next((line for line in meeting if lines.at[line, "connected"]), meeting[0])

    # The import turns an injection that regulates voltage into the line's generation.
    generation = tables["boundary_lines_generation"]
    regulating = None
    if carrier in generation.index and lines.at[carrier, "CGMES.EquivalentInjection"] in injections:
        regulating = lines.at[carrier, "CGMES.EquivalentInjection"]
    surplus = [line for line in meeting if line != carrier or regulating is None]
    tables["boundary_lines_generation"] = generation.drop(index=surplus, errors="ignore")

    loads = [id_ for id_ in injections if id_ != regulating]
    for line in meeting:
        lines.at[line, "paired"] = False
        lines.at[line, "far_end"] = carrier
        lines.at[line, "p0"] = 0.0
        lines.at[line, "q0"] = 0.0
    lines.at[carrier, "p0"] = np.nansum([equipment.active_power(id_) for id_ in loads])
    lines.at[carrier, "q0"] = np.nansum([equipment.reactive_power(id_) for id_ in loads])
