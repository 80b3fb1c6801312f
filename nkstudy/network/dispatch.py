"""Today's dispatch: its balance, and whether a study can start from it."""

import numpy as np

from nkstudy.network.faults import refuse
from nkstudy.network.lookup import listed
from nkstudy.network.network import Floats, Ints, Network

MOST_IMBALANCE = 0.1
"""As a share of the load. The losses of a solved case stay below this."""

_ADVICE = "Use a solved case, or set outputs with edits such as {change: G1, output: 80}."


def synchronous_islands(network: Network) -> Ints:
    """The island of each bus, where DC links join none."""
    return network.islands(~network.lines.is_link)


def surplus_by_island(network: Network, island: Ints) -> Floats:
    """The output and the import over links, less the load."""
    buses = network.buses
    output = np.bincount(network.units.bus, network.units.output, len(buses)) + buses.other_output
    exported = network.exports(network.lines.set_point)
    return np.bincount(island, output - exported - buses.load).astype(float)


def why_no_dispatch(network: Network) -> str:
    """The reason why the network has no dispatch, or an empty text if it has one."""
    units = network.units
    is_unknown = np.isnan(units.output)
    if is_unknown.all() and network.has_placeholder_outputs:
        return "the source's outputs are placeholders, each the middle of its unit's range"
    if is_unknown.all() or not units.output.any():
        return "the source gives no unit an output"
    if is_unknown.any():
        return f"there is no output for {listed(units.name[is_unknown].tolist())}"
    return ""


def check_dispatch(key: str, source: Network, edited: Network) -> list[str]:
    """Refuse a dispatch that this key cannot start from, and return the warnings about one that it can.

    Edits may repair a source's balance. Those that upset it, such as a growth of load, are the question.
    """
    if reason := why_no_dispatch(edited):
        raise refuse(f"{key} starts from today's dispatch, but {reason}", _ADVICE)
    warnings = []
    if imbalance := _imbalance(edited):
        if why_no_dispatch(source) or _imbalance(source):
            raise refuse(f"{key} starts from today's dispatch, but that is {imbalance}", _ADVICE)
        warnings.append(f"After the edits, today's dispatch is {imbalance}.")
    units = edited.units
    is_beyond = units.output > 1.01 * units.capacity
    if is_beyond.any():
        warnings.append(f"Today's output is above the capacity: {listed(units.name[is_beyond].tolist())}.")
    return warnings


def _imbalance(network: Network) -> str:
    """How far the dispatch is from balance, or an empty text if that is not far."""
    surplus = surplus_by_island(network, synchronous_islands(network))
    mismatch = np.abs(surplus).sum()
    load = network.buses.load.clip(0).sum()
    if mismatch <= MOST_IMBALANCE * load:
        return ""
    where = " over its islands" if len(surplus) > 1 else ""
    return f"far from balance: it misses a load of {load:,.6g} MW by {mismatch:,.6g} MW{where}"
