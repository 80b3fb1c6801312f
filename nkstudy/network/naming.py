"""The names by which users refer to lines and units.

Pass every row of the source, in service or not, so that switching one out renames no other.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterable, Sequence


def line_names(
    from_names: Iterable[str], to_names: Iterable[str], circuit_ids: Iterable[str] | None = None
) -> list[str]:
    """`16-19`, or `20-23#1` and `20-23#2` for parallel circuits in either direction."""
    return element_names(zip(from_names, to_names, strict=True), circuit_ids)


def element_names(terminals: Iterable[Sequence[str]], circuit_ids: Iterable[str] | None = None) -> list[str]:
    """`line_names` for any number of terminals: a three-winding transformer is `4-5-6`."""
    terminals = list(terminals)
    corridors = [tuple(sorted(buses)) for buses in terminals]
    return _numbered(["-".join(buses) for buses in terminals], corridors, circuit_ids)


def unit_names(bus_names: Iterable[str], ids: Iterable[str] | None = None) -> list[str]:
    """`G18`, or `G13#1` and `G13#2` where a bus has several."""
    stems = [f"G{bus}" for bus in bus_names]
    return _numbered(stems, stems, ids)


def preferring_own(own: Sequence[str], made: Sequence[str], reserved: Collection[str] = ()) -> list[str]:
    """The source's own name wherever it has one that nothing else has, and elsewhere the made one."""
    uses = Counter([*own, *reserved])
    kept = [name if uses[name] == 1 else "" for name in own]
    taken = [*reserved, *filter(None, kept)]
    needed = [name for name, own_name in zip(made, kept, strict=True) if not own_name]
    substitutes = iter(distinct(taken + needed)[len(taken) :])
    return [name if name else next(substitutes) for name in kept]


def distinct(names: Iterable[str]) -> list[str]:
    """The same names, with `#2`, `#3` and so on after any that came before."""
    result = list(names)
    taken = set(result)
    if len(taken) == len(result):
        return result
    last_number: dict[str, int] = {}
    for row, name in enumerate(result):
        number = last_number.get(name, 0) + 1
        if number > 1:
            while f"{name}#{number}" in taken:
                number += 1
            result[row] = f"{name}#{number}"
        last_number[name] = number
    return result


def _numbered(stems: Sequence[str], groups: Sequence[Hashable], ids: Iterable[str] | None) -> list[str]:
    """The stems, with the rows of a group told apart: by their ids if all differ, or else by position."""
    own_ids = [""] * len(stems) if ids is None else [str(own).strip() for own in ids]
    sizes = Counter(groups)
    members = defaultdict(list)
    for row, group in enumerate(groups):
        if sizes[group] > 1:
            members[group].append(row)
    names = list(stems)
    for rows in members.values():
        labels = [own_ids[row] for row in rows]
        if not all(labels) or len(set(labels)) < len(labels):
            labels = [str(number) for number in range(1, len(rows) + 1)]
        for row, label in zip(rows, labels, strict=True):
            names[row] = f"{stems[row]}#{label}"
    return distinct(names)
