"""One line of a RAW file as fields. PSS/E does not escape a quote, comma or slash inside a name."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from nkstudy.network.readers.psse.layout import Layout

LONGEST_NAME = 80
MOST_READINGS = 200
PADDED_WIDTHS = (2, 8, 12, 40)
"""The widths to which PSS/E pads its ids and names."""

# Fields are parted by a comma or by blanks, and a slash begins a comment.
_FIELD = re.compile(rf"""\s*('.{{0,{LONGEST_NAME}}}?'(?=[\s,/]|$)|"[^"]*"|/.*|[^\s,/]*)\s*,?""")
_OPENING = re.compile(r"\s*'")
_CLOSING = re.compile(r"'(?=[\s,/]|$)")
_PARTING = re.compile(r"\s*,?")


class Line(NamedTuple):
    """One line of the file, split into its fields and its comment."""

    number: int
    fields: list[str]
    """With their quotes."""
    comment: str
    text: str


class _Merit(NamedTuple):
    """How well one reading of a line suits a layout. Readings are compared in the order of these fields."""

    fits: bool
    has_closed_quotes: bool
    is_short_enough: bool
    fields: int
    padded_names: int


def split(number: int, text: str) -> Line:
    """The text as a line, with each name ending at the first quote that could end it."""
    fields = _FIELD.findall(text)[:-1]
    comment = fields.pop() if fields and fields[-1].startswith("/") else ""
    return Line(number, _trimmed(fields), comment, text)


def fields_for(line: Line, layout: Layout) -> list[str]:
    """The line's fields. Where a name may hold a quote, they are the reading that suits the layout best."""
    if "'" not in line.comment and layout.is_usual(line.fields):
        return line.fields
    readings = list(islice(_readings(line.text, 0), MOST_READINGS))
    has_stray_quote = "'" in line.comment or _has_open_quote(line.fields)
    if not has_stray_quote:
        # A name that swallows its neighbours must not excuse a record that is simply wrong.
        padded_names = _padded_names(line.fields)
        readings = [fields for fields in readings if _padded_names(fields) > padded_names]
    return max([line.fields, *map(_trimmed, readings)], key=lambda fields: _merit(fields, layout))


def _merit(fields: list[str], layout: Layout) -> _Merit:
    return _Merit(
        fits=layout.fits(fields),
        has_closed_quotes=not _has_open_quote(fields),
        is_short_enough=len(fields) <= len(layout.fields),
        fields=len(fields),
        padded_names=_padded_names(fields),
    )


def _padded_names(fields: list[str]) -> int:
    """How many fields are quoted and have a width that PSS/E pads to."""
    return sum(len(field[1:-1]) in PADDED_WIDTHS for field in fields if _is_quoted(field))


def _readings(text: str, start: int) -> Iterator[list[str]]:
    """Each way to split the text from `start` on: a name may end at any quote that could end it."""
    fields: list[str] = []
    while not (opening := _OPENING.match(text, start)):
        match = _FIELD.match(text, start)
        assert match
        if match.end() == start or match[1].startswith("/"):
            yield fields
            return
        fields.append(match[1])
        start = match.end()
    for closing in _CLOSING.finditer(text, opening.end()):
        if closing.start() - opening.end() > LONGEST_NAME:
            return
        parting = _PARTING.match(text, closing.end())
        assert parting
        name = text[opening.end() - 1 : closing.end()]
        for rest in _readings(text, parting.end()):
            yield [*fields, name, *rest]


def _is_quoted(field: str) -> bool:
    return len(field) > 1 and field[0] == field[-1] and field[0] in "'\""


def _has_open_quote(fields: list[str]) -> bool:
    return any("'" in field and not _is_quoted(field) for field in fields)


def _trimmed(fields: list[str]) -> list[str]:
    """The fields without the blank ones at the end, but at least one."""
    while len(fields) > 1 and not fields[-1]:
        fields = fields[:-1]
    return fields or [""]
