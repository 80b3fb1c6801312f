"""MATPOWER case files."""

import re

import numpy as np
import pandas as pd

from nkstudy.errors import Fault, InputError
from nkstudy.network.network import BASE_MVA, Network
from nkstudy.network.readers.ac_draft import PiSection
from nkstudy.network.readers.draft import Branches, Draft, ReadOptions
from nkstudy.network.readers.matpower.matlab_statements import STRING
from nkstudy.network.readers.matpower.script import COLUMNS, Script, interpret
from nkstudy.network.readers.rows import Rows

ISOLATED = 4
"""The type of a bus that is out of service."""
MOST_LINES_NAMED = 10

# The first width is the least that can be read, and the last is that of a solved case.
_USUAL_WIDTHS = {"bus": (13, 17), "gen": (10, 21, 25), "branch": (11, 13, 17, 21), "dcline": (17, 23)}
_NOT_ELECTRICAL = {"gencost", "dclinecost", "areas", "gentype", "genfuel", "bus_name", "reserves"}
_NOT_MODELLED = {
    "switches": {"switch"},
    "a DC grid": {"busdc", "convdc", "branchdc", "dcbus", "dcconv", "dcbranch"},
    "a three-phase network": {"bus3p", "buslink", "line3p", "xfmr3p", "load3p", "gen3p", "shunt3p"},
}


def read(text: str, options: ReadOptions) -> Network:
    """The network that the text of a case file defines."""
    script = interpret(text)
    draft = Draft(options)
    _account_for_other_fields(script, draft)
    buses = _rows(script, "bus", draft)
    units = _rows(script, "gen", draft)
    branches = _rows(script, "branch", draft)
    _add_buses(draft, buses, _bus_titles(script, len(buses)))
    _add_units(draft, units)
    _add_branches(draft, branches, _base_mva(script))
    if "dcline" in script.definitions:
        _add_dc_lines(draft, _rows(script, "dcline", draft))
    if script.adjustments:
        lines = ", ".join(map(str, script.adjustments[:MOST_LINES_NAMED]))
        if len(script.adjustments) > MOST_LINES_NAMED:
            lines += " and more"
        draft.notes.append(f"Statements that change the tables are applied: line {lines}.")
    return draft.finish()


def _add_buses(draft: Draft, rows: Rows, titles: list[str]) -> None:
    numbers = rows.numbers("BUS_I")
    rows.refuse(~((numbers >= 0) & (numbers % 1 == 0)), "has a bus number that is not a whole number")
    names = rows.texts("BUS_I")
    rows = rows.relabelled("bus", numbers.astype(np.int64))
    live = rows.codes("BUS_TYPE", (1, 2, 3, ISOLATED)) != ISOLATED
    kv = rows.numbers("BASE_KV")
    areas = rows.texts("BUS_AREA")
    draft.set_buses(rows, names=names, titles=titles, kv=kv, areas=areas, live=live)
    draft.set_zones(rows.texts("ZONE"))
    bus = np.arange(len(rows))
    conductance = rows.numbers("GS")
    draft.add_loads(rows, bus, rows.numbers("PD") + conductance, np.full(len(rows), True))
    draft.note(rows, live & (conductance != 0), "Shunt conductance is added to the load")
    if draft.options.with_ac:
        draft.ac.set_band(rows, rows.numbers("VMIN"), rows.numbers("VMAX"))
        draft.ac.add_loads(rows, bus, live, rows.numbers("QD"), conductance)
        draft.ac.add_shunts(rows, bus, live, rows.numbers("BS"))


def _add_units(draft: Draft, rows: Rows) -> None:
    bus = draft.find_buses(rows, rows.numbers("GEN_BUS"))
    live = rows.codes("GEN_STATUS", (-1, 0, 1)) == 1
    draft.add_units(
        rows,
        bus,
        rows.numbers("PMAX"),
        live,
        output=rows.numbers("PG"),
        minimum=rows.numbers("PMIN", 0.0),
        reactive_limits=lambda: (rows.numbers("QMIN"), rows.numbers("QMAX")),
    )


