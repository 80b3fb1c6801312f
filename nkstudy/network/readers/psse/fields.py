"""One line of a RAW file as fields. PSS/E does not escape a quote, comma or slash inside a name."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from nkstudy.network.readers.psse.layouts import Layout

LONGEST_NAME = 80
MOST_READINGS = 200
PADDED_WIDTHS = (2, 8, 12, 40)

# Fields are parted by a comma or by blanks, and a slash begins a comment.
_FIELD = re.compile(rf"""\s*('.{{0,{LONGEST_NAME}}}?'(?=[\s,/]|$)|"[^"]*"|/.*|[^\s,/]*)\s*,?""")
_OPENING = re.compile(r"\s*'")
_CLOSING = re.compile(r"'(?=[\s,/]|$)")
_PARTING = re.compile(r"\s*,?")


class Line(NamedTuple):
    number: int
    fields: list[str]
    """With their quotes."""
    comment: str
    text: str


def split(number: int, text: str) -> Line:
    """With each name ending at the first quote that could end it."""
    fields = _FIELD.findall(text)[:-1]
    comment = fields.pop() if fields and fields[-1].startswith("/") else ""
    return Line(number, _trimmed(fields), comment, text)


def fields_for(line: Line, layout: Layout) -> list[str]:
    """Where a name may hold a quote, the reading that fits the layout best."""
    if "'" not in line.comment and layout.is_usual(line.fields):
        return line.fields

    def merit(fields: list[str]) -> tuple[int, ...]:
        padded = sum(len(field) - 2 in PADDED_WIDTHS for field in fields if _is_quoted(field))
        is_whole = not _has_open_quote(fields)
        return layout.fits(fields), is_whole, len(fields) <= len(layout.fields), len(fields), padded

    # A name that swallows its neighbours must not excuse a record that is simply wrong.
    readings = (
        fields
        for fields in islice(_readings(line.text, 0), MOST_READINGS)
        if "'" in line.comment or _has_open_quote(line.fields) or merit(fields)[-1] > merit(line.fields)[-1]
    )
    return max([line.fields, *map(_trimmed, readings)], key=merit)


def _readings(text: str, start: int) -> Iterator[list[str]]:
    fields: list[str] = []
    while not (opening := _OPENING.match(text, start)):
        match = _FIELD.match(text, start)
        assert match
        if match.end() == start or match[1].startswith("/"):
            yield fields
            return
        fields, start = [*fields, match[1]], match.end()
    for closing in _CLOSING.finditer(text, opening.end()):
        if closing.start() - opening.end() > LONGEST_NAME:
            return
        parting = _PARTING.match(text, closing.end())
        assert parting
        for rest in _readings(text, parting.end()):
            yield [*fields, text[opening.end() - 1 : closing.end()], *rest]


def _is_quoted(field: str) -> bool:
    return len(field) > 1 and field[0] == field[-1] and field[0] in "'\""


def _has_open_quote(fields: list[str]) -> bool:
    return any("'" in field and not _is_quoted(field) for field in fields)


def _trimmed(fields: list[str]) -> list[str]:
    while len(fields) > 1 and not fields[-1]:
        fields = fields[:-1]
    return fields or [""]
