"""Notes and warnings on a network as a whole, whichever format it was read from."""

import re
from collections.abc import Iterator

import numpy as np

from nkstudy.network.lookup import listed
from nkstudy.network.network import Bools, Floats, Network

LEAST_PLACEHOLDER = 9900.0
"""MW. From here on, a size of only nines or a power of ten is a placeholder even on one element."""
BEYOND_ANY_PLANT = 1e6
"""MW. From here on, any size is one."""
LEAST_SHARED_PLACEHOLDER = 999.0
LEAST_SHARING_UNITS = 3

_NINES_OR_POWER_OF_TEN = re.compile(r"99+0*(\.9+)?|10+")


def notes_on(network: Network) -> Iterator[str]:
    """A count of each kind of element that is unusual but sound."""
    lines = network.lines
    is_branch = _is_branch(network)
    found_by_statement = {
        "Buses with a negative load, which is an injection that may be curtailed": network.buses.load < 0,
        "Lines with no limit": is_branch & np.isinf(lines.rating),
        "Lines with zero reactance": is_branch & (lines.reactance == 0),
        "Lines with negative reactance": is_branch & (lines.reactance < 0),
        "Closed switches, which never fail": lines.kind == "switch",
        "DC links, each a lossless flow that is free between zero and its limits": lines.is_link,
    }
    for statement, found in found_by_statement.items():
        if found.any():
            yield f"{statement}: {found.sum():,}."


def warnings_on(network: Network) -> Iterator[str]:
    """A warning for each lack of data that can make the answer meaningless."""
    yield from _placeholder_capacities(network)
    if len(network.lines) and np.isinf(network.lines.rating).all():
        yield "No line has a limit, so load is shed only where it is cut off from enough generation."
    yield from _placeholder_ratings(network)
    if not len(network.units):
        yield "No unit in service has any capacity."
    if not (network.buses.load > 0).any():
        yield "No bus has any load."


def _placeholder_capacities(network: Network) -> Iterator[str]:
    units = network.units
    suspect = _is_placeholder(units.capacity) | _shares_one_ample_capacity(network)
    if suspect.any():
        yield (
            f"A capacity of {_sizes(units.capacity[suspect])} MW looks like a placeholder, which would hide "
            f"a lack of generation: {listed(units.name[suspect].tolist())}."
        )


def _placeholder_ratings(network: Network) -> Iterator[str]:
    """A warning if no line has a real rating. A few such lines among rated ones are usual."""
    rating = network.lines.rating[_is_branch(network)]
    suspect = _is_placeholder(rating)
    if suspect.any() and (suspect | np.isinf(rating)).all():
        yield (
            f"No line has a rating other than {_sizes(rating[suspect])} MW, which looks like a placeholder "
            "and would hide overloads."
        )


def _is_placeholder(sizes: Floats) -> Bools:
    """Whether each size is what programs write for "unknown", such as 9999, 9900, 9999.9 or 10000."""
    large = np.unique(sizes[np.isfinite(sizes) & (sizes >= LEAST_PLACEHOLDER)]).tolist()
    placeholders = [
        size for size in large if size >= BEYOND_ANY_PLANT or _NINES_OR_POWER_OF_TEN.fullmatch(f"{size:.7g}")
    ]
    return np.isin(sizes, placeholders)


def _shares_one_ample_capacity(network: Network) -> Bools:
    """The units of a large capacity that most units have, if it is all nines or each could serve all load."""
    capacity = network.units.capacity
    sizes, counts = np.unique(capacity[np.isfinite(capacity)], return_counts=True)
    is_shared = (counts >= LEAST_SHARING_UNITS) & (counts > counts.sum() / 2)
    is_ample = sizes >= network.buses.load.clip(min=0).sum()
    is_nines = np.floor(sizes) == LEAST_SHARED_PLACEHOLDER
    suspect = is_shared & (sizes >= LEAST_SHARED_PLACEHOLDER) & (is_ample | is_nines)
    return np.isin(capacity, sizes[suspect])


def _sizes(sizes: Floats) -> str:
    return listed(f"{size:.7g}" for size in np.unique(sizes))


def _is_branch(network: Network) -> Bools:
    return np.isin(network.lines.kind, ["line", "transformer"])
