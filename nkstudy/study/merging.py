"""Laying overrides, a scenario's or the command line's, over a study's plain mapping."""

from collections.abc import Iterator, Mapping
from typing import Any

from nkstudy.study.keys import dotted, split_key
from nkstudy.study.values import Section, refusal


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """The base with the changes laid over it.

    Mappings merge key by key, null restores a default, and anything else replaces what was there.
    """
    result = dict(base)
    for key, value in changes.items():
        if isinstance(value, Mapping) and isinstance(result.get(key), Mapping):
            result[key] = merged(result[key], value)
        elif value is None and key in result:
            del result[key]
        else:
            result[key] = value
    return result


def replaced(base: Any, path: tuple[str, ...], value: Any) -> dict[str, Any]:
    """A copy with one value set, or with its default restored by null."""
    result = dict(base) if isinstance(base, Mapping) else {}
    key = path[0]
    if len(path) > 1:
        result[key] = replaced(result.get(key), path[1:], value)
    elif value is None and key in result:
        del result[key]
    else:
        result[key] = value
    return result


def nested(root: type[Section], changes: Mapping[Any, Any]) -> dict[str, Any]:
    """The same changes without dotted keys."""
    result: dict[str, Any] = {}
    for path, value in leaves(root, changes):
        holder = result
        for key in path[:-1]:
            holder = holder.setdefault(key, {})
            if not isinstance(holder, dict):
                break
        if not isinstance(holder, dict) or path[-1] in holder:
            raise refusal(f"sets {dotted(path)} twice", "Keep one of the two.")
        holder[path[-1]] = value
    return result


def leaves(
    root: type[Section], changes: Mapping[Any, Any], within: tuple[str, ...] = ()
) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Each value that the changes set, with its path."""
    for key, value in changes.items():
        path = (*within, *split_key(root, str(key), within))
        if not isinstance(value, Mapping):
            yield path, value
        elif value:
            yield from leaves(root, value, path)
        else:
            yield path, {}
