"""Finding the bridges of a network: the lines whose loss splits their island."""

import numpy as np

from nkstudy.network.network import Bools, Network


def find_bridges(network: Network, in_service: Bools | bool = True) -> Bools:
    """By line: whether it is a bridge, by Tarjan's depth-first search. DC links do not join islands."""
    joins = (in_service & ~network.lines.is_link).tolist()
    neighbours = [[(bus, line) for bus, line in at_bus if joins[line]] for at_bus in network.neighbours()]
    is_bridge = np.zeros(len(network.lines), bool)
    depth = [-1] * len(neighbours)
    highest = [0] * len(neighbours)  # the least depth that a line from a bus's subtree leads back to
    for root in range(len(neighbours)):
        if depth[root] >= 0:
            continue
        depth[root] = 0
        path = [(root, -1, iter(neighbours[root]))]
        while path:
            bus, arrival, unexplored = path[-1]
            for neighbour, line in unexplored:
                if depth[neighbour] < 0:
                    depth[neighbour] = len(path)
                    highest[neighbour] = len(path)
                    path.append((neighbour, line, iter(neighbours[neighbour])))
                    break
                if line != arrival:
                    highest[bus] = min(highest[bus], depth[neighbour])
            else:  # All its lines have been followed.
                path.pop()
                if path:
                    parent = path[-1][0]
                    is_bridge[arrival] = highest[bus] == depth[bus]
                    highest[parent] = min(highest[parent], highest[bus])
    return is_bridge
