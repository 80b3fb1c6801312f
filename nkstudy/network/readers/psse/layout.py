"""The fields that one line of a RAW record has, and whether a line fits them.

A field is a number unless its name ends in a mark: `#` a whole number, `?` 0 or 1, `'` a name, `:` an
identifier, `*` anything. Those that start with `_` are checked and not kept.

For speed, one pattern checks all the fields of a line, which are joined by the null character for it.
"""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_QUOTED = r"""'[^\0]*'|"[^\0]*\""""
_WORD = r"""[^\0'"][^\0]*"""


class _Kind(NamedTuple):
    """A type of field."""

    pattern: str
    description: str


_KINDS = {
    "": _Kind(_NUMBER, "a number"),
    "#": _Kind(r"[-+]?\d+(?:\.0*)?", "a whole number"),
    "?": _Kind(r"\+?0*[01](?:\.0*)?", "0 or 1"),
    "'": _Kind(rf"{_QUOTED}|(?!{_NUMBER}(?:\0|$)){_WORD}", "a name in quotes"),
    ":": _Kind(rf"""{_QUOTED}|[^\0'".]+""", "an identifier"),
    "*": _Kind(rf"{_QUOTED}|{_WORD}", "a number or a name"),
}
_AS_WRITTEN = {"#": r"[-+]?\d+", "?": "[01]", "*": rf"""{_QUOTED}|[^\0'"]+"""}
"""What PSS/E itself writes. It tells which of several layouts a file has."""
_POSITIVE = {"_MBASE", "_GTAP"}
_POSITIVE_NUMBER = rf"(?=[0.]*[1-9]){_NUMBER}"


@dataclass(frozen=True)
class Layout:
    """The fields of one line. A file may leave out those at the end, or leave any blank."""

    text: str

    @cached_property
    def fields(self) -> list[tuple[str, str]]:
        """The name and the mark of each field."""
        return re.findall(r"(\w+)(\S?)", self.text)

    @cached_property
    def kept(self) -> dict[str, int]:
        """The position of each field that is kept."""
        return {name: place for place, (name, _) in enumerate(self.fields) if not name.startswith("_")}

    def fits(self, fields: list[str]) -> bool:
        """Whether each field is of its type. Fields beyond the layout's last are not looked at."""
        return bool(self._loose.fullmatch("\0".join(fields[: len(self.fields)])))

    def is_usual(self, fields: list[str]) -> bool:
        """Whether the fields are as PSS/E itself would write them."""
        return bool(self._strict.fullmatch("\0".join(fields)))

    def misfit(self, fields: list[str]) -> str:
        """Why the fields do not fit, in words that continue a sentence about the record."""
        for text, (name, mark) in zip(fields, self.fields, strict=False):
            kind = _KINDS[mark]
            if text and not re.fullmatch(kind.pattern, text):
                return f"has {text!r} for {name.lstrip('_')}, which is not {kind.description}"
        return f"has {len(fields)} fields on a line, where the format has at most {len(self.fields)}"

    @cached_property
    def _loose(self) -> re.Pattern[str]:
        return _any_beginning([_KINDS[mark].pattern for _, mark in self.fields])

    @cached_property
    def _strict(self) -> re.Pattern[str]:
        return _any_beginning([_as_written(name, mark) for name, mark in self.fields])


def _as_written(name: str, mark: str) -> str:
    """The pattern of a field as PSS/E writes it."""
    if name in _POSITIVE:
        return _POSITIVE_NUMBER
    return _AS_WRITTEN.get(mark, _KINDS[mark].pattern)


def _any_beginning(patterns: list[str]) -> re.Pattern[str]:
    """The pattern of any number of these fields from the first on, each of which may be blank."""
    line = ""
    for pattern in reversed(patterns):
        field = rf"(?>(?:{pattern})?(?=\0|$))"
        line = rf"{field}(?:\0{line})?" if line else field
    return re.compile(line)
