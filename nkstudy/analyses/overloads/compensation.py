"""Any one outage on top of a base case, by compensation: however many lines it has, and islands it makes."""

import numpy as np

from nkstudy.analyses.overloads.base_case import BaseCase
from nkstudy.analyses.overloads.power_flow import link_flows, no_power_flow
from nkstudy.analyses.overloads.worst import Suspects, WorstLoadings
from nkstudy.network.network import Floats, Ints
from nkstudy.network.problem import Outage

_LEAST_SINGULAR_VALUE = 1e-9
_LEAST_SCALE = 1e-3


def screen_outage(base: BaseCase, events: Outage, worst: WorstLoadings) -> None:
    """Record what losing these further events does."""
    grid = base.grid
    network = grid.network
    is_lost = grid.lost(events)
    lost = np.flatnonzero(is_lost & base.conducts)
    conducts = base.conducts & ~is_lost
    island = network.islands(conducts)
    is_live = np.bincount(island, grid.weight)[island] > 0
    stopped = base.link_flow - link_flows(network, (base.link_flow != 0) & ~is_lost, is_live)

    # The drives: a phase shift on each lost line, an injection for each island, and the links that stop.
    injections = np.column_stack([*_island_injections(base, lost, island), network.exports(stopped)])
    shifts = np.zeros((len(is_lost), len(lost) + injections.shape[1]))
    shifts[lost, np.arange(len(lost))] = np.maximum(np.abs(network.lines.reactance[lost]), _LEAST_SCALE)
    responses = base.responses(shifts, np.pad(injections, [(0, 0), (len(lost), 0)]))
    flow = base.flow + responses[:, -1]
    responses = responses[:, :-1]

    # Any mix of the drives that brings the lost lines' flows to zero gives the other lines the same.
    left, singular_values, right = np.linalg.svd(responses[lost], full_matrices=False)
    if (singular_values < _LEAST_SINGULAR_VALUE).any():
        raise no_power_flow(grid.problem, (*base.outage, *events))
    lodf = -responses @ (right.T / singular_values) @ left.T
    flow = flow + lodf @ flow[lost]
    most_radius = base.radius + np.abs(lodf) @ base.radius[lost]

    may_beat = (np.abs(flow) + most_radius) / grid.rating > worst.thresholds()
    lines = np.flatnonzero(may_beat & conducts & is_live[network.lines.from_bus])
    if len(lines):
        each = (len(lines), 1)
        own_events = np.tile(np.array(events, np.int64), each)
        suspects = Suspects(
            lines, own_events, np.tile(lost, each), lodf[lines], flow[lines], most_radius[lines]
        )
        worst.examine(base, suspects)


def _island_injections(base: BaseCase, lost: Ints, island: Ints) -> list[Floats]:
    """For each island at a lost line: one MW from its running units, or at any bus if it is dark."""
    lines = base.grid.network.lines
    ends = np.concatenate([lines.from_bus[lost], lines.to_bus[lost]])
    injections = []
    for number, bus in dict(zip(island[ends].tolist(), ends.tolist(), strict=True)).items():
        weight = np.where(island == number, base.grid.weight, 0.0)
        if not weight.any():
            weight[bus] = 1.0
        injections.append(weight / weight.sum())
    return injections
