"""What a diagram shows: all of a small network, and the surroundings of the damage in a large one."""

from collections.abc import Iterable
from dataclasses import dataclass

from scipy.cluster.hierarchy import DisjointSet

from nkstudy.network.network import Bools
from nkstudy.results.plain_values import Answer

Neighbours = dict[str, list[str]]


@dataclass(frozen=True)
class Neighbourhood:
    buses: list[str]
    """In the order of the source."""
    shortcuts: list[tuple[str, str]]
    """Buses of one cut-off island that are joined only by way of buses that are not shown."""


def neighbourhood(answer: Answer, room: int, marked: list[str]) -> Neighbourhood:
    """At most `room` buses. The `marked` ones come right after the damage."""
    buses: list[str] = answer["bus"][answer["bus_present"]].tolist()
    if len(buses) <= room:
        return Neighbourhood(buses, [])
    neighbours = _neighbours(answer, buses)
    lost = [*ends_of(answer, answer["line_out"]), *answer["unit_bus"][answer["unit_out"]].tolist()]
    seeds = list(dict.fromkeys([*lost, *ends_of(answer, answer.bottlenecks), *marked]))
    seeds = seeds or list(answer.shed_by_bus)[:1] or [max(buses, key=lambda bus: len(neighbours[bus]))]
    # A neighbourhood needs slack that a whole network does not: for the lines that lead out of it.
    size = min(room * 2 // 3, 24 + 6 * len({*seeds, *answer.shed_by_bus}))
    shown = dict.fromkeys(seeds[: size * 3 // 4])
    parents = _search(shown, neighbours)
    for targets, most in ((answer.shed_by_bus, size * 7 // 8), (parents, size)):
        for bus in targets:
            path = _path_to(shown, bus, parents)
            if len(shown) + len(path) <= most:
                shown |= dict.fromkeys(path)
    return Neighbourhood([bus for bus in buses if bus in shown], _shortcuts(answer, list(shown), neighbours))


def ends_of(answer: Answer, lines: Bools) -> list[str]:
    pairs = zip(answer["line_from_bus"][lines].tolist(), answer["line_to_bus"][lines].tolist(), strict=True)
    return [bus for pair in pairs for bus in pair]


def _neighbours(answer: Answer, buses: list[str]) -> Neighbours:
    """Across the lines in service."""
    neighbours: Neighbours = {bus: [] for bus in buses}
    ends = ends_of(answer, answer["line_present"] & ~answer["line_out"])
    for start, end in zip(ends[::2], ends[1::2], strict=True):
        neighbours[start].append(end)
        neighbours[end].append(start)
    return neighbours


def _search(seeds: Iterable[str], neighbours: Neighbours) -> dict[str, str]:
    """Each bus that can be reached, nearest first, with the one before it. A seed comes before itself."""
    parents = {seed: seed for seed in seeds}
    queue = list(parents)
    for bus in queue:
        for neighbour in neighbours[bus]:
            if neighbour not in parents:
                parents[neighbour] = bus
                queue.append(neighbour)
    return parents


def _path_to(shown: dict[str, None], bus: str, parents: dict[str, str]) -> list[str]:
    path: list[str] = []
    while bus not in shown and bus not in path[-1:]:
        path.append(bus)
        bus = parents.get(bus, bus)
    return path


def _shortcuts(answer: Answer, shown: list[str], neighbours: Neighbours) -> list[tuple[str, str]]:
    """The shortest that leave no piece of a blackout or of a small island by itself."""
    cut_off = {bus for each in answer.islands if each.number > 1 or not each.capacity for bus in each.buses}
    parents = _search((bus for bus in shown if bus in cut_off), neighbours)
    nearest: dict[str, str] = {}
    hops: dict[str, int] = {}
    for bus, parent in parents.items():
        nearest[bus], hops[bus] = nearest.get(parent, bus), hops.get(parent, -1) + 1
    meetings = sorted(
        (hops[bus] + hops[other], nearest[bus], nearest[other])
        for bus in parents
        for other in neighbours[bus]
    )
    pieces = DisjointSet(shown)
    return [(one, other) for hidden, one, other in meetings if pieces.merge(one, other) and hidden]
