"""What a diagram shows: all of a small network, and the surroundings of the damage in a large one."""

from collections.abc import Iterable
from dataclasses import dataclass

from scipy.cluster.hierarchy import DisjointSet

from nkstudy.network.network import Bools
from nkstudy.results.plain_values import Answer

Neighbours = dict[str, list[str]]


@dataclass(frozen=True)
class Neighbourhood:
    """The buses that a diagram shows."""

    buses: list[str]
    """In the order of the source."""
    shortcuts: list[tuple[str, str]]
    """Buses of one cut-off island that are joined only by way of buses that are not shown."""


def neighbourhood(answer: Answer, room: int, marked: list[str]) -> Neighbourhood:
    """At most `room` buses to show: first the damage, then the `marked` ones, the shed, and the nearest."""
    buses: list[str] = answer["bus"][answer["bus_present"]].tolist()
    if len(buses) <= room:
        return Neighbourhood(buses, [])
    neighbours = _neighbours(answer, buses)
    seeds = _seeds(answer, marked, neighbours)
    # A neighbourhood needs spare room that a whole network does not: for the lines that lead out of it.
    of_interest = {*seeds, *answer.shed_by_bus}
    size = min(room * 2 // 3, 24 + 6 * len(of_interest))
    shown = dict.fromkeys(seeds[: size * 3 // 4])
    parents = _search(shown, neighbours)

    def show_with_paths(targets: Iterable[str], most: int) -> None:
        for bus in targets:
            path = _path_to(shown, bus, parents)
            if len(shown) + len(path) <= most:
                shown.update(dict.fromkeys(path))

    show_with_paths(answer.shed_by_bus, most=size * 7 // 8)
    show_with_paths(parents, most=size)
    return Neighbourhood([bus for bus in buses if bus in shown], _shortcuts(answer, list(shown), neighbours))


def _seeds(answer: Answer, marked: list[str], neighbours: Neighbours) -> list[str]:
    """The buses to start from: at what is lost, binds or is marked; else one that sheds; else the busiest."""
    at_lost_lines = ends_of(answer, answer["line_out"])
    at_lost_units = answer["unit_bus"][answer["unit_out"]].tolist()
    at_bottlenecks = ends_of(answer, answer.bottlenecks)
    if seeds := [*at_lost_lines, *at_lost_units, *at_bottlenecks, *marked]:
        return list(dict.fromkeys(seeds))
    if answer.shed_by_bus:
        return [next(iter(answer.shed_by_bus))]
    return [max(neighbours, key=lambda bus: len(neighbours[bus]))]


def ends_of(answer: Answer, lines: Bools) -> list[str]:
    """The from bus and the to bus of each of these lines, one after the other."""
    pairs = zip(answer["line_from_bus"][lines].tolist(), answer["line_to_bus"][lines].tolist(), strict=True)
    return [bus for pair in pairs for bus in pair]


def _neighbours(answer: Answer, buses: list[str]) -> Neighbours:
    """The buses that a line in service joins to each bus."""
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
    """The buses from this one up to the nearest that is shown; only itself if none can be reached."""
    path = []
    while bus not in shown:
        path.append(bus)
        if bus not in parents:
            break
        bus = parents[bus]
    return path


def _shortcuts(answer: Answer, shown: list[str], neighbours: Neighbours) -> list[tuple[str, str]]:
    """The shortest hidden paths that join up the shown pieces of each blackout or small island."""
    cut_off = set()
    for island in answer.islands:
        if island.number > 1 or not island.capacity:
            cut_off.update(island.buses)
    parents = _search((bus for bus in shown if bus in cut_off), neighbours)
    nearest: dict[str, str] = {}  # of the shown buses
    hops: dict[str, int] = {}
    for bus, parent in parents.items():
        if parent == bus:
            nearest[bus] = bus
            hops[bus] = 0
        else:
            nearest[bus] = nearest[parent]
            hops[bus] = hops[parent] + 1
    # Each line offers a path between the shown buses nearest its ends. Kruskal's method takes the shortest.
    paths = sorted(
        (hops[bus] + hops[other], nearest[bus], nearest[other])
        for bus in parents
        for other in neighbours[bus]
    )
    pieces = DisjointSet(shown)
    shortcuts = []
    for hidden_buses, one, other in paths:
        were_apart = pieces.merge(one, other)
        if were_apart and hidden_buses:
            shortcuts.append((one, other))
    return shortcuts