def _add_branches(draft: Draft, rows: Rows, base_mva: float) -> None:
    live = rows.codes("BR_STATUS", (0, 1)) == 1
    tap = rows.numbers("TAP")
    shift = rows.numbers("SHIFT")

    def pi_section() -> PiSection:
        charging = 0.5j * rows.numbers("BR_B") * (base_mva / BASE_MVA)
        return PiSection(rows.numbers("BR_R") * (BASE_MVA / base_mva), charging, charging)

    branches = Branches(
        from_bus=draft.find_buses(rows, rows.numbers("F_BUS")),
        to_bus=draft.find_buses(rows, rows.numbers("T_BUS")),
        live=live,
        rating=draft.lettered_rating(rows, ("RATE_A", "RATE_B", "RATE_C"), live),
        reactance=rows.numbers("BR_X") * (BASE_MVA / base_mva),
        tap=np.where(tap == 0, 1.0, tap),
        shift_degrees=shift,
        pi_section=pi_section,
    )
    draft.add_lines(rows, np.where((tap != 0) | (shift != 0), "transformer", "line"), branches)


def _add_dc_lines(draft: Draft, rows: Rows) -> None:
    live = rows.codes("BR_STATUS", (0, 1)) == 1
    least = rows.numbers("PMIN")
    most = rows.numbers("PMAX")
    links = Branches(
        from_bus=draft.find_buses(rows, rows.numbers("F_BUS")),
        to_bus=draft.find_buses(rows, rows.numbers("T_BUS")),
        live=live,
        rating=np.maximum(most, 0.0),
        reverse_rating=np.maximum(-least, 0.0),
        set_point=rows.numbers("PF"),
    )
    draft.add_lines(rows, "link", links)
    draft.note(rows, live & ((least > 0) | (most < 0)), "The least flow of a DC line is not enforced")
    lossy = (rows.numbers("LOSS0") != 0) | (rows.numbers("LOSS1") != 0)
    draft.note(rows, live & lossy, "The losses of a DC line are ignored")


def _rows(script: Script, name: str, draft: Draft) -> Rows:
    """One table of the case, with its columns named."""
    table = script.value(name)
    title = script.prefix + name
    if table is None:
        raise InputError(
            Fault(f"the case has no table {title}", suggestion="Check that the file is complete.")
        )
    definition = script.definitions[name]
    widths = _USUAL_WIDTHS[name]
    least_width = widths[0]
    if not table.size:
        table = np.empty((0, least_width))
    width = table.shape[1]
    if width not in widths:
        cause = f"{title} has {width} columns, where MATPOWER has {' or '.join(map(str, widths))}"
        if definition.may_have_decimal_commas:
            advice = "A comma separates cells. Write decimals with a point."
            raise InputError(Fault(cause, line=definition.statement.line, suggestion=advice))
        if width < least_width:
            raise InputError(Fault(cause, line=definition.statement.line))
        draft.warnings.append(f"{cause}. They are read from the left: check that none has slipped.")
    columns = COLUMNS[name].split()[:least_width]
    frame = pd.DataFrame(table[:, :least_width], np.arange(1, len(table) + 1), columns)
    lines = definition.row_lines
    if lines is None:
        lines = np.full(len(table), definition.statement.line)
    return Rows(f"{title} row", frame, lines)


def _base_mva(script: Script) -> float:
    base = script.value("baseMVA")
    if base is None or base.size != 1 or not 0 < base.item() < np.inf:
        line = None if base is None else script.definitions["baseMVA"].statement.line
        raise InputError(Fault(f"{script.prefix}baseMVA must be given as one positive number", line=line))
    return base.item()


def _bus_titles(script: Script, count: int) -> list[str]:
    """The names in `bus_name` if it has one for each bus, and else blanks."""
    definition = script.definitions.get("bus_name")
    quoted = re.findall(STRING, definition.statement.text) if definition else []
    if len(quoted) != count:
        return [""] * count
    return [text[1:-1].replace("''", "'").strip() for text in quoted]


def _account_for_other_fields(script: Script, draft: Draft) -> None:
    """Refuse the fields that hold a part of the network, and warn of other tables that are not read."""
    for name, definition in script.definitions.items():
        source = definition.statement.text.partition("=")[2].strip()
        is_empty_or_single = re.fullmatch(rf"[\[{{][\s;]*[\]}}]|[-+\d.eE]+|{STRING}", source)
        if name in {*COLUMNS, "baseMVA", *_NOT_ELECTRICAL} or is_empty_or_single:
            continue
        for what, fields in _NOT_MODELLED.items():
            if name in fields:
                cause = f"{script.prefix}{name} describes {what}, which cannot be read from a MATPOWER case"
                advice = "Give the same elements as rows of the branch or dcline table, or remove them."
                raise InputError(Fault(cause, line=definition.statement.line, suggestion=advice))
        draft.warnings.append(f"{script.prefix}{name} is not read: whatever it adds or limits is left out.")
