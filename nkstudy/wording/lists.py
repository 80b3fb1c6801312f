"""Lists kept as one text that people can read and that parses back exactly."""

import re
from collections.abc import Iterable

NOTHING_OUT = "nothing out"
"""The empty outage, in a list of outages."""

_ITEM = re.compile(r'"((?:[^"]|"")*)"|([^ ,"][^,]*)')
"""A name in quotes, within which a quote is doubled, or a bare name up to the next comma."""


def join_names(names: Iterable[str]) -> str:
    """The names as one text, such as `16-19, G18`. As in CSV, a name that would be misread is quoted."""
    return ", ".join(map(_quoted, names))


def split_names(text: str) -> list[str]:
    """The names that `join_names` made this text of."""
    return [bare if bare else quoted.replace('""', '"') for quoted, bare in _ITEM.findall(text)]


def join_demands(demands: Iterable[tuple[str, float]]) -> str:
    """Buses and their demands as one text, such as `7=112.5, 13=238.5`, with every digit."""
    return join_names(f"{bus}={float(demand)!r}" for bus, demand in demands)


def split_demands(text: str) -> list[tuple[str, float]]:
    """The buses and demands that `join_demands` made this text of."""
    pairs = (item.rsplit("=", 1) for item in split_names(text))
    return [(bus, float(demand)) for bus, demand in pairs]


def _quoted(name: str) -> str:
    if "," in name or '"' in name or name.startswith(" "):
        return '"' + name.replace('"', '""') + '"'
    return name
