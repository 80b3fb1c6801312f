"""Lists kept as one text that people can read and that parses back exactly."""

import re
from collections.abc import Iterable

NOTHING_OUT = "nothing out"
"""The empty outage, in a list of outages."""

_ITEM = re.compile(r'"((?:[^"]|"")*)"|([^ ,"][^,]*)')


def join_names(names: Iterable[str]) -> str:
    """`16-19, G18`. As in CSV, a name that would be misread is quoted."""
    return ", ".join(map(_quoted, names))


def split_names(text: str) -> list[str]:
    return [bare or quoted.replace('""', '"') for quoted, bare in _ITEM.findall(text)]


def join_demands(demands: Iterable[tuple[str, float]]) -> str:
    """`7=112.5, 13=238.5`, with every digit."""
    return join_names(f"{bus}={float(demand)!r}" for bus, demand in demands)


def split_demands(text: str) -> list[tuple[str, float]]:
    pairs = (item.rsplit("=", 1) for item in split_names(text))
    return [(bus, float(demand)) for bus, demand in pairs]


def _quoted(name: str) -> str:
    if "," in name or '"' in name or name.startswith(" "):
        return '"' + name.replace('"', '""') + '"'
    return name
