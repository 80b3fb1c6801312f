"""The statements of PSS/E's contingency and subsystem files, and the bus selectors that both use."""

import re
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Literal, NamedTuple

from nkstudy.study.text import read_text

MAX_LIST_BYTES = 100_000_000
_MAX_SHOWN = 120

_WORD = re.compile(r"""'.*?'(?=[\s,/!]|$)|".*?"(?=[\s,/!]|$)|[/!].*|[^\s,]+""")
"""Quoted text, which may hold an apostrophe; a comment; or a plain word."""
_BLOCK_COMMENT = re.compile(r"(?<!\S)/\*(?:(?!/\*|\*/).)*\*/", re.DOTALL)
_COMMENT_LINE = re.compile(r"\s*(#|@!|COM(MENT)?\b)", re.IGNORECASE)
_COMMENT_MARK = re.compile("[/!]")
_NUMBER = re.compile(r"\d+\.?\d*|\.\d+")

NAMING_MODES = ("BUSNUMBERS", "BUSNAMES", "BRANCHNAMES")
"""Statements that say how buses are written, which makes no difference here."""

Attribute = Literal["bus", "area", "zone", "owner", "kv", "subsystem"]
_ONE_VALUE: dict[str, Attribute] = {
    "BUS": "bus",
    "AREA": "area",
    "ZONE": "zone",
    "OWNER": "owner",
    "KV": "kv",
    "SUBSYSTEM": "subsystem",
    "SYSTEM": "subsystem",
}
_RANGE: dict[str, Attribute] = {
    "BUSES": "bus",
    "BUSRANGE": "bus",
    "AREAS": "area",
    "ZONES": "zone",
    "OWNERS": "owner",
    "KVRANGE": "kv",
}


class Statement(NamedTuple):
    """The words of one line, with their quotes."""

    line: int
    words: tuple[str, ...]
    keyword: str
    """The first word in capitals, without a comment that follows it with no space."""

    @property
    def is_one_word(self) -> bool:
        return len(self.words) == 1 or self.keyword != self.words[0].upper()

    @property
    def text(self) -> str:
        """The statement as a message shows it."""
        return " ".join(self.words)[:_MAX_SHOWN]


class Selector(NamedTuple):
    """The buses that have some value of an attribute, or a value in some range."""

    attribute: Attribute
    value: str
    span: tuple[float, float] | None
    """The ends of a range, which are included. Without it, `value` is a name or a number."""
    line: int

    @property
    def text(self) -> str:
        return f"{self.attribute} {self.value}"


class Words:
    """Goes through the words of a statement, up to a comment that follows one without a space."""

    def __init__(self, statement: Statement) -> None:
        self._line = statement.line
        self._rest: list[str] = []
        for word in statement.words:
            if word[0] not in "'\"" and _COMMENT_MARK.search(word):
                self._rest.append(_COMMENT_MARK.split(word)[0])
                break
            self._rest.append(word)

    def __bool__(self) -> bool:
        return bool(self._rest)

    def __contains__(self, keyword: str) -> bool:
        return any(word.upper() == keyword for word in self._rest)

    def take(self, *keywords: str) -> str:
        """The next word in capitals if it is one of these. Otherwise nothing, and it stays."""
        if self._rest and self._rest[0].upper() in keywords:
            return self._rest.pop(0).upper()
        return ""

    def take_name(self) -> str:
        """The next word, whatever it is."""
        return unquoted(self._rest.pop(0)) if self._rest else ""

    def take_selector(self) -> Selector | None:
        """The selector that comes next, such as `AREA 5` or `KVRANGE 100 345`, if one does."""
        keyword = self._rest[0].upper() if self._rest else ""
        values = [unquoted(word) for word in self._rest[1:3]]
        if keyword in _RANGE and len(values) == 2 and _are_numbers(values):
            low, high = sorted(map(float, values))
            del self._rest[:3]
            return Selector(_RANGE[keyword], " to ".join(values), (low, high), self._line)
        if keyword not in _ONE_VALUE or not values:
            return None
        span = None
        if keyword == "KV":
            if not _are_numbers(values[:1]):
                return None
            span = (float(values[0]), float(values[0]))
        del self._rest[:2]
        return Selector(_ONE_VALUE[keyword], values[0], span, self._line)


def read_statements(path: Path) -> Iterator[Statement]:
    """The lines of a file that hold more than a comment."""
    text = read_text(path, MAX_LIST_BYTES).replace("\u200b", "")
    if "/*" in text:
        text = _BLOCK_COMMENT.sub(lambda comment: " " + "\n" * comment[0].count("\n"), text)
    split = cache(_split)  # A long list repeats most of its lines.
    for number, line in enumerate(text.split("\n"), start=1):
        words, keyword = split(line)
        if words:
            yield Statement(number, words, keyword)


def _split(line: str) -> tuple[tuple[str, ...], str]:
    """The words of a line, and its keyword."""
    if _COMMENT_LINE.match(line):
        return (), ""
    words = tuple(word for word in _WORD.findall(line) if word[0] not in "/!")
    if not words:
        return (), ""
    return words, _COMMENT_MARK.split(words[0], maxsplit=1)[0].upper()


def unquoted(word: str) -> str:
    is_quoted = len(word) > 1 and word[0] == word[-1] and word[0] in "'\""
    return word[1:-1].strip() if is_quoted else word


def _are_numbers(words: Sequence[str]) -> bool:
    return all(_NUMBER.fullmatch(word) for word in words)
