"""What a diagram shows: all of a small network, and the surroundings of the damage in a large one."""

from collections.abc import Iterator
from itertools import islice

from nkstudy.results.plain_values import Answer


def buses_to_show(answer: Answer, room: int) -> list[str]:
    """At most `room` buses, in the order of the source."""
    buses: list[str] = answer["bus"][answer["bus_present"]].tolist()
    if len(buses) <= room:
        return buses
    neighbours = _neighbours(answer, buses)
    damaged = _damaged(answer) or [max(buses, key=lambda bus: len(neighbours[bus]))]
    # A neighbourhood needs slack that a whole network does not: for the lines that lead out of it.
    size = min(room * 2 // 3, 24 + 6 * len(damaged))
    shown = set(islice(_outwards_from(damaged[: size * 3 // 4], neighbours), size))
    return [bus for bus in buses if bus in shown]


def _damaged(answer: Answer) -> list[str]:
    """The buses of the lost elements, then those that lose most load."""
    out = answer["line_out"]
    ends = zip(answer["line_from_bus"][out].tolist(), answer["line_to_bus"][out].tolist(), strict=True)
    lost = [bus for pair in ends for bus in pair] + answer["unit_bus"][answer["unit_out"]].tolist()
    return list(dict.fromkeys([*lost, *answer.shed_by_bus]))


def _neighbours(answer: Answer, buses: list[str]) -> dict[str, list[str]]:
    """Those across a line at its limit come first, so that a bottleneck is the last thing left out."""
    neighbours: dict[str, list[str]] = {bus: [] for bus in buses}
    for lines in (answer["line_at_limit"], answer["line_present"] & ~answer["line_at_limit"]):
        starts, ends = answer["line_from_bus"][lines].tolist(), answer["line_to_bus"][lines].tolist()
        for start, end in zip(starts, ends, strict=True):
            neighbours[start].append(end)
            neighbours[end].append(start)
    return neighbours


def _outwards_from(seeds: list[str], neighbours: dict[str, list[str]]) -> Iterator[str]:
    queue, seen = list(seeds), set(seeds)
    for bus in queue:
        yield bus
        for neighbour in neighbours[bus]:
            if neighbour not in seen:
                seen.add(neighbour)
                queue.append(neighbour)
