"""Reading a PSS/E RAW file, so that each of its sections is accounted for."""

import numpy as np

from nkstudy.errors import Fault, InputError
from nkstudy.network.network import Network
from nkstudy.network.readers.draft import Draft, ReadOptions
from nkstudy.network.readers.psse import branches, injections, reactive, transformers
from nkstudy.network.readers.psse.case import parse
from nkstudy.network.readers.psse.stations import Station
from nkstudy.network.readers.rows import Rows

SLACK = 3
ISOLATED = 4

_NO_STATION = Station("", np.nan, np.nan)


def read(text: str, options: ReadOptions) -> Network:
    """The network of a RAW file's text."""
    case = parse(text, options.with_ac)
    sections = case.sections
    draft = Draft(options)
    draft.warnings += case.warnings
    if case.is_marked_as_change:
        _check_is_whole(draft, sections)
    _refuse_unmodelled(sections)
    _account_for_the_rest(draft, sections)
    _add_buses(draft, sections["bus"], case.stations)
    injections.add_generators(draft, sections["generator"], sections["bus"])
    injections.add_loads(draft, sections["load"])
    injections.add_distributed_generation(draft, sections["load"])
    injections.add_shunts(draft, sections["fixed shunt"])
    injections.add_induction_machines(draft, sections["induction machine"])
    branches.add_branches(draft, sections["branch"], case.base_mva)
    branches.add_switching_devices(draft, sections["switching device"], case.base_mva)
    transformers.add_transformers(draft, case)
    branches.add_two_terminal_lines(draft, sections["two-terminal DC line"])
    branches.add_vsc_lines(draft, sections["VSC DC line"])
    if options.with_ac:
        reactive.add_reactive_parts(draft, sections, case.base_mva)
    return draft.finish()


def _check_is_whole(draft: Draft, sections: dict[str, Rows]) -> None:
    """Refuse a file that is marked as changes, unless it has a slack bus and every bus that it names.

    Some releases of PSS/E mark whole cases in this way.
    """
    buses = sections["bus"]
    tables = [sections[name] for name in ("load", "generator", "branch", "transformer")]
    named = np.concatenate([rows.numbers(field, 0) for rows in tables for field in "IJK"])
    has_named = np.isin(np.abs(named), [0, *buses.numbers("I")]).all()
    has_slack = (buses.numbers("IDE", 1) == SLACK).any()
    if not (has_slack and has_named):
        cause = (
            "the file holds changes to another case (IC = 1): it lacks a slack bus, or buses that it names"
        )
        advice = "Merge its records into that case's file. If it is whole, change its first number to 0."
        raise InputError(Fault(cause, line=1, suggestion=advice))
    draft.warnings.append(
        "The file is marked as changes to another case (IC = 1), and is read as a whole one."
    )


def _add_buses(draft: Draft, rows: Rows, stations: dict[float, Station]) -> None:
    numbers = rows.numbers("I")
    rows.refuse(~((numbers > 0) & (numbers % 1 == 0)), "has a number that is not a positive whole number")
    rows = rows.relabelled("bus", numbers.astype(np.int64))
    own = [stations.get(number, _NO_STATION) for number in numbers.tolist()]
    draft.set_buses(
        rows,
        names=numbers.astype(np.int64).astype(str),
        titles=rows.texts("NAME"),
        kv=rows.numbers("BASKV"),
        areas=rows.numbers("AREA", 1).astype(np.int64).astype(str),
        live=rows.codes("IDE", (1, 2, SLACK, ISOLATED), default=1) != ISOLATED,
        substations=[station.name for station in own],
        places=([station.longitude for station in own], [station.latitude for station in own]),
    )
    zones = rows.numbers("ZONE", 1).astype(np.int64).astype(str)
    owners = rows.numbers("OWNER", 1).astype(np.int64).astype(str)
    draft.set_zones(zones, owners)
    injections.add_shunts(draft, rows)


def _refuse_unmodelled(sections: dict[str, Rows]) -> None:
    advice = "Take it out of service, or replace it with branches, DC lines, loads or generators."
    dc_grids = sections["multi-terminal DC line"]
    dc_grids.refuse(dc_grids.numbers("MDC", 0) != 0, "is in service, and cannot be modelled", advice)
    facts = sections["FACTS device"]
    is_in_series = (facts.numbers("MODE", 1) != 0) & (facts.numbers("J", 0) != 0)
    facts.refuse(is_in_series, "has a series element, which cannot be modelled", advice)
    models = sections["GNE device"]
    models.refuse(np.full(len(models), True), "is a user's own model, which cannot be read", "Remove it.")


def _account_for_the_rest(draft: Draft, sections: dict[str, Rows]) -> None:
    """Note or warn of each section that the network will not hold."""
    facts = sections["FACTS device"]
    draft.note(
        facts, facts.numbers("MODE", 1) != 0, "Gives only reactive power, which DC power flow leaves out"
    )
    groups = sections["multi-section line"]
    draft.note(
        groups, np.full(len(groups), True), "Each section fails by itself, unless the study groups them"
    )
    if len(sections["substation"]):
        draft.warnings.append(
            "The breakers in substations are not read: each bus is whole, whatever their states."
        )
