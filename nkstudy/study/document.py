"""YAML text as plain values, with the line of every key.

PyYAML only parses here. Its own typing would make 75 of `1:15`, 8 of `010` and false of `no`, so a scalar
stays text unless it is a number that prints back exactly as typed. The schema reads the rest.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import takewhile
from typing import Any

import yaml

from nkstudy.errors import Fault, InputError
from nkstudy.study.keys import KeyPath, dotted

MAX_DEPTH = 32
MAX_VALUES = 200_000
"""Counted after aliases are expanded."""
_CHARACTERS_PER_VALUE = 100
"""A long text that an alias repeats counts as several values."""

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_WORDS = {"": None, "~": None, "null": None, "Null": None, "NULL": None, "true": True, "false": False}
_INVISIBLE = re.compile("[\u00ad\u200b\u200e\u200f\u202a-\u202e\u2060]")
_ODD_SPACE = re.compile(r"[^\S\n\t ]")
_TYPOGRAPHIC_QUOTES = re.compile("[“„”‘‚’«]([^“”]*)[”“’‘»]")
_CIRCUIT_AS_COMMENT = re.compile(r" +(#[0-9A-Z]{1,2}) *($|[,\]}:#])")
_SYNTAX_HINTS = {
    "escape|hexdecimal": "Inside double quotes a backslash starts an escape: use single quotes or slashes.",
    "mapping values": "Check the indentation, and put quotes around text that holds a colon.",
    "flow (sequence|mapping)": "Check that every bracket is closed and that commas part the items.",
    "quoted scalar": "Check that every quote is closed.",
    "cannot start any token|alias|anchor": "Put quotes around text that starts with a symbol.",
    "expected ':'": "Write each entry as key: value, with a space after the colon.",
}


@dataclass(frozen=True)
class Document:
    """A parsed YAML text."""

    content: Any
    lines: dict[str, int]
    """The line of each dotted key."""
    faults: list[Fault]
    """The faults after which reading could go on."""


def parse_yaml(text: str, file: str | None = None) -> Document:
    """The values and lines of a YAML text. A fault of syntax raises an `InputError`."""
    text = _tidied(text, file)
    builder = _Builder(text, file)
    try:
        return Document(builder.document(), builder.lines, builder.faults)
    except yaml.YAMLError as error:
        raise InputError(*builder.faults, _syntax_fault(error, text, file)) from None


def plain_value(text: str) -> Any:
    """What text without quotes stands for."""
    if quoted := _TYPOGRAPHIC_QUOTES.fullmatch(text):
        return quoted[1]
    if re.fullmatch(r"-?[0-9.]{1,20}", text):
        with suppress(ValueError):
            number = float(text) if "." in text else int(text)
            return number if str(number) == text else text
    return _WORDS.get(text, text)


def _tidied(text: str, file: str | None) -> str:
    """The text without what word processors and web pages add, and without tabs."""
    text = _ODD_SPACE.sub(" ", _INVISIBLE.sub("", text))
    tab_indent = re.search(r"^ *\t[ \t]*[^\s#]", text, re.MULTILINE)
    if tab_indent and re.search(r"^ [ \t]*[^\s#]", text, re.MULTILINE):
        line = text.count("\n", 0, tab_indent.start()) + 1
        cause = "tabs and spaces are mixed in the indentation, so the nesting is unclear"
        raise InputError(Fault(cause, file, line, "Indent with spaces only."))
    # Two spaces line up with the text after a list's dash.
    return re.sub(r"(?m)^\t+", lambda tabs: "  " * len(tabs[0]), text).replace("\t", " ")


def _syntax_fault(error: yaml.YAMLError, text: str, file: str | None) -> Fault:
    if not isinstance(error, yaml.MarkedYAMLError) or error.problem_mark is None:
        control = re.search("[\x00-\x08\x0b-\x1f\x7f-\x9f]", text)
        line = text.count("\n", 0, control.start()) + 1 if control else None
        return Fault("this is not valid YAML: it holds a control character", file, line, "Delete it.")
    problem = f"{error.problem} {error.context or ''}".strip()
    # What is left open is only noticed further down, so point at where it starts.
    is_left_open = re.search("flow (sequence|mapping)|simple key|end of stream", problem)
    mark = error.context_mark if is_left_open and error.context_mark else error.problem_mark
    hints = (hint for pattern, hint in _SYNTAX_HINTS.items() if re.search(pattern, problem))
    suggestion = next(hints, "Check the indentation and the quotes, here and on the line above.")
    return Fault(f"this is not valid YAML: {problem}", file, mark.line + 1, suggestion)


class _Builder:
    """Builds values from the parser's events, so that a limit is met before the work is done."""

    def __init__(self, text: str, file: str | None) -> None:
        self.lines: dict[str, int] = {}
        self.faults: list[Fault] = []
        self._file = file
        self._text_lines = text.split("\n")
        self._events: Iterator[Any] = yaml.parse(text, Loader=_LOADER)
        self._anchors: dict[str, Any] = {}
        self._values = 0

    def document(self) -> Any:
        content = None
        for event in self._events:
            if not isinstance(event, yaml.NodeEvent):
                continue
            if content is None:
                content = self._value(event, ())
            elif self._value(event, ("---",)) is not None:
                fault = self._fault(event, "a second document starts here", "Keep one study a file.")
                raise InputError(fault)
        return content

    def _value(self, event: Any, path: KeyPath) -> Any:
        self._count(event, len(path))
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event, len(path))
        if event.tag not in (None, "!", "tag:yaml.org,2002:str"):
            tag = event.tag.replace("tag:yaml.org,2002:", "!!")
            raise InputError(self._fault(event, f"a study has no tags such as {tag}", "Write a plain value."))
        if isinstance(event, yaml.MappingStartEvent):
            value: Any = self._mapping(path)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self._sequence(path)
        else:
            value = self._scalar(event)
        if event.anchor:
            self._anchors[event.anchor] = value
        return value

    def _events_until(self, end: type) -> Iterator[Any]:
        return takewhile(lambda event: not isinstance(event, end), self._events)

    def _mapping(self, path: KeyPath) -> dict[str, Any]:
        entries: dict[str, Any] = {}
        first_lines: dict[str, int] = {}
        for event in self._events_until(yaml.MappingEndEvent):
            key = self._key(event, path)
            if key in first_lines:
                cause = f"{dotted((*path, key))} is given twice, first on line {first_lines[key]}"
                self.faults.append(self._fault(event, cause, "Keep one, or join the two."))
            line = first_lines.setdefault(key, event.start_mark.line + 1)
            parts = key.split(".", MAX_DEPTH)
            for length in range(1, len(parts) + 1):
                self.lines.setdefault(dotted((*path, *parts[:length])), line)
            value = self._value(next(self._events), (*path, key))
            entries.setdefault(key, value)
        return self._with_inherited(entries, first_lines.get("<<"))

    def _key(self, event: Any, path: KeyPath) -> str:
        """A key as it was typed, even if it looks like a number."""
        if isinstance(event, yaml.ScalarEvent | yaml.AliasEvent):
            value = self._value(event, path)
            if isinstance(value, str):
                return value.strip()
            if not isinstance(value, list | dict):
                return str(getattr(event, "value", value)).strip()
        raise InputError(self._fault(event, "a key must be plain text", "Check the brackets and colons."))

    def _with_inherited(self, entries: dict[str, Any], merge_line: int | None) -> dict[str, Any]:
        """Apply YAML's merge key, `<<`."""
        parents = entries.pop("<<", [])
        if not isinstance(parents, list):
            parents = [parents]
        for parent in parents:
            if not isinstance(parent, dict):
                raise InputError(Fault("only keys and values can follow <<", self._file, merge_line))
            entries |= {key: value for key, value in parent.items() if key not in entries}
        return entries

    def _sequence(self, path: KeyPath) -> list[Any]:
        items: list[Any] = []
        for event in self._events_until(yaml.SequenceEndEvent):
            self.lines.setdefault(dotted((*path, len(items))), event.start_mark.line + 1)
            items.append(self._value(event, (*path, len(items))))
        return items

    def _scalar(self, event: Any) -> Any:
        if event.style or event.tag:
            return event.value
        if not event.value:
            return None
        value = plain_value(event.value)
        end = event.end_mark
        circuit = _CIRCUIT_AS_COMMENT.match(self._text_lines[end.line], end.column)
        if circuit and isinstance(value, str):
            cause = f"YAML reads the {circuit[1]} after {value} as a comment"
            suggestion = f'Write "{value} {circuit[1]}" in quotes, or put a space after the # of a comment.'
            self.faults.append(self._fault(event, cause, suggestion))
        return value

    def _alias(self, event: Any, depth: int) -> Any:
        if event.anchor not in self._anchors:
            cause = f"*{event.anchor} refers to no earlier, finished &{event.anchor}"
            raise InputError(self._fault(event, cause, "Put quotes around text that starts with *."))
        self._count_within(self._anchors[event.anchor], event, depth)
        return self._anchors[event.anchor]

    def _count_within(self, value: Any, event: Any, depth: int) -> None:
        """Count all that an alias repeats."""
        if isinstance(value, str):
            self._values += len(value) // _CHARACTERS_PER_VALUE
        elif isinstance(value, list | dict):
            items = value.values() if isinstance(value, dict) else value
            for item in items:
                self._count(event, depth + 1)
                self._count_within(item, event, depth + 1)

    def _count(self, event: Any, depth: int) -> None:
        """Count one value, and refuse the study if it passes a limit."""
        self._values += 1
        if depth > MAX_DEPTH:
            cause = f"the nesting is deeper than the limit of {MAX_DEPTH} levels"
            raise InputError(self._fault(event, cause))
        if self._values > MAX_VALUES:
            cause = f"with its aliases expanded, the study is past the limit of {MAX_VALUES:,} values"
            raise InputError(self._fault(event, cause, "Give bounds for many buses as a CSV table."))

    def _fault(self, event: Any, cause: str, suggestion: str | None = None) -> Fault:
        return Fault(cause, self._file, event.start_mark.line + 1, suggestion)
