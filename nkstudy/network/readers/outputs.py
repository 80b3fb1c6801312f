"""The units' outputs, where a source's own figures cannot be taken as they stand."""

from dataclasses import replace

import numpy as np
import pandas as pd

from nkstudy.network.dispatch import surplus_by_island, synchronous_islands
from nkstudy.network.network import Bools, Floats, Network

_ROUNDING = 0.051
"""MW. A file may give the middle of a range to one decimal."""
_LEAST_SHARE_AT_MIDDLE = 0.9
_MOST_UNITS_BY_CHANCE = 5
_BALANCED_WITHIN = 1e-3


def completed(network: Network, units: pd.DataFrame) -> Network:
    """The network without placeholder outputs, and with those of its slacks. `units` are its draft's."""
    is_slack = units["is_slack"].to_numpy(bool)
    if _are_placeholders(network, units["minimum"].to_numpy(float), is_slack):
        return replace(
            network, units=replace(network.units, output=np.array(np.nan)), has_placeholder_outputs=True
        )
    if not is_slack.any():
        return network
    island = synchronous_islands(network)
    surplus = surplus_by_island(network, island)
    slack_island = island[network.units.bus[is_slack]]
    output = network.units.output.copy()
    output[is_slack] -= surplus[slack_island] / np.bincount(slack_island)[slack_island]
    return replace(network, units=replace(network.units, output=output))


def _are_placeholders(network: Network, minimum: Floats, is_slack: Bools) -> bool:
    """Whether the outputs are only the middle of each unit's range, as in PGLib."""
    units = network.units
    has_range = ~is_slack & (units.capacity - minimum > 4 * _ROUNDING)
    is_at_middle = np.abs(units.output - (minimum + units.capacity) / 2)[has_range] <= _ROUNDING
    if not has_range.any() or is_at_middle.mean() < _LEAST_SHARE_AT_MIDDLE:
        return False
    if has_range.sum() > _MOST_UNITS_BY_CHANCE:
        return True
    # A few units at half their capacity may be a real dispatch, if it meets the load.
    load = network.buses.load.sum()
    return not is_slack.any() and bool(abs(units.output.sum() - load) > _BALANCED_WITHIN * abs(load))
