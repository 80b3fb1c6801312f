"""Which keys a study may hold where, as read off its schema."""

from collections.abc import Iterator, Sequence
from typing import Any, get_args

from nkstudy.study.k_values import KRange
from nkstudy.study.values import Section

KeyPath = tuple[str | int, ...]
"""The keys and list positions that lead to a value."""


def dotted(path: Sequence[str | int]) -> str:
    return ".".join(map(str, path))


def keys_at(root: type[Section], path: Sequence[str | int]) -> list[str]:
    """The keys allowed in the mapping at this path: none where the user chooses them."""
    if path and path[0] == "scenarios":
        return keys_at(root, path[2:]) if len(path) > 1 else []
    sections = [root]
    for key in path:
        if isinstance(key, str):
            sections = [inner for section in sections for inner in _sections_under(section, key)]
    return list(dict.fromkeys(key for section in sections for key in section.model_fields))


def all_paths(root: type[Section]) -> Iterator[tuple[str, ...]]:
    """The path of every key in a section, and in the sections below it."""
    for key in root.model_fields:
        yield (key,)
        for inner in _sections_under(root, key):
            yield from ((key, *rest) for rest in all_paths(inner))


def split_key(root: type[Section], key: str, within: tuple[str, ...] = ()) -> tuple[str, ...]:
    """The path that a dotted key stands for. The name of a bus or a group may itself hold dots."""
    head, _, rest = key.partition(".")
    is_key = within == ("scenarios",) or head in keys_at(root, within)
    if rest and is_key:
        return (head, *split_key(root, rest, (*within, head)))
    return (key,)


def _sections_under(section: type[Section], key: str) -> list[type[Section]]:
    """The kinds of section that the value of a key may be or hold."""
    if key not in section.model_fields:
        return []
    return [KRange] if key == "k" else list(_sections_in(section.model_fields[key].annotation))


def _sections_in(annotation: Any) -> Iterator[type[Section]]:
    for argument in get_args(annotation):
        yield from _sections_in(argument)
    if isinstance(annotation, type) and issubclass(annotation, Section):
        yield annotation
